//! A run as a coroutine. It has a separate stack, and is suspended at each call of its objective.

use super::copy_of;
use crate::batches::Batched;
use crate::calls::overwrite;
use crate::gradient::Differenced;
use crate::{Checkpoint, CheckpointError, Differences, Error, Minimizer, Outcome, Status};
use cg_core::{InvalidParameter, Objective, OutOfMemory, Vector};
use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use std::cell::Cell;
use std::sync::Arc;

/// Only the pages that are touched take memory. A run needs some tens of kilobytes.
const STACK_BYTES: usize = 1 << 20;

thread_local! {
    /// The stack of the last run that ended, kept for reuse. Getting a new one from the operating
    /// system takes longer than a whole small run.
    static SPARE_STACK: Cell<Option<DefaultStack>> = const { Cell::new(None) };
}

/// What a run needs besides the options of its [`Minimizer`].
#[derive(Clone)]
pub(super) struct Extras<T> {
    pub differences: Option<Differences>,
    /// Whether it asks for one point at a time.
    pub is_serial: bool,
    /// As in [`Run::precondition_diagonal`](crate::Run::precondition_diagonal).
    pub diagonal: Option<Arc<Vec<T>>>,
}

pub(super) enum Progress<V: 'static> {
    Asks(Task<V>),
    Ended(Result<Ended<V>, Error>),
}

pub(super) struct Ended<V> {
    pub outcome: Outcome<V>,
    pub checkpoint: Result<Checkpoint, Error>,
    /// The steps of the run that this one resumed.
    pub earlier_steps: usize,
}

/// The points of one batch, and their results. The run and its caller pass it back and forth, and
/// its vectors are reused. Only the first `count` points belong to the batch.
struct Exchange<V> {
    count: usize,
    points: Vec<V>,
    values: Vec<f64>,
    gradients: Vec<V>,
}

/// What passes between the run and its caller. The caller sends `None` to halt the run.
type Message<V> = Option<Box<Exchange<V>>>;

/// The objective's error. Either the caller has halted the run, or there was no memory for the
/// batch.
struct Halt;

type Suspended<V> = Coroutine<Message<V>, Message<V>, Result<Ended<V>, Error>>;

pub(super) struct Task<V: 'static> {
    /// Present until the run ends.
    coroutine: Option<Suspended<V>>,
    pending: Message<V>,
}

impl<V: Vector> Task<V> {
    /// Runs as far as the first call.
    pub fn start(minimizer: Minimizer, start: V, extras: Extras<V::Scalar>) -> Progress<V> {
        let spare = SPARE_STACK.try_with(Cell::take).ok().flatten();
        let Ok(stack) = spare.map_or_else(|| DefaultStack::new(STACK_BYTES), Ok) else {
            return Progress::Ended(Err(OutOfMemory::of::<u8>(1, STACK_BYTES).into()));
        };
        let coroutine = Coroutine::with_stack(stack, move |caller, mut exchange| {
            let Extras { differences, is_serial, diagonal } = extras;
            let evaluate =
                |x: &[V], f: &mut [f64], g: &mut [V]| ask(caller, &mut exchange, x, f, g);
            let mut function = Batched { evaluate, has_gradient: differences.is_none(), is_serial };
            match differences {
                None => run(&minimizer, start, &mut function, diagonal),
                Some(formula) => {
                    let objective = &mut Differenced::new(&start, formula, function)?;
                    run(&minimizer, start, objective, diagonal)
                }
            }
        });
        let (points, values, gradients) = Default::default();
        let pending = Some(Box::new(Exchange { count: 0, points, values, gradients }));
        let mut task = Self { coroutine: Some(coroutine), pending };
        task.resume().map_or(Progress::Asks(task), Progress::Ended)
    }

    pub fn points(&self) -> &[V] {
        self.pending.as_ref().map_or(&[], |exchange| &exchange.points[..exchange.count])
    }

    /// Gives the run its results, whose counts and lengths the caller has checked. Returns the
    /// run's ending, or `None` if it asks for more.
    pub fn answer(
        &mut self,
        values: &[f64],
        write_gradients: impl FnOnce(&mut [V]),
    ) -> Option<Result<Ended<V>, Error>> {
        if let Some(exchange) = &mut self.pending {
            values.clone_into(&mut exchange.values);
            write_gradients(&mut exchange.gradients);
        }
        self.resume()
    }

    /// Ends the run as if its objective had failed.
    pub fn halt(&mut self) -> Result<Ended<V>, Error> {
        loop {
            self.pending = None;
            if let Some(ended) = self.resume() {
                return ended;
            }
        }
    }

    fn resume(&mut self) -> Option<Result<Ended<V>, Error>> {
        let coroutine = self.coroutine.as_mut().expect("a task is dropped when its run ends");
        match coroutine.resume(self.pending.take()) {
            CoroutineResult::Yield(question) => self.pending = question,
            CoroutineResult::Return(ended) => {
                let stack = self.coroutine.take().map(Coroutine::into_stack);
                let _ = SPARE_STACK.try_with(|spare| spare.set(stack));
                return Some(ended);
            }
        }
        None
    }
}

/// The run's objective. It copies the points into the exchange, and suspends the run until the
/// caller has written the results there.
fn ask<V: Vector>(
    caller: &Yielder<Message<V>, Message<V>>,
    kept: &mut Message<V>,
    points: &[V],
    values: &mut [f64],
    gradients: &mut [V],
) -> Result<(), Halt> {
    let exchange = kept.as_mut().ok_or(Halt)?;
    for (vectors, count) in
        [(&mut exchange.points, points.len()), (&mut exchange.gradients, gradients.len())]
    {
        while vectors.len() < count {
            vectors.push(copy_of(&points[0]).map_err(|_| Halt)?);
        }
    }
    exchange.count = points.len();
    exchange.points.iter_mut().zip(points).for_each(|(to, from)| overwrite(to, from));
    *kept = caller.suspend(kept.take());
    let exchange = kept.as_mut().ok_or(Halt)?;
    values.copy_from_slice(&exchange.values);
    gradients.swap_with_slice(&mut exchange.gradients[..gradients.len()]);
    Ok(())
}

fn run<V: Vector>(
    minimizer: &Minimizer,
    start: V,
    objective: &mut dyn Objective<V, Error = Halt>,
    diagonal: Option<Arc<Vec<V::Scalar>>>,
) -> Result<Ended<V>, Error> {
    let untold = |Halt| {
        let expected = "at least 1; tell f at the start first";
        InvalidParameter::check_count("the number of values told", 0, false, expected)
            .map_or_else(Error::from, |()| Error::OtherProcess)
    };
    let mut run =
        minimizer.start_objective(start, objective).map_err(|error| error.convert(untold))?;
    if let Some(diagonal) = diagonal {
        run = run.precondition_diagonal(&diagonal)?;
    }
    let [earlier_steps, _] = run.earlier_counts();
    while run.step().is_some() {}
    let checkpoint = match minimizer.keeping.is_seldom_saved && run.calls.error.is_none() {
        true => Err(Error::Checkpoint { path: None, cause: CheckpointError::NothingLearnt }),
        false => run.checkpoint(),
    };
    let mut outcome = run.stop_with(None);
    if outcome.status == Status::ObjectiveFailed {
        outcome.status = Status::Stopped;
    }
    Ok(Ended { outcome, checkpoint, earlier_steps })
}
