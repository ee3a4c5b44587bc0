//! Records where a saved run began and whether it finished, to distinguish a repeat of that run
//! from a new start.

use super::read::SavedFile;
use crate::checkpoint::source::{Array, Element, Source};
use crate::{CheckpointError, Error};
use cg_core::{Scalar, Vector};

/// The number of elements that are checksummed at a time.
const PIECE: usize = 512;

#[derive(Clone, Copy)]
pub(super) struct History {
    pub start: Fingerprint,
    pub finished: bool,
}

/// The CRC-32 of this process's elements of a point, in each precision.
#[derive(Clone, Copy, Default)]
pub(super) struct Fingerprint {
    pub double: u32,
    pub single: u32,
}

impl Fingerprint {
    pub fn of(elements: &[impl Scalar]) -> Self {
        elements.chunks(PIECE).fold(Self::default(), Self::followed_by)
    }

    fn of_result(source: &impl Source) -> Self {
        let (n, mut piece) = (source.summary().n, [0.0_f64; PIECE]);
        (0..n).step_by(PIECE).fold(Self::default(), |so_far, start| {
            let piece = &mut piece[..PIECE.min(n - start)];
            source.copy(Array::X, start, piece);
            so_far.followed_by(piece)
        })
    }

    fn followed_by(self, piece: &[impl Scalar]) -> Self {
        let (mut doubles, mut singles) = ([[0; 8]; PIECE], [[0; 4]; PIECE]);
        for ((x, double), single) in piece.iter().zip(&mut doubles).zip(&mut singles) {
            // Adding 0 turns −0 into 0.
            *double = (x.to_f64() + 0.0).to_le_bytes();
            *single = (x.to_f64() as f32 + 0.0).to_le_bytes();
        }
        let extend = |checksum, bytes: &[u8]| {
            let mut hasher = crc32fast::Hasher::new_with_initial(checksum);
            hasher.update(bytes);
            hasher.finalize()
        };
        Self {
            double: extend(self.double, doubles[..piece.len()].as_flattened()),
            single: extend(self.single, singles[..piece.len()].as_flattened()),
        }
    }
}

/// Rejects the file of a finished run unless `start` is that run's start or its result. Resuming
/// would return the old result as if it had been found from the new start.
pub(super) fn check_start<V: Vector>(file: &SavedFile, start: &V) -> Result<(), Error> {
    let (given, source) = (Fingerprint::of(start.elements()), file.source());
    let single = [source.summary().element, Element::of::<V::Scalar>()].contains(&Element::F32);
    let differs = |point: Fingerprint| match single {
        true => point.single != given.single,
        false => point.double != given.double,
    };
    let mut differences = match file.history().filter(|history| history.finished) {
        Some(history) => [history.start, Fingerprint::of_result(source)].map(differs),
        None => [false; 2],
    }
    .map(f64::from);
    start.reduce(&mut differences, &mut []);
    file.check_reads(start)?;
    match differences.contains(&0.0) {
        true => Ok(()),
        false => Err(CheckpointError::OtherStart.at(Some(file.path()))),
    }
}
