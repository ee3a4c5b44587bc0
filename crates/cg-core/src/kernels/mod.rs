//! The passes over the vectors, and the driver that runs them. A pass fuses several vector operations
//! into one loop, so that each element is read from memory only once.
//!
//! Invariant: within each block of [`BLOCK`] elements, a sum is accumulated in eight partial sums, or
//! four under bounds. The blocks' sums are then added in order. So the result has the same bits for
//! every instruction set and every number of threads.

mod active;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod bounds;
mod carry;
mod cases;
mod combine;
mod compiled;
mod kept;
mod lanes;
mod measure;
mod place;
mod portable;
mod rows;
mod scaling;
mod scans;
mod singles;
mod slope;
#[cfg(feature = "rayon")]
mod threads;
mod totals;
mod view;

pub use active::ActiveBits;
pub use bounds::{BoundsRef, FeasiblePoint};
pub(crate) use carry::Carry;
pub use combine::Placement;
pub(crate) use combine::{Combine, CombineTotals, Keep};
pub(crate) use compiled::Compiled;
pub(crate) use kept::{MOST_PAIRS, PairRow};
pub(crate) use lanes::LANES;
pub use measure::Gradient;
pub(crate) use measure::{Measure, MeasureTotals};
pub(crate) use place::Place;
pub use place::Target;
pub(crate) use rows::AlignedRows;
pub(crate) use rows::Element;
pub use rows::Rewrite;
pub(crate) use scaling::{FLOOR, Factors, Learn, LearnTotals, Rescale, RescaleTotals};
pub use slope::Chord;
pub(crate) use slope::{Slope, SlopeTotals};
pub use view::{FreeSet, Mask, Metric, View};

use lanes::Isa;
use portable::Portable;

pub(crate) const BLOCK: usize = 16_384;

/// One loop over several vectors of equal length. The maxima and sums that it computes are its totals.
pub(crate) trait Pass: Sized + Send {
    /// The number of totals that are maxima. They come before the sums.
    #[cfg_attr(not(feature = "rayon"), expect(dead_code))]
    const MAXIMA: usize;
    /// Whether its blocks may run on several threads.
    #[cfg_attr(not(feature = "rayon"), expect(dead_code))]
    const IS_SHARED: bool = true;

    fn len(&self) -> usize;

    /// Splits the pass at element `mid`, which is a multiple of [`BLOCK`].
    fn split_at(self, mid: usize) -> (Self, Self);

    /// Runs the pass, and accumulates its maxima and sums into `totals`. The loop itself must be
    /// wrapped in [`apart`](lanes::apart), which enables the instruction set.
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]);
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    /// Only the instructions that every CPU of the target has.
    Portable,
    /// AVX2, with 256-bit registers.
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    /// AVX-512, with 512-bit registers.
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
}

impl InstructionSet {
    /// Every set that this CPU has, widest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [
            #[cfg(target_arch = "x86_64")]
            avx512::Avx512::detect().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::Avx2::detect().map(Self::Avx2),
            Some(Self::Portable),
        ]
        .into_iter()
        .flatten()
    }

    /// The widest set that this CPU has.
    pub fn widest() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    #[inline(never)]
    fn run_block<P: Pass>(self, pass: &mut P, totals: &mut [f64]) {
        match self {
            Self::Portable => pass.run(Portable, totals),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(isa) => pass.run(isa, totals),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(isa) => pass.run(isa, totals),
        }
    }
}

/// Runs passes over vectors of one length.
#[derive(Debug)]
pub struct Driver {
    pub set: InstructionSet,
    #[cfg(feature = "rayon")]
    threads: Option<threads::Threads>,
}

impl Driver {
    /// Creates a driver for vectors of length `n`. `kept` is the number of vectors in the kept pairs,
    /// and `widest` is the largest number of totals in any pass.
    #[cfg_attr(not(feature = "rayon"), expect(unused_variables))]
    pub fn new(n: usize, kept: usize, widest: usize) -> Self {
        Self {
            set: InstructionSet::widest(),
            #[cfg(feature = "rayon")]
            threads: threads::Threads::if_worthwhile(n, kept, widest),
        }
    }

    /// Runs a pass. `totals` must be zero on entry. Only [`Compiled`] calls this, so that it alone
    /// decides which crate compiles the passes.
    #[cfg_attr(optimised, inline(always))]
    fn run<P: Pass>(&mut self, mut pass: P, totals: &mut [f64]) {
        if pass.len() <= BLOCK {
            self.set.run_block(&mut pass, totals)
        } else {
            self.run_blocks(pass, totals)
        }
    }

    #[inline(never)]
    fn run_blocks<P: Pass>(&mut self, mut pass: P, totals: &mut [f64]) {
        #[cfg(feature = "rayon")]
        if P::IS_SHARED
            && let Some(threads) = &mut self.threads
        {
            return threads.run(self.set, pass, totals);
        }
        while pass.len() > BLOCK {
            let (mut block, rest) = pass.split_at(BLOCK);
            self.set.run_block(&mut block, totals);
            pass = rest;
        }
        self.set.run_block(&mut pass, totals);
    }
}
