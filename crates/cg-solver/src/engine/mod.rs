//! A run from its set-up to its outcome. The iterations between are in [`supervisor`] and
//! [`descent`].
//!
//! Invariant: every branch depends only on numbers that have been reduced across processes, so all
//! processes take the same one.
//!
//! The usual path of an iteration is marked `#[inline(always)]`. With few variables, copying points
//! between its functions would otherwise take a tenth of the time.

mod accounts;
mod checkpoints;
mod descent;
mod direction;
mod estimated;
mod evaluator;
mod kink;
mod least_squares;
mod policy;
mod progress;
#[cfg(feature = "sparse")]
mod sparse;
mod start;
mod step;
mod supervisor;
mod until;
mod vectors;
mod verdict;

pub(crate) use vectors::processes::agree;

use crate::calls::Calls;
use crate::checkpoint::source::Counts;
use crate::method::{DirectionRule, Settings};
use crate::options::{Budget, Limits};
use crate::outcome::Finding;
use crate::{Error, Iteration, Outcome, Status};
use cg_core::internal::Basis;
use cg_core::{InvalidParameter, OutOfMemory, Scalar, Vector};
use descent::{Arrival, Descent};
use direction::{Model, Needs, SearchDirection};
use evaluator::Evaluator;
use policy::{DefaultPolicy, Policy, Published};
use progress::audit::Audit;
use progress::recovery::Recovery;
use progress::stop::{OwnTest, StopRules};
use supervisor::Supervisor;
use vectors::{Points, processes};
use verdict::{Check, Evidence, MovedBounds};

pub(crate) struct Engine<V: Vector> {
    descent: Descent<V>,
    supervisor: Supervisor<V>,
    /// The limits in force for this run. They may differ from `given_budget`, which is what the
    /// user set.
    limits: Limits,
    given_budget: Budget,
    is_distributed: bool,
    /// The number of variables on all processes.
    variables: usize,
    restarts: usize,
    /// The counts of the run that this one resumes. The engine's components and the budgets count
    /// from 0.
    earlier: Counts,
    /// The evaluations and the gradients since the original start, where they differ from the
    /// engine's own count.
    corrected_counts: [Option<usize>; 2],
    status: Option<Status>,
    finding: Option<Finding>,
    /// Whether the gradient has unwritten elements that the audit has yet to clear.
    unaudited: bool,
    #[cfg(feature = "sparse")]
    sparse: sparse::SparseMetric,
}

impl<V: Vector> Engine<V> {
    /// Allocates the engine, with `start` as its first buffer. It is boxed because moving its
    /// several kilobytes would slow down a small run.
    pub fn new(settings: &Settings, mut start: V) -> Result<Box<Self>, Error> {
        let Settings { limits, recovery, .. } = *settings;
        limits.validate()?;
        let n = start.elements_mut().len();
        let variables = processes::sum(&start, n as f64) as usize;
        let bounds = match &settings.bounds {
            Some(bounds) => Some(agree(&start, bounds.checked_for::<V::Scalar>(n))?),
            None => None,
        };
        let bounds = bounds.filter(|bounds| processes::any(&start, bounds.confines()));
        let parts = settings.recipe.assemble(
            &settings.replacements,
            variables,
            bounds.is_some(),
            V::Scalar::PRECISION,
        )?;
        let pairs = parts.direction.pairs();
        Basis::<V::Scalar>::check_memory(pairs)?;
        if let DirectionRule::Dense = parts.direction {
            let (whole, expected) = (
                !processes::any(&start, n != variables),
                "all on one process for `full_memory`; use `costly_objective`",
            );
            InvalidParameter::check_count("variables", variables, whole, expected)?;
        }
        let needs = Needs {
            pairs,
            costly: parts.costly,
            bounded: bounds.is_some(),
            reads_units: parts.reads_units,
            doubts_scaling: parts.doubts_scaling,
            learns_scaling: settings.learn_scaling.unwrap_or(parts.tuned),
            needs_lengths: !parts.tuned || settings.replacements.first_trial.is_some(),
            variables,
        };
        let confined = bounds.is_some() || limits.max_step.is_some();
        let x_buffers = if confined || parts.keeps_origin(variables) { 3 } else { 2 };
        // A system that overcommits memory would grant each vector even if they do not fit
        // together, so check the total.
        let vectors = Points::<V>::vectors(x_buffers, bounds) + Model::<V>::vectors(needs);
        agree(&start, OutOfMemory::check::<V::Scalar>(vectors, n).map_err(Error::from))?;
        let points = Points::new(start, x_buffers, bounds, limits.max_step)?;
        let direction = SearchDirection::new(n, &parts.direction, needs).map_err(Error::from);
        let direction = agree(points.processes(), direction)?;
        if let DirectionRule::Dense = parts.direction {
            // The matrix may have left no room for the engine's own box, whose allocation cannot
            // fail.
            drop(std::hint::black_box(cg_core::internal::reserved::<Self>(4)?));
        }
        let stop = StopRules::new(
            limits,
            variables,
            limits.gradient_tolerance_for::<V::Scalar>(),
            parts.costly,
        );
        let is_distributed = processes::sum(points.processes(), 1.0) > 1.0;
        let check = Check::new(variables, is_distributed, bounds.is_some());
        let policy = match parts.tuned {
            true => Policy::Default(DefaultPolicy::new(check, variables)),
            false => {
                let is_own = settings.replacements.direction.is_some();
                Policy::Published(Published::new(is_own.then_some(check)))
            }
        };
        Ok(Box::new(Self {
            #[cfg(feature = "sparse")]
            sparse: sparse::SparseMetric::new(settings, &parts, variables, is_distributed)?,
            supervisor: Supervisor::new(policy, Recovery::new(recovery, variables)),
            descent: Descent::new(
                points,
                direction,
                stop,
                parts,
                recovery,
                variables,
                is_distributed,
            ),
            limits,
            given_budget: Budget {
                iterations: limits.max_iterations,
                evaluations: limits.max_evaluations,
                time: limits.max_time,
            },
            is_distributed,
            variables,
            restarts: 0,
            corrected_counts: [None; 2],
            earlier: Counts::default(),
            status: None,
            finding: None,
            unaudited: false,
        }))
    }

    /// Allocates in advance what a small run would otherwise allocate on demand: for a kink, for
    /// the check of a minimum, and for finite differences.
    pub fn reserve(&mut self) -> Result<(), Error> {
        self.descent.kinks.reserve();
        self.supervisor.reserve();
        let is_small = self.variables <= verdict::HessianCheck::MOST_VARIABLES;
        Ok(self.descent.points.keep_origin(is_small && self.descent.own_search)?)
    }

    /// Copies in the start of the next run.
    pub fn load(&mut self, start: &[V::Scalar]) -> Result<(), Error> {
        self.descent.points.load(start)
    }

    /// Before [`Self::begin`], the start as it was given. Afterwards it serves only to communicate
    /// with the other processes.
    pub fn start(&self) -> &V {
        self.descent.points.processes()
    }

    /// Evaluates the start. If the objective fails here, `calls` holds the error to report.
    ///
    /// Returns whether the start has a gradient, since a run by differences can end before its
    /// first is complete. If such a run `resumes`, its budget only has to cover one value of f.
    pub fn begin(&mut self, calls: &mut dyn Calls<V>, resumes: bool) -> Result<bool, Error> {
        let searches_by_values = self.descent.own_search && calls.estimator().is_some();
        let Descent { points, direction, evaluator, stop, .. } = &mut self.descent;
        #[cfg(feature = "sparse")]
        self.sparse.begin(calls.estimator().is_some())?;
        points.keep_origin(searches_by_values)?;
        stop.reset();
        if let Some(estimator) = calls.estimator() {
            let reach = estimated::SAMPLES_SHARE * self.limits.max_step.unwrap_or(f64::INFINITY);
            // Only the named methods fit their differences to the budget. The default makes the
            // same calls as a run with no budget, so that it can be resumed as that run.
            estimator.begin(reach, self.supervisor.is_published());
            estimator.confine(points.shared_bounds());
            estimator.aim(stop.aim());
        }
        *evaluator = Evaluator::start(&self.limits, calls, self.variables, resumes)?;
        let start = start::evaluate(points, direction, evaluator, calls)?;
        self.status = start.cut_short.or(self.descent.begin(start.point, start.scales, calls));
        self.supervisor.begin(&self.descent);
        (self.restarts, self.finding, self.unaudited) = (0, None, start.left_unwritten);
        (self.earlier, self.corrected_counts) = Default::default();
        if let Some(estimator) = calls.estimator() {
            estimator.aim(self.descent.stop.aim());
        }
        if self.unaudited {
            self.clear_spare_gradients();
            self.audit(calls);
        }
        Ok(start.cut_short.is_none())
    }

    /// The covariance at the start, in place of a run. If the objective fails, `calls` holds the
    /// error.
    pub fn covariance(
        &mut self,
        errordef: f64,
        has_gradient: bool,
        calls: &mut dyn Calls<V>,
    ) -> Result<crate::Covariance, Error> {
        self.begin(calls, false)?;
        verdict::covariance(&mut self.descent, errordef, has_gradient, calls)
    }

    pub fn precondition_by_closure(&mut self) {
        self.descent.forget_metric();
        if self.descent.direction.precondition_by_closure(self.descent.points.processes()).is_err()
        {
            self.status.get_or_insert(Status::OutOfMemory);
        }
    }

    pub fn precondition_by_diagonal(&mut self, hessian: &[V::Scalar]) -> Result<(), Error> {
        self.descent.forget_metric();
        let Descent { points, direction, .. } = &mut self.descent;
        direction.change_model().preconditioner.use_diagonal(points.processes(), hessian)
    }

    /// Takes one step, unless the run has ended or now ends without one.
    pub fn iterate(&mut self, calls: &mut dyn Calls<V>) -> Option<Iteration> {
        if let Some(status) = self.status {
            if !self.supervisor.doubts(&self.descent, status) {
                return None;
            }
            self.supervisor.reopen();
        }
        #[cfg(feature = "sparse")]
        let step = self.iterate_with_factor(calls);
        #[cfg(not(feature = "sparse"))]
        let step = self.supervisor.iterate(&mut self.descent, calls);
        let iteration = match step {
            Ok(Arrival { mut iteration, status }) => {
                iteration.number += self.earlier.iterations;
                iteration.evaluations += self.earlier.evaluations;
                iteration.log();
                self.restarts += usize::from(iteration.branch.is_restart());
                self.status = status;
                Some(iteration)
            }
            Err(status) => {
                self.status = Some(status);
                self.supervisor.end(&mut self.descent, status);
                None
            }
        };
        if self.unaudited {
            self.audit(calls);
        }
        iteration.or_else(|| self.iterate(calls))
    }

    /// Before a run with unwritten gradient elements may end, checks that f does not depend on
    /// those variables.
    fn audit(&mut self, calls: &mut dyn Calls<V>) {
        use Status::{Converged, InconsistentGradient, NoProgress};
        if !matches!(self.status, Some(Converged | NoProgress | InconsistentGradient)) {
            return;
        }
        let noise = self.descent.retire_to_best();
        let Descent { points, evaluator, .. } = &mut self.descent;
        match (Audit { points, evaluator, calls, noise }).find_culprit() {
            Ok(None) => self.unaudited = false,
            Ok(Some(index)) => {
                self.status = Some(InconsistentGradient);
                self.finding = Some(Finding::Unwritten { index });
            }
            Err(status) => self.status = Some(status),
        }
        self.clear_spare_gradients();
    }

    /// What the objective never writes must be 0 in every buffer.
    fn clear_spare_gradients(&mut self) {
        let spare = self.descent.points.spare_vectors();
        spare.g.into_iter().for_each(|g| g.elements_mut().fill(Default::default()));
    }

    pub fn current_x(&mut self) -> &V {
        self.descent.current_x()
    }

    /// Whether `flag` is set on any process.
    pub fn any_process(&self, flag: bool) -> bool {
        processes::any(self.descent.points.processes(), flag)
    }

    /// The outcome, without its vectors and the objective's error.
    pub fn conclude(&self, calls: &mut dyn Calls<V>) -> Outcome<()> {
        let Descent { points, evaluator, stop, .. } = &self.descent;
        let (best, vectors) = (points.best(), points.evaluated(points.best()));
        let shortfall = points.shortfall();
        let own_test = stop.own_test();
        // A gradient of exactly 0 ends a run, but it is no success unless the user's own test says
        // so.
        let may_succeed = own_test != OwnTest::Pending && !self.unaudited;
        let evidence = Evidence {
            stop: self.status.filter(|status| !self.supervisor.doubts(&self.descent, *status)),
            finding: self.finding.or(self.supervisor.finding(&self.descent, calls)),
            meets_tolerance: stop.meets_tolerance(best.size) && may_succeed,
            is_accurate: own_test == OwnTest::Passed
                || calls.estimator().is_none_or(|gradient| gradient.resolves(vectors.x))
                || (stop.needs_check() && self.supervisor.resolves_slopes(stop.aim().tolerance)),
            tolerance_decides: !stop.needs_check(),
            is_by_differences: calls.estimator().is_some(),
            is_out_of_calls: evaluator.permit_gradient() == Err(Status::MaxEvaluations)
                || self.status == Some(Status::MaxEvaluations),
            rests_on_bounds: own_test == OwnTest::Absent
                && points.bounds().is_some()
                && best.size.max == 0.0,
            moved_bounds: shortfall.map(|(size, fall)| MovedBounds {
                meets_tolerance: stop.meets_tolerance(size),
                hide_a_fall: self.descent.monitor.can_show(fall, best.value),
            }),
        };
        let (status, finding) = evidence.ending();
        tracing::debug!(?status, "finished");
        let Counts { iterations, evaluations, gradient_evaluations, search_trials, restarts } =
            self.counts();
        Outcome {
            x: (),
            value: best.value,
            gradient: (),
            gradient_norm: stop.norm(shortfall.map_or(best.size, |(size, _)| size)),
            status,
            error: None,
            iterations,
            evaluations,
            gradient_evaluations,
            search_trials,
            restarts,
            recoveries: self.descent.recoveries(),
            has_own_test: own_test != OwnTest::Absent,
            active_bounds: vectors.active_bounds(),
            finding,
            save_error: None,
        }
    }

    pub fn best_vectors(&self) -> (&V, &V) {
        let vectors = self.descent.points.evaluated(self.descent.points.best());
        (vectors.x, vectors.g)
    }

    pub fn into_best(self) -> (V, V) {
        self.descent.points.into_best()
    }
}
