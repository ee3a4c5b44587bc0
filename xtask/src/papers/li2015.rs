//! The LY method with and without a nonmonotone search.

use super::{Claim, Headline, Paper, Shortcut, is_scalable, is_solvable, near};
use crate::experiment::Cost::{self, Gradients, Iterations, Seconds, Values};
use crate::experiment::{Contender, Counting, Group, IterationLimit, Start, Stop, Study, Table};
use anyhow::Result;
use cg_solver::Norm;
use cg_testfns::{Definition, Hazard, catalogue};

pub static PAPER: Paper = Paper {
    id: "li2015",
    authors: "Li and Yang (2015)",
    title: "A nonmonotone hybrid conjugate gradient method for unconstrained optimization",
    journal: "J. Inequal. Appl.",
    basis: "We ran 40 substitute problems, since the paper's list was not available.",
    study,
    replay: None,
    shortcut: Shortcut::None,
    claims: &[("profile", claims)],
    headlines: &[Headline::new("NHLYCG1 is best in iterations")],
    champion: "nhlycg1",
    printed: None,
    search: "The strong Wolfe conditions with (c1, c2) = (0.45, 0.39), starting from α = 1. The search \
        is monotone for LY. NHLYCG1 uses the nonmonotone rule of Zhang and Hager, and NGLYCG2 that of \
        Grippo et al.",
    notes: &[
        "The paper uses 12 small and 28 large problems. We chose ours by this rule, before any run. Sort \
         the catalogue by id, and drop the unsolvable problems and the one whose cost is quadratic in n. \
         Then take 12 at even intervals from those of limited size, with n nearest to 12, and 28 from \
         the rest, with n nearest to 10,000. Other problems could give other verdicts.",
        "The constants are run as printed, although they break the paper's own conditions: c1 exceeds c2, \
         and μ = 0.5 exceeds (λ − σ)/(1 − σ) = 0.344. A valid step need not exist, and the search then \
         takes its lowest point with sufficient decrease.",
        "The paper gives no iteration limit, first trial step or number of past values for Grippo's \
         rule. We use 2000, 1 and 10.",
        "Our search computes f and the gradient together at every trial, so those two profiles coincide.",
    ],
};

fn study() -> Result<Study> {
    let methods = [("nhlycg1", "NHLYCG1"), ("ly", "LY"), ("nglycg2", "NGLYCG2")];
    let methods = methods.map(|(id, label)| Contender::published(id, label));
    let methods = methods.into_iter().collect::<Result<_>>()?;

    let mut usable: Vec<_> = catalogue().filter(|entry| is_solvable(entry)).collect();
    usable.retain(|entry| !entry.hazards().contains(&Hazard::QuadraticCost));
    usable.sort_by_key(|entry| entry.id());
    let (large, small): (Vec<_>, Vec<_>) = usable.into_iter().partition(|entry| is_scalable(entry));
    let instances =
        [near(spaced(&small, 12), &[12])?, near(spaced(&large, 28), &[10_000])?].concat();

    let title = "LY and its two nonmonotone forms";
    Ok(Study {
        stop: Stop::gradient(Norm::Euclidean, IterationLimit::Fixed(2000)).or_small_change(),
        counting: Counting::Plain,
        start: Start::Standard,
        groups: vec![Group { id: "profile", title, methods, instances, costs: Cost::ALL }],
    })
}

/// `count` entries at even intervals, from the first.
fn spaced(entries: &[&'static Definition], count: usize) -> Vec<&'static Definition> {
    (0..count).map(|k| entries[k * entries.len() / count]).collect()
}

fn claims(table: &Table) -> Result<Vec<Claim>> {
    Ok(vec![
        table.best("nhlycg1", Iterations)?,
        table.best("nhlycg1", Seconds)?,
        Claim { paper: "first, slightly".to_owned(), ..table.best("nhlycg1", Values)? },
        table.level(["nhlycg1", "ly"], Gradients)?,
        table.worst("nglycg2", Iterations)?,
        table.worst("nglycg2", Gradients)?,
    ])
}
