//! How far a comparison could move with another choice of functions, or without the work cap.

use super::claim::Verdict;
use super::rule::{CONFIDENCE, FEWEST_FUNCTIONS, RESAMPLES};
use crate::experiment::{Cost, Mark, Record, Table};
use crate::report::profile::Profile;
use std::collections::BTreeMap;

const SEED: u64 = 1;

/// A mean over the instances that must be positive for a claim to hold.
#[derive(Clone, Copy, Debug)]
pub struct Margin {
    pub observed: f64,
    /// The interval if every capped run went against the claim, and if every one went for it.
    worst: Interval,
    best: Interval,
}

#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Margin {
    /// The mean of `measure`, which sees the profile of `methods` on one instance at a time.
    pub fn of(
        table: &Table,
        methods: &[usize],
        cost: Cost,
        measure: impl Fn(&Profile) -> f64,
    ) -> Self {
        let instances = &table.group.instances;
        let (mut sum, mut worst, mut best) = (0.0, Vec::new(), Vec::new());
        for (k, problem) in instances.iter().enumerate() {
            let runs: Vec<_> = methods.iter().map(|&method| table.runs[method][k]).collect();
            let outcomes: Vec<_> = futures(&runs, cost).iter().map(&measure).collect();
            sum += outcomes[0];
            worst.push((problem.id(), [outcomes.iter().copied().fold(f64::MAX, f64::min), 1.0]));
            best.push((problem.id(), [outcomes.iter().copied().fold(f64::MIN, f64::max), 1.0]));
        }
        let observed = sum / instances.len().max(1) as f64;
        Self { observed, worst: Interval::of_ratio(worst), best: Interval::of_ratio(best) }
    }

    pub fn interval(&self) -> Interval {
        Interval { low: self.worst.low, high: self.best.high }
    }

    /// The verdict on a claim that needs each of `margins` to be `enough`.
    pub fn verdict(margins: &[Self], enough: impl Fn(f64) -> bool) -> Verdict {
        let all = |end: fn(&Self) -> f64| margins.iter().all(|margin| enough(end(margin)));
        if all(|margin| margin.worst.low) {
            Verdict::Reproduced
        } else if !all(|margin| margin.best.high) {
            Verdict::NotReproduced
        } else if all(|margin| margin.best.low) || !all(|margin| margin.worst.high) {
            // The verdict depends on how the capped runs would have ended.
            Verdict::CannotBeChecked
        } else {
            Verdict::Inconclusive
        }
    }
}

/// The profiles of one instance, for every combination of the extreme endings of its capped runs: each
/// either fails, or succeeds at its next call. In the first profile they all fail.
fn futures(runs: &[&Record], cost: Cost) -> Vec<Profile> {
    let mut futures = vec![runs.iter().map(|run| vec![run.cost(cost)]).collect::<Vec<_>>()];
    for (k, run) in runs.iter().enumerate().filter(|(_, run)| run.is(Mark::Capped)) {
        for mut costs in futures.clone() {
            costs[k] = vec![Some(run.spent(cost))];
            futures.push(costs);
        }
    }
    futures.iter().map(|costs| Profile::new(costs, cost.floor())).collect()
}

impl Interval {
    /// The percentile bootstrap of Σa/Σb, from each instance's function and `[a, b]`.
    ///
    /// It resamples functions, since the sizes of one function are not independent evidence.
    pub fn of_ratio(terms: impl IntoIterator<Item = (&'static str, [f64; 2])>) -> Self {
        let add = |[a, b]: [f64; 2], [c, d]: [f64; 2]| [a + c, b + d];
        let mut functions = BTreeMap::new();
        for (function, term) in terms {
            let sums = functions.entry(function).or_insert([0.0; 2]);
            *sums = add(*sums, term);
        }
        let functions: Vec<_> = functions.into_values().collect();
        if functions.len() < FEWEST_FUNCTIONS {
            return Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
        }
        let mut random = fastrand::Rng::with_seed(SEED);
        let mut draw = || functions[random.u32(..functions.len() as u32) as usize];
        let resample = |_| {
            let [a, b] = functions.iter().fold([0.0; 2], |sums, _| add(sums, draw()));
            a / b
        };
        let mut ratios: Vec<f64> = (0..RESAMPLES).map(resample).collect();
        ratios.sort_by(f64::total_cmp);
        let tail = (0.5 * (1.0 - CONFIDENCE) * RESAMPLES as f64) as usize;
        Self { low: ratios[tail], high: ratios[RESAMPLES - 1 - tail] }
    }

    /// ` (low to high)`, or nothing if the functions were too few.
    pub fn show(self, end: impl Fn(f64) -> String) -> String {
        match (self.high - self.low).is_finite() {
            true => format!(" ({} to {})", end(self.low), end(self.high)),
            false => String::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_that_of_a_mean_over_functions_however_many_sizes_each_has() {
        let ids = || cg_testfns::catalogue().take(100).map(|entry| entry.id());
        let terms = || ids().zip([[1.0, 1.0], [-1.0, 1.0]].into_iter().cycle());
        // A mean of 100 signs has a standard error of 0.1.
        let once = Interval::of_ratio(terms());
        assert!((once.low + 0.196).abs() < 0.025 && (once.high - 0.196).abs() < 0.025, "{once:?}");
        let repeated = Interval::of_ratio((0..10).flat_map(|_| terms()));
        assert_eq!((repeated.low, repeated.high), (once.low, once.high));
    }
}
