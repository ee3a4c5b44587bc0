//! The passes that learn a diagonal scaling.
//!
//! Their sums are held and combined in `f32`, which halves the bytes and the cost of the divisions.
//! The eight lanes are plain arrays here, so again no instruction set changes a bit.

use super::Pass;
use super::lanes::{Isa, LANES, Lanes, apart};
use super::rows::{At, Row, for_each_row, load, narrow};
use super::totals::totals;
use super::view::masked_change;
use crate::Scalar;

/// Added to every term, so that no sum is 0 or subnormal.
const FLOOR: f64 = 1e-30;

/// A = Σ yᵢ²/s·y and B = Σ sᵢ²/s·y for eight variables, in the units of the scaling in use.
pub type SumsRow = [Row<f32>; 2];

/// The factors of A and B.
#[derive(Clone, Copy, Debug, Default)]
pub struct Factors {
    pub a: f64,
    pub b: f64,
}

/// The diagonal of P, with 1 in the lanes beyond its end.
#[cfg_attr(optimised, inline(always))]
fn diagonal_row<I: Isa, T: Scalar, const FULL: bool>(at: At<I, FULL>, p: &[T]) -> Lanes<I> {
    let p = at.load(p);
    if FULL { p } else { p.if_equal(p.zero(), at.isa.splat(1.0), p) }
}

totals! {
    /// Of the terms that were added.
    TallyTotals {
        maxima {}
        sums {
            a,
            b,
        }
    }
}

/// Adds a pair to the sums: A += weights.a·y·Py and B += weights.b·d·P⁻¹d, element by element.
pub struct Tally<'a, T> {
    pub g: &'a [T],
    pub g0: &'a [T],
    pub d: &'a [T],
    pub diagonal: Option<&'a [T]>,
    pub masked: bool,
    pub weights: Factors,
    /// Whether the sums hold nothing yet.
    pub first: bool,
    pub sums: &'a mut [SumsRow],
}

impl<T: Scalar> Pass for Tally<'_, T> {
    const MAXIMA: usize = TallyTotals::MAXIMA;

    fn len(&self) -> usize {
        self.g.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { masked, weights, first, .. } = self;
        let (g, g0, d) = (self.g.split_at(mid), self.g0.split_at(mid), self.d.split_at(mid));
        let diagonal = self.diagonal.map(|p| p.split_at(mid)).unzip();
        let sums = self.sums.split_at_mut(mid / LANES);
        let part =
            |g, g0, d, diagonal, sums| Self { g, g0, d, diagonal, masked, weights, first, sums };
        (part(g.0, g0.0, d.0, diagonal.0, sums.0), part(g.1, g0.1, d.1, diagonal.1, sums.1))
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        match (self.masked, self.diagonal) {
            (false, None) => apart!(isa, self.sweep(isa, false, None, totals)),
            (false, Some(p)) => apart!(isa, self.sweep(isa, false, Some(p), totals)),
            (true, diagonal) => apart!(isa, self.sweep(isa, true, diagonal, totals)),
        }
    }
}

impl<T: Scalar> Tally<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, masked: bool, diagonal: Option<&[T]>, totals: &mut [f64]) {
        let (weight_a, weight_b) = (isa.splat(self.weights.a), isa.splat(self.weights.b));
        let (len, first) = (self.len(), self.first);
        let (g, g0, d) = (self.g, &self.g0[..len], &self.d[..len]);
        let (diagonal, sums) = (diagonal.map(|p| &p[..len]), &mut self.sums[..len.div_ceil(LANES)]);
        let mut total = TallyTotals::zero(isa);
        for_each_row!(isa: I, len, |at| {
            let (g, g0, d) = (at.load(g), at.load(g0), at.load(d));
            let y = if masked { masked_change(g, g0, d) } else { g - g0 };
            let (mut a, mut b) = (weight_a * y * y, weight_b * d * d);
            if let Some(p) = diagonal {
                let p = diagonal_row(at, p);
                (a, b) = (a * p, b / p);
            }
            total.a += a;
            total.b += b;
            let (a, b) = (narrow(a + isa.splat(FLOOR)), narrow(b + isa.splat(FLOOR)));
            let sums = &mut sums[at.row];
            *sums = match first {
                true => [a, b],
                false => [zip(sums[0], a, |a, b| a + b), zip(sums[1], b, |a, b| a + b)],
            };
        });
        total.add_to(totals);
    }
}

totals! {
    /// ΣA·c and ΣB/c, where c is the factor on P that leads to each of three scalings.
    ProposeTotals {
        maxima {}
        sums {
            /// No scaling at all.
            plain_a,
            plain_b,
            /// The candidate that is being replaced.
            earlier_a,
            earlier_b,
            /// The new one.
            candidate_a,
            candidate_b,
        }
    }
}

/// Writes the candidate c = √(B/A), with `cushions` added to A and B, and then lets the sums fade.
pub struct Propose<'a, T> {
    pub sums: &'a mut [SumsRow],
    pub candidate: &'a mut [Row<f32>],
    pub diagonal: Option<&'a [T]>,
    pub cushions: Factors,
    pub fading: Factors,
    pub len: usize,
}

impl<T: Scalar> Pass for Propose<'_, T> {
    const MAXIMA: usize = ProposeTotals::MAXIMA;

    fn len(&self) -> usize {
        self.len
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { cushions, fading, len, .. } = self;
        let sums = self.sums.split_at_mut(mid / LANES);
        let candidate = self.candidate.split_at_mut(mid / LANES);
        let diagonal = self.diagonal.map(|p| p.split_at(mid)).unzip();
        let part = |sums, candidate, diagonal, len| Self {
            sums,
            candidate,
            diagonal,
            cushions,
            fading,
            len,
        };
        (
            part(sums.0, candidate.0, diagonal.0, mid),
            part(sums.1, candidate.1, diagonal.1, len - mid),
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        apart!(isa, self.sweep(isa, totals));
    }
}

impl<T: Scalar> Propose<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        let (len, rows) = (self.len, self.len.div_ceil(LANES));
        let (sums, candidate) = (&mut self.sums[..rows], &mut self.candidate[..rows]);
        let diagonal = self.diagonal.map(|p| &p[..len]);
        let (cushion_a, cushion_b) = (self.cushions.a as f32, self.cushions.b as f32);
        let (fading_a, fading_b) = (self.fading.a as f32, self.fading.b as f32);
        let (times, over) = (|v: f32, c: f32| v * c, |v: f32, c: f32| v / c);
        let mut total = ProposeTotals::zero(isa);
        for_each_row!(isa: I, len, |at| {
            let ([a, b], earlier) = (sums[at.row], candidate[at.row]);
            if let Some(p) = diagonal {
                let p = narrow(diagonal_row(at, p));
                total.plain_a += load(isa, &zip(a, p, over));
                total.plain_b += load(isa, &zip(b, p, times));
            }
            let c = zip(a, b, |a, b| ((b + cushion_b) / (a + cushion_a)).sqrt());
            total.earlier_a += load(isa, &zip(a, earlier, times));
            total.earlier_b += load(isa, &zip(b, earlier, over));
            total.candidate_a += load(isa, &zip(a, c, times));
            total.candidate_b += load(isa, &zip(b, c, over));
            candidate[at.row] = c;
            sums[at.row] = [zip(a, [fading_a; LANES], times), zip(b, [fading_b; LANES], times)];
        });
        total.add_to(totals);
    }
}

/// Multiplies P by the candidate and `factor`; or without a factor, by P⁻¹. The sums and the candidate
/// follow into the new units. No totals.
pub struct Rescale<'a, T> {
    pub sums: &'a mut [SumsRow],
    pub candidate: &'a mut [Row<f32>],
    pub diagonal: &'a mut [T],
    pub factor: Option<f64>,
}

impl<T: Scalar> Pass for Rescale<'_, T> {
    const MAXIMA: usize = 0;

    fn len(&self) -> usize {
        self.diagonal.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let sums = self.sums.split_at_mut(mid / LANES);
        let candidate = self.candidate.split_at_mut(mid / LANES);
        let (diagonal, factor) = (self.diagonal.split_at_mut(mid), self.factor);
        (
            Self { sums: sums.0, candidate: candidate.0, diagonal: diagonal.0, factor },
            Self { sums: sums.1, candidate: candidate.1, diagonal: diagonal.1, factor },
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, _: &mut [f64]) {
        apart!(isa, self.sweep(isa));
    }
}

impl<T: Scalar> Rescale<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I) {
        // P stays far inside the range of its type, and of the squares that it enters.
        let limit = if T::PRECISION > f64::EPSILON { 1e15 } else { 1e60 };
        let (least, most) = (isa.splat(1.0 / limit), isa.splat(limit));
        for_each_row!(isa: I, self.len(), |at| {
            let (old, candidate) = (diagonal_row(at, self.diagonal), self.candidate[at.row]);
            let new = match self.factor {
                Some(factor) => old * load(isa, &candidate) * isa.splat(factor),
                None => isa.splat(1.0),
            };
            // This order of the tests takes NaN to the limit too.
            let new = new.if_at_most(least, least, new.if_at_most(most, new, most));
            at.store(self.diagonal, narrow(new));
            let ([a, b], c) = (self.sums[at.row], narrow(new / old));
            self.sums[at.row] = [zip(a, c, |a, c| a * c), zip(b, c, |b, c| b / c)];
            self.candidate[at.row] = zip(candidate, c, |candidate, c| candidate / c);
        });
    }
}

#[cfg_attr(optimised, inline(always))]
fn zip(mut left: Row<f32>, right: Row<f32>, operation: impl Fn(f32, f32) -> f32) -> Row<f32> {
    for lane in 0..LANES {
        left[lane] = operation(left[lane], right[lane]);
    }
    left
}
