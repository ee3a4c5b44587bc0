//! Objectives that evaluate many points at once.

use crate::callbacks::{Caller, Stop};
use crate::handle::Solver;
use crate::objective::Point;
use crate::options::Options;
use crate::solve::{Solved, minimize, solve};
use crate::status::{Status, Verdict};
use cg_constraints::Problem;
use cg_solver::{differences_in_batches, in_batches};
use std::ffi::{c_int, c_void};
use std::ptr;

/// An objective that evaluates `count` points, in any order or in parallel. Point k is the n
/// elements that begin at `x[k * n]`. It writes the value there to `f[k]`, and the gradient to the n
/// elements that begin at `g[k * n]`. It is otherwise like cgs_objective.
pub type BatchObjective = Option<
    unsafe extern "C" fn(
        n: usize,
        count: usize,
        x: *const f64,
        f: *mut f64,
        g: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// An objective that writes only the values of f. It is otherwise like cgs_batch_objective.
pub type BatchFunction = Option<
    unsafe extern "C" fn(
        n: usize,
        count: usize,
        x: *const f64,
        f: *mut f64,
        data: *mut c_void,
    ) -> c_int,
>;

/// Like cgs_minimize, with the same result and counts, but passes independent points to `objective`
/// together. Most batches have one point, since each step needs the one before. The check of a
/// minimum has one for each variable. With constraints, every batch has one point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_minimize_in_batches(
    solver: *mut Solver,
    n: usize,
    x: *mut f64,
    objective: BatchObjective,
    data: *mut c_void,
) -> Status {
    let work = |options: &Options, start, caller: &Caller| {
        let objective = objective.ok_or_else(|| Verdict::null("objective"))?;
        // SAFETY: `Packer` passes arrays for `count` points.
        let mut packer =
            Packer::new(caller, |count, x, f, g| unsafe { objective(n, count, x, f, g, data) });
        if !options.constraints.is_empty() {
            let evaluate = |x: &[f64], g: &mut [f64]| packer.one(x, g.as_mut_ptr());
            return Solved::within_constraints(options, start, Problem::new(evaluate), caller);
        }
        let objective = in_batches(|x: &[Point], f, g| packer.many(x, f, g));
        minimize(options, start, objective, caller).map(Solved::Free)
    };
    // SAFETY: the header's rule for pointers.
    unsafe { solve(solver, n, x, work) }
}

/// Like cgs_minimize_by_differences, with the same result and counts, but passes independent points
/// to `function` together. A batch holds the samples of a gradient or of the check of a minimum, so
/// it can keep n workers busy. With constraints, every batch has one point.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_minimize_by_differences_in_batches(
    solver: *mut Solver,
    n: usize,
    x: *mut f64,
    function: BatchFunction,
    data: *mut c_void,
) -> Status {
    let work = |options: &Options, start, caller: &Caller| {
        let function = function.ok_or_else(|| Verdict::null("function"))?;
        // SAFETY: `Packer` passes arrays for `count` points.
        let mut packer =
            Packer::new(caller, |count, x, f, _| unsafe { function(n, count, x, f, data) });
        if !options.constraints.is_empty() {
            let problem = Problem::by_differences(|x: &[f64]| packer.one(x, ptr::null_mut()));
            return Solved::within_constraints(options, start, problem, caller);
        }
        let values = |x: &[Point], f: &mut [f64]| packer.many(x, f, &mut []);
        let objective = differences_in_batches(&start, options.differences, values)?;
        minimize(options, start, objective, caller).map(Solved::Free)
    };
    // SAFETY: the header's rule for pointers.
    unsafe { solve(solver, n, x, work) }
}

/// Passes the solver's separate vectors to `evaluate(count, x, f, g)` as contiguous arrays.
struct Packer<'a, F> {
    caller: &'a Caller,
    evaluate: F,
    /// The points of a batch, and then any gradients.
    packed: Vec<f64>,
}

impl<'a, F: Fn(usize, *const f64, *mut f64, *mut f64) -> c_int> Packer<'a, F> {
    fn new(caller: &'a Caller, evaluate: F) -> Self {
        Self { caller, evaluate, packed: Vec::new() }
    }

    fn one(&self, x: &[f64], g: *mut f64) -> Result<f64, Stop> {
        self.caller.value(|f| (self.evaluate)(1, x.as_ptr(), f, g))
    }

    /// `gradients` is empty if only values are wanted.
    fn many(
        &mut self,
        points: &[Point],
        values: &mut [f64],
        gradients: &mut [Point],
    ) -> Result<(), Stop> {
        let (count, n) = (points.len(), points[0].len());
        let length = n * (count + gradients.len());
        self.packed.clear();
        // One point needs no copy. Without the memory for a copy, the points go one at a time.
        if count == 1 || self.packed.try_reserve(length).is_err() {
            for (k, x) in points.iter().enumerate() {
                let g = gradients.get_mut(k).map_or(ptr::null_mut(), Vec::as_mut_ptr);
                values[k] = self.one(x, g)?;
            }
            return Ok(());
        }
        points.iter().for_each(|x| self.packed.extend_from_slice(x));
        self.packed.resize(length, f64::NAN);
        let (x, g) = self.packed.split_at_mut(n * count);
        let call = || (self.evaluate)(count, x.as_ptr(), values.as_mut_ptr(), g.as_mut_ptr());
        self.caller.evaluate(count, call)?;
        gradients.iter_mut().zip(g.chunks(n)).for_each(|(to, from)| to.copy_from_slice(from));
        Ok(())
    }
}
