//! Shares the blocks of a pass among rayon's threads.
//!
//! Each thread is given a contiguous share of the blocks. The calling thread takes the first share, so
//! the work starts before any other thread has woken. A thread that has finished its share takes blocks
//! from the end of another's.

use super::{BLOCK, InstructionSet, Pass};
use std::sync::{Mutex, PoisonError};

/// Threads are used if the vectors of a run have at least this many elements in all. With fewer, waking
/// them costs more than they save. `cargo xtask bench --only threads` measures this.
const THRESHOLD: usize = 1 << 19;
/// The limit on the number of threads. More would only compete for memory bandwidth.
const MOST_SHARES: usize = 32;

#[derive(Debug)]
pub(super) struct Threads {
    /// The totals of each block, to be added in order.
    partials: Vec<f64>,
}

impl Threads {
    pub fn if_worthwhile(n: usize, kept: usize, widest: usize) -> Option<Self> {
        const USUAL_VECTORS: usize = 6;
        // Count at most this many kept vectors, since a run may never fill a large memory.
        const MOST_KEPT: usize = 40;
        let elements = n.saturating_mul(USUAL_VECTORS + kept.min(MOST_KEPT));
        (elements >= THRESHOLD && rayon::current_num_threads() > 1)
            .then(|| Self { partials: vec![0.0; n.div_ceil(BLOCK) * widest] })
    }

    pub fn run<P: Pass>(&mut self, set: InstructionSet, pass: P, totals: &mut [f64]) {
        let (width, blocks) = (totals.len(), pass.len().div_ceil(BLOCK));
        let partials = &mut self.partials[..blocks * width];
        partials.fill(0.0);

        let threads = rayon::current_num_threads().min(MOST_SHARES).min(blocks);
        let mut rest = Some(Blocks { pass, partials: &mut *partials, width });
        let shares: [_; MOST_SHARES] = std::array::from_fn(|thread| {
            let share = rest.as_ref().map_or(0, |rest| rest.count() / (threads - thread));
            Mutex::new(Blocks::take_first(&mut rest, share))
        });
        let work = &|own| work(set, &shares[..threads], own);
        rayon::in_place_scope(|scope| {
            (1..threads).for_each(|own| scope.spawn(move |_| work(own)));
            work(0);
        });
        drop(shares);

        // A pass that only writes has no totals.
        for block in partials.chunks_exact(width.max(1)) {
            for (index, (total, part)) in totals.iter_mut().zip(block).enumerate() {
                *total = if index < P::MAXIMA { total.max(*part) } else { *total + part };
            }
        }
    }
}

fn work<P: Pass>(set: InstructionSet, shares: &[Mutex<Option<Blocks<P>>>], own: usize) {
    for owner in (own..shares.len()).chain(0..own) {
        let next = || {
            let share = &mut shares[owner].lock().unwrap_or_else(PoisonError::into_inner);
            if owner == own { Blocks::take_first(share, 1) } else { Blocks::take_last(share) }
        };
        while let Some(mut block) = next() {
            set.run_block(&mut block.pass, block.partials);
        }
    }
}

/// One or more blocks of a pass, and the `width` totals of each.
struct Blocks<'a, P> {
    pass: P,
    partials: &'a mut [f64],
    width: usize,
}

impl<P: Pass> Blocks<'_, P> {
    fn count(&self) -> usize {
        self.pass.len().div_ceil(BLOCK)
    }

    fn take_first(from: &mut Option<Self>, count: usize) -> Option<Self> {
        let all = from.take()?;
        if count >= all.count() {
            return Some(all);
        }
        let Self { pass, partials, width } = all;
        let (pass, partials) = (pass.split_at(count * BLOCK), partials.split_at_mut(count * width));
        *from = Some(Self { pass: pass.1, partials: partials.1, width });
        Some(Self { pass: pass.0, partials: partials.0, width })
    }

    fn take_last(from: &mut Option<Self>) -> Option<Self> {
        let others = from.as_ref()?.count() - 1;
        let first = if others > 0 { Self::take_first(from, others) } else { None };
        std::mem::replace(from, first)
    }
}
