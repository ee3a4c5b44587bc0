//! The passes that learn a diagonal preconditioner P from the steps.
//!
//! They keep two sums for each variable. These are stored and updated in `f32`, which halves their
//! memory and the cost of the divisions.

use super::Pass;
use super::lanes::{Isa, LANES, Lanes, apart};
use super::rows::{At, Row, for_each_row, is_double, narrow};
use super::singles::Singles;
use super::totals::totals;
use super::view::masked_change;
use crate::Scalar;

/// This is added to every term, so that no sum is 0 or subnormal.
pub(crate) const FLOOR: f32 = 1e-30;

/// The sums A = Σ yᵢ²/s·y and B = Σ sᵢ²/s·y over the steps, for eight variables i. They are in the
/// variables that the current P scales.
pub type SumsRow = [Row<f32>; 2];

/// One coefficient for A, and one for B.
#[derive(Clone, Copy, Debug, Default)]
pub struct Factors {
    pub a: f64,
    pub b: f64,
}

/// The diagonal of P, with 1 in the lanes beyond its end.
#[cfg_attr(optimised, inline(always))]
pub(super) fn diagonal_row<I: Isa, T: Scalar, const FULL: bool>(
    at: At<I, FULL>,
    p: &[T],
) -> Lanes<I> {
    let p = at.load(p);
    if FULL { p } else { p.if_equal(p.zero(), at.isa.splat(1.0), p) }
}

totals! {
    /// The scores of three scalings on the new pair: Σ aᵢcᵢ and Σ bᵢ/cᵢ. Here aᵢ and bᵢ are the pair's
    /// terms in A and B, and cP is the scaling. For the one in use, c = 1.
    LearnTotals {
        maxima {}
        sums {
            in_use_a,
            in_use_b,
            /// The score of the identity. It is computed only if a scaling is in use.
            plain_a,
            plain_b,
            /// The score of the candidate c = √(B/A) from the earlier pairs. It is computed only if
            /// there are some.
            candidate_a,
            candidate_b,
        }
    }
}

/// Scores the scalings on a new pair, and adds it to the sums. Element by element,
/// A ← fading.a·A + weights.a·y·Py and B ← fading.b·B + weights.b·d·P⁻¹d.
pub struct Learn<'a, T> {
    pub g: &'a [T],
    pub g0: &'a [T],
    pub d: &'a [T],
    pub diagonal: Option<&'a [T]>,
    pub masked: bool,
    pub weights: Factors,
    /// The factors on the old sums, or `None` if the sums hold nothing yet.
    pub fading: Option<Factors>,
    pub cushions: [f32; 2],
    pub sums: &'a mut [SumsRow],
}

impl<T: Scalar> Pass for Learn<'_, T> {
    const MAXIMA: usize = LearnTotals::MAXIMA;

    fn len(&self) -> usize {
        self.g.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { masked, weights, fading, cushions, .. } = self;
        let (g, g0, d) = (self.g.split_at(mid), self.g0.split_at(mid), self.d.split_at(mid));
        let diagonal = self.diagonal.map(|p| p.split_at(mid)).unzip();
        let sums = self.sums.split_at_mut(mid / LANES);
        let part = |g, g0, d, diagonal, sums| Self {
            g,
            g0,
            d,
            diagonal,
            masked,
            weights,
            fading,
            cushions,
            sums,
        };
        (part(g.0, g0.0, d.0, diagonal.0, sums.0), part(g.1, g0.1, d.1, diagonal.1, sums.1))
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        apart!(isa, self.sweep(isa, totals));
    }
}

impl<T: Scalar> Learn<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        let Self { masked, weights, cushions, g, .. } = *self;
        let (len, weight_a, weight_b) = (g.len(), isa.splat(weights.a), isa.splat(weights.b));
        let (fades, fading) = (self.fading.is_some(), self.fading.unwrap_or_default());
        let [fading_a, fading_b] =
            [Singles::splat(isa, fading.a as f32), Singles::splat(isa, fading.b as f32)];
        let [cushion_a, cushion_b] =
            [Singles::splat(isa, cushions[0]), Singles::splat(isa, cushions[1])];
        let (g0, d) = (&self.g0[..len], &self.d[..len]);
        let (diagonal, sums) =
            (self.diagonal.map(|p| &p[..len]), &mut self.sums[..len.div_ceil(LANES)]);
        let (mut total, floor) = (LearnTotals::zero(isa), Singles::splat(isa, FLOOR));
        let [mut in_use_a, mut in_use_b, mut candidate_a, mut candidate_b] =
            [Singles::splat(isa, 0.0); 4];
        for_each_row!(isa, len, |at| {
            let (g, g0, d) = (at.load(g), at.load(g0), at.load(d));
            let y = if masked { masked_change(g, g0, d) } else { g - g0 };
            let (mut a, mut b) = (weight_a * y * y, weight_b * d * d);
            if let Some(p) = diagonal {
                total.plain_a.add_term::<true>(a);
                total.plain_b.add_term::<true>(b);
                let p = diagonal_row(at, p);
                (a, b) = (a * p, b / p);
            }
            let (mut a, mut b, sums) =
                (Singles::rounded(a) + floor, Singles::rounded(b) + floor, &mut sums[at.row]);
            (in_use_a, in_use_b) = (in_use_a + a, in_use_b + b);
            if fades {
                let (old_a, old_b) = (Singles { isa, row: sums[0] }, Singles { isa, row: sums[1] });
                // c = B/√(AB) and 1/c = A/√(AB)
                let (cushioned_a, cushioned_b) = (old_a + cushion_a, old_b + cushion_b);
                let root = (cushioned_a * cushioned_b).rough_inverse_root();
                candidate_a = candidate_a + a * (cushioned_b * root);
                candidate_b = candidate_b + b * (cushioned_a * root);
                (a, b) = (fading_a * old_a + a, fading_b * old_b + b);
            }
            *sums = [a.row, b.row];
        });
        (total.in_use_a, total.in_use_b) = (in_use_a.widened(), in_use_b.widened());
        (total.candidate_a, total.candidate_b) = (candidate_a.widened(), candidate_b.widened());
        total.add_to(totals);
    }
}

totals! {
    /// ΣA and ΣB after the rescaling.
    RescaleTotals {
        maxima {}
        sums {
            a,
            b,
        }
    }
}

/// Multiplies P by `factor`·√((B + `cushions[1]`)/(A + `cushions[0]`)), or resets P to the identity if
/// there is no `factor`. The sums A and B are converted to the new scaling.
pub struct Rescale<'a, T> {
    pub sums: &'a mut [SumsRow],
    pub diagonal: &'a mut [T],
    pub cushions: [f32; 2],
    pub factor: Option<f64>,
}

impl<T: Scalar> Pass for Rescale<'_, T> {
    const MAXIMA: usize = RescaleTotals::MAXIMA;

    fn len(&self) -> usize {
        self.diagonal.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { cushions, factor, .. } = self;
        let (sums, diagonal) =
            (self.sums.split_at_mut(mid / LANES), self.diagonal.split_at_mut(mid));
        let part = |sums, diagonal| Self { sums, diagonal, cushions, factor };
        (part(sums.0, diagonal.0), part(sums.1, diagonal.1))
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        apart!(isa, self.sweep(isa, totals));
    }
}

impl<T: Scalar> Rescale<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        // The limits keep P, and the squares that it multiplies, far from overflow and underflow.
        let limit = if is_double::<T>() { 1e60 } else { 1e15 };
        let (least, most, len) = (isa.splat(1.0 / limit), isa.splat(limit), self.len());
        let (diagonal, sums) = (&mut *self.diagonal, &mut self.sums[..len.div_ceil(LANES)]);
        let [cushion_a, cushion_b] =
            [Singles::splat(isa, self.cushions[0]), Singles::splat(isa, self.cushions[1])];
        let (adopts, factor) =
            (self.factor.is_some(), Singles::splat(isa, self.factor.unwrap_or(1.0) as f32));
        let [mut total_a, mut total_b] = [Singles::splat(isa, 0.0); 2];
        for_each_row!(isa, len, |at| {
            let (old, sums) = (diagonal_row(at, diagonal), &mut sums[at.row]);
            let (a, b) = (Singles { isa, row: sums[0] }, Singles { isa, row: sums[1] });
            let (c, new);
            if adopts {
                c = factor * ((b + cushion_b) / (a + cushion_a)).sqrt();
                // With the operands in this order, a NaN also becomes one of the limits.
                new = most.at_most(least.at_least(old * c.widened()));
            } else {
                new = isa.splat(1.0);
                c = Singles::rounded(new / old);
            }
            at.store(diagonal, narrow(new));
            let (a, b) = (a * c, b / c);
            (total_a, total_b, *sums) = (total_a + a, total_b + b, [a.row, b.row]);
        });
        let mut total = RescaleTotals::zero(isa);
        (total.a, total.b) = (total_a.widened(), total_b.widened());
        total.add_to(totals);
    }
}
