//! The JSON header of a file: which tensors it has, and where each array lies in them.

use super::history::History;
use super::metadata::{FORMAT, JournalNumbers, METADATA, Numbers, VERSION, invalid};
use crate::CheckpointError;
use crate::checkpoint::source::{Array, Element, Summary};
use safetensors::Dtype;
use safetensors::tensor::Metadata;
use serde_json::{Map, Value};

/// The names of the tensors that do not hold an [`Array`].
pub(super) const ATTACHMENT: &str = "attachment";
pub(super) const JOURNAL_CALLS: &str = "journal_calls";
pub(super) const JOURNAL_START: &str = "journal_start";
pub(super) const JOURNAL_ORIGIN: &str = "journal_origin";
pub(super) const CHECKSUM: &str = "checksum";

/// The header's length comes before it, and the checksum ends the file.
pub(super) const PREFIX_BYTES: u64 = 8;
pub(super) const CHECKSUM_BYTES: u64 = 4;

pub(super) struct Header {
    pub summary: Summary,
    pub note: String,
    pub history: Option<History>,
    pub journal: Option<JournalNumbers>,
    /// The tensors are contiguous, and each has exactly the bytes that its shape needs.
    tensors: Metadata,
}

/// The tensor that holds `array`, and its row there.
pub(super) fn place(array: Array) -> (&'static str, usize) {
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

/// The type and the shape of the tensor that holds `array`.
pub(super) fn form(summary: &Summary, array: Array) -> (Dtype, Vec<usize>) {
    let shape = match array {
        Array::S(_) | Array::Y(_) => vec![summary.pairs, summary.n],
        Array::InverseHessian => vec![summary.n; 2],
        Array::ScalingSums => vec![summary.n, 2],
        Array::Pattern => vec![summary.pattern_elements, 2],
        _ => vec![summary.n],
    };
    (if summary.layout(array).1 == Element::F32 { Dtype::F32 } else { Dtype::F64 }, shape)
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
        match Numbers(&header).field("version", |version| *version >= 1)? {
            version if version > VERSION => Err(CheckpointError::LaterVersion { version }),
            _ => Ok(Self(header)),
        }
    }

    /// The number of bytes of data that the header says follow it.
    pub fn data_length(&self) -> u64 {
        let entries = self.0.as_object().into_iter().flat_map(Map::values);
        entries.filter_map(|entry| entry["data_offsets"][1].as_u64()).max().unwrap_or(0)
    }

    /// Validates the header. Every tensor of the result lies within [`Self::data_length`].
    pub fn interpret(self) -> Result<Header, CheckpointError> {
        let numbers = Numbers(&self.0);
        let (summary, note) = (numbers.summary()?, numbers.note());
        let history = self.0[METADATA].get("finished").map(|_| numbers.history()).transpose()?;
        let journal = self.0.get(JOURNAL_CALLS).map(|_| numbers.journal()).transpose()?;
        let tensors: Metadata = serde_json::from_value(self.0).map_err(|error| {
            CheckpointError::altered(format!("its header is invalid ({error})"))
        })?;
        for array in
            Array::OPTIONAL.into_iter().chain([Array::X, Array::Gradient, Array::S(0), Array::Y(0)])
        {
            let name = place(array).0;
            let found = tensors.info(name).map(|tensor| (tensor.dtype, tensor.shape.clone()));
            let is_required = match array {
                Array::X | Array::Gradient => true,
                Array::S(_) | Array::Y(_) => summary.pairs > 0,
                Array::IterateX | Array::IterateGradient => summary.iterate.is_some(),
                Array::ScalingSums => summary.learning.is_some(),
                _ => found.is_some(),
            };
            if is_required && found != Some(form(&summary, array)) {
                return Err(invalid(name));
            }
        }
        Ok(Header { summary, note, history, journal, tensors })
    }
}

impl Header {
    /// Where `array` starts after the header, if it is present.
    pub fn offset(&self, array: Array) -> Option<u64> {
        let ((name, row), (length, element)) = (place(array), self.summary.layout(array));
        let is_counted = match array {
            Array::S(_) | Array::Y(_) => row < self.summary.pairs,
            Array::IterateX | Array::IterateGradient => self.summary.iterate.is_some(),
            Array::ScalingSums => self.summary.learning.is_some(),
            _ => true,
        };
        let start = self.tensors.info(name).filter(|_| is_counted)?.data_offsets.0;
        Some((start + row * length * element.bytes()) as u64)
    }

    /// Where the list `name` starts after the header, and its length, which is 0 if it is absent.
    pub fn list(&self, name: &str, dtype: Dtype) -> Result<(u64, usize), CheckpointError> {
        match self.tensors.info(name) {
            None => Ok((0, 0)),
            Some(list) if list.dtype == dtype && list.shape.len() == 1 => {
                Ok((list.data_offsets.0 as u64, list.shape[0]))
            }
            Some(_) => Err(invalid(name)),
        }
    }
}
