//! The portable instruction set. It holds the lanes in plain arrays, which the compiler maps to the
//! target's baseline instructions, such as SSE2 or NEON.

use super::lanes::{Isa, LANES, larger};
use super::rows::Row;
use super::singles::INVERSE_ROOT_BITS;

#[derive(Clone, Copy)]
pub(crate) struct Portable;

#[inline(never)]
fn out_of_line(work: impl FnOnce()) {
    work();
}

/// Implements [`Isa`] on arrays. Each lane is written out, since the compiler would have to unroll a
/// loop again at every use.
macro_rules! plain_arrays {
    (lanes $($i:tt)*) => {
        impl Isa for Portable {
            type Raw = Row<f64>;
            const USUAL: bool = !cfg!(target_arch = "x86_64");

            #[cfg_attr(optimised, inline(always))]
            fn enter(self, work: impl FnOnce()) {
                out_of_line(work);
            }

            plain_arrays! { @inline
                fn pack(lanes: Row<f64>) -> Self::Raw = lanes;
                fn unpack(raw: Self::Raw) -> Row<f64> = raw;
                fn pack_singles(lanes: Row<f32>) -> Self::Raw = [$(f64::from(lanes[$i])),*];
                fn unpack_singles(raw: Self::Raw) -> Row<f32> = [$(raw[$i] as f32),*];
                fn repeat(value: f64) -> Self::Raw = [value; _];
                fn add(a: Self::Raw, b: Self::Raw) -> Self::Raw = [$(a[$i] + b[$i]),*];
                fn sub(a: Self::Raw, b: Self::Raw) -> Self::Raw = [$(a[$i] - b[$i]),*];
                fn mul(a: Self::Raw, b: Self::Raw) -> Self::Raw = [$(a[$i] * b[$i]),*];
                fn div(a: Self::Raw, b: Self::Raw) -> Self::Raw = [$(a[$i] / b[$i]),*];
                fn and(a: Self::Raw, b: Self::Raw) -> Self::Raw =
                    [$(f64::from_bits(a[$i].to_bits() & b[$i].to_bits())),*];
                fn larger(a: Self::Raw, b: Self::Raw) -> Self::Raw = [$(larger(a[$i], b[$i])),*];
                fn smaller(a: Self::Raw, b: Self::Raw) -> Self::Raw =
                    [$(if a[$i] < b[$i] { a[$i] } else { b[$i] }),*];
                fn differ(a: Self::Raw, b: Self::Raw) -> Self::Raw =
                    [$(f64::from_bits(if (a[$i] < b[$i]) | (a[$i] > b[$i]) { u64::MAX } else { 0 })),*];
                fn if_at_most([a, b, then, otherwise]: [Self::Raw; 4]) -> Self::Raw =
                    [$(if a[$i] <= b[$i] { then[$i] } else { otherwise[$i] }),*];
                fn if_equal([a, b, then, otherwise]: [Self::Raw; 4]) -> Self::Raw =
                    [$(if a[$i] == b[$i] { then[$i] } else { otherwise[$i] }),*];
                fn max_abs(a: Self::Raw, max: Self::Raw) -> Self::Raw = [$(larger(a[$i].abs(), max[$i])),*];
                fn add_folded([a, b, c, d, e, f, g, h]: Self::Raw, term: Self::Raw) -> Self::Raw = {
                    let lane = |i: usize| term[i] + term[i + LANES / 2];
                    [a + lane(0), b + lane(1), c + lane(2), d + lane(3), e, f, g, h]
                };
                fn equal_bits(a: Self::Raw, b: Self::Raw) -> u8 = 0 $(| u8::from(a[$i] == b[$i]) << $i)*;
                fn add_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> = [$(a[$i] + b[$i]),*];
                fn sub_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> = [$(a[$i] - b[$i]),*];
                fn mul_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> = [$(a[$i] * b[$i]),*];
                fn div_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> = [$(a[$i] / b[$i]),*];
                fn sqrt_singles(a: Row<f32>) -> Row<f32> = [$(a[$i].sqrt()),*];
                fn guess_inverse_root(a: Row<f32>) -> Row<f32> =
                    [$(f32::from_bits(INVERSE_ROOT_BITS.wrapping_sub(a[$i].to_bits() >> 1))),*];
            }
        }
    };
    (@inline $(fn $name:ident($($operand:tt: $Operand:ty),*) -> $Result:ty = $body:expr;)*) => {$(
        #[inline]
        fn $name(self, $($operand: $Operand),*) -> $Result {
            $body
        }
    )*};
}

plain_arrays!(lanes 0 1 2 3 4 5 6 7);
