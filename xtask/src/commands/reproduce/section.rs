//! One paper's part of the page.

use super::evidence::{DEFAULT, Evidence, REPLAY};
use super::scope::Scope;
use crate::experiment::view::RUNS_FILE;
use crate::experiment::{Contender, Group, Results, Study, Table};
use crate::judge::printed::{Printed, Row};
use crate::judge::sizes::describe;
use crate::judge::{Agreement, Cell, Stability};
use crate::papers::Paper;
use crate::report::html::{definitions, folded, prose, table};
use crate::report::text::grouped;
use maud::{Markup, html};

pub fn html(paper: &Paper, scope: &Scope, evidence: &Evidence) -> Markup {
    let study = &evidence.stated.results.study;
    let set_up = [
        ("line search", paper.search.to_owned()),
        ("solved if", study.stop.to_string()),
        ("counts", study.counting.meaning().to_owned()),
        ("this run", scope.describe(&evidence.runs())),
    ];
    let files = [Some(""), evidence.replay.as_ref().map(|_| REPLAY), Some(DEFAULT)];
    html! {
        h2 id=(paper.id) { (paper.authors) }
        p {
            cite { (paper.title) } ". " (paper.journal.trim_end_matches('.')) ". "
            a href={ "#claims-" (paper.id) } { "Verdicts" }
            @for prefix in files.into_iter().flatten() {
                " · " a href={ (paper.id) "/" (prefix) (RUNS_FILE) } { (prefix) (RUNS_FILE) }
            }
        }
        (definitions(set_up))
        (profiles("As stated", &evidence.stated.results, &evidence.whole))
        @if let (Some(replay), Some(rerun)) = (&paper.replay, &evidence.replay) {
            h3 { "How the replay differs" }
            (definitions(replay.parts.iter().map(|(standing, part)| (standing.name(), part))))
            (profiles("Replay", &rerun.results, &evidence.whole))
        }
        @if let Some(printed) = &paper.printed { (beside(printed, evidence).unwrap_or_default()) }
        h3 { "Assumed or left out" }
        ul { @for note in paper.notes { li { (prose(note)) } } }
    }
}

/// The profiles of each group. If the work cap cut off some runs, the sizes that are exempt from it are
/// shown first, since the cap distorts the curves of the others.
fn profiles(way: &str, results: &Results, whole: &Study) -> Markup {
    let draw = |table: &Table, whole: &Group| {
        let instances = &table.group.instances;
        html! {
            p.soft {
                (grouped(instances.len())) " instances: " (describe(instances, &whole.instances)) "."
                @if table.is_cut() { " A run that was cut off is drawn as a failure." }
            }
            (table.html(&(0..table.runs.len()).collect::<Vec<_>>()))
        }
    };
    let exempt = results.exempt();
    let (tables, exempt) = (results.tables(), exempt.tables());
    let groups = tables.iter().zip(&exempt).zip(&whole.groups);
    html! {
        @for ((table, exempt), whole) in groups.filter(|((table, _), _)| !table.group.instances.is_empty()) {
            h3 { (way) " · " (table.group.title) }
            @if table.is_cut() && !exempt.group.instances.is_empty() {
                (draw(exempt, whole))
                (folded("The same, including the sizes that were capped", draw(table, whole)))
            } @else {
                (draw(table, whole))
            }
        }
    }
}

/// The printed table beside ours: a count of the cells that agree, and then every cell.
fn beside(printed: &Printed, evidence: &Evidence) -> Option<Markup> {
    let replay = evidence.replay.as_ref()?.agreement.as_ref()?;
    let stated = evidence.stated.agreement.as_ref()?;
    let methods = &evidence.stated.results.study.groups[0].methods;
    let tally = |(k, method): (usize, &Contender)| {
        let figures = |way: &Agreement| {
            let count = |test: fn(&Cell) -> bool| way.count(&[k], test);
            let close = match count(Cell::is_stable) {
                0 => "–".to_owned(),
                stable => format!("{} of {stable}", count(Cell::is_stable_and_close)),
            };
            [grouped(count(|cell| cell.ours.is_some())), grouped(count(Cell::is_exact)), close]
        };
        let first =
            [method.label.clone(), grouped(stated.count(&[k], |cell| cell.printed.is_some()))];
        [&first[..], &figures(replay), &figures(stated)].concat()
    };
    let headings = |groups: Vec<&str>, parts: [&str; 3]| -> Vec<Markup> {
        groups.iter().flat_map(|group| parts.map(|part| html! { (group) br; (part) })).collect()
    };
    let mut summary = vec![html! { "method" }, html! { "paper" br; "solved" }];
    summary.extend(headings(vec!["replay", "as stated"], ["solved", "exact", "close, of stable"]));
    let mut columns = vec![html! { "problem" }, html! { "n" }];
    columns.extend(headings(
        methods.iter().map(|m| &*m.label).collect(),
        ["paper", "replay", "stated"],
    ));

    let costs: Vec<_> = printed.costs.iter().map(|cost| cost.name()).collect();
    let rows = replay.rows.iter().zip(&stated.rows);
    let cells = html! {
        p.soft {
            "A cell holds " (costs.join(" / ")) ". Our count is in " mark { "bold" } " where it equals the \
            printed one. A ~ marks a count that changes when the start moves by a few rounding errors."
        }
        (table(&columns, rows.map(|((row, replay), (_, stated))| line(row, replay, stated))))
    };
    Some(html! {
        h3 { (printed.name) " of the paper, beside ours" }
        (table(&summary, methods.iter().enumerate().map(tally)))
        (folded(&format!("All {} rows", stated.rows.len()), cells))
    })
}

fn line(row: &Row, replay: &[Cell], stated: &[Cell]) -> Vec<Markup> {
    let show = |counts: &Option<Vec<usize>>, failure: &str| match counts {
        Some(counts) => {
            html! { (counts.iter().map(usize::to_string).collect::<Vec<_>>().join("/")) }
        }
        None => html! { span.soft { (failure) } },
    };
    let ours = |cell: &Cell| {
        let counts =
            show(&cell.ours, if cell.stability == Stability::Capped { "capped" } else { "fails" });
        html! {
            @if cell.stability == Stability::Unstable { "~" }
            @if cell.is_exact() { mark { (counts) } } @else { (counts) }
        }
    };
    let three = |(replay, stated): (&Cell, &Cell)| {
        [show(&replay.printed, "fails"), ours(replay), ours(stated)]
    };
    [html! { (row.name) }, html! { (row.n) }]
        .into_iter()
        .chain(replay.iter().zip(stated).flat_map(three))
        .collect()
}
