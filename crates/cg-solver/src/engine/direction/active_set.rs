//! Which of the variables that are on a bound are held there.

use cg_core::internal::{ActiveBits, FreeSet, Mask};

/// Beyond this many times the pull that releases variables, those inside have too little left to gain
/// from another step alone.
const URGENT: f64 = 10.0;

pub(super) struct ActiveSet {
    free_set: FreeSet,
    /// Whether variables are to be released at the end of the next line.
    release_next: bool,
    releasing_pull: f64,
}

impl ActiveSet {
    /// An earlier release saves calls, but makes more steps take their products twice.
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

    /// Dostál's proportioning: variables leave their bounds once they `pull` hard beside those inside.
    /// Unless that is urgent they wait one step, which saves taking the products twice. Returns
    /// whether the free set has changed now.
    pub fn review(&mut self, pull: f64, restarts: bool) -> bool {
        let was_released = self.free_set == FreeSet::Released;
        if restarts || pull > URGENT * self.releasing_pull {
            self.free_set = FreeSet::Released;
        }
        self.release_next = pull > self.releasing_pull && self.free_set != FreeSet::Released;
        !was_released && self.free_set == FreeSet::Released
    }

    /// As at the start of a run.
    pub fn release(&mut self) {
        (self.free_set, self.release_next) = (FreeSet::Released, false);
    }

    /// A step has brought variables to their bounds.
    pub fn note_bend(&mut self) {
        if self.free_set == FreeSet::Unchanged {
            self.free_set = FreeSet::Changed;
        }
    }

    /// Neither releases variables nor relies on the recurrences, for the rest of the line.
    pub fn unsettle(&mut self) {
        self.free_set = FreeSet::Changed;
    }

    /// At the end of a new line, only the variables inside are free until others are released.
    pub fn begin_line(&mut self) {
        self.free_set = match self.free_set {
            _ if self.release_next => FreeSet::Released,
            FreeSet::Released => FreeSet::Changed,
            FreeSet::Unchanged | FreeSet::Changed => FreeSet::Unchanged,
        };
    }
}
