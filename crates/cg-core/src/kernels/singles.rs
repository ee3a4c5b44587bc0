//! A SIMD vector of eight `f32` lanes, for sums that need only a few digits.

use super::lanes::{Isa, Lanes};
use super::rows::{Row, narrow};
use std::ops::{Add, Div, Mul, Sub};

/// Subtracting half of the bit pattern of x from this constant gives 1/√x to within 4% (Lomont 2003).
pub(super) const INVERSE_ROOT_BITS: u32 = 0x5f37_5a86;

#[derive(Clone, Copy)]
pub(super) struct Singles<I> {
    pub isa: I,
    pub row: Row<f32>,
}

impl<I: Isa> Singles<I> {
    #[cfg_attr(optimised, inline(always))]
    pub fn splat(isa: I, value: f32) -> Self {
        Self { isa, row: [value; _] }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn rounded(lanes: Lanes<I>) -> Self {
        Self { isa: lanes.isa, row: narrow(lanes) }
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn widened(self) -> Lanes<I> {
        self.isa.lanes(self.isa.pack_singles(self.row))
    }

    #[cfg_attr(optimised, inline(always))]
    pub fn sqrt(self) -> Self {
        Self { row: self.isa.sqrt_singles(self.row), ..self }
    }

    /// 1/√x to within 0.2%. The CPU's own estimate is not used, since its bits differ between
    /// manufacturers.
    #[cfg_attr(optimised, inline(always))]
    pub fn rough_inverse_root(self) -> Self {
        let Self { isa, row } = self;
        let guess = Self { isa, row: isa.guess_inverse_root(row) };
        guess * (Self::splat(isa, 1.5013) - Self::splat(isa, 0.5004) * self * guess * guess)
    }
}

macro_rules! operators {
    ($($Trait:ident $method:ident $operation:ident),*) => {$(
        impl<I: Isa> $Trait for Singles<I> {
            type Output = Self;

            #[cfg_attr(optimised, inline(always))]
            fn $method(self, other: Self) -> Self {
                Self { isa: self.isa, row: self.isa.$operation(self.row, other.row) }
            }
        }
    )*};
}
operators!(Add add add_singles, Sub sub sub_singles, Mul mul mul_singles, Div div div_singles);
