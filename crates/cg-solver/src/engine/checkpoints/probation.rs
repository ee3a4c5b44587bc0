//! Judging a warm start by the steps that it leads to.

use crate::calls::Calls;
use crate::engine::descent::Descent;
use crate::engine::direction::masked_change;
use crate::engine::vectors::{Point, Points, Role};
use cg_core::{Branch, Scalar, Vector};

/// A model is dropped if it misses the minimum of a line by this factor. Good ones miss by 4 at times.
const MISS: f64 = 16.0;
/// So is one whose falls, within the first steps, shrink this much less than they would without it.
const MOST_LAG: f64 = 300.0;
const COMPARED_STEPS: usize = 20;
/// The steps within which a run goes back to its start.
const EARLY: usize = 3;

pub(in crate::engine) enum Review {
    Fitting,
    /// A restart has dropped the model.
    Superseded,
    Misleading,
}

/// A model that fits puts the minimum of each line near the step 1. One that does not is dropped, and
/// a run that has only just begun goes back to its start: it then costs a cold run and a few calls.
pub(in crate::engine) struct Probation<V> {
    /// The start, and its x and g.
    start: (Point, [V; 2]),
    steps: usize,
    /// Twice the fall that the last line offered.
    last_fall: Option<f64>,
    /// The present fall, over that of a run with no model.
    lag: f64,
}

impl<V: Vector> Probation<V> {
    /// For a run that stands at its start. `room` is shaped like x.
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
        // BFGS soon mends a model that is too flat, but not one too stiff.
        if self.steps == 1 && minimum > 1.0 {
            descent.direction.change_model().basis.stretch_steps(minimum);
        }
        Review::Fitting
    }

    /// Forgets the model, and goes back to the start if that is near and `max_step` has no say.
    /// Differences know the curvature only where they were last taken, so such a run stays there.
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

/// About the factor by which plain CG's falls would shrink in a step: (1 − cos θ)/(1 + cos θ), where θ
/// is the angle between s and y. It is 0 if the Hessian is a multiple of the identity.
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
