//! Ask and tell: the caller's own loop evaluates the objective, and the solver never calls it.

mod task;

use crate::calls::overwrite;
use crate::checkpoint::journal::{Kind, key_of};
use crate::{Checkpoint, CheckpointError, Differences, Error, Minimizer, Outcome};
use cg_core::{InvalidParameter, Vector};
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};
use task::{Ended, Extras, Progress, Task};

/// A run that never calls your objective. You [ask](Self::ask) it for points, evaluate them, and
/// [tell](Self::tell) it the values. It evaluates the same points as [`Minimizer::minimize`], and
/// gives exactly the same result. [`Minimizer::solver`] makes one. Needs the `ask-tell` feature.
///
/// The run is suspended on a separate stack while it waits for values, so a `Solver` cannot be sent
/// to another thread.
///
/// ```
/// use cg_solver::{Differences, Minimizer};
///
/// let mut solver = Minimizer::new().solver(vec![3.0_f64, 1.0], Some(Differences::Forward))?;
/// while let Some(points) = solver.ask() {
///     let values: Vec<f64> = points.iter().map(|x| x[0].cosh() + x[1] * x[1]).collect();
///     solver.tell(&values, &[])?;
/// }
/// assert!(solver.finish()?.is_minimum());
/// # Ok::<(), cg_solver::Error>(())
/// ```
pub struct Solver<V: Vector + 'static> {
    minimizer: Minimizer,
    extras: Extras<V::Scalar>,
    start: V,
    state: Progress<V>,
    /// When the run began, if it has a limit on its time.
    began: Option<Instant>,
    /// The number of values that have been told.
    calls: usize,
    /// The steps before the last *pause*. A pause halts the run to take a checkpoint, and then
    /// starts a new run from that checkpoint.
    steps: usize,
    /// Whether the caller has seen the points that the run waits for.
    has_asked: bool,
    /// Points that the caller was given before a pause, and that the new run does not ask for. The
    /// caller must still tell their values, which are then discarded.
    superseded: Vec<V>,
    /// The number of values that were discarded in that way.
    unused_calls: usize,
}

impl Minimizer {
    /// Starts a run that you drive with [`Solver::ask`] and [`Solver::tell`]. If `differences`
    /// names a formula, you tell only values of f. If it is `None`, you tell gradients too. Needs
    /// the `ask-tell` feature.
    pub fn solver<V: Vector + 'static>(
        &self,
        start: V,
        differences: Option<Differences>,
    ) -> Result<Solver<V>, Error> {
        self.solver_with(start, differences, false, None)
    }

    /// As [`Self::solver`], with the further options of the C interface. If `is_serial`, the run
    /// asks for one point at a time. `diagonal` is an estimate of the Hessian's diagonal, to
    /// precondition with. Not part of the stable API.
    #[doc(hidden)]
    pub fn solver_with<V: Vector + 'static>(
        &self,
        start: V,
        differences: Option<Differences>,
        is_serial: bool,
        diagonal: Option<Arc<Vec<V::Scalar>>>,
    ) -> Result<Solver<V>, Error> {
        let extras = Extras { differences, is_serial, diagonal };
        let minimizer = self.clone().for_ask_and_tell();
        let began = self.settings.limits.max_time.map(|_| Instant::now());
        match Task::start(minimizer.clone(), copy_of(&start)?, extras.clone()) {
            Progress::Ended(Err(error)) => Err(error),
            state => Ok(Solver {
                minimizer,
                extras,
                start,
                state,
                began,
                calls: 0,
                steps: 0,
                has_asked: false,
                superseded: Vec::new(),
                unused_calls: 0,
            }),
        }
    }
}

impl<V: Vector + 'static> Solver<V> {
    /// The points whose values the run needs next, or `None` once it has ended. There is at least
    /// one point, and you may evaluate them in any order or in parallel. Asking again gives the
    /// same points until [`Self::tell`] succeeds.
    pub fn ask(&mut self) -> Option<&[V]> {
        self.has_asked = true;
        self.pending()
    }

    fn pending(&self) -> Option<&[V]> {
        match &self.state {
            _ if !self.superseded.is_empty() => Some(&self.superseded),
            Progress::Asks(task) => Some(task.points()),
            Progress::Ended(_) => None,
        }
    }

    /// Gives the run f and the gradient at each point from [`Self::ask`], in the same order. If the
    /// run takes finite differences, `gradients` must be empty. For a point outside the domain of
    /// f, tell NaN or infinity.
    ///
    /// # Errors
    ///
    /// If the number of values or gradients is wrong, or a gradient has the wrong length, the
    /// solver is unchanged and you can call this again. If the values at the start are invalid, the
    /// run ends with the error that [`Minimizer::minimize`] would return.
    pub fn tell(&mut self, values: &[f64], gradients: &[V]) -> Result<(), Error> {
        let Some(count) = self.pending().map(<[V]>::len) else {
            let expected = "none, since the run has ended; call `finish`";
            return Ok(InvalidParameter::check_count(
                "the number of values",
                values.len(),
                false,
                expected,
            )?);
        };
        let n = self.start.iter_elements().len();
        let check = |name, found, wanted: usize, reason| {
            InvalidParameter::check_count(
                name,
                found,
                found == wanted,
                format_args!("{wanted}, {reason}"),
            )
        };
        check(
            "the number of values",
            values.len(),
            count,
            "one for each point that was asked for",
        )?;
        match self.extras.differences {
            None => check("the number of gradients", gradients.len(), count, "one for each value")?,
            Some(_) => check(
                "the number of gradients",
                gradients.len(),
                0,
                "since the run takes differences",
            )?,
        }
        gradients
            .iter()
            .try_for_each(|g| Error::check_length("gradient", n, g.iter_elements().len()))?;
        self.tell_in_place(values, |room| {
            room.iter_mut().zip(gradients).for_each(|(to, from)| overwrite(to, from));
        })
    }

    /// As [`Self::tell`], for a caller that has checked the number of values. `write_gradients`
    /// receives the solver's own vectors and fills one for each value, which saves the C interface
    /// a copy. Not part of the stable API.
    #[doc(hidden)]
    pub fn tell_in_place(
        &mut self,
        values: &[f64],
        write_gradients: impl FnOnce(&mut [V]),
    ) -> Result<(), Error> {
        let count = values.len();
        (self.calls, self.has_asked) = (self.calls + count, false);
        if !std::mem::take(&mut self.superseded).is_empty() {
            self.unused_calls += count;
        } else if let Progress::Asks(task) = &mut self.state
            && let Some(ended) = task.answer(values, write_gradients)
        {
            self.state = Progress::Ended(ended);
        }
        match &self.state {
            Progress::Ended(Err(error)) => Err(error.clone()),
            _ => Ok(()),
        }
    }

    /// Takes a checkpoint of the run so far, which [`Minimizer::resume`] can continue. You may call
    /// this at any time, even between `ask` and `tell`, and go on using the solver.
    ///
    /// The solver itself resumes from the checkpoint. While the run still has its
    /// [journal](Checkpoint), that changes nothing. In a longer run it changes the later points a
    /// little, and the values at any points that you have already asked for may go unused. You must
    /// still tell them.
    ///
    /// # Errors
    ///
    /// If the run could not start, or has not yet been told a gradient or one sample for it. Also
    /// if memory runs out, which ends the run.
    pub fn checkpoint(&mut self) -> Result<Checkpoint, Error> {
        let task = match &mut self.state {
            Progress::Asks(task)
                if self.calls > 1 || (self.calls == 1 && self.extras.differences.is_none()) =>
            {
                task
            }
            Progress::Asks(_) => {
                return Err(Error::Checkpoint {
                    path: None,
                    cause: CheckpointError::NothingLearnt,
                });
            }
            Progress::Ended(ended) => {
                return ended.as_ref().map_err(Clone::clone)?.checkpoint.clone();
            }
        };
        let seen = task.points().iter().filter(|_| self.has_asked && self.superseded.is_empty());
        let seen: Vec<V> = seen.map(copy_of).collect::<Result<_, _>>()?;
        let (start, ended) = (copy_of(&self.start)?, task.halt());
        let checkpoint =
            ended.as_ref().map_err(Clone::clone).and_then(|ended| ended.checkpoint.clone());
        self.state = match (&checkpoint, ended) {
            (Ok(checkpoint), Ok(Ended { earlier_steps, .. })) => {
                self.steps += checkpoint.iterations().saturating_sub(earlier_steps);
                let time = self.began.map_or(Duration::ZERO, |began| began.elapsed());
                // Without a journal, the new run will not ask for the points that were seen.
                let lost = if checkpoint.has_journal() { 0 } else { seen.len() };
                let spent = self.calls + self.superseded.len() + lost;
                let minimizer =
                    self.minimizer.clone().after_pause(checkpoint, self.steps, spent, time);
                Task::start(minimizer, start, self.extras.clone())
            }
            (_, ended) => Progress::Ended(ended),
        };
        let is_same = |(a, b): (&V, &V)| key_of(Kind::Value, a) == key_of(Kind::Value, b);
        let asks_again = self
            .pending()
            .is_some_and(|now| now.len() == seen.len() && now.iter().zip(&seen).all(is_same));
        if !(asks_again || seen.is_empty()) {
            self.superseded = seen;
        }
        checkpoint
    }

    /// Returns the outcome. If the run has not ended, it ends now at its best point, with the
    /// status [`Stopped`](crate::Status::Stopped).
    ///
    /// # Errors
    ///
    /// If the run could not start, or has not been told f at its start.
    pub fn finish(self) -> Result<Outcome<V>, Error> {
        self.finish_with_checkpoint().map(|(outcome, _)| outcome)
    }

    /// As [`Self::finish`], with the run's last checkpoint. Not part of the stable API.
    #[doc(hidden)]
    pub fn finish_with_checkpoint(self) -> Result<(Outcome<V>, Result<Checkpoint, Error>), Error> {
        match self.state {
            Progress::Asks(mut task) => task.halt(),
            Progress::Ended(ended) => ended,
        }
        .map(|Ended { mut outcome, checkpoint, .. }| {
            outcome.evaluations += self.unused_calls;
            (outcome, checkpoint)
        })
    }
}

impl<V: Vector> fmt::Debug for Solver<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let asked = self.pending().map_or(0, <[V]>::len);
        f.debug_struct("Solver")
            .field("told", &self.calls)
            .field("asked", &asked)
            .finish_non_exhaustive()
    }
}

fn copy_of<V: Vector>(x: &V) -> Result<V, Error> {
    let mut copy = x.try_zeros_like()?;
    overwrite(&mut copy, x);
    Ok(copy)
}
