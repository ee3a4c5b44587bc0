//! The pass that converts the kept pairs to a new diagonal preconditioner P.
//!
//! A kept pair stores Py rather than y. The pass therefore runs twice: once to divide by the old P, and
//! once to multiply by the new one.

use super::Pass;
use super::kept::{PairRow, TILE, with_tile};
use super::lanes::{Isa, LANES, apart};
use super::rows::{Row, for_each_row, load, rounded, store};
use super::scaling::diagonal_row;
use super::totals::add_sums;
use crate::Scalar;

/// Replaces Py by y in the `used` slots, or y by Py if `g0` is given. In the second case the totals
/// are, for each slot j in turn, yⱼ·Pyᵢ for every i ≤ j and then g0·Pyⱼ.
pub struct Carry<'a, T> {
    pub n: usize,
    /// The diagonal of P, or `None` for the identity.
    pub diagonal: Option<&'a [T]>,
    pub g0: Option<&'a [T]>,
    /// The kept pairs, laid out as in [`Measure`](super::Measure).
    pub kept: &'a mut [PairRow<T>],
    pub slots: usize,
    pub used: usize,
}

impl<T: Scalar> Pass for Carry<'_, T> {
    const MAXIMA: usize = 0;
    /// With threads, each block would need its own totals, whose number grows as the square of the
    /// number of pairs.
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
        with_tile(&mut |tile| {
            let (pass, totals) = (&mut *self, &mut *totals);
            apart!(isa, pass.sweep(isa, tile, totals));
        });
    }
}

impl<T: Scalar> Carry<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I, tile: &mut [Row<f64>], totals: &mut [f64]) {
        let (rows, zero, one) = (self.n.div_ceil(LANES), isa.splat(0.0), isa.splat(1.0));
        // For each row, the tile holds the factor that multiplies y, then g0, and then the old y.
        let tile = tile.as_chunks_mut::<3>().0;
        for first in (0..rows).step_by(TILE / 3) {
            let tile = &mut tile[..(TILE / 3).min(rows - first)];
            let (start, end) = (first * LANES, self.n.min((first + tile.len()) * LANES));
            let (diagonal, g0) =
                (self.diagonal.map(|p| &p[start..end]), self.g0.map(|g| &g[start..end]));
            // The first slot is often the only one, and the tile is then not written.
            let (has_more, kept) = (self.used > 1, &mut self.kept[first..][..tile.len()]);
            let (mut with_y, mut with_g0) = (zero, zero);
            for_each_row!(isa, end - start, |at| {
                let p = if let Some(p) = diagonal { diagonal_row(at, p) } else { one };
                let (factor, g0) =
                    if let Some(g0) = g0 { (p, at.load(g0)) } else { (one / p, zero) };
                let y = load(isa, &kept[at.row][1]);
                store(&mut kept[at.row][1], y * factor);
                with_y += rounded::<I, T>(y * factor) * y;
                with_g0 += rounded::<I, T>(y * factor) * g0;
                if has_more {
                    store(&mut tile[at.row][0], factor);
                    store(&mut tile[at.row][1], g0);
                }
            });
            add_sums(&[with_y, with_g0], totals);
            let mut totals = totals.iter_mut().skip(2);
            for j in 1..self.used {
                let mut with_g0 = zero;
                for ([_, kept], [factor, g0, y]) in
                    self.kept[j * rows + first..].iter_mut().zip(&mut *tile)
                {
                    let product = load(isa, kept) * load(isa, factor);
                    store(y, load(isa, kept));
                    store(kept, product);
                    with_g0 += rounded::<I, T>(product) * load(isa, g0);
                }
                for (i, total) in (0..=j).zip(&mut totals) {
                    let mut with_y = zero;
                    for ([_, py], [.., y]) in self.kept[i * rows + first..].iter().zip(&*tile) {
                        with_y += load(isa, py) * load(isa, y);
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
