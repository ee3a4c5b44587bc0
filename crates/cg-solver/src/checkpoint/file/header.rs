//! The JSON header of a file: the numbers, and where each array lies.

use super::history::{Fingerprint, History};
use crate::CheckpointError;
use crate::checkpoint::source::{
    Array, Counts, Element, Iterate, Learning, Norms, Scores, Source, Summary,
};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::str::FromStr;

const FORMAT: &str = "cg-solver checkpoint";
/// It rises only if a reader that passed over the change would misread the file.
const VERSION: u64 = 1;
const METADATA: &str = "__metadata__";
const CHECKSUM: &str = "checksum";
const ATTACHMENT: &str = "attachment";

/// The header's length comes before it, and the checksum ends the file.
pub(super) const PREFIX_BYTES: u64 = 8;
pub(super) const CHECKSUM_BYTES: u64 = 4;

/// Empty arrays take no room, so the file's length does not limit their number.
const MOST_PAIRS: usize = 1 << 16;

pub(super) struct Header {
    pub summary: Summary,
    pub note: String,
    pub history: Option<History>,
    /// The length of the attachment, whose numbers come first after the header.
    pub attached: usize,
    /// Where each tensor starts, after the header.
    offsets: BTreeMap<&'static str, u64>,
    /// The bytes after the header.
    data_length: u64,
}

/// The tensor that holds `array`, and its row there.
fn place(array: Array) -> (&'static str, usize) {
    match array {
        Array::X => ("x", 0),
        Array::Gradient => ("gradient", 0),
        Array::IterateX => ("iterate_x", 0),
        Array::IterateGradient => ("iterate_gradient", 0),
        Array::Direction => ("direction", 0),
        Array::Scaling => ("scaling", 0),
        Array::ScalingSums => ("scaling_sums", 0),
        Array::S(row) => ("s", row),
        Array::Y(row) => ("y", row),
        Array::InverseHessian => ("inverse_hessian", 0),
        Array::Pattern => ("hessian_pattern", 0),
    }
}

/// The first array of each tensor that a file may have.
fn tensors() -> impl Iterator<Item = Array> {
    Array::OPTIONAL.into_iter().chain([Array::X, Array::Gradient, Array::S(0), Array::Y(0)])
}

/// The header's entry for the tensor that begins with `array`, if its size can be counted.
fn entry(summary: &Summary, array: Array, offset: u64) -> Option<Value> {
    let shape = match array {
        Array::S(_) | Array::Y(_) => vec![summary.pairs, summary.n],
        Array::InverseHessian => vec![summary.n; 2],
        Array::ScalingSums => vec![summary.n, 2],
        Array::Pattern => vec![summary.pattern_elements, 2],
        _ => vec![summary.n],
    };
    let element = summary.layout(array).1;
    let bytes = shape.iter().try_fold(element.bytes(), |bytes, side| bytes.checked_mul(*side))?;
    let dtype = if element == Element::F32 { "F32" } else { "F64" };
    let offsets = [offset, offset.checked_add(bytes as u64)?];
    Some(json!({ "dtype": dtype, "shape": shape, "data_offsets": offsets }))
}

fn attachment_entry(length: usize) -> Value {
    let bytes = (length as u64).saturating_mul(size_of::<f64>() as u64);
    json!({ "dtype": "F64", "shape": [length], "data_offsets": [0, bytes] })
}

/// Writing.
impl Header {
    /// For the arrays in the order of [`Source::arrays`].
    pub fn of(source: &impl Source, history: Option<History>) -> Self {
        let (summary, attached) = (source.summary(), source.attachment().len());
        let (mut offsets, mut end) = (BTreeMap::new(), size_of_val(source.attachment()) as u64);
        for array in source.arrays() {
            offsets.entry(place(array).0).or_insert(end);
            let (length, element) = summary.layout(array);
            end += (length * element.bytes()) as u64;
        }
        Self {
            summary,
            note: source.note().into(),
            history,
            attached,
            offsets,
            data_length: end + CHECKSUM_BYTES,
        }
    }

    pub fn file_length(&self) -> u64 {
        PREFIX_BYTES + self.text().len() as u64 + self.data_length
    }

    /// Padded, so that the arrays are aligned.
    pub fn text(&self) -> String {
        let mut header = Map::new();
        header.insert(METADATA.into(), self.metadata());
        for array in tensors() {
            let name = place(array).0;
            let entry = self.offsets.get(name).and_then(|at| entry(&self.summary, array, *at));
            header.extend(entry.map(|entry| (name.into(), entry)));
        }
        if self.attached > 0 {
            header.insert(ATTACHMENT.into(), attachment_entry(self.attached));
        }
        let offsets = [self.data_length - CHECKSUM_BYTES, self.data_length];
        let checksum = json!({ "dtype": "U8", "shape": [CHECKSUM_BYTES], "data_offsets": offsets });
        header.insert(CHECKSUM.into(), checksum);
        let text = Value::Object(header).to_string();
        let padding = " ".repeat(text.len().next_multiple_of(8) - text.len());
        text + &padding
    }

    /// safetensors takes only strings here. Those of the reals read back to the same bits.
    fn metadata(&self) -> Value {
        let Summary { counts, first_gradient, iterate, learning, .. } = self.summary;
        let whole = [
            ("variables", self.summary.variables),
            ("processes", self.summary.processes),
            ("iterations", counts.iterations),
            ("evaluations", counts.evaluations),
            ("gradient_evaluations", counts.gradient_evaluations),
            ("search_trials", counts.search_trials),
            ("restarts", counts.restarts),
            ("steps_since_restart", self.summary.steps_since_restart),
        ];
        let real = [
            ("value", Some(self.summary.value)),
            ("noise", Some(self.summary.noise)),
            ("first_value", self.summary.first_value),
            ("first_gradient_max", Some(first_gradient.max)),
            ("first_gradient_norm", Some(first_gradient.euclidean)),
            ("gamma", Some(self.summary.gamma)),
            ("last_step", self.summary.last_step),
            ("next_trial", self.summary.next_trial),
            ("iterate_value", iterate.map(|iterate| iterate.value)),
        ];
        [("format", FORMAT.to_owned()), ("version", VERSION.to_string())]
            .into_iter()
            .chain([("hard_to_search", self.summary.hard_to_search.to_string())])
            .chain(whole.map(|(key, count)| (key, count.to_string())))
            .chain(real.into_iter().filter_map(|(key, real)| Some((key, format!("{:?}", real?)))))
            .chain(iterate.map(|iterate| ("iterate_estimated", iterate.estimated.to_string())))
            .chain(learning.into_iter().flat_map(learning_metadata))
            .chain(self.history.into_iter().flat_map(history_metadata))
            .chain((!self.note.is_empty()).then(|| ("note", self.note.clone())))
            .collect()
    }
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

/// A header of our format and version, whose checksum has yet to be tested.
pub(super) struct Unchecked(Value);

impl Unchecked {
    pub fn parse(text: &[u8]) -> Result<Self, CheckpointError> {
        let Ok(header) = serde_json::from_slice::<Value>(text) else {
            return Err(match String::from_utf8_lossy(text).contains(FORMAT) {
                true => CheckpointError::altered("its header is not valid JSON"),
                false => CheckpointError::NotACheckpoint,
            });
        };
        if header[METADATA]["format"] != FORMAT {
            return Err(CheckpointError::NotACheckpoint);
        }
        let header = Self(header);
        match header.field("version", |version| *version >= 1)? {
            version if version > VERSION => Err(CheckpointError::LaterVersion { version }),
            _ => Ok(header),
        }
    }

    /// The bytes that it claims to be followed by.
    pub fn data_length(&self) -> u64 {
        let entries = self.0.as_object().into_iter().flat_map(Map::values);
        entries.filter_map(|entry| entry["data_offsets"][1].as_u64()).max().unwrap_or(0)
    }

    /// Every array of the result lies within [`Self::data_length`].
    pub fn interpret(&self) -> Result<Header, CheckpointError> {
        let summary = self.summary()?;
        let mut offsets = BTreeMap::new();
        for array in tensors() {
            let name = place(array).0;
            let required = match array {
                Array::X | Array::Gradient => true,
                Array::S(_) | Array::Y(_) => summary.pairs > 0,
                Array::IterateX | Array::IterateGradient => summary.iterate.is_some(),
                Array::ScalingSums => summary.learning.is_some(),
                _ => self.0.get(name).is_some(),
            };
            if required {
                let given = &self.0[name];
                let offset = given["data_offsets"][0].as_u64();
                let offset =
                    offset.filter(|at| entry(&summary, array, *at).as_ref() == Some(given));
                offsets.insert(name, offset.ok_or_else(|| invalid(name))?);
            }
        }
        // Tensors that overlapped would take more memory than the file has bytes.
        let entries =
            offsets.iter().map(|(name, at)| (*at, self.0[name]["data_offsets"][1].as_u64()));
        let mut spans: Vec<_> = entries.collect();
        spans.sort_unstable();
        if spans.windows(2).any(|pair| pair[0].1 > Some(pair[1].0)) {
            return Err(CheckpointError::altered("its arrays overlap"));
        }
        let note = self.0[METADATA]["note"].as_str().unwrap_or_default().into();
        let history = self.0[METADATA].get("finished").map(|_| self.history()).transpose()?;
        let attached = self.0[ATTACHMENT]["shape"][0].as_u64().unwrap_or(0) as usize;
        if self.0.get(ATTACHMENT).is_some_and(|given| *given != attachment_entry(attached)) {
            return Err(invalid(ATTACHMENT));
        }
        Ok(Header { summary, note, history, attached, offsets, data_length: self.data_length() })
    }

    fn history(&self) -> Result<History, CheckpointError> {
        let checksum = |key| self.field(key, |_| true);
        let start =
            Fingerprint { double: checksum("start_crc_f64")?, single: checksum("start_crc_f32")? };
        Ok(History { start, finished: self.field("finished", |_| true)? })
    }

    fn summary(&self) -> Result<Summary, CheckpointError> {
        // A run must be able to go on counting.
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
        Ok(Summary {
            n: rows("x", variables)?,
            variables,
            processes,
            element: if self.0["x"]["dtype"] == "F32" { Element::F32 } else { Element::F64 },
            value: real("value")?,
            noise: size("noise")?,
            hard_to_search: self.field("hard_to_search", |_| true)?,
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

    fn field<T: FromStr>(
        &self,
        key: &str,
        legal: impl Fn(&T) -> bool,
    ) -> Result<T, CheckpointError> {
        let value = self.0[METADATA][key].as_str().and_then(|text| text.parse().ok());
        value.filter(legal).ok_or_else(|| invalid(key))
    }
}

fn invalid(name: &str) -> CheckpointError {
    CheckpointError::altered(format!("its `{name}` is missing or invalid"))
}

/// Reading.
impl Header {
    /// Where `array` starts after the header, if it is present.
    pub fn offset(&self, array: Array) -> Option<u64> {
        let ((name, row), (length, element)) = (place(array), self.summary.layout(array));
        let start = self.offsets.get(name).filter(|_| row < self.summary.pairs.max(1))?;
        Some(start + (row * length * element.bytes()) as u64)
    }
}
