//! The AVX2 instruction set, which holds the eight lanes in two 256-bit registers.
#![expect(
    unsafe_code,
    reason = "calling AVX2 instructions after detecting them at run time needs `unsafe`; a safe wrapper crate would add 10 s of CPU time to a first build"
)]

use super::lanes::Isa;
use super::rows::Row;
use super::singles::INVERSE_ROOT_BITS;
use std::arch::x86_64::*;
use std::mem::transmute;

/// Proof that the CPU has AVX2.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(());

impl Avx2 {
    #[inline]
    pub(crate) fn detect() -> Option<Self> {
        is_x86_feature_detected!("avx2").then_some(Self(()))
    }
}

type Raw = [__m256d; 2];

/// Defines each operation as a small function, which the compiler optimises once before it inlines the
/// copies.
macro_rules! operations {
    ($features:literal; $(fn $name:ident($($operand:ident: $Operand:ty),*) -> $Result:ty $body:block)*) => {$(
        #[cfg_attr(optimised, inline(always))]
        fn $name(self, $($operand: $Operand),*) -> $Result {
            #[inline]
            #[target_feature(enable = $features)]
            fn operation($($operand: $Operand),*) -> $Result $body
            // SAFETY: `self` proves that the CPU has these features.
            unsafe { operation($($operand),*) }
        }
    )*};
}
pub(super) use operations;

impl Isa for Avx2 {
    type Raw = Raw;
    const USUAL: bool = true;

    #[cfg_attr(optimised, inline(always))]
    fn enter(self, work: impl FnOnce()) {
        #[inline(never)]
        #[target_feature(enable = "avx2")]
        fn with_avx2(work: impl FnOnce()) {
            // This aligns the stack frame, so that a spilled register cannot straddle two cache lines.
            #[repr(align(32))]
            struct Aligned(#[expect(dead_code)] u8);
            std::hint::black_box(&mut Aligned(0));
            work();
        }
        // SAFETY: `self` proves that the CPU has AVX2.
        unsafe { with_avx2(work) }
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
        "avx2";
        fn pack_short(short: &[f64]) -> Raw {
            let (len, start) = (_mm256_set1_epi64x(short.len() as i64), short.as_ptr());
            let low = _mm256_cmpgt_epi64(len, _mm256_setr_epi64x(0, 1, 2, 3));
            let high = _mm256_cmpgt_epi64(len, _mm256_setr_epi64x(4, 5, 6, 7));
            // SAFETY: the masks admit only the elements of `short`.
            unsafe { [_mm256_maskload_pd(start, low), _mm256_maskload_pd(start.wrapping_add(4), high)] }
        }
        fn pack_singles(lanes: Row<f32>) -> Raw {
            let lanes = register(lanes);
            [_mm256_cvtps_pd(_mm256_castps256_ps128(lanes)), _mm256_cvtps_pd(_mm256_extractf128_ps::<1>(lanes))]
        }
        fn unpack_singles(raw: Raw) -> Row<f32> { row(_mm256_set_m128(_mm256_cvtpd_ps(raw[1]), _mm256_cvtpd_ps(raw[0]))) }
        fn repeat(value: f64) -> Raw { [_mm256_set1_pd(value), _mm256_set1_pd(value)] }
        fn add(a: Raw, b: Raw) -> Raw { [_mm256_add_pd(a[0], b[0]), _mm256_add_pd(a[1], b[1])] }
        fn sub(a: Raw, b: Raw) -> Raw { [_mm256_sub_pd(a[0], b[0]), _mm256_sub_pd(a[1], b[1])] }
        fn mul(a: Raw, b: Raw) -> Raw { [_mm256_mul_pd(a[0], b[0]), _mm256_mul_pd(a[1], b[1])] }
        fn div(a: Raw, b: Raw) -> Raw { [_mm256_div_pd(a[0], b[0]), _mm256_div_pd(a[1], b[1])] }
        fn and(a: Raw, b: Raw) -> Raw { [_mm256_and_pd(a[0], b[0]), _mm256_and_pd(a[1], b[1])] }
        fn larger(a: Raw, b: Raw) -> Raw { [_mm256_max_pd(a[0], b[0]), _mm256_max_pd(a[1], b[1])] }
        fn smaller(a: Raw, b: Raw) -> Raw { [_mm256_min_pd(a[0], b[0]), _mm256_min_pd(a[1], b[1])] }
        fn differ(a: Raw, b: Raw) -> Raw { compare::<_CMP_NEQ_OQ>(a, b) }
        fn if_at_most(operands: [Raw; 4]) -> Raw { select::<_CMP_LE_OQ>(operands) }
        fn if_equal(operands: [Raw; 4]) -> Raw { select::<_CMP_EQ_OQ>(operands) }
        fn max_abs(a: Raw, max: Raw) -> Raw {
            let sign = _mm256_set1_pd(-0.0);
            let first = _mm256_max_pd(_mm256_andnot_pd(sign, a[0]), max[0]);
            [_mm256_max_pd(_mm256_andnot_pd(sign, a[1]), first), max[1]]
        }
        fn add_folded(sum: Raw, term: Raw) -> Raw {
            [_mm256_add_pd(sum[0], _mm256_add_pd(term[0], term[1])), sum[1]]
        }
        fn equal_bits(a: Raw, b: Raw) -> u8 {
            let [low, high] = compare::<_CMP_EQ_OQ>(a, b);
            (_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
        }
        fn add_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> { row(_mm256_add_ps(register(a), register(b))) }
        fn sub_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> { row(_mm256_sub_ps(register(a), register(b))) }
        fn mul_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> { row(_mm256_mul_ps(register(a), register(b))) }
        fn div_singles(a: Row<f32>, b: Row<f32>) -> Row<f32> { row(_mm256_div_ps(register(a), register(b))) }
        fn sqrt_singles(a: Row<f32>) -> Row<f32> { row(_mm256_sqrt_ps(register(a))) }
        fn guess_inverse_root(a: Row<f32>) -> Row<f32> {
            let half = _mm256_srli_epi32::<1>(_mm256_castps_si256(register(a)));
            row(_mm256_castsi256_ps(_mm256_sub_epi32(_mm256_set1_epi32(INVERSE_ROOT_BITS as i32), half)))
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
fn compare<const TEST: i32>(a: Raw, b: Raw) -> Raw {
    [_mm256_cmp_pd::<TEST>(a[0], b[0]), _mm256_cmp_pd::<TEST>(a[1], b[1])]
}

#[inline]
#[target_feature(enable = "avx2")]
fn select<const TEST: i32>([a, b, then, otherwise]: [Raw; 4]) -> Raw {
    let [low, high] = compare::<TEST>(a, b);
    [_mm256_blendv_pd(otherwise[0], then[0], low), _mm256_blendv_pd(otherwise[1], then[1], high)]
}

#[inline]
pub(super) fn register(row: Row<f32>) -> __m256 {
    // SAFETY: both are eight `f32`.
    unsafe { transmute(row) }
}

#[inline]
pub(super) fn row(register: __m256) -> Row<f32> {
    // SAFETY: both are eight `f32`.
    unsafe { transmute(register) }
}
