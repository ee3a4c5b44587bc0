//! The HTML page, which is assembled from the papers whose results are in the output folder.

use super::duel::Preference;
use super::featured::CAPTION;
use super::finding::{Way, judged, ways};
use super::finished::{Finished, Shelf, finished};
use super::summary::{Brief, HEADINGS, Summary};
use crate::experiment::view::glossary;
use crate::judge::claim::{Claim, Miss, Verdict};
use crate::judge::rule::{Rule, principles};
use crate::papers::Paper;
use crate::report::html::{self, definitions, prose};
use maud::{Markup, PreEscaped, html};

/// The explanation under the heading of each [`Way`], and under that of the last column.
const GLOSSES: [&str; 4] = [
    "the counts it prints",
    "what the authors ran",
    "with a correct line search",
    "to the paper's method",
];

pub fn page(shelf: &Shelf) -> String {
    let body = html! {
        p.lead {
            "We repeated the experiments of five papers on nonlinear conjugate gradients, and tested \
            each of their claims. This table shows each paper's main claim, and the problem sizes n \
            that each verdict holds for."
        }
        table.claims.overview {
            thead { tr {
                th scope="col" { (HEADINGS[0]) small { "and its main claim" } }
                @for (heading, gloss) in HEADINGS[2..].iter().zip(GLOSSES) {
                    th scope="col" { (heading) small { (gloss) } }
                }
            } }
            tbody { @for (paper, finished) in shelf { (overview(paper, finished.as_ref())) } }
        }
        @for (_, Finished { featured, .. }) in finished(shelf).filter(|(_, f)| !f.featured.is_empty()) {
            div.gallery { @for svg in featured { figure { (PreEscaped(svg)) } } }
            p.soft { (CAPTION) }
        }
        h2 { "The claims" }
        p { "Each claim is judged by " a href="#rules" { "a fixed rule" } ", on up to three sets of results:" }
        (definitions(Way::ALL.map(|way| (way.name(), way.meaning()))))
        p.soft {
            "“Not reproduced” means that our runs gave another result, which may be better or worse than \
             the claim. It does not show that the authors' own runs were wrong. “Inconclusive” means \
             that another choice of test functions could give either answer. A lead is the difference \
             between two methods' " a href="#glossary" { "scores" } ", which run from 0 to 100. Its \
                 confidence interval follows in brackets. “Our default” is " code { "Minimizer::new()" } "."
        }
        @for (paper, finished) in finished(shelf) { (verdicts(paper, finished)) }
        @for (_, finished) in finished(shelf) { (PreEscaped(&finished.section)) }
        h2 #rules { "The rules" }
        p {
            "This library's recovery from a failed line search is turned off, so that each method runs \
             as it was published. A direction that is not a descent direction is replaced by −g, and is \
             counted as a restart."
        }
        ul { @for principle in principles() { li { (principle) } } }
        p { "Each kind of claim has its own rule. The claim is reproduced if this holds:" }
        (definitions(Rule::ALL.map(|rule| (html! { span id={ "rule-" (rule.name()) } { (rule.name()) } }, rule.statement()))))
        h2 #glossary { "How to read this page" }
        (glossary())
    };
    html::page("Which of these papers’ claims hold?", body)
}

fn overview(paper: &Paper, finished: Option<&Finished>) -> Markup {
    let Some(Finished { summary: Summary { verdicts, duel, .. }, .. }) = finished else {
        let cure = format!("Not run yet: `cargo xtask reproduce {}`", paper.id);
        return html! { tr { td { (paper.authors) } td colspan="4" { small { (prose(&cure)) } } } };
    };
    let tone = match duel.preference {
        Preference::Default => Verdict::Reproduced,
        Preference::Champion => Verdict::NotReproduced,
        Preference::Neither => Verdict::Inconclusive,
        Preference::Open => Verdict::CannotBeChecked,
    };
    html! {
        tr {
            td { a href={ "#claims-" (paper.id) } { (paper.authors) } div { (paper.headlines[0].claim) } }
            @for (way, brief) in Way::ALL.iter().zip(verdicts) {
                @if let Some(Brief { verdict, miss, note }) = brief {
                    td data-label=(way.name()) { (ruling(*verdict, *miss)) small { (unbroken(note)) } }
                } @else {
                    td.none { small { (way.absence()) } }
                }
            }
            td data-label="use default?" { (badge(tone, duel.answer())) small { (unbroken(&duel.sizes)) } }
        }
    }
}

fn verdicts(paper: &Paper, Finished { findings, basis, summary, .. }: &Finished) -> Markup {
    let ways = ways(findings);
    html! {
        h3 id={ "claims-" (paper.id) } { (paper.authors) }
        ul { @for line in summary.lines() { li { (unbroken(&line)) } } }
        p.soft { (basis) " " a href={ "#" (paper.id) } { "Profiles and assumptions" } }
        table.claims {
            thead { tr {
                th scope="col" { "claim" }
                @for &way in &ways {
                    th scope="col" { (heading(paper, way)) small { (tally(&judged(findings, way))) } }
                }
            } }
            tbody {
                @for finding in findings {
                    @let Claim { claim, paper, rule, .. } = finding.table.as_ref().unwrap_or(&finding.stated);
                    tr {
                        td { (claim) small { "paper: " (paper) " · rule: " a href={ "#rule-" (rule.name()) } { (rule.name()) } } }
                        @for &way in &ways { (cell(way, finding.get(way), paper)) }
                    }
                }
            }
        }
    }
}

/// `quoted` is the paper's figure, as the row shows it.
fn cell(way: Way, claim: Option<&Claim>, quoted: &str) -> Markup {
    let Some(claim @ Claim { paper, ours, verdict, remark, sizes, .. }) = claim else {
        return html! { td.none {} };
    };
    html! {
        td data-label=(way.name()) {
            (ruling(*verdict, claim.miss())) small.sizes { (unbroken(sizes)) }
            @for part in ours.split("; ") { div { (part.replace(" to ", "\u{a0}to\u{a0}")) } }
            @if paper != quoted { small { "The paper's figure for these sizes is " (paper) "." } }
            @if !remark.is_empty() { small { (prose(remark)) } }
        }
    }
}

/// Keeps `n ≤ 1,000` on one line.
fn unbroken(text: &str) -> String {
    text.replace("n ≤ ", "n\u{a0}≤\u{a0}").replace("n = ", "n\u{a0}=\u{a0}")
}

/// A method that does better than its paper claims is not shown in the colour of a failure.
fn ruling(verdict: Verdict, miss: Option<Miss>) -> Markup {
    html! {
        @match miss {
            Some(Miss::Better) => span.verdict.exceeded { "↑ " (verdict.name()) },
            _ => (badge(verdict, verdict.name())),
        }
        @if let Some(miss) = miss { " " strong.miss { (miss.name()) } }
    }
}

fn badge(tone: Verdict, text: &str) -> Markup {
    html! { span class={ "verdict " (tone.name().replace(' ', "-")) } { (tone.symbol()) " " (text) } }
}

/// The name of the way. For a replay, it also says whether the set-up is identified or assumed.
pub fn heading(paper: &Paper, way: Way) -> String {
    match &paper.replay {
        Some(replay) if way == Way::Replay => {
            format!("{} ({})", way.name(), replay.standing.name())
        }
        _ => way.name().to_owned(),
    }
}

/// The number of claims with each verdict, as in `4 reproduced, 2 inconclusive`.
fn tally(claims: &[&Claim]) -> String {
    let counts =
        Verdict::ALL.map(|verdict| (verdict.count(claims.iter().copied()), verdict.name()));
    let found = counts.iter().filter(|(count, _)| *count > 0);
    found.map(|(count, name)| format!("{count}\u{a0}{name}")).collect::<Vec<_>>().join(", ")
}
