//! One solve: its start, the order of its methods, and its end.

use crate::constraint::Writer;
use crate::evaluator::{Evaluator, Sample};
use crate::journal::{Iterate, Journal};
use crate::keeper::{Keeper, Learnt};
use crate::lagrangian::{self, Goal};
use crate::matrix::{are_finite, largest, length};
use crate::scales::{Rows, variable_sizes};
use crate::{Error, Problem, Solution, Status, sqp};
use cg_core::InvalidParameter;
use cg_core::internal::zeros;
use cg_solver::{Minimizer, Nested, Norm};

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
    pub journal: Journal<'a>,
    pub keeper: Keeper<'a>,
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
    mut start: Vec<f64>,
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
    let m = evaluator.limits.len();
    let (keeper, learnt, mut saved) =
        Keeper::open(&mut settings, &start, m, problem.on_save_failure)?;
    if let Some(saved) = &mut saved {
        start = std::mem::take(&mut saved.x);
    }
    start.iter_mut().enumerate().for_each(|(i, x)| *x = settings.bounds.interval(i).clip(*x));
    let mut current = evaluator.sample(start)?;
    // The caller replaces this placeholder by the function's own error.
    let failed = |_| Error::NonFiniteStart { name: "f".into(), value: f64::NAN };
    evaluator.values(&mut current).map_err(failed)?;
    refuse_non_finite(&[current.value], |_| "f".into())?;
    refuse_non_finite(&current.c, |j| evaluator.name(j))?;
    saved.as_ref().map(|saved| saved.check(&current)).transpose()?;
    let earlier = saved.as_ref().map_or([0; 3], |saved| saved.counts);
    let journal = Journal::new(&current, earlier, settings.max_iterations, problem.observer)?;
    let rules = Rules {
        constraint_tolerance: problem.tolerance,
        gradient_tolerance: settings.gradient_tolerance,
        floors: zeros(m)?,
        first_value: current.value,
        diagonal: problem.diagonal,
        settings,
    };
    let preconditioner = problem.preconditioner;
    let mut solve = Solve { evaluator, journal, keeper, learnt, current, rules, preconditioner };
    match solve.begin(saved.is_some()) {
        Ok(refusal) => refusal.map(|()| solve.finish()),
        Err(status) => Ok(solve.journal.conclude(&solve.evaluator, status)),
    }
}

fn refuse_non_finite(values: &[f64], name: impl Fn(usize) -> String) -> Result<(), Error> {
    match values.iter().position(|value| !value.is_finite()) {
        Some(index) => Err(Error::NonFiniteStart { name: name(index), value: values[index] }),
        None => Ok(()),
    }
}

impl Solve<'_> {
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
        self.journal.prices = rows.norms.iter().map(|norm| force / norm).collect();
        self.rules.floors = rows.floors();
        self.keep_current().map(Ok)
    }

    fn finish(mut self) -> Solution {
        let status = self.iterate().err().unwrap_or(Status::NoProgress);
        let finished = matches!(status, Status::Converged | Status::Infeasible);
        let counts = self.journal.counts(&self.evaluator);
        let checkpoint = self.keeper.save(&self.current, &self.learnt, counts, finished);
        let solution = self.journal.conclude(&self.evaluator, status);
        Solution { checkpoint, save_error: self.keeper.error, ..solution }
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
                self.move_to(self.journal.best_x().to_vec())?;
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
        self.journal.offer(&self.evaluator, Iterate { sample, multipliers, gradient_norm });
    }

    /// Makes the current point the result.
    pub fn keep_current(&mut self) -> Result<(), Status> {
        let gradient_norm = self.gradient_norm()?;
        let (sample, multipliers) = (&self.current, &self.learnt.multipliers[..]);
        self.journal.keep(Iterate { sample, multipliers, gradient_norm });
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
