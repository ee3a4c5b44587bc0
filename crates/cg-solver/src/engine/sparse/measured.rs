//! Measures the Hessian by finite differences of the gradient. The pattern is given or found, and grows
//! when a measurement shows elements that it lacks.

use super::probes::with_site;
use super::source::{Failure, Price};
use crate::calls::Calls;
use crate::engine::descent::Descent;
use cg_core::{OutOfMemory, Scalar, Vector};
use cg_sparse::{Colouring, Differences, Error, Matrix, Pattern, Site, calls_to_find};

/// The degree is the mean number of elements in a row. It is assumed to be at least that of a chain.
const LEAST_DEGREE: f64 = 3.0;
/// A colouring has about `COLOURS_PER_ELEMENT`·degree colours.
const COLOURS_PER_ELEMENT: f64 = 1.3;
/// A measurement needs about `VECTORS` vectors of length n, and a search for the pattern needs
/// `VECTORS_PER_ELEMENT`·degree more.
const VECTORS: f64 = 16.0;
const VECTORS_PER_ELEMENT: f64 = 8.0;
/// A missing element is sought at once if its size, relative to its row, exceeds this.
const LARGE_ELEMENT: f64 = 1e-2;
/// The whole pattern is sought again if a row lacks more than this many elements on average.
const MANY_MISSING: f64 = 0.8;
/// If the steps were slow although the Hessian's relative change was below this, the differences are
/// too inaccurate, and their step is chosen again.
const UNCHANGED: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Measured {
    differences: Option<Differences>,
    /// The estimated degree. It is kept only until the search for the pattern uses it.
    degree: Option<f64>,
    colouring: Option<Colouring>,
    /// The pattern's elements below the diagonal, for checkpoints. This is empty while the pattern is
    /// exactly the user's.
    elements: Vec<[u32; 2]>,
    /// If the pattern was found, the elements of it that have ever been nonzero. Only those are
    /// factored.
    seen: Option<Pattern>,
    /// Whether the pattern may lack many elements, because it is untested or could not be completed.
    may_be_far: bool,
    /// Whether the last measurement showed elements that the pattern lacks.
    is_doubted: bool,
    /// Missing elements are not sought again until the run has made `next_completion` calls. `wait` is
    /// the length of the last such pause.
    next_completion: usize,
    wait: usize,
    sharpening: Sharpening,
    most_bytes: usize,
}

/// The state of the search for the most accurate difference step, which is made at most once.
#[derive(Default, PartialEq)]
enum Sharpening {
    #[default]
    Unneeded,
    Due,
    Done,
}

impl Measured {
    pub fn new(pattern: Option<&Pattern>, most_bytes: usize) -> Self {
        let (colouring, may_be_far) = (pattern.map(Colouring::new), pattern.is_some());
        Self { colouring, may_be_far, most_bytes, ..Self::default() }
    }

    /// Starts from a pattern that another run has found.
    pub fn saved(pattern: &Pattern, most_bytes: usize) -> Result<Self, Error> {
        let mut measured = Self { may_be_far: true, most_bytes, ..Self::default() };
        measured.use_found(pattern)?;
        Ok(measured)
    }

    fn use_found(&mut self, pattern: &Pattern) -> Result<(), Error> {
        (self.seen, self.next_completion) = (Some(Pattern::new(pattern.variables(), [])?), 0);
        self.colour(pattern);
        Ok(())
    }

    fn colour(&mut self, pattern: &Pattern) {
        let row = |i: u32| {
            pattern.row(i as usize).iter().take_while(move |&&j| j < i).map(move |&j| [i, j])
        };
        self.elements = (0..pattern.variables() as u32).flat_map(row).collect();
        self.colouring = Some(Colouring::new(pattern));
    }

    pub fn elements(&self) -> &[[u32; 2]] {
        &self.elements
    }

    /// The expected cost in calls. Until the degree has been estimated, `LEAST_DEGREE` is assumed.
    #[inline]
    pub fn price(&self) -> Price {
        let degree = self.degree.unwrap_or(LEAST_DEGREE);
        let (to_search, to_renew) = match &self.colouring {
            Some(colouring) => (0.0, colouring.colours() as f64),
            None => (calls_to_find(degree), COLOURS_PER_ELEMENT * degree),
        };
        Price { to_begin: to_search + to_renew, to_renew }
    }

    /// Spends one call to estimate the degree, unless it or the pattern is known. Returns whether it
    /// did.
    pub fn learn_price<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        calls: &mut dyn Calls<V>,
    ) -> Result<bool, Failure> {
        if self.colouring.is_some() || self.degree.is_some() {
            return Ok(false);
        }
        let (n, most_bytes) = (descent.points.processes().elements().len(), self.most_bytes);
        check_room(n, LEAST_DEGREE, most_bytes)?;
        let differences = differences_for(&mut self.differences, descent);
        self.degree =
            Some(with_site(descent, differences, None, calls, |site| degree(site, n, most_bytes))?);
        Ok(true)
    }

    /// Records the relative `change` between the last two Hessians.
    pub fn note_change(&mut self, change: f64) {
        if self.sharpening == Sharpening::Unneeded && change < UNCHANGED {
            self.sharpening = Sharpening::Due;
        }
    }

    /// Implements [`Source::take`](super::source::Source::take) for a measured Hessian.
    pub fn take<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        scales: Option<&[f64]>,
        calls: &mut dyn Calls<V>,
    ) -> Result<(Matrix, usize), Failure> {
        let (n, before) =
            (descent.points.processes().elements().len(), descent.evaluator.evaluations());
        OutOfMemory::check::<f64>(VECTORS as usize, n).map_err(|_| Error::TooLarge)?;
        let (differences, most_bytes) =
            (differences_for(&mut self.differences, descent), self.most_bytes);
        let found = match self.colouring.as_ref().map(Colouring::pattern) {
            None => {
                // The estimate is used up, so that a search after a failed one starts from a new
                // estimate.
                let degree = self.degree.take().ok_or(Error::Dense)?;
                Some(with_site(descent, differences, scales, calls, |site| {
                    site.find_pattern(degree)
                })?)
            }
            // The pattern is tested only before the second Hessian, since many runs need just one.
            Some(known) if scales.is_some() && std::mem::take(&mut self.may_be_far) => {
                let search = |site: &mut Site| match site.mean_missing(known)? > MANY_MISSING {
                    true => degree(site, n, most_bytes)
                        .and_then(|d| site.find_pattern(d)?.union(known))
                        .map(Some),
                    false => Ok(None),
                };
                unless_unusable(with_site(descent, differences, scales, calls, search))?.flatten()
            }
            Some(_) => None,
        };
        if let Some(pattern) = found {
            tracing::debug!(elements = pattern.elements(), "found the pattern");
            self.use_found(&pattern)?;
        }
        let calls_to_search = descent.evaluator.evaluations() - before;
        let mut hessian = self.measure(descent, scales, calls)?;
        if let Some(seen) = &mut self.seen {
            hessian = hessian.pruned(seen)?;
            *seen = hessian.pattern().clone();
        }
        Ok((hessian, calls_to_search))
    }

    /// Measures the Hessian, and adds any elements that the measurement shows the pattern to lack.
    fn measure<V: Vector>(
        &mut self,
        descent: &mut Descent<V>,
        scales: Option<&[f64]>,
        calls: &mut dyn Calls<V>,
    ) -> Result<Matrix, Failure> {
        let differences = differences_for(&mut self.differences, descent);
        let colouring = self.colouring.as_ref().ok_or(Error::Dense)?;
        let measurement = with_site(descent, differences, scales, calls, |site| {
            if self.sharpening == Sharpening::Due {
                self.sharpening = Sharpening::Done;
                site.calibrate(0.0)?;
            }
            site.measure(colouring)
        })?;

        // Small missing elements are sought only if two measurements in a row show some.
        let was_doubted = std::mem::replace(&mut self.is_doubted, measurement.missing > 0.0);
        let (before, n) = (descent.evaluator.evaluations(), colouring.pattern().variables());
        if measurement.missing > if was_doubted { 0.0 } else { LARGE_ELEMENT }
            && before >= self.next_completion
            && check_room(n, LEAST_DEGREE, self.most_bytes).is_ok()
        {
            let complete = |site: &mut Site| site.complete(&measurement.hessian);
            let completed =
                unless_unusable(with_site(descent, differences, scales, calls, complete))?;
            // The pause triples each time, so that a pattern that keeps changing takes few of the
            // calls.
            self.wait = 3 * self.wait.max(descent.evaluator.evaluations() - before);
            self.next_completion = before + self.wait;
            self.may_be_far |= completed.is_none();
            if let Some(hessian) = completed.filter(|it| it.pattern() != colouring.pattern()) {
                tracing::debug!(elements = hessian.pattern().elements(), "the pattern has grown");
                self.colour(hessian.pattern());
                return Ok(hessian);
            }
        }
        Ok(measurement.compensated())
    }
}

/// Turns the failure of an optional search into `None`, unless it ends the run.
fn unless_unusable<T>(result: Result<T, Failure>) -> Result<Option<T>, Failure> {
    match result {
        Err(Failure::Unusable(_)) => Ok(None),
        result => result.map(Some),
    }
}

fn differences_for<'a, V: Vector>(
    kept: &'a mut Option<Differences>,
    descent: &Descent<V>,
) -> &'a mut Differences {
    let is_single = V::Scalar::PRECISION > f64::EPSILON || descent.monitor.noise.is_single();
    kept.get_or_insert_with(if is_single { Differences::single } else { Differences::new })
}

/// Estimates the degree. Fails if the Hessian is dense, or if a search would need too much memory.
fn degree(site: &mut Site, n: usize, most_bytes: usize) -> Result<f64, Error> {
    let degree =
        Some(site.mean_degree()?).filter(|degree| degree.is_finite()).ok_or(Error::Dense)?;
    check_room(n, degree, most_bytes).map(|()| degree)
}

fn check_room(n: usize, degree: f64, most_bytes: usize) -> Result<(), Error> {
    let vectors = (VECTORS + VECTORS_PER_ELEMENT * degree) as usize;
    let fits = vectors.saturating_mul(n * size_of::<f64>()) <= most_bytes;
    if fits && OutOfMemory::check::<f64>(vectors, n).is_ok() {
        Ok(())
    } else {
        Err(Error::TooLarge)
    }
}
