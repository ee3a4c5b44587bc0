//! The loops over several kept pairs, whose sums are too many for the registers.
//!
//! A slot is the storage for one pair. Within each block, the rows of a slot are contiguous, with those
//! of s and y alternating. So the memory of an unused slot is never touched. The loops work on one tile
//! of rows at a time, and take it through all the slots.

use super::cases::AnyBounded;
use super::lanes::{Isa, LANES, apart};
use super::rows::{Row, for_each_row, load, store};
use super::view::{FreeSet, Mask, masked_change};
use crate::Scalar;
use std::cell::RefCell;

pub(crate) const MOST_PAIRS: usize = 1000;

/// The number of rows in a tile. A tile fits in the first-level cache, and is long enough for
/// prefetching to work.
pub(super) const TILE: usize = 256;

/// A vector of at most this many rows does not use the thread's tile.
pub(super) const SHORT: usize = 4;

/// One row of s, and the same row of y.
pub type PairRow<T> = [Row<T>; 2];

/// Calls `work` with this thread's tile, which is aligned to a cache line. A tile on the stack would
/// have to be zeroed in every pass.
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

/// Lets `work` accumulate a block's sums from zero, and then adds them to `totals`. A thread does the
/// same, so the bits agree.
#[inline(never)]
fn add_once(totals: &mut [f64], work: &mut dyn FnMut(&mut [f64])) {
    let sums = &mut [0.0; 4 * MOST_PAIRS][..totals.len()];
    work(sums);
    totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += *sum);
}

/// The second half of [`Measure`](super::Measure), which computes the products with the kept vectors.
/// The fields and the totals have the same meanings as there.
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

    /// Adds to `totals` the products of g or y with each kept vector, over the tile that begins at row
    /// `first`.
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
            for_each_row!(isa, g.len(), |at| {
                let (own, row) = (at.load(g), first + at.row);
                let factor = match (factor, &self.mask) {
                    (Factor::G, None) => own,
                    (Factor::G, Some(mask)) => mask.apply::<I, AnyBounded>(mask.active[row], own),
                    (Factor::Y, _) => masked_change(own, at.load(g0), load(isa, &self.d[row])),
                };
                store(&mut tile[at.row], factor);
            });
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

/// Writes the weighted sum of the kept vectors to `tile`, for the rows that begin at `first`.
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
        // Take two slots at a time. If their number is odd, the last is paired with itself at weight 0.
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
