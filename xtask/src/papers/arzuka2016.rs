//! STCG against four three-term and descent methods, on Armijo searches.

use super::Standing::{Identified, Unidentified};
use super::{Claim, Headline, Paper, Printed, Replay, Shortcut};
use crate::experiment::Cost::{Iterations, Values};
use crate::experiment::WorkCap;
use crate::experiment::{Contender, Counting, Group, IterationLimit, Start, Stop, Study, Table};
use anyhow::Result;
use cg_solver::linesearch::{Armijo, UnitStep};
use cg_solver::methods::DaiKou;
use cg_solver::{Acceleration, Norm};

pub static PAPER: Paper = Paper {
    id: "arzuka2016",
    authors: "Arzuka, Abu Bakar and Leong (2016)",
    title: "A scaled three-term conjugate gradient method for unconstrained optimization",
    journal: "J. Inequal. Appl.",
    basis: "We ran the paper's own 200 instances, with line search constants that we inferred from its \
        table.",
    study,
    replay: Some(REPLAY),
    shortcut: Shortcut::Cap(WorkCap { exempt: 1362, work: 10_000_000 }),
    claims: &[("identified", ranks), ("same-search", ranks_on_one_search), ("identified", totals)],
    headlines: &[
        Headline {
            claim: "STCG is best in iterations",
            sound: "On one search: STCG is best in iterations",
        },
        Headline {
            claim: "STCG is best in f evaluations",
            sound: "On one search: STCG is best in f evaluations",
        },
    ],
    champion: "stcg",
    printed: Some(TABLE),
    search: "Armijo backtracking from α = 1, with c1 = 1e-4.",
    notes: &[
        "The paper gives no constants for its line search. In the first group, STCG and TTPRP run as in \
         the replay. The other three methods halve the step when they backtrack. Of those, only TTCG is \
         accelerated, since its own paper accelerates it.",
        "In the second group, all five methods use STCG's halving and acceleration, so that only the \
         direction differs. In `runs.csv` the names of those rivals end in `/same-search`.",
        "The paper does not say how it averaged. Its eight percentages agree, to within 1.5 points, with \
         the savings in the column totals of its Table 1 when failures are left out. So a failure costs \
         a method nothing. We count in the same way, and also give the saving on the instances that both \
         methods solve. A few long runs can dominate a total, which its wide interval shows.",
        "A function that is a sum over pairs of variables needs an even n, so n = 863 is run as 862. The \
         formula of Extended BD2 could not be checked against any source.",
        "Some printed cells look miscopied: the first five TTHS entries of EG2 equal the STCG entries of \
         NONDIA, and CG-DESCENT's columns for the two Extended Tridiagonal functions agree in nine rows.",
    ],
};

const REPLAY: Replay = Replay {
    study: replay,
    unchanged: &["stcg", "ttprp", "tths", "ttcg"],
    review: None,
    standing: Identified,
    parts: &[
        (
            Identified,
            "STCG backtracks by halving its step, and then accelerates whenever the slope has changed. \
             That gives the printed counts on six of the 20 functions.",
        ),
        (
            Identified,
            "TTPRP's counts are matched only by backtracking with a factor of 0.25 and no acceleration. \
             So the printed columns did not all use the same line search.",
        ),
        (
            Identified,
            "The CG-DESCENT column is matched by Dai and Kou's β with no lower limit, using STCG's line \
             search and acceleration. We chose this set-up on n ≤ 180, and it also fits the larger \
             sizes. The match is partial: it gives every row of some functions and no row of others, and \
             a lower limit on β fits almost as well.",
        ),
        (
            Unidentified,
            "We could not match the columns of TTHS and TTCG. We tried 704 combinations of the formula, \
             the backtracking factor, c1, acceleration and restarts, and none gives more than 4 of the \
             18 cells with n ≤ 180. So these two methods run as stated.",
        ),
    ],
};

const TABLE: Printed = Printed {
    name: "Table 1",
    csv: include_str!("../../data/arzuka2016.csv"),
    costs: &[Iterations, Values],
    columns: &[&["stcg"], &["ttprp"], &["tths"], &["hz"], &["ttcg"]],
};
const INSTANCES: usize = 200;

/// A rival, the share that it solves, and STCG's savings on it in iterations and evaluations.
const RIVALS: [(&str, f64, [f64; 2]); 4] = [
    ("ttprp", 0.81, [0.16, 0.60]),
    ("tths", 0.88, [0.02, 0.57]),
    ("hz", 0.85, [0.10, 0.70]),
    ("ttcg", 0.85, [0.21, 0.79]),
];

fn study() -> Result<Study> {
    let stcg = Contender::published("stcg", "STCG")?;
    let (mut identified, mut same_search) = (vec![stcg.clone()], vec![stcg]);
    for (id, label, factor, acceleration) in [
        ("ttprp", "TTPRP", 0.25, Acceleration::None),
        ("tths", "TTHS", 0.5, Acceleration::None),
        ("hz", "CG-DESCENT", 0.5, Acceleration::None),
        ("ttcg", "TTCG", 0.5, Acceleration::Convex),
    ] {
        let on_armijo = |factor, acceleration| -> Result<Contender> {
            let search = Armijo::new(1e-4)?.with_factor(factor)?;
            let method = Contender::published(id, label)?;
            Ok(method
                .with(|m| m.line_search(search).first_trial(UnitStep).acceleration(acceleration)))
        };
        let unidentified = ["tths", "ttcg"].contains(&id);
        identified.push(Contender { unidentified, ..on_armijo(factor, acceleration)? });
        same_search
            .push(on_armijo(0.5, Acceleration::Signed)?.renamed(format!("{id}/same-search")));
    }
    let instances = TABLE.instances()?;
    let group = |id, title, methods| Group {
        id,
        title,
        methods,
        instances: instances.clone(),
        costs: TABLE.costs,
    };
    Ok(Study {
        stop: Stop::gradient(Norm::Euclidean, IterationLimit::Fixed(2000)),
        counting: Counting::SearchTrials,
        start: Start::Standard,
        groups: vec![
            group("identified", "Each method on its own search", identified),
            group("same-search", "All five on one search", same_search),
        ],
    })
}

fn replay() -> Result<Study> {
    let mut study = study()?;
    study.groups.truncate(1);
    for method in study.groups[0].methods.iter_mut().filter(|method| method.id == "hz") {
        let on_stcgs_search = Contender::published("stcg", &method.label)?;
        *method = on_stcgs_search.with(|m| m.direction(DaiKou::default())).renamed("hz");
    }
    Ok(study)
}

fn ranks(table: &Table) -> Result<Vec<Claim>> {
    TABLE.costs.iter().map(|&cost| table.best("stcg", cost)).collect()
}

fn ranks_on_one_search(table: &Table) -> Result<Vec<Claim>> {
    Ok(ranks(table)?.into_iter().map(|claim| claim.within("On one search")).collect())
}

/// The paper quotes figures for all its instances. If fewer are run, the figures are computed from the
/// same rows of Table 1.
fn totals(table: &Table) -> Result<Vec<Claim>> {
    let (count, printed) = (table.group.instances.len(), TABLE.solved_in(table)?);
    let figure = |quoted, of_rows| if count == INSTANCES { quoted } else { of_rows };
    let share = |k: usize, quoted| figure(quoted, printed[k].len() as f64 / count as f64);
    let total = |k: usize, cost| printed[k].iter().map(|run| run.spent(cost)).sum::<f64>();

    let mut claims = vec![table.solves("stcg", share(0, 0.90), count)?];
    for (k, (rival, quoted, _)) in (1..).zip(RIVALS) {
        claims.push(table.solves(rival, share(k, quoted), count)?);
    }
    for (k, (rival, _, savings)) in (1..).zip(RIVALS) {
        for (&cost, quoted) in TABLE.costs.iter().zip(savings) {
            let saving = figure(quoted, 1.0 - total(0, cost) / total(k, cost));
            claims.push(table.saves(["stcg", rival], cost, saving)?);
        }
    }
    Ok(claims)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cg_solver::Minimizer;

    /// The functions on which the paper's search could be identified.
    const SIX: [&str; 6] =
        ["diagonal-7", "diagonal-8", "extended-himmelblau", "himmelbg", "himmelh", "raydan-2"];

    /// The exact cells in one column of Table 1, and how many were tried.
    fn exact_cells(method: usize, functions: &[&str]) -> (usize, usize) {
        let (study, mut rows) = (replay().unwrap(), TABLE.rows().unwrap());
        rows.retain(|row| functions.contains(&row.problem.id()));
        let exact = rows.iter().filter(|row| {
            let run =
                study.measure(&study.groups[0].methods[method], &row.problem, row.problem.start());
            let run = run.unwrap();
            run.solved && row.counts(method) == Some(vec![run.iterations, run.nf])
        });
        (exact.count(), rows.len())
    }

    #[test]
    fn stcg_matches_the_printed_cells_of_six_functions() {
        let (exact, cells) = exact_cells(0, &SIX);
        assert!(exact >= 58 && cells == 60, "{exact} of {cells}");
    }

    #[test]
    fn so_does_stcg_as_a_user_gets_it() {
        let stcg =
            Minimizer::named("stcg").unwrap().gradient_norm(Norm::Euclidean).max_iterations(2000);
        let mut rows = TABLE.rows().unwrap();
        rows.retain(|row| SIX.contains(&row.problem.id()));
        let exact = rows.iter().filter(|row| {
            let out =
                stcg.minimize(row.problem.start(), |x, g| row.problem.evaluate(x, g)).unwrap();
            out.converged() && row.counts(0) == Some(vec![out.iterations, out.search_trials])
        });
        let exact = exact.count();
        assert!(exact >= 58 && rows.len() == 60, "{exact} of {}", rows.len());
    }

    #[test]
    fn ttprp_matches_the_printed_cells_of_three_functions() {
        assert_eq!(exact_cells(1, &["diagonal-5", "extended-himmelblau", "raydan-2"]), (30, 30));
    }

    #[test]
    fn the_replay_of_cg_descent_matches_the_printed_cells_of_three_functions() {
        assert_eq!(exact_cells(3, &["dqdrtic", "extended-denschnb", "himmelbg"]), (30, 30));
    }

    #[test]
    fn the_papers_percentages_follow_from_its_column_totals() {
        let rows = TABLE.rows().unwrap();
        let solved = |method: usize| rows.iter().filter_map(move |row| row.counts(method));
        let total = |method, cost: usize| solved(method).map(|cell| cell[cost] as f64).sum::<f64>();
        for (method, (_, share, savings)) in (1..).zip(RIVALS) {
            assert!((solved(method).count() as f64 / INSTANCES as f64 - share).abs() < 0.01);
            for (cost, saving) in savings.into_iter().enumerate() {
                assert!((1.0 - total(0, cost) / total(method, cost) - saving).abs() < 0.015);
            }
        }
    }
}
