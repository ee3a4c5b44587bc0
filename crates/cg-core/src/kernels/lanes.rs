//! A SIMD vector of eight `f64` lanes, and the operations that each instruction set must provide on it.
//!
//! Invariant: every instruction set performs the same IEEE operations on the same eight lanes, and none
//! uses a fused multiply-add. So they all give the same bits.

use super::rows::{Row, padded};
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub(crate) const LANES: usize = 8;

/// An instruction set. A value of the type exists only if the CPU supports it.
pub trait Isa: Copy {
    type Raw: Copy;
    /// Whether this set is commonly used for long vectors. Only then is a separate loop compiled for
    /// each case.
    const USUAL: bool;

    /// Calls `work` inside a separate function, in which the set's instructions are enabled.
    fn enter(self, work: impl FnOnce());
    fn pack(self, lanes: Row<f64>) -> Self::Raw;
    fn unpack(self, raw: Self::Raw) -> Row<f64>;
    fn pack_singles(self, lanes: Row<f32>) -> Self::Raw;
    fn unpack_singles(self, raw: Self::Raw) -> Row<f32>;
    fn repeat(self, value: f64) -> Self::Raw;
    fn add(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn sub(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn div(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// The bitwise AND.
    fn and(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// `if a > b { a } else { b }`
    fn larger(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// `if a < b { a } else { b }`
    fn smaller(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// A mask with all bits set in the lanes where `a < b || a > b`, and none in the others.
    fn differ(self, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    /// `if a <= b { then } else { otherwise }`
    fn if_at_most(self, operands: [Self::Raw; 4]) -> Self::Raw;
    /// `if a == b { then } else { otherwise }`
    fn if_equal(self, operands: [Self::Raw; 4]) -> Self::Raw;
    /// Updates the running maximum `max` with |a|, ignoring any NaN. Only the largest lane of the
    /// result has a meaning, so a set may keep all the maxima in its first register.
    fn max_abs(self, a: Self::Raw, max: Self::Raw) -> Self::Raw;
    /// `sum[i] + (term[i] + term[i + 4])` in each lane i < 4. The other lanes of `sum` are unchanged.
    fn add_folded(self, sum: Self::Raw, term: Self::Raw) -> Self::Raw;
    /// A bit mask of the lanes in which `a == b`.
    fn equal_bits(self, a: Self::Raw, b: Self::Raw) -> u8;

    fn add_singles(self, a: Row<f32>, b: Row<f32>) -> Row<f32>;
    fn sub_singles(self, a: Row<f32>, b: Row<f32>) -> Row<f32>;
    fn mul_singles(self, a: Row<f32>, b: Row<f32>) -> Row<f32>;
    fn div_singles(self, a: Row<f32>, b: Row<f32>) -> Row<f32>;
    fn sqrt_singles(self, a: Row<f32>) -> Row<f32>;
    /// A first approximation to 1/√a. See [`INVERSE_ROOT_BITS`](super::singles::INVERSE_ROOT_BITS).
    fn guess_inverse_root(self, a: Row<f32>) -> Row<f32>;

    /// Loads fewer than eight elements, and pads them with zeros.
    #[cfg_attr(optimised, inline(always))]
    fn pack_short(self, short: &[f64]) -> Self::Raw {
        self.pack(padded(short))
    }

    #[cfg_attr(optimised, inline(always))]
    fn lanes(self, raw: Self::Raw) -> Lanes<Self> {
        Lanes { isa: self, raw }
    }

    #[cfg_attr(optimised, inline(always))]
    fn splat(self, value: f64) -> Lanes<Self> {
        Lanes { isa: self, raw: self.repeat(value) }
    }
}

/// Compiles `$sweep` as a separate function, with the instruction set `$isa` enabled.
macro_rules! apart {
    ($isa:expr, $sweep:expr) => {
        $isa.enter(
            #[cfg_attr(optimised, inline(always))]
            move || $sweep,
        )
    };
}
pub(crate) use apart;

#[derive(Clone, Copy)]
pub struct Lanes<I: Isa> {
    pub(super) isa: I,
    pub(super) raw: I::Raw,
}

impl<I: Isa> Lanes<I> {
    #[cfg_attr(optimised, inline(always))]
    pub fn raise_to_abs(&mut self, other: Self) {
        self.raw = self.isa.max_abs(other.raw, self.raw);
    }

    /// max(`self`, `limit`) in each lane. A NaN in `self` is kept.
    #[cfg_attr(optimised, inline(always))]
    pub fn at_least(self, limit: Self) -> Self {
        Self { raw: self.isa.larger(limit.raw, self.raw), ..self }
    }

    /// min(`self`, `limit`) in each lane. A NaN in `self` is kept.
    #[cfg_attr(optimised, inline(always))]
    pub fn at_most(self, limit: Self) -> Self {
        Self { raw: self.isa.smaller(limit.raw, self.raw), ..self }
    }

    /// `then` where `self <= limit`, and `otherwise` elsewhere, including where either is NaN.
    #[cfg_attr(optimised, inline(always))]
    pub fn if_at_most(self, limit: Self, then: Self, otherwise: Self) -> Self {
        Self { raw: self.isa.if_at_most([self.raw, limit.raw, then.raw, otherwise.raw]), ..self }
    }

    /// `then` where `self == other`, and `otherwise` elsewhere.
    #[cfg_attr(optimised, inline(always))]
    pub fn if_equal(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self { raw: self.isa.if_equal([self.raw, other.raw, then.raw, otherwise.raw]), ..self }
    }

    /// A bit mask of the lanes in which `self == other`.
    #[cfg_attr(optimised, inline(always))]
    pub fn equal_bits(self, other: Self) -> u8 {
        self.isa.equal_bits(self.raw, other.raw)
    }

    /// `self` in the lanes where `mask` has all bits set, and 0 where it has none.
    #[cfg_attr(optimised, inline(always))]
    pub fn and(self, mask: Self) -> Self {
        Self { raw: self.isa.and(self.raw, mask.raw), ..self }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn zero(self) -> Self {
        Self { raw: self.isa.repeat(0.0), ..self }
    }

    /// 0 where `mask` is 0 or NaN, and `self` elsewhere. Unlike a product with 0, this also clears ∞
    /// and NaN.
    #[cfg_attr(optimised, inline(always))]
    pub fn unless_zero(self, mask: Self) -> Self {
        let isa = self.isa;
        Self { raw: isa.and(self.raw, isa.differ(mask.raw, isa.repeat(0.0))), isa }
    }

    /// Adds `term` to a running sum. A pass under bounds has too many values for the registers, so it
    /// keeps each sum in four lanes.
    #[cfg_attr(optimised, inline(always))]
    pub fn add_term<const BOUNDED: bool>(&mut self, term: Self) {
        let Self { isa, raw } = *self;
        self.raw = if BOUNDED { isa.add_folded(raw, term.raw) } else { isa.add(raw, term.raw) };
    }

    #[inline]
    pub fn sum(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.isa.unpack(self.raw);
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    #[inline]
    pub fn max(self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.isa.unpack(self.raw);
        larger(larger(larger(a, e), larger(c, g)), larger(larger(b, f), larger(d, h)))
    }
}

#[inline]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

macro_rules! operators {
    ($($Trait:ident $method:ident),*) => {$(
        impl<I: Isa> $Trait for Lanes<I> {
            type Output = Self;

            #[cfg_attr(optimised, inline(always))]
            fn $method(self, other: Self) -> Self {
                Self { isa: self.isa, raw: self.isa.$method(self.raw, other.raw) }
            }
        }
    )*};
}
operators!(Add add, Sub sub, Mul mul, Div div);

impl<I: Isa> AddAssign for Lanes<I> {
    #[cfg_attr(optimised, inline(always))]
    fn add_assign(&mut self, other: Self) {
        self.raw = self.isa.add(self.raw, other.raw);
    }
}
