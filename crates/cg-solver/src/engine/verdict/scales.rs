//! The thresholds against which a change in f is judged. All scale with f, so no test depends on
//! the units of f.

use super::parabola::WINDOW;

/// A fall below this many times the noise cannot be confirmed by a value of f.
pub(super) const UNSEEN: f64 = 10.0;
/// A decrease is negligible if it is below `ACCURACY`·min(|f|, f₀ − f), where f₀ is f at the start.
const ACCURACY: f64 = 1e-12;
/// The smallest and the largest ratio of the rise to the noise. The largest is about ε^(−1/3), at
/// which the rounding and truncation errors of a second difference are equal.
const SIGNAL: [f64; 2] = [300.0, 1e5];

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Scales {
    /// f at the point, and how far that is below f at the start.
    pub value: f64,
    pub fall: f64,
    /// The error in a value of f.
    pub noise: f64,
    /// The machine precision ε. In a check it is that of `f32` if f appears to be computed in
    /// single precision.
    pub precision: f64,
    /// A lower limit on the rise, which keeps the probes longer than the rounding error of x.
    pub least_rise: f64,
    /// Whether the noise only sets a floor under the rise, as it does for a covariance, which
    /// chooses `least_rise` itself.
    pub has_short_probes: bool,
}

impl Scales {
    pub fn size(&self) -> f64 {
        self.value.abs() + self.fall
    }

    /// The smallest change in f that cannot be noise.
    pub fn visible(&self) -> f64 {
        UNSEEN * self.noise
    }

    /// A point is a minimum if f can fall by no more than this.
    pub fn negligible(&self) -> f64 {
        self.visible().max(ACCURACY * self.value.abs().min(self.fall))
    }

    /// The remaining decrease that is allowed if the gradient also meets the tolerance. `gradient`
    /// is ‖g‖∞, and `first_gradient` is ‖g₀‖∞.
    ///
    /// The allowance is ε^(2/3)·(f₀ − f), or 100 times that if ‖g‖∞ < √ε·‖g₀‖∞. It is capped at
    /// 1e-6·|f|, unless f tends to 0. It is never below [`Self::visible`].
    pub fn left_at_tolerance(&self, gradient: f64, first_gradient: f64) -> f64 {
        // Near a singular minimum, f falls far more slowly than its gradient shrinks.
        let factor = if gradient < self.precision.sqrt() * first_gradient { WINDOW } else { 1.0 };
        let share = factor * libm::cbrt(self.precision * self.precision);
        // From a poor start, any f looks like 0 beside its decrease, and only the gradient test
        // tells the two apart. The smaller the first gradient, the less that test says.
        let zero = share * first_gradient.min(1.0).powi(2) * self.fall;
        self.visible().max(match (0.0..=zero).contains(&self.value) {
            true => zero,
            false => (share * self.fall).min(ACCURACY.sqrt() * self.value.abs()),
        })
    }

    /// Whether 0 ≤ f ≤ ε·(f₀ − f), so that f is 0 to within the rounding error of its decrease.
    pub fn has_vanished(&self) -> bool {
        (0.0..=self.precision * self.fall).contains(&self.value)
    }

    /// The second difference f(x + s) − 2f(x) + f(x − s) that the length of a probe s is chosen to
    /// give.
    pub fn rise(&self) -> f64 {
        let [least, most] = SIGNAL;
        let signal = libm::cbrt(self.size() / self.noise).max(least).min(most);
        (self.noise * if self.has_short_probes { least } else { signal }).max(self.least_rise)
    }
}
