//! One solve with constraints, from Python.

use crate::arrays::{Elements, read_array, to_array};
use crate::coroutine::{Caller, Halt};
use crate::ending::Ending;
use crate::heap::Headroom;
use crate::job::{Job, Report};
use crate::objective::{Functions, Source};
use crate::request::{Question, Request};
use crate::settings::{Bounds, Settings};
use crate::solve::unsaved;
use cg_constraints::{Batch, Constraint, Error, Iteration, Matrix, Problem};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use std::ops::ControlFlow;

/// The rows, the columns and the values of a sparse matrix.
type Coordinates = (Elements, Elements, Elements);

fn entries((rows, columns, values): Coordinates) -> impl Iterator<Item = (usize, usize, f64)> {
    let places = rows.0.into_iter().zip(columns.0);
    places.zip(values.0).map(|((j, i), value)| (j as usize, i as usize, value))
}

/// The `Block` of `_constraints.py`.
#[derive(FromPyObject)]
pub struct Block {
    name: String,
    rows: usize,
    lower: Elements,
    upper: Elements,
    /// How the Jacobian of a nonlinear constraint comes.
    form: String,
    /// The matrix of a linear one.
    dense: Option<Elements>,
    sparse: Option<Coordinates>,
}

impl Block {
    fn constraint(self, index: usize, caller: Caller) -> Constraint<'static, Halt> {
        let ask = move |x: &[f64], wanted: Wanted<'_>| {
            caller.ask(Request::Constraints(ConstraintRequest { index, x, wanted }))
        };
        let nonlinear = Constraint::nonlinear(self.rows, move |x, c| ask(x, Wanted::Values(c)));
        let constraint = match (self.dense, self.sparse, self.form.as_str()) {
            (Some(dense), ..) => Constraint::linear(Matrix::dense(self.rows, dense.0)),
            (_, Some(sparse), _) => {
                Constraint::linear(Matrix::sparse(self.rows, entries(sparse).collect()))
            }
            (.., "dense") => nonlinear.dense_jacobian(move |x, a| ask(x, Wanted::Dense(a))),
            (.., "sparse") => nonlinear.sparse_jacobian(move |x, a| ask(x, Wanted::Sparse(a))),
            (.., "product") => {
                nonlinear.transposed_product(move |x, w, out| ask(x, Wanted::Product(w, out)))
            }
            _ => nonlinear,
        };
        constraint.between(&self.lower.0, &self.upper.0).named(self.name)
    }
}

/// A request that only a solve with constraints makes, about the constraint `index` at `x`.
pub struct ConstraintRequest<'a> {
    index: usize,
    x: &'a [f64],
    wanted: Wanted<'a>,
}

enum Wanted<'a> {
    Values(&'a mut [f64]),
    Dense(&'a mut [f64]),
    Sparse(&'a mut Vec<(usize, usize, f64)>),
    Product(&'a [f64], &'a mut [f64]),
    /// Whether to stop after this step.
    Step(Iteration, &'a mut bool),
    /// Several functions at many points, which take the place of `index` and `x`.
    Samples(Batch<'a>),
}

impl ConstraintRequest<'_> {
    pub fn question<'py>(&self, py: Python<'py>) -> PyResult<Question<'py>> {
        let (index, x) = (self.index, to_array(py, self.x)?);
        Ok(match &self.wanted {
            Wanted::Values(_) => (20, (index, x).into_bound_py_any(py)?),
            Wanted::Dense(_) | Wanted::Sparse(_) => (21, (index, x).into_bound_py_any(py)?),
            Wanted::Product(w, _) => (22, (index, x, to_array(py, w)?).into_bound_py_any(py)?),
            Wanted::Step(Iteration { number, value, gradient_norm, violation, .. }, _) => {
                (23, ((x, number, value, gradient_norm, false), violation).into_bound_py_any(py)?)
            }
            Wanted::Samples(Batch { points, objective, constraints, .. }) => {
                let points =
                    points.iter().map(|x| to_array(py, x)).collect::<PyResult<Vec<_>>>()?;
                (24, (points, objective, constraints.to_vec()).into_bound_py_any(py)?)
            }
        })
    }

    pub fn fill(&mut self, answer: &Bound<PyAny>) -> PyResult<()> {
        match &mut self.wanted {
            Wanted::Values(out) | Wanted::Dense(out) | Wanted::Product(_, out) => {
                read_array(answer, out)?
            }
            Wanted::Samples(batch) => read_array(answer, batch.values)?,
            Wanted::Sparse(list) => list.extend(entries(answer.extract()?)),
            Wanted::Step(_, stop) => **stop = answer.extract()?,
        }
        Ok(())
    }
}

/// Starts to minimise within the constraints. `observed` asks for a request after each iteration.
#[pyfunction]
pub fn solve_constrained(
    start: Elements,
    source: Source,
    bounds: Option<&Bounds>,
    settings: Settings,
    observed: bool,
    blocks: Vec<Block>,
) -> PyResult<Job> {
    let bounds = bounds.map(|bounds| bounds.0.clone());
    Job::start(move |caller| {
        let minimizer = settings.minimizer(bounds, caller).map_err(cg_solver::Error::widen)?;
        let functions = &Functions::new(caller);
        let mut problem = match source {
            Source::Estimated(_) => Problem::by_differences(|x| functions.value(x)),
            _ => Problem::new(|x, g| functions.evaluate(x, g)),
        };
        for (index, block) in blocks.into_iter().enumerate() {
            problem = problem.subject_to(block.constraint(index, caller));
        }
        if settings.takes_batches {
            problem = problem.sample_in_batches(|batch| {
                let calls = if batch.objective { batch.points.len() } else { 0 };
                let request =
                    ConstraintRequest { index: 0, x: &[], wanted: Wanted::Samples(batch) };
                functions.ask(calls, Request::Constraints(request))
            });
        }
        let problem = with_options(problem, settings, observed, caller);
        let _headroom = Headroom::for_temporaries(start.0.len());
        Ok(Report::Solve(match problem.minimize(&minimizer, start.0) {
            Ok(solution) => Ending::of_solution(solution, functions.requests()),
            Err(Error::Solver(error)) => Ending::of_failed_start(error)?,
            Err(error @ Error::NonFiniteStart { .. }) => Ending::of_bad_start(error.to_string()),
            Err(error) => return Ok(Report::Refusal(error.to_string())),
        }))
    })
}

fn with_options(
    mut problem: Problem<Halt>,
    settings: Settings,
    observed: bool,
    caller: Caller,
) -> Problem<Halt> {
    if let Some(tolerance) = settings.constraint_tolerance {
        problem = problem.constraint_tolerance(tolerance);
    }
    if let Some(step) = settings.difference_step {
        problem = problem.difference_step(step);
    }
    if let Some(diagonal) = settings.precondition_diagonal {
        problem = problem.precondition_diagonal(diagonal.0);
    }
    if settings.preconditioned {
        problem = problem.precondition(move |vector, product| {
            caller.ask(Request::Precondition { vector, product })
        });
    }
    if observed {
        problem = problem.observe(move |iteration, x| {
            let mut stop = false;
            let request =
                ConstraintRequest { index: 0, x, wanted: Wanted::Step(*iteration, &mut stop) };
            let is_halted = caller.ask(Request::Constraints(request)).is_err();
            if stop || is_halted { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
    }
    // Unanswered, the solve ends at its next request.
    problem
        .on_save_failure(move |error| _ = caller.ask(Request::Warning { message: unsaved(error) }))
}
