//! The pass that computes the slope g·d and the norms of the gradient at a trial point.

use super::Pass;
use super::active::ActiveBits;
use super::lanes::{Isa, LANES, apart};
use super::rows::{Row, for_each_row, load};
use super::totals::totals;
use crate::Scalar;

/// A step that has been projected onto the box, so that it may not be parallel to d.
#[derive(Clone, Copy, Debug)]
pub struct Chord<'a, T> {
    /// The start of the line.
    pub from: &'a [T],
    /// The point that the step reached.
    pub to: &'a [T],
    /// The step length α.
    pub alpha: f64,
}

impl<T> Chord<'_, T> {
    #[inline]
    pub(crate) fn split_at(self, mid: usize) -> (Self, Self) {
        let (from, to, alpha) = (self.from.split_at(mid), self.to.split_at(mid), self.alpha);
        (Self { from: from.0, to: to.0, alpha }, Self { from: from.1, to: to.1, alpha })
    }
}

totals! {
    /// Under bounds, the norms are those of the projected gradient.
    SlopeTotals {
        maxima {
            g_max,
        }
        sums {
            g_squared,
            /// g·d, over the variables that no bound has stopped.
            slope,
            /// g0·s and g·s, where s = `to` − `from` is the step after projection.
            g0s,
            gs,
        }
    }
}

pub struct Slope<'a, T> {
    pub g: &'a [T],
    /// Without a direction, only the norms are computed.
    pub d: Option<&'a [Row<T>]>,
    /// The active bounds of the point, if there are bounds.
    pub active: Option<&'a [ActiveBits]>,
    /// If the bounds may have bent the step, this holds the step and the gradient at its start.
    pub bent: Option<(Chord<'a, T>, &'a [T])>,
}

impl<T: Scalar> Pass for Slope<'_, T> {
    const MAXIMA: usize = SlopeTotals::MAXIMA;

    fn len(&self) -> usize {
        self.g.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let g = self.g.split_at(mid);
        let d = self.d.map(|d| d.split_at(mid / LANES)).unzip();
        let active = self.active.map(|all| all.split_at(ActiveBits::count(mid))).unzip();
        let bent = self.bent.map(|(chord, g0)| {
            let (chord, g0) = (chord.split_at(mid), g0.split_at(mid));
            ((chord.0, g0.0), (chord.1, g0.1))
        });
        let bent = bent.unzip();
        (
            Self { g: g.0, d: d.0, active: active.0, bent: bent.0 },
            Self { g: g.1, d: d.1, active: active.1, bent: bent.1 },
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        match self.active {
            None => apart!(isa, self.sweep::<I, false>(isa, totals)),
            Some(_) => apart!(isa, self.sweep::<I, true>(isa, totals)),
        }
    }
}

impl<T: Scalar> Slope<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa, const BOUNDED: bool>(&self, isa: I, totals: &mut [f64]) {
        let (gradient, len) = (self.g, self.len());
        let directions = self.d.map(|d| &d[..len.div_ceil(LANES)]);
        let bent = self.bent.map(|(chord, g0)| (chord.split_at(len).0, &g0[..len]));
        let active =
            if BOUNDED { &self.active.unwrap_or_default()[..len.div_ceil(LANES)] } else { &[] };
        let mut total = SlopeTotals::zero(isa);
        for_each_row!(isa, len, |at| {
            let g = at.load(gradient);
            let d = match directions {
                Some(d) => load(isa, &d[at.row]),
                None => g.zero(),
            };
            let (mut projected, mut slope) = (g, g * d);
            if BOUNDED {
                let active = active[at.row];
                projected = active.project(g);
                // Since ∞·0 is NaN, a projected gradient that is not finite shows in the slope even
                // where d is 0.
                slope = projected * d;
                match bent {
                    Some((chord, g0)) if active.stops(d) => {
                        let (s, d) = (at.load(chord.to) - at.load(chord.from), active.feasible(d));
                        total.g0s.add_term::<BOUNDED>(at.load(g0).unless_zero(s) * s);
                        total.gs.add_term::<BOUNDED>(g.unless_zero(s) * s);
                        slope = g.unless_zero(d) * d + projected * g.zero();
                    }
                    Some((chord, g0)) => {
                        let s = isa.splat(chord.alpha) * d;
                        total.g0s.add_term::<BOUNDED>(active.inside(at.load(g0)) * s);
                        total.gs.add_term::<BOUNDED>(projected * s);
                    }
                    None => {}
                }
            }
            total.g_max.raise_to_abs(projected);
            total.g_squared.add_term::<BOUNDED>(projected * projected);
            total.slope.add_term::<BOUNDED>(slope);
        });
        total.add_to(totals);
    }
}
