//! A point on the current line, as the parts pass it to each other.

use cg_core::internal::{Bend, Size};

/// Names one of the buffers for x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) struct XBuffer(pub Buffer);

/// Names one of the buffers for gradients.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(in crate::engine) struct GBuffer(pub Buffer);

/// A run starts in the first.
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

/// The bytes come first, so that the one byte of an error in a `Result` overlaps no number. A number
/// that is copied in two pieces stalls the load that follows.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(in crate::engine) struct Point {
    /// The point is `x + shift·d`.
    pub x: XBuffer,
    pub g: GBuffer,
    /// Whether `value` and the gradient were interpolated.
    pub estimated: bool,
    pub shift: f64,
    pub alpha: f64,
    pub value: f64,
    pub slope: f64,
    /// Of the gradient, projected under bounds.
    pub size: Size,
    /// Set if a bound bent the step to this point.
    pub bend: Option<Bend>,
}

impl Point {
    #[inline]
    pub fn is_finite(&self) -> bool {
        self.value.is_finite() && self.slope.is_finite()
    }

    /// The same point, as the start of a line.
    #[inline]
    pub fn as_origin(&self) -> Self {
        Self { alpha: 0.0, shift: 0.0, bend: None, ..*self }
    }
}
