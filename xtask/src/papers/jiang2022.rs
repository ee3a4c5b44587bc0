//! The JLJW methods against classical and recent ones, in three groups.

use super::Standing::{Assumed, Identified, Unidentified};
use super::{Claim, Headline, Paper, Printed, Replay, Shortcut};
use crate::experiment::Cost::{Iterations, Seconds};
use crate::experiment::WorkCap;
use crate::experiment::{Contender, Counting, Group, IterationLimit, Start, Stop, Study, Table};
use crate::faulty::FaultyProgram;
use anyhow::Result;
use cg_solver::Norm;
use cg_solver::linesearch::{SlopePreserving, StrongWolfe};

pub static PAPER: Paper = Paper {
    id: "jiang2022",
    authors: "Jiang, Liao, Jian and Wu (2022)",
    title: "An improved PRP type spectral conjugate gradient method with restart steps",
    journal: "Acta Math. Sci. Ser. A 42, 216–227",
    basis: "We ran the paper's own 108 instances, with its line search constants.",
    study,
    replay: Some(REPLAY),
    shortcut: Shortcut::Cap(WorkCap { exempt: 1000, work: 10_000_000 }),
    claims: &[("recent", ranks), ("classical", ranks), ("restarts", ranks), ("recent", shares)],
    headlines: &[Headline::new("Against recent methods: JLJW+ is best in iterations")],
    champion: "jljw+",
    printed: Some(TABLE),
    search: "The strong Wolfe conditions with (c1, c2) = (0.01, 0.1). The first search starts from α = \
        1, and each later one from the α that keeps α·φ′(0) the same as in the previous step.",
    notes: &[
        "The rule for the first trial is missing from the available text, and was inferred from the tables. \
         The paper does not name its search algorithm; ours is Moré and Thuente's.",
        "The functions and starts follow the MATLAB set of a companion paper by three of the authors. Sixteen \
         functions that it lacks, or gives no start for, take their standard forms.",
        "The paper's “DK” is run as `dk+`. SPF2 was identified by replaying the tables, since its own paper \
         was not available.",
        "The printed runs on gulf, bdexp and himmelbg end within three iterations, with gradients below \
         1e-26. So they ended on a plateau, and not at a minimum. The paper counts them as solved, and \
         we count ours in the same way.",
    ],
};

const REPLAY: Replay = Replay {
    study: replay,
    unchanged: &[],
    review: None,
    standing: Identified,
    parts: &[
        (
            Identified,
            "The line search is faulty. It doubles and then bisects the step, but treats a step beyond \
             the minimum as too short. Its bracket then closes on about twice the exact step, and it \
             accepts its last trial, so most steps do not meet the stated conditions. This search is a \
             disabled block in the code of a companion paper (jhyin-optim/FHTTCGMs_with_applications on \
             GitHub). We chose among its variants on n ≤ 3000, and the larger sizes confirm the choice.",
        ),
        (
            Identified,
            "Some problems in the same code are faulty. The gradient of the 17 DIXMAAN instances has an \
             extra term, and f of ENGVAL1 has a term that its gradient lacks. The stop test is applied \
             to the faulty gradient.",
        ),
        (
            Identified,
            "We inferred three more differences from the tables. The Jacobian of band has the wrong sign \
             off its diagonal, jensam has 2 residuals, and gulf has 3, although any number up to 66 \
             fits.",
        ),
        (
            Assumed,
            "The tables do not determine the following. We replace an uphill direction by −g, let \
             equality pass the test of sufficient decrease, and sum f from left to right in edensch, \
             fletchcr, raydan and diagonal.",
        ),
        (
            Unidentified,
            "No form of nondquar matches the tables. On 15 more instances (edensch, fletchcr, diagonal1, \
             diagonal3, raydan1, freuroth, pen2 and eg2), the last decreases are smaller than the \
             rounding error of f. There the replay solves many runs that the tables show as failures, so \
             those instances could move its shares either way.",
        ),
    ],
};

const TABLE: Printed = Printed {
    name: "Tables 1–2",
    csv: include_str!("../../data/jiang2022.csv"),
    costs: &[Iterations],
    columns: &[&["jljw+", "kd", "dk+", "hz", "spf2"]],
};

fn study() -> Result<Study> {
    let (search, instances) = (StrongWolfe::new(0.01, 0.1)?, TABLE.instances()?);
    let method = |&id: &&str| {
        let label = if id == "dk+" { "DK".to_owned() } else { id.to_uppercase() };
        Ok(Contender::published(id, &label)?
            .with(|m| m.line_search(search).first_trial(SlopePreserving)))
    };
    let group = |id, title, methods: &[&str]| -> Result<Group> {
        let methods = methods.iter().map(method).collect::<Result<_>>()?;
        Ok(Group {
            id,
            title,
            methods,
            instances: instances.clone(),
            costs: &[Iterations, Seconds],
        })
    };
    Ok(Study {
        stop: Stop::gradient(Norm::Euclidean, IterationLimit::Fixed(2000)),
        counting: Counting::FromOne,
        start: Start::Standard,
        groups: vec![
            group("recent", "Against recent methods", TABLE.columns[0])?,
            group("classical", "Against classical methods", &["jljw", "hs", "prp", "ls"])?,
            group("restarts", "Against other restarts", &["jljw+", "jljwg", "jljwkd", "jljw"])?,
        ],
    })
}

fn replay() -> Result<Study> {
    let mut study = study()?;
    for method in study.groups.iter_mut().flat_map(|group| &mut group.methods) {
        method.driver = &FaultyProgram;
    }
    Ok(study)
}

/// The first method of the group is the best.
fn ranks(table: &Table) -> Result<Vec<Claim>> {
    let Group { title, methods, costs, .. } = table.group;
    costs.iter().map(|&cost| Ok(table.best(&methods[0].id, cost)?.within(title))).collect()
}

/// Each method solves as many of these instances as the tables show.
fn shares(table: &Table) -> Result<Vec<Claim>> {
    let total = table.group.instances.len();
    let share = |(id, solved): (&&str, Vec<_>)| {
        let claim = table.solves(id, solved.len() as f64 / total as f64, total)?;
        Ok(Claim { paper: format!("{} ({} of {total})", claim.paper, solved.len()), ..claim })
    };
    TABLE.columns[0].iter().zip(TABLE.solved_in(table)?).map(share).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_replay_gives_the_printed_count_and_final_gradient_of_the_stable_rows() {
        let names = [
            "dixmaana", "dixmaanb", "dixmaanc", "dixmaand", "penalty1", "vardim", "ie", "band",
            "gauss",
        ];
        let (study, mut rows) = (replay().unwrap(), TABLE.rows().unwrap());
        rows.retain(|row| names.contains(&row.name.as_str()) && row.n <= 10_000);
        assert_eq!(rows.len(), 11);
        for row in rows {
            for (method, printed) in study.groups[0].methods.iter().zip(&row.runs) {
                let ours = study.measure(method, &row.problem, row.problem.start()).unwrap();
                let [ours, printed] = [&ours, printed]
                    .map(|run| format!("{} {:.1e}", run.iterations, run.gradient_norm));
                assert_eq!(ours, printed, "{} on {} {}", method.id, row.name, row.n);
            }
        }
    }

    #[test]
    fn the_unidentified_instances_leave_the_share_of_a_replay_open() {
        let verdict = |study: Study| {
            let printed = TABLE.results(&study).unwrap();
            let claim = shares(&printed.tables()[0]).unwrap().remove(0);
            (claim.verdict.is_firm(), claim.remark.contains("16 unidentified"))
        };
        assert_eq!(
            [study, replay].map(|make| verdict(make().unwrap())),
            [(true, false), (false, true)]
        );
    }

    #[test]
    fn a_share_is_set_against_the_same_rows_of_the_tables() {
        let printed = TABLE.results(&study().unwrap()).unwrap();
        let quoted = |largest| {
            let rows = printed.restricted(|problem| problem.n() <= largest);
            let claims = shares(&rows.tables()[0]).unwrap();
            Vec::from_iter(claims.iter().map(|c| c.paper.split_once(' ').unwrap().1.to_owned()))
        };
        assert_eq!(quoted(usize::MAX), [97, 90, 68, 78, 81].map(|k| format!("({k} of 108)")));
        // beale, mccormak and jensam. SPF2 fails on the second.
        assert_eq!(quoted(2), [3, 3, 3, 3, 2].map(|k| format!("({k} of 3)")));
    }
}
