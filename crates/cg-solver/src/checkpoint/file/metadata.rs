//! The numbers of a checkpoint, as the strings of a file's metadata.

use super::history::{Fingerprint, History};
use crate::CheckpointError;
use crate::checkpoint::journal::Journal;
use crate::checkpoint::source::{
    Adoption, Counts, Element, Iterate, Learning, Norms, Patience, Scores, Source, Summary,
};
use serde_json::Value;
use std::str::FromStr;

pub(super) const FORMAT: &str = "cg-solver checkpoint";
/// The format's version. It is raised only for a change that an older reader would misread if it
/// ignored it.
pub(super) const VERSION: u64 = 1;
pub(super) const METADATA: &str = "__metadata__";

/// A limit on the pairs that a header may claim. The file's length sets none if the arrays are
/// empty.
const MOST_PAIRS: usize = 1 << 16;

/// The metadata as strings, which is all that safetensors allows. Real numbers read back with the
/// same bits.
pub(super) fn strings(
    source: &impl Source,
    history: Option<History>,
) -> impl Iterator<Item = (&'static str, String)> {
    let summary = source.summary();
    let Summary { counts, first_gradient, iterate, learning, .. } = summary;
    let whole = [
        ("variables", summary.variables),
        ("processes", summary.processes),
        ("iterations", counts.iterations),
        ("evaluations", counts.evaluations),
        ("gradient_evaluations", counts.gradient_evaluations),
        ("search_trials", counts.search_trials),
        ("restarts", counts.restarts),
        ("steps_since_restart", summary.steps_since_restart),
    ];
    let real = [
        ("value", Some(summary.value)),
        ("noise", Some(summary.noise)),
        ("scatter", Some(summary.scatter).filter(|scatter| *scatter > 0.0)),
        ("first_value", summary.first_value),
        ("first_gradient_max", Some(first_gradient.max)),
        ("first_gradient_norm", Some(first_gradient.euclidean)),
        ("gamma", Some(summary.gamma)),
        ("last_step", summary.last_step),
        ("next_trial", summary.next_trial),
        ("iterate_value", iterate.map(|iterate| iterate.value)),
    ];
    [("format", FORMAT.to_owned()), ("version", VERSION.to_string())]
        .into_iter()
        .chain([("hard_to_search", summary.hard_to_search.to_string())])
        .chain(whole.map(|(key, count)| (key, count.to_string())))
        .chain(real.into_iter().filter_map(|(key, real)| Some((key, format!("{:?}", real?)))))
        .chain(iterate.map(|iterate| ("iterate_estimated", iterate.estimated.to_string())))
        .chain(learning.into_iter().flat_map(learning_metadata))
        .chain(history.into_iter().flat_map(history_metadata))
        .chain(summary.patience.into_iter().flat_map(patience_metadata))
        .chain(summary.is_stuck.then(|| ("stuck", true.to_string())))
        .chain(source.journal().into_iter().flat_map(journal_metadata))
        .chain((!source.note().is_empty()).then(|| ("note", source.note().into())))
}

fn patience_metadata(patience: Patience) -> [(&'static str, String); 4] {
    [
        ("record_value", format!("{:?}", patience.value)),
        ("record_gradient_squared", format!("{:?}", patience.gg)),
        ("steps_to_record", patience.useful_steps.to_string()),
        ("steps_since_record", patience.idle_steps.to_string()),
    ]
}

fn journal_metadata(journal: &Journal) -> [(&'static str, String); 5] {
    let is_warm = matches!(journal.origin, Some((_, Adoption::WarmStart)));
    [
        ("journal_used", journal.used.to_string()),
        ("journal_iterations", journal.iterations.to_string()),
        ("journal_lacks_values", journal.lacks_values.to_string()),
        ("journal_warm", is_warm.to_string()),
        ("journal_digest", journal.digest().to_string()),
    ]
}

fn learning_metadata(Learning { curvature, scores }: Learning) -> [(&'static str, String); 7] {
    [
        ("scaling_curvature", format!("{curvature:?}")),
        ("misfit_in_use", format!("{:?}", scores.in_use)),
        ("misfit_candidate", format!("{:?}", scores.candidate)),
        ("misfit_plain", format!("{:?}", scores.plain)),
        ("scaling_pairs", scores.pairs.to_string()),
        ("scaling_steps", scores.steps.to_string()),
        ("scaling_next", scores.next.to_string()),
    ]
}

fn history_metadata(History { start, finished }: History) -> [(&'static str, String); 3] {
    [
        ("start_crc_f64", start.double.to_string()),
        ("start_crc_f32", start.single.to_string()),
        ("finished", finished.to_string()),
    ]
}

pub(super) struct JournalNumbers {
    pub journal: Journal,
    /// What the run took from its origin, if it had one.
    pub adoption: Adoption,
    pub digest: u64,
}

/// Reads the numbers from a file's header.
pub(super) struct Numbers<'a>(pub &'a Value);

impl Numbers<'_> {
    pub fn note(&self) -> String {
        self.0[METADATA]["note"].as_str().unwrap_or_default().into()
    }

    /// The journal's numbers, with none of its arrays.
    pub fn journal(&self) -> Result<JournalNumbers, CheckpointError> {
        let journal = Journal {
            used: self.field("journal_used", |_| true)?,
            iterations: self.field("journal_iterations", |_| true)?,
            lacks_values: self.field("journal_lacks_values", |_| true)?,
            ..Journal::default()
        };
        let is_warm = self.field("journal_warm", |_| true)?;
        let adoption = if is_warm { Adoption::WarmStart } else { Adoption::Resume };
        Ok(JournalNumbers { journal, adoption, digest: self.field("journal_digest", |_| true)? })
    }

    pub fn history(&self) -> Result<History, CheckpointError> {
        let checksum = |key| self.field(key, |_| true);
        let start =
            Fingerprint { double: checksum("start_crc_f64")?, single: checksum("start_crc_f32")? };
        Ok(History { start, finished: self.field("finished", |_| true)? })
    }

    pub fn summary(&self) -> Result<Summary, CheckpointError> {
        // Leave room for the resumed run to add to the counts without overflow.
        let count = |key| self.field(key, |count: &usize| *count <= usize::MAX / 2);
        let real = |key| self.field(key, |real: &f64| real.is_finite());
        let size = |key| self.field(key, |size: &f64| (0.0..=f64::MAX).contains(size));
        let positive = |key| self.field(key, |real: &f64| *real > 0.0 && real.is_finite());
        let given = |key| self.0[METADATA].get(key).is_some();
        let rows = |name: &str, most: usize| {
            let rows = self.0[name]["shape"][0].as_u64().filter(|rows| *rows <= most as u64);
            rows.map(|rows| rows as usize).ok_or_else(|| invalid(name))
        };
        let (variables, processes) = (count("variables")?, count("processes")?);
        let pairs = if self.0.get("s").is_some() { rows("s", MOST_PAIRS)? } else { 0 };
        let iterate = || {
            let estimated = self.field("iterate_estimated", |_| true)?;
            Ok(Iterate { value: real("iterate_value")?, estimated })
        };
        let learning = || {
            let scores = Scores {
                in_use: real("misfit_in_use")?,
                candidate: real("misfit_candidate")?,
                plain: real("misfit_plain")?,
                pairs: count("scaling_pairs")?,
                steps: count("scaling_steps")?,
                next: count("scaling_next")?,
            };
            Ok(Learning { curvature: positive("scaling_curvature")?, scores })
        };
        let patience = || -> Result<_, CheckpointError> {
            let steps = |key| {
                self.field(key, |count: &u32| *count <= u32::MAX / 4).map(|count| count as usize)
            };
            Ok(Patience {
                value: real("record_value")?,
                gg: size("record_gradient_squared")?,
                useful_steps: steps("steps_to_record")?,
                idle_steps: steps("steps_since_record")?,
            })
        };
        Ok(Summary {
            // A run can resume without this record, so a missing or invalid one is ignored.
            patience: patience().ok(),
            n: rows("x", variables)?,
            variables,
            processes,
            element: if self.0["x"]["dtype"] == "F32" { Element::F32 } else { Element::F64 },
            value: real("value")?,
            noise: size("noise")?,
            hard_to_search: self.field("hard_to_search", |_| true)?,
            scatter: given("scatter").then(|| size("scatter")).transpose()?.unwrap_or(0.0),
            is_stuck: given("stuck") && self.field("stuck", |_| true)?,
            counts: Counts {
                iterations: count("iterations")?,
                evaluations: count("evaluations")?,
                gradient_evaluations: count("gradient_evaluations")?,
                search_trials: count("search_trials")?,
                restarts: count("restarts")?,
            },
            first_value: given("first_value").then(|| real("first_value")).transpose()?,
            first_gradient: Norms {
                max: size("first_gradient_max")?,
                euclidean: size("first_gradient_norm")?,
            },
            gamma: positive("gamma")?,
            pairs,
            last_step: (given("last_step") && pairs > 0).then(|| real("last_step")).transpose()?,
            next_trial: given("next_trial").then(|| real("next_trial")).transpose()?,
            steps_since_restart: count("steps_since_restart")?,
            iterate: given("iterate_value").then(iterate).transpose()?,
            learning: given("scaling_curvature").then(learning).transpose()?,
            pattern_elements: self
                .0
                .get("hessian_pattern")
                .map_or(Ok(0), |_| rows("hessian_pattern", usize::MAX))?,
        })
    }

    pub fn field<T: FromStr>(
        &self,
        key: &str,
        legal: impl Fn(&T) -> bool,
    ) -> Result<T, CheckpointError> {
        let value = self.0[METADATA][key].as_str().and_then(|text| text.parse().ok());
        value.filter(legal).ok_or_else(|| invalid(key))
    }
}

pub(super) fn invalid(name: &str) -> CheckpointError {
    CheckpointError::altered(format!("its `{name}` is missing or invalid"))
}
