//! A direction, before and after the pass that forms it.

use crate::Update;
use crate::pairs::Projection;
use crate::reading::Size;

/// A direction that has been chosen but not yet formed.
#[derive(Clone, Copy, Debug)]
pub struct Plan {
    /// Its coefficients.
    pub update: Update,
    pub(crate) projection: Projection,
}

impl Plan {
    /// g·d₊
    #[inline]
    pub fn slope(&self) -> f64 {
        self.projection.g
    }

    /// |d₊|, unless cancellation has left it too few digits.
    #[inline]
    pub fn length(&self) -> Option<f64> {
        const LEAST_SURVIVING: f64 = 1e-6;
        let Projection { itself, uncancelled, .. } = self.projection;
        (itself > LEAST_SURVIVING * uncancelled).then(|| itself.sqrt())
    }
}

/// A direction that has been formed.
#[derive(Clone, Copy, Debug)]
pub struct Formed {
    /// g·d
    pub slope: f64,
    /// |d| in the preconditioner's metric.
    pub length: f64,
    /// The norms of d without the preconditioner. The max norm is computed only if the pass did not
    /// also write a trial point.
    pub size: Size,
    /// The step at which the line first meets a bound, or infinity.
    pub first_bend: f64,
}
