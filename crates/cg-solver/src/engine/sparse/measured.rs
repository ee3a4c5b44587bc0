//! A Hessian by differences of the gradient, on a pattern that is given or found, and that may grow.

use super::probes::with_site;
use super::source::{Failure, Price};
use crate::calls::Calls;
use crate::engine::descent::Descent;
use cg_core::{OutOfMemory, Scalar, Vector};
use cg_sparse::{Colouring, Differences, Error, Matrix, Pattern, Site, calls_to_find};

/// The fewest elements in a row that a pattern worth seeking has: those of a chain.
const LEAST_DEGREE: f64 = 3.0;
/// A pattern has about this many colours for each element of a row.
const COLOURS_PER_ELEMENT: f64 = 1.3;
/// The probes hold about this many vectors, and a search the next many more for each element of a row.
const VECTORS: f64 = 16.0;
const VECTORS_PER_ELEMENT: f64 = 8.0;
/// A missing element of this size, relative to its row, is sought at once.
const LARGE_ELEMENT: f64 = 1e-2;
/// If this many are missing in each row, the search starts afresh.
const MANY_MISSING: f64 = 0.8;
/// If the steps were slow though the Hessian has changed by less than this, the fault is in its digits.
const UNCHANGED: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Measured {
    differences: Option<Differences>,
    /// The mean number of elements in a row, from its estimate until the search.
    degree: Option<f64>,
    colouring: Option<Colouring>,
    /// Its elements below the diagonal, as a checkpoint holds them, unless it is just as the user gave it.
    elements: Vec<[u32; 2]>,
    /// Of a pattern that was found, the elements that have ever differed from 0. Only those are factored.
    seen: Option<Pattern>,
    /// Whether the pattern may be far from the truth: it is the user's and untested, or could not be completed.
    may_be_far: bool,
    /// Whether the last measurement showed elements that it lacks.
    is_doubted: bool,
    /// The count of calls before which those are not sought again, and the last such wait.
    next_completion: usize,
    wait: usize,
    sharpening: Sharpening,
    most_bytes: usize,
}

/// The search for the most accurate step, which is made once at most.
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

    /// With the pattern that another run has found.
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

    /// Until the degree is known, it is the least that it could be.
    #[inline]
    pub fn price(&self) -> Price {
        let degree = self.degree.unwrap_or(LEAST_DEGREE);
        let (to_search, to_renew) = match &self.colouring {
            Some(colouring) => (0.0, colouring.colours() as f64),
            None => (calls_to_find(degree), COLOURS_PER_ELEMENT * degree),
        };
        Price { to_begin: to_search + to_renew, to_renew }
    }

    /// Estimates the degree in one call, if the price rests on a guess at it. Returns whether it did.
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

    /// Takes note of how much the Hessian had changed when the steps called for a new one.
    pub fn note_change(&mut self, change: f64) {
        if self.sharpening == Sharpening::Unneeded && change < UNCHANGED {
            self.sharpening = Sharpening::Due;
        }
    }

    /// As [`Source::take`](super::source::Source::take).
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
                // Should the search fail, the next begins with a new estimate.
                let degree = self.degree.take().ok_or(Error::Dense)?;
                Some(with_site(descent, differences, scales, calls, |site| {
                    site.find_pattern(degree)
                })?)
            }
            // A run that the first Hessian solves is spared the call.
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

    /// Measures the Hessian, and adds the elements that the pattern is seen to lack.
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

        // Small elements are sought only once they are seen again, after steps that called for a new Hessian.
        let was_doubted = std::mem::replace(&mut self.is_doubted, measurement.missing > 0.0);
        let (before, n) = (descent.evaluator.evaluations(), colouring.pattern().variables());
        if measurement.missing > if was_doubted { 0.0 } else { LARGE_ELEMENT }
            && before >= self.next_completion
            && check_room(n, LEAST_DEGREE, self.most_bytes).is_ok()
        {
            let complete = |site: &mut Site| site.complete(&measurement.hessian);
            let completed =
                unless_unusable(with_site(descent, differences, scales, calls, complete))?;
            // A pattern that never settles must not take up the run.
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

/// For a search that the run can do without.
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

/// The mean number of elements in a row, if a search can afford that many.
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
