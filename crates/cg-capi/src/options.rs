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
    /// Whether each solve leaves its checkpoint in `kept`.
    pub keeps_checkpoint: bool,
    pub kept: Option<Checkpoint>,
    /// Whether the next solve resumes `kept`. Otherwise it is a warm start.
    pub resumes: bool,
    /// Whether ask and tell may ask for many points at once.
    pub asks_in_batches: bool,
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
        minimizer = match &self.kept {
            Some(checkpoint) if self.resumes => minimizer.resume(checkpoint),
            Some(checkpoint) => minimizer.warm_start(checkpoint),
            None => minimizer.in_slices(self.resumes),
        };
        match &self.checkpoint_file {
            Some((path, every)) => minimizer.checkpoint_file(path, *every),
            None => minimizer,
        }
    }

    /// As [`Self::minimizer`], with what is known of the Hessian in `n` variables.
    #[cfg_attr(not(feature = "sparse"), expect(unused_variables, reason = "nothing is known"))]
    pub fn minimizer_for(&self, n: usize) -> Result<Minimizer, Verdict> {
        #[cfg(feature = "sparse")]
        if let Some(hessian) = &self.hessian {
            return hessian.configure(self.minimizer(), n);
        }
        Ok(self.minimizer())
    }
}
