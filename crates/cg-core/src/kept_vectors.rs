//! The storage of the kept pairs, and the plain loops on it that a usual iteration does not need.

use crate::kernels::{AlignedRows, BLOCK, LANES, PairRow};
use crate::{OutOfMemory, Scalar};

const BLOCK_ROWS: usize = BLOCK / LANES;

/// One of the two vectors of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    /// The step.
    S,
    /// Py: the gradient's change, preconditioned.
    Py,
}

/// The s and Py of every slot. They are ordered by block of elements, then by slot, then by row.
#[derive(Debug)]
pub struct KeptVectors<T> {
    storage: AlignedRows<T>,
    rows: usize,
    slots: usize,
}

impl<T: Scalar> KeptVectors<T> {
    pub(crate) fn new(n: usize, slots: usize) -> Result<Self, OutOfMemory> {
        let rows = n.div_ceil(LANES);
        // The allocator would have to clear a small allocation, so its slots are added on demand. A
        // large one comes from the system already zeroed.
        Ok(match rows <= BLOCK_ROWS {
            true => Self { storage: AlignedRows::reserved(2 * slots * rows)?, rows, slots: 0 },
            false => Self { storage: AlignedRows::new(2 * slots * rows)?, rows, slots },
        })
    }

    /// Allocates for `slots` in all, which [`Self::widen`] then puts to use.
    pub(crate) fn reserve(&mut self, slots: usize) -> Result<(), OutOfMemory> {
        self.storage.reserve(2 * slots * self.rows)
    }

    /// Moves the blocks apart to make room for `slots` slots in each. A single block needs no move,
    /// since it grows at its end.
    pub(crate) fn widen(&mut self, slots: usize) {
        if self.rows <= BLOCK_ROWS {
            return;
        }
        let (rows, before) = (self.rows, self.slots);
        self.open(slots - 1);
        for first in (0..rows).step_by(BLOCK_ROWS).rev() {
            let (from, length) = (first * before, before * BLOCK_ROWS.min(rows - first));
            self.all_mut().copy_within(from..from + length, first * slots);
        }
        // The last block ends in padding, which must be 0 in a new slot too.
        let last = (rows - 1) / BLOCK_ROWS * BLOCK_ROWS;
        let first_new = self.index(before, last);
        self.all_mut()[first_new..].fill([[T::default(); LANES]; 2]);
    }

    /// The number of slots that have been initialised.
    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    /// Initialises `slot` if necessary. Room for it must have been reserved.
    #[inline]
    pub(crate) fn open(&mut self, slot: usize) {
        self.slots = self.slots.max(slot + 1);
        self.storage.grow_to(2 * self.slots * self.rows);
    }

    #[inline]
    pub(crate) fn all(&self) -> &[PairRow<T>] {
        self.storage.rows().as_chunks().0
    }

    #[inline]
    pub(crate) fn all_mut(&mut self) -> &mut [PairRow<T>] {
        self.storage.rows_mut().as_chunks_mut().0
    }

    #[inline]
    fn index(&self, slot: usize, row: usize) -> usize {
        let first = row / BLOCK_ROWS * BLOCK_ROWS;
        first * self.slots + slot * BLOCK_ROWS.min(self.rows - first) + row - first
    }

    /// Copies both vectors of a slot to another.
    pub(crate) fn move_slot(&mut self, from: usize, to: usize) {
        for first in (0..self.rows).step_by(BLOCK_ROWS) {
            let (from, to) = (self.index(from, first), self.index(to, first));
            let length = BLOCK_ROWS.min(self.rows - first);
            self.all_mut().copy_within(from..from + length, to);
        }
    }

    /// Multiplies the s of `slot` by `factor`.
    pub(crate) fn stretch_step(&mut self, slot: usize, factor: f64) {
        for row in 0..self.rows {
            let index = self.index(slot, row);
            let s = &mut self.all_mut()[index][Half::S as usize];
            *s = s.map(|s| T::from_f64(factor * s.to_f64()));
        }
    }

    /// Overwrites a vector of `slot`.
    pub(crate) fn store(&mut self, slot: usize, half: Half, elements: &[T]) {
        self.open(slot);
        for (row, elements) in elements.chunks(LANES).enumerate() {
            let index = self.index(slot, row);
            self.all_mut()[index][half as usize][..elements.len()].copy_from_slice(elements);
        }
    }

    /// Fills `out` with `map(index, value)` for the elements of one vector, from index `start` on.
    pub(crate) fn copy<U>(
        &self,
        (slot, half): (usize, Half),
        start: usize,
        out: &mut [U],
        map: impl Fn(usize, T) -> U,
    ) {
        let mut at = start;
        while at < start + out.len() {
            // A slot's rows are adjacent within a block.
            let end = (at + 1).next_multiple_of(BLOCK).min(start + out.len());
            let rows = &self.all()[self.index(slot, at / LANES)..];
            let first = at / LANES * LANES;
            for (i, out) in (at..end).zip(&mut out[at - start..]) {
                *out = map(i, rows[(i - first) / LANES][half as usize][i % LANES]);
            }
            at = end;
        }
    }
}
