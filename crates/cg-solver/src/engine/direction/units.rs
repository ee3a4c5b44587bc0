//! Infers the scale of each variable from its magnitude.

use cg_core::{Scalar, Vector};

/// The magnitudes differ widely if the variance of log₂|xᵢ| exceeds this, which is a standard
/// deviation of about half a decade.
const WIDE: f64 = 3.0;
/// The variance of log₂|xᵢgᵢ| must be below this fraction of the variance of log₂|gᵢ|.
const ALIKE: f64 = 0.5;

/// Whether the sizes of the elements of `x` are their natural scales, as in a fit whose parameters
/// are an amplitude of 500 and a rate of 1e-4.
///
/// They are if they differ widely and the products xᵢ·gᵢ, which all have the units of f, vary much
/// less than the gᵢ. An xᵢ that is small by chance has an ordinary gᵢ, so it makes the products
/// vary more.
pub(super) fn shows_units<V: Vector>(x: &V, g: &V) -> bool {
    let [mut count, mut unusable] = [0.0; 2];
    let [mut of_x, mut of_g, mut of_products] = [Moments::default(); 3];
    for (x, g) in x.elements().iter().zip(g.elements()) {
        let (x, g) = (x.to_f64(), g.to_f64());
        count += 1.0;
        unusable += f64::from(!(V::Scalar::from_f64(x * x).to_f64().is_normal() && g.is_normal()));
        of_x.add(exponent(x));
        of_g.add(exponent(g));
        of_products.add(exponent(x) + exponent(g));
    }
    let mut shared = [[count, unusable], of_x.0, of_g.0, of_products.0];
    x.reduce(shared.as_flattened_mut(), &mut []);
    let [[count, unusable], of_x, of_g, of_products] = shared;
    let variance = |[sum, squares]: [f64; 2]| (count * squares - sum * sum) / (count * count);
    unusable == 0.0 && variance(of_x) > WIDE && variance(of_products) < ALIKE * variance(of_g)
}

/// The scaling xᵢ² of one variable, or 1 if that overflows or underflows.
pub(super) fn square<T: Scalar>(x: &T) -> T {
    let square = T::from_f64(x.to_f64() * x.to_f64());
    if square.to_f64().is_normal() { square } else { T::from_f64(1.0) }
}

/// Whether the magnitudes of `x` no longer match the scaling `squares`: either one element has
/// grown tenfold, or more than half have shrunk tenfold. A single element that shrinks may only be
/// crossing zero.
pub(super) fn has_outgrown<V: Vector>(x: &V, squares: &[V::Scalar]) -> bool {
    const TENFOLD_SQUARED: f64 = 1e2;
    let [mut all, mut grown, mut shrunk] = [0.0; 3];
    for (x, square) in x.elements().iter().zip(squares) {
        let (now, then) = (x.to_f64() * x.to_f64(), square.to_f64());
        all += 1.0;
        grown += f64::from(now > TENFOLD_SQUARED * then);
        shrunk += f64::from(TENFOLD_SQUARED * now < then);
    }
    let mut shared = [all, grown, shrunk];
    x.reduce(&mut shared, &mut []);
    let [all, grown, shrunk] = shared;
    grown > 0.0 || shrunk > 0.5 * all
}

/// Σe and Σe².
#[derive(Clone, Copy, Default)]
struct Moments([f64; 2]);

impl Moments {
    #[inline]
    fn add(&mut self, e: f64) {
        let [sum, squares] = self.0;
        self.0 = [sum + e, squares + e * e];
    }
}

/// ⌊log₂|v|⌋ plus a constant.
#[inline]
fn exponent(v: f64) -> f64 {
    (v.abs().to_bits() >> 52) as f64
}
