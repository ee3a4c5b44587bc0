//! Recognises the pattern of a chain or a regular grid, whose elements lie on a few diagonals.
//!
//! When most of a diagonal has been found, its gaps are probably elements that have not been identified
//! yet, or that are too small to see at this point, as across the edges in an image. Filling the gaps
//! costs no calls, since it adds no colours.

/// A diagonal is filled in if more than this fraction of it has been found.
const MOSTLY_FULL: f64 = 0.6;
/// The pattern is regular if less than this fraction of its elements lies outside the filled diagonals.
const STRAYS: f64 = 0.01;

pub(super) struct Diagonals {
    n: usize,
    /// The value of i − j on each filled diagonal.
    offsets: Vec<usize>,
    pub is_regular: bool,
}

impl Diagonals {
    /// Chooses the diagonals, given the elements that have been found in the lower triangle of an
    /// n-by-n matrix.
    pub fn new(n: usize, elements: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut counts = vec![0_usize; n];
        elements.filter(|(i, j)| j < i).for_each(|(i, j)| counts[i - j] += 1);
        // The short diagonals in the corner are left out, since they may be full by chance.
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
