//! An evaluated point of the line.

/// α with φ(α) and φ′(α).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub alpha: f64,
    pub value: f64,
    pub slope: f64,
}

impl Point {
    pub fn is_finite(self) -> bool {
        self.value.is_finite() && self.slope.is_finite()
    }

    /// Whether the value and slope equal those at `other`, as they do when the step between the two
    /// is too short to change x.
    pub fn repeats(self, other: Self) -> bool {
        self.value == other.value && self.slope == other.slope
    }

    /// Whether the value is that of `other` up to rounding, and the slope has hardly changed. Such
    /// a step is too short, though rounding may make it look like a rise.
    pub fn barely_leaves(self, other: Self) -> bool {
        (self.value - other.value).abs() <= 16.0 * f64::EPSILON * other.value.abs()
            && (self.slope - other.slope).abs() <= 1e-3 * other.slope.abs()
    }

    /// The corresponding point of φ(α) − tilt·α, a function that is stationary where φ′ = tilt.
    pub fn tilted(self, tilt: f64) -> Self {
        Self { alpha: self.alpha, value: self.value - tilt * self.alpha, slope: self.slope - tilt }
    }
}
