//! Shares the blocks of a pass among rayon's threads.
//!
//! Each thread has the same run of blocks in every pass, so that they stay in its core's caches and
//! its node's memory. One that has finished takes blocks off the far end of another's.

use super::{BLOCK, InstructionSet, Pass};
use std::sync::{Mutex, PoisonError};

/// The elements, in all the vectors of a run, below which waking the threads costs more than they
/// save. Measured by `cargo xtask bench --only threads`.
const THRESHOLD: usize = 8_000_000;
/// More threads than this find no bandwidth left.
const MOST_SHARES: usize = 32;

#[derive(Debug)]
pub(super) struct Threads {
    /// The totals of each block, to be added in order.
    partials: Vec<f64>,
}

impl Threads {
    pub fn if_worthwhile(n: usize, kept: usize, widest: usize) -> Option<Self> {
        const USUAL_VECTORS: usize = 6;
        // A large memory may never fill.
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
        on_threads(threads, &|| work(set, &shares[..threads]));
        drop(shares);

        // A pass that only writes has no totals.
        for block in partials.chunks_exact(width.max(1)) {
            for (index, (total, part)) in totals.iter_mut().zip(block).enumerate() {
                *total = if index < P::MAXIMA { total.max(*part) } else { *total + part };
            }
        }
    }
}

/// Unlike rayon's `broadcast` and `scope`, `join` needs no allocation for each job, and no thread in
/// particular.
fn on_threads(threads: usize, work: &(dyn Fn() + Sync)) {
    if threads <= 1 {
        return work();
    }
    rayon::join(|| on_threads(threads / 2, work), || on_threads(threads.div_ceil(2), work));
}

fn work<P: Pass>(set: InstructionSet, shares: &[Mutex<Option<Blocks<P>>>]) {
    let own = rayon::current_thread_index().unwrap_or(0) % shares.len();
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
