//! What the setters have chosen.

use crate::callbacks::{Observer, Preconditioner, StopTest};
use crate::constraints::Block;
use crate::status::Verdict;
use cg_solver::{Bounds, Checkpoint, Minimizer};
use std::ffi::c_void;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// The norm of the gradient in the stop test.
#[repr(C)]
pub enum Norm {
    /// The largest absolute element.
    CgsMaxNorm = 0,
    /// The 2-norm.
    CgsEuclideanNorm = 1,
}

/// The formula of finite differences.
#[repr(C)]
pub enum Differences {
    /// Central differences, which take 2n + 1 evaluations for each gradient.
    CgsCentral = 0,
    /// Forward differences, which take n + 1 evaluations for each gradient, or more when higher
    /// accuracy is needed.
    CgsForward = 1,
}

/// `None` leaves the solver's default. A clone shares the arrays.
#[derive(Clone, Default)]
pub(crate) struct Options {
    /// With no option but the method set.
    pub method: Minimizer,
    pub memory_limit: Option<usize>,
    pub learn_scaling: Option<bool>,
    pub gradient_tolerance: Option<f64>,
    pub relative_gradient_tolerance: Option<f64>,
    pub gradient_norm: Option<cg_solver::Norm>,
    pub value_tolerance: Option<f64>,
    pub max_iterations: Option<usize>,
    pub max_evaluations: Option<usize>,
    pub max_time: Option<Duration>,
    pub max_step: Option<f64>,
    pub bounds: Option<Bounds>,
    /// Each call that added constraints, or why it was refused.
    pub constraints: Vec<Result<Arc<Block>, Verdict>>,
    pub constraint_tolerance: Option<f64>,
    pub differences: cg_solver::Differences,
    pub preconditioning: Option<Preconditioning>,
    pub hessian: Option<crate::hessian::Knowledge>,
    pub stop_test: Option<(StopTest, *mut c_void)>,
    pub observer: Option<(Observer, *mut c_void)>,
    pub checkpoint_file: Option<(PathBuf, Duration)>,
    /// Whether each solve leaves its checkpoint in `warm_start`.
    pub keeps_checkpoint: bool,
    pub warm_start: Option<Checkpoint>,
}

#[derive(Clone)]
pub(crate) enum Preconditioning {
    Callback(Preconditioner, *mut c_void),
    Diagonal(Arc<Vec<f64>>),
}

impl Options {
    pub fn minimizer(&self) -> Minimizer {
        let mut minimizer = self.method.clone();
        macro_rules! set_if_given {
            ($($option:ident),*) => {$(
                if let Some(value) = &self.$option {
                    minimizer = minimizer.$option(Clone::clone(value));
                }
            )*};
        }
        set_if_given!(memory_limit, learn_scaling, gradient_norm, max_step, bounds);
        set_if_given!(gradient_tolerance, relative_gradient_tolerance, value_tolerance);
        set_if_given!(max_iterations, max_evaluations, max_time);
        if let Some(checkpoint) = &self.warm_start {
            minimizer = minimizer.warm_start(checkpoint);
        }
        match &self.checkpoint_file {
            Some((path, every)) => minimizer.checkpoint_file(path, *every),
            None => minimizer,
        }
    }
}
