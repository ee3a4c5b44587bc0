//! What a set of runs comes to: ratios, and the tables that every suite has.

use crate::runs::{Record, Run, Runs};
use crate::solvers::{is_timed, name};
use crate::table::{Table, figure, listed, optional};
use std::fmt;

pub type Cost = fn(&Run) -> f64;
pub const CALLS: Cost = |run| run.attempt.counts.calls as f64;
/// A gradient counts as two values.
pub const WEIGHTED: Cost = |run| (run.attempt.counts.nf + 2 * run.attempt.counts.ng) as f64;
pub const SECONDS: Cost = |run| run.attempt.seconds;

/// Keeps every run.
pub fn every(_: &Run) -> bool {
    true
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) =
        values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.ln()));
    (count > 0.0).then(|| f64::exp(sum / count))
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

    /// The cost of the first solver over that of the second, on the kept instances that both solve.
    pub fn ratio(&self, pair: [&str; 2], keep: impl Fn(&Run) -> bool, cost: Cost) -> Option<f64> {
        let pairs = self.both_solve(pair).filter(|(a, _)| keep(a));
        geometric_mean(pairs.map(|(a, b)| cost(a) / cost(b)))
    }

    /// Where `ours` loses to the cheapest of the `rivals` that solve an instance.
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
                losses.dearer.push(Loss { ours: own, theirs: best, ratio: cost(own) / cost(best) });
            }
            if solved.into_iter().any(|rival| is_clearly_higher(own, rival)) {
                losses.higher.push(own);
            }
        }
        losses.dearer.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
        losses
    }

    pub fn each_instance(&self) -> Table {
        let mut table = Table::new("each", "Calls, and µs, on each instance", &["Instance"]);
        table.head.extend(self.solvers.iter().map(|solver| name(solver)));
        let compared = self.solvers.len() > 1;
        table.head.extend(compared.then(|| "First ÷ fastest other".to_owned()));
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

    pub fn higher_values(&self) -> Table {
        let title = "Where a solver meets the tolerance at a clearly higher f than another";
        let mut table = Table::new("higher", title, &["Instance", "Lowest f", "Higher f"]);
        for runs in self.by_instance() {
            let solved = || runs.iter().filter(|run| run.attempt.solved);
            let Some(lowest) = solved().min_by(|a, b| value(a).total_cmp(&value(b))) else {
                continue;
            };
            let higher = solved().filter(|run| is_clearly_higher(run, lowest));
            let higher: Vec<_> =
                higher.map(|run| format!("{} {:.3e}", name(&run.solver), value(run))).collect();
            if !higher.is_empty() {
                table.push([
                    lowest.instance.to_string(),
                    format!("{:.3e}", value(lowest)),
                    listed(higher),
                ]);
            }
        }
        table
    }

    pub fn faults(&self) -> Table {
        let title = "Failures by a panic, an error or a hang";
        let mut table = Table::new("faults", title, &["Solver", "Runs", "The first", "Its fault"]);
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

    /// Each run of `solver` that has a record, with that record.
    fn beside<'a, 'r>(&'a self, solver: &str, records: &'r [Record]) -> Vec<(&'a Run, &'r Record)> {
        let own: Vec<_> = records
            .iter()
            .filter(|old| old.solver == solver)
            .map(|old| (old.instance(), old))
            .collect();
        let twin = |run: &'a Run| {
            own.iter().find(|(instance, _)| *instance == run.instance).map(|(_, old)| (run, *old))
        };
        self.of(solver).filter_map(twin).collect()
    }

    /// A check on the adapters: the recorded counts came from separate NumPy versions of the problems.
    pub fn against_record(&self, records: &[Record]) -> Table {
        let title = "The peers here, against the counts recorded for them on NumPy objectives";
        let head = ["Solver", "Solved here", "Solved there", "Calls here ÷ there", "Same calls"];
        let mut table = Table::new("record", title, &head);
        for solver in &self.solvers {
            let pairs = self.beside(solver, records);
            let solved = pairs.iter().filter(|(here, _)| here.attempt.solved);
            let ratios = solved
                .clone()
                .filter_map(|(here, there)| Some(CALLS(here) / there.calls()? as f64));
            if !pairs.is_empty() {
                table.push([
                    name(solver),
                    solved.count().to_string(),
                    pairs.iter().filter_map(|(_, there)| there.calls()).count().to_string(),
                    optional(geometric_mean(ratios.clone())),
                    ratios.filter(|ratio| *ratio == 1.0).count().to_string(),
                ]);
            }
        }
        table
    }
}

#[derive(Default)]
pub struct Losses<'a> {
    /// The worst first.
    pub dearer: Vec<Loss<'a>>,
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
    /// The sentences on outright losses, where `rival` is a name such as "a peer".
    pub fn outright(&self, rival: &str) -> String {
        let [unsolved, higher] = [&self.unsolved, &self.higher]
            .map(|runs| listed(runs.iter().map(|run| run.instance.to_string())));
        format!(
            "Solved by {rival} but not by the default: {unsolved}.\nSolved by {rival} at a clearly lower f: {higher}."
        )
    }
}

/// The times and calls of both sides of each loss.
pub fn loss_table<'a>(
    key: &'static str,
    title: &str,
    losses: impl Iterator<Item = &'a Loss<'a>>,
) -> Table {
    let head = ["Instance", "Against", "Time ratio", "µs", "Its µs", "Calls", "Its calls"];
    let mut table = Table::new(key, title, &head);
    for &Loss { ours, theirs, .. } in losses {
        let [own, other] = [ours, theirs].map(SECONDS);
        let times = [own / other, 1e6 * own, 1e6 * other].map(figure);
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

pub fn is_clearly_higher(run: &Run, other: &Run) -> bool {
    value(run) - value(other) > 1e-3 * value(other).abs().max(1.0)
}

#[cfg(test)]
pub mod tests {
    use super::*;
    use crate::instance::{Form, Instance};
    use crate::job::Attempt;
    use crate::meter::Counts;
    use crate::solvers::{CG_DESCENT_0, DEFAULT};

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
        let dearer: Vec<_> =
            losses.dearer.iter().map(|loss| (&*loss.ours.instance.id, loss.ratio)).collect();
        assert_eq!(dearer, [("b", 2.0)]);
        let outright = losses.outright("it");
        assert!(
            outright.contains("default: c 2.") && outright.ends_with("lower f: b 2."),
            "{outright}"
        );
    }

    #[test]
    fn only_a_clearly_higher_solution_is_listed() {
        assert_eq!(sample().higher_values().rows, [["b 2", "0.000e0", "Default 4.898e1"]]);
    }

    #[test]
    fn a_record_is_matched_by_solver_and_instance() {
        let text = "id,n,start,solver,solved,calls\n\
            a,2,standard,default,1,4\nb,2,perturbed,default,1,9\nc,2,standard,default,1,9\nd,2,standard,fr,1,9";
        let table = sample().against_record(&Record::read(text).unwrap());
        assert_eq!(table.rows, [["Default", "1", "2", "0.250", "0"]]);
    }
}
