//! Gives names to the totals of a pass, which are the maxima and sums that it computes.

use super::lanes::{Isa, Lanes};

#[inline]
pub(crate) fn add_sums<I: Isa>(sums: &[Lanes<I>], totals: &mut [f64]) {
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total += sum.sum();
    }
}

/// Declares a struct for the totals of a pass. Inside the pass, each field is a vector of lanes.
/// Threads and processes combine the totals as a flat slice with the maxima first, and `read` converts
/// that slice to the struct.
macro_rules! totals {
    ($(#[$doc:meta])* $Name:ident {
        maxima { $($(#[$max_doc:meta])* $max:ident,)* }
        sums { $($(#[$sum_doc:meta])* $sum:ident,)* }
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default)]
        pub(crate) struct $Name<F = f64> {
            $($(#[$max_doc])* pub $max: F,)*
            $($(#[$sum_doc])* pub $sum: F,)*
        }

        impl $Name {
            pub const MAXIMA: usize = <[&str]>::len(&[$(stringify!($max)),*]);
            pub const LEN: usize = Self::MAXIMA + <[&str]>::len(&[$(stringify!($sum)),*]);

            #[inline]
            pub fn read(flat: &[f64]) -> Self {
                let &[$($max,)* $($sum,)*] = flat.first_chunk().expect("the slice holds all the totals");
                Self { $($max,)* $($sum,)* }
            }
        }

        impl<I: $crate::kernels::lanes::Isa> $Name<$crate::kernels::lanes::Lanes<I>> {
            #[cfg_attr(optimised, inline(always))]
            fn zero(isa: I) -> Self {
                Self { $($max: isa.splat(0.0),)* $($sum: isa.splat(0.0),)* }
            }

            #[cfg_attr(optimised, inline(always))]
            fn add_to(self, flat: &mut [f64]) {
                let [$($max,)* $($sum,)*] = flat.first_chunk_mut().expect("the slice holds all the totals");
                $(*$max = $crate::kernels::lanes::larger(self.$max.max(), *$max);)*
                $(*$sum += self.$sum.sum();)*
            }
        }
    };
}
pub(crate) use totals;
