//! A study's results as files, and as parts of a page.

use super::{Cost, Instance, Mark, Results, Table};
use crate::report::html::{definitions, folded, gallery, table};
use crate::report::output::Folder;
use crate::report::plot::Figure;
use crate::report::profile::SCORE_RANGE;
use crate::report::text::{grouped, percent};
use anyhow::Result;
use maud::{Markup, html};

pub const RUNS_FILE: &str = "runs.csv";

impl<P: Instance> Results<P> {
    /// Writes `runs.csv`, and `<group>-<cost>.svg` for each profile.
    pub fn write(&self, folder: &Folder) -> Result<()> {
        self.write_as(folder, "")
    }

    /// The same, with `prefix` before each name.
    pub fn write_as(&self, folder: &Folder, prefix: &str) -> Result<()> {
        folder.write_csv(&format!("{prefix}{RUNS_FILE}"), &self.records)?;
        for table in self.tables() {
            for &cost in table.group.costs {
                let name = format!("{prefix}{}-{}.svg", table.group.id, cost.column());
                let title = table.heading(cost);
                folder.write(&name, Figure::sheet(&title, &table.panels(cost, &title)).svg().0)?;
            }
        }
        Ok(())
    }
}

impl<P> Table<'_, P> {
    pub fn panels(&self, cost: Cost, title: &str) -> Vec<Figure> {
        let labels: Vec<_> = self.group.methods.iter().map(|method| &method.label).collect();
        self.profile(cost).panels(title, &labels)
    }

    /// Headings, and a row for each of `methods`. A mark that no run has gets no column.
    pub fn summary(&self, methods: &[usize]) -> (Vec<String>, Vec<Vec<String>>) {
        let occurs = |mark: &Mark| self.runs.iter().flatten().any(|run| run.is(*mark));
        let marks: Vec<Mark> = Mark::ALL.into_iter().filter(occurs).collect();
        let profiles: Vec<_> = self.group.costs.iter().map(|&cost| self.profile(cost)).collect();

        let mut headings =
            vec!["method".to_owned(), format!("solved of {}", self.group.instances.len())];
        headings.extend(self.group.costs.iter().map(|cost| format!("score: {}", cost.column())));
        headings.push("restarts".to_owned());
        headings.extend(marks.iter().map(|mark| mark.name().to_owned()));
        let row = |&method: &usize| {
            let mut row =
                vec![self.label(method).to_owned(), grouped(self.count(method, |run| run.solved))];
            row.extend(profiles.iter().map(|profile| format!("{:.1}", profile.score(method))));
            row.push(percent(self.restart_share(method)));
            row.extend(marks.iter().map(|&mark| grouped(self.count(method, |run| run.is(mark)))));
            row
        };
        (headings, methods.iter().map(row).collect())
    }

    /// The profiles, and then the summary with its rows in the order of `methods`.
    pub fn html(&self, methods: &[usize]) -> Markup {
        let costs = self.group.costs;
        let panels: Vec<_> =
            costs.iter().map(|&cost| self.panels(cost, &self.heading(cost))).collect();
        let (headings, rows) = self.summary(methods);
        html! {
            (gallery(panels.iter().map(|panels| &panels[0])))
            @for (cost, panels) in costs.iter().zip(&panels).filter(|(_, panels)| panels.len() > 1) {
                (folded(&format!("The lower ranks in {}", cost.name()), gallery(&panels[1..])))
            }
            (table(&headings, rows))
        }
    }

    fn heading(&self, cost: Cost) -> String {
        // A capital would turn the symbol f into another.
        let name = if cost == Cost::Values { "evaluations of f" } else { cost.name() };
        name[..1].to_uppercase() + &name[1..]
    }
}

/// How to read the profiles, tables and marks.
pub fn glossary() -> Markup {
    let profile = "An instance is one test function at one size. For each factor τ, a performance \
        profile (Dolan and Moré 2002) shows the share of all instances that a method solves at no more \
        than τ times the cost of the cheapest method. A higher curve is better. A failure has an \
        infinite cost, and every run is charged at least one count or 1 µs. In a legend, “cheapest” is \
        the height at τ = 1, which includes ties.";
    let score = format!(
        "The score is the mean height of a profile over log τ, for τ from 1 to {SCORE_RANGE}. A method \
         that is the cheapest on every instance scores 100."
    );
    let solved = "We evaluate f and the gradient again at the point that the solver returns, and apply \
        the stop rule to those values. The status that the solver reports plays no part.";
    let time = "Time is the CPU time of one thread, in seconds. A very short run is timed five times, \
        and the least time is kept. The counts are the same in every run, but the times vary.";
    let restarts = "This is the share of a method's iterations, over all its runs, that used a restart direction.";
    let terms = [
        ("profile", profile),
        ("score", &score),
        ("solved", solved),
        ("time", time),
        ("restarts", restarts),
    ];
    definitions(terms.into_iter().chain(Mark::ALL.map(|mark| (mark.name(), mark.meaning()))))
}
