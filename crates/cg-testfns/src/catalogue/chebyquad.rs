//! Chebyquad, the one function that takes O(n²) time.
//!
//! Each recurrence runs for a tile of variables at once, so that it vectorises. The tile is the
//! same on every CPU and nothing is fused, so the bits are the same too.

use crate::formula::Pass;
use crate::formula::sum::{index, sum};

const LANES: usize = 8;
const TILE: usize = 4 * LANES;

/// Σ rᵢ², where rᵢ is the mean of the Chebyshev polynomial Tᵢ(2xⱼ - 1) less its integral.
pub(super) fn chebyquad<const GRADIENT: bool>(p: &mut Pass<GRADIENT>) -> f64 {
    let call = Chebyquad { x: p.x, g: p.g };
    #[cfg(feature = "fastest")]
    return pulp::Arch::new().dispatch(call);
    #[cfg(not(feature = "fastest"))]
    call.evaluate()
}

/// `g` is empty if no gradient is wanted.
struct Chebyquad<'a> {
    x: &'a [f64],
    g: &'a mut [f64],
}

#[cfg(feature = "fastest")]
impl pulp::WithSimd for Chebyquad<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> f64 {
        self.evaluate()
    }
}

impl Chebyquad<'_> {
    #[inline(always)]
    fn evaluate(self) -> f64 {
        let Self { x, g } = self;
        let n = x.len() as f64;
        let mut sums = vec![[0.0; LANES]; x.len()];
        for tile in x.chunks(TILE) {
            add_polynomials(tile, &mut sums);
        }
        let mut weights = Vec::with_capacity(x.len());
        let f = sum(x.len(), |k| {
            let i = index(k);
            let integral = if k % 2 == 1 { -1.0 / (i * i - 1.0) } else { 0.0 };
            let r = sums[k].iter().sum::<f64>() / n - integral;
            // Tᵢ′ = i·Uᵢ₋₁, with U of the second kind.
            weights.push(4.0 / n * i * r);
            r * r
        });
        for (tile, g) in x.chunks(TILE).zip(g.chunks_mut(TILE)) {
            g.copy_from_slice(&second_kind_series(tile, &weights)[..tile.len()]);
        }
        f
    }
}

/// 2z = 2(2x - 1), padded with zeros.
#[inline(always)]
fn doubled_arguments(tile: &[f64]) -> [f64; TILE] {
    let mut two_z = [0.0; TILE];
    for (two_z, x) in two_z.iter_mut().zip(tile) {
        *two_z = 4.0 * x - 2.0;
    }
    two_z
}

/// Adds Tᵢ(z) of each variable to one lane of `sums[i - 1]`.
#[inline(always)]
fn add_polynomials(tile: &[f64], sums: &mut [[f64; LANES]]) {
    let two_z = doubled_arguments(tile);
    // The padding starts from T₀ = T₁ = 0, and so stays there.
    let mut previous: [f64; TILE] = std::array::from_fn(|j| f64::from(j < tile.len()));
    let mut current = two_z.map(|two_z| 0.5 * two_z);
    for sum in sums {
        for j in 0..LANES {
            sum[j] += (current[j] + current[j + LANES])
                + (current[j + 2 * LANES] + current[j + 3 * LANES]);
        }
        for j in 0..TILE {
            (previous[j], current[j]) = (current[j], two_z[j] * current[j] - previous[j]);
        }
    }
}

/// Σ weights(k)·Uₖ(z) for each variable, by Clenshaw's recurrence.
#[inline(always)]
fn second_kind_series(tile: &[f64], weights: &[f64]) -> [f64; TILE] {
    let two_z = doubled_arguments(tile);
    let (mut previous, mut current) = ([0.0; TILE], [0.0; TILE]);
    for weight in weights.iter().rev() {
        for j in 0..TILE {
            (previous[j], current[j]) =
                (current[j], two_z[j] * current[j] + (weight - previous[j]));
        }
    }
    current
}
