//! Small fits, called as most people call them: `minimize(f, x0)`, with no options.

use super::endings::{self, CONTESTANTS, ENDINGS, Ending, FALSE_SUCCESS, OURS, RIGHT, SCIPY};
use crate::headline;
use crate::race::{Entry, Race};
use crate::table::{Table, geometric_mean, optional};
use crate::targets::Targets;
use crate::team::Team;

/// An answer is right if its f is within this much of the lowest known, relative to max(1, |f|).
const CLOSE: f64 = 1e-5;

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let Some(race) = Race::run(team, &["fit_race.py", "fit_models.py"], &CONTESTANTS)? else {
        return Ok(Vec::new());
    };
    let all: Vec<_> = race.instances().collect();
    let tables = [summary(&race, &all), by_model(&race), targets(&race, &all)];
    Ok(tables.into_iter().chain(headline(&race, &all)).collect())
}

fn ending(race: &Race, solver: &str, instance: usize) -> Option<Ending> {
    let &Entry { value, success, .. } = race.entry(solver, instance)?;
    let lowest = race.entries(instance).filter_map(|entry| entry.lowest).reduce(f64::min);
    let is_close = |(value, lowest): (f64, f64)| value - lowest <= CLOSE * lowest.abs().max(1.0);
    Some(Ending { right: value.zip(lowest).is_some_and(is_close), success })
}

fn count(race: &Race, solver: &str, wanted: Ending, instances: &[usize]) -> usize {
    instances.iter().filter(|&&i| ending(race, solver, i) == Some(wanted)).count()
}

/// The mean ratio of the first solver's calls to the second's, where both are right.
fn call_ratio(race: &Race, pair: [&str; 2], instances: &[usize]) -> Option<f64> {
    let is_right = |solver, i| ending(race, solver, i).is_some_and(|ending| ending.right);
    let both_right = instances.iter().filter(|&&i| pair.iter().all(|solver| is_right(solver, i)));
    geometric_mean(both_right.filter_map(|&i| race.ratio(pair[0], &[pair[1]], &[i])))
}

fn by_model(race: &Race) -> Table {
    let title = "For each model: the four counts of the table above, and then the mean calls";
    let mut table = Table::new("fits-each", title, &["Model", "n"]);
    table.head.extend(race.contestants().map(|one| one.name.to_owned()));
    table.head.push("Our calls ÷ SciPy's".to_owned());
    for (model, instances) in race.kinds() {
        let cells = race.contestants().map(|one| {
            let counts = ENDINGS.map(|(_, end)| count(race, one.id, end, &instances).to_string());
            format!("{}; {}", counts.join(" "), optional(race.mean_calls(&[one.id], &instances)))
        });
        let ratio = optional(call_ratio(race, [OURS, SCIPY], &instances));
        table.push(
            [model.kind.clone(), model.n.to_string()].into_iter().chain(cells).chain([ratio]),
        );
    }
    table
}

fn summary(race: &Race, all: &[usize]) -> Table {
    let title = format!("{} fits of {} models", all.len(), race.kinds().len());
    let mut table = Table::new("fits", title, &endings::head("Calls ÷ SciPy's"));
    for one in race.contestants() {
        let counts = ENDINGS.map(|(_, ending)| count(race, one.id, ending, all).to_string());
        let ratio = optional(call_ratio(race, [one.id, SCIPY], all));
        table.push([one.name.to_owned()].into_iter().chain(counts).chain([ratio]));
    }
    table
}

fn headline(race: &Race, all: &[usize]) -> Option<Table> {
    let right = |id| count(race, id, RIGHT, all);
    let best = race.rivals().map(|one| (one.name, right(one.id))).max_by_key(|peer| peer.1)?;
    Some(headline::count(headline::FITS, all.len(), right(OURS), best))
}

fn targets(race: &Race, all: &[usize]) -> Table {
    let mut targets = Targets::new("small fits");
    let ours = |ending| Some(count(race, OURS, ending, all) as f64);
    targets.at_least("Right, reports success", ours(RIGHT), 176.0);
    targets.at_most("Wrong, reports success", ours(FALSE_SUCCESS), 0.0);
    targets.at_most("Calls ÷ SciPy's", call_ratio(race, [OURS, SCIPY], all), 0.95);
    let ratios =
        race.kinds().into_iter().filter_map(|(_, runs)| call_ratio(race, [OURS, SCIPY], &runs));
    targets.at_most("The same for the worst model", ratios.reduce(f64::max), 3.0);
    targets.table()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_is_judged_by_the_lowest_f_that_anyone_knows() {
        let run = |value, lowest, calls| {
            Some(Entry { value, lowest: Some(lowest), calls, success: true, ..Entry::default() })
        };
        let race = crate::race::tests::race(&[
            (OURS, &[run(Some(2e-5), 2e-5, 1), run(Some(1000.009), 1e3, 3), run(None, 0.0, 1)]),
            (SCIPY, &[run(Some(9e-6), 0.0, 9), run(Some(1e3), 1e3, 6), run(Some(0.0), 0.0, 9)]),
        ]);
        let ours = [0, 1, 2].map(|i| ending(&race, OURS, i).unwrap());
        assert_eq!(ours, [FALSE_SUCCESS, RIGHT, FALSE_SUCCESS]);
        assert_eq!(count(&race, SCIPY, RIGHT, &[0, 1, 2]), 3);
        assert_eq!(optional(call_ratio(&race, [OURS, SCIPY], &[0, 1, 2])), "0.500");
    }
}
