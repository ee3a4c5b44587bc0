//! One run, as a line of `runs.csv`.

use super::{Cost, Mark};
use cg_solver::Status;
use cg_testfns::Definition;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// An alias, so that serde does not try to borrow the id from its input.
type ProblemId = &'static str;

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Record {
    #[serde(deserialize_with = "read_id")]
    pub id: ProblemId,
    pub n: usize,
    pub method: String,
    /// The solver's reason for ending; `None` if f or g is not finite at the start.
    #[serde(serialize_with = "write_status", deserialize_with = "read_status")]
    pub status: Option<Status>,
    /// Whether the returned point meets the stop rule, which is tested independently of the solver.
    pub solved: bool,
    pub iterations: usize,
    pub nf: usize,
    pub ng: usize,
    pub restarts: usize,
    pub seconds: f64,
    pub f: f64,
    pub gradient_norm: f64,
    #[serde(serialize_with = "write_marks", deserialize_with = "read_marks")]
    pub marks: Vec<Mark>,
}

impl Record {
    /// `None` for a failure.
    pub fn cost(&self, cost: Cost) -> Option<f64> {
        self.solved.then_some(self.spent(cost))
    }

    /// What the run had used when it ended, solved or not.
    pub fn spent(&self, cost: Cost) -> f64 {
        match cost {
            Cost::Iterations => self.iterations as f64,
            Cost::Values => self.nf as f64,
            Cost::Gradients => self.ng as f64,
            Cost::Seconds => self.seconds,
        }
    }

    pub fn is(&self, mark: Mark) -> bool {
        self.marks.contains(&mark)
    }

    /// Whether f is clearly above `least`.
    pub fn ends_above(&self, least: f64) -> bool {
        self.f - least > 1e-3 * self.f.abs().max(1.0)
    }
}

fn read_id<'de, D: Deserializer<'de>>(input: D) -> Result<ProblemId, D::Error> {
    Ok(Definition::find(&String::deserialize(input)?).map_err(D::Error::custom)?.id())
}

/// `MaxIterations` becomes `max-iterations`.
fn status_name(status: Option<Status>) -> String {
    let mut name = String::new();
    for letter in status.map_or("NonFiniteStart".to_owned(), |s| format!("{s:?}")).chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('-');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

fn write_status<S: Serializer>(status: &Option<Status>, out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&status_name(*status))
}

fn read_status<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Status>, D::Error> {
    use Status::*;
    let name = String::deserialize(input)?;
    let limits = [Converged, SmallChange, MaxIterations, MaxEvaluations];
    let failures = [NoProgress, InconsistentGradient, Unbounded, BadScale];
    let mut known = limits.into_iter().chain(failures).map(Some).chain([None]);
    known
        .find(|&status| status_name(status) == name)
        .ok_or_else(|| D::Error::custom(format!("no experiment ends with `{name}`")))
}

fn write_marks<S: Serializer>(marks: &[Mark], out: S) -> Result<S::Ok, S::Error> {
    out.serialize_str(&marks.iter().map(|mark| mark.name()).collect::<Vec<_>>().join(" "))
}

fn read_marks<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Mark>, D::Error> {
    let mark = |name: &str| {
        let found = Mark::ALL.into_iter().find(|mark| mark.name() == name);
        found.ok_or_else(|| D::Error::custom(format!("`{name}` is not a mark")))
    };
    String::deserialize(input)?.split_whitespace().map(mark).collect()
}
