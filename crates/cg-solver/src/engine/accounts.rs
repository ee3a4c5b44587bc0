//! A run's budget and counts, and whether it has come to its own end.

use super::Engine;
use super::descent::Descent;
use crate::Status;
use crate::checkpoint::source::Counts;
use crate::options::Budget;
use cg_core::Vector;

impl<V: Vector> Engine<V> {
    /// The number of variables on all processes.
    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn is_distributed(&self) -> bool {
        self.is_distributed
    }

    pub fn best_value(&self) -> f64 {
        self.descent.points.best().value
    }

    pub fn given_budget(&self) -> Budget {
        self.given_budget
    }

    /// Sets the budget of the next run.
    pub fn set_budget(&mut self, Budget { iterations, evaluations, time }: Budget) {
        (self.limits.max_evaluations, self.limits.max_time) = (evaluations, time);
        self.descent.stop.set_max_iterations(iterations);
    }

    /// Since the original start.
    pub fn counts(&self) -> Counts {
        let Descent { evaluator, stop, .. } = &self.descent;
        let here = Counts {
            iterations: stop.iterations(),
            evaluations: evaluator.evaluations(),
            gradient_evaluations: evaluator.gradients(),
            search_trials: self.descent.stepper.trials(),
            restarts: self.restarts,
        };
        let (own, [evaluations, gradients]) = (self.earlier + here, self.corrected_counts);
        Counts {
            evaluations: evaluations.unwrap_or(own.evaluations),
            gradient_evaluations: gradients.unwrap_or(own.gradient_evaluations),
            ..own
        }
    }

    /// Replaces the counts that the engine reports.
    pub fn correct_counts(&mut self, evaluations: usize, gradients: Option<usize>) {
        self.corrected_counts = [Some(evaluations), gradients];
    }

    /// Ends the run where it stands.
    pub fn interrupt(&mut self, status: Status) {
        self.status = Some(status);
    }

    /// If a call has failed, that was because of this budget.
    pub fn explain_failure(&mut self, budget: Status) {
        if self.status == Some(Status::ObjectiveFailed) {
            self.status = Some(budget);
        }
    }

    /// Whether the run has ended by itself, so that there is nothing left to resume.
    pub fn has_finished(&self) -> bool {
        self.status.is_some_and(|status| {
            status.is_finished() && !self.supervisor.doubts(&self.descent, status)
        })
    }

    /// Whether the run has ended within a step.
    pub fn was_cut_short(&self) -> bool {
        self.supervisor.was_interrupted()
    }
}

impl Status {
    /// Whether a run with this status ended by itself, so that the same call again would add nothing.
    pub(crate) fn is_finished(self) -> bool {
        use Status::{
            MaxEvaluations, MaxIterations, MaxTime, ObjectiveFailed, OutOfMemory, Stopped,
        };
        !matches!(
            self,
            MaxIterations | MaxEvaluations | MaxTime | Stopped | ObjectiveFailed | OutOfMemory
        )
    }
}
