//! What a run's (s, y) pairs show of each variable's scale.
//!
//! With A = Σ yᵢ²/s·y and B = Σ sᵢ²/s·y, the *misfit* of a diagonal P is (Σ Aᵢpᵢ)(Σ Bᵢ/pᵢ). It
//! measures how far the pairs are from showing a multiple of the identity in the scaled variables,
//! and is least at the *candidate* pᵢ = √(Bᵢ/Aᵢ). For a diagonal Hessian that is its exact inverse.

use crate::kernels::{
    AlignedRows, Driver, Factors, LANES, Propose, ProposeTotals, Rescale, SumsRow, Tally,
    TallyTotals,
};
use crate::{OutOfMemory, Scalar, Vector};

/// This part of the mean term is added to each sum, so that a variable which has hardly moved keeps
/// its scale.
const CUSHION: f64 = 1e-10;
/// At each review, the older pairs' weight is multiplied by this.
const FADING: f64 = 0.5;

/// A step, as the record takes it.
#[derive(Clone, Copy, Debug)]
pub struct Pair<'a, T> {
    /// The new gradient.
    pub g: &'a [T],
    /// The one before.
    pub g0: &'a [T],
    /// The direction.
    pub d: &'a [T],
    /// Whether y counts only where d is not 0.
    pub masked: bool,
    /// The step along d.
    pub alpha: f64,
    /// s·y, which is positive.
    pub sy: f64,
    /// y·Py
    pub yy: f64,
}

/// The misfit of the scaling in use, divided by that of others.
#[derive(Clone, Copy, Debug)]
pub struct Gains {
    /// The new candidate's, on all the pairs, to which it is fitted.
    pub promised: f64,
    /// The last review's candidate's, on the pairs that came after it. NaN if there was none.
    pub proved: f64,
    /// That of no scaling at all, on those pairs. NaN if none is in use.
    pub plain: f64,
    /// The misfit that the last candidate left on those pairs: 1 if it was the inverse Hessian.
    pub remaining: f64,
}

/// ΣA·c and ΣB/c under each of three scalings.
#[derive(Clone, Copy, Debug, Default)]
struct Misfits {
    in_use: Factors,
    plain: Factors,
    candidate: Factors,
}

/// The sums and the candidate: three vectors of `f32`.
#[derive(Debug)]
pub struct ScaleRecord {
    driver: Driver,
    n: usize,
    variables: usize,
    /// The sums, two rows at a time, and then the candidate.
    rows: AlignedRows<f32>,
    /// A curvature by which A is divided and B multiplied, to keep both near 1. `None` until the
    /// first pair.
    curvature: Option<f64>,
    /// The part of the totals that is from before the last review, if there was one.
    reviewed: Option<Misfits>,
    /// ΣA and ΣB of the pairs since.
    recent: Factors,
    recent_pairs: usize,
}

impl ScaleRecord {
    /// How many vectors of `T` its storage amounts to, rounded down.
    pub fn vectors<T>() -> usize {
        3 * size_of::<f32>() / size_of::<T>()
    }

    /// For `n` elements on this process, of `variables` on all. The run keeps that many `pairs`.
    pub fn new(n: usize, variables: usize, pairs: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            driver: Driver::new(n, 2 * pairs, ProposeTotals::LEN),
            n,
            variables,
            rows: AlignedRows::new(3 * n.div_ceil(LANES))?,
            curvature: None,
            reviewed: None,
            recent: Factors::default(),
            recent_pairs: 0,
        })
    }

    /// Forgets every pair.
    pub fn clear(&mut self) {
        (self.curvature, self.reviewed, self.recent) = (None, None, Factors::default());
        self.recent_pairs = 0;
    }

    /// Adds a pair. `diagonal` is the P in use.
    pub fn add<T: Scalar>(
        &mut self,
        pair: Pair<T>,
        diagonal: Option<&[T]>,
        processes: &impl Vector,
    ) {
        let Pair { g, g0, d, masked, alpha, sy, yy } = pair;
        let first = self.curvature.is_none();
        let curvature = *self.curvature.get_or_insert(yy / sy);
        let weights = Factors { a: (sy * curvature).recip(), b: alpha * alpha * curvature / sy };
        let (sums, _) = split(&mut self.rows);
        let pass = Tally { g, g0, d, diagonal, masked, weights, first, sums };
        let mut totals = [0.0; TallyTotals::LEN];
        T::run_tally(&mut self.driver, pass, &mut totals);
        processes.reduce(&mut totals, &mut []);
        let TallyTotals { a, b } = TallyTotals::read(&totals);
        self.recent = Factors { a: self.recent.a + a, b: self.recent.b + b };
        self.recent_pairs += 1;
    }

    /// Replaces the candidate. `None` if the sums have left their range, and were cleared.
    pub fn review<T: Scalar>(
        &mut self,
        diagonal: Option<&[T]>,
        processes: &impl Vector,
    ) -> Option<Gains> {
        let (older, recent) = (self.reviewed.unwrap_or_default(), std::mem::take(&mut self.recent));
        let in_use = Factors { a: older.in_use.a + recent.a, b: older.in_use.b + recent.b };
        let cushion = CUSHION / self.variables as f64;
        let cushions = Factors { a: cushion * in_use.a, b: cushion * in_use.b };
        // The fading also makes ΣA and ΣB equal.
        let balance = (in_use.b / in_use.a).sqrt();
        let fading = Factors { a: FADING * balance, b: FADING / balance };
        let (sums, candidate) = split(&mut self.rows);
        let pass = Propose { sums, candidate, diagonal, cushions, fading, len: self.n };
        let mut totals = [0.0; ProposeTotals::LEN];
        T::run_propose(&mut self.driver, pass, &mut totals);
        processes.reduce(&mut totals, &mut []);

        let total = ProposeTotals::read(&totals);
        let plain = Factors { a: total.plain_a, b: total.plain_b };
        let earlier = Factors { a: total.earlier_a, b: total.earlier_b };
        let candidate = Factors { a: total.candidate_a, b: total.candidate_b };
        let promised = misfit(in_use) / misfit(candidate);
        if !promised.is_normal() {
            self.clear();
            return None;
        }
        let gain_since = |all: Factors, older: Factors| {
            let since = Factors { a: all.a - older.a, b: all.b - older.b };
            // `f32` sums cannot show what a much smaller part of them is.
            let visible = since.a > 1e-5 * all.a && since.b > 1e-5 * all.b;
            if visible { misfit(recent) / misfit(since) } else { f64::NAN }
        };
        let proved = self.reviewed.map_or(f64::NAN, |older| gain_since(earlier, older.candidate));
        let pairs = std::mem::take(&mut self.recent_pairs) as f64;
        let remaining = misfit(recent) / proved / (pairs * pairs);
        let gains = Gains { promised, proved, remaining, plain: gain_since(plain, older.plain) };

        let faded = |sums: Factors| Factors { a: sums.a * fading.a, b: sums.b * fading.b };
        let plain = if diagonal.is_some() { plain } else { in_use };
        self.reviewed = Some(Misfits {
            in_use: faded(in_use),
            plain: faded(plain),
            candidate: faded(candidate),
        });
        self.curvature = self.curvature.map(|curvature| curvature / balance);
        Some(gains)
    }

    /// After a review, makes `diagonal` the candidate.
    pub fn adopt<T: Scalar>(&mut self, diagonal: &mut [T]) {
        let Some(sums) = &mut self.reviewed else { return };
        // This factor keeps ΣA and ΣB equal, and so P's overall size.
        let factor = (sums.candidate.b / sums.candidate.a).sqrt();
        sums.in_use = Factors { a: sums.candidate.a * factor, b: sums.candidate.b / factor };
        self.rescale(diagonal, Some(factor));
    }

    /// After a review, makes `diagonal` all ones.
    pub fn abandon<T: Scalar>(&mut self, diagonal: &mut [T]) {
        let Some(sums) = &mut self.reviewed else { return };
        sums.in_use = sums.plain;
        self.rescale(diagonal, None);
    }

    fn rescale<T: Scalar>(&mut self, diagonal: &mut [T], factor: Option<f64>) {
        let (sums, candidate) = split(&mut self.rows);
        T::run_rescale(&mut self.driver, Rescale { sums, candidate, diagonal, factor }, &mut []);
    }
}

fn split(rows: &mut AlignedRows<f32>) -> (&mut [SumsRow], &mut [[f32; LANES]]) {
    let rows = rows.rows_mut();
    let (sums, candidate) = rows.split_at_mut(rows.len() / 3 * 2);
    (sums.as_chunks_mut().0, candidate)
}

fn misfit(sums: Factors) -> f64 {
    sums.a * sums.b
}
