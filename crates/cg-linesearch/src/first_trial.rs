//! Rules for the step that a search tries first.

/// A rule for the first step length that a line search tries,
/// [`Request::first_trial`](crate::Request). Any closure `Fn(&Ray) -> f64` implements it.
pub trait FirstTrial: Send + Sync {
    /// Returns a finite, positive step. The rules in this crate return 1 if their formula gives 0
    /// or a non-finite value.
    fn first_trial(&self, ray: &Ray) -> f64;
}

impl<F: Fn(&Ray) -> f64 + Send + Sync> FirstTrial for F {
    fn first_trial(&self, ray: &Ray) -> f64 {
        self(ray)
    }
}

/// What is known of the line x + αd before it is searched.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// φ(0).
    pub value: f64,
    /// φ′(0).
    pub slope: f64,
    /// The Euclidean norm of d.
    pub length: f64,
    /// Whether d is scaled like a Newton step, so that α = 1 is a natural first trial.
    pub scaled: bool,
    /// The max norm of the run's starting point.
    pub x_max: f64,
    /// The max norm of d. It is meaningful only when `previous` is `None`.
    pub d_max: f64,
    /// The previous line and its step, or `None` on the first line.
    pub previous: Option<PreviousStep>,
}

impl Ray {
    /// The first line of a run, from φ(0), φ′(0) and |d|.
    pub fn new(value: f64, slope: f64, length: f64) -> Self {
        Self { value, slope, length, ..Self::default() }
    }

    /// Sets [`scaled`](Self::scaled).
    #[must_use]
    pub fn with_scaled(self, scaled: bool) -> Self {
        Self { scaled, ..self }
    }

    /// Sets [`x_max`](Self::x_max) and [`d_max`](Self::d_max).
    #[must_use]
    pub fn with_max_norms(self, x_max: f64, d_max: f64) -> Self {
        Self { x_max, d_max, ..self }
    }

    /// Sets [`previous`](Self::previous), from a step or an `Option` of one.
    #[must_use]
    pub fn with_previous(self, previous: impl Into<Option<PreviousStep>>) -> Self {
        Self { previous: previous.into(), ..self }
    }
}

/// The last line, and the step that was taken along it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct PreviousStep {
    /// The step taken.
    pub alpha: f64,
    /// That line's φ(0).
    pub value: f64,
    /// That line's φ′(0).
    pub slope: f64,
    /// That line's |d|.
    pub length: f64,
}

impl PreviousStep {
    /// The step `alpha` along a line that had this φ(0), φ′(0) and |d|.
    pub fn new(alpha: f64, value: f64, slope: f64, length: f64) -> Self {
        Self { alpha, value, slope, length }
    }
}

/// Always tries α = 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct UnitStep;

impl FirstTrial for UnitStep {
    fn first_trial(&self, _: &Ray) -> f64 {
        1.0
    }
}

/// Tries the step that moves x as far as the previous step did: α = |α₋|·|d₋|/|d|, where the
/// subscript − marks the previous line. On the first line, α = 1/|d|.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LengthPreserving;

impl FirstTrial for LengthPreserving {
    fn first_trial(&self, ray: &Ray) -> f64 {
        let distance = ray.previous.map_or(1.0, |last| last.alpha * last.length);
        usable(distance / ray.length)
    }
}

/// Tries the step with the same first-order decrease as the previous step: α = |α₋|·φ′₋(0)/φ′(0),
/// where the subscript − marks the previous line. On the first line, α = 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SlopePreserving;

impl FirstTrial for SlopePreserving {
    fn first_trial(&self, ray: &Ray) -> f64 {
        ray.previous.map_or(1.0, |last| usable(last.alpha * last.slope / ray.slope))
    }
}

/// A rule that does not depend on the scale of f or x. The default method uses it after its first
/// step.
///
/// On the first line, α = 0.01·‖x‖∞/‖d‖∞. If x = 0, it is |2·φ(0)/φ′(0)|, which is the minimiser of
/// a quadratic whose minimum is 0. On later lines, α = 1 if the direction is [scaled](Ray::scaled).
/// Otherwise it is the step of [`SlopePreserving`], limited to ten times that of
/// [`LengthPreserving`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AdaptiveTrial;

impl FirstTrial for AdaptiveTrial {
    fn first_trial(&self, ray: &Ray) -> f64 {
        match ray.previous {
            None => [0.01 * ray.x_max / ray.d_max, 2.0 * ray.value / ray.slope]
                .into_iter()
                .find(|alpha| alpha.is_normal())
                .map_or(usable(1.0 / ray.length), f64::abs),
            Some(_) if ray.scaled => 1.0,
            Some(_) => {
                SlopePreserving.first_trial(ray).min(10.0 * LengthPreserving.first_trial(ray))
            }
        }
    }
}

/// The sign is dropped because an acceleration step can make the previous α negative.
fn usable(alpha: f64) -> f64 {
    if alpha.is_normal() { alpha.abs() } else { 1.0 }
}
