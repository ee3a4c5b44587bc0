//! The samples of finite differences, evaluated many at a time.
//!
//! A batch holds only points that the differences are certain to ask for. Its results wait in the
//! ledger, so the iterates and the counts are the same as with one call at a time.

use super::differences::Wanted;
use super::ledger::Call;
use super::{Evaluator, check_time};
use crate::Status;
use cg_core::internal::zeros;

/// A batch samples as many variables as it can while its points and results fit in `MOST_WORDS`
/// words of 8 bytes, but at least `LEAST_VARIABLES`.
const MOST_WORDS: usize = 1 << 22;
const LEAST_VARIABLES: usize = 32;

/// Points at which to call several functions. Not part of the stable API.
#[doc(hidden)]
#[derive(Debug)]
pub struct Batch<'b> {
    pub points: &'b [Vec<f64>],
    /// Whether f is wanted.
    pub objective: bool,
    /// The indices of the constraints that are wanted.
    pub constraints: &'b [usize],
    /// For each point in turn: f if it is wanted, and then the rows of those constraints.
    pub values: &'b mut [f64],
}

impl Evaluator<'_> {
    /// If a batch begins at variable `i`, evaluates its samples around `x`.
    #[inline]
    pub(super) fn sample_ahead(
        &mut self,
        wanted: &Wanted,
        x: &[f64],
        i: usize,
    ) -> Result<(), Status> {
        if self.sampler.is_none() || self.ledger.is_behind() {
            return Ok(());
        }
        let span = (MOST_WORDS / (2 * (self.n + self.limits.len()))).max(LEAST_VARIABLES);
        if i.is_multiple_of(span) {
            self.sample_batch(wanted, x, i..self.n.min(i + span))
        } else {
            Ok(())
        }
    }

    fn sample_batch(
        &mut self,
        wanted: &Wanted,
        x: &[f64],
        variables: std::ops::Range<usize>,
    ) -> Result<(), Status> {
        let rows =
            wanted.blocks.iter().map(|&block| (Call::Rows(block), self.blocks[block].rows.len()));
        let calls: Vec<_> =
            wanted.objective.then_some((Call::Value, 1)).into_iter().chain(rows).collect();
        let width: usize = calls.iter().map(|(_, length)| length).sum();
        let allowed = match wanted.objective {
            true => self.max_evaluations - self.ledger.counts.evaluations,
            false => usize::MAX,
        };
        self.ledger.tidy();
        let mut points = Vec::new();
        for i in variables.filter(|_| width > 0) {
            for moved in self.certain_samples(i, x[i]) {
                let mut point = zeros(self.n)?;
                point.copy_from_slice(x);
                point[i] = moved;
                if points.len() < allowed && !self.ledger.knows(calls[0].0, &point) {
                    points.push(point);
                }
            }
        }
        let may_call = !points.is_empty() && check_time(self.deadline).is_ok();
        let Some(sampler) = self.sampler.as_mut().filter(|_| may_call) else { return Ok(()) };
        let mut values = zeros(points.len() * width)?;
        self.ledger.permit()?;
        self.ledger.counts.evaluations += if wanted.objective { points.len() } else { 0 };
        let (objective, constraints) = (wanted.objective, &wanted.blocks[..]);
        sampler(Batch { points: &points, objective, constraints, values: &mut values })?;
        let mut rest = &values[..];
        for point in &points {
            for &(call, length) in &calls {
                let result;
                (result, rest) = rest.split_at(length);
                self.ledger.keep_waiting(call.key(point, &[]), result)?;
            }
        }
        Ok(())
    }
}
