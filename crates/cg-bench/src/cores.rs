//! Work whose time does not matter, shared among the cores.

use anyhow::Context;
use indicatif::ProgressBar;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The results of `work`, in the order of `items`. Each core has a state of its own, from `begin`.
pub fn map<T: Sync, State, R: Send + Sync>(
    items: &[T],
    begin: impl Fn() -> anyhow::Result<State> + Sync,
    work: impl Fn(&mut State, &T) -> anyhow::Result<R> + Sync,
) -> anyhow::Result<Vec<R>> {
    let (progress, next) = (ProgressBar::new(items.len() as u64), AtomicUsize::new(0));
    let results: Vec<_> = items.iter().map(|_| OnceLock::new()).collect();
    let share = || -> anyhow::Result<()> {
        let mut state = begin()?;
        loop {
            let i = next.fetch_add(1, Ordering::Relaxed);
            let Some(item) = items.get(i) else { return Ok(()) };
            let result = work(&mut state, item)?;
            results[i].get_or_init(|| result);
            progress.inc(1);
        }
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..crate::machine::cores()).map(|_| scope.spawn(share)).collect();
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().ok().context("a thread panicked")?)
    })?;
    progress.finish_and_clear();
    Ok(results.into_iter().filter_map(OnceLock::into_inner).collect())
}
