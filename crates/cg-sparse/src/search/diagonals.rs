//! The diagonals on which the elements of a regular grid or a chain lie.
//!
//! Where most of a diagonal has been found, its gaps are elements that are yet to be named, or that are too small
//! to see here, as across the edges of an image. To fill them costs nothing, since the colours stay the same.

/// A diagonal is filled if this part of it has been found.
const MOSTLY_FULL: f64 = 0.6;
/// The pattern is regular if at most this part of its elements lies on other diagonals.
const STRAYS: f64 = 0.01;

pub(super) struct Diagonals {
    n: usize,
    /// The differences between row and column.
    offsets: Vec<usize>,
    pub is_regular: bool,
}

impl Diagonals {
    /// From the elements that have been found in the lower triangle of an n-by-n matrix.
    pub fn new(n: usize, elements: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut counts = vec![0_usize; n];
        elements.filter(|(i, j)| j < i).for_each(|(i, j)| counts[i - j] += 1);
        // The short diagonals in the corner are full by accident.
        let is_full = |&k: &usize| counts[k] as f64 > MOSTLY_FULL * (n - k) as f64;
        let offsets: Vec<usize> = (1..n - n / 16).filter(is_full).collect();
        let (all, inside) =
            (counts.iter().sum::<usize>(), offsets.iter().map(|&k| counts[k]).sum::<usize>());
        Self { n, offsets, is_regular: ((all - inside) as f64) < STRAYS * all as f64 }
    }

    pub fn elements(&self) -> impl Iterator<Item = (usize, usize)> {
        self.offsets.iter().flat_map(|&k| (k..self.n).map(move |i| (i, i - k)))
    }
}
