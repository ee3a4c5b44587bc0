//! From a source to the bytes of a file. The arrays are streamed, so that no second copy of them is
//! made.

use super::CHUNK;
use super::header::{
    ATTACHMENT, CHECKSUM, CHECKSUM_BYTES, JOURNAL_CALLS, JOURNAL_ORIGIN, JOURNAL_START,
    PREFIX_BYTES, form, place,
};
use super::history::History;
use super::metadata::strings;
use crate::checkpoint::source::{Array, Element, Source};
use cg_core::Scalar;
use safetensors::Dtype;
use safetensors::tensor::{Metadata, TensorInfo};
use std::io::{self, BufWriter, Write};

/// Everything in a file except its arrays.
pub(super) struct Layout {
    /// It is padded, so that the arrays are aligned.
    header: String,
    data_length: usize,
    /// The checkpoint with which the journal begins, as a file of its own.
    origin: Vec<u8>,
}

impl Layout {
    pub fn of(source: &impl Source, history: Option<History>) -> io::Result<Self> {
        let (summary, journal) = (source.summary(), source.journal());
        let origin = journal
            .and_then(|journal| journal.origin.as_ref())
            .map(|(origin, _)| origin.to_bytes());
        let origin = origin.transpose().map_err(io::Error::other)?.unwrap_or_default();
        let list = |name, dtype, length| (length > 0).then(|| (name, (dtype, vec![length])));
        let (calls, start) =
            journal.map_or((0, 0), |journal| (journal.calls.len(), journal.start.len()));
        let arrays = source.arrays().filter(|array| place(*array).1 == 0);
        let forms = [
            list(ATTACHMENT, Dtype::F64, source.attachment().len()),
            list(JOURNAL_CALLS, Dtype::U64, calls),
            list(JOURNAL_START, Dtype::F64, start),
        ]
        .into_iter()
        .chain(arrays.map(|array| Some((place(array).0, form(&summary, array)))))
        .chain([
            list(JOURNAL_ORIGIN, Dtype::U8, origin.len()),
            list(CHECKSUM, Dtype::U8, CHECKSUM_BYTES as usize),
        ]);
        let mut end = 0;
        let tensors = forms.flatten().map(|(name, (dtype, shape))| {
            let start = end;
            end += shape.iter().product::<usize>() * (dtype.bitsize() / 8);
            (name.to_owned(), TensorInfo { dtype, shape, data_offsets: (start, end) })
        });
        let numbers = strings(source, history).map(|(key, text)| (key.to_owned(), text));
        let metadata = Metadata::new(Some(numbers.collect()), tensors.collect());
        let mut json =
            serde_json::to_value(metadata.map_err(|error| io::Error::other(error.to_string()))?)?;
        // Sort the keys, so that the same checkpoint always gives the same bytes.
        json.sort_all_objects();
        let text = json.to_string();
        let padding = " ".repeat(text.len().next_multiple_of(8) - text.len());
        Ok(Self { header: text + &padding, data_length: end, origin })
    }

    pub fn file_length(&self) -> usize {
        PREFIX_BYTES as usize + self.header.len() + self.data_length
    }

    /// Writes the file. `source` must be the one that this layout was made from.
    pub fn write(&self, source: &impl Source, out: impl Write) -> io::Result<()> {
        // The buffer gathers short arrays, while whole chunks bypass it.
        let mut out = BufWriter::with_capacity(CHUNK / 4, out);
        let mut checksum = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            out.write_all(bytes)
        };
        put(&(self.header.len() as u64).to_le_bytes())?;
        put(self.header.as_bytes())?;
        source.attachment().iter().try_for_each(|number| put(&number.to_le_bytes()))?;
        if let Some(journal) = source.journal() {
            journal.calls.iter().try_for_each(|word| put(&word.to_le_bytes()))?;
            journal.start.iter().try_for_each(|x| put(&x.to_le_bytes()))?;
        }
        for array in source.arrays() {
            match source.summary().layout(array) {
                (length, Element::F32) => {
                    stream(source, array, length, f32::to_le_bytes, &mut put)?
                }
                (length, Element::F64) => {
                    stream(source, array, length, f64::to_le_bytes, &mut put)?
                }
            }
        }
        put(&self.origin)?;
        out.write_all(&checksum.finalize().to_le_bytes())?;
        out.flush()
    }
}

fn stream<T: Scalar, const BYTES: usize>(
    source: &impl Source,
    array: Array,
    length: usize,
    encode: impl Fn(T) -> [u8; BYTES],
    put: &mut impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let mut elements = vec![T::default(); length.min(CHUNK / BYTES)];
    let mut bytes = Vec::with_capacity(elements.len());
    (0..length).step_by(CHUNK / BYTES).try_for_each(|start| {
        elements.truncate(length - start);
        source.copy(array, start, &mut elements);
        bytes.clear();
        bytes.extend(elements.iter().map(|element| encode(*element)));
        put(bytes.as_flattened())
    })
}
