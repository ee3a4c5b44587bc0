//! Calling the objective, within the budgets. Every call of a run goes through here.

use crate::calls::{Calls, Failed, restore_length};
use crate::options::Limits;
use crate::{Error, Status};
use cg_core::internal::CallReport;
use cg_core::{InvalidParameter, Vector};
use std::time::Instant;

/// A call that has been made on this process.
pub(super) struct Call {
    /// To be summed across processes, and then read by [`Evaluator::receive`].
    pub report: CallReport,
    /// The length of the gradient that the objective left, if that was wrong. f then counts as NaN.
    pub wrong_length: Option<usize>,
}

#[derive(Default)]
pub(super) struct Evaluator {
    evaluations: usize,
    gradients: usize,
    budget: usize,
    calls_per_gradient: usize,
    by_estimator: bool,
    known_value: Option<f64>,
    deadline: Option<Instant>,
    out_of_time: bool,
}

impl Evaluator {
    /// Begins the counts and the clock for a run. Fails if the budget cannot pay for evaluating the
    /// start.
    pub fn start<V>(
        limits: &Limits,
        calls: &mut dyn Calls<V>,
        variables: usize,
        resumes: bool,
    ) -> Result<Self, Error> {
        let calls_per_gradient = calls.calls_per_gradient(variables).max(1);
        let budget = limits.max_evaluations.unwrap_or(usize::MAX);
        let expected = format_args!("at least {calls_per_gradient}, to evaluate the start");
        let legal =
            budget >= calls_per_gradient || (resumes && budget > 0 && calls.estimator().is_some());
        InvalidParameter::check_count("max_evaluations", budget, legal, expected)?;
        Ok(Self {
            budget,
            calls_per_gradient,
            by_estimator: calls.estimator().is_some(),
            deadline: limits.max_time.and_then(|time| Instant::now().checked_add(time)),
            ..Self::default()
        })
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations
    }

    pub fn gradients(&self) -> usize {
        self.gradients
    }

    /// Whether the budgets allow another gradient.
    #[inline]
    pub fn permit_gradient(&self) -> Result<(), Status> {
        self.permit(self.calls_per_gradient)
    }

    /// Whether the budgets allow that many more calls.
    #[inline]
    pub fn permit(&self, calls: usize) -> Result<(), Status> {
        if self.evaluations.saturating_add(calls) > self.budget {
            Err(Status::MaxEvaluations)
        } else if self.out_of_time {
            Err(Status::MaxTime)
        } else {
            Ok(())
        }
    }

    /// The budget, if any, that may have cut the first gradient short. It matters only if that
    /// gradient is not finite.
    pub fn shortage(&self) -> Option<Status> {
        let is_short = self.budget < self.calls_per_gradient
            || (self.by_estimator && self.evaluations == self.budget);
        is_short.then_some(Status::MaxEvaluations).or(self.out_of_time.then_some(Status::MaxTime))
    }

    /// Whether the budgets allow one value of f followed by a gradient.
    pub fn permit_value_and_gradient(&self) -> Result<(), Status> {
        self.permit(self.calls_per_gradient.saturating_add(1))
    }

    /// Supplies f at the point of the next gradient, which saves one call if that gradient is by
    /// differences.
    pub fn offer_value(&mut self, value: f64) {
        self.known_value = Some(value);
    }

    /// f and its gradient, once [`Self::permit_gradient`] has allowed them.
    #[inline(always)]
    pub fn gradient<V: Vector>(&mut self, calls: &mut dyn Calls<V>, x: &V, g: &mut V) -> Call {
        let mut cost = self.calls_per_gradient;
        if self.by_estimator
            && let Some(estimator) = calls.estimator()
        {
            estimator.allow(self.budget - self.evaluations, self.deadline, self.known_value.take());
        }
        let result = calls.evaluate(x, g);
        if self.by_estimator
            && let Some(estimator) = calls.estimator()
        {
            cost = estimator.calls_made();
        }
        self.evaluations = self.evaluations.saturating_add(cost);
        self.gradients += 1;
        let wrong_length = restore_length(x, g);
        let result = result.map(|value| if wrong_length.is_some() { f64::NAN } else { value });
        Call { report: self.report(result), wrong_length }
    }

    /// f alone, once [`Self::permit`] has allowed it; or `None` if the objective has no such path.
    pub fn value<V: Vector>(
        &mut self,
        calls: &mut dyn Calls<V>,
        x: &V,
    ) -> Result<Option<f64>, Status> {
        let Some(result) = calls.value(x) else { return Ok(None) };
        self.evaluations += 1;
        let mut report = self.report(result);
        report.reduce(x);
        self.receive(report).map(Some)
    }

    /// f, from the sum of every process's report.
    #[inline]
    pub fn receive(&mut self, report: CallReport) -> Result<f64, Status> {
        self.out_of_time = report.late > 0.0;
        if report.failed > 0.0 { Err(Status::ObjectiveFailed) } else { Ok(report.value) }
    }

    #[inline]
    fn report(&self, result: Result<f64, Failed>) -> CallReport {
        let late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        let failed = f64::from(result.is_err());
        CallReport { value: result.unwrap_or(0.0), failed, late: f64::from(late) }
    }
}
