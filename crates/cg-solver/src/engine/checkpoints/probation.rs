//! Tests whether the curvature from a warm start fits the new problem, by the steps that it
//! produces.

use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::engine::direction::masked_change;
use crate::engine::vectors::{Point, Points, Role};
use cg_core::{Branch, Scalar, Vector};

/// The model is dropped if a line's minimum is at a step α outside [1/`MISS`, `MISS`). Good models
/// can be off by 4.
const MISS: f64 = 16.0;
/// It is also dropped if, within the first `COMPARED_STEPS` steps, its decrease per step has shrunk
/// `MOST_LAG` times less than [`plain_rate`] predicts for CG without the model.
const MOST_LAG: f64 = 300.0;
const COMPARED_STEPS: usize = 20;
/// If the model is dropped within this many steps, the run returns to its start.
const EARLY: usize = 3;

pub(in crate::engine) enum Review {
    Fitting,
    /// A restart has dropped the model.
    Superseded,
    Misleading,
}

/// The trial period of a warm start. A model that fits puts the minimum of each line near α = 1.
/// One that does not is dropped. If that happens early, the run returns to its start, and so costs
/// only a few calls more than a cold run.
pub(in crate::engine) struct Probation<V> {
    /// The start, and its x and g.
    start: (Point, [V; 2]),
    steps: usize,
    /// Twice the decrease to the minimum of the last line.
    last_fall: Option<f64>,
    /// The ratio of the current decrease per step to its estimate for a run without the model.
    lag: f64,
}

impl<V: Vector> Probation<V> {
    /// Begins the trial period of a run that is at its start. The `room` vectors are shaped like x.
    pub fn new(points: &Points<V>, mut room: [V; 2]) -> Self {
        let start = *points.best();
        room[0].elements_mut().copy_from_slice(points.x(start.x).elements());
        room[1].elements_mut().copy_from_slice(points.g(start.g).elements());
        Self { start: (start, room), steps: 0, last_fall: None, lag: 1.0 }
    }

    /// Judges the model by the step to `point`, which has yet to be counted.
    #[cold]
    pub fn review(&mut self, descent: &mut Descent<V>, point: &Point) -> Review {
        if descent.stepper.line().is_steepest() {
            return Review::Superseded;
        }
        self.steps += 1;
        let origin = &descent.current;
        let secant = point.alpha * origin.slope / (origin.slope - point.slope);
        let minimum =
            if secant > 0.0 && point.bend.is_none() { secant } else { point.alpha.max(1.0) };
        let fall = -origin.slope * minimum;
        if let Some(last_fall) =
            self.last_fall.replace(fall).filter(|_| self.steps <= COMPARED_STEPS)
        {
            self.lag *= fall / last_fall / plain_rate(descent, point);
        }
        if !(MISS.recip()..MISS).contains(&minimum) || self.lag > MOST_LAG {
            return Review::Misleading;
        }
        // BFGS quickly corrects a model that underestimates the curvature, but not one that
        // overestimates it.
        if self.steps == 1 && minimum > 1.0 {
            descent.direction.change_model().basis.stretch_steps(minimum);
        }
        Review::Fitting
    }

    /// Discards the model. The run returns to its start if it has taken at most `EARLY` steps and
    /// has no `max_step`. A run by differences never returns, since its curvatures are valid only
    /// at the latest point.
    pub fn go_cold(self, descent: &mut Descent<V>, calls: &mut dyn Calls<V>) {
        let Descent { points, direction, current, .. } = descent;
        points.write_out(current, direction.basis());
        if self.steps <= EARLY && points.max_step().is_none() && calls.estimator().is_none() {
            let ((start, [x, g]), best) = (self.start, *points.best());
            let point = points.restore(Role::Iterate, &best, direction.basis(), |to_x, to_g| {
                to_x.copy_from_slice(x.elements());
                to_g.copy_from_slice(g.elements());
            });
            *current = Point { value: start.value, size: start.size, ..point };
            descent.forget_steps(Branch::Start);
        }
        descent.direction.change_model().forget_curvature();
        descent.direction.learn_afresh(&descent.current, &descent.points);
        descent.seed(calls);
    }
}

/// Estimates the factor by which plain CG's decrease would shrink in each step, as (1 − cos θ)/(1 +
/// cos θ), where θ is the angle between s and y. The result is at least 0.01.
fn plain_rate<V: Vector>(Descent { points, direction, .. }: &Descent<V>, point: &Point) -> f64 {
    let (d, mut sums) = (direction.model().basis.direction(), [0.0; 3]);
    let y = masked_change(points.g(point.g).elements(), points.g0().elements(), Some(d));
    for (d, y) in d.iter().zip(y).map(|(d, y)| (d.to_f64(), y.to_f64())) {
        sums = [sums[0] + d * d, sums[1] + d * y, sums[2] + y * y];
    }
    points.processes().reduce(&mut sums, &mut []);
    let [dd, dy, yy] = sums;
    let cosine = (dy / dd.sqrt() / yy.sqrt()).max(0.0);
    ((1.0 - cosine) / (1.0 + cosine)).max(0.01)
}
