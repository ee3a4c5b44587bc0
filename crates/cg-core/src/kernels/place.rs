//! The pass that writes the point at the end of a step. It keeps the point within the bounds and the
//! limit on the step.

use super::Pass;
use super::active::ActiveBits;
use super::bounds::BoundsRef;
use super::lanes::{Isa, LANES, Lanes, apart};
use super::rows::{At, Rewrite, Row, for_each_row, load, narrow, rounded};
use crate::Scalar;
use crate::bounds::Interval;

/// A point to be written.
pub struct Target<'a, T> {
    /// The point to start from, and the place for the result.
    pub x: Rewrite<'a, T>,
    /// The place for the result's active bounds. Without bounds it is empty.
    pub active: &'a mut [ActiveBits],
}

impl<T: Scalar> Target<'_, T> {
    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let count = ActiveBits::count(mid).min(self.active.len());
        let (x, active) = (self.x.split_at(mid), self.active.split_at_mut(count));
        (Self { x: x.0, active: active.0 }, Self { x: x.1, active: active.1 })
    }

    #[inline]
    pub(crate) fn cut(&mut self, len: usize) -> Target<'_, T> {
        Target { x: self.x.cut(len), active: self.active }
    }

    /// Writes the projection of `x` onto `bounds`, and records its active bounds.
    #[cfg_attr(optimised, inline(always))]
    pub(crate) fn store_within<I: Isa, const FULL: bool>(
        &mut self,
        at: At<I, FULL>,
        x: Lanes<I>,
        bounds: Interval<Lanes<I>>,
    ) {
        // With the operands in this order a tie returns the bound, so a bound of 0 never gives −0.
        let x = rounded::<I, T>(bounds.upper.at_most(bounds.lower.at_least(x)));
        self.active[at.row] = ActiveBits::of(x, bounds);
        at.store(self.x.to, narrow(x));
    }
}

/// x ← x + step·d, clipped to the bounds. This pass has no totals.
pub struct Place<'a, T> {
    pub target: Target<'a, T>,
    pub step: f64,
    /// Without a direction, x is only clipped.
    pub d: Option<&'a [Row<T>]>,
    pub bounds: Option<BoundsRef<'a, T>>,
    /// The limit on how far any element may move, which holds even after rounding.
    pub cap: Option<f64>,
}

impl<T: Scalar> Pass for Place<'_, T> {
    const MAXIMA: usize = 0;

    fn len(&self) -> usize {
        self.target.x.to.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { step, cap, .. } = self;
        let target = self.target.split_at(mid);
        let d = self.d.map(|d| d.split_at(mid / LANES)).unzip();
        let bounds = self.bounds.map(|bounds| bounds.split_at(mid)).unzip();
        (
            Self { target: target.0, step, d: d.0, bounds: bounds.0, cap },
            Self { target: target.1, step, d: d.1, bounds: bounds.1, cap },
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, _: &mut [f64]) {
        self.write(isa);
        if let (Some(cap), Some(from)) = (self.cap, self.target.x.from) {
            round_back(from, self.target.x.to, cap);
            if self.bounds.is_some() {
                // Rounding back may have moved an element off its bound, so record the active bounds
                // again.
                (self.target.x.from, self.d) = (None, None);
                self.write(isa);
            }
        }
    }
}

impl<T: Scalar> Place<'_, T> {
    fn write<I: Isa>(&mut self, isa: I) {
        apart!(isa, self.sweep(isa));
    }

    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa>(&mut self, isa: I) {
        let (step, len) = (isa.splat(self.step), self.len());
        let directions = self.d.map(|d| &d[..len.div_ceil(LANES)]);
        let bounds = self.bounds.map(|bounds| bounds.split_at(len).0);
        let mut target = self.target.cut(len);
        for_each_row!(isa, len, |at| {
            let mut x = target.x.load(at);
            if let Some(d) = directions {
                x += step * load(isa, &d[at.row]);
            }
            match &bounds {
                Some(bounds) => target.store_within(at, x, bounds.load(at)),
                None => at.store(target.x.to, narrow(x)),
            }
        });
    }
}

/// Where rounding has made |to − from| > `cap`, moves `to` by one floating-point number towards `from`.
/// The exact step is within the cap, so the result is too.
fn round_back<T: Scalar>(from: &[T], to: &mut [T], cap: f64) {
    for (from, to) in from.iter().zip(to) {
        let (from, x) = (from.to_f64(), to.to_f64());
        if (x - from).abs() > cap {
            *to = T::from_f64(match (T::PRECISION > f64::EPSILON, x > from) {
                (true, true) => f64::from((x as f32).next_down()),
                (true, false) => f64::from((x as f32).next_up()),
                (false, true) => x.next_down(),
                (false, false) => x.next_up(),
            });
        }
    }
}
