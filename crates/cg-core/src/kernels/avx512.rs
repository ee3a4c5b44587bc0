//! The AVX-512 instruction set, which holds the eight lanes in one 512-bit register.
#![expect(
    unsafe_code,
    reason = "calling AVX-512 instructions after detecting them at run time needs `unsafe`; they save a quarter of the time in the passes"
)]

use super::avx2::{Avx2, operations, register, row};
use super::lanes::{Isa, LANES};
use super::rows::Row;
use std::arch::x86_64::*;
use std::mem::transmute;

/// Proof that the CPU has AVX-512, and AVX2 too.
#[derive(Clone, Copy, Debug)]
pub struct Avx512(Avx2);

impl Avx512 {
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        let has_it = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512dq");
        Avx2::detect().filter(|_| has_it).map(Self)
    }
}

type Raw = __m512d;

/// Forwards the `f32` operations to AVX2, since eight `f32` lanes fit in a 256-bit register.
macro_rules! as_in_avx2 {
    ($($name:ident($($operand:ident),*)),*) => {$(
        #[cfg_attr(optimised, inline(always))]
        fn $name(self, $($operand: Row<f32>),*) -> Row<f32> {
            self.0.$name($($operand),*)
        }
    )*};
}

impl Isa for Avx512 {
    type Raw = Raw;
    const USUAL: bool = true;

    #[cfg_attr(optimised, inline(always))]
    fn enter(self, work: impl FnOnce()) {
        #[inline(never)]
        #[target_feature(enable = "avx2,avx512f,avx512vl,avx512dq")]
        fn with_avx512(work: impl FnOnce()) {
            // This aligns the stack frame, so that a spilled register cannot straddle two cache lines.
            #[repr(align(64))]
            struct Aligned(#[expect(dead_code)] u8);
            std::hint::black_box(&mut Aligned(0));
            work();
        }
        // SAFETY: `self` proves that the CPU has these features.
        unsafe { with_avx512(work) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn pack(self, lanes: Row<f64>) -> Raw {
        // SAFETY: both are eight `f64`.
        unsafe { transmute(lanes) }
    }

    #[cfg_attr(optimised, inline(always))]
    fn unpack(self, raw: Raw) -> Row<f64> {
        // SAFETY: both are eight `f64`.
        unsafe { transmute(raw) }
    }

    operations! {
        "avx2,avx512f,avx512vl,avx512dq";
        fn pack_short(short: &[f64]) -> Raw {
            let mask = ((1_u32 << short.len().min(LANES)) - 1) as u8;
            // SAFETY: the mask admits only the elements of `short`.
            unsafe { _mm512_maskz_loadu_pd(mask, short.as_ptr()) }
        }
        fn pack_singles(lanes: Row<f32>) -> Raw { _mm512_cvtps_pd(register(lanes)) }
        fn unpack_singles(raw: Raw) -> Row<f32> { row(_mm512_cvtpd_ps(raw)) }
        fn repeat(value: f64) -> Raw { _mm512_set1_pd(value) }
        fn add(a: Raw, b: Raw) -> Raw { _mm512_add_pd(a, b) }
        fn sub(a: Raw, b: Raw) -> Raw { _mm512_sub_pd(a, b) }
        fn mul(a: Raw, b: Raw) -> Raw { _mm512_mul_pd(a, b) }
        fn div(a: Raw, b: Raw) -> Raw { _mm512_div_pd(a, b) }
        fn and(a: Raw, b: Raw) -> Raw { _mm512_and_pd(a, b) }
        fn larger(a: Raw, b: Raw) -> Raw { _mm512_max_pd(a, b) }
        fn smaller(a: Raw, b: Raw) -> Raw { _mm512_min_pd(a, b) }
        fn differ(a: Raw, b: Raw) -> Raw {
            _mm512_castsi512_pd(_mm512_movm_epi64(_mm512_cmp_pd_mask::<_CMP_NEQ_OQ>(a, b)))
        }
        fn if_at_most(operands: [Raw; 4]) -> Raw { select::<_CMP_LE_OQ>(operands) }
        fn if_equal(operands: [Raw; 4]) -> Raw { select::<_CMP_EQ_OQ>(operands) }
        fn max_abs(a: Raw, max: Raw) -> Raw { _mm512_max_pd(_mm512_abs_pd(a), max) }
        fn add_folded(sum: Raw, term: Raw) -> Raw {
            let halves_swapped = _mm512_shuffle_f64x2::<0b01_00_11_10>(term, term);
            _mm512_mask_add_pd(sum, 0b1111, sum, _mm512_add_pd(term, halves_swapped))
        }
        fn equal_bits(a: Raw, b: Raw) -> u8 { _mm512_cmp_pd_mask::<_CMP_EQ_OQ>(a, b) }
    }

    as_in_avx2!(
        add_singles(a, b),
        sub_singles(a, b),
        mul_singles(a, b),
        div_singles(a, b),
        sqrt_singles(a),
        guess_inverse_root(a)
    );
}

#[inline]
#[target_feature(enable = "avx2,avx512f,avx512vl,avx512dq")]
fn select<const TEST: i32>([a, b, then, otherwise]: [Raw; 4]) -> Raw {
    _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<TEST>(a, b), otherwise, then)
}
