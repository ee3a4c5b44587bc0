//! The setters.

use crate::callbacks::{Observer, Preconditioner, StopTest};
use crate::handle::Solver;
use crate::options::{Differences, Norm, Options, Preconditioning};
use crate::pointers;
use crate::status::{Status, Verdict};
use cg_solver::{Bounds, Checkpoint, Minimizer};
use std::ffi::{c_char, c_int, c_void};
use std::sync::Arc;
use std::time::Duration;

/// Sets an option for which every value is valid.
fn set(solver: Option<&mut Solver>, name: &'static str, change: impl Fn(&mut Options)) -> Status {
    Solver::set(solver, name, |options| {
        change(options);
        Ok(())
    })
}

/// Sets an option after validating it on a problem with one variable.
fn set_checked(
    solver: Option<&mut Solver>,
    name: &'static str,
    change: impl Fn(&mut Options),
) -> Status {
    Solver::set(solver, name, |options| {
        let mut trial = Options::default();
        change(&mut trial);
        trial.minimizer().workspace(&vec![0.0_f64])?;
        change(options);
        Ok(())
    })
}

fn duration(name: &str, seconds: f64) -> Result<Duration, Verdict> {
    match seconds >= 0.0 {
        true => Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        false => Err(out_of_range(name, seconds, "at least 0")),
    }
}

fn out_of_range(name: &str, value: impl std::fmt::Debug, expected: &str) -> Verdict {
    Verdict::invalid(format_args!("{name} = {value:?} is invalid: it must be {expected}"))
}

/// Chooses a published method by its id in docs/methods.md, such as "hz", or the default method by
/// "default". This setter, cgs_set_memory, cgs_set_costly_objective and cgs_set_full_memory all
/// choose the method, so the last one called takes effect.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_method(solver: Option<&mut Solver>, id: *const c_char) -> Status {
    Solver::set(solver, "method", |options| {
        // SAFETY: the header's rule for pointers.
        options.method = match &*unsafe { pointers::text("id", id) }?.to_string_lossy() {
            "default" => Minimizer::new(),
            id => Minimizer::named(id).map_err(|error| {
                let message = error.to_string();
                Verdict::invalid(
                    message.replace("Minimizer::new().memory(", "cgs_set_memory(solver, "),
                )
            })?,
        };
        Ok(())
    })
}

/// Chooses L-BFGS with this many (s, y) pairs, which must be at most 1000. With 0 pairs, it chooses
/// the default method.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_memory(solver: Option<&mut Solver>, pairs: usize) -> Status {
    set_checked(solver, "method", |options| options.method = Minimizer::new().memory(pairs))
}

/// Chooses L-BFGS with a memory that grows while the old pairs are useful. Use it if an evaluation
/// of the objective costs far more than a pass over x.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_costly_objective(solver: Option<&mut Solver>) -> Status {
    set(solver, "method", |options| options.method = Minimizer::new().costly_objective())
}

/// Chooses BFGS with a dense n by n matrix.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_full_memory(solver: Option<&mut Solver>) -> Status {
    set(solver, "method", |options| options.method = Minimizer::new().full_memory())
}

/// Limits the memory for the pairs of cgs_set_costly_objective to this many bytes. Each pair takes
/// 16n bytes, and the default is 1 GiB. The other methods store a fixed amount, which this does not
/// change.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_memory_limit(solver: Option<&mut Solver>, bytes: usize) -> Status {
    set(solver, "memory_limit", |options| options.memory_limit = Some(bytes))
}

/// Sets whether the solver learns a diagonal scaling of the variables during the solve. It is on by
/// default, except for the published methods.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_learn_scaling(solver: Option<&mut Solver>, enabled: bool) -> Status {
    set(solver, "learn_scaling", |options| options.learn_scaling = Some(enabled))
}

/// The solve converges when the gradient's norm is at most `tolerance`. If you set no tolerance, it
/// is 1e-6, and every method except the published ones also checks that x is a minimum.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_gradient_tolerance(
    solver: Option<&mut Solver>,
    tolerance: f64,
) -> Status {
    set_checked(solver, "gradient_tolerance", |options| {
        options.gradient_tolerance = Some(tolerance)
    })
}

/// The solve converges when the gradient's norm is at most `tolerance` times its norm at the start.
/// This replaces the default absolute test. If you set both tolerances, meeting either is enough.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_relative_gradient_tolerance(
    solver: Option<&mut Solver>,
    tolerance: f64,
) -> Status {
    set_checked(solver, "relative_gradient_tolerance", |options| {
        options.relative_gradient_tolerance = Some(tolerance);
    })
}

/// Sets the norm of the gradient in the stop tests, as a cgs_norm. The default is CGS_MAX_NORM.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_gradient_norm(solver: Option<&mut Solver>, norm: c_int) -> Status {
    Solver::set(solver, "gradient_norm", |options| {
        options.gradient_norm = Some(match norm {
            _ if norm == Norm::CgsMaxNorm as c_int => cg_solver::Norm::Max,
            _ if norm == Norm::CgsEuclideanNorm as c_int => cg_solver::Norm::Euclidean,
            _ => return Err(out_of_range("norm", norm, "CGS_MAX_NORM or CGS_EUCLIDEAN_NORM")),
        });
        Ok(())
    })
}

/// Also stop, with CGS_SMALL_CHANGE, when a step changes f by at most tolerance * max(1, |f|). It
/// is off by default, since slow progress meets this test far from a minimum; 0 turns it off again.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_value_tolerance(solver: Option<&mut Solver>, tolerance: f64) -> Status {
    set_checked(solver, "value_tolerance", |options| {
        options.value_tolerance = (tolerance != 0.0).then_some(tolerance);
    })
}

/// Take at most this many steps in a solve. The default is 100,000.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_max_iterations(solver: Option<&mut Solver>, iterations: usize) -> Status {
    set(solver, "max_iterations", |options| options.max_iterations = Some(iterations))
}

/// Evaluate the objective at most this many times in a solve. It must be at least 1. The default,
/// SIZE_MAX, means no limit.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_max_evaluations(
    solver: Option<&mut Solver>,
    evaluations: usize,
) -> Status {
    Solver::set(solver, "max_evaluations", |options| {
        if evaluations == 0 {
            return Err(out_of_range("max_evaluations", 0, "at least 1, to evaluate the start"));
        }
        options.max_evaluations = Some(evaluations);
        Ok(())
    })
}

/// Once an evaluation ends more than this many seconds after the solve began, no further one is
/// made. The default, INFINITY, means no limit.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_max_time(solver: Option<&mut Solver>, seconds: f64) -> Status {
    Solver::set(solver, "max_time", |options| {
        options.max_time = Some(duration("max_time", seconds)?);
        Ok(())
    })
}

/// No element of x moves further than `distance` in one iteration, or to any trial point of that
/// iteration. The default, INFINITY, means no limit.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_max_step(solver: Option<&mut Solver>, distance: f64) -> Status {
    set_checked(solver, "max_step", |options| {
        options.max_step = (distance != f64::INFINITY).then_some(distance);
    })
}

/// Sets the bounds lower <= x <= upper, where each array has n elements. Use an infinite bound for
/// a side that is unconstrained, and equal bounds to fix a variable. The objective is never called
/// outside the bounds, and the stop test uses the projected gradient. With n = 0 the bounds are
/// removed, and the arrays may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_bounds(
    solver: Option<&mut Solver>,
    n: usize,
    lower: *const f64,
    upper: *const f64,
) -> Status {
    // SAFETY: the header's rule for pointers.
    let read = |name, array| unsafe { pointers::read(name, n, array) };
    Solver::set(solver, "bounds", |options| {
        options.bounds = match n {
            0 => None,
            _ => Some(Bounds::new(read("lower", lower)?, read("upper", upper)?)?),
        };
        Ok(())
    })
}

/// Sets a preconditioner function, to which `data` is passed. Null removes any preconditioner.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_preconditioner(
    solver: Option<&mut Solver>,
    preconditioner: Preconditioner,
    data: *mut c_void,
) -> Status {
    set(solver, "preconditioner", |options| {
        options.preconditioning = preconditioner.map(|f| Preconditioning::Callback(Some(f), data));
    })
}

/// Preconditions with an estimate of the Hessian's diagonal, whose n elements must be positive.
/// This replaces any preconditioner function.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_diagonal_preconditioner(
    solver: Option<&mut Solver>,
    n: usize,
    diagonal: *const f64,
) -> Status {
    Solver::set(solver, "preconditioner", |options| {
        // SAFETY: the header's rule for pointers.
        let diagonal = unsafe { pointers::read("diagonal", n, diagonal) }?;
        if let Some(i) = diagonal.iter().position(|d| !(*d > 0.0 && d.is_finite())) {
            return Err(out_of_range(
                &format!("diagonal[{i}]"),
                diagonal[i],
                "positive and finite",
            ));
        }
        options.preconditioning = Some(Preconditioning::Diagonal(Arc::new(diagonal)));
        Ok(())
    })
}

/// Sets a function to call after each iteration, to which `data` is passed. Null removes it.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_observer(
    solver: Option<&mut Solver>,
    observer: Observer,
    data: *mut c_void,
) -> Status {
    set(solver, "observer", |options| options.observer = Some((observer, data)))
}

/// Replaces the gradient test by your own test, to which `data` is passed. Null removes it.
/// CGS_CONVERGED then means that x was evaluated and passed your test. If an interpolated point
/// passes, it is evaluated and tested again.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_stop_test(
    solver: Option<&mut Solver>,
    test: StopTest,
    data: *mut c_void,
) -> Status {
    set(solver, "stop_test", |options| options.stop_test = Some((test, data)))
}

/// Sets the formula of finite differences, as a cgs_differences. The default is CGS_CENTRAL.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_differences(solver: Option<&mut Solver>, formula: c_int) -> Status {
    Solver::set(solver, "differences", |options| {
        options.differences = match formula {
            _ if formula == Differences::CgsCentral as c_int => cg_solver::Differences::Central,
            _ if formula == Differences::CgsForward as c_int => cg_solver::Differences::Forward,
            _ => return Err(out_of_range("formula", formula, "CGS_CENTRAL or CGS_FORWARD")),
        };
        Ok(())
    })
}

/// Sets whether a solve by ask and tell may ask for many points at once, which you then get from
/// cgs_ask and answer by cgs_tell_batch. It is off by default.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_batches(solver: Option<&mut Solver>, enabled: bool) -> Status {
    set(solver, "batches", |options| options.asks_in_batches = enabled)
}

/// Saves a checkpoint of each solve to `path`, at most once in every interval of `seconds`, and
/// again when the solve ends. With 0 seconds it saves after every iteration. If the file exists,
/// the solve resumes from it instead of starting at x. A null path turns this off.
///
/// The solve fails, and leaves the file unchanged, if the file is damaged, belongs to another
/// problem, or is in use by another solve. It also fails if the saved solve had finished and x is
/// neither its start nor its result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_checkpoint_file(
    solver: Option<&mut Solver>,
    path: *const c_char,
    seconds: f64,
) -> Status {
    Solver::set(solver, "checkpoint_file", |options| {
        // SAFETY: the header's rule for pointers.
        options.checkpoint_file = match unsafe { pointers::text("path", path) } {
            Ok(path) => Some((pointers::path(path), duration("seconds", seconds)?)),
            Err(_) => None,
        };
        Ok(())
    })
}

/// Sets whether the handle keeps the curvature information from each solve, and starts the next
/// solve with it. That saves evaluations on a series of similar problems of the same size. Each
/// call of this setter discards what was kept.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_warm_start(solver: Option<&mut Solver>, enabled: bool) -> Status {
    set(solver, "warm_start", |options| {
        (options.keeps_checkpoint, options.resumes, options.kept) = (enabled, false, None);
    })
}

/// Sets whether each solve continues the one before it, as it would from a checkpoint file. The
/// first solve starts at x, and later ones ignore the values in x. The limits on iterations,
/// evaluations and time apply to each solve separately. This setter and cgs_set_warm_start replace
/// each other, and each call of either discards what was kept.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_set_resume(solver: Option<&mut Solver>, enabled: bool) -> Status {
    set(solver, "warm_start", |options| {
        (options.keeps_checkpoint, options.resumes, options.kept) = (enabled, enabled, None);
    })
}

/// Turns warm starts on, and reads the curvature information for the first one from a checkpoint
/// file. The file is read during this call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_set_warm_start_file(
    solver: Option<&mut Solver>,
    path: *const c_char,
) -> Status {
    Solver::set(solver, "warm_start", |options| {
        // SAFETY: the header's rule for pointers.
        let path = pointers::path(unsafe { pointers::text("path", path) }?);
        options.kept = Some(Checkpoint::load(path)?);
        (options.keeps_checkpoint, options.resumes) = (true, false);
        Ok(())
    })
}
