//! The results of a run's calls, from which another run can retrace it.
//!
//! The solver's next point depends only on the results so far. So a run that begins where this one did, and
//! is given the same results, comes to the same state without a call, even in the middle of a gradient, a line
//! search or the check of a minimum. The journal holds nothing of the solver's own state. A run with other
//! options, or of another release, soon asks for a point that is not in it, and then does without it.

use super::Checkpoint;
use super::source::Adoption;
use cg_core::{Scalar, Vector};

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Journal {
    /// The start as it was given. It is empty if the run began by resuming its `origin`.
    pub start: Vec<f64>,
    /// The checkpoint with which the run began. It has no journal of its own.
    pub origin: Option<(Checkpoint, Adoption)>,
    /// For each call: its key, the length of its result, and the result's bits.
    pub calls: Vec<u64>,
    /// How many of the results the run had used. The others are from its last batch.
    pub used: usize,
    /// The steps that it had completed, since the original start.
    pub iterations: usize,
    /// Whether the objective had declined to give f without the gradient.
    pub lacks_values: bool,
}

/// What a call asks for.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// f.
    Value,
    /// f and the gradient.
    Gradient,
    /// The row, the column and the value of each element.
    #[cfg(feature = "sparse")]
    Hessian,
}

/// The words of a call that come before its result.
pub(crate) const HEAD: usize = 2;

/// Stands for a call at `x`.
pub(crate) fn key_of(kind: Kind, x: &impl Vector) -> u64 {
    hash(kind as u64, x.elements(), |x| x.to_f64().to_bits())
}

/// Unlike those of the standard library, it is the same in every build.
pub(crate) fn hash<T: Copy>(seed: u64, items: &[T], word: impl Fn(T) -> u64) -> u64 {
    /// 2⁶⁴ over the golden ratio.
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    let mix = |state: u64, word: u64| {
        let product = u128::from(state ^ word) * u128::from(MULTIPLIER);
        (product as u64 ^ (product >> u64::BITS) as u64).wrapping_add(MULTIPLIER)
    };
    // Four chains of multiplications run side by side.
    let (rows, rest) = items.as_chunks::<4>();
    let lanes = rows.iter().fold([1, 2, 3, 4].map(|lane| mix(MULTIPLIER, lane)), |lanes, row| {
        std::array::from_fn(|k| mix(lanes[k], word(row[k])))
    });
    let lanes = lanes.into_iter().take(if rows.is_empty() { 0 } else { 4 });
    lanes.chain(rest.iter().map(|item| word(*item))).fold(mix(MULTIPLIER, seed), mix)
}

impl Journal {
    /// Adds a call and returns its position, unless memory runs out.
    pub fn push(&mut self, key: u64, result: impl Iterator<Item = u64>) -> Option<usize> {
        let (position, length) = (self.calls.len(), result.size_hint().0);
        self.calls.try_reserve(HEAD + length).ok()?;
        self.calls.extend([key, length as u64].into_iter().chain(result));
        Some(position)
    }

    /// Where each whole call begins.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let end = |position: usize| {
            let length = usize::try_from(*self.calls.get(position + 1)?).ok()?;
            (position + HEAD).checked_add(length).filter(|end| *end <= self.calls.len())
        };
        std::iter::successors(Some(0), move |position| end(*position))
            .take_while(move |position| end(*position).is_some())
    }

    pub fn result_at(&self, position: usize) -> &[u64] {
        &self.calls[position + HEAD..][..self.calls[position + 1] as usize]
    }

    /// The first call, whole, or nothing.
    pub fn first_call(&self) -> &[u64] {
        &self.calls[..self.positions().next().map_or(0, |_| HEAD + self.result_at(0).len())]
    }

    /// Whether it holds more than f at the start, which a resumed run evaluates anyway.
    pub fn has_progress(&self) -> bool {
        self.calls.len() > self.first_call().len()
    }

    /// What the run had before its first gradient: the checkpoint that it resumed, or else its start and f there.
    pub fn first_checkpoint(&self) -> Checkpoint {
        match &self.origin {
            Some((origin, Adoption::Resume)) => origin.clone(),
            _ => {
                let value = self.first_call().get(HEAD).map_or(0.0, |bits| f64::from_bits(*bits));
                Checkpoint::of_start(&self.start, value)
            }
        }
    }

    /// A run trusts these results as if they were its own calls. So beside the file's checksum, which any tool
    /// can renew, they have one that only a run writes.
    #[cfg(feature = "checkpoint-file")]
    pub fn digest(&self) -> u64 {
        let counts = [self.used, self.iterations].map(|count| count as u64);
        let seed = hash(self.lacks_values.into(), &counts, |count| count);
        hash(seed, &self.calls, |word| word)
    }
}
