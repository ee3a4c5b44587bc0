//! Estimates the remaining decrease f − f* from the run's own steps. This decides when to check for
//! a minimum.
//!
//! For each step, the ratio Δf/(g·g) of its decrease to the squared gradient at its start is about
//! 1/(2·curvature). In linear CG, f − f* is the sum of the decreases of all later steps (Hestenes
//! and Stiefel 1952). We assume that g·g stays at its current size for about a tenth of the steps
//! taken so far. The estimate is therefore g·g times the sum of the ratios over the last tenth of
//! the run, with exponentially decaying weights.

use crate::engine::vectors::Point;
use crate::engine::verdict::Scales;

const WINDOW: f64 = 0.1;

#[derive(Clone, Copy, Default)]
pub(in crate::engine) struct Outlook {
    /// f at the start of the run, and the relative rounding error of x.
    pub first_value: f64,
    precision: f64,
    /// ‖g‖∞ at the start of the run.
    pub first_gradient: f64,
    steps: f64,
    /// The estimate of (f − f*)/(g·g), once there has been a step.
    ratio: Option<f64>,
    /// No check is due above this g·g.
    ceiling: Option<f64>,
}

impl Outlook {
    pub fn new(start: &Point, precision: f64) -> Self {
        Self {
            first_value: start.value,
            first_gradient: start.size.max,
            precision,
            ..Self::default()
        }
    }

    /// The outlook after a step that decreased f by `fall`, from a point with this g·g.
    #[inline]
    pub fn after(self, fall: f64, gg: f64) -> Self {
        let window = WINDOW * self.steps;
        let earlier = self.ratio.map_or(0.0, |ratio| ratio * window / (1.0 + window));
        let ratio = Some(earlier + fall.max(0.0) / gg).filter(|ratio| ratio.is_finite());
        Self { steps: self.steps + 1.0, ratio, ..self }
    }

    /// A check at this g·g was too early. The next waits for a gradient that is ten times smaller.
    pub fn wait_for_less_than(&mut self, gg: f64) {
        self.ceiling = Some(WINDOW * WINDOW * gg);
    }

    /// Whether the estimated remaining decrease at `point` is small enough to end the run.
    pub fn is_near(&self, point: &Point) -> bool {
        let limit = self.most_squared(point).filter(|_| point.size.squared.is_normal());
        point.size.max == 0.0 || limit.is_some_and(|limit| point.size.squared <= limit)
    }

    /// The [`Scales`] at a point where f is `value`, assuming that rounding is the only error in f.
    pub fn scales(&self, value: f64) -> Scales {
        let (fall, precision) = ((self.first_value - value).max(0.0), self.precision);
        Scales { value, fall, noise: precision * value.abs(), precision, ..Scales::default() }
    }

    /// The largest g·g for which [`Self::is_near`] holds at this point.
    pub fn most_squared(&self, &Point { value, size, .. }: &Point) -> Option<f64> {
        let scales = self.scales(value);
        self.ratio.map(|ratio| {
            (scales.left_at_tolerance(size.max, self.first_gradient) / ratio)
                .min(self.ceiling.unwrap_or(f64::INFINITY))
        })
    }
}
