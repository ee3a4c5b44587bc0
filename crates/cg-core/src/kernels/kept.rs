//! The products of a new gradient with several kept pairs, which are too many for the registers.

use super::cases::AnyBounded;
use super::lanes::{Isa, LANES, Lanes, apart};
use super::rows::{At, Row, for_each_row, load};
use super::totals::add_sums;
use super::view::{FreeSet, Mask, masked_change};
use crate::Scalar;

/// The kept vectors are swept in groups of this many, each in tiles of this many rows.
const GROUP: usize = 24;
const TILE: usize = 4;

/// The fields and the totals are those of [`Measure`](super::Measure), whose second half this is.
pub(super) struct KeptProducts<'a, T> {
    pub g: &'a [T],
    pub g0: &'a [T],
    pub d: &'a [Row<T>],
    pub mask: Option<Mask<'a>>,
    pub kept: &'a [Row<T>],
    pub stride: usize,
    pub used: usize,
}

#[derive(Clone, Copy)]
enum Factor {
    G,
    Y,
}

impl<T: Scalar> KeptProducts<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    pub fn run<I: Isa>(&self, isa: I, totals: &mut [f64]) {
        let direct = self.mask.is_some_and(|mask| mask.free_set != FreeSet::Unchanged);
        if const { I::WIDTH == LANES } && self.g.len() > TILE * LANES {
            return match direct {
                true => apart!(isa, self.sweep::<_, true>(isa, totals)),
                false => apart!(isa, self.sweep::<_, false>(isa, totals)),
            };
        }
        let (with_g, with_y) = totals.split_at_mut(self.used);
        self.run_short(isa, Factor::G, with_g);
        if direct {
            self.run_short(isa, Factor::Y, with_y);
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn row<I: Isa, const FULL: bool>(&self, at: At<I, FULL>, factor: Factor) -> Lanes<I> {
        let own = at.load(self.g);
        match (factor, &self.mask) {
            (Factor::G, None) => own,
            (Factor::G, Some(mask)) => mask.apply::<I, AnyBounded>(mask.active[at.row], own),
            (Factor::Y, _) => masked_change(own, at.load(self.g0), load(at.isa, &self.d[at.row])),
        }
    }

    /// For a vector of one tile, whose sums are each finished at once.
    #[cfg_attr(optimised, inline(always))]
    fn run_short<I: Isa>(&self, isa: I, factor: Factor, totals: &mut [f64]) {
        apart!(isa, {
            let (mut tile, mut rows) = ([isa.splat(0.0); TILE], 0);
            for_each_row!(isa: I, self.g.len(), |at| {
                (tile[at.row], rows) = (self.row(at, factor), at.row + 1);
            });
            let (kept, stride) = (self.kept.as_chunks().0, self.stride / 2);
            for (pair, totals) in totals.as_chunks_mut::<2>().0.iter_mut().enumerate() {
                let mut sums = [isa.splat(0.0); 2];
                for (row, &v) in tile[..rows].iter().enumerate() {
                    let [s, y] = &kept[row * stride + pair];
                    sums = [sums[0] + v * load(isa, s), sums[1] + v * load(isa, y)];
                }
                add_sums(&sums, totals);
            }
        });
    }

    /// A tile of g's rows stays in the registers, so that each sum is fetched once for the whole tile.
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa, const DIRECT: bool>(&self, isa: I, totals: &mut [f64]) {
        let (len, zero) = (self.g.len(), isa.splat(0.0));
        for first in (0..self.used).step_by(GROUP) {
            let count = GROUP.min(self.used - first);
            let (mut with_g, mut with_y) = ([zero; GROUP], [zero; GROUP]);
            let [mut g_tile, mut y_tile] = [[zero; TILE]; 2];
            for_each_row!(isa: I, len, |at| {
                let in_tile = at.row % TILE;
                g_tile[in_tile] = self.row(at, Factor::G);
                if DIRECT {
                    y_tile[in_tile] = self.row(at, Factor::Y);
                }
                if in_tile == TILE - 1 || (at.row + 1) * LANES >= len {
                    let kept = &self.kept[(at.row - in_tile) * self.stride + first..];
                    add_tile(&g_tile, in_tile + 1, kept, self.stride, &mut with_g[..count]);
                    if DIRECT {
                        add_tile(&y_tile, in_tile + 1, kept, self.stride, &mut with_y[..count]);
                    }
                }
            });
            add_sums(&with_g[..count], &mut totals[first..]);
            if DIRECT {
                add_sums(&with_y[..count], &mut totals[self.used + first..]);
            }
        }
    }
}

/// Adds to each of `sums` the products of the first `rows` of `tile` with one kept vector, in order.
#[cfg_attr(optimised, inline(always))]
fn add_tile<I: Isa, T: Scalar>(
    tile: &[Lanes<I>; TILE],
    rows: usize,
    kept: &[Row<T>],
    stride: usize,
    sums: &mut [Lanes<I>],
) {
    let (isa, count) = (tile[0].isa, sums.len());
    if rows < TILE {
        for (row, &v) in tile[..rows].iter().enumerate() {
            for (sum, kept) in sums.iter_mut().zip(&kept[row * stride..]) {
                *sum += v * load(isa, kept);
            }
        }
        return;
    }
    let ([a, b, c, d], row) = (*tile, |row: usize| &kept[row * stride..][..count]);
    let (under_a, under_b, under_c, under_d) = (row(0), row(1), row(2), row(3));
    for k in 0..count {
        sums[k] = sums[k]
            + a * load(isa, &under_a[k])
            + b * load(isa, &under_b[k])
            + c * load(isa, &under_c[k])
            + d * load(isa, &under_d[k]);
    }
}
