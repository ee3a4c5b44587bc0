//! The symmetric Perry methods against CG_DESCENT's β and SCALCG.

use super::Standing::Assumed;
use super::{Claim, Headline, Paper, Replay, Shortcut, is_scalable, is_solvable, near};
use crate::experiment::Cost::{self, Iterations, Seconds};
use crate::experiment::{Contender, Counting, Group, IterationLimit, Start, Stop, Study, Table};
use anyhow::Result;
use cg_solver::linesearch::{AndreiWolfe, ApproximateWolfe, ForcedSecant};
use cg_solver::methods::{DaiKou, RestartedPerry, Rspdcgs, Sigma, SymmetricPerry};
use cg_solver::{Direction, InvalidParameter, Norm};
use cg_testfns::{Collection, catalogue};

pub static PAPER: Paper = Paper {
    id: "liu2013",
    authors: "Liu and Xu (2013)",
    title: "Symmetric Perry conjugate gradient method",
    journal: "Comput. Optim. Appl. 56, 317–341",
    basis: "We ran substitute problems, since the paper's lists were not available.",
    study,
    replay: Some(REPLAY),
    // A run that fails takes 500n iterations. The paper calls n > 100 large, so 120 still counts as
    // large.
    shortcut: Shortcut::ScaleDown(120),
    claims: &[
        ("large", large),
        ("small", small),
        ("restarted", restarted),
        ("spdcg", |table| c_is_best_at_1(table, "spdoc", "SPDCG")),
        ("spdrp", |table| c_is_best_at_1(table, "spdocrp", "SPDRP")),
    ],
    headlines: &[
        Headline::new("Large problems: SPDOC is level with CG_DESCENT in iterations"),
        Headline::new("SPDOCRP beats SCALCG in iterations"),
    ],
    champion: "spdoc",
    printed: None,
    search: "The approximate Wolfe conditions with (c1, c2) = (0.1, 0.9), and this library's first trial \
        step. SPDOCRP, SPDRP and SCALCG use the Wolfe conditions with (1e-4, 0.9), and a first trial \
        step that is as long as the previous step.",
    notes: &[
        "The paper uses 145 CUTEr problems, and divides them into small and large at n = 100. We chose \
         ours by this rule, before any run. The small set is every solvable problem of the catalogue, at \
         the size nearest to 12. The large set is every solvable problem that allows any large size, at \
         n = 1200. Other problems could give other verdicts.",
        "For the problems of the SCALCG package we take the solvable ones of Andrei (2008), at the paper's \
         n = 1000, 2000, …, 10,000, or the nearest legal size.",
        "“CG_DESCENT” is the β of version 5.3 on the same search as its rivals, not Hager and Zhang's program. \
         The paper gives no constants for the Wolfe search.",
        "The formula of RSPDCGs is a reconstruction that could not be confirmed, so claims about its own rank \
         get no verdict.",
        "The paper does not say which values of c it tried. We try 1/4, 1/2, 1, 2 and 4: for SPDCG on the \
         small and large problems together, and for SPDRP, with c1 = c2 = c, on Andrei's nearest n = 1000.",
    ],
};

const REPLAY: Replay = Replay {
    study: replay,
    unchanged: &[],
    review: None,
    standing: Assumed,
    parts: &[
        (
            Assumed,
            "The approximate Wolfe search starts from a secant step, `ForcedSecant`: the first trial is \
             evaluated, but is used only to compute that step. This takes the place of the quadratic \
             step that Hager and Zhang describe for CG_DESCENT.",
        ),
        (
            Assumed,
            "The paper says that SPDOCRP uses the search of SCALCG. That is `AndreiWolfe`, which we run \
             with (1e-4, 0.9) and at most 20 interpolations for SPDOCRP, SPDRP and SCALCG.",
        ),
    ],
};

const COSTS: &[Cost] = &[Iterations, Seconds];

fn study() -> Result<Study> {
    let spdoc = Contender::published("spdoc", "SPDOC")?;
    let on_its_search = |label| Contender::published("spdoc", label);
    let rspdcgs = on_its_search("RSPDCGs")?.with(|m| m.direction(Rspdcgs::default()));
    let four = vec![
        spdoc,
        on_its_search("CG_DESCENT")?
            .with(|m| m.direction(DaiKou::CG_DESCENT))
            .renamed("cg-descent"),
        Contender { unidentified: true, ..rspdcgs.renamed("rspdcgs") },
        Contender::published("mbfgs", "mBFGS")?,
    ];
    let restarted = vec![
        Contender::published("spdocrp", "SPDOCRP")?,
        Contender::published("scalcg", "SCALCG")?,
    ];
    let spdcg = sweep("spdoc", "spdcg", |c| SymmetricPerry::new(Sigma::Descent(c)))?;
    let spdrp = sweep("spdocrp", "spdrp", |c| RestartedPerry::spdrp(c, c))?;

    let solvable = catalogue().filter(|entry| is_solvable(entry));
    let small = near(solvable.clone(), &[12])?;
    let large = near(solvable.filter(|entry| is_scalable(entry)), &[1200])?;
    let both = [&small[..], &large].concat();
    let andrei =
        Collection::Andrei.problems().filter(|entry| is_solvable(entry) && is_scalable(entry));
    let thousands: Vec<usize> = (1000..=10_000).step_by(1000).collect();

    let group =
        |id, title, methods, instances| Group { id, title, methods, instances, costs: COSTS };
    Ok(Study {
        stop: Stop::gradient(Norm::Max, IterationLimit::PerVariable(500)),
        counting: Counting::Plain,
        start: Start::Standard,
        groups: vec![
            group("large", "Large problems", four.clone(), large),
            group("small", "Small problems", four, small),
            group(
                "restarted",
                "With Beale–Powell restarts",
                restarted,
                near(andrei.clone(), &thousands)?,
            ),
            group("spdcg", "The choice of c in SPDCG", spdcg, both),
            group("spdrp", "The choice of c in SPDRP", spdrp, near(andrei, &[1000])?),
        ],
    })
}

fn replay() -> Result<Study> {
    let mut study = study()?;
    for group in &mut study.groups {
        for Contender { minimizer, .. } in &mut group.methods {
            *minimizer = match group.id {
                "restarted" | "spdrp" => {
                    minimizer.clone().line_search(AndreiWolfe::new(1e-4, 0.9)?)
                }
                _ => minimizer
                    .clone()
                    .line_search(ForcedSecant::new(ApproximateWolfe::new(0.1, 0.9)?)),
            };
        }
    }
    Ok(study)
}

/// The method `optimal`, which has c = 1, and the other members of its family.
fn sweep<D: Direction + 'static>(
    optimal: &str,
    family: &str,
    member: fn(f64) -> Result<D, InvalidParameter>,
) -> Result<Vec<Contender>> {
    let mut methods = vec![Contender::published(optimal, "c = 1")?];
    for c in [0.25, 0.5, 2.0, 4.0] {
        let (method, direction) = (Contender::published(optimal, &format!("c = {c}"))?, member(c)?);
        methods.push(method.with(|m| m.direction(direction)).renamed(format!("{family}/c={c}")));
    }
    Ok(methods)
}

fn large(table: &Table) -> Result<Vec<Claim>> {
    let leaders = ["spdoc", "cg-descent"];
    let claims = [
        table.level(leaders, Iterations)?,
        table.level(leaders, Seconds)?,
        table.ahead(&leaders, &["mbfgs"], Iterations)?,
        table.ahead(&leaders, &["mbfgs"], Seconds)?,
        table.ahead(&leaders, &["rspdcgs"], Iterations)?,
        table.ahead(&["rspdcgs"], &["mbfgs"], Iterations)?,
    ];
    Ok(claims.map(|claim| claim.within("Large problems")).to_vec())
}

fn small(table: &Table) -> Result<Vec<Claim>> {
    COSTS.iter().map(|&cost| Ok(table.best("mbfgs", cost)?.within("Small problems"))).collect()
}

fn restarted(table: &Table) -> Result<Vec<Claim>> {
    COSTS.iter().map(|&cost| table.ahead(&["spdocrp"], &["scalcg"], cost)).collect()
}

fn c_is_best_at_1(table: &Table, optimal: &str, family: &str) -> Result<Vec<Claim>> {
    let claim = Claim { paper: "first, slightly".to_owned(), ..table.best(optimal, Iterations)? };
    Ok(vec![claim.within(family)])
}
