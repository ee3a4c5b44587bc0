//! Problems with constraints, against SciPy's two methods and IPOPT.

use crate::headline;
use crate::race::{Contestant, Entry, Race};
use crate::table::{Table, figure, geometric_mean, optional, ratio, size};
use crate::targets::Targets;
use crate::team::{Python, Team};

const SOURCES: [&str; 3] = ["constraint_race.py", "constraint_models.py", "hock_schittkowski.py"];
const OURS: &str = "ours";
const SLSQP: &str = "slsqp";
const TRUST: &str = "trust-constr";
const CONTESTANTS: [Contestant; 4] = [
    Contestant { id: OURS, name: "`cg_solver.minimize`", python: Python::Package },
    Contestant { id: SLSQP, name: "SLSQP", python: Python::Peers },
    Contestant { id: TRUST, name: "`trust-constr`", python: Python::Peers },
    Contestant { id: "ipopt", name: "IPOPT", python: Python::Ipopt },
];
/// How far a right answer's f may be above the least, relative to max(1, |f|).
const CLOSE: f64 = 1e-5;
/// The script cuts a run off after this many seconds.
const MOST_SECONDS: f64 = 20.0;

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let Some(race) = Race::run(team, &SOURCES, &CONTESTANTS)? else { return Ok(Vec::new()) };
    let mut targets = Targets::new("constraints");
    let kinds: Vec<Vec<usize>> = race.kinds().into_iter().map(|(_, instances)| instances).collect();
    let [plain, units, rest @ ..] = &kinds[..] else { anyhow::bail!("the race has too few kinds") };
    let (single, growing): (Vec<_>, Vec<_>) = rest.iter().partition(|kind| kind.len() == 1);
    let tables = [
        published(&race, plain, units, &mut targets),
        large(&race, single.iter().map(|kind| kind[0]), &mut targets),
        growth(&race, &growing, &mut targets),
        targets.table(),
    ];
    Ok(tables.into_iter().chain(headlines(&race, plain, units)).collect())
}

/// This applies to problems with a known minimum, where `value` is the relative excess of f over it.
fn is_right(run: &Entry) -> bool {
    run.success && run.value.is_some_and(|excess| excess <= CLOSE)
}

fn solved(race: &Race, solver: &str, instances: &[usize]) -> Vec<usize> {
    instances.iter().copied().filter(|&i| race.entry(solver, i).is_some_and(is_right)).collect()
}

/// The mean ratio of the first solver's calls to the second's, on the instances that both solve.
fn call_ratio(race: &Race, [a, b]: [&str; 2], instances: &[usize]) -> Option<f64> {
    race.ratio(a, &[b], &solved(race, a, &solved(race, b, instances)))
}

fn headlines(race: &Race, plain: &[usize], units: &[usize]) -> impl Iterator<Item = Table> {
    let both = [plain, units].concat();
    let count = |id| solved(race, id, &both).len();
    let best = race.rivals().map(|one| (one.name, count(one.id))).max_by_key(|peer| peer.1);
    let solved =
        best.map(|best| headline::count(headline::CONSTRAINTS, both.len(), count(OURS), best));
    let against = |one: &Contestant| Some((one.name, call_ratio(race, [OURS, one.id], plain)?));
    let calls = headline::cost(headline::CONSTRAINTS_CALLS, race.rivals().filter_map(against));
    solved.into_iter().chain(calls)
}

fn published(race: &Race, plain: &[usize], units: &[usize], targets: &mut Targets) -> Table {
    let title = format!("{} problems of Hock and Schittkowski", plain.len());
    let head = [
        "Solver",
        "Solved",
        "Solved in other units",
        "Reports success at an infeasible point",
        "Calls ÷ SLSQP's",
    ];
    let mut table = Table::new("constraints-published", title, &head);
    for one in race.contestants() {
        let [right, rescaled] = [plain, units].map(|all| solved(race, one.id, all).len());
        let runs = plain.iter().chain(units).filter_map(|&i| race.entry(one.id, i));
        let infeasible = runs.filter(|run| run.success && run.value.is_none()).count();
        let calls = call_ratio(race, [one.id, SLSQP], plain);
        let counts = [right, rescaled, infeasible].map(|count| count.to_string());
        table.push([one.name.to_owned()].into_iter().chain(counts).chain([optional(calls)]));
        if !one.is_peer() {
            let share = |count: usize| Some(count as f64 / plain.len() as f64);
            targets.at_least("The share that is solved", share(right), 0.95);
            targets.at_least("The share that is solved in other units", share(rescaled), 0.95);
            targets.at_most("Successes at an infeasible point", Some(infeasible as f64), 0.0);
            targets.at_most("Calls ÷ SLSQP's", calls, 1.8);
        }
    }
    table
}

fn large(race: &Race, instances: impl Iterator<Item = usize>, targets: &mut Targets) -> Table {
    let names = race.contestants().map(|one| one.name);
    let head: Vec<&str> =
        ["Problem", "n"].into_iter().chain(names).chain(["Our time ÷ SciPy's best"]).collect();
    let mut table = Table::new("constraints-large", "CPU seconds, with calls in brackets", &head);
    let mut shares = Vec::new();
    for i in instances {
        let Some(ours) = race.entry(OURS, i) else { continue };
        let mut values: Vec<f64> = race.entries(i).filter_map(|run| run.value).collect();
        values.sort_by(f64::total_cmp);
        let is_close = |f: f64| f - values[0] <= CLOSE * values[0].abs().max(1.0);
        let seconds =
            |run: &Entry| run.seconds.filter(|_| run.success && run.value.is_some_and(is_close));
        let is_late = |run: &Entry| run.seconds.is_some_and(|seconds| seconds >= MOST_SECONDS);
        let cell = |run: &Entry| match seconds(run) {
            Some(seconds) => format!("{} ({})", figure(seconds), run.calls),
            None => if is_late(run) { "out of time" } else { "fails" }.to_owned(),
        };
        let scipy = [SLSQP, TRUST].into_iter().filter_map(|id| seconds(race.entry(id, i)?));
        let share =
            seconds(ours).map_or(f64::INFINITY, |own| own / scipy.fold(MOST_SECONDS, f64::min));
        let first = [ours.kind.replace('_', " "), size(ours.n)];
        table.push(first.into_iter().chain(race.entries(i).map(cell)).chain([figure(share)]));
        targets.at_most(format!("{}: time ÷ SciPy's best", ours.kind), Some(share), 0.01);
        shares.push(share);
    }
    let mean = optional(geometric_mean(shares.into_iter()));
    table.notes.push(format!(
        "The geometric mean of the last column is {mean}. Where neither of SciPy's methods solves a problem within \
         {MOST_SECONDS} seconds, that column divides our time by {MOST_SECONDS} seconds."
    ));
    table
}

fn growth(race: &Race, kinds: &[&Vec<usize>], targets: &mut Targets) -> Table {
    let head = ["Problem", "Calls at n = 1e3", "Calls at n = 1e6", "Seconds at n = 1e6"];
    let mut table = Table::new("constraints-growth", "Our calls as the problem grows", &head);
    for kind in kinds {
        let [Some(small), Some(huge)] = [0, 1].map(|k| race.entry(OURS, kind[k])) else { continue };
        let [few, many] = [small, huge].map(|run| is_right(run).then_some(run.calls));
        let counts =
            [few, many].map(|calls| calls.map_or("fails".to_owned(), |calls| calls.to_string()));
        table.push([small.kind.clone()].into_iter().chain(counts).chain([optional(huge.seconds)]));
        let growth = ratio(many.map(|calls| calls as f64), few.map(|calls| calls as f64));
        targets.at_most(
            format!("{}: calls at 1e6 ÷ those at 1e3", small.kind),
            growth.or(Some(f64::INFINITY)),
            3.0,
        );
    }
    table
}
