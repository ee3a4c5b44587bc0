//! The handle.

use crate::ask_tell::Dialogue;
use crate::options::Options;
use crate::pointers::c_string;
use crate::status::{Status, Verdict, guard};
use std::alloc::{Layout, alloc};
use std::collections::BTreeMap;
use std::ffi::{CString, c_char};

/// A solver handle. It holds the options, any solve by ask and tell that is in progress, and the
/// results of the last solve.
#[derive(Default)]
pub struct Solver {
    options: Options,
    /// The error of each option whose last setting was invalid.
    refusals: BTreeMap<&'static str, Verdict>,
    pub(crate) dialogue: Option<Dialogue>,
    pub(crate) results: Option<Results>,
    pub(crate) message: CString,
}

pub(crate) struct Results {
    pub value: f64,
    pub gradient: Vec<f64>,
    pub gradient_norm: f64,
    pub iterations: usize,
    pub evaluations: usize,
    pub multipliers: Vec<f64>,
    pub violation: f64,
    pub is_minimum: bool,
    pub checked: bool,
    pub save_error: Option<CString>,
}

impl Solver {
    /// Makes a change to the option `name`, or records why it was refused.
    pub(crate) fn set(
        solver: Option<&mut Self>,
        name: &'static str,
        change: impl FnOnce(&mut Options) -> Result<(), Verdict>,
    ) -> Status {
        let Some(solver) = solver else { return Status::CgsInvalidArgument };
        let changed = guard(|| change(&mut solver.options));
        match &changed {
            Ok(()) => solver.refusals.remove(name),
            Err(refusal) => solver.refusals.insert(name, refusal.clone()),
        };
        solver.report(changed)
    }

    /// Returns a copy of the options, so that a callback may use the handle during a solve.
    pub(crate) fn options(&self) -> Result<Options, Verdict> {
        self.refusals.values().next().cloned().map_or_else(|| Ok(self.options.clone()), Err)
    }

    pub(crate) fn checkpoint(&mut self) -> &mut Option<cg_solver::Checkpoint> {
        &mut self.options.kept
    }

    /// Forgets the last solve. One that is in progress is stopped, so that it saves to its file.
    pub(crate) fn clear(&mut self) {
        self.results = None;
        if let Some(dialogue) = self.dialogue.take() {
            let _ = guard(|| dialogue.finish());
        }
    }

    /// Success leaves the message as it was.
    pub(crate) fn report(&mut self, result: Result<(), Verdict>) -> Status {
        result.map_or_else(|verdict| self.announce(&verdict), |()| Status::OK)
    }

    pub(crate) fn announce(&mut self, verdict: &Verdict) -> Status {
        self.message = c_string(&verdict.message);
        verdict.status
    }
}

/// Creates a handle with the default options. Returns null if there is not enough memory.
#[unsafe(no_mangle)]
pub extern "C" fn cgs_new() -> *mut Solver {
    // SAFETY: the type has a size. `Box::new` would abort where this gives null.
    let solver = unsafe { alloc(Layout::new::<Solver>()) }.cast::<Solver>();
    if !solver.is_null() {
        // SAFETY: it has just been allocated for this type.
        unsafe { solver.write(Solver::default()) };
    }
    solver
}

/// Frees a handle, and stops any solve by ask and tell that is in progress. Null is allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cgs_free(solver: *mut Solver) {
    if !solver.is_null() {
        // SAFETY: it is from `cgs_new`, which allocates as `Box` does.
        unsafe { Box::from_raw(solver) }.clear();
    }
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn cgs_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
