//! Summarises a set of runs as ratios, as losses to the peers, and as the tables that all suites share.

use crate::runs::{Run, Runs};
use crate::solvers::{DEFAULT, is_peer, is_timed, name};
use crate::table::{Table, figure, geometric_mean, listed, optional};
use std::fmt;

pub type Cost = fn(&Run) -> f64;
pub const CALLS: Cost = |run| run.attempt.counts.calls as f64;
/// A gradient counts as two values.
pub const WEIGHTED: Cost = |run| (run.attempt.counts.nf + 2 * run.attempt.counts.ng) as f64;
pub const SECONDS: Cost = |run| run.attempt.seconds;

/// A filter that keeps every run.
pub fn every(_: &Run) -> bool {
    true
}

impl Runs {
    pub fn by_instance(&self) -> impl Iterator<Item = &[Run]> {
        self.all.chunks(self.solvers.len().max(1))
    }

    pub fn of(&self, solver: &str) -> impl Iterator<Item = &Run> + use<'_> {
        let place = self.solvers.iter().position(|id| id == solver);
        self.by_instance().filter_map(move |runs| runs.get(place?))
    }

    /// `wanted` if it ran, and otherwise the first solver.
    pub fn base(&self, wanted: &str) -> &str {
        let base = self.solvers.iter().find(|solver| *solver == wanted).or(self.solvers.first());
        base.map_or("", String::as_str)
    }

    /// How many of the kept instances `solver` solves, if it ran.
    pub fn solved(&self, solver: &str, keep: impl Fn(&Run) -> bool) -> Option<usize> {
        self.of(solver).next()?;
        Some(self.of(solver).filter(|run| run.attempt.solved && keep(run)).count())
    }

    pub fn both_solve(&self, [a, b]: [&str; 2]) -> impl Iterator<Item = (&Run, &Run)> {
        self.of(a).zip(self.of(b)).filter(|(a, b)| a.attempt.solved && b.attempt.solved)
    }

    /// The mean ratio of the first solver's cost to the second's, on the kept instances that both solve.
    pub fn ratio(&self, pair: [&str; 2], keep: impl Fn(&Run) -> bool, cost: Cost) -> Option<f64> {
        let pairs = self.both_solve(pair).filter(|(a, _)| keep(a));
        geometric_mean(pairs.map(|(a, b)| cost(a) / cost(b)))
    }

    /// Each peer's name, with the ratio of the default's cost to that peer's.
    pub fn against_peers(&self, cost: Cost) -> impl Iterator<Item = (String, f64)> {
        let peers = self.solvers.iter().filter(|id| is_peer(id));
        peers.filter_map(move |id| Some((name(id), self.ratio([DEFAULT, id], every, cost)?)))
    }

    /// The instances on which `ours` loses to the cheapest of the `rivals` that solve them.
    pub fn losses(&self, ours: &str, rivals: impl Fn(&str) -> bool, cost: Cost) -> Losses<'_> {
        let mut losses = Losses::default();
        for runs in self.by_instance() {
            let solved = runs.iter().filter(|run| run.attempt.solved && rivals(&run.solver));
            let best = solved.clone().min_by(|a, b| cost(a).total_cmp(&cost(b)));
            let Some((own, best)) = runs.iter().find(|run| run.solver == ours).zip(best) else {
                continue;
            };
            if !own.attempt.solved {
                losses.unsolved.push(own);
                continue;
            }
            if cost(own) > cost(best) {
                losses.costlier.push(Loss {
                    ours: own,
                    theirs: best,
                    ratio: cost(own) / cost(best),
                });
            }
            if solved.into_iter().any(|rival| is_clearly_higher(own, rival)) {
                losses.higher.push(own);
            }
        }
        losses.costlier.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
        losses
    }

    pub fn each_instance(&self) -> Table {
        let mut table =
            Table::new("each", "Calls and microseconds on each instance", &["Instance"]);
        table.head.extend(self.solvers.iter().map(|solver| name(solver)));
        let compared = self.solvers.len() > 1;
        table.head.extend(compared.then(|| "First time ÷ fastest other".to_owned()));
        for runs in self.by_instance() {
            let cell = |run: &Run| match run.attempt.solved {
                true if !is_timed(&run.solver) => CALLS(run).to_string(),
                true => format!("{}, {}", CALLS(run), figure(1e6 * SECONDS(run))),
                false => "fails".to_owned(),
            };
            let fastest = |runs: &[Run]| {
                runs.iter()
                    .filter(|run| run.attempt.solved && is_timed(&run.solver))
                    .map(SECONDS)
                    .reduce(f64::min)
            };
            let ratio = crate::table::ratio(fastest(&runs[..1]), fastest(&runs[1..]));
            let cells = runs.iter().map(cell).chain(compared.then(|| optional(ratio)));
            table.push([runs[0].instance.to_string()].into_iter().chain(cells));
        }
        table
    }

    pub fn faults(&self) -> Table {
        let title = "Runs that ended in a panic, an error or a hang";
        let mut table =
            Table::new("faults", title, &["Solver", "Runs", "First such instance", "Message"]);
        for solver in &self.solvers {
            let mut faults =
                self.of(solver).filter_map(|run| Some((run, run.attempt.fault.clone()?)));
            if let Some((run, fault)) = faults.next() {
                table.push([
                    name(solver),
                    (1 + faults.count()).to_string(),
                    run.instance.to_string(),
                    fault,
                ]);
            }
        }
        table
    }
}

#[derive(Default)]
pub struct Losses<'a> {
    /// Solved, but at a higher cost. The largest ratio comes first.
    pub costlier: Vec<Loss<'a>>,
    pub unsolved: Vec<&'a Run>,
    /// Solved, but at a clearly higher f.
    pub higher: Vec<&'a Run>,
}

pub struct Loss<'a> {
    pub ours: &'a Run,
    pub theirs: &'a Run,
    pub ratio: f64,
}

impl fmt::Display for Loss<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({:.2})", self.ours.instance, self.ratio)
    }
}

impl Losses<'_> {
    /// A Markdown list of the instances on which the default gave a worse answer than some peer.
    pub fn worse_answers(&self) -> String {
        let [unsolved, higher] = [&self.unsolved, &self.higher]
            .map(|runs| listed(runs.iter().map(|run| run.instance.to_string())));
        format!(
            "- A peer solves these instances, but the default does not: {unsolved}.\n\
             - A peer ends at a clearly lower f on these: {higher}."
        )
    }
}

/// Lists the time and the calls of both solvers in each loss.
pub fn loss_table<'a>(title: &str, losses: impl Iterator<Item = &'a Loss<'a>>) -> Table {
    let head =
        ["Instance", "Peer", "Ratio of times", "Our µs", "Peer's µs", "Our calls", "Peer's calls"];
    let mut table = Table::new("losses", title, &head);
    for &Loss { ours, theirs, ratio } in losses {
        let times = [ratio, 1e6 * SECONDS(ours), 1e6 * SECONDS(theirs)].map(figure);
        let calls = [ours, theirs].map(|run| CALLS(run).to_string());
        table.push(
            [ours.instance.to_string(), name(&theirs.solver)].into_iter().chain(times).chain(calls),
        );
    }
    table
}

/// NaN if f is not finite.
pub fn value(run: &Run) -> f64 {
    run.attempt.value.unwrap_or(f64::NAN)
}

fn is_clearly_higher(run: &Run, other: &Run) -> bool {
    value(run) - value(other) > 1e-3 * value(other).abs().max(1.0)
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::instance::{Form, Instance};
    use crate::job::Attempt;
    use crate::meter::Counts;
    use crate::solvers::CG_DESCENT_0;

    /// The calls and final f of a run that solves its instance. A call takes a second.
    type End = Option<(usize, f64)>;

    /// For each instance, those of the default and of CG_DESCENT.
    const ENDS: [(&str, [End; 2]); 4] = [
        ("a", [Some((1, 0.0)), Some((8, 1e-5))]),
        ("b", [Some((2, 48.98)), Some((1, 0.0))]),
        ("c", [None, Some((1, 0.0))]),
        ("d", [Some((100, 0.0)), None]),
    ];

    pub fn sample() -> Runs {
        let (solvers, mut all) = ([DEFAULT, CG_DESCENT_0].map(str::to_owned).to_vec(), Vec::new());
        for (id, ends) in ENDS {
            for (solver, end) in solvers.iter().zip(ends) {
                let (calls, f) = end.unwrap_or((3, -5.0));
                let attempt = Attempt {
                    solved: end.is_some(),
                    value: Some(f),
                    counts: Counts { calls, ..Counts::default() },
                    seconds: calls as f64,
                    ..Attempt::default()
                };
                all.push(Run {
                    instance: Instance::new(id, 2, Form::Standard),
                    solver: solver.clone(),
                    attempt,
                });
            }
        }
        Runs { solvers, all }
    }

    #[test]
    fn ratios_are_geometric_means_where_both_solve() {
        let runs = sample();
        assert_eq!(optional(runs.ratio([DEFAULT, CG_DESCENT_0], every, SECONDS)), "0.500");
        assert_eq!(runs.ratio([DEFAULT, "absent"], every, SECONDS), None);
        assert_eq!([DEFAULT, "absent"].map(|solver| runs.solved(solver, every)), [Some(3), None]);
    }

    #[test]
    fn every_kind_of_loss_is_found() {
        let runs = sample();
        let losses = runs.losses(DEFAULT, |solver| solver == CG_DESCENT_0, SECONDS);
        let costlier: Vec<_> =
            losses.costlier.iter().map(|loss| (&*loss.ours.instance.id, loss.ratio)).collect();
        assert_eq!(costlier, [("b", 2.0)]);
        let worse = losses.worse_answers();
        assert!(worse.contains("does not: c 2.") && worse.ends_with("on these: b 2."), "{worse}");
    }
}
