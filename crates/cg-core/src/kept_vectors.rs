//! The storage of the kept pairs, and the plain loops on it that a usual iteration does not need.

use crate::kernels::{AlignedRows, BLOCK, LANES, PairRow};
use crate::{OutOfMemory, Scalar};

const BLOCK_ROWS: usize = BLOCK / LANES;
/// The rows that are taken through all the slots at a time.
const TILE: usize = 16;

/// One of the two vectors of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Half {
    /// The step.
    S,
    /// Py: the gradient's change, preconditioned.
    Py,
}

/// Block by block, then slot by slot, then row by row.
#[derive(Debug)]
pub struct KeptVectors<T> {
    storage: AlignedRows<T>,
    rows: usize,
    slots: usize,
}

impl<T: Scalar> KeptVectors<T> {
    pub(crate) fn new(n: usize, slots: usize) -> Result<Self, OutOfMemory> {
        let rows = n.div_ceil(LANES);
        // The allocator would clear a short block, where a long one comes from the system untouched.
        Ok(match rows <= BLOCK_ROWS {
            true => Self { storage: AlignedRows::reserved(2 * slots * rows)?, rows, slots: 0 },
            false => Self { storage: AlignedRows::new(2 * slots * rows)?, rows, slots },
        })
    }

    /// The slots that there are so far.
    #[inline]
    pub(crate) fn slots(&self) -> usize {
        self.slots
    }

    /// Makes sure of `slot`, for which there is room.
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

    /// The elements of a vector from `start` on, and then up to seven zeros.
    pub(crate) fn elements(
        &self,
        slot: usize,
        half: Half,
        start: usize,
    ) -> impl Iterator<Item = T> {
        let rows = (start / LANES..self.rows)
            .map(move |row| self.all()[self.index(slot, row)][half as usize]);
        rows.flatten().skip(start % LANES)
    }
}

/// Turns Py into y in the first `used` slots.
pub(crate) fn remove_diagonal<T: Scalar>(kept: &mut KeptVectors<T>, used: usize, p: &[T]) {
    for (tile, p) in p.chunks(TILE * LANES).enumerate() {
        let inverse = widened(p, f64::recip);
        for slot in 0..used {
            let first = kept.index(slot, tile * TILE);
            for ([_, y], inverse) in
                kept.all_mut()[first..].iter_mut().zip(&inverse[..p.len().div_ceil(LANES)])
            {
                *y = std::array::from_fn(|i| T::from_f64(y[i].to_f64() * inverse[i]));
            }
        }
    }
}

/// Turns y into Py in the first `used` slots. For each slot j in turn, adds to `products` yⱼ·Pyᵢ for
/// i ≤ j and then g0·Pyⱼ.
pub(crate) fn apply_diagonal<T: Scalar>(
    kept: &mut KeptVectors<T>,
    used: usize,
    p: Option<&[T]>,
    g0: &[T],
    products: &mut [f64],
) {
    let mut y = [[0.0; LANES]; TILE];
    for (tile, g0) in g0.chunks(TILE * LANES).enumerate() {
        let rows = g0.len().div_ceil(LANES);
        let p = p.map_or([[1.0; LANES]; TILE], |p| widened(&p[tile * TILE * LANES..], |p| p));
        let (g0, mut products) = (widened(g0, |g| g), products.iter_mut());
        for j in 0..used {
            let first = kept.index(j, tile * TILE);
            for (([_, stored], y), p) in
                kept.all_mut()[first..][..rows].iter_mut().zip(&mut y).zip(&p)
            {
                *y = stored.map(T::to_f64);
                *stored = std::array::from_fn(|i| T::from_f64(y[i] * p[i]));
            }
            for (i, product) in (0..=j + 1).zip(&mut products) {
                let py = &kept.all()[kept.index(i.min(j), tile * TILE)..][..rows];
                *product += dot(py, if i <= j { &y } else { &g0 });
            }
        }
    }
}

fn widened<T: Scalar>(elements: &[T], map: impl Fn(f64) -> f64) -> [[f64; LANES]; TILE] {
    let mut tile = [[0.0; LANES]; TILE];
    for (wide, element) in tile.as_flattened_mut().iter_mut().zip(elements) {
        *wide = map(element.to_f64());
    }
    tile
}

fn dot<T: Scalar>(kept: &[PairRow<T>], v: &[[f64; LANES]]) -> f64 {
    let mut sums = [0.0; LANES];
    for ([_, py], v) in kept.iter().zip(v) {
        sums = std::array::from_fn(|i| sums[i] + py[i].to_f64() * v[i]);
    }
    let [a, b, c, d, e, f, g, h] = sums;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}
