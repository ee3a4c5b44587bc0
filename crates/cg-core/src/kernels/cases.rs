//! The properties of a view that a loop knows at compile time. Each common case has its own loop, which
//! saves the branches and the registers that the other cases need.
//!
//! Each loop adds to the time of every user's first build. So does a dead branch that the compiler can
//! remove only after inlining. A condition should therefore test these constants first.

use super::view::FreeSet;

pub(crate) trait Case {
    const BOUNDED: bool = false;
    /// Whether the loop handles every kind of preconditioner and free set.
    const GENERAL: bool = false;
    const MAY_SCALE: bool = Self::GENERAL;
    const FREE_SET: Option<FreeSet> = None;
    const MAY_BREAK: bool = Self::BOUNDED && !matches!(Self::FREE_SET, Some(FreeSet::Unchanged));
    const MAY_RELEASE: bool = Self::MAY_BREAK && !matches!(Self::FREE_SET, Some(FreeSet::Changed));
}

pub(crate) struct Plain;
pub(crate) struct Scaled;
pub(crate) struct AnyFree;
pub(crate) struct Unchanged;
pub(crate) struct Changed;
pub(crate) struct Released;
pub(crate) struct AnyBounded;

impl Case for Plain {}
impl Case for Scaled {
    const MAY_SCALE: bool = true;
}
impl Case for AnyFree {
    const GENERAL: bool = true;
}
impl Case for Unchanged {
    const BOUNDED: bool = true;
    const FREE_SET: Option<FreeSet> = Some(FreeSet::Unchanged);
}
impl Case for Changed {
    const BOUNDED: bool = true;
    const FREE_SET: Option<FreeSet> = Some(FreeSet::Changed);
}
impl Case for Released {
    const BOUNDED: bool = true;
    const FREE_SET: Option<FreeSet> = Some(FreeSet::Released);
}
impl Case for AnyBounded {
    const BOUNDED: bool = true;
    const GENERAL: bool = true;
}

/// Runs `$body` with the type `$C` set to the [`Case`] that matches `$view`, and the constant
/// `$BOUNDED` set to `$C::BOUNDED`.
macro_rules! with_case {
    ($I:ty, $T:ty, $view:expr, |$C:ident, $BOUNDED:ident| $body:expr) => {{
        use $crate::kernels::{FreeSet, Metric, cases};
        macro_rules! case {
            ($Case:ty) => {{
                type $C = $Case;
                const $BOUNDED: bool = <$C>::BOUNDED;
                $body
            }};
        }
        match ($view.mask.map(|mask| mask.free_set), $view.metric) {
            (None, Metric::Identity) if <$I>::USUAL => case!(cases::Plain),
            (None, Metric::Diagonal(_)) if <$I>::USUAL => case!(cases::Scaled),
            (None, _) => case!(cases::AnyFree),
            (Some(free_set), Metric::Identity)
                if const { <$I>::USUAL && $crate::kernels::rows::is_double::<$T>() } =>
            {
                match free_set {
                    FreeSet::Unchanged => case!(cases::Unchanged),
                    FreeSet::Changed => case!(cases::Changed),
                    FreeSet::Released => case!(cases::Released),
                }
            }
            (Some(_), _) => case!(cases::AnyBounded),
        }
    }};
}
pub(crate) use with_case;
