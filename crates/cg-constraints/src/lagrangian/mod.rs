//! The method of multipliers. It repeatedly minimises the augmented Lagrangian with cg-solver, and
//! updates the multipliers after each such *run*.
//!
//! Row j has the penalty weight ρ/|Aⱼ|², with |Aⱼ| as in [`Rows::norms`]. So ρ is the curvature
//! that the penalty adds along each row's normal, in the scaled variables xᵢ/sizeᵢ.

mod curvature;
mod feasibility;
mod metric;
mod subproblem;

use crate::Status;
use crate::matrix::length;
use crate::scales::Rows;
use crate::solve::Solve;
use cg_solver::Status as RunStatus;
use feasibility::{is_feasible, restore_feasibility};
use metric::Metric;
use subproblem::{Ending, Penalty, Plan, Residual, Stop, run};

/// The first ρ, as a multiple of the curvature of f.
const FIRST_PENALTY: f64 = 10.0;
/// ρ changes by the factor `PENALTY_GROWTH`. When it grows because the violation fell too slowly,
/// the next run's tolerance is multiplied by `RELAXATION`.
const PENALTY_GROWTH: f64 = 10.0;
const RELAXATION: f64 = 3.0;
/// A run ends once its scaled gradient has shrunk by the factor `RUN_REDUCTION`, and is at most
/// `RUN_SHARE`·ρ·violation. The product ρ·violation is the change that the next update of the
/// multipliers will make in the gradient.
const RUN_REDUCTION: f64 = 0.2;
const RUN_SHARE: f64 = 0.2;
/// The reduction that is demanded stops at `LEAST_SHARE`·min(ρ, `FIRST_PENALTY`·κ)·violation.
const LEAST_SHARE: f64 = 0.005;
/// An interrupted run has stalled if it moved the scaled x by at most this fraction of its norm.
const STALL: f64 = 1e-9;
/// ρ grows if a run leaves more than this fraction of the previous violation.
const EXPECTED_RATE: f64 = 0.3;
/// After this many consecutive runs that reduce the violation by less than 10%, the violation is
/// minimised without f, to test whether the problem is feasible.
const IDLE_RUNS: usize = 3;
/// A run has diverged if its distance from some constraint exceeds this multiple of the norm of the
/// scaled x, in which each element counts as at least 1.
const DIVERGENCE: f64 = 3.0;
/// A run is first interrupted after `FIRST_PATIENCE` steps. If its scaled violation is then below
/// `STIFFNESS` times the distance that it has moved, the penalty is larger than necessary, and ρ
/// shrinks.
const FIRST_PATIENCE: usize = 50;
const STIFFNESS: f64 = 1e-3;
/// At an interruption, ρ grows if some row's violation exceeds this fraction of [`Rows::terms`] and
/// the total violation has increased.
const FAR: f64 = 1e-2;
/// Once every violation is within this fraction of [`Rows::terms`], central differences replace
/// forward ones.
const NEAR: f64 = 1e-5;
/// A run with a [`Metric`] is interrupted after this many steps, so that the metric can be rebuilt.
const METRIC_STEPS: usize = 20;
const MOST_RUNS: usize = 200;
/// The solve fails after this many runs that report a wrong gradient, or that should have confirmed
/// a minimum at a feasible point and did not.
const MOST_FAILURES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Solution,
    /// Return once the violation has fallen a hundredfold or the constraints are met, so that SQP
    /// can try again.
    Progress,
}

pub(crate) fn minimize(solve: &mut Solve, goal: Goal) -> Result<(), Status> {
    if !(solve.learnt.penalty > 0.0 && solve.learnt.curvature_of_f > 0.0) {
        solve.learnt.curvature_of_f = curvature::estimate(solve)?;
        solve.learnt.penalty = FIRST_PENALTY * solve.learnt.curvature_of_f;
    }
    let rows = solve.rows()?;
    let mut method = Method {
        first_violation: rows.scaled(&rows.violations),
        rows,
        tolerance: f64::INFINITY,
        violation: f64::INFINITY,
        patience: FIRST_PATIENCE,
        has_grown: false,
        is_last: false,
        idle: 0,
        failures: 0,
        solve,
    };
    let mut first = None;
    for _ in 0..MOST_RUNS {
        method.update()?;
        let violation = method.violation;
        if goal == Goal::Progress
            && violation.is_finite()
            && (method.is_last || violation < 0.01 * *first.get_or_insert(violation))
        {
            return Ok(());
        }
    }
    Err(Status::NoProgress)
}

struct Method<'s, 'a> {
    solve: &'s mut Solve<'a>,
    /// The scales of the rows at the current point.
    rows: Rows,
    /// The last run's tolerance on the scaled gradient, and the scaled violation at its end.
    tolerance: f64,
    violation: f64,
    first_violation: f64,
    /// The number of steps after which a run is interrupted to review the penalty weights.
    patience: usize,
    /// Whether ρ has had to grow. From then on it never shrinks.
    has_grown: bool,
    /// Whether the constraints are met, so that the next run must converge and check its minimum.
    is_last: bool,
    idle: usize,
    failures: usize,
}

impl Method<'_, '_> {
    /// Minimises the augmented Lagrangian as far as is useful, and updates the multipliers and ρ.
    fn update(&mut self) -> Result<(), Status> {
        let origin = self.solve.current.x.clone();
        let (penalty, ending) = self.minimize_for_now()?;
        let solve = &mut *self.solve;
        let is_unbounded = ending.status == RunStatus::Unbounded || solve.has_run_away();
        if (is_unbounded || ending.has_diverged) && ending.halt.is_none() {
            if is_unbounded && is_feasible(solve)? {
                return solve.end_here(Status::Unbounded);
            }
            (solve.learnt.curvature, self.is_last, self.has_grown) = (None, false, true);
            solve.learnt.penalty *= PENALTY_GROWTH;
            self.tolerance = f64::INFINITY;
            solve.move_to(origin)?;
            return self.resize_rows();
        }
        let (v, estimates): (Vec<f64>, _) =
            penalty.shifts(&solve.evaluator, &solve.current.c).unzip();
        solve.learnt.multipliers = estimates;
        if !ending.has_diverged {
            solve.offer_current(ending.gradient_norm);
        }
        if let Some(status) = ending.fatal() {
            // The multiplier estimates from a run that was cut short are worse than those it began
            // with.
            solve.learnt.multipliers = penalty.multipliers;
            return Err(status);
        }
        self.resize_rows()?;
        self.review(&v, &ending)
    }

    /// Recomputes the rows' scales at the current point. A norm may shrink at most tenfold, so that
    /// a point where a row's gradient vanishes cannot make its weight huge. It may not grow while
    /// the row's violation grows, which would weaken the penalty where it is needed.
    fn resize_rows(&mut self) -> Result<(), Status> {
        let old = std::mem::replace(&mut self.rows, self.solve.rows()?);
        for (j, norm) in self.rows.norms.iter_mut().enumerate() {
            let is_astray = self.rows.violations[j] > old.violations[j].max(1e-3 * old.terms[j]);
            let most = if is_astray { old.norms[j] } else { f64::INFINITY };
            *norm = norm.max(0.1 * old.norms[j]).min(most);
        }
        Ok(())
    }

    /// Minimises with the current multipliers until a run converges, stalls, diverges or ends the
    /// solve. After each interruption, the weights and the preconditioner are updated for the new
    /// point.
    fn minimize_for_now(&mut self) -> Result<(Penalty, Ending), Status> {
        let (mut ceiling, mut refreshes) = (None, 0);
        loop {
            let (solve, rows) = (&mut *self.solve, &self.rows);
            let weights =
                rows.norms.iter().map(|norm| solve.learnt.penalty / norm / norm).collect();
            let multipliers = solve.learnt.multipliers.clone();
            let penalty = Penalty { multipliers, weights, includes_objective: true };
            let metric = Metric::at(solve, &penalty)?;
            let patience = match metric {
                _ if self.is_last => usize::MAX,
                Some(_) => METRIC_STEPS + refreshes / 4,
                None => self.patience,
            };
            let origin: Vec<f64> = solve.scaled_x().collect();
            let (mut ending, tolerance) =
                self.run(&penalty, metric.as_ref(), patience, &mut ceiling)?;
            let solve = &mut *self.solve;
            let moved = length(solve.scaled_x().zip(&origin).map(|(new, old)| new - old));
            let was_cut = ending.status == RunStatus::Stopped && ending.halt.is_none();
            if was_cut && moved <= STALL * length(origin) {
                ending.status = RunStatus::NoProgress;
            }
            if !was_cut
                || ending.status == RunStatus::NoProgress
                || ending.has_diverged
                || solve.has_run_away()
            {
                self.tolerance = if tolerance > 0.0 { tolerance } else { self.tolerance };
                return Ok((penalty, ending));
            }
            refreshes += 1;
            if metric.is_none() {
                self.patience = self.patience.saturating_add(self.patience / 2);
            }
            let v: Vec<f64> =
                penalty.shifts(&solve.evaluator, &solve.current.c).map(|(v, _)| v).collect();
            let off = self.rows.scaled(&v);
            let is_far = !self.rows.are_near(&v, FAR);
            let before =
                if self.violation.is_finite() { self.violation } else { self.first_violation };
            if is_far && off > before && metric.is_none() {
                solve.learnt.penalty *= PENALTY_GROWTH;
                self.has_grown = true;
            } else if !is_far && !self.has_grown && off > 0.0 && off < STIFFNESS * moved {
                solve.learnt.penalty /= PENALTY_GROWTH;
                solve.learnt.curvature_of_f /= PENALTY_GROWTH;
            }
            self.resize_rows()?;
        }
    }

    /// Makes one run of at most `patience` steps, and also returns its tolerance on the scaled
    /// gradient. The first run with these multipliers sets `ceiling`, the reduced gradient norm to
    /// aim for.
    fn run(
        &mut self,
        penalty: &Penalty,
        metric: Option<&Metric>,
        patience: usize,
        ceiling: &mut Option<f64>,
    ) -> Result<(Ending, f64), Status> {
        let (solve, rows, before) = (&mut *self.solve, &self.rows, self.tolerance);
        let (rho, own_tolerance) = (solve.learnt.penalty, solve.rules.gradient_tolerance);
        let gentle = rho.min(FIRST_PENALTY * solve.learnt.curvature_of_f);
        let error = solve.evaluator.derivative_error() * solve.force();
        let mut tolerance = before;
        let mut is_done = |v: &[f64], Residual { scaled, plain }| {
            let ceiling = *ceiling.get_or_insert(RUN_REDUCTION * before.min(scaled));
            let (is_met, violation) = (rows.are_met(v.iter().copied()), rows.scaled(v));
            let useful = if is_met { f64::INFINITY } else { RUN_SHARE * rho * violation };
            tolerance = ceiling.max(LEAST_SHARE * gentle * violation).min(useful).max(error);
            own_tolerance.filter(|_| is_met).map_or(scaled <= tolerance, |most| plain <= most)
        };
        let stop =
            if self.is_last { Stop::AtMinimum(&|_| false) } else { Stop::When(&mut is_done) };
        let reach = DIVERGENCE * length(solve.scaled_x().map(|x| x.abs().max(1.0))).max(1.0);
        let leashes: Vec<f64> = rows.norms.iter().map(|norm| reach * norm).collect();
        let ending = run(solve, penalty, Plan { stop, metric, patience, leashes: &leashes })?;
        Ok((ending, tolerance))
    }

    /// Tests for convergence and updates ρ, after a run that ended with the shifted violations `v`
    /// of [`Penalty::shifts`].
    fn review(&mut self, v: &[f64], ending: &Ending) -> Result<(), Status> {
        let (solve, rows) = (&mut *self.solve, &self.rows);
        let (violation, own_tolerance) = (rows.scaled(v), solve.rules.gradient_tolerance);
        let is_stuck = violation > 0.9 * self.violation;
        let is_met =
            rows.are_met(v.iter().copied()) || is_stuck && rows.are_acceptable(v.iter().copied());
        let is_stationary = self.is_last && ending.is_minimum
            || own_tolerance.is_some_and(|most| ending.gradient_norm <= most);
        tracing::debug!(rho = solve.learnt.penalty, violation, is_met, status = ?ending.status, "run");
        if is_met && is_stationary {
            return if solve.sharpen()? { Ok(()) } else { solve.end_here(Status::Converged) };
        }
        if !ending.is_minimum && !solve.sharpen()? {
            let is_wrong = ending.status == RunStatus::InconsistentGradient;
            self.failures += usize::from(is_met && self.is_last || is_wrong);
            if self.failures >= MOST_FAILURES {
                return Err(if is_wrong {
                    Status::InconsistentGradient
                } else {
                    Status::NoProgress
                });
            }
            solve.learnt.curvature = None;
        }
        self.is_last = is_met && (own_tolerance.is_none() || ending.status != RunStatus::Converged);
        if is_met || rows.are_near(v, NEAR) {
            solve.sharpen()?;
        }
        if !is_met && violation > EXPECTED_RATE * self.violation {
            solve.learnt.penalty *= PENALTY_GROWTH;
            // A larger ρ makes the subproblem harder, and it is the violation, not the gradient,
            // that needs to fall.
            self.tolerance *= RELAXATION;
            self.has_grown = true;
        }
        self.idle = if is_stuck && !is_met { self.idle + 1 } else { 0 };
        self.violation = violation;
        if self.idle >= IDLE_RUNS && !is_feasible(solve)? {
            restore_feasibility(solve)?;
            (self.idle, self.violation, self.tolerance) = (0, f64::INFINITY, f64::INFINITY);
            self.resize_rows()?;
        }
        Ok(())
    }
}
