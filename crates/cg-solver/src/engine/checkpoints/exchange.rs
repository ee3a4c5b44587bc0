//! The engine's side of a checkpoint: exporting this run's state, and importing another's.

use super::adoption::adopt;
use super::learnt::Learnt;
use crate::calls::{Calls, Ledger, Refusal};
use crate::checkpoint::source::{Adoption, Element, Source, Summary};
use crate::engine::descent::Descent;
use crate::engine::vectors::{Spare, processes};
use crate::engine::{Engine, agree};
use crate::{Error, Status};
use cg_core::Vector;

impl<V: Vector> Engine<V> {
    pub fn learnt(&self) -> impl Source + '_ {
        let Descent { points, stop, .. } = &self.descent;
        let x = points.processes();
        let summary = Summary {
            n: x.elements().len(),
            variables: self.variables,
            processes: processes::sum(x, 1.0) as usize,
            element: Element::of::<V::Scalar>(),
            value: points.best().value,
            noise: self.descent.monitor.learnt_noise(),
            hard_to_search: self.descent.stepper.struggles(self.supervisor.was_interrupted()),
            counts: self.counts(),
            first_value: Some(self.descent.monitor.record.first_value),
            patience: self.descent.monitor.record.patience().filter(|_| !self.has_finished()),
            first_gradient: stop.first_gradient(),
            ..Summary::default()
        };
        let position = self.supervisor.position(&self.descent);
        let learnt = Learnt::new(&self.descent, position, self.supervisor.hessian(), summary);
        #[cfg(feature = "sparse")]
        let learnt = learnt.with_pattern(self.sparse.useful_pattern());
        learnt
    }

    /// Imports `source`. This may be called any number of times between [`Self::begin`] and the
    /// first step.
    pub fn adopt(
        &mut self,
        source: &impl Source,
        adoption: Adoption,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        if adoption == Adoption::Resume {
            self.continue_counts(&source.summary(), calls);
        }
        let like = self.descent.points.processes();
        let scratch = like.try_zeros_like().and_then(|s| Ok([s, like.try_zeros_like()?]));
        let scratch = agree(like, scratch.map_err(Error::from))?;
        let saved = source.summary();
        if adoption == Adoption::Resume && saved.hard_to_search && self.supervisor.recovers() {
            self.descent.change_search();
        }
        let (next, probation) = adopt(&mut self.descent, source, adoption, scratch, calls);
        self.supervisor.go_on(next, probation);
        #[cfg(feature = "sparse")]
        self.sparse.adopt(source);
        Ok(())
    }

    /// Takes over the counts and the relative tolerance of the run that this one resumes.
    fn continue_counts(&mut self, saved: &Summary, calls: &mut dyn Calls<V>) {
        let Descent { points, stop, .. } = &mut self.descent;
        self.earlier = saved.counts;
        // A run that was saved within its first gradient has no ‖g₀‖ for the relative tolerance.
        if saved.first_gradient.max > 0.0 || saved.counts.iterations > 0 {
            stop.refer_to(saved.first_gradient);
        }
        if let Some(estimator) = calls.estimator() {
            estimator.aim(stop.aim());
        }
        if matches!(self.status, None | Some(Status::Converged)) {
            // A run that had ended is checked again before any step.
            self.status = stop.meets_tolerance(points.best().size).then_some(Status::Converged);
            if self.unaudited {
                self.audit(calls);
            }
        }
    }

    /// Evaluates f at the start again, if the budget allows it. If the objective fails, `calls`
    /// holds the error.
    pub fn value_again(&mut self, calls: &mut dyn Calls<V>) -> Result<Option<f64>, Error> {
        let Descent { points, evaluator, .. } = &mut self.descent;
        let Spare { best_x, g: [g, _], .. } = points.spare_vectors();
        if calls.estimator().is_some() {
            // A resumed run by differences has a ledger, which enforces the budget.
            let is_spent = |ledger: &Ledger<V>| matches!(ledger.refusal, Some(Refusal::Budget(_)));
            return evaluator.value(calls, best_x).or_else(|_| {
                match calls.ledger().as_deref().is_some_and(is_spent) {
                    true => Ok(None),
                    false => Err(Error::OtherProcess),
                }
            });
        } else if evaluator.permit_gradient().is_err() {
            return Ok(None);
        }
        let mut report = evaluator.gradient(calls, best_x, g).report;
        report.reduce(best_x);
        evaluator.receive(report).map(Some).map_err(|_| Error::OtherProcess)
    }
}
