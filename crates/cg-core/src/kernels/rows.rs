//! Access to vectors in rows of eight elements, one for each lane.

use super::lanes::{Isa, LANES, Lanes};
use crate::allocation::{enlarge, reserved, zeros};
use crate::{OutOfMemory, Scalar};

const CACHE_LINE: usize = 64;

pub type Row<T> = [T; LANES];

/// The conversions between an element type and the `f64` lanes.
pub trait Element: Copy {
    fn widen<I: Isa>(isa: I, row: Row<Self>) -> I::Raw;
    /// Loads fewer than eight elements, and pads them with zeros.
    fn widen_short<I: Isa>(isa: I, short: &[Self]) -> I::Raw;
    fn narrow<I: Isa>(isa: I, raw: I::Raw) -> Row<Self>;
}

impl Element for f64 {
    #[cfg_attr(optimised, inline(always))]
    fn widen<I: Isa>(isa: I, row: Row<f64>) -> I::Raw {
        isa.pack(row)
    }

    #[cfg_attr(optimised, inline(always))]
    fn widen_short<I: Isa>(isa: I, short: &[f64]) -> I::Raw {
        isa.pack_short(short)
    }

    #[cfg_attr(optimised, inline(always))]
    fn narrow<I: Isa>(isa: I, raw: I::Raw) -> Row<f64> {
        isa.unpack(raw)
    }
}

impl Element for f32 {
    #[cfg_attr(optimised, inline(always))]
    fn widen<I: Isa>(isa: I, row: Row<f32>) -> I::Raw {
        isa.pack_singles(row)
    }

    #[cfg_attr(optimised, inline(always))]
    fn widen_short<I: Isa>(isa: I, short: &[f32]) -> I::Raw {
        isa.pack_singles(padded_apart(short))
    }

    #[cfg_attr(optimised, inline(always))]
    fn narrow<I: Isa>(isa: I, raw: I::Raw) -> Row<f32> {
        isa.unpack_singles(raw)
    }
}

#[inline]
pub(super) fn padded<T: Copy + Default>(short: &[T]) -> Row<T> {
    let lane = |i: usize| if i < short.len() { short[i] } else { T::default() };
    [lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), T::default()]
}

/// [`padded`], compiled once for all the passes. Inlining its branches everywhere would slow the build.
#[inline(never)]
fn padded_apart(short: &[f32]) -> Row<f32> {
    padded(short)
}

/// The loop has a fixed count so that it is unrolled. A loop over `short` would become a call of
/// `memcpy`.
#[inline]
fn store_short<T: Copy>(short: &mut [T], row: Row<T>) {
    for i in 0..LANES - 1 {
        if i < short.len() {
            short[i] = row[i];
        }
    }
}

#[cfg_attr(optimised, inline(always))]
pub(crate) fn load<I: Isa, T: Scalar>(isa: I, row: &Row<T>) -> Lanes<I> {
    Lanes { isa, raw: T::widen(isa, *row) }
}

#[cfg_attr(optimised, inline(always))]
pub(crate) fn narrow<I: Isa, T: Scalar>(lanes: Lanes<I>) -> Row<T> {
    T::narrow(lanes.isa, lanes.raw)
}

/// `lanes` as they would be after being stored as `T`.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn rounded<I: Isa, T: Scalar>(lanes: Lanes<I>) -> Lanes<I> {
    if const { is_double::<T>() } { lanes } else { load::<I, T>(lanes.isa, &narrow(lanes)) }
}

pub(crate) const fn is_double<T>() -> bool {
    size_of::<T>() == size_of::<f64>()
}

/// Writes a row of a vector that this crate allocated. Those are padded to whole rows.
#[cfg_attr(optimised, inline(always))]
pub(crate) fn store<I: Isa, T: Scalar>(row: &mut Row<T>, lanes: Lanes<I>) {
    *row = narrow(lanes);
}

/// The position of a row in a caller's slice. If `FULL` is false, it is the last row and may be short.
/// It then reads as if padded with zeros, which change no sum.
#[derive(Clone, Copy)]
pub(crate) struct At<I, const FULL: bool> {
    pub isa: I,
    pub row: usize,
}

impl<I: Isa, const FULL: bool> At<I, FULL> {
    #[cfg_attr(optimised, inline(always))]
    pub fn load<T: Scalar>(self, slice: &[T]) -> Lanes<I> {
        if FULL {
            load(self.isa, whole_row(slice, self.row))
        } else {
            self.isa.lanes(T::widen_short(self.isa, &slice[self.row * LANES..]))
        }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn store<T: Scalar>(self, slice: &mut [T], row: Row<T>) {
        if FULL {
            *whole_row_mut(slice, self.row) = row;
        } else {
            store_short(&mut slice[self.row * LANES..], row);
        }
    }
}

#[inline]
fn whole_row<T>(slice: &[T], row: usize) -> &Row<T> {
    &slice.as_chunks().0[row]
}

#[inline]
fn whole_row_mut<T>(slice: &mut [T], row: usize) -> &mut Row<T> {
    &mut slice.as_chunks_mut().0[row]
}

/// Runs `$body` for each row of a vector of `$len` elements, with `$at` as the row's position. First
/// cut each slice to `$len` and bind it to a local variable, so that the compiler can keep it in a
/// register and remove its bounds checks.
macro_rules! for_each_row {
    ($isa:ident, $len:expr, |$at:ident| $body:block) => {{
        use $crate::kernels::{LANES, rows::At};
        let (len, mut row) = ($len, 0);
        while row < len / LANES {
            let $at = At::<_, true> { isa: $isa, row };
            $body
            row += 1;
        }
        row = len / LANES;
        let $at = At::<_, false> { isa: $isa, row };
        if row * LANES < len $body
    }};
}
pub(crate) use for_each_row;

/// A vector to be written from another, or from its own old contents.
pub struct Rewrite<'a, T> {
    /// The vector to read, or `None` to read `to`.
    pub from: Option<&'a [T]>,
    /// The vector to write.
    pub to: &'a mut [T],
}

impl<'a, T: Scalar> Rewrite<'a, T> {
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn load<I: Isa, const FULL: bool>(&self, at: At<I, FULL>) -> Lanes<I> {
        at.load(if let Some(from) = self.from { from } else { self.to })
    }

    /// The first `len` elements.
    #[inline]
    pub(crate) fn cut(&mut self, len: usize) -> Rewrite<'_, T> {
        Rewrite { from: self.from.map(|from| &from[..len]), to: &mut self.to[..len] }
    }

    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let from = self.from.map(|from| from.split_at(mid)).unzip();
        let to = self.to.split_at_mut(mid);
        (Self { from: from.0, to: to.0 }, Self { from: from.1, to: to.1 })
    }
}

/// Rows that are initially zero. They are aligned to a cache line, so that no load straddles two lines.
#[derive(Debug)]
pub(crate) struct AlignedRows<T> {
    storage: Vec<T>,
    start: usize,
    len: usize,
}

impl<T: Scalar> AlignedRows<T> {
    pub fn new(rows: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { len: rows * LANES, ..Self::within(zeros(Self::elements(rows))?) })
    }

    /// Creates an empty vector with room to [grow](Self::grow_to) to this many `rows`.
    pub fn reserved(rows: usize) -> Result<Self, OutOfMemory> {
        let mut empty = Self::within(reserved(Self::elements(rows))?);
        empty.storage.resize(empty.start, T::default());
        Ok(empty)
    }

    #[inline]
    pub fn grow_to(&mut self, rows: usize) {
        if self.len < rows * LANES {
            self.len = rows * LANES;
            self.storage.resize(self.start + self.len, T::default());
        }
    }

    /// Makes room to [grow](Self::grow_to) to this many `rows`, and keeps the existing ones.
    pub fn reserve(&mut self, rows: usize) -> Result<(), OutOfMemory> {
        enlarge(&mut self.storage, Self::elements(rows))?;
        // Reallocation may have changed the alignment.
        let start = self.storage.as_ptr().align_offset(CACHE_LINE).min(self.storage.capacity());
        if start != self.start {
            self.storage.resize(start.max(self.start) + self.len, T::default());
            self.storage.copy_within(self.start..self.start + self.len, start);
            self.start = start;
        }
        self.storage.truncate(start + self.len);
        Ok(())
    }

    fn elements(rows: usize) -> usize {
        if rows == 0 { 0 } else { rows * LANES + CACHE_LINE / size_of::<T>() }
    }

    fn within(storage: Vec<T>) -> Self {
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(storage.capacity());
        Self { storage, start, len: 0 }
    }

    pub fn rows(&self) -> &[Row<T>] {
        self.storage[self.start..][..self.len].as_chunks().0
    }

    pub fn rows_mut(&mut self) -> &mut [Row<T>] {
        self.storage[self.start..][..self.len].as_chunks_mut().0
    }
}
