//! The pass that carries the kept pairs over to another diagonal preconditioner.
//!
//! A pair holds Py. So it is run once with the old P, to leave y, and once with the new.

use super::Pass;
use super::kept::PairRow;
use super::lanes::{Isa, LANES, apart};
use super::rows::{for_each_row, load, rounded, store};
use super::scaling::diagonal_row;
use crate::Scalar;

/// The rows that are taken through all the slots at a time.
const TILE: usize = 32;

/// Turns Py into y in the `used` slots, or back if `g0` is given. In that case the totals are, for
/// each slot j in turn, yⱼ·Pyᵢ for i ≤ j and then g0·Pyⱼ.
pub struct Carry<'a, T> {
    pub n: usize,
    /// `None` is the identity.
    pub diagonal: Option<&'a [T]>,
    pub g0: Option<&'a [T]>,
    /// As in [`Measure`](super::Measure).
    pub kept: &'a mut [PairRow<T>],
    pub slots: usize,
    pub used: usize,
}

impl<T: Scalar> Pass for Carry<'_, T> {
    const MAXIMA: usize = 0;
    /// Each block would need room for all its totals, which grow as the square of the pairs.
    const IS_SHARED: bool = false;

    fn len(&self) -> usize {
        self.n
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { n, slots, used, .. } = self;
        let [diagonal, g0] = [self.diagonal, self.g0].map(|v| v.map(|v| v.split_at(mid)).unzip());
        let kept = self.kept.split_at_mut(mid / LANES * slots);
        let part = |n, diagonal, g0, kept| Self { n, diagonal, g0, kept, slots, used };
        (part(mid, diagonal.0, g0.0, kept.0), part(n - mid, diagonal.1, g0.1, kept.1))
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        apart!(isa, self.sweep(isa, totals));
    }
}

impl<T: Scalar> Carry<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        let (rows, zero, one) = (self.n.div_ceil(LANES), isa.splat(0.0), isa.splat(1.0));
        let [mut factors, mut gradient, mut y] = [[zero; TILE]; 3];
        for first in (0..rows).step_by(TILE) {
            let (part, count) =
                (first * LANES..self.n.min((first + TILE) * LANES), TILE.min(rows - first));
            let (diagonal, g0) =
                (self.diagonal.map(|p| &p[part.clone()]), self.g0.map(|g| &g[part.clone()]));
            for_each_row!(isa: I, part.len(), |at| {
                let p = if let Some(p) = diagonal { diagonal_row(at, p) } else { one };
                match g0 {
                    Some(g0) => (factors[at.row], gradient[at.row]) = (p, at.load(g0)),
                    None => factors[at.row] = one / p,
                }
            });
            let mut totals = totals.iter_mut();
            for j in 0..self.used {
                let (kept, mut with_g0) = (&mut self.kept[j * rows + first..][..count], zero);
                for row in 0..count {
                    y[row] = load(isa, &kept[row][1]);
                    let product = y[row] * factors[row];
                    store(&mut kept[row][1], product);
                    with_g0 += rounded::<I, T>(product) * gradient[row];
                }
                for (i, total) in (0..=j).zip(&mut totals) {
                    let (kept, mut with_y) = (&self.kept[i * rows + first..][..count], zero);
                    for row in 0..count {
                        with_y += load(isa, &kept[row][1]) * y[row];
                    }
                    *total += with_y.sum();
                }
                if let Some(total) = totals.next() {
                    *total += with_g0.sum();
                }
            }
        }
    }
}
