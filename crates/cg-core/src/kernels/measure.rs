//! The pass that computes all the inner products of a new gradient.

use super::Pass;
use super::cases::{Case, with_case};
use super::kept::{KeptProducts, PairRow};
use super::lanes::{Isa, LANES, Lanes, apart};
use super::rows::{At, Rewrite, Row, for_each_row, is_double, load, narrow, rounded, store};
use super::slope::Chord;
use super::totals::{add_sums, totals};
use super::view::{FreeSet, GradientRow, Mask, Metric, View};
use crate::Scalar;

/// Where the new gradient comes from.
pub enum Gradient<'a, T> {
    /// The gradient has been evaluated.
    Given(&'a [T]),
    /// The pass computes and stores the gradient, as `g0 + ξ·(trial − g0)`.
    Interpolated {
        /// The gradient at the trial, and the place for the new one.
        trial: Rewrite<'a, T>,
        /// The new step length divided by the trial step length.
        xi: f64,
    },
}

impl<T: Scalar> Gradient<'_, T> {
    /// The elements, once the pass has written them.
    #[inline]
    fn written(&self) -> &[T] {
        match self {
            Self::Given(g) => g,
            Self::Interpolated { trial, .. } => trial.to,
        }
    }

    /// Returns one row of the gradient. An element on a bound may be infinite at both ends of the step,
    /// and then stays infinite.
    #[cfg_attr(optimised, inline(always))]
    fn row<I: Isa, C: Case, const GIVEN: bool, const FULL: bool>(
        &mut self,
        at: At<I, FULL>,
        g0: Lanes<I>,
    ) -> Lanes<I> {
        match self {
            Self::Given(g) => at.load(g),
            Self::Interpolated { .. } if GIVEN => unreachable!(),
            Self::Interpolated { trial, xi } => {
                let end = trial.load(at);
                let g = g0 + at.isa.splat(*xi) * (end - g0);
                let g = narrow(if C::BOUNDED { g.if_equal(g, g, end) } else { g });
                at.store(trial.to, g);
                load(at.isa, &g)
            }
        }
    }

    #[inline]
    fn cut(&mut self, len: usize) -> Gradient<'_, T> {
        match self {
            Self::Given(g) => Gradient::Given(&g[..len]),
            Self::Interpolated { trial, xi } => {
                Gradient::Interpolated { trial: trial.cut(len), xi: *xi }
            }
        }
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        match self {
            Self::Given(g) => (Self::Given(&g[..mid]), Self::Given(&g[mid..])),
            Self::Interpolated { trial, xi } => {
                let (head, rest) = trial.split_at(mid);
                (Self::Interpolated { trial: head, xi }, Self::Interpolated { trial: rest, xi })
            }
        }
    }
}

totals! {
    /// The inner products of g and y, after the view has masked and preconditioned them.
    ///
    /// In the slice of totals, these are followed by g·v for each kept vector v. If the view [breaks
    /// the recurrences](View::breaks_recurrences), y·v for each comes after those.
    MeasureTotals {
        maxima {
            /// max |gᵢ|. This and `g_squared` use the objective's own gradient, projected if there are
            /// bounds.
            g_max,
        }
        sums {
            g_squared,
            gg,
            gy,
            yy,
            gd,
            /// Under bounds, g·Pg on the other free set: with the variables that could leave their
            /// bounds if the view excludes them, and without them if it includes them.
            other_gg,
            /// d·y, which is computed only if the view breaks the recurrences.
            dy,
            /// d·d without the preconditioner, which is computed in the same case.
            dd,
        }
    }
}

pub struct Measure<'a, T> {
    pub g: Gradient<'a, T>,
    pub g0: &'a [T],
    pub d: &'a mut [Row<T>],
    pub view: View<'a, T>,
    /// If the bounds have bent the step, the pass replaces d by (`to` − `from`)/α.
    pub chord: Option<Chord<'a, T>>,
    /// The kept pairs, with room for `slots` of them. The module `kept` describes the layout.
    pub kept: &'a [PairRow<T>],
    pub slots: usize,
    /// The number of slots in use.
    pub used: usize,
}

impl<T: Scalar> Pass for Measure<'_, T> {
    const MAXIMA: usize = MeasureTotals::MAXIMA;

    fn len(&self) -> usize {
        self.g0.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { slots, used, .. } = self;
        let (g, g0, view) = (self.g.split_at(mid), self.g0.split_at(mid), self.view.split_at(mid));
        let (d, kept) = (self.d.split_at_mut(mid / LANES), self.kept.split_at(mid / LANES * slots));
        let chord = self.chord.map(|chord| chord.split_at(mid)).unzip();
        let part = |g, g0, d, view, chord, kept| Self { g, g0, d, view, chord, kept, slots, used };
        (
            part(g.0, g0.0, d.0, view.0, chord.0, kept.0),
            part(g.1, g0.1, d.1, view.1, chord.1, kept.1),
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        self.run_fused(isa, totals);
        let Self { g0, kept, used, view: View { mask, .. }, .. } = *self;
        if used > 0 && !self.has_one_pair() {
            KeptProducts { g: self.g.written(), g0, d: self.d, mask, kept, used }
                .run(isa, &mut totals[MeasureTotals::LEN..]);
        }
    }
}

impl<T: Scalar> Measure<'_, T> {
    /// Runs the main loop. It includes the products with a single kept pair, whose sums fit in the
    /// registers. Several pairs need a separate loop.
    #[cfg_attr(optimised, inline(always))]
    fn run_fused<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        with_case!(I, T, self.view, |C, BOUNDED| {
            macro_rules! sweep {
                ($PAIR:expr, $GIVEN:expr) => {
                    apart!(isa, self.sweep::<I, C, BOUNDED, $PAIR, $GIVEN>(isa, totals))
                };
            }
            if const { C::GENERAL || !I::USUAL } {
                return sweep!(true, false);
            }
            let given = matches!(self.g, Gradient::Given(_));
            match self.has_one_pair() {
                false if const { is_double::<T>() && !C::MAY_BREAK } && given => {
                    sweep!(false, true)
                }
                true if const { is_double::<T>() && !C::MAY_BREAK } && given => sweep!(true, true),
                false => sweep!(false, false),
                true => sweep!(true, false),
            }
        });
    }

    #[inline]
    fn has_one_pair(&self) -> bool {
        self.used == 1
    }

    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa, C: Case, const BOUNDED: bool, const MAY_HAVE_PAIR: bool, const GIVEN: bool>(
        &mut self,
        isa: I,
        totals: &mut [f64],
    ) {
        let (len, rows) = (self.len(), self.len().div_ceil(LANES));
        let view = self.view.cut::<C>(len);
        let one_pair = MAY_HAVE_PAIR && (I::USUAL && !C::GENERAL || self.has_one_pair());
        let unscaled = matches!(view.metric, Metric::Identity);
        let direct = view.breaks_recurrences();
        let released = matches!(view.mask, Some(Mask { free_set: FreeSet::Released, .. }));
        // If g·Pg is the squared norm of the projected gradient, that sum is computed only once.
        let same_size = unscaled && (!BOUNDED || released);
        let chord = self.chord.filter(|_| direct).map(|chord| chord.split_at(len).0);
        let (mut source, earlier) = (self.g.cut(len), self.g0);
        if const { is_double::<T>() && !C::MAY_BREAK && !C::GENERAL && I::USUAL } {
            assert!(matches!(source, Gradient::Given(_)) == GIVEN);
        }
        let directions = &mut self.d[..rows];
        let pairs = if one_pair { &self.kept[..rows] } else { &[] };
        let mut total = MeasureTotals::zero(isa);
        let [mut s_g, mut y_g, mut s_y, mut y_y] = [isa.splat(0.0); 4];
        for_each_row!(isa, len, |at| {
            let (g0, mut d) = (at.load(earlier), load(isa, &directions[at.row]));
            let gradient = view.gradient::<I, C, _>(at, source.row::<I, C, GIVEN, _>(at, g0));
            let GradientRow { row, own, g, pg } = gradient;
            let mut projected = own;
            if BOUNDED {
                if C::MAY_BREAK
                    && let Some(Chord { from, to, alpha }) = chord
                    && row.stops(d)
                {
                    d = rounded::<I, T>((at.load(to) - at.load(from)) / isa.splat(alpha));
                    store(&mut directions[at.row], d);
                }
                projected = row.project(own);
                if (C::MAY_SCALE || C::MAY_RELEASE) && (!unscaled || released) {
                    let other = if released { row.inside(own) } else { projected };
                    total
                        .other_gg
                        .add_term::<BOUNDED>(other * view.metric.apply::<I, C, _>(at, other));
                }
            }
            let (y, py) = view.change::<I, C, _>(at, gradient, g0, d);
            total.g_max.raise_to_abs(projected);
            if !same_size {
                total.g_squared.add_term::<BOUNDED>(projected * projected);
            }
            total.gg.add_term::<BOUNDED>(g * pg);
            total.gy.add_term::<BOUNDED>(y * pg);
            total.yy.add_term::<BOUNDED>(y * py);
            total.gd.add_term::<BOUNDED>(g * d);
            if C::MAY_BREAK && direct {
                total.dy.add_term::<BOUNDED>(d * y);
                total.dd.add_term::<BOUNDED>(d * d);
            }
            if MAY_HAVE_PAIR && one_pair {
                let pair = &pairs[at.row];
                let (kept_s, kept_y) = (load(isa, &pair[0]), load(isa, &pair[1]));
                s_g.add_term::<BOUNDED>(g * kept_s);
                y_g.add_term::<BOUNDED>(g * kept_y);
                if C::MAY_BREAK && direct {
                    s_y.add_term::<BOUNDED>(y * kept_s);
                    y_y.add_term::<BOUNDED>(y * kept_y);
                }
            }
        });
        if same_size {
            total.g_squared = total.gg;
        } else if unscaled {
            total.other_gg = total.g_squared;
        }
        total.add_to(totals);
        if MAY_HAVE_PAIR && one_pair {
            add_sums(&[s_g, y_g], &mut totals[MeasureTotals::LEN..]);
            if C::MAY_BREAK && direct {
                add_sums(&[s_y, y_y], &mut totals[MeasureTotals::LEN + 2..]);
            }
        }
    }
}
