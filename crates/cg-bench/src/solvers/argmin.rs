//! argmin's nonlinear CG and L-BFGS.

use super::{PAIRS, elements};
use crate::job::{Job, Solution, Solve};
use crate::meter::{Meter, OverBudget};
use anyhow::{Context, Result};
use argmin::core::{
    CostFunction, Executor, Gradient, IterState, KV, Problem, Solver, TerminationReason,
    TerminationStatus,
};
use argmin::solver::conjugategradient::NonlinearConjugateGradient;
use argmin::solver::conjugategradient::beta::PolakRibierePlus;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use ndarray::Array1;
use std::cell::{RefCell, RefMut};

type Vector = Array1<f64>;
type State = IterState<Vector, Vector, (), (), (), f64>;

pub const CG_SETTINGS: &str = "argmin 0.11.0 on ndarray, Polak–Ribière+ with Powell's restart, \
    Moré–Thuente search with c2 = 0.1 and no least step; one cached combined call for each point";
pub const L_BFGS_SETTINGS: &str = "argmin 0.11.0 on ndarray, 11 pairs, Moré–Thuente search with no \
    least step, no test on f; one cached combined call for each point";

pub fn cg(job: &Job) -> Result<Solve> {
    let job = job.clone();
    Ok(Box::new(move |start, meter| {
        let solver = NonlinearConjugateGradient::new(search(0.1)?, PolakRibierePlus::new());
        run(solver.restart_orthogonality(0.2), &job, start, meter)
    }))
}

pub fn l_bfgs(job: &Job) -> Result<Solve> {
    let job = job.clone();
    Ok(Box::new(move |start, meter| run(LBFGS::new(search(0.9)?, PAIRS), &job, start, meter)))
}

/// argmin's default minimum step, 1.5e-8, is too long for badly scaled problems.
fn search(c2: f64) -> Result<MoreThuenteLineSearch<Vector, Vector, f64>> {
    MoreThuenteLineSearch::new().with_c(1e-4, c2)?.with_bounds(0.0, f64::INFINITY)
}

fn run<'a>(
    solver: impl Solver<Cached<'a>, State>,
    job: &Job,
    start: Vec<f64>,
    meter: &'a Meter,
) -> Result<Solution> {
    let solver = MaxNormStop { solver, tolerance: job.tolerance };
    let state = Executor::new(Cached::new(meter), solver)
        .configure(|state| state.param(start.into()).max_iters(job.iterations as u64))
        .ctrlc(false)
        .run()?
        .state;
    let x = state.param.or(state.best_param).context("no point was returned")?;
    let iterations = state.iter as usize;
    Ok(Solution { x: x.into_raw_vec_and_offset().0, iterations, seconds: None })
}

/// argmin asks for f and the gradient separately, and for both again after each search.
struct Cached<'a> {
    meter: &'a Meter<'a>,
    last: RefCell<Last>,
}

struct Last {
    x: Vec<f64>,
    f: f64,
    g: Vec<f64>,
    reuses: usize,
}

impl<'a> Cached<'a> {
    /// A solver that asks for one point more often than this is stuck, and must use up its calls.
    const MOST_REUSES: usize = 100;

    fn new(meter: &'a Meter) -> Self {
        let vector = || meter.as_objective(|| vec![f64::NAN; meter.n()]);
        Self { meter, last: Last { x: vector(), f: f64::NAN, g: vector(), reuses: 0 }.into() }
    }

    fn at(&self, x: &Vector) -> Result<RefMut<'_, Last>, OverBudget> {
        let (x, mut last) = (elements(x), self.last.borrow_mut());
        if self.meter.as_objective(|| same(&last.x, x)) {
            last.reuses += 1;
            if last.reuses <= Self::MOST_REUSES {
                return Ok(last);
            }
        } else {
            self.meter.as_objective(|| last.x.copy_from_slice(x));
            last.reuses = 0;
        }
        last.f = self.meter.evaluate(x, &mut last.g)?;
        Ok(last)
    }
}

/// `a == b`, in blocks that the compiler can vectorise.
fn same(a: &[f64], b: &[f64]) -> bool {
    let block = |(a, b): (&[f64], &[f64])| a.iter().zip(b).fold(true, |all, (a, b)| all & (a == b));
    a.chunks(64).zip(b.chunks(64)).all(block)
}

impl CostFunction for Cached<'_> {
    type Param = Vector;
    type Output = f64;

    fn cost(&self, x: &Vector) -> Result<f64> {
        Ok(self.at(x)?.f)
    }
}

impl Gradient for Cached<'_> {
    type Param = Vector;
    type Gradient = Vector;

    fn gradient(&self, x: &Vector) -> Result<Vector> {
        let last = self.at(x)?;
        Ok(self.meter.as_objective(|| last.g.clone().into()))
    }
}

/// Replaces a solver's stop rule: CG has none, and L-BFGS tests the 2-norm and the change in f.
struct MaxNormStop<S> {
    solver: S,
    tolerance: f64,
}

impl<O, S: Solver<O, State>> Solver<O, State> for MaxNormStop<S> {
    fn name(&self) -> &str {
        self.solver.name()
    }

    fn init(&mut self, problem: &mut Problem<O>, state: State) -> Result<(State, Option<KV>)> {
        self.solver.init(problem, state)
    }

    fn next_iter(&mut self, problem: &mut Problem<O>, state: State) -> Result<(State, Option<KV>)> {
        self.solver.next_iter(problem, state)
    }

    fn terminate(&mut self, state: &State) -> TerminationStatus {
        if state
            .grad
            .as_ref()
            .is_some_and(|g| elements(g).iter().all(|g| g.abs() <= self.tolerance))
        {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else {
            TerminationStatus::NotTerminated
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_costs_one_call_until_the_solver_is_stuck_on_it() {
        let task = crate::instance::Instance::rosenbrock().set_up().unwrap();
        let meter = Meter::new(&task, false);
        let cached = Cached::new(&meter);
        let (origin, minimum) = (Vector::zeros(2), Vector::ones(2));
        assert_eq!(cached.cost(&origin).unwrap(), 1.0);
        assert_eq!(cached.gradient(&origin).unwrap().to_vec(), [-2.0, 0.0]);
        assert_eq!(cached.cost(&minimum).unwrap(), 0.0);
        assert_eq!(meter.counts().calls, 2);
        assert!((0..2 * Meter::BUDGET).any(|_| cached.cost(&minimum).is_err()));
    }
}
