//! Uses the factor as the preconditioner. Under bounds, it also takes Newton steps that find the active
//! bounds.

use super::source::Failure;
use crate::Status;
use crate::calls::{Calls, Failed, Ledger};
use crate::checkpoint::source::convert;
use crate::engine::descent::{Arrival, Descent};
use crate::engine::vectors::{Distance, Point, Variable};
use cg_core::internal::{Batch, Estimator};
use cg_core::{Branch, Scalar, Vector};
use cg_sparse::{BoundedStep, Error, Factor, Matrix};

/// The factor is recomputed when the variables that have reached or left a bound since it was made
/// account for more than this fraction of g·D⁻¹g. D is the magnitude of the Hessian's diagonal.
const WRONGLY_HELD: f64 = 1e-2;
/// The constant c₁ of the sufficient decrease condition for a step within bounds, and the limit on that
/// step's backtracking trials.
const DECREASE: f64 = 1e-4;
const MOST_TRIALS: usize = 6;
/// Such a step s is shortened so that ‖s‖∞ ≤ `REACH`·max(1, ‖x‖∞), over the variables that it moves.
const REACH: f64 = 4.0;

pub(super) struct Newton {
    hessian: Matrix,
    factor: Factor,
    /// For each variable, whether the factor treats it as fixed at a bound. This is empty without
    /// bounds.
    held: Vec<bool>,
    /// Whether a step within bounds has been shortened or rejected. Each such step costs several
    /// factorisations, so no more are tried until there is a new Hessian.
    has_misled: bool,
    vector: Vec<f64>,
}

impl Newton {
    /// Stores a new `hessian` in `slot`, and reuses the symbolic analysis if the pattern is unchanged.
    /// Also returns the relative change from the last Hessian.
    pub fn renew(
        slot: &mut Option<Box<Self>>,
        hessian: Matrix,
        most_bytes: usize,
    ) -> Result<(&mut Self, f64), Error> {
        let (newton, change) = match slot
            .take()
            .filter(|old| old.hessian.pattern() == hessian.pattern())
        {
            Some(mut old) => {
                let change = hessian.change_from(&old.hessian);
                (old.hessian, old.has_misled) = (hessian, false);
                (old, change)
            }
            None => {
                let (factor, n) =
                    (Factor::new(hessian.pattern(), most_bytes)?, hessian.pattern().variables());
                tracing::debug!(cost = ?factor.cost(), is_complete = factor.is_complete(), "analysed the pattern");
                (
                    Box::new(Self {
                        hessian,
                        factor,
                        held: Vec::new(),
                        has_misled: false,
                        vector: vec![0.0; n],
                    }),
                    f64::INFINITY,
                )
            }
        };
        Ok((slot.insert(newton), change))
    }

    pub fn shift(&self) -> f64 {
        self.factor.shift()
    }

    /// The magnitudes of the Hessian's diagonal.
    pub fn scales(&self) -> &[f64] {
        self.factor.scales()
    }

    /// Returns the run to the preconditioner that it had before the factor.
    pub fn leave<V: Vector>(descent: &mut Descent<V>) {
        if descent.direction.preconditioner().is_factor() {
            descent.direction.replace_model().preconditioner.leave_factor();
            descent.forget_metric();
        }
    }

    /// Whether the active bounds have changed enough to need a new factor. See [`WRONGLY_HELD`].
    pub fn holds_other_variables<V: Vector>(&self, descent: &Descent<V>) -> bool {
        if self.held.is_empty() {
            return false;
        }
        let (mut wrong, mut whole) = (0.0, 0.0);
        let point = descent.points.evaluated(&descent.current);
        for ((variable, &held), scale) in point.variables().zip(&self.held).zip(self.scales()) {
            whole += variable.g * variable.g / scale;
            if held != is_held(&variable) {
                wrong += variable.unprojected * variable.unprojected / scale;
            }
        }
        wrong > WRONGLY_HELD * whole
    }

    /// Factors the Hessian, so that the next direction is Newton's. If the Newton step would change the
    /// active bounds, this also steps to the minimum of the quadratic model within the bounds, and
    /// returns that iteration.
    pub fn install<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Option<Arrival>, Failure> {
        let is_bounded = descent.points.bounds().is_some();
        let (mut arrival, mut is_factored) = (None, false);
        if is_bounded && !self.has_misled && matches!(descent.distance_to_best(), Distance::Free) {
            let mut found = self.step_within_bounds(descent)?;
            self.held = std::mem::take(&mut found.held);
            if !found.is_plain {
                arrival = take_step(&found, descent, calls)?;
                self.has_misled = arrival.as_ref().is_none_or(|it| it.iteration.step < 1.0);
            }
            is_factored = found.is_plain || arrival.is_some();
        }
        if !is_factored {
            if is_bounded {
                self.held = descent
                    .points
                    .evaluated(&descent.current)
                    .variables()
                    .map(|it| is_held(&it))
                    .collect();
            }
            self.factor.update(&self.hessian, &self.held)?;
        }
        let model = descent.direction.replace_model();
        let pairs = if model.basis.most_pairs() > 1 { model.basis.memory() } else { 0 };
        let is_used =
            model.preconditioner.use_factor(descent.points.processes(), is_bounded, pairs).is_ok();
        descent.forget_metric();
        descent.initial_step.suggest(is_used.then_some(1.0));
        Ok(arrival)
    }

    fn step_within_bounds<V: Vector>(
        &mut self,
        descent: &Descent<V>,
    ) -> Result<BoundedStep, Error> {
        let best = descent.points.evaluated(descent.points.best());
        let each =
            |element: fn(Variable) -> f64| best.variables().map(element).collect::<Vec<f64>>();
        // The gradient may be infinite in a variable that is on a bound. Such a variable is not moved.
        let g = each(|it| if it.unprojected.is_finite() { it.unprojected } else { 0.0 });
        let lower =
            each(|it| if it.unprojected.is_finite() { it.bounds.lower - it.x } else { 0.0 });
        let upper =
            each(|it| if it.unprojected.is_finite() { it.bounds.upper - it.x } else { 0.0 });
        self.factor.step_within(&self.hessian, &g, [&lower, &upper])
    }
}

fn is_held(&Variable { x, g, bounds, .. }: &Variable) -> bool {
    g == 0.0 && (x == bounds.lower || x == bounds.upper)
}

/// Makes one iteration by backtracking along a step from the best point. The whole step lies within the
/// bounds. Returns `None` if it does not reduce f.
fn take_step<V: Vector>(
    BoundedStep { step, fall, .. }: &BoundedStep,
    descent: &mut Descent<V>,
    calls: &mut dyn Calls<V>,
) -> Result<Option<Arrival>, Status> {
    let origin = *descent.points.best();
    let (mut slope, mut length, mut x_max) = (0.0, 0.0_f64, 1.0_f64);
    for (variable, s) in
        descent.points.evaluated(&origin).variables().zip(step).filter(|(_, s)| **s != 0.0)
    {
        (slope, length, x_max) =
            (slope + variable.unprojected * s, length.max(s.abs()), x_max.max(variable.x.abs()));
    }
    // Rounding x can double the distance that a variable moves.
    let is_too_long = descent.points.max_step().is_some_and(|limit| 2.0 * length > limit);
    if is_too_long || !(slope < 0.0 && *fall > descent.monitor.noise.allowance(origin.value)) {
        return Ok(None);
    }
    descent.leave_line(calls);
    let mut t = (REACH * x_max / length).min(1.0);
    for _ in 0..MOST_TRIALS {
        let place = |i: usize, Variable { x, bounds, .. }| match t * step[i] {
            s if s == bounds.lower - x => bounds.lower,
            s if s == bounds.upper - x => bounds.upper,
            s => x + s,
        };
        let floor = origin.value + DECREASE * t * slope;
        let point = descent.line_function(calls).evaluate_near_best(place, floor)?;
        if descent.points.best().value < origin.value {
            descent.points.settle(&point, false);
            let mut arrival = descent.move_off_line(&Point { alpha: t, ..point });
            descent.leave_line(calls);
            descent.forget_steps(Branch::Restart);
            arrival.iteration.branch = Branch::Restart;
            // A full Newton step that meets the tolerance goes straight to the check of a minimum,
            // which decides the status.
            if descent.stop.needs_check() && descent.stop.meets_tolerance(point.size) && t == 1.0 {
                arrival.status = Some(Status::Converged);
            }
            return Ok(Some(arrival));
        }
        let to_minimum = -0.5 * t * slope / (point.value - origin.value - t * slope);
        t *= if to_minimum.is_nan() { 0.1 } else { to_minimum.clamp(0.1, 0.5) };
    }
    descent.leave_line(calls);
    Ok(None)
}

/// The user's functions, with the factor as their preconditioner.
pub(super) struct Factored<'a, V> {
    pub calls: &'a mut dyn Calls<V>,
    pub newton: &'a mut Newton,
}

impl<V: Vector> Calls<V> for Factored<'_, V> {
    fn precondition(&mut self, gradient: &V, out: &mut V) {
        let Newton { factor, vector, .. } = self.newton;
        convert(gradient.elements(), vector);
        factor.solve(vector);
        out.elements_mut().iter_mut().zip(vector).for_each(|(out, v)| *out = Scalar::from_f64(*v));
    }

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Failed> {
        self.calls.evaluate(x, gradient)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Failed>> {
        self.calls.value(x)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.calls.calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>> {
        self.calls.estimator()
    }

    fn with_batch(&mut self, gather: &mut dyn FnMut(&mut dyn Batch<V>)) {
        self.calls.with_batch(gather);
    }

    fn ledger(&mut self) -> &mut Option<Box<Ledger<V>>> {
        self.calls.ledger()
    }

    fn takes_batches(&self) -> bool {
        self.calls.takes_batches()
    }

    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        self.calls.hessian(x, add);
    }
}
