//! Preconditions the iterations with a Cholesky factor of the sparse Hessian.
//!
//! Before each step, the [`Schedule`] decides whether to keep the factor, to get a new Hessian, or to
//! go on without one. A [`Source`] supplies the Hessian, and [`Newton`] makes its factor the
//! preconditioner. The steps themselves are the usual ones.

mod course;
mod measured;
mod newton;
mod probes;
mod schedule;
mod source;

use super::Engine;
use super::descent::{Arrival, Descent, Next};
use super::supervisor::Supervisor;
use super::verdict::HessianCheck;
use crate::calls::Calls;
use crate::checkpoint::source as checkpoint;
use crate::method::{DirectionRule, Parts, Settings};
use crate::{Error, Sparsity, Status};
use cg_core::Vector;
use cg_core::internal::zeros;
use cg_sparse::Pattern;
use measured::Measured;
use newton::{Factored, Newton};
use schedule::{Decision, Progress, Schedule};
use source::{Failure, Price, Source};

/// The default limit on the factor's memory, in bytes.
const MOST_BYTES: usize = 1 << 30;

pub(super) struct SparseMetric {
    sparsity: Option<Sparsity>,
    /// The reason why this engine cannot use a Hessian, if there is one.
    obstacle: Option<&'static str>,
    /// Whether a run may search for the pattern although the user has not asked it to.
    may_seek: bool,
    most_bytes: usize,
    /// This is `None` if the current run will never use a Hessian.
    run: Option<Box<State>>,
}

struct State {
    schedule: Schedule,
    source: Source,
    newton: Option<Box<Newton>>,
}

impl SparseMetric {
    pub fn new(
        settings: &Settings,
        parts: &Parts,
        variables: usize,
        is_distributed: bool,
    ) -> Result<Self, Error> {
        let obstacle = if is_distributed {
            Some("a Hessian cannot be factored across processes; give a preconditioner of your own")
        } else if !parts.tuned || matches!(parts.direction, DirectionRule::Dense) {
            Some(
                "a named method, a formula of your own and `full_memory` cannot use a Hessian; \
                 use the default method or `costly_objective`",
            )
        } else {
            None
        };
        let sparsity = settings.replacements.sparsity.clone();
        if let Some(Sparsity::Given(pattern)) = &sparsity
            && pattern.variables() != variables
            && obstacle.is_none()
        {
            let found = pattern.variables();
            return Err(refusal(format_args!(
                "the Hessian's pattern has {found} rows; it must have {variables}, one for each variable"
            )));
        }
        let metric = Self {
            may_seek: parts.costly
                && obstacle.is_none()
                && variables > HessianCheck::MOST_VARIABLES,
            most_bytes: settings.replacements.memory_limit.unwrap_or(MOST_BYTES),
            sparsity,
            obstacle,
            run: None,
        };
        obstacle.filter(|_| metric.is_asked_for()).map_or(Ok(metric), |reason| Err(refusal(reason)))
    }

    fn is_asked_for(&self) -> bool {
        matches!(self.sparsity, Some(Sparsity::Given(_) | Sparsity::Find))
    }

    pub fn begin(&mut self, by_differences: bool) -> Result<(), Error> {
        let is_asked_for = self.is_asked_for();
        if is_asked_for && by_differences {
            return Err(refusal(
                "a Hessian cannot be measured from finite differences; give the gradient, or leave out \
                 `hessian_sparsity`",
            ));
        }
        let seeks = self.sparsity.is_none() && self.may_seek && !by_differences;
        let state = (is_asked_for || seeks).then(|| {
            let pattern = match &self.sparsity {
                Some(Sparsity::Given(pattern)) => Some(pattern),
                _ => None,
            };
            State::new(Source::Measured(Measured::new(pattern, self.most_bytes)), is_asked_for)
        });
        match (self.run.as_deref_mut(), state) {
            // Reuse the box, so that a run in a workspace allocates nothing.
            (Some(kept), Some(state)) => *kept = state,
            (_, state) => self.run = state.map(Box::new),
        }
        Ok(())
    }
}

/// A checkpoint holds only the pattern, since a few calls then measure the Hessian again.
impl SparseMetric {
    /// The pattern's elements below the diagonal. It is empty if the factor was tried and did not help.
    pub fn useful_pattern(&self) -> &[[u32; 2]] {
        match self.run.as_deref() {
            Some(State { source: Source::Measured(measured), schedule, .. })
                if !schedule.has_lost() =>
            {
                measured.elements()
            }
            _ => &[],
        }
    }

    /// Starts with the pattern of a checkpoint, if this run could have searched for one. An invalid
    /// pattern is ignored.
    pub fn adopt(&mut self, saved: &impl checkpoint::Source) {
        let summary = saved.summary();
        if let Some(state) = self.run.as_mut().filter(|_| saved.has(checkpoint::Array::Pattern))
            && !matches!(self.sparsity, Some(Sparsity::Given(_)))
            && state.source.measured().is_some()
            && let Ok(mut indices) = zeros::<f64>(summary.layout(checkpoint::Array::Pattern).0)
        {
            saved.copy(checkpoint::Array::Pattern, 0, &mut indices);
            let elements = indices.as_chunks().0.iter().map(|&[i, j]| (i as usize, j as usize));
            if let Ok(measured) = Pattern::new(summary.n, elements)
                .and_then(|it| Measured::saved(&it, self.most_bytes))
            {
                **state = State::new(Source::Measured(measured), true);
            }
        }
    }
}

fn refusal(reason: impl ToString) -> Error {
    Error::Hessian { reason: reason.to_string() }
}

impl<V: Vector> Engine<V> {
    /// Fails if no run of this engine can use a Hessian.
    pub fn accept_hessian(&self) -> Result<(), Error> {
        self.sparse.obstacle.map_or(Ok(()), |reason| Err(refusal(reason)))
    }

    /// Makes the run use the user's Hessian, which `calls` supplies, from now on.
    pub fn use_hessian(&mut self, calls: &mut dyn Calls<V>) -> Result<(), Error> {
        self.accept_hessian()?;
        // A run that has ended may have no valid point at which to evaluate the Hessian.
        if self.status.is_none_or(|status| self.supervisor.doubts(&self.descent, status)) {
            let source = Source::given(self.descent.current_x(), calls).map_err(refusal)?;
            Newton::leave(&mut self.descent);
            self.sparse.run = Some(Box::new(State::new(source, true)));
        }
        Ok(())
    }

    /// Makes one iteration of the supervisor, with the factor as its preconditioner if the schedule
    /// says so.
    #[inline(always)]
    pub(super) fn iterate_with_factor(
        &mut self,
        calls: &mut dyn Calls<V>,
    ) -> Result<Arrival, Status> {
        let Self { sparse, supervisor, descent, earlier, .. } = self;
        let mut factored;
        let calls: &mut dyn Calls<V> = match &mut sparse.run {
            Some(state) if !descent.direction.preconditioner().is_users() => {
                if supervisor.begins_a_line()
                    && let Some(arrival) = state.prepare(
                        supervisor,
                        descent,
                        earlier.evaluations,
                        sparse.most_bytes,
                        calls,
                    )?
                {
                    return Ok(arrival);
                }
                match &mut state.newton {
                    Some(newton) => {
                        factored = Factored { calls, newton };
                        &mut factored
                    }
                    None => calls,
                }
            }
            _ => calls,
        };
        supervisor.iterate(descent, calls)
    }
}

impl State {
    fn new(source: Source, starts_at_once: bool) -> Self {
        Self { schedule: Schedule::new(starts_at_once), source, newton: None }
    }

    /// Prepares the preconditioner for the next step. Under bounds it may also take that step, and then
    /// returns it.
    fn prepare<V: Vector>(
        &mut self,
        supervisor: &mut Supervisor<V>,
        descent: &mut Descent<V>,
        earlier_calls: usize,
        most_bytes: usize,
        calls: &mut dyn Calls<V>,
    ) -> Result<Option<Arrival>, Status> {
        let is_factored = descent.direction.preconditioner().is_factor();
        let mut now = Progress::of(descent, earlier_calls);
        now.shift = self.newton.as_ref().map_or(0.0, |newton| newton.shift());
        let result = match self.schedule.decide(&now, is_factored, self.source.price()) {
            Decision::GoOn => match self.newton.as_mut().filter(|_| is_factored) {
                Some(newton) if newton.holds_other_variables(descent) => {
                    newton.install(descent, calls)
                }
                _ => Ok(None),
            },
            Decision::Leave => {
                Newton::leave(descent);
                Ok(None)
            }
            Decision::Renew => self.renew(supervisor, descent, &now, most_bytes, calls),
        };
        match result {
            Ok(arrival) => Ok(arrival),
            Err(Failure::Ended(status)) => Err(status),
            Err(Failure::Unusable(cg_sparse::Error::Index { .. })) => {
                Err(Status::BadPreconditioner)
            }
            Err(Failure::Unusable(error)) => {
                tracing::debug!(%error, "continuing without the Hessian");
                Newton::leave(descent);
                self.schedule.fail(&Progress::of(descent, earlier_calls), error);
                Ok(None)
            }
        }
    }

    fn renew<V: Vector>(
        &mut self,
        supervisor: &mut Supervisor<V>,
        descent: &mut Descent<V>,
        now: &Progress,
        most_bytes: usize,
        calls: &mut dyn Calls<V>,
    ) -> Result<Option<Arrival>, Failure> {
        let calls_before = descent.evaluator.evaluations();
        // The price has just changed, so the schedule must decide again before the next step.
        if let Some(measured) = self.source.measured()
            && measured.learn_price(descent, calls)?
            && !self.schedule.is_urgent()
        {
            return Ok(None);
        }
        // Do not start a search or a measurement that the budget would cut short, since its calls would
        // be wasted.
        let Price { to_begin, to_renew } = self.source.price();
        if descent
            .evaluator
            .permit(to_begin.min(to_renew.max(to_begin - to_renew)) as usize + 1)
            .is_err()
        {
            return Ok(None);
        }
        let needs_gradient = self.source.measured().is_some() || descent.points.bounds().is_some();
        if needs_gradient
            && descent.current.estimated
            && !self.schedule.is_near(now, descent.points.best().value)
        {
            descent.current_x();
            supervisor.evaluate_iterate(descent, calls)?;
            if !supervisor.begins_a_line() {
                return Ok(None);
            }
        }
        let scales = self.newton.as_ref().map(|newton| newton.scales());
        let (hessian, calls_to_search) = self.source.take(descent, scales, calls)?;
        let (newton, change) = Newton::renew(&mut self.newton, hessian, most_bytes)?;
        let spent = descent.evaluator.evaluations() - calls_before;
        tracing::debug!(change, spent, "obtained a new Hessian");
        self.source.measured().into_iter().for_each(|measured| measured.note_change(change));
        self.schedule.begin_cycle(now, calls_to_search, change, spent);
        if change == 0.0 && descent.direction.preconditioner().is_factor() {
            return Ok(None);
        }
        supervisor.go_on(Next::NewLine, None);
        newton.install(descent, calls)
    }
}
