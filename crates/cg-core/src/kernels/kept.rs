//! The passes over several kept pairs, which are too many for the registers.
//!
//! Within a block of the vectors, each slot has its rows together, with s and y side by side. So a
//! slot that is never used is never touched. The passes take one tile of rows through all the slots.

use super::cases::AnyBounded;
use super::lanes::{Isa, LANES, apart};
use super::rows::{Row, for_each_row, load, store};
use super::view::{FreeSet, Mask, masked_change};
use crate::Scalar;
use std::cell::RefCell;

pub(crate) const MOST_PAIRS: usize = 1000;

/// The rows of a tile: few enough for the first-level cache, and enough for the prefetcher.
pub(super) const TILE: usize = 256;

/// Up to this many rows, a pass needs no tile.
pub(super) const SHORT: usize = 4;

/// A row of s and of y.
pub type PairRow<T> = [Row<T>; 2];

/// Gives `work` room for a tile, which starts on a cache line. One on the stack would have to be cleared
/// in every pass.
#[inline(never)]
pub(super) fn with_tile(work: &mut dyn FnMut(&mut [Row<f64>])) {
    thread_local! {
        static ROOM: RefCell<[f64; (TILE + 1) * LANES]> = const { RefCell::new([0.0; _]) };
    }
    ROOM.with_borrow_mut(|room| {
        let start = room.as_ptr().align_offset(size_of::<Row<f64>>()).min(LANES);
        work(&mut room[start..].as_chunks_mut().0[..TILE]);
    });
}

/// Sums a block's tiles from zero before it adds them to `totals`, as a thread would.
#[inline(never)]
fn add_once(totals: &mut [f64], work: &mut dyn FnMut(&mut [f64])) {
    let sums = &mut [0.0; 4 * MOST_PAIRS][..totals.len()];
    work(sums);
    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += *sum);
}

/// The fields and the totals are those of [`Measure`](super::Measure), whose second half this is.
pub(super) struct KeptProducts<'a, T> {
    pub g: &'a [T],
    pub g0: &'a [T],
    pub d: &'a [Row<T>],
    pub mask: Option<Mask<'a>>,
    pub kept: &'a [PairRow<T>],
    pub used: usize,
}

#[derive(Clone, Copy)]
enum Factor {
    G,
    Y,
}

impl<T: Scalar> KeptProducts<'_, T> {
    #[inline]
    pub fn run<I: Isa>(&self, isa: I, totals: &mut [f64]) {
        if self.g.len() > TILE * LANES && totals.iter().any(|total| *total != 0.0) {
            add_once(totals, &mut |sums| self.add_tiles(isa, sums));
        } else {
            self.add_tiles(isa, totals);
        }
    }

    #[inline]
    fn add_tiles<I: Isa>(&self, isa: I, totals: &mut [f64]) {
        let rows = self.g.len().div_ceil(LANES);
        let direct = self.mask.is_some_and(|mask| mask.free_set != FreeSet::Unchanged);
        let (with_g, with_y) = totals.split_at_mut(2 * self.used);
        let mut run = |tile: &mut [Row<f64>]| {
            for first in (0..rows).step_by(TILE) {
                let tile = &mut tile[..TILE.min(rows - first)];
                self.add_tile(isa, Factor::G, first, tile, with_g);
                if direct {
                    self.add_tile(isa, Factor::Y, first, tile, with_y);
                }
            }
        };
        if rows <= SHORT { run(&mut [[0.0; LANES]; SHORT]) } else { with_tile(&mut run) }
    }

    /// Adds the products of the `factor` with each kept vector, over the rows from `first` on.
    #[inline]
    fn add_tile<I: Isa>(
        &self,
        isa: I,
        factor: Factor,
        first: usize,
        tile: &mut [Row<f64>],
        totals: &mut [f64],
    ) {
        apart!(isa, {
            let (start, rows) = (first * LANES, self.g.len().div_ceil(LANES));
            let end = self.g.len().min(start + TILE * LANES);
            let (g, g0) = (&self.g[start..end], &self.g0[start..end]);
            for_each_row!(isa: I, g.len(), |at| {
                let (own, row) = (at.load(g), first + at.row);
                let factor = match (factor, &self.mask) {
                    (Factor::G, None) => own,
                    (Factor::G, Some(mask)) => mask.apply::<I, AnyBounded>(mask.active[row], own),
                    (Factor::Y, _) => masked_change(own, at.load(g0), load(isa, &self.d[row])),
                };
                store(&mut tile[at.row], factor);
            });
            let tile = if const { I::WIDTH < LANES } { &tile[..1] } else { &*tile };
            let totals = &mut totals.as_chunks_mut::<2>().0[..self.used];
            for (slot, totals) in totals.iter_mut().enumerate() {
                let kept = &self.kept[slot * rows + first..][..tile.len()];
                let (mut with_s, mut with_y) = (isa.splat(0.0), isa.splat(0.0));
                for row in 0..tile.len() {
                    let factor = load(isa, &tile[row]);
                    with_s += factor * load(isa, &kept[row][0]);
                    with_y += factor * load(isa, &kept[row][1]);
                }
                *totals = [totals[0] + with_s.sum(), totals[1] + with_y.sum()];
            }
        });
    }
}

/// Writes to `tile` the weighted sum of the kept vectors, over the rows from `first` on.
#[cold]
pub(super) fn sum_tile<I: Isa, T: Scalar>(
    isa: I,
    kept: &[PairRow<T>],
    weights: &[[f64; 2]],
    [first, rows]: [usize; 2],
    tile: &mut [Row<f64>],
) {
    apart!(isa, {
        let tile = &mut tile[..TILE.min(rows - first)];
        // Two slots at a time. An odd one out is taken twice, the second time with no weight.
        for slot in (0..weights.len()).step_by(2) {
            let (other, [w, z]) =
                weights.get(slot + 1).map_or((slot, [0.0; 2]), |&w| (slot + 1, w));
            let [u, v] = weights[slot];
            let [u, v, w, z] = [isa.splat(u), isa.splat(v), isa.splat(w), isa.splat(z)];
            let a = &kept[slot * rows + first..][..tile.len()];
            let b = &kept[other * rows + first..][..tile.len()];
            for row in 0..tile.len() {
                let mut sum = u * load(isa, &a[row][0]) + v * load(isa, &a[row][1]);
                sum += w * load(isa, &b[row][0]) + z * load(isa, &b[row][1]);
                if slot > 0 {
                    sum += load(isa, &tile[row]);
                }
                store(&mut tile[row], sum);
            }
        }
    });
}
