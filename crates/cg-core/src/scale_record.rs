//! The sums over a run's (s, y) pairs from which a diagonal scaling is learnt.
//!
//! Let Aᵢ = Σ yᵢ²/s·y and Bᵢ = Σ sᵢ²/s·y, summed over the pairs. The *misfit* of a diagonal P is
//! (Σ Aᵢpᵢ)(Σ Bᵢ/pᵢ). It measures how far the Hessian in the scaled variables is from a multiple of
//! the identity, as judged by the pairs. It is smallest for the *candidate* pᵢ = √(Bᵢ/Aᵢ), which is
//! the exact inverse if the Hessian is diagonal.

use crate::kernels::{
    AlignedRows, Driver, FLOOR, Factors, LANES, Learn, LearnTotals, Rescale, RescaleTotals,
};
use crate::{OutOfMemory, Scalar, Vector};

/// This fraction of the mean over all variables is added to each Aᵢ and Bᵢ, so that a variable
/// which has hardly moved keeps its scale.
const CUSHION: f64 = 1e-10;

/// A pair (s, y), given by the vectors that define it.
#[derive(Clone, Copy, Debug)]
pub struct Pair<'a, T> {
    /// The new gradient.
    pub g: &'a [T],
    /// The previous gradient.
    pub g0: &'a [T],
    /// The direction.
    pub d: &'a [T],
    /// Whether yᵢ is taken as 0 wherever dᵢ = 0.
    pub masked: bool,
    /// The step along d.
    pub alpha: f64,
    /// s·y, which is positive.
    pub sy: f64,
    /// y·Py
    pub yy: f64,
}

/// The misfits of three scalings on one new pair, which was not used to fit them. Each is at
/// least 1.
#[derive(Clone, Copy, Debug)]
pub struct Misfits {
    /// The misfit of the P in use.
    pub in_use: f64,
    /// The misfit of the candidate from the earlier pairs.
    pub candidate: f64,
    /// The misfit of the identity.
    pub plain: f64,
}

/// The sums: two vectors of `f32`.
#[derive(Debug)]
pub struct ScaleRecord {
    driver: Driver,
    variables: usize,
    sums: AlignedRows<f32>,
    /// `None` until the first pair.
    totals: Option<Factors>,
    /// A curvature by which A is divided and B multiplied, to keep both near 1.
    curvature: f64,
}

impl ScaleRecord {
    /// How many vectors of `T` its storage amounts to.
    pub fn vectors<T>() -> usize {
        2 * size_of::<f32>() / size_of::<T>()
    }

    /// For `n` elements on this process, of `variables` on all. The run keeps that many `pairs`.
    pub fn new(n: usize, variables: usize, pairs: usize) -> Result<Self, OutOfMemory> {
        let driver = Driver::new(n, 2 * pairs, LearnTotals::LEN);
        let sums = AlignedRows::new(2 * n.div_ceil(LANES))?;
        Ok(Self { driver, variables, sums, totals: None, curvature: 1.0 })
    }

    /// Forgets every pair.
    pub fn clear(&mut self) {
        self.totals = None;
    }

    /// The curvature by which the sums are normalised, or `None` if they include no pair.
    pub fn curvature(&self) -> Option<f64> {
        self.totals.map(|_| self.curvature)
    }

    /// The stored sums of variable `i`: Aᵢ·pᵢ/curvature and curvature·Bᵢ/pᵢ.
    #[inline]
    pub fn sums(&self, i: usize) -> [f32; 2] {
        let rows = &self.sums.rows()[2 * (i / LANES)..];
        [rows[0][i % LANES], rows[1][i % LANES]]
    }

    /// Restores the [`Self::sums`] of another record, which must be positive, and its `curvature`.
    pub fn restore(
        &mut self,
        sums: &mut dyn Iterator<Item = [f32; 2]>,
        curvature: f64,
        processes: &impl Vector,
    ) {
        let (rows, mut totals) = (self.sums.rows_mut(), [0.0; 2]);
        // The padding after the last element gets the smallest allowed value.
        rows.fill([FLOOR; LANES]);
        for (i, [a, b]) in sums.enumerate() {
            (rows[2 * (i / LANES)][i % LANES], rows[2 * (i / LANES) + 1][i % LANES]) = (a, b);
            totals = [totals[0] + f64::from(a), totals[1] + f64::from(b)];
        }
        processes.reduce(&mut totals, &mut []);
        self.set_totals(totals[0], totals[1]);
        self.curvature = curvature;
    }

    /// Multiplies the older pairs' weight by `fading`, and adds a pair. `diagonal` is the P in use.
    /// Returns `None` for a first pair, or if the sums have left their range and were cleared.
    pub fn add<T: Scalar>(
        &mut self,
        pair: Pair<T>,
        fading: f64,
        diagonal: Option<&[T]>,
        processes: &impl Vector,
    ) -> Option<Misfits> {
        let Pair { g, g0, d, masked, alpha, sy, yy } = pair;
        // The fading also makes ΣA and ΣB equal.
        let balance = self.totals.map(|totals| (totals.b / totals.a).sqrt());
        self.curvature = balance.map_or(yy / sy, |balance| self.curvature / balance);
        let fading = balance.map(|balance| Factors { a: fading * balance, b: fading / balance });
        let weights =
            Factors { a: (sy * self.curvature).recip(), b: alpha * alpha * self.curvature / sy };
        let (cushions, sums) = (self.cushions(), self.sums.rows_mut().as_chunks_mut().0);
        let pass = Learn { g, g0, d, diagonal, masked, weights, fading, cushions, sums };
        let mut totals = [0.0; LearnTotals::LEN];
        T::run_learn(&mut self.driver, pass, &mut totals);
        processes.reduce(&mut totals, &mut []);

        let new = LearnTotals::read(&totals);
        let (old, faded) = (self.totals.unwrap_or_default(), fading.unwrap_or_default());
        self.set_totals(old.a * faded.a + new.in_use_a, old.b * faded.b + new.in_use_b);
        let in_use = new.in_use_a * new.in_use_b;
        let plain = if diagonal.is_some() { new.plain_a * new.plain_b } else { in_use };
        let candidate = new.candidate_a * new.candidate_b;
        (self.totals.is_some() && (candidate * plain).is_normal()).then_some(Misfits {
            in_use,
            candidate,
            plain,
        })
    }

    /// Replaces `diagonal` by the candidate, scaled to about the same overall magnitude.
    pub fn adopt<T: Scalar>(&mut self, diagonal: &mut [T], processes: &impl Vector) {
        if let Some(totals) = self.totals {
            self.rescale(diagonal, Some((totals.a / totals.b).sqrt()), processes);
        }
    }

    /// Makes `diagonal` all ones.
    pub fn abandon<T: Scalar>(&mut self, diagonal: &mut [T], processes: &impl Vector) {
        self.rescale(diagonal, None, processes);
    }

    fn rescale<T: Scalar>(
        &mut self,
        diagonal: &mut [T],
        factor: Option<f64>,
        processes: &impl Vector,
    ) {
        let (cushions, sums) = (self.cushions(), self.sums.rows_mut().as_chunks_mut().0);
        let mut totals = [0.0; RescaleTotals::LEN];
        T::run_rescale(&mut self.driver, Rescale { sums, diagonal, cushions, factor }, &mut totals);
        processes.reduce(&mut totals, &mut []);
        let RescaleTotals { a, b } = RescaleTotals::read(&totals);
        self.set_totals(a, b);
    }

    fn set_totals(&mut self, a: f64, b: f64) {
        const WITHIN_F32: std::ops::Range<f64> = 1e-20..1e30;
        self.totals =
            (WITHIN_F32.contains(&a) && WITHIN_F32.contains(&b)).then_some(Factors { a, b });
    }

    fn cushions(&self) -> [f32; 2] {
        let (Factors { a, b }, part) =
            (self.totals.unwrap_or_default(), CUSHION / self.variables as f64);
        [(part * a) as f32, (part * b) as f32]
    }
}
