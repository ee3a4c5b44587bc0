//! Reverse communication: the solver runs on a stack of its own, and pauses whenever it needs
//! something of Python.
//!
//! So the user's code never runs above a Rust frame. CPython can then end a daemon thread, count
//! the recursion depth of nested solves, pass the GIL to another thread and raise
//! `KeyboardInterrupt`, as in any Python code. In return, the job must not call Python, because
//! CPython checks which stack it is running on.

#![allow(unsafe_code, reason = "the boundary with CPython; each use gives its invariant")]

use crate::request::Request;
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use std::fmt;
use std::ptr::NonNull;
use std::sync::Mutex;

/// Only the pages that are touched take memory. A run needs some tens of kilobytes, and the
/// backtrace of a panic more.
const STACK_BYTES: usize = 1 << 20;

/// Mapping a stack costs as much as a small solve, so one is kept for the next.
static SPARE_STACK: Mutex<Option<DefaultStack>> = Mutex::new(None);

/// Python will answer no more requests: a function has raised, or `maxfun` is spent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Halt;

impl fmt::Display for Halt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("no further call was allowed")
    }
}

pub type Answered = Result<(), Halt>;

/// A request in the frame of [`Caller::ask`], with its lifetime erased.
type Lent = NonNull<Request<'static>>;

/// The job's channel for requests to Python. It must not outlive the job, nor be sent to a thread
/// that the job starts.
#[derive(Clone, Copy)]
pub struct Caller(NonNull<Yielder<Answered, Lent>>);

// SAFETY: `Direction` demands these, but the solver calls a formula only from the run's own stack.
unsafe impl Send for Caller {}
// SAFETY: as above.
unsafe impl Sync for Caller {}

impl Caller {
    /// Pauses the job until Python has filled in the request, or has refused to.
    pub fn ask(self, mut request: Request) -> Answered {
        // SAFETY: the yielder lives at the base of the job's stack, and so as long as any `Caller`.
        unsafe { self.0.as_ref() }.suspend(NonNull::from(&mut request).cast())
    }
}

/// A job that can be paused. Dropping it unwinds the job.
pub struct Task<T> {
    coroutine: Option<Coroutine<Answered, Lent, T>>,
    pending: Option<Lent>,
}

// SAFETY: a paused job holds numbers, buffers and the solver's parts, and shares none of them with
// the thread that ran it. It holds no lock and no borrow of a thread-local.
unsafe impl<T: Send> Send for Task<T> {}
// SAFETY: nothing can be done through a shared reference.
unsafe impl<T: Send> Sync for Task<T> {}

impl<T: 'static> Task<T> {
    /// The job starts at the first [`Self::resume`].
    pub fn new(job: impl FnOnce(Caller) -> T + Send + 'static) -> std::io::Result<Self> {
        // Never waits, since a child process may inherit the lock from a thread that it lacks.
        let spare = SPARE_STACK.try_lock().ok().and_then(|mut spare| spare.take());
        let stack = spare.map_or_else(|| DefaultStack::new(STACK_BYTES), Ok)?;
        let coroutine = Coroutine::with_stack(stack, |yielder, _| job(Caller(yielder.into())));
        Ok(Self { coroutine: Some(coroutine), pending: None })
    }

    /// Shows `read` the request that the job waits on, if it does.
    pub fn with_request<R>(&mut self, read: impl FnOnce(&mut Request) -> R) -> Option<R> {
        // SAFETY: the request and all that it borrows are on the paused stack until `resume` clears
        // `pending`. `read` takes any lifetime, so it can keep no reference and plant none.
        self.pending.map(|mut request| read(unsafe { request.as_mut() }))
    }

    /// Runs the job to its next request, or else returns its result, once.
    pub fn resume(&mut self, answered: Answered) -> Option<T> {
        self.pending = None;
        let mut coroutine = self.coroutine.take()?;
        match coroutine.resume(answered) {
            CoroutineResult::Yield(request) => {
                (self.coroutine, self.pending) = (Some(coroutine), Some(request));
                None
            }
            CoroutineResult::Return(result) => {
                if let Ok(mut spare) = SPARE_STACK.try_lock() {
                    *spare = Some(coroutine.into_stack());
                }
                Some(result)
            }
        }
    }

    pub fn is_done(&self) -> bool {
        self.coroutine.is_none()
    }
}
