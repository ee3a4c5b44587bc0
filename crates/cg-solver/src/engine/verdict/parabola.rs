//! Measuring the slope and the curvature of f along one line, over a step of the right length.

use super::site::{Site, Span};
use crate::Status;
use crate::noise::LARGEST_NOISE;
use cg_core::Vector;

/// A probe is accepted if its bend is within this factor of the rise. The check also uses it as its
/// margin for "far larger".
pub(super) const WINDOW: f64 = 100.0;
const MAX_TRIES: usize = 24;
/// If one step is too short to show a curvature, and a step less than this factor longer is too
/// long, f has a jump or is undefined between them. That is called a *wall*.
const ADJACENT: f64 = 1.1;
/// When a step is divided by `QUARTER`, the bend of a smooth f is divided by at least 16, and that
/// across a kink by 4. `SMOOTH` lies between the two.
pub(super) const QUARTER: f64 = 4.0;
pub(super) const SMOOTH: f64 = 8.0;

/// f(x + t·`step`·d) ≈ f(x) + t·`slope` + ½t²·`bend`
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Parabola {
    pub step: f64,
    pub slope: f64,
    pub bend: f64,
    /// The changes in f at t = 1 and, if it was sampled, at t = −1.
    pub ahead: f64,
    pub behind: Option<f64>,
    pub shape: Shape,
    /// Whether f hardly changes on at least one side.
    pub is_level: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Shape {
    #[default]
    Curved,
    /// No allowed step shows a curvature.
    Straight,
    /// The point is on a bound, and f rises from it in proportion to the step.
    Held,
    /// f jumps or is undefined at the steps that could show a curvature.
    Blocked,
}

impl Parabola {
    pub fn is_flat(&self) -> bool {
        self.is_level && self.shape == Shape::Straight
    }

    /// The discrepancy between f at t = 1 and its prediction from the slopes, or 0 if a smooth
    /// convex f could explain it. For such an f the discrepancy is between −½ and 0 times the bend.
    /// Across a kink it reaches +½.
    pub fn roughness(&self) -> f64 {
        let miss = self.ahead - self.slope - 0.5 * self.bend;
        if (-0.5..0.1).contains(&(miss / self.bend)) { 0.0 } else { miss.abs() }
    }
}

/// The longest steps in the direction of `first`, and against it. Half the room is left for a
/// second step.
fn half_room(first: f64, span: Span) -> [f64; 2] {
    let side = usize::from(first < 0.0);
    [0.5 * span.room[side], 0.5 * span.room[1 - side]]
}

/// The allowed step nearest to this `length`, in the direction of `first` if there is room. Also
/// returns whether the opposite step is allowed.
fn nearest_step(length: f64, first: f64, span: Span) -> (f64, bool) {
    let [ahead, behind] = half_room(first, span);
    let length = length.max(span.shortest).min(ahead.max(behind));
    (length.copysign(if length <= ahead { first } else { -first }), length <= ahead.min(behind))
}

impl<V: Vector> Site<'_, V> {
    /// The steps that [`Self::fit`] always evaluates first.
    pub(super) fn opening_steps(
        &self,
        first: f64,
        span: Span,
    ) -> impl Iterator<Item = f64> + use<V> {
        let (step, is_two_sided) = nearest_step(first.abs(), first, span);
        [step, -step].into_iter().take(1 + usize::from(is_two_sided && !self.uses_gradient))
    }

    /// Fits a parabola over a step whose bend is within a factor `window` of the rise. The search
    /// for that step begins at `first`. If the gradient is used, the last probe is at the step that
    /// is returned.
    pub(super) fn fit(&mut self, first: f64, span: Span, window: f64) -> Result<Parabola, Status> {
        let found = self.resize(first, span, window)?;
        let is_level = found.shape == Shape::Straight && found.ahead.abs() <= self.scales.visible();
        let (side, mut other_side) = (usize::from(found.step < 0.0), span);
        other_side.room[side] = f64::MIN_POSITIVE;
        let has_more = found.shape == Shape::Blocked || (is_level && found.behind.is_none());
        if !has_more || span.room[1 - side] == 0.0 {
            return Ok(Parabola { is_level: is_level || found.is_level, ..found });
        }
        let start = if is_level { -found.step } else { first.copysign(-found.step) };
        Ok(match self.resize(start, other_side, window)? {
            Parabola { shape: Shape::Blocked, .. } if is_level => {
                Parabola { is_level, shape: Shape::Straight, ..self.parabola(found.step, false)? }
            }
            other => Parabola { is_level: is_level || other.is_level, ..other },
        })
    }

    /// Lengthens or shortens the step until its bend is acceptable. If the line is blocked, the
    /// step that is returned points towards the wall.
    fn resize(&mut self, first: f64, span: Span, window: f64) -> Result<Parabola, Status> {
        let [ahead, behind] = half_room(first, span);
        let (mut too_short, mut too_long, mut length) = (0.0, f64::INFINITY, first.abs());
        let (mut straight, mut jump) = (None, 0.0);
        let mut wall = Parabola { shape: Shape::Blocked, ..Parabola::default() };
        for _ in 0..MAX_TRIES {
            let (step, is_two_sided) = nearest_step(length, first, span);
            length = step.abs();
            let found = self.parabola(step, is_two_sided)?;
            let (scales, bend, change) = (self.scales, found.bend.abs(), found.slope.abs());
            let aim = scales.rise();
            let least = (aim / window).max(WINDOW * scales.noise);
            let mut next = length
                * (aim / bend).sqrt().min(span.factors[1]).max(if bend.is_finite() {
                    span.factors[0]
                } else {
                    WINDOW.powi(-2)
                });
            if ahead.min(behind) == 0.0 && found.slope > least.max(bend) {
                return Ok(Parabola { shape: Shape::Held, ..found });
            } else if bend > window * aim {
                // A bend that does not shrink with the step may be noise.
                if wall.step != 0.0
                    && too_short == 0.0
                    && !self.uses_gradient
                    && self.finds_noise(wall.step)?
                {
                    return self.resize(first, span, window);
                }
                // Coarsely rounded values are constant over short steps, and jump by the same
                // amount over longer ones.
                let is_repeated = std::mem::replace(&mut jump, bend) == bend && too_short > 0.0;
                if is_repeated
                    && bend > scales.visible()
                    && bend < LARGEST_NOISE.powi(2) * scales.size()
                {
                    self.scales.noise = bend;
                    return self.resize(first, span, window);
                }
                let is_ahead = found.behind.is_none_or(|behind| found.ahead >= behind);
                (too_long, wall.step) = (length, if is_ahead { found.step } else { -found.step });
                // Give up shortening at the shortest step, or if the rise is 0, as it is where f
                // and x are both 0.
                if length <= span.shortest || (scales.rise() == 0.0 && bend.is_finite()) {
                    return Ok(self.with_longer_probes(found)?.unwrap_or(wall));
                }
            } else if bend > least {
                return Ok(found);
            } else {
                let far = if change > scales.visible() { f64::INFINITY } else { span.far };
                let longest = ahead.max(behind).min(far);
                if length >= longest || change > scales.size() {
                    return Ok(Parabola { shape: Shape::Straight, ..found });
                }
                (too_short, next) = (length, next.min(longest));
                let is_level = change <= scales.visible() && found.behind.is_none();
                straight =
                    (is_level || change > WINDOW * scales.negligible()).then_some(found.step);
            }
            if too_long < ADJACENT * too_short {
                break;
            }
            length = if too_short > 0.0 && too_long.is_finite() {
                (too_short * too_long).sqrt()
            } else {
                next
            };
        }
        // f may be linear up to a point at which it turns sharply.
        let Some(step) = straight else { return Ok(wall) };
        Ok(Parabola { shape: Shape::Straight, ..self.parabola(step, false)? })
    }

    /// Handles a shortest step whose bend still exceeds the rise. If a longer probe shows that f is
    /// smooth there, its bend becomes the least rise for all later probes.
    fn with_longer_probes(&mut self, short: Parabola) -> Result<Option<Parabola>, Status> {
        let long = self.parabola(QUARTER * short.step, short.behind.is_some())?;
        let is_smooth = long.bend.is_finite() && long.bend / short.bend > SMOOTH;
        if is_smooth {
            self.scales.least_rise = long.bend.abs();
        }
        Ok(is_smooth.then_some(long))
    }

    /// [`Self::parabola`] without the gradient, even if there is one.
    pub(super) fn parabola_by_values(
        &mut self,
        step: f64,
        behind: bool,
    ) -> Result<Parabola, Status> {
        let used_gradient = std::mem::replace(&mut self.uses_gradient, false);
        let found = self.parabola(step, behind);
        self.uses_gradient = used_gradient;
        found
    }

    /// Fits the parabola over one step. If f is undefined ahead and there is room `behind`, it uses
    /// the opposite step.
    pub(super) fn parabola(&mut self, step: f64, behind: bool) -> Result<Parabola, Status> {
        let mut found = Parabola { step, ..Parabola::default() };
        if self.uses_gradient {
            found.ahead = self.probe(step)?;
            let [slope, end_slope] = self.slopes();
            (found.slope, found.bend) = (slope, end_slope - slope);
            let explained = WINDOW * (slope.abs() + end_slope.abs());
            if found.ahead > explained + LARGEST_NOISE * self.scales.size() {
                found.ahead = f64::INFINITY;
            }
        } else {
            found.ahead = self.change(step)?;
            if found.ahead.is_finite() {
                found.behind =
                    behind.then(|| self.change(-step)).transpose()?.filter(|f| f.is_finite());
                found.bend = match found.behind {
                    Some(behind) => found.ahead + behind,
                    None => self.change(2.0 * step)? - 2.0 * found.ahead,
                };
                found.slope = found.ahead - 0.5 * found.bend;
            }
        }
        // If f grows as t⁴ or faster, its change beyond the linear term is at most ¼ of the bend.
        found.is_level = self.uses_gradient
            && (0.0..0.3).contains(&((found.ahead - found.slope) / found.bend))
            && found.bend > WINDOW * self.scales.visible();
        match (found.ahead + found.bend).is_finite() {
            true => Ok(found),
            false if behind => self.parabola(-step, false),
            false => Ok(Parabola { step, bend: f64::INFINITY, ..Parabola::default() }),
        }
    }
}
