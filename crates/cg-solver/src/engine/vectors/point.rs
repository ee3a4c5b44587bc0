//! A point on the current line, as the parts pass it to each other.

use cg_core::internal::{Bend, Size};

/// Names one of the buffers for x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) struct XBuffer(pub Buffer);

/// Names one of the buffers for gradients.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) struct GBuffer(pub Buffer);

/// One of three buffers. A run starts in the first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) enum Buffer {
    #[default]
    First,
    Second,
    Third,
}

impl Buffer {
    pub const ALL: [Self; 3] = [Self::First, Self::Second, Self::Third];
}

#[derive(Clone, Copy, Debug, Default)]
pub(in crate::engine) struct Point {
    pub alpha: f64,
    pub value: f64,
    pub slope: f64,
    /// The norms of the gradient, which is projected if there are bounds.
    pub size: Size,
    /// Set if the step to this point was changed by projection onto the bounds.
    pub bend: Option<Bend>,
    /// The point is `x + shift·d`.
    pub x: XBuffer,
    pub shift: f64,
    pub g: GBuffer,
    /// Whether `value` and the gradient were interpolated.
    pub estimated: bool,
}

impl Point {
    #[inline]
    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.slope.is_finite()
    }

    /// The decrease in f from `origin`, by the trapezoid rule on the slopes. Noise in the values of
    /// f does not affect it.
    #[inline]
    pub fn fall_from(&self, origin: &Self) -> f64 {
        -0.5 * self
            .bend
            .map_or(self.alpha * (origin.slope + self.slope), |bend| bend.at_start + bend.at_end)
    }

    /// The same point, as the start of a line.
    #[inline]
    pub fn as_origin(&self) -> Self {
        Self { alpha: 0.0, shift: 0.0, bend: None, ..*self }
    }
}
