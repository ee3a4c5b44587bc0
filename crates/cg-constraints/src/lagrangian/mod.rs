//! The method of multipliers: runs of cg-solver on the augmented Lagrangian, with an update after each.
//!
//! Row j has the weight ρ/|Aⱼ|², with |Aⱼ| as in [`Rows::norms`]. So ρ is the curvature that the penalty
//! adds across each row, in variables of size 1.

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
/// When ρ grows by the first factor, the next run's tolerance grows by the second.
const PENALTY_GROWTH: f64 = 10.0;
const RELAXATION: f64 = 3.0;
/// A run ends once its gradient has shrunk by this factor, and is at most this part of the change
/// that the update of the multipliers will make in it.
const RUN_REDUCTION: f64 = 0.2;
const RUN_SHARE: f64 = 0.2;
/// It need never be less than this part of that change, as the first ρ would make it.
const LEAST_SHARE: f64 = 0.005;
/// A run that is interrupted has stalled if it has moved x by no more than this part.
const STALL: f64 = 1e-9;
/// ρ grows unless a run reduces the violation by this factor.
const EXPECTED_RATE: f64 = 0.3;
/// After this many runs in a row that reduce it by less than a tenth, f is left out to see whether it
/// can be reduced at all.
const IDLE_RUNS: usize = 3;
/// A run has diverged if it leaves the constraints by this many times the variables' size.
const DIVERGENCE: f64 = 3.0;
/// A run is first interrupted after this many steps. If it is then off the rows by less than this part
/// of the way that it has come, they are stiffer than they need be, and ρ shrinks.
const FIRST_PATIENCE: usize = 50;
const STIFFNESS: f64 = 1e-3;
/// If instead it has left them by this part of a row's terms, and is further off than before, ρ grows.
const FAR: f64 = 1e-2;
/// Within this part of their terms, the errors of forward differences begin to matter.
const NEAR: f64 = 1e-5;
/// A run with a [`Metric`] is interrupted after this many steps, to make that afresh.
const METRIC_STEPS: usize = 20;
const MOST_RUNS: usize = 200;
/// The most runs that may end at a feasible point with no minimum shown.
const MOST_FAILURES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Solution,
    /// Hand back a point that is much nearer to being feasible and stationary.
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
    /// The rows' sizes at the current point.
    rows: Rows,
    /// The scaled gradient that the last run had to reach, and the scaled violation that it left.
    tolerance: f64,
    violation: f64,
    first_violation: f64,
    /// The steps after which a run is interrupted to see whether the weights still suit it.
    patience: usize,
    /// Whether ρ has had to grow. From then on it never shrinks.
    has_grown: bool,
    /// Whether the rows are met, so that the next run is to find a minimum and check it.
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
            // The multipliers of a run that was cut short are worse than those that it began with.
            solve.learnt.multipliers = penalty.multipliers;
            return Err(status);
        }
        self.resize_rows()?;
        self.review(&v, &ending)
    }

    /// A norm shrinks tenfold at most, so that a point where a row is flat cannot make its weight huge.
    /// Nor does it grow with the row's violation, which would weaken the penalty where it is needed.
    fn resize_rows(&mut self) -> Result<(), Status> {
        let old = std::mem::replace(&mut self.rows, self.solve.rows()?);
        for (j, norm) in self.rows.norms.iter_mut().enumerate() {
            let is_astray = self.rows.violations[j] > old.violations[j].max(1e-3 * old.terms[j]);
            let most = if is_astray { old.norms[j] } else { f64::INFINITY };
            *norm = norm.max(0.1 * old.norms[j]).min(most);
        }
        Ok(())
    }

    /// Makes runs with the present multipliers until one ends by itself, stalls, diverges or halts the
    /// solve. Between them, the weights and the preconditioner follow the point.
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

    /// One run of at most `patience` steps. Also returns the scaled gradient that it had to reach.
    /// The `ceiling` on that is set by the first run with these multipliers.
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

    /// Decides what follows from a run that has left the shifts `v`.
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
            // A stiffer problem is harder to solve, and the violation is what lags.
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
