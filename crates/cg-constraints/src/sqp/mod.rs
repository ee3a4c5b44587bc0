//! Sequential quadratic programming, for problems with few variables (Han 1977, Powell 1978).
//!
//! Each step minimises a quadratic model of the Lagrangian, with Hessian approximation B, subject
//! to the linearised constraints. This needs far fewer evaluations than the augmented Lagrangian
//! method, but it can fail, and then hands over to that method.

mod check;
mod hessian;
mod model;
mod quadratic;
mod search;

use crate::Status;
use crate::evaluator::Sample;
use crate::matrix::{add_scaled, are_finite, dot, largest, length};
use crate::scales::Rows;
use crate::solve::Solve;
use hessian::Hessian;
use model::Model;
use quadratic::{Minimum, Program};

/// SQP hands over after `MOST_STEPS` + 10n steps.
const MOST_STEPS: usize = 200;
/// SQP is stuck after this many consecutive steps that change nothing beyond rounding error.
const IDLE_STEPS: usize = 5;
/// When SQP is stuck, it measures the Hessian and tries again, at most this many times before it
/// hands over.
const MOST_STALLS: usize = 4;

struct Sqp<'s, 'a> {
    solve: &'s mut Solve<'a>,
    model: Model,
    hessian: Hessian,
    /// The weight of each row's violation in the merit function.
    prices: Vec<f64>,
    /// The largest |f − f at the start| so far.
    range: f64,
    /// f at the last saddle point that was escaped.
    saddle: f64,
    /// Where B was last measured along the constraints, and in how many directions.
    measured_at: Option<(Vec<f64>, usize)>,
}

pub(crate) fn minimize(solve: &mut Solve) -> Result<(), Status> {
    let Solve { evaluator, current, learnt, .. } = solve;
    let Some(model) = Model::at(evaluator, current, &learnt.sizes)? else { return Ok(()) };
    let hessian = match learnt.hessian.is_empty() {
        true => first_guess(&model, current.value),
        false => Hessian::read(&learnt.hessian, &learnt.sizes),
    };
    let prices = vec![0.0; current.c.len()];
    Sqp { solve, model, hessian, prices, range: 0.0, saddle: f64::INFINITY, measured_at: None }
        .iterate()
}

/// A Hessian whose first step is about as long as the variables' size.
fn first_guess(model: &Model, value: f64) -> Hessian {
    let choices = [largest(model.gradient.iter().copied()), value.abs()];
    Hessian::guess(model.gradient.len(), choices.into_iter().find(|c| c.is_normal()).unwrap_or(1.0))
}

impl Sqp<'_, '_> {
    fn iterate(&mut self) -> Result<(), Status> {
        let n = self.model.gradient.len();
        let (mut idle, mut stalls, mut has_moved, mut has_failed) = (0, 0, false, false);
        for _ in 0..MOST_STEPS + 10 * n {
            let Some(plan) = self.plan() else { break };
            self.solve.learnt.multipliers.copy_from_slice(&plan.multipliers[n..]);
            let gradient_norm = self.record(std::mem::take(&mut has_moved))?;
            let rows = self.solve.rows()?;
            let is_stuck = has_failed || idle >= IDLE_STEPS;
            let is_measured = plan.tangents.is_empty() || self.is_measured(&plan);
            let is_feasible = self.is_feasible(&plan, &rows, is_stuck);
            let is_judged = is_stuck || self.solve.rules.gradient_tolerance.is_none();
            let is_converged =
                is_feasible && is_judged && self.is_stationary(&plan, gradient_norm, is_stuck);
            if is_feasible
                && self.solve.rules.gradient_tolerance.is_some_and(|most| gradient_norm <= most)
            {
                return self.solve.end_here(Status::Converged);
            }
            if is_converged || is_stuck {
                if self.solve.sharpen()? {
                    let Some(model) = self.model_at(None)? else { break };
                    self.model = model;
                } else if !is_measured && (is_converged || stalls < MOST_STALLS) {
                    stalls += usize::from(!is_converged);
                    let value = self.solve.current.value;
                    let has_gained = value < self.saddle - 1e-6 * self.range.max(value.abs());
                    let escape = self.measure(&plan, is_converged && has_gained)?;
                    if let Some((sample, model)) = escape {
                        self.solve.record.allow_step()?;
                        (self.solve.current, self.model, self.measured_at) = (sample, model, None);
                        (self.saddle, has_moved) = (value, true);
                    }
                } else if is_converged {
                    return self.solve.end_here(Status::Converged);
                } else {
                    break;
                }
                (idle, has_failed) = (0, false);
                continue;
            }
            if is_feasible && self.solve.has_run_away() {
                return self.solve.end_here(Status::Unbounded);
            }
            self.solve.record.allow_step()?;
            match self.search(&plan, &rows)? {
                Some(step) => {
                    idle = if step.is_idle { idle + 1 } else { 0 };
                    self.accept(step.sample, step.model);
                    has_moved = true;
                }
                None => has_failed = true,
            }
        }
        if has_moved { self.record(true).map(drop) } else { Ok(()) }
    }

    /// The next step, from the quadratic program.
    fn plan(&self) -> Option<Minimum> {
        let program = Program {
            basis: &self.hessian.conjugate_basis()?,
            gradient: &self.model.gradient,
            limits: &self.model.limits,
            bounds: self.model.gradient.len(),
            dependence: if self.solve.evaluator.takes_differences() { 1e-7 } else { 1e-11 },
        };
        program.solve().filter(|plan| are_finite(&plan.step) && are_finite(&plan.multipliers))
    }

    /// Enters the current point in the record, and returns the size of the Lagrangian's gradient.
    fn record(&mut self, is_step: bool) -> Result<f64, Status> {
        let solve = &mut *self.solve;
        let gradient_norm = solve.gradient_norm()?;
        self.range = self.range.max((solve.current.value - solve.rules.first_value).abs());
        self.hessian.write(&mut solve.learnt.hessian, &solve.learnt.sizes);
        solve.offer_current(gradient_norm);
        if is_step {
            let Solve { evaluator, record, current, learnt, .. } = solve;
            record.step(evaluator, current, gradient_norm)?;
            if evaluator.ledger.is_save_due() {
                record.save(evaluator, current, learnt, None);
            }
        }
        Ok(gradient_norm)
    }

    fn model_at(&mut self, sample: Option<&Sample>) -> Result<Option<Model>, Status> {
        let Solve { evaluator, current, learnt, .. } = &mut *self.solve;
        Model::at(evaluator, sample.unwrap_or(current), &learnt.sizes)
    }

    /// Evaluates f and c at the scaled step `factor·step`, projected onto the bounds. A variable
    /// that comes within rounding error of a bound is set to that bound.
    fn sample_at(&mut self, factor: f64, step: &[f64]) -> Result<Sample, Status> {
        let Solve { evaluator, current, learnt, .. } = &mut *self.solve;
        let moved = (0..step.len()).map(|i| {
            let (bounds, change) =
                (evaluator.bounds.interval(i), factor * step[i] * learnt.sizes[i]);
            let x = current.x[i] + change;
            let is_near = |bound: &f64| (x - bound).abs() <= 1e-14 * change.abs();
            [bounds.lower, bounds.upper].into_iter().find(is_near).unwrap_or(bounds.clip(x))
        });
        let mut sample = evaluator.sample(moved.collect())?;
        if are_finite(&sample.x) {
            evaluator.values(&mut sample)?;
        }
        Ok(sample)
    }

    /// Computes the derivatives at a sample, and returns its model if everything is finite.
    fn complete(&mut self, sample: &mut Sample) -> Result<Option<Model>, Status> {
        if !sample.has_finite_values() {
            return Ok(None);
        }
        self.solve.evaluator.derivatives(sample)?;
        self.model_at(Some(sample))
    }

    /// The scaled step from the current point to `x`.
    fn step_to(&self, x: &[f64]) -> Vec<f64> {
        let Solve { current, learnt, .. } = &*self.solve;
        x.iter().zip(&current.x).zip(&learnt.sizes).map(|((to, from), s)| (to - from) / s).collect()
    }

    /// The largest relative change that a scaled step makes in a variable: the maximum of
    /// |Δxᵢ|/max(|xᵢ|, `least`·sizeᵢ).
    fn relative_length(&self, step: &[f64], least: f64) -> f64 {
        let Solve { current, learnt, .. } = &*self.solve;
        largest(
            step.iter()
                .zip(&current.x)
                .zip(&learnt.sizes)
                .map(|((d, x), s)| d / (x / s).abs().max(least)),
        )
    }

    /// The change in the Lagrangian's gradient from the current point to that of `model`.
    fn gradient_change(&self, model: &Model) -> Vec<f64> {
        let multipliers = &self.solve.learnt.multipliers;
        let mut y = model.lagrangian_gradient(multipliers);
        add_scaled(&mut y, -1.0, &self.model.lagrangian_gradient(multipliers));
        y
    }

    fn accept(&mut self, sample: Sample, model: Model) {
        let s = self.step_to(&sample.x);
        // Over a shorter step, the change in the gradient is mostly the error of the derivatives.
        let shortest = if self.solve.evaluator.takes_differences() { 1e-7 } else { 1e-13 };
        if self.relative_length(&s, 0.0) > shortest {
            self.hessian.update(&s, self.gradient_change(&model));
        }
        (self.solve.current, self.model) = (sample, model);
    }

    /// The rounding error of the Lagrangian.
    fn noise(&self, rows: &Rows) -> f64 {
        let Solve { current, learnt, .. } = &*self.solve;
        let terms: f64 = learnt.multipliers.iter().zip(&rows.terms).map(|(l, t)| l.abs() * t).sum();
        let own = length(current.x.iter().zip(&current.gradient).map(|(x, g)| x * g));
        8.0 * f64::EPSILON * (current.value.abs() + own + terms)
    }

    /// Whether every row is satisfied, and the current point lies on every constraint that is
    /// active in the quadratic program.
    fn is_feasible(&self, plan: &Minimum, rows: &Rows, is_stuck: bool) -> bool {
        let n = plan.step.len();
        let mut distances: Vec<f64> =
            self.solve.evaluator.violations(&self.solve.current.c).collect();
        let mut to_bounds = vec![0.0; n];
        for &(index, distance) in &plan.held {
            *index.checked_sub(n).map_or_else(|| &mut to_bounds[index], |j| &mut distances[j]) =
                distance;
        }
        // If the rows' gradients are nearly dependent, the multipliers are large, and a tiny
        // violation can change f a lot.
        let multipliers = &self.solve.learnt.multipliers;
        let worth: f64 =
            distances.iter().zip(multipliers).map(|(d, lambda)| (d * lambda).abs()).sum();
        let is_negligible = worth
            <= 1e-7 * self.solve.current.value.abs().max(1e-3 * self.range) + self.noise(rows);
        let distances = distances.into_iter();
        match is_stuck {
            true => {
                rows.are_acceptable(distances) && self.relative_length(&to_bounds, 1.0) <= 1e-10
            }
            false => {
                rows.are_met(distances)
                    && is_negligible
                    && to_bounds.iter().all(|&distance| distance == 0.0)
            }
        }
    }

    /// Whether the decrease that B predicts along the active constraints, or the step itself, is
    /// negligible.
    fn is_stationary(&self, plan: &Minimum, gradient_norm: f64, is_stuck: bool) -> bool {
        let gradient = self.model.lagrangian_gradient(&self.solve.learnt.multipliers);
        let fall: f64 = plan.tangents.iter().map(|z| 0.5 * dot(z, &gradient).powi(2)).sum();
        let (size, range) = (self.solve.current.value.abs(), self.range);
        let tends_to_zero = size <= 1e-12 * range;
        fall <= 1e-13 * size.min(range)
            || fall <= if is_stuck { 1e-10 } else { f64::EPSILON } * size
            || self.relative_length(&plan.step, 1e-3) <= if is_stuck { 1e-7 } else { 1e-9 }
            || (gradient_norm <= 1e-6 || is_stuck)
                && fall <= 1e-12 * range
                && (fall <= 1e-9 * size || tends_to_zero)
    }
}
