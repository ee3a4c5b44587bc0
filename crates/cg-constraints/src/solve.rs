//! One solve: its start, the order of its methods, and its end.

use crate::constraint::Writer;
use crate::evaluator::ledger::{self, has_other_gradient};
use crate::evaluator::{Evaluator, Sample};
use crate::keeper::{Keeper, Learnt, Opening, Outset};
use crate::lagrangian::{self, Goal};
use crate::matrix::{are_finite, largest, length};
use crate::record::{Iterate, Record};
use crate::scales::{Rows, variable_sizes};
use crate::{Error, Problem, Solution, Status, sqp};
use cg_core::internal::zeros;
use cg_core::{InvalidParameter, OutOfMemory};
use cg_solver::{Minimizer, Nested, NestedJournal, Norm};

/// With at most this many variables, the solve uses SQP, whose dense linear algebra is then cheap
/// and which needs far fewer evaluations.
const DENSE_UP_TO: usize = 100;
/// The largest number of attempts by SQP. Each later attempt starts from the point that the
/// augmented Lagrangian method has reached.
const DENSE_ATTEMPTS: usize = 4;
/// f is taken to be unbounded below if a feasible point with a lower f has some |xᵢ| above this
/// multiple of its typical size.
const UNBOUNDED_DISTANCE: f64 = 1e20;

/// The state that SQP and the augmented Lagrangian method share. Each method returns `Err(status)`
/// when the solve is over, even if it has converged, and `Ok` to hand the current point to the
/// other.
pub(crate) struct Solve<'a> {
    pub evaluator: Evaluator<'a>,
    pub record: Record<'a>,
    pub learnt: Learnt,
    /// The latest iterate. Its values and derivatives are finite.
    pub current: Sample,
    pub rules: Rules,
    pub preconditioner: Option<Writer<'a, [f64], Status>>,
}

/// The options, and the reference values taken at the start.
pub(crate) struct Rules {
    pub settings: Nested,
    pub constraint_tolerance: Option<f64>,
    /// The user's tolerance on the Lagrangian's gradient. If set, it replaces the check of a
    /// minimum.
    pub gradient_tolerance: Option<f64>,
    /// The user's estimate of the Hessian's diagonal.
    pub diagonal: Option<Vec<f64>>,
    /// [`Rows::floors`] at the start.
    pub floors: Vec<f64>,
    /// f at the start.
    pub first_value: f64,
}

impl Rules {
    /// The norm of the stop test.
    pub fn norm(&self, gradient: impl Iterator<Item = f64>) -> f64 {
        match self.settings.gradient_norm {
            Norm::Euclidean => length(gradient),
            _ => largest(gradient),
        }
    }
}

pub(crate) fn solve(
    problem: Problem<Status>,
    minimizer: &Minimizer,
    start: Vec<f64>,
) -> Result<Solution, Error> {
    if let Some(tolerance) = problem.tolerance {
        let is_legal = tolerance >= 0.0 && tolerance.is_finite();
        InvalidParameter::check(
            "constraint_tolerance",
            tolerance,
            is_legal,
            "finite and at least 0",
        )?;
    }
    refuse_non_finite(&start, |i| format!("x[{i}]"))?;
    let n = start.len();
    let mut settings = Nested::new(minimizer, n)?;
    problem.diagonal.as_ref().map(|diagonal| Nested::check_diagonal(diagonal, n)).transpose()?;
    let objective = (problem.objective, problem.has_gradient);
    let mut evaluator = Evaluator::new(objective, problem.constraints, n, &settings)?;
    problem.difference_step.map(|step| evaluator.set_difference_step(step)).transpose()?;
    evaluator.sampler = problem.sampler;
    let m = evaluator.limits.len();
    let (keeper, Opening { mut outset, origin, journal: earlier }) =
        Keeper::open(&mut settings, &start, m, problem.on_save_failure)?;
    evaluator.ledger.keeper = keeper;
    let resumed = origin.as_ref().filter(|(_, resumes)| *resumes).map(|(saved, _)| saved.clone());
    let capacity = ledger::capacity(&settings, resumed.is_some(), evaluator.takes_differences());
    let own = capacity.map(|_| NestedJournal::new(&start, origin, outset.iterations()));
    drop(start);
    evaluator.ledger.follow(own, outset.iterations(), capacity);
    // The caller replaces this placeholder by the function's own error.
    let failed = |_| Error::NonFiniteStart { name: "f".into(), value: f64::NAN };
    let mut first = sample_of(&mut outset, &evaluator)?;
    evaluator.values(&mut first).map_err(failed)?;
    refuse_non_finite(&[first.value], |_| "f".into())?;
    refuse_non_finite(&first.c, |j| evaluator.name(j))?;
    let own = evaluator.ledger.set_aside();
    outset.saved.as_ref().map(|saved| saved.check(&first, &mut evaluator)).transpose()?;
    let earlier =
        earlier.filter(|journal| capacity.is_some() && !has_other_gradient(journal, &first));
    if own.is_some() || resumed.is_some() {
        let journal = earlier.as_ref().or(own.as_ref());
        evaluator.ledger.keeper.begin(&first, &outset.learnt, resumed, journal)?;
    }
    let rules = Rules {
        constraint_tolerance: problem.tolerance,
        gradient_tolerance: None,
        floors: Vec::new(),
        first_value: f64::NAN,
        diagonal: problem.diagonal,
        settings,
    };
    let (record, preconditioner) = (Record::new(problem.observer), problem.preconditioner);
    let (learnt, current) = Default::default();
    let mut solve = Solve { evaluator, record, learnt, current, rules, preconditioner };
    let ending = match earlier.and_then(|journal| solve.replay(journal, capacity)) {
        Some(ending) => ending,
        None => {
            solve.evaluator.ledger.follow(own, outset.iterations(), capacity);
            solve.run_from(outset, first, 0)
        }
    };
    Ok(solve.conclude(ending?))
}

/// Takes the outset's point, clipped to the bounds.
fn sample_of(outset: &mut Outset, evaluator: &Evaluator) -> Result<Sample, OutOfMemory> {
    let mut x = std::mem::take(&mut outset.x);
    x.iter_mut().enumerate().for_each(|(i, x)| *x = evaluator.bounds.interval(i).clip(*x));
    evaluator.sample(x)
}

/// How a solve has ended.
struct Ending {
    status: Status,
    /// Whether it had completed its first derivatives.
    has_begun: bool,
}

fn refuse_non_finite(values: &[f64], name: impl Fn(usize) -> String) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NonFiniteStart { name: name(index), value: values[index] }),
        None => Ok(()),
    }
}

impl Solve<'_> {
    /// Replays the solve that wrote `journal`, and goes on from where it stopped. Returns `None` if
    /// this solve does not take all of that one's steps, as happens with other options.
    fn replay(
        &mut self,
        journal: NestedJournal,
        capacity: Option<usize>,
    ) -> Option<Result<Ending, Error>> {
        let (n, m) = self.evaluator.shape();
        let mut outset = Outset::of_journal(&journal, n, m)?;
        let steps = journal.iterations().saturating_sub(outset.iterations());
        let mut first = sample_of(&mut outset, &self.evaluator).ok()?;
        self.evaluator.ledger.follow(Some(journal), outset.iterations(), capacity);
        let status = match self.evaluator.values(&mut first) {
            Ok(()) if first.has_finite_values() => match self.run_from(outset, first, steps) {
                ending if !self.evaluator.ledger.is_behind() => return Some(ending),
                ending => ending.ok().map(|ending| ending.status),
            },
            evaluated => evaluated.err(),
        };
        tracing::debug!("this solve does not follow the journal");
        self.evaluator.ledger.refusal = status.filter(|status| *status == Status::FunctionFailed);
        self.evaluator.reset_differences();
        None
    }

    /// Solves from `outset`, whose values are in `first`. The first `replayed` steps are free.
    fn run_from(
        &mut self,
        outset: Outset,
        first: Sample,
        replayed: usize,
    ) -> Result<Ending, Error> {
        let (rules, [_, evaluations, gradients]) =
            (&mut self.rules, self.evaluator.ledger.keeper.earlier);
        let earlier = [outset.iterations(), evaluations, gradients];
        let max_steps = rules.settings.max_iterations.saturating_add(replayed);
        self.record.begin(&first, &outset.learnt.multipliers, earlier, max_steps)?;
        (rules.gradient_tolerance, rules.first_value) =
            (rules.settings.gradient_tolerance, first.value);
        rules.floors = zeros(first.c.len())?;
        (self.learnt, self.current) = (outset.learnt, first);
        match self.begin(outset.saved.is_some()) {
            Ok(refusal) => refusal?,
            Err(status) => return Ok(Ending { status, has_begun: false }),
        }
        Ok(Ending { status: self.iterate().err().unwrap_or(Status::NoProgress), has_begun: true })
    }

    /// Computes the first derivatives and the scales. The inner error means that the starting point
    /// is invalid.
    fn begin(&mut self, resumes: bool) -> Result<Result<(), Error>, Status> {
        let Self { evaluator, current, .. } = self;
        evaluator.derivatives(current)?;
        let mut refusal =
            refuse_non_finite(&current.gradient, |i| format!("the gradient's g[{i}]"));
        let mut culprit = None;
        evaluator.for_each_entry(current, |j, i, a| {
            culprit = culprit.or((!a.is_finite()).then_some((j, i, a)));
        })?;
        if let (Ok(()), Some((j, i, a))) = (&refusal, culprit) {
            let name = |_| format!("the derivative of {} by x[{i}]", evaluator.name(j));
            refusal = refuse_non_finite(&[a], name);
        }
        if refusal.is_err() {
            return Ok(refusal);
        }
        if !resumes {
            let sizes = variable_sizes(evaluator, current)?;
            // ρ and κ refer to the scaled variables, so convert them from a warm start's sizes to
            // the new ones.
            let change = length(sizes.iter().zip(&self.learnt.sizes).map(|(new, old)| new / old));
            let factor = change * change / sizes.len().max(1) as f64;
            self.learnt.penalty *= factor;
            self.learnt.curvature_of_f *= factor;
            self.learnt.sizes = sizes;
        }
        if let Some(factor) = self.rules.settings.relative_gradient_tolerance {
            let first = self.rules.norm(evaluator.projected(&current.x, &current.gradient));
            let absolute = self.rules.gradient_tolerance.unwrap_or(0.0);
            self.rules.gradient_tolerance = Some(absolute.max(factor * first));
        }
        let (force, rows) = (self.force(), self.rows()?);
        self.record.prices = rows.norms.iter().map(|norm| force / norm).collect();
        self.rules.floors = rows.floors();
        self.keep_current().map(Ok)
    }

    fn conclude(mut self, Ending { status, has_begun }: Ending) -> Solution {
        let evaluator = &mut self.evaluator;
        let checkpoint = match has_begun {
            true => self.record.save(evaluator, &self.current, &self.learnt, Some(status)),
            false if status.is_interruption() => evaluator.ledger.save_within_step(),
            false => None,
        };
        let solution = self.record.conclude(evaluator, status);
        Solution { checkpoint, save_error: evaluator.ledger.keeper.error.take(), ..solution }
    }

    fn iterate(&mut self) -> Result<(), Status> {
        let is_small = self.current.x.len() <= DENSE_UP_TO;
        if !(is_small && self.evaluator.has_readable_jacobian()) {
            return lagrangian::minimize(self, Goal::Solution);
        }
        for attempt in 1..=DENSE_ATTEMPTS {
            sqp::minimize(self)?;
            self.learnt.hessian.clear();
            if attempt == 1 {
                // Failed SQP steps may have led far away, with poor multipliers, so return to the
                // best point.
                self.move_to(self.record.best_x().to_vec())?;
                self.learnt.multipliers.fill(0.0);
            }
            let goal = if attempt < DENSE_ATTEMPTS { Goal::Progress } else { Goal::Solution };
            lagrangian::minimize(self, goal)?;
        }
        Ok(())
    }

    /// Goes back to an earlier iterate.
    pub fn move_to(&mut self, x: Vec<f64>) -> Result<(), Status> {
        if x != self.current.x {
            let mut sample = self.evaluator.sample(x)?;
            if !(self.evaluator.evaluate(&mut sample)? && are_finite(&sample.gradient)) {
                return Err(Status::NoProgress);
            }
            self.current = sample;
        }
        Ok(())
    }

    /// Switches to central differences. Returns whether the derivatives at the current point were
    /// recomputed.
    pub fn sharpen(&mut self) -> Result<bool, Status> {
        if !self.evaluator.sharpen() {
            return Ok(false);
        }
        let mut sample = self.evaluator.sample(self.current.x.clone())?;
        if self.evaluator.evaluate(&mut sample)? && are_finite(&sample.gradient) {
            self.current = sample;
        }
        Ok(true)
    }

    pub fn rows(&mut self) -> Result<Rows, Status> {
        Rows::at(&mut self.evaluator, &self.current, &self.learnt.sizes, &self.rules)
    }

    /// The current point in the scaled variables xᵢ/sizeᵢ.
    pub fn scaled_x(&self) -> impl Iterator<Item = f64> {
        self.current.x.iter().zip(&self.learnt.sizes).map(|(x, s)| x / s)
    }

    /// The 2-norm of (gᵢ·sᵢ): the change in f over a step of the variables' own size.
    pub fn force(&self) -> f64 {
        length(self.current.gradient.iter().zip(&self.learnt.sizes).map(|(g, s)| g * s))
    }

    /// ∇f − Aᵀλ at the current point.
    pub fn lagrangian_gradient(&mut self) -> Result<Vec<f64>, Status> {
        let mut gradient = zeros(self.current.x.len())?;
        gradient.copy_from_slice(&self.current.gradient);
        self.evaluator.subtract_transposed(
            &self.current,
            &self.learnt.multipliers,
            &mut gradient,
        )?;
        Ok(gradient)
    }

    pub fn gradient_norm(&mut self) -> Result<f64, Status> {
        let gradient = self.lagrangian_gradient()?;
        Ok(self.rules.norm(self.evaluator.projected(&self.current.x, &gradient)))
    }

    /// Makes the current point the result, if it is better than the best so far.
    pub fn offer_current(&mut self, gradient_norm: f64) {
        let (sample, multipliers) = (&self.current, &self.learnt.multipliers[..]);
        self.record.offer(&self.evaluator, Iterate { sample, multipliers, gradient_norm });
    }

    /// Makes the current point the result.
    pub fn keep_current(&mut self) -> Result<(), Status> {
        let gradient_norm = self.gradient_norm()?;
        let (sample, multipliers) = (&self.current, &self.learnt.multipliers[..]);
        self.record.keep(Iterate { sample, multipliers, gradient_norm });
        Ok(())
    }

    /// Ends the solve at the current point.
    pub fn end_here(&mut self, status: Status) -> Result<(), Status> {
        self.keep_current().and(Err(status))
    }

    /// Whether some |xᵢ| exceeds `UNBOUNDED_DISTANCE` times its size, with f below its starting
    /// value.
    pub fn has_run_away(&self) -> bool {
        largest(self.scaled_x()) > UNBOUNDED_DISTANCE && self.current.value < self.rules.first_value
    }
}
