//! The results of a run's calls, from which another run can *replay* it.
//!
//! The solver's next point depends only on the results so far. So a run that begins where this one
//! did, and is given the same results, reaches the same state without calling the objective. That
//! holds even in the middle of a gradient, a line search or the check of a minimum.
//!
//! The journal holds none of the solver's internal state. A run with other options, or of another
//! release, may ask for a point that is not in the journal. It then discards the journal.

use super::Checkpoint;
use super::source::Adoption;
use cg_core::{Scalar, Vector};
use std::collections::VecDeque;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Journal {
    /// The start as it was given. It is empty if the run began by resuming its `origin`.
    pub start: Vec<f64>,
    /// The checkpoint with which the run began. It has no journal of its own.
    pub origin: Option<(Checkpoint, Adoption)>,
    /// For each call: its [key](key_of), the length of its result in words, and the result's bits.
    pub calls: Vec<u64>,
    /// How many of the results the run had used. The others are from its last batch.
    pub used: usize,
    /// The steps that it had completed, since the original start.
    pub iterations: usize,
    /// Whether the run had found that the objective cannot give f without the gradient.
    pub lacks_values: bool,
}

/// The [positions](Journal::positions) of the results that have yet to be used, oldest first. Each
/// of them *waits* to answer one call.
pub(crate) type Waiting = VecDeque<usize>;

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

/// The number of words that come before each result: the key and the length.
pub(crate) const HEAD: usize = 2;

/// The hash that identifies a call of this kind at `x`.
pub(crate) fn key_of(kind: Kind, x: &impl Vector) -> u64 {
    hash(kind as u64, x.elements(), |x| x.to_f64().to_bits())
}

/// A hash that is the same in every build, which the standard library does not promise. Files hold
/// these hashes, so it must never change.
pub(crate) fn hash<T: Copy>(seed: u64, items: &[T], word: impl Fn(T) -> u64) -> u64 {
    /// 2⁶⁴ over the golden ratio.
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    let mix = |state: u64, word: u64| {
        let product = u128::from(state ^ word) * u128::from(MULTIPLIER);
        (product as u64 ^ (product >> u64::BITS) as u64).wrapping_add(MULTIPLIER)
    };
    // Four independent chains of multiplications let the processor overlap them. They are separate
    // variables, since the compiler would put an array in SIMD registers, which is four times slower.
    let (rows, rest) = items.as_chunks::<4>();
    let mut state = mix(MULTIPLIER, seed);
    if !rows.is_empty() {
        let [mut a, mut b, mut c, mut d] = [1, 2, 3, 4].map(|lane| mix(MULTIPLIER, lane));
        for &[p, q, r, s] in rows {
            (a, b, c, d) = (mix(a, word(p)), mix(b, word(q)), mix(c, word(r)), mix(d, word(s)));
        }
        state = mix(mix(mix(mix(state, a), b), c), d);
    }
    rest.iter().map(|item| word(*item)).fold(state, mix)
}

impl Journal {
    /// Adds a call and returns its position, unless memory runs out.
    pub fn push(&mut self, key: u64, result: impl Iterator<Item = u64>) -> Option<usize> {
        let (position, length) = (self.calls.len(), result.size_hint().0);
        self.calls.try_reserve(HEAD + length).ok()?;
        self.calls.extend([key, length as u64].into_iter().chain(result));
        Some(position)
    }

    /// The index in `calls` at which each call begins. A call that is cut short is left out.
    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let end = |position: usize| {
            let length = usize::try_from(*self.calls.get(position + 1)?).ok()?;
            (position + HEAD).checked_add(length).filter(|end| *end <= self.calls.len())
        };
        std::iter::successors(Some(0), move |position| end(*position))
            .take_while(move |position| end(*position).is_some())
    }

    /// The oldest result that waits under `key`.
    pub fn peek(&self, waiting: &Waiting, key: u64) -> Option<&[u64]> {
        Some(self.result_at(waiting[self.find(waiting, key)?]))
    }

    /// Removes that result from `waiting`, and returns its position.
    pub fn take(&self, waiting: &mut Waiting, key: u64) -> Option<usize> {
        waiting.remove(self.find(waiting, key)?)
    }

    fn find(&self, waiting: &Waiting, key: u64) -> Option<usize> {
        waiting.iter().position(|position| self.calls[*position] == key)
    }

    pub fn result_at(&self, position: usize) -> &[u64] {
        &self.calls[position + HEAD..][..self.calls[position + 1] as usize]
    }

    /// The words of the first call, including its key and length. It is empty if there is no call.
    pub fn first_call(&self) -> &[u64] {
        &self.calls[..self.positions().next().map_or(0, |_| HEAD + self.result_at(0).len())]
    }

    /// Whether it holds more than f at the start, which a resumed run evaluates anyway.
    pub fn has_progress(&self) -> bool {
        self.calls.len() > self.first_call().len()
    }

    /// The run's state before its first gradient: the checkpoint that it resumed, or else its start
    /// and f there.
    pub fn first_checkpoint(&self) -> Checkpoint {
        match &self.origin {
            Some((origin, Adoption::Resume)) => origin.clone(),
            _ => {
                let value = self.first_call().get(HEAD).map_or(0.0, |bits| f64::from_bits(*bits));
                Checkpoint::of_start(&self.start, value)
            }
        }
    }

    /// A hash of the results and their counts. A run trusts those results as if they were its own
    /// calls, and the file's checksum does not protect them from a tool that edits the file and
    /// recomputes it.
    #[cfg(feature = "checkpoint-file")]
    pub fn digest(&self) -> u64 {
        let counts = [self.used, self.iterations].map(|count| count as u64);
        let seed = hash(self.lacks_values.into(), &counts, |count| count);
        hash(seed, &self.calls, |word| word)
    }
}
