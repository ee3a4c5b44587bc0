//! The accuracy of standard errors on fits whose Hessian has a closed form, compared with MINUIT's HESSE.

use super::endings::{MINUIT, OURS};
use crate::race::{Contestant, Race};
use crate::table::{Table, optional};
use crate::targets::Targets;
use crate::team::{Python, Team};

/// A source is right if the relative error of each standard error is at most this.
const CLOSE: f64 = 0.01;
const GRADIENT: &str = "gradient";
const SOURCES: [Contestant; 4] = [
    Contestant { id: OURS, name: "`covariance`", python: Python::Package },
    Contestant { id: GRADIENT, name: "`covariance`, with the gradient", python: Python::Package },
    Contestant { id: "hess_inv", name: "`hess_inv`", python: Python::Package },
    Contestant { id: MINUIT, name: "MINUIT's HESSE", python: Python::Peers },
];

pub fn run(team: &Team) -> anyhow::Result<Vec<Table>> {
    let race = Race::run(team, &["error_bar_race.py", "error_bar_models.py"], &SOURCES)?;
    Ok(race.map_or_else(Vec::new, |race| {
        let all: Vec<_> = race.instances().collect();
        vec![summary(&race, &all), by_model(&race), targets(&race, &all)]
    }))
}

/// Counts the fits on which a source is right, wrong without a warning, and wrong with a warning.
fn counts(race: &Race, source: &str, instances: &[usize]) -> [usize; 3] {
    let mut counts = [0; 3];
    for entry in instances.iter().filter_map(|&i| race.entry(source, i)) {
        let is_right = entry.value.is_some_and(|miss| miss <= CLOSE);
        counts[if is_right { 0 } else { 2 - usize::from(entry.success) }] += 1;
    }
    counts
}

fn by_model(race: &Race) -> Table {
    let title =
        "For each model: the number of fits with every error within 1%, and then the mean calls";
    let mut table = Table::new("error-bars-each", title, &["Model", "Fits"]);
    table.head.extend(race.contestants().map(|one| one.name.to_owned()));
    for (model, fits) in race.kinds() {
        let cell = |one: &Contestant| {
            let calls = optional(race.mean_calls(&[one.id], &fits));
            format!("{}; {calls}", counts(race, one.id, &fits)[0])
        };
        let head = [model.kind.clone(), fits.len().to_string()];
        table.push(head.into_iter().chain(race.contestants().map(cell)));
    }
    table
}

fn summary(race: &Race, all: &[usize]) -> Table {
    let title = format!("{} fits of {} models", all.len(), race.kinds().len());
    let head =
        ["Source", "Right", "Wrong, without a warning", "Wrong, with a warning", "Calls ÷ HESSE's"];
    let mut table = Table::new("error-bars", title, &head);
    for one in race.contestants() {
        let cells = counts(race, one.id, all).map(|count| count.to_string());
        let calls = optional(race.ratio(one.id, &[MINUIT], all));
        table.push([one.name.to_owned()].into_iter().chain(cells).chain([calls]));
    }
    table
}

fn targets(race: &Race, all: &[usize]) -> Table {
    let mut targets = Targets::new("standard errors");
    for one in race.contestants().filter(|one| !one.is_peer()) {
        let share = counts(race, one.id, all)[0] as f64 / all.len() as f64;
        targets.at_least(format!("{}: the share that is right", one.name), Some(share), 0.98);
    }
    targets.at_most("Calls ÷ HESSE's, without the gradient", race.ratio(OURS, &[MINUIT], all), 2.0);
    let entries = all.iter().filter_map(|&i| race.entry(GRADIENT, i));
    let well_scaled = entries.filter(|entry| entry.kind.ends_with("_well_scaled"));
    let worst = well_scaled.map(|entry| entry.calls as f64 / (3 * entry.n + 10) as f64);
    targets.at_most(
        "Calls ÷ (3n + 10) with the gradient, on the worst well-scaled fit",
        worst.reduce(f64::max),
        1.0,
    );
    targets.table()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::race::Entry;

    #[test]
    fn errors_that_are_not_finite_are_wrong() {
        let run = |value, success| Some(Entry { value, success, ..Entry::default() });
        let runs =
            [run(Some(0.009), false), run(Some(0.011), true), run(None, true), run(None, false)];
        let race = crate::race::tests::race(&[(OURS, &runs)]);
        assert_eq!(counts(&race, OURS, &[0, 1, 2, 3]), [1, 2, 1]);
    }
}
