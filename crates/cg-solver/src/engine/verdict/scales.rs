//! The sizes against which a change in f is judged. All have the units of f, so no test depends on them.

use super::parabola::WINDOW;

/// A fall below this many times the noise cannot be confirmed by a value of f.
pub(super) const UNSEEN: f64 = 10.0;
/// A fall is negligible below this fraction of both |f| and the run's fall so far.
const ACCURACY: f64 = 1e-12;
/// The least and the most times the noise by which a probe makes f bend. The most is about ε^(−1/3),
/// at which a second difference's errors from rounding and from truncation are equal.
const SIGNAL: [f64; 2] = [300.0, 1e5];

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Scales {
    /// f at the point, and how far that is below f at the start.
    pub value: f64,
    pub fall: f64,
    /// The error in a value of f.
    pub noise: f64,
    /// The relative rounding error of x.
    pub precision: f64,
    /// The rise below which a probe would be lost in the rounding of x.
    pub least_rise: f64,
    /// Set if f is far from a parabola over the usual probes.
    pub has_short_probes: bool,
}

impl Scales {
    pub fn size(&self) -> f64 {
        self.value.abs() + self.fall
    }

    /// The least change in f that is surely no noise.
    pub fn visible(&self) -> f64 {
        UNSEEN * self.noise
    }

    /// A point is a minimum if f can fall by no more than this.
    pub fn negligible(&self) -> f64 {
        self.visible().max(ACCURACY * self.value.abs().min(self.fall))
    }

    /// The fall that may be left if the gradient meets the tolerance too, and has shrunk by the factor
    /// `flattening`. It is ε^(2/3) of the fall so far. Unless f is that small too, as where its minimum
    /// is 0, it is also at most a millionth of |f|.
    pub fn left_at_tolerance(&self, flattening: f64) -> f64 {
        // Near a singular minimum, f falls far more slowly than its gradient shrinks.
        let factor = if flattening < self.precision.sqrt() { WINDOW } else { 1.0 };
        let (left, size) =
            (factor * libm::cbrt(self.precision * self.precision) * self.fall, self.value.abs());
        self.visible().max(if (0.0..=left).contains(&self.value) {
            left
        } else {
            left.min(ACCURACY.sqrt() * size)
        })
    }

    /// Whether f is 0, to within the rounding error of its fall so far.
    pub fn has_vanished(&self) -> bool {
        (0.0..=self.precision * self.fall).contains(&self.value)
    }

    /// The second difference f(x + s) − 2f(x) + f(x − s) at which a probe s aims.
    pub fn rise(&self) -> f64 {
        let [least, most] = SIGNAL;
        let signal = libm::cbrt(self.size() / self.noise).max(least).min(most);
        (self.noise * if self.has_short_probes { least } else { signal }).max(self.least_rise)
    }
}
