//! The pass that forms the next direction, stores a pair (s, y) and writes the next trial point.

use super::Pass;
use super::bounds::{FeasiblePoint, room};
use super::cases::{Case, with_case};
use super::kept::{PairRow, SHORT, TILE, sum_tile, with_tile};
use super::lanes::{Isa, LANES, apart};
use super::place::Target;
use super::rows::{Row, for_each_row, is_double, load, narrow, rounded, store};
use super::totals::totals;
use super::view::{FreeSet, GradientRow, Mask, View};
use crate::{Scalar, Update};
use std::hint::black_box;

/// The next trial point, `x ← (x + shift·d) + step·d₊`, where d is the old direction and d₊ the new
/// one. Under bounds, the result is projected onto the box.
pub struct Placement<'a, T> {
    /// The point x, and the place for the result.
    pub target: Target<'a, T>,
    /// The move along the old direction. It is 0 under bounds.
    pub shift: f64,
    /// The move along the new direction.
    pub step: f64,
}

/// A request to store s = αd and y in this slot, after its old contents have been used.
#[derive(Clone, Copy)]
pub struct Keep {
    pub slot: usize,
    pub alpha: f64,
}

totals! {
    /// The totals of the new direction d, after it is rounded to the element type.
    CombineTotals {
        maxima {
            /// max |dᵢ|. It is needed only to choose a step, so it may be left at 0 if a trial point is
            /// placed.
            d_max,
            /// 1/α at the first bound that the line meets, or 0 if it meets none.
            bend_rate,
        }
        sums {
            gd,
            dd,
        }
    }
}

/// `d ← a·g + b·d + c·y + Σ weights·kept`, with g and y masked and preconditioned by the view. Under
/// bounds, an element of the result is 0 if its variable is not free, or if it points out of the box.
pub struct Combine<'a, T> {
    pub update: &'a Update,
    pub g: &'a [T],
    pub g0: &'a [T],
    pub d: &'a mut [Row<T>],
    pub view: View<'a, T>,
    /// The point at which `g` was evaluated. It is present if and only if the view has a mask.
    pub position: Option<FeasiblePoint<'a, T>>,
    /// The kept pairs, laid out as in [`Measure`](super::Measure).
    pub kept: &'a mut [PairRow<T>],
    pub slots: usize,
    /// The weights of s and y in each slot.
    pub weights: &'a [[f64; 2]],
    pub keep: Option<Keep>,
    pub placement: Option<Placement<'a, T>>,
}

impl<T: Scalar> Pass for Combine<'_, T> {
    const MAXIMA: usize = CombineTotals::MAXIMA;

    fn len(&self) -> usize {
        self.g.len()
    }

    fn split_at(self, mid: usize) -> (Self, Self) {
        let Self { update, slots, weights, keep, .. } = self;
        let (g, g0, view) = (self.g.split_at(mid), self.g0.split_at(mid), self.view.split_at(mid));
        let d = self.d.split_at_mut(mid / LANES);
        let kept = self.kept.split_at_mut(mid / LANES * slots);
        let position = self.position.map(|position| position.split_at(mid)).unzip();
        let placements = self.placement.map(|Placement { target, shift, step }| {
            let (head, rest) = target.split_at(mid);
            (Placement { target: head, shift, step }, Placement { target: rest, shift, step })
        });
        let placement = placements.unzip();
        let part = |g, g0, d, view, position, kept, placement| Self {
            update,
            g,
            g0,
            d,
            view,
            position,
            kept,
            slots,
            weights,
            keep,
            placement,
        };
        (
            part(g.0, g0.0, d.0, view.0, position.0, kept.0, placement.0),
            part(g.1, g0.1, d.1, view.1, position.1, kept.1, placement.1),
        )
    }

    #[cfg_attr(optimised, inline(always))]
    fn run<I: Isa>(&mut self, isa: I, totals: &mut [f64]) {
        match self.weights.len() > 1 && self.d.len() > SHORT {
            true => with_tile(&mut |tile| self.choose_loop(isa, tile, totals)),
            false => self.choose_loop(isa, &mut [], totals),
        }
    }
}

impl<T: Scalar> Combine<'_, T> {
    /// `tile` is a buffer for the weighted sum of the kept vectors. It is empty unless there are
    /// several long ones.
    #[inline]
    fn choose_loop<I: Isa>(&mut self, isa: I, tile: &mut [Row<f64>], totals: &mut [f64]) {
        let usual = self.update.d != 0.0 && self.placement.is_some();
        let one_slot = usual && self.slots == 1;
        let unshifted = self.placement.as_ref().is_some_and(|placement| placement.shift == 0.0);
        let terms = (self.update.y != 0.0, !self.weights.is_empty(), self.keep.is_some());
        with_case!(I, T, self.view, |C, BOUNDED| {
            macro_rules! sweep {
                ($Shape:ty) => {
                    apart!(isa, self.sweep::<I, C, BOUNDED, $Shape>(isa, tile, totals))
                };
            }
            if const { C::GENERAL || !I::USUAL || !is_double::<T>() } {
                return sweep!(Any);
            }
            match terms {
                (false, false, false) if const { !BOUNDED } && usual && unshifted => {
                    sweep!(TwoTerms)
                }
                (true, false, false) if const { !BOUNDED } && usual => sweep!(ThreeTerms),
                (true, true, false) if one_slot => sweep!(UsesPair),
                (true, false, true) if one_slot => sweep!(KeepsPair),
                _ => sweep!(Any),
            }
        });
    }
}

/// The terms that a loop knows at compile time. Every shape but `Any` has a term in d, places a trial
/// point, and uses at most one slot.
trait Shape {
    const USUAL: bool = true;
    const WITH_Y: bool = true;
    const MAY_SHIFT: bool = true;
    const USES_PAIR: bool = false;
    const KEEPS_PAIR: bool = false;
}

struct Any;
struct TwoTerms;
struct ThreeTerms;
struct UsesPair;
struct KeepsPair;

impl Shape for Any {
    const USUAL: bool = false;
}
impl Shape for TwoTerms {
    const WITH_Y: bool = false;
    const MAY_SHIFT: bool = false;
}
impl Shape for ThreeTerms {}
impl Shape for UsesPair {
    const USES_PAIR: bool = true;
}
impl Shape for KeepsPair {
    const KEEPS_PAIR: bool = true;
}

impl<T: Scalar> Combine<'_, T> {
    #[cfg_attr(optimised, inline(always))]
    fn sweep<I: Isa, C: Case, const BOUNDED: bool, S: Shape>(
        &mut self,
        isa: I,
        tile: &mut [Row<f64>],
        totals: &mut [f64],
    ) {
        let (len, view) = (self.len(), self.view.cut::<C>(self.len()));
        let &Update { g: a, d: b, y: c, .. } = self.update;
        let (shift, step) = self.placement.as_ref().map_or((0.0, 0.0), |p| (p.shift, p.step));
        // A term with a zero coefficient is skipped, since that saves reading a vector, and the old d
        // may hold NaN. `black_box` stops the compiler from comparing the floats again in every row.
        let with_d = S::USUAL || black_box(b != 0.0);
        let with_y = if S::USUAL { S::WITH_Y } else { black_box(c != 0.0) };
        let may_shift = if S::USUAL { S::MAY_SHIFT } else { black_box(shift != 0.0) };
        let [a, b, c] = [isa.splat(a), isa.splat(b), isa.splat(c)];
        let (back, step) = (isa.splat(-shift), isa.splat(step));
        let (weights, keep) = match S::USUAL {
            true => (
                if S::USES_PAIR { &[self.weights[0]][..] } else { &[] },
                S::KEEPS_PAIR
                    .then_some(Keep { slot: 0, alpha: self.keep.map_or(0.0, |k| k.alpha) }),
            ),
            false => (self.weights, self.keep),
        };
        let needs_y = with_y || keep.is_some();
        let released = matches!(view.mask, Some(Mask { free_set: FreeSet::Released, .. }));

        let (g_own, g0) = (self.g, &self.g0[..len]);
        let rows = len.div_ceil(LANES);
        let slots = if S::USUAL { usize::from(S::USES_PAIR || S::KEEPS_PAIR) } else { self.slots };
        let (directions, kept) = (&mut self.d[..rows], &mut self.kept[..rows * slots]);
        let position = view.mask.map(|_| {
            self.position.expect("a view with a mask comes with a position").split_at(len).0
        });
        let mut target = self.placement.as_mut().map(|placement| placement.target.cut(len));
        assert!(target.is_some() || !S::USUAL);
        let mut total = CombineTotals::zero(isa);
        for_each_row!(isa, len, |at| {
            let (gradient, old) =
                (view.gradient::<I, C, _>(at, at.load(g_own)), load(isa, &directions[at.row]));
            let GradientRow { row, g, pg, .. } = gradient;
            let py = if needs_y {
                view.change::<I, C, _>(at, gradient, at.load(g0), old).1
            } else {
                g.zero()
            };
            let mut d = a * pg;
            if with_d {
                d += b * old;
            }
            if with_y {
                d += c * py;
            }
            if const { !S::USUAL } && !tile.is_empty() {
                if at.row % TILE == 0 {
                    sum_tile(isa, kept, weights, [at.row, rows], tile);
                }
                d += load(isa, &tile[at.row % TILE]);
            } else if const { !S::USUAL || S::USES_PAIR } {
                for slot in 0..weights.len() {
                    let ([u, v], [s, y]) = (weights[slot], &kept[slot * rows + at.row]);
                    d += isa.splat(u) * load(isa, s) + isa.splat(v) * load(isa, y);
                }
            }
            if const { !S::USUAL || S::KEEPS_PAIR }
                && let Some(Keep { slot, alpha }) = keep
            {
                let [s, y] = &mut kept[slot * rows + at.row];
                store(s, isa.splat(alpha) * old);
                store(y, py);
            }
            let mut within = None;
            if BOUNDED && let Some(position) = &position {
                let (x, bounds) = (at.load(position.x), position.bounds.load(at));
                d = match C::MAY_RELEASE && released {
                    true => g.if_equal(g.zero(), row.inside(d), row.feasible(d)),
                    false => row.inside(d),
                };
                total.bend_rate.raise_to_abs(d / room(x, d, bounds));
                within = Some((x, bounds));
            }
            store(&mut directions[at.row], d);
            let d = rounded::<I, T>(d);
            if const { !S::USUAL } && target.is_none() {
                total.d_max.raise_to_abs(d);
            }
            total.gd.add_term::<BOUNDED>(g * d);
            total.dd.add_term::<BOUNDED>(d * d);
            match (&mut target, within) {
                (Some(target), Some((x, bounds))) if BOUNDED => {
                    target.store_within(at, x + step * d, bounds)
                }
                (Some(target), _) if const { !BOUNDED } => {
                    let mut x = target.x.load(at);
                    if may_shift {
                        // x is rounded as if it had been stored, so the bits are the same whether or
                        // not a caller has read it. Written this way, a shift of 0 preserves the sign
                        // of a zero.
                        x = rounded::<I, T>(x - (back * old).unless_zero(back));
                    }
                    at.store(target.x.to, narrow(x + step * d));
                }
                _ => {}
            }
        });
        total.add_to(totals);
    }
}
