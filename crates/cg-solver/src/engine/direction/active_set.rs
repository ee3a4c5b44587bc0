//! The active set: decides which variables on a bound stay fixed there, and when they are released.

use cg_core::internal::{ActiveBits, FreeSet, Mask};

/// If the pull exceeds this multiple of `releasing_pull`, variables are released at once, because
/// another step in the free variables alone would gain too little.
const URGENT: f64 = 10.0;

pub(super) struct ActiveSet {
    free_set: FreeSet,
    /// Whether variables are to be released at the end of the next line.
    release_next: bool,
    releasing_pull: f64,
}

impl ActiveSet {
    /// A costly objective releases variables earlier. That saves evaluations, but more steps must
    /// compute their inner products twice.
    pub fn new(costly: bool) -> Self {
        let releasing_pull = if costly { 0.1 } else { 1.0 };
        Self { free_set: FreeSet::Released, release_next: false, releasing_pull }
    }

    #[inline]
    pub fn mask<'a>(&self, active: &'a [ActiveBits]) -> Mask<'a> {
        Mask { active, free_set: self.free_set }
    }

    pub fn free_set(&self) -> FreeSet {
        self.free_set
    }

    /// Applies Dostál's proportioning test. `pull` is the part of g·Pg from variables that would
    /// leave their bounds, divided by the part from the interior variables. If it exceeds
    /// `releasing_pull`, the former are released after one more step, which avoids computing the
    /// inner products twice. At a restart, or if the pull is [`URGENT`], they are released at once.
    /// Returns whether the free set has changed now.
    pub fn review(&mut self, pull: f64, restarts: bool) -> bool {
        let was_released = self.free_set == FreeSet::Released;
        if restarts || pull > URGENT * self.releasing_pull {
            self.free_set = FreeSet::Released;
        }
        self.release_next = pull > self.releasing_pull && self.free_set != FreeSet::Released;
        !was_released && self.free_set == FreeSet::Released
    }

    /// Frees every variable for which −g points into the box, as at the start of a run.
    pub fn release(&mut self) {
        (self.free_set, self.release_next) = (FreeSet::Released, false);
    }

    /// Records that a step has brought variables to their bounds.
    pub fn note_bend(&mut self) {
        if self.free_set == FreeSet::Unchanged {
            self.free_set = FreeSet::Changed;
        }
    }

    /// For the rest of this line, releases no variables, and has the inner products computed
    /// directly instead of by recurrence.
    pub fn unsettle(&mut self) {
        self.free_set = FreeSet::Changed;
    }

    /// Chooses the free set for the end of a new line. It holds only the interior variables, unless
    /// a release is due.
    pub fn begin_line(&mut self) {
        self.free_set = match self.free_set {
            _ if self.release_next => FreeSet::Released,
            FreeSet::Released => FreeSet::Changed,
            FreeSet::Unchanged | FreeSet::Changed => FreeSet::Unchanged,
        };
    }
}
