//! The options as a `Minimizer`.

use crate::arrays::Elements;
use crate::checkpoint::Checkpoint;
use crate::coroutine::Caller;
use crate::errors::refusal;
use crate::formula;
use cg_solver::linesearch::{StrongWolfe, UnitStep};
use cg_solver::{Error, Minimizer, Norm};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;
use std::time::Duration;

/// The `Settings` of `_options.py`. `None` leaves the solver's default.
#[derive(FromPyObject)]
pub struct Settings {
    method: String,
    memory: Option<usize>,
    memory_limit: Option<usize>,
    has_formula: bool,
    wolfe: Option<(f64, f64)>,
    unit_steps: bool,
    learn_scaling: Option<bool>,
    pub preconditioned: bool,
    pub precondition_diagonal: Option<Elements>,
    pub has_hessian: bool,
    hess_sparsity: Option<crate::hessian::Sparsity>,
    pub has_own_test: bool,
    pub constraint_tolerance: Option<f64>,
    gtol: Option<f64>,
    relative_gradient_tolerance: Option<f64>,
    euclidean: bool,
    ftol: Option<f64>,
    maxiter: Option<usize>,
    maxfun: Option<usize>,
    max_time: Option<f64>,
    max_step: Option<f64>,
    warm_start: Option<Checkpoint>,
    resumes: bool,
    in_slices: bool,
    pub takes_batches: bool,
    is_told: bool,
    /// The checkpoint of a `Solver` that was pickled, and the steps, calls and seconds that it had spent.
    pause: Option<(Checkpoint, usize, usize, f64)>,
    checkpoint: Option<PathBuf>,
    checkpoint_every: f64,
    pub difference_step: Option<f64>,
}

impl Settings {
    pub fn minimizer(
        &self,
        bounds: Option<cg_solver::Bounds>,
        caller: Caller,
    ) -> Result<Minimizer, Error> {
        let method = match self.method.as_str() {
            "lean" => Minimizer::new(),
            "costly" => Minimizer::new().costly_objective(),
            "dense" => Minimizer::new().full_memory(),
            id => Minimizer::named(id)?,
        };
        let search = self.wolfe.map(|(c1, c2)| StrongWolfe::new(c1, c2)).transpose()?;
        let direction = self.has_formula.then(|| formula::direction(caller));
        // Python has refused negative times, so only one too long to matter fails here.
        let time = self.max_time.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        let learnt = self.warm_start.as_ref().map(|learnt| &learnt.0);
        let norm = if self.euclidean { Norm::Euclidean } else { Norm::Max };

        let mut minimizer = method.gradient_norm(norm);
        macro_rules! set_if_given {
            ($($setter:ident($value:expr)),* $(,)?) => {$(
                if let Some(value) = $value {
                    minimizer = minimizer.$setter(value);
                }
            )*};
        }
        set_if_given!(
            memory(self.memory),
            memory_limit(self.memory_limit),
            direction(direction),
            line_search(search),
            first_trial(self.unit_steps.then_some(UnitStep)),
            bounds(bounds),
            hessian_sparsity(self.hess_sparsity.as_ref().map(|it| it.0.clone())),
            learn_scaling(self.learn_scaling),
            gradient_tolerance(self.gtol),
            relative_gradient_tolerance(self.relative_gradient_tolerance),
            value_tolerance(self.ftol),
            max_iterations(self.maxiter),
            max_evaluations(self.maxfun),
            max_time(time),
            max_step(self.max_step),
            warm_start(learnt.filter(|_| !self.resumes)),
            resume(learnt.filter(|_| self.resumes)),
        );
        minimizer = minimizer.in_slices(self.in_slices);
        if self.is_told {
            minimizer = minimizer.for_ask_and_tell();
        }
        if let Some((Checkpoint(saved), steps, calls, seconds)) = &self.pause {
            let time = Duration::try_from_secs_f64(*seconds).unwrap_or_default();
            minimizer = minimizer.after_pause(saved, *steps, *calls, time);
        }
        if let Some(path) = &self.checkpoint {
            let every = Duration::try_from_secs_f64(self.checkpoint_every).unwrap_or(Duration::MAX);
            minimizer = minimizer.checkpoint_file(path, every);
        }
        Ok(minimizer)
    }
}

/// The solver's own copy of the bounds, so that Python's arrays can be freed before the run.
#[pyclass(frozen, module = "cg_solver._native")]
pub struct Bounds(pub cg_solver::Bounds);

#[pymethods]
impl Bounds {
    /// Arrays of equal length. One element stands for every variable.
    #[new]
    fn new(lower: Elements, upper: Elements) -> PyResult<Self> {
        let (lower, upper) = (lower.0, upper.0);
        let common = |ends: &[f64]| {
            ends.first().copied().filter(|first| ends[1..].iter().all(|end| end == first))
        };
        let bounds = match (common(&lower), common(&upper)) {
            (Some(lower), Some(upper)) => cg_solver::Bounds::uniform(lower, upper),
            _ => cg_solver::Bounds::new(lower, upper),
        };
        bounds.map(Self).map_err(refusal)
    }
}

/// The published methods, as a dict from each id to what it is and where it appeared.
///
/// Any id can be the `method` of `minimize`.
#[pyfunction]
pub fn methods(py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
    let table = PyDict::new(py);
    for method in cg_solver::methods::methods() {
        table.set_item(method.id(), format!("{}. {}", method.title(), method.citation()))?;
    }
    Ok(table)
}
