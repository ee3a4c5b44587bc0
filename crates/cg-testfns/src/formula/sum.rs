//! Summation whose rounding error does not grow with the number of terms.

/// Terms are computed a block at a time and only then added, so that both loops can vectorise.
pub(super) const BLOCK: usize = 128;

/// The sum of `term(k)` for k in `0..count`, called in that order.
#[inline(always)]
pub(crate) fn sum(count: usize, mut term: impl FnMut(usize) -> f64) -> f64 {
    sum_blocks(count, |first, terms| {
        for (j, slot) in terms.iter_mut().enumerate() {
            *slot = term(first + j);
        }
    })
}

/// The sum of `count` terms, which `fill(first, terms)` writes block by block, in order.
#[inline(always)]
pub(super) fn sum_blocks(count: usize, mut fill: impl FnMut(usize, &mut [f64])) -> f64 {
    let (mut buffer, mut total, mut first) = ([0.0; BLOCK], Total::default(), 0);
    while first < count {
        let terms = &mut buffer[..BLOCK.min(count - first)];
        fill(first, terms);
        total.add(terms);
        first += BLOCK;
    }
    total.value()
}

/// A compensated running sum. `lost` accumulates the rounding errors of `rounded`.
#[derive(Clone, Copy, Default)]
pub(super) struct Total {
    rounded: f64,
    lost: f64,
}

impl Total {
    #[inline(always)]
    pub fn value(self) -> f64 {
        // After an overflow `lost` is NaN, which would hide the sign of the infinity.
        if self.rounded.is_finite() { self.rounded + self.lost } else { self.rounded }
    }

    /// Adds a block: plainly within it, and by Knuth's two-sum to the total.
    #[inline(never)]
    pub fn add(&mut self, terms: &[f64]) {
        let (rows, rest) = terms.as_chunks::<8>();
        let mut lanes = [0.0; 8];
        for row in rows {
            lanes = std::array::from_fn(|j| lanes[j] + row[j]);
        }
        let [a, b, c, d, e, f, g, h] = lanes;
        let block = ((a + c) + (e + g)) + ((b + d) + (f + h)) + rest.iter().sum::<f64>();
        let before = self.rounded;
        self.rounded += block;
        let added = self.rounded - before;
        self.lost += (before - (self.rounded - added)) + (block - added);
    }
}

/// The sum of `term(i)` for i = 1, ..., n.
pub(crate) fn series(n: f64, term: impl Fn(f64) -> f64) -> f64 {
    sum(n as usize, |k| term(index(k)))
}

/// The sources' index, from 1, of the element at offset `k`.
#[inline(always)]
pub(crate) fn index(k: usize) -> f64 {
    // x86 converts a signed integer in one instruction, and an unsigned one in several.
    (k as isize + 1) as f64
}
