//! Ask and tell, also known as reverse communication.

use crate::callbacks::Caller;
use crate::handle::Solver;
use crate::hessian::Knowledge;
use crate::objective::Point;
use crate::options::{Options, Preconditioning};
use crate::pointers;
use crate::solve::{Ending, record};
use crate::status::{Status, Verdict, guard};
use cg_solver::{Checkpoint, CheckpointError, Error};
use std::convert::Infallible;
use std::ffi::c_char;
use std::path::{Path, PathBuf};
use std::slice;

/// A solve that waits for values.
///
/// Its run is suspended on a separate stack, so the compiler cannot prove that it may move to
/// another thread. That is safe, because no function of the user's runs on that stack, and the
/// library holds no thread-local borrow across a call of the objective.
pub(crate) struct Dialogue {
    run: cg_solver::Solver<Point>,
    n: usize,
    has_gradient: bool,
    keeps_checkpoint: bool,
    checkpoint_file: Option<PathBuf>,
}

impl Dialogue {
    fn new(options: Options, start: Point, has_gradient: bool) -> Result<Self, Verdict> {
        refuse_callbacks(&options)?;
        let n = start.len();
        let is_saved = options.keeps_checkpoint || options.checkpoint_file.is_some();
        let minimizer = options.minimizer_for(n)?.seldom_saved(!is_saved);
        let diagonal = match options.preconditioning {
            Some(Preconditioning::Diagonal(diagonal)) => Some(diagonal),
            _ => None,
        };
        let differences = (!has_gradient).then_some(options.differences);
        let run = minimizer.solver_with(start, differences, !options.asks_in_batches, diagonal)?;
        let checkpoint_file = options.checkpoint_file.map(|(path, _)| path);
        Ok(Self {
            run,
            n,
            has_gradient,
            keeps_checkpoint: options.keeps_checkpoint,
            checkpoint_file,
        })
    }

    /// The solve in progress on `handle`. Fails if there is none, if `array` is null, or if `n` is
    /// not the solve's number of variables.
    fn of<'a>(
        handle: &'a mut Solver,
        name: &str,
        n: usize,
        array: *const f64,
    ) -> Result<&'a mut Self, Verdict> {
        let Some(dialogue) = &mut handle.dialogue else {
            return Err(Verdict::invalid(
                "no solve by ask and tell is in progress; call cgs_start",
            ));
        };
        pointers::check(name, n, array, dialogue.n).map(|()| dialogue)
    }

    fn points(&mut self) -> &[Point] {
        self.run.ask().unwrap_or_default()
    }

    fn check_count(&mut self, count: usize) -> Result<(), Verdict> {
        match self.points().len() {
            asked if asked == count => Ok(()),
            asked => Err(Verdict::invalid(format_args!(
                "count = {count}, but the solve asks for {asked}; give cgs_ask and cgs_tell_batch \
                 the count that cgs_batch_size returns"
            ))),
        }
    }

    fn save(&mut self, path: &Path) -> Result<(), Error> {
        let checkpoint = match self.run.checkpoint() {
            Err(Error::Checkpoint { cause: CheckpointError::NothingLearnt, .. }) => return Ok(()),
            taken => taken?,
        };
        // The run holds the lock on its own checkpoint file, so a second save to that path would
        // fail. It needs none, because taking the checkpoint has just written that file.
        let is_current = |saved: Checkpoint| saved.evaluations() == checkpoint.evaluations();
        if self.checkpoint_file.as_deref() == Some(path) && is_current(Checkpoint::load(path)?) {
            return Ok(());
        }
        checkpoint.save(path)
    }

    pub fn finish(self) -> Result<Ending<Infallible>, Verdict> {
        let (outcome, checkpoint) = self.run.finish_with_checkpoint()?;
        Ending { outcome, checkpoint: self.keeps_checkpoint.then_some(checkpoint) }
            .unless_out_of_memory()
    }
}

/// Refuses every option that calls the user's code, which would run on the solver's small stack and
/// could overflow it.
fn refuse_callbacks(options: &Options) -> Result<(), Verdict> {
    let (option, cure) = match options {
        Options { constraints, .. } if !constraints.is_empty() => {
            ("constraints", "call cgs_clear_constraints")
        }
        Options { observer: Some((Some(_), _)), .. } => {
            ("an observer", "remove it and watch the values in your own loop")
        }
        Options { stop_test: Some((Some(_), _)), .. } => {
            ("a stop test", "remove it and call cgs_stop from your own loop")
        }
        Options { preconditioning: Some(Preconditioning::Callback(..)), .. } => {
            ("a preconditioner function", "use cgs_set_diagonal_preconditioner")
        }
        Options { hessian: Some(Knowledge::Elements { function: Some(_), .. }), .. } => {
            ("a Hessian function", "give cgs_set_hessian a null function")
        }
        _ => return Ok(()),
    };
    Err(Verdict::invalid(format_args!(
        "ask and tell cannot be used with {option}; either {cure}, or solve with cgs_minimize"
    )))
}

/// Does `work` on the handle, and reports any error. After a panic the solve cannot go on.
fn act(
    solver: Option<&mut Solver>,
    work: impl FnOnce(&mut Solver) -> Result<Status, Verdict>,
) -> Status {
    let Some(handle) = solver else { return Status::CgsInvalidArgument };
    guard(|| work(handle)).unwrap_or_else(|verdict| {
        if verdict.status == Status::CgsInternalError {
            handle.clear();
        }
        handle.announce(&verdict)
    })
}

/// Writes the next point to x, or the result if the solve has ended.
unsafe fn advance(handle: &mut Solver, n: usize, x: *mut f64) -> Result<Status, Verdict> {
    match Dialogue::of(handle, "x", n, x)?.points().first() {
        // SAFETY: the header's rule for pointers.
        Some(point) => unsafe { pointers::write("x", n, x, point) }.map(|()| Status::CgsEvaluate),
        // SAFETY: likewise.
        None => unsafe { conclude(handle, n, x) },
    }
}

/// Ends the solve, writes its best point to x, and stores its results in the handle.
unsafe fn conclude(handle: &mut Solver, n: usize, x: *mut f64) -> Result<Status, Verdict> {
    Dialogue::of(handle, "x", n, x)?;
    let ending = handle.dialogue.take().expect("it has just been found").finish()?;
    // SAFETY: the header's rule for pointers.
    unsafe { pointers::write("x", n, x, &ending.outcome.x) }?;
    let verdict = record(handle, ending, &Caller::default());
    Ok(handle.announce(&verdict))
}

unsafe fn start(solver: Option<&mut Solver>, n: usize, x: *mut f64, has_gradient: bool) -> Status {
    act(solver, |handle| {
        handle.clear();
        // SAFETY: the header's rule for pointers.
        let (options, start) = (handle.options()?, unsafe { pointers::read("x", n, x) }?);
        handle.dialogue = Some(Dialogue::new(options, start, has_gradient)?);
        handle.message = c"the solve is in progress, and waits for cgs_tell".into();
        // SAFETY: likewise.
        unsafe { advance(handle, n, x) }
    })
}

/// Starts a solve by ask and tell from the n elements of x, for a program that cannot be called
/// back. It evaluates the same points as cgs_minimize, and has the same result:
///
/// ```c
/// status = cgs_start(solver, n, x);
/// while (status == CGS_EVALUATE) status = cgs_tell(solver, n, x, evaluate(x, g), g);
/// ```
///
/// It returns CGS_EVALUATE with the first point in x, or an error. The solve uses the options that
/// the handle has now. It refuses constraints, an observer, a stop test, and a preconditioner or
/// Hessian function. Starting any solve stops the one that is in progress on the same handle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_start(solver: Option<&mut Solver>, n: usize, x: *mut f64) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { start(solver, n, x, true) }
}

/// Like cgs_start, but computes the gradient by finite differences, so you tell only values of f.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_start_by_differences(
    solver: Option<&mut Solver>,
    n: usize,
    x: *mut f64,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { start(solver, n, x, false) }
}

/// Gives the value f and the n elements of the gradient g at the point that the solve asked for.
/// Outside the domain of f, give NAN or INFINITY. In a solve by differences, g is ignored and may
/// be null.
///
/// Returns CGS_EVALUATE with the next point in x, or else the status of the solve with its result
/// in x. A null pointer or a wrong n gives CGS_INVALID_ARGUMENT and changes nothing, so the call
/// can be corrected and repeated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_tell(
    solver: Option<&mut Solver>,
    n: usize,
    x: *mut f64,
    f: f64,
    g: *const f64,
) -> Status {
    // SAFETY: the header's rule for pointers.
    unsafe { cgs_tell_batch(solver, n, x, 1, &f, g) }
}

/// The number of points that the solve by ask and tell is waiting for, or 0 if none is in progress.
/// It is more than 1 only after cgs_set_batches.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_batch_size(solver: Option<&mut Solver>) -> usize {
    solver.and_then(|handle| handle.dialogue.as_mut()).map_or(0, |dialogue| dialogue.points().len())
}

/// Copies the points that the solve is waiting for. `count` must equal cgs_batch_size, and point k
/// goes to the n elements that begin at `points[k * n]`. They may be evaluated in any order or in
/// parallel, and they stay the same until cgs_tell_batch accepts their values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_ask(
    solver: Option<&mut Solver>,
    n: usize,
    count: usize,
    points: *mut f64,
) -> Status {
    act(solver, |handle| {
        let dialogue = Dialogue::of(handle, "points", n, points)?;
        dialogue.check_count(count)?;
        for (k, point) in dialogue.points().iter().enumerate() {
            // SAFETY: the caller's array has room for `count` points.
            unsafe { pointers::write("points", n, points.add(k * n), point) }?;
        }
        Ok(Status::OK)
    })
}

/// Like cgs_tell, for all the points of cgs_ask. The value at point k is `f[k]`, and its gradient
/// begins at `g[k * n]`. x still has n elements, and gets the first point of the next batch or the
/// result. A `count` other than cgs_batch_size gives CGS_INVALID_ARGUMENT and changes nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_tell_batch(
    solver: Option<&mut Solver>,
    n: usize,
    x: *mut f64,
    count: usize,
    f: *const f64,
    g: *const f64,
) -> Status {
    act(solver, |handle| {
        let dialogue = Dialogue::of(handle, "x", n, x)?;
        dialogue.check_count(count)?;
        let gradients = if dialogue.has_gradient { count } else { 0 };
        if f.is_null() || (gradients > 0 && g.is_null()) {
            return Err(Verdict::null(if f.is_null() { "f" } else { "g" }));
        }
        // SAFETY: the caller's arrays hold the results for `count` points.
        let elements = |array: *const f64, first, length| unsafe {
            slice::from_raw_parts(array.add(first), length)
        };
        // An error here has ended the run, so `advance` reports it.
        let _ = dialogue.run.tell_in_place(elements(f, 0, count), |room| {
            (0..gradients).for_each(|k| room[k].copy_from_slice(elements(g, k * n, n)));
        });
        // SAFETY: the header's rule for pointers.
        unsafe { advance(handle, n, x) }
    })
}

/// Ends the solve by ask and tell now, and writes its best point to the n elements of x. Returns
/// the status of the solve, which is normally CGS_STOPPED. If no value has been told, there is no
/// best point, and it returns CGS_INVALID_ARGUMENT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_stop(solver: Option<&mut Solver>, n: usize, x: *mut f64) -> Status {
    // SAFETY: the header's rule for pointers.
    act(solver, |handle| unsafe { conclude(handle, n, x) })
}

/// Saves the solve by ask and tell to a checkpoint file, at any time during it. To resume it, give
/// the same path to cgs_set_checkpoint_file before cgs_start. The solve itself goes on, and still
/// waits for the same points. In a long or large solve, a save may change the later points a little
/// and waste the evaluations that it is waiting for. Until the solve has a gradient or a part of
/// one, there is nothing to save, and this returns CGS_OK without writing.
///
/// If no solve is in progress, it saves what cgs_set_resume or cgs_set_warm_start has kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_save(solver: Option<&mut Solver>, path: *const c_char) -> Status {
    act(solver, |handle| {
        // SAFETY: the header's rule for pointers.
        let path = pointers::path(unsafe { pointers::text("path", path) }?);
        let kept = handle.checkpoint().clone();
        match (&mut handle.dialogue, kept) {
            (Some(dialogue), _) => dialogue.save(&path)?,
            (None, Some(checkpoint)) => checkpoint.save(path)?,
            (None, None) => {
                return Err(Verdict::invalid(
                    "no solve is in progress, and none is kept; call cgs_set_resume before the solve",
                ));
            }
        }
        Ok(Status::OK)
    })
}
