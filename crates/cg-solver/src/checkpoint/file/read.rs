//! From the bytes of a file to a source.

use super::CHUNK;
use super::header::{
    ATTACHMENT, CHECKSUM_BYTES, Header, JOURNAL_CALLS, JOURNAL_ORIGIN, JOURNAL_START, PREFIX_BYTES,
    Unchecked,
};
use super::history::History;
use super::metadata::JournalNumbers;
use crate::checkpoint::journal::Journal;
use crate::checkpoint::source::{Array, Element, Source, Summary};
use crate::engine::agree;
use crate::{Checkpoint, CheckpointError, Error};
use cg_core::{Scalar, Vector};
use safetensors::Dtype;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

/// Room for the longest note, with every byte escaped.
const LONGEST_HEADER: u64 = 1 << 19;

/// Bytes whose header and checksum have been checked. The arrays are read when they are asked for.
pub(in crate::checkpoint) struct Reader<R> {
    input: Mutex<R>,
    header: Header,
    attachment: Vec<f64>,
    journal: Option<Journal>,
    data_start: u64,
    /// The error of the first read that failed. A failed read gives zeros.
    failure: OnceLock<CheckpointError>,
}

impl<R: Read + Seek> Reader<R> {
    /// Checks the file's length and checksum before it allocates for any array. The journal is read
    /// only if `wanted`.
    pub(super) fn new(mut input: R, wanted: bool) -> Result<Self, CheckpointError> {
        let found = input.seek(SeekFrom::End(0)).map_err(CheckpointError::io)?;
        let text = header_text(&mut input, found)?;
        let header = Unchecked::parse(&text)?;
        let data_start = PREFIX_BYTES + text.len() as u64;
        let expected = data_start.saturating_add(header.data_length());
        if found < expected {
            return Err(CheckpointError::CutShort { expected, found });
        } else if found > expected {
            let evidence = format!("it has {found} bytes, and its header describes {expected}");
            return Err(CheckpointError::altered(evidence));
        } else if !checksum_matches(&mut input, found).map_err(CheckpointError::io)? {
            return Err(CheckpointError::altered("its checksum does not match"));
        }
        let (header, input) = (header.interpret()?, Mutex::new(input));
        let (attachment, journal, failure) = Default::default();
        let mut reader = Self { input, header, attachment, journal, data_start, failure };
        reader.attachment = reader.list(ATTACHMENT, Dtype::F64, f64::from_le_bytes)?;
        if let Some(numbers) = reader.header.journal.take().filter(|_| wanted) {
            reader.journal = reader.read_journal(numbers)?;
        }
        Ok(reader)
    }

    /// Returns `None` if the journal has been changed since a run wrote it. The rest of the file
    /// can still be used.
    fn read_journal(
        &self,
        JournalNumbers { journal, adoption, digest }: JournalNumbers,
    ) -> Result<Option<Journal>, CheckpointError> {
        let calls = self.list(JOURNAL_CALLS, Dtype::U64, u64::from_le_bytes)?;
        let start = self.list(JOURNAL_START, Dtype::F64, f64::from_le_bytes)?;
        let bytes = self.list(JOURNAL_ORIGIN, Dtype::U8, u8::from_le_bytes)?;
        let origin = Reader::new(Cursor::new(&bytes[..]), false).ok();
        let origin = origin.and_then(|origin| Some((Checkpoint::copy_of(&origin).ok()?, adoption)));
        let journal = Journal { calls, start, origin, ..journal };
        Ok((journal.digest() == digest && journal.origin.is_none() == bytes.is_empty())
            .then_some(journal))
    }

    fn list<T: Clone + Default, const BYTES: usize>(
        &self,
        name: &str,
        dtype: Dtype,
        decode: fn([u8; BYTES]) -> T,
    ) -> Result<Vec<T>, CheckpointError> {
        let ((offset, length), mut list) = (self.header.list(name, dtype)?, Vec::new());
        let reserved = list.try_reserve_exact(length).map_err(io::Error::from);
        reserved.map_err(CheckpointError::io)?;
        list.resize(length, T::default());
        self.read((offset, 0), decode, &mut list).map_err(CheckpointError::io)?;
        Ok(list)
    }

    fn read<T, const BYTES: usize>(
        &self,
        (offset, start): (u64, usize),
        decode: impl Fn([u8; BYTES]) -> T,
        out: &mut [T],
    ) -> io::Result<()> {
        let mut input = self.input.lock().unwrap_or_else(PoisonError::into_inner);
        input.seek(SeekFrom::Start(self.data_start + offset + (start * BYTES) as u64))?;
        let mut bytes = vec![[0; BYTES]; out.len().min(CHUNK / BYTES)];
        out.chunks_mut(CHUNK / BYTES).try_for_each(|out| {
            input.read_exact(bytes[..out.len()].as_flattened_mut())?;
            out.iter_mut().zip(&bytes).for_each(|(out, bytes)| *out = decode(*bytes));
            Ok(())
        })
    }
}

fn header_text(input: &mut (impl Read + Seek), found: u64) -> Result<Vec<u8>, CheckpointError> {
    // Bytes that a very short file lacks keep these defaults, so that it is reported as truncated.
    let mut opening = *b"\0\0\0\0\0\0\0\0{";
    let present = found.min(opening.len() as u64) as usize;
    read_at(input, 0, &mut opening[..present]).map_err(CheckpointError::io)?;
    let [prefix @ .., brace] = opening;
    let length = u64::from_le_bytes(prefix);
    let expected = PREFIX_BYTES.saturating_add(length);
    if brace != b'{' || (length > LONGEST_HEADER && present < opening.len()) {
        return Err(CheckpointError::NotACheckpoint);
    } else if length > LONGEST_HEADER {
        // It may be another program's safetensors file, or not a safetensors file at all.
        return Err(match found < expected {
            true => {
                CheckpointError::altered(format!("its header claims {length} bytes of {found}"))
            }
            false => CheckpointError::NotACheckpoint,
        });
    } else if found < expected {
        return Err(CheckpointError::CutShort { expected, found });
    }
    let mut text = vec![0; length as usize];
    read_at(input, PREFIX_BYTES, &mut text).map_err(CheckpointError::io)?;
    Ok(text)
}

fn checksum_matches(input: &mut (impl Read + Seek), length: u64) -> io::Result<bool> {
    let summed = length - CHECKSUM_BYTES;
    let mut checksum = crc32fast::Hasher::new();
    let mut bytes = vec![0; summed.min(CHUNK as u64) as usize];
    for start in (0..summed).step_by(CHUNK) {
        bytes.truncate((summed - start).min(CHUNK as u64) as usize);
        read_at(input, start, &mut bytes)?;
        checksum.update(&bytes);
    }
    let mut stored = [0; CHECKSUM_BYTES as usize];
    read_at(input, summed, &mut stored)?;
    Ok(stored == checksum.finalize().to_le_bytes())
}

fn read_at(input: &mut (impl Read + Seek), position: u64, out: &mut [u8]) -> io::Result<()> {
    input.seek(SeekFrom::Start(position))?;
    input.read_exact(out)
}

impl<R: Read + Seek> Source for Reader<R> {
    fn summary(&self) -> Summary {
        self.header.summary
    }

    fn note(&self) -> &str {
        &self.header.note
    }

    fn attachment(&self) -> &[f64] {
        &self.attachment
    }

    fn journal(&self) -> Option<&Journal> {
        self.journal.as_ref()
    }

    fn has(&self, array: Array) -> bool {
        self.header.offset(array).is_some()
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        let Some(offset) = self.header.offset(array) else { return };
        let read = match self.header.summary.layout(array).1 {
            Element::F32 => {
                self.read((offset, start), |b| T::from_f64(f32::from_le_bytes(b).into()), out)
            }
            Element::F64 => self.read((offset, start), |b| T::from_f64(f64::from_le_bytes(b)), out),
        };
        if let Err(error) = read {
            out.fill(T::default());
            self.failure.get_or_init(|| CheckpointError::io(error));
        }
    }
}

/// An open checkpoint file.
pub(in crate::checkpoint) struct SavedFile {
    reader: Reader<File>,
    path: PathBuf,
}

impl SavedFile {
    pub fn open(path: &Path) -> Result<Self, Error> {
        // Opening a pipe would block until it had a writer.
        let reader = match path.metadata().map_err(CheckpointError::io) {
            Ok(file) if !file.is_file() => Err(CheckpointError::NotACheckpoint),
            Ok(_) => File::open(path)
                .map_err(CheckpointError::io)
                .and_then(|file| Reader::new(file, true)),
            Err(cause) => Err(cause),
        };
        Ok(Self { reader: reader.map_err(|cause| cause.at(Some(path)))?, path: path.to_owned() })
    }

    /// An empty file counts as absent. It holds nothing to lose, and programs create one to reserve
    /// a temporary name.
    pub fn open_if_present(path: &Path) -> Result<Option<Self>, Error> {
        match path.metadata() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Ok(file) if file.is_file() && file.len() == 0 => Ok(None),
            _ => Self::open(path).map(Some),
        }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn history(&self) -> Option<History> {
        self.reader.header.history
    }

    /// Data read from this source is valid only once [`Self::check_reads`] has passed.
    pub fn source(&self) -> &Reader<File> {
        &self.reader
    }

    pub fn check_reads(&self, processes: &impl Vector) -> Result<(), Error> {
        let failure = self.reader.failure.get().cloned();
        agree(processes, failure.map_or(Ok(()), |cause| Err(cause.at(Some(&self.path)))))
    }
}
