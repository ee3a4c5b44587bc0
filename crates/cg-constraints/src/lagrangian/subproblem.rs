//! One run of cg-solver on the augmented Lagrangian of Powell, Hestenes and Rockafellar.
//!
//! Given the multipliers λ and a penalty weight ρⱼ for each row, let vⱼ = cⱼ − clip(cⱼ − λⱼ/ρⱼ),
//! where clip projects onto the row's limits. The augmented Lagrangian is f + Σ vⱼ·(ρⱼvⱼ/2 − λⱼ).
//! Its gradient is ∇f − Aᵀλ⁺, with λ⁺ = λ − ρv, so its minimiser is a stationary point of the
//! Lagrangian with the multipliers λ⁺.

use super::metric::{MANY_ROWS, Metric};
use crate::Status;
use crate::evaluator::{Evaluator, Sample};
use crate::matrix::{are_finite, length};
use crate::solve::Solve;
use cg_core::internal::zeros;
use cg_solver::{Objective, Outcome};
use std::cell::{Cell, RefCell};

/// The terms that are added to f.
pub(super) struct Penalty {
    pub multipliers: Vec<f64>,
    pub weights: Vec<f64>,
    /// If this is false, f is left out and the run only reduces the violation.
    pub includes_objective: bool,
}

impl Penalty {
    /// vⱼ and λ⁺ⱼ for each row.
    pub fn shifts<'s>(
        &'s self,
        evaluator: &'s Evaluator,
        c: &'s [f64],
    ) -> impl Iterator<Item = (f64, f64)> + use<'s> {
        let rows = c.iter().zip(&evaluator.limits).zip(self.multipliers.iter().zip(&self.weights));
        rows.map(|((&c, limits), (&lambda, &rho))| match c - lambda / rho {
            shifted if limits.lower < shifted && shifted < limits.upper => (lambda / rho, 0.0),
            shifted => (c - limits.clip(shifted), lambda - rho * (c - limits.clip(shifted))),
        })
    }
}

/// The stop test of a run.
pub(super) enum Stop<'t> {
    /// Stop by cg-solver's own test and check of a minimum, or when the function of v returns true.
    AtMinimum(&'t dyn Fn(&[f64]) -> bool),
    /// Stop when the function of v and of the projected gradient's norms returns true.
    When(&'t mut dyn FnMut(&[f64], Residual) -> bool),
}

#[derive(Clone, Copy)]
pub(super) struct Residual {
    /// The 2-norm of (gᵢ·sizeᵢ).
    pub scaled: f64,
    /// The unscaled norm that the user's tolerance applies to.
    pub plain: f64,
}

pub(super) struct Plan<'p> {
    pub stop: Stop<'p>,
    pub metric: Option<&'p Metric>,
    /// The run is interrupted after `patience` steps, or when the violation of row j exceeds
    /// `leashes[j]`.
    pub patience: usize,
    pub leashes: &'p [f64],
}

/// How a run ended. Its point has become the solve's current one.
pub(super) struct Ending {
    pub status: cg_solver::Status,
    pub is_minimum: bool,
    /// Set if the whole solve must end, with the reason.
    pub halt: Option<Status>,
    pub gradient_norm: f64,
    pub has_diverged: bool,
}

impl Ending {
    /// The status with which the solve must end because of this run, if any.
    pub fn fatal(&self) -> Option<Status> {
        self.halt.or(match self.status {
            cg_solver::Status::BadPreconditioner => Some(Status::BadPreconditioner),
            cg_solver::Status::OutOfMemory => Some(Status::OutOfMemory),
            _ => None,
        })
    }
}

struct Subproblem<'s, 'a> {
    evaluator: &'s mut Evaluator<'a>,
    penalty: &'s Penalty,
    /// The sample with the least value so far, and that value.
    lowest: &'s mut Sample,
    lowest_value: f64,
    /// A constant that is added to the values: see [`size_of_cancelling_terms`].
    offset: f64,
    /// The latest sample, unless that is the lowest.
    other: Sample,
    other_is_complete: bool,
    /// v and λ⁺ at the latest sample.
    shifts: Vec<f64>,
    estimates: Vec<f64>,
}

/// The run's view of a subproblem, which is also read between its steps.
struct Shared<'r, 's, 'a>(&'r RefCell<Subproblem<'s, 'a>>);

impl Objective<Vec<f64>> for Shared<'_, '_, '_> {
    type Error = Status;

    fn evaluate(&mut self, x: &Vec<f64>, gradient: &mut Vec<f64>) -> Result<f64, Status> {
        let subproblem = &mut *self.0.borrow_mut();
        let value = subproblem.evaluate(x, gradient);
        subproblem.evaluator.ledger.is_cut_short |= value.is_err();
        value
    }
}

impl Subproblem<'_, '_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Status> {
        let is_known = self.lowest_value == f64::INFINITY && self.lowest.x == x;
        if !is_known {
            self.other_is_complete = false;
            self.other.x.copy_from_slice(x);
            if !self.evaluator.evaluate(&mut self.other)? {
                gradient.fill(f64::NAN);
                return Ok(if self.other.value == f64::NEG_INFINITY {
                    self.other.value
                } else {
                    f64::NAN
                });
            }
        }
        let (sample, penalty) = (if is_known { &*self.lowest } else { &self.other }, self.penalty);
        let mut terms = 0.0;
        for (j, (v, estimate)) in penalty.shifts(self.evaluator, &sample.c).enumerate() {
            terms -= 0.5 * v * (penalty.multipliers[j] + estimate);
            (self.shifts[j], self.estimates[j]) = (v, estimate);
        }
        let value = if penalty.includes_objective {
            gradient.copy_from_slice(&sample.gradient);
            sample.value + terms + self.offset
        } else {
            gradient.fill(0.0);
            terms
        };
        self.evaluator.subtract_transposed(sample, &self.estimates, gradient)?;
        self.other_is_complete = !is_known;
        if value <= self.lowest_value && are_finite(gradient) {
            self.lowest_value = value;
            if !is_known {
                std::mem::swap(self.lowest, &mut self.other);
            }
        }
        Ok(value)
    }
}

/// Σ|xᵢ·∂f/∂xᵢ| if |f| is far smaller, and otherwise 0.
///
/// The rounding error of f is at least ε times that sum. A run estimates its error from the Lagrangian's
/// value and gradient, and at a constrained minimum both may be 0. With the sum added to its values, it expects
/// errors of the right size.
fn size_of_cancelling_terms(sample: &Sample) -> f64 {
    const CANCELLATION: f64 = 1e6;
    let terms = sample.x.iter().zip(&sample.gradient).map(|(x, g)| (x * g).abs());
    Some(terms.sum::<f64>())
        .filter(|sum| sum.is_finite() && *sum > CANCELLATION * sample.value.abs())
        .unwrap_or(0.0)
}

/// Minimises from the solve's current point.
pub(super) fn run(solve: &mut Solve, penalty: &Penalty, plan: Plan) -> Result<Ending, Status> {
    let Plan { mut stop, metric, patience, leashes } = plan;
    let has_diverged = |evaluator: &Evaluator, c: &[f64]| {
        evaluator.violations(c).zip(leashes).any(|(violation, &leash)| violation > leash)
    };
    let Solve { evaluator, record, learnt, current, rules, preconditioner } = solve;
    let (n, m) = (current.x.len(), current.c.len());
    let mut start = zeros(n)?;
    start.copy_from_slice(&current.x);
    let is_checked = matches!(stop, Stop::AtMinimum(_));
    let subproblem = RefCell::new(Subproblem {
        offset: if is_checked { size_of_cancelling_terms(current) } else { 0.0 },
        other: evaluator.sample(zeros(n)?)?,
        other_is_complete: false,
        evaluator,
        penalty,
        lowest: current,
        lowest_value: f64::INFINITY,
        shifts: zeros(m)?,
        estimates: zeros(m)?,
    });
    let mut minimizer = rules.settings.inner.clone();
    if let Some(curvature) = learnt.curvature.take().filter(|_| penalty.includes_objective) {
        minimizer = minimizer.warm_start(&curvature);
    }
    let mut run = minimizer.start_objective(start, Shared(&subproblem));
    if let Some(diagonal) = &rules.diagonal {
        run = run
            .and_then(|run| run.precondition_diagonal(diagonal).map_err(cg_solver::Error::widen));
    }
    let run = run.map_err(|error| match error {
        cg_solver::Error::Objective(status) => status,
        cg_solver::Error::OutOfMemory(_) => Status::OutOfMemory,
        _ => Status::NoProgress,
    })?;
    drop(minimizer);
    let halt = Cell::new(None);
    // This is a macro because runs with and without a preconditioner have different types.
    macro_rules! drive {
        ($run:expr) => {{
            let mut run = $run;
            while halt.get().is_none() {
                let allowed = record.allow_step();
                let iteration = match &mut stop {
                    _ if allowed.is_err() => None,
                    Stop::AtMinimum(_) => run.step(),
                    Stop::When(passes) => run.step_until(|x: &[f64], _, g: &[f64]| {
                        let Subproblem { evaluator, shifts, .. } = &*subproblem.borrow();
                        let scaled = length(evaluator.projected(x, g).zip(&learnt.sizes).map(|(g, s)| g * s));
                        let plain = rules.gradient_tolerance.map(|_| rules.norm(evaluator.projected(x, g)));
                        passes(shifts, Residual { scaled, plain: plain.unwrap_or(f64::NAN) })
                    }),
                };
                halt.update(|halt| halt.or(allowed.err()));
                let Some(iteration) = iteration else { break };
                let Subproblem { evaluator, lowest, shifts, .. } = &mut *subproblem.borrow_mut();
                halt.update(|halt| halt.or(record.step(evaluator, lowest, iteration.gradient_norm).err()));
                if evaluator.ledger.is_save_due() {
                    learnt.curvature = run.checkpoint().ok().filter(|_| penalty.includes_objective);
                    record.save(evaluator, lowest, learnt, None);
                }
                if iteration.number >= patience || has_diverged(evaluator, &lowest.c) || matches!(stop, Stop::AtMinimum(is_done) if is_done(shifts)) {
                    break;
                }
            }
            learnt.curvature = penalty.includes_objective.then(|| run.checkpoint().ok()).flatten();
            run.stop()
        }};
    }
    let out: Outcome<Vec<f64>, Status> = match (preconditioner, metric) {
        (None, None) => drive!(run),
        (own, _) => drive!(run.precondition(|g: &[f64], out: &mut [f64]| {
            metric.inspect(|metric| metric.apply(g, out));
            if let Some(Err(status)) = own.as_mut().map(|apply| apply(g, out)) {
                halt.set(Some(status));
                out.fill(f64::NAN);
            }
        })),
    };
    let Subproblem { mut other, other_is_complete, estimates, .. } = subproblem.into_inner();
    let mut ending = Ending {
        status: match out.status {
            // Rounding errors can make our own preconditioner indefinite, which must not be
            // reported as the user's fault.
            cg_solver::Status::BadPreconditioner if metric.is_some() => {
                cg_solver::Status::NoProgress
            }
            status => status,
        },
        is_minimum: out.is_minimum(),
        halt: halt.get().or(out.error),
        gradient_norm: out.gradient_norm,
        has_diverged: has_diverged(&solve.evaluator, &solve.current.c),
    };
    if other_is_complete && ending.halt.is_none() && penalty.includes_objective && m >= MANY_ROWS {
        ending.halt = super::curvature::update(solve, &other, &estimates).err();
    }
    // Where values differ only by rounding, the run's best point need not be the lowest.
    if other_is_complete && other.x == out.x {
        std::mem::swap(&mut solve.current, &mut other);
    } else if ending.halt.is_none() {
        drop(other);
        ending.halt = solve.move_to(out.x).err();
    }
    Ok(ending)
}
