//! What a search is asked to do, and why it may refuse.

use cg_core::InvalidParameter;
use thiserror::Error;

use crate::line::Interrupted;

/// The input of one line search: φ and φ′ at α = 0, the first trial step, and the limits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// φ(0), which must be finite.
    pub value: f64,
    /// φ′(0), which must be finite and negative.
    pub slope: f64,
    /// The reference value R in the sufficient decrease condition φ(α) ≤ R + c1·α·φ′(0) + noise. It
    /// must be finite and at least φ(0).
    pub reference: f64,
    /// The first step to try, which must be finite and positive. The first evaluation is at
    /// min(`first_trial`, `max_step`).
    pub first_trial: f64,
    /// The longest step that may be evaluated. It must be positive, and may be infinite.
    pub max_step: f64,
    /// A bound on the absolute error in the values of φ, which must be finite and at least 0. If
    /// two values differ by less than this, a search that has slopes relies on those instead.
    pub noise: f64,
    /// ‖d‖, for use in a condition such as φ(α) ≤ φ(0) − δα²‖d‖². cg-solver passes the 2-norm in
    /// the user's own variables, even with a preconditioner. The searches in this crate do not use
    /// it.
    pub length: f64,
}

impl Request {
    /// A request for a monotone search from φ(0) = `value` and φ′(0) = `slope`. The other fields
    /// are `first_trial = 1`, `max_step = ∞`, `noise = 0` and `length = 1`.
    pub fn new(value: f64, slope: f64) -> Self {
        Self {
            value,
            slope,
            reference: value,
            first_trial: 1.0,
            max_step: f64::INFINITY,
            noise: 0.0,
            length: 1.0,
        }
    }

    /// Sets [`reference`](Self::reference).
    #[must_use]
    pub fn with_reference(self, reference: f64) -> Self {
        Self { reference, ..self }
    }

    /// Sets [`first_trial`](Self::first_trial).
    #[must_use]
    pub fn with_first_trial(self, first_trial: f64) -> Self {
        Self { first_trial, ..self }
    }

    /// Sets [`max_step`](Self::max_step).
    #[must_use]
    pub fn with_max_step(self, max_step: f64) -> Self {
        Self { max_step, ..self }
    }

    /// Sets [`noise`](Self::noise).
    #[must_use]
    pub fn with_noise(self, noise: f64) -> Self {
        Self { noise, ..self }
    }

    /// Sets [`length`](Self::length).
    #[must_use]
    pub fn with_length(self, length: f64) -> Self {
        Self { length, ..self }
    }

    /// Checks that every field except `length` is in its valid range. Every search in this crate
    /// calls this first.
    #[inline(always)]
    pub fn validate(&self) -> Result<(), SearchError> {
        let Self { value, slope, reference, first_trial, max_step, noise, .. } = *self;
        let in_range = slope < 0.0 && reference >= value && first_trial > 0.0 && noise >= 0.0;
        if in_range
            && max_step > 0.0
            && (value + slope + reference + first_trial + noise).is_finite()
        {
            return Ok(());
        }
        let finite = |name, number: f64, legal: bool, expected: std::fmt::Arguments| {
            InvalidParameter::check(name, number, number.is_finite() && legal, expected)
        };
        finite("value", value, true, format_args!("finite"))?;
        finite("slope", slope, slope < 0.0, format_args!("finite and negative (downhill)"))?;
        let not_below = format_args!("finite and at least the starting value, {value:?}");
        finite("reference", reference, reference >= value, not_below)?;
        finite("first_trial", first_trial, first_trial > 0.0, format_args!("finite and positive"))?;
        InvalidParameter::check("max_step", max_step, max_step > 0.0, "positive")?;
        finite("noise", noise, noise >= 0.0, format_args!("finite and at least 0"))?;
        Ok(())
    }
}

/// The reason why a search returned no [`Step`](crate::Step).
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum SearchError {
    /// The line returned [`Interrupted`].
    #[error("the line search was interrupted by its line")]
    Interrupted,
    /// A field of the [`Request`] is out of range. Nothing was evaluated.
    #[error("the line search cannot start: {0}")]
    InvalidRequest(InvalidParameter),
}

impl From<Interrupted> for SearchError {
    fn from(_: Interrupted) -> Self {
        Self::Interrupted
    }
}

impl From<InvalidParameter> for SearchError {
    fn from(error: InvalidParameter) -> Self {
        Self::InvalidRequest(error)
    }
}
