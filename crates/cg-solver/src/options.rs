//! The settings that are plain data.

use cg_core::{InvalidParameter, Scalar};
use std::time::Duration;

/// The norm of the gradient that the stop test uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Norm {
    /// The largest absolute element.
    #[default]
    Max,
    /// The 2-norm.
    Euclidean,
}

/// An acceleration step, which rescales the step length α using the slopes at its two ends.
///
/// Let φ(α) = f(x + αd) and `b = φ'(α) − φ'(0)`. The quadratic with these two slopes is stationary
/// at ξα, where `ξ = −φ'(0)/b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Acceleration {
    /// Keep the step that the line search found.
    None,
    /// After the line search, if `b > 0`, evaluate the objective at ξα and move there (Andrei
    /// 2009).
    Convex,
    /// Like `Convex`, but whenever `b ≠ 0`. If `b < 0` this steps backwards (Arzuka et al. 2016).
    Signed,
    /// If the first trial shows that φ is nearly quadratic, skip the line search and move to ξα
    /// without evaluating the objective. The value and gradient there are interpolated. The final
    /// result is always an evaluated point. The default method uses this.
    Interpolated,
}

/// When to restart along the steepest descent direction −g, in addition to any restarts that the
/// formula makes itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Restart {
    /// Restart only when the formula does not give a descent direction.
    Never,
    /// Restart when `|g·g0| > 0.2·|g|²`, where g0 is the previous gradient (Powell 1977).
    Powell,
    /// Restart this many steps after the last restart. The number must be at least 1.
    Every(usize),
}

/// The stop rules, and the limit on a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// `None` is the default for the element type.
    pub gradient_tolerance: Option<f64>,
    pub relative_gradient_tolerance: Option<f64>,
    pub gradient_norm: Norm,
    pub value_tolerance: Option<f64>,
    pub max_iterations: usize,
    pub max_evaluations: Option<usize>,
    pub max_time: Option<Duration>,
    pub max_step: Option<f64>,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            gradient_tolerance: None,
            relative_gradient_tolerance: None,
            gradient_norm: Norm::Max,
            value_tolerance: None,
            max_iterations: 100_000,
            max_evaluations: None,
            max_time: None,
            max_step: None,
        }
    }
}

impl Limits {
    /// The absolute tolerance on the gradient. It is 0 if the user has set only a relative one.
    pub fn gradient_tolerance_for<T: Scalar>(&self) -> f64 {
        let default = if T::PRECISION > f64::EPSILON { 1e-3 } else { 1e-6 };
        self.gradient_tolerance.unwrap_or(self.relative_gradient_tolerance.map_or(default, |_| 0.0))
    }

    pub fn validate(&self) -> Result<(), InvalidParameter> {
        let tolerance = |name, value: f64| {
            let legal = value.is_finite() && value >= 0.0;
            InvalidParameter::check(name, value, legal, "finite and at least 0")
        };
        if let Some(value) = self.gradient_tolerance {
            tolerance("gradient_tolerance", value)?;
        }
        if let Some(value) = self.relative_gradient_tolerance {
            tolerance("relative_gradient_tolerance", value)?;
        }
        if let Some(value) = self.value_tolerance {
            tolerance("value_tolerance", value)?;
        }
        if let Some(time) = self.max_time {
            // `Instant::now` panics on this target.
            let has_clock = !cfg!(all(target_family = "wasm", target_os = "unknown"));
            let expected = "left unset on this WebAssembly target, which has no clock; use \
                max_evaluations, or step the run and read the host's clock";
            InvalidParameter::check("max_time", time.as_secs_f64(), has_clock, expected)?;
        }
        if let Some(step) = self.max_step {
            InvalidParameter::check("max_step", step, step > 0.0, "greater than 0")?;
        }
        Ok(())
    }
}

/// The limits that a run can use up.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    pub iterations: usize,
    pub evaluations: Option<usize>,
    pub time: Option<Duration>,
}
