//! Distinguishes a kink from slow convergence.
//!
//! Over ever shorter steps, a smooth f approaches a parabola. A kink is suspected if f does not,
//! while the gradient stays large. The test uses values alone. Each time an interval is halved, its
//! second difference is divided by 4 if f is smooth, by 2 across a kink, and not at all if it is
//! noise.
//!
//! Near the tip of a cone, f is smooth along every line that misses the tip. That case is
//! recognised by a gradient that stays large while the decreases in f shrink.

use super::scale_of;
use crate::Status;
use crate::engine::step::LineFunction;
use crate::engine::vectors::Point;

/// A step is *rough* if the error of the trapezoid rule exceeds `ROUGH`·|α·(φ′(α) − φ′(0))|.
const ROUGH: f64 = 0.03;
/// The test is made once the rough steps outnumber the other recent steps by this many.
const SUSPICIOUS: usize = 3;
/// After a test, only steps whose decrease is below this fraction of the tested step's can prompt
/// another.
const SHORTER: f64 = 0.02;
/// The noise is measured by a second difference over this fraction of the step, where the curvature
/// is negligible.
const CLOSE: f64 = 1e-4;
/// The first `PARTING` halvings isolate one kink from its neighbours. The next `WATCHED` measure
/// how its second difference shrinks.
const PARTING: usize = 3;
const WATCHED: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Smooth,
    Kinked,
    Noisy,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Watch {
    first_value: f64,
    /// A step can be rough only if its decrease is below this fraction of [`scale_of`].
    short: f64,
    rough_steps: usize,
    /// Whether to look for cones. A slow run can resemble one, so this is set only if the bundle
    /// method can confirm it.
    seeks_cones: bool,
    /// The fall and g·g of the last step that proved smooth.
    smooth: Option<(f64, f64)>,
}

impl Watch {
    /// A run that is `thrifty` with calls starts testing at larger decreases.
    pub fn new(first_value: f64, thrifty: bool, seeks_cones: bool) -> Self {
        Self {
            first_value,
            seeks_cones,
            short: if thrifty { 1e-3 } else { 1e-5 },
            ..Self::default()
        }
    }

    /// Records a step, and returns whether to test it. `lowest_gg` is the lowest g·g so far, and
    /// `error` is the error that noise can cause in the trapezoid rule.
    #[inline]
    pub fn suspects(&mut self, origin: &Point, point: &Point, lowest_gg: f64, error: f64) -> bool {
        let fall = origin.value - point.value;
        let curvature = point.alpha * (point.slope - origin.slope);
        let rough = fall < self.short * scale_of(self.first_value, point.value)
            && point.size.squared > 0.5 * lowest_gg
            && defect(origin, point) > error.max(ROUGH * curvature.abs())
            && point.bend.is_none()
            && !origin.estimated;
        self.rough_steps =
            if rough { self.rough_steps + 1 } else { self.rough_steps.saturating_sub(1) };
        rough && self.rough_steps >= SUSPICIOUS
    }

    /// Looks for a kink on the step from `origin` to `point`. `noise` is the error in f.
    pub fn test(
        &mut self,
        line: &mut dyn LineFunction,
        origin: &Point,
        point: &Point,
        noise: f64,
    ) -> Result<Shape, Status> {
        let mut value = |alpha| match line.value(alpha)? {
            Some(value) => Ok::<_, Status>(value),
            None => Ok(line.evaluate(alpha)?.value),
        };
        let (mut middle, mut half) = (0.5 * point.alpha, 0.5 * point.alpha);
        let mut values = [origin.value, value(middle)?, point.value];
        let [before, after] = [value(middle - CLOSE * half)?, value(middle + CLOSE * half)?];
        let (fall, gg, earlier) =
            (origin.value - point.value, point.size.squared, self.smooth.take());
        (self.rough_steps, self.short) =
            (0, SHORTER * fall / scale_of(self.first_value, point.value));
        let scatter = (before - 2.0 * values[1] + after).abs();
        if before == after || scatter > 10.0 * CLOSE * defect(origin, point) + noise {
            return Ok(Shape::Noisy);
        }
        // On a smooth f, g·g shrinks in proportion to the decreases. If it has not, this is a cone.
        if earlier.is_some_and(|(then, gg_then)| fall < SHORTER * then && gg > 0.25 * gg_then) {
            return Ok(Shape::Kinked);
        }
        self.smooth = self.seeks_cones.then_some((fall, gg));
        let mut bends = [0.0; PARTING + WATCHED];
        for level in 0..bends.len() {
            half *= 0.5;
            let five =
                [values[0], value(middle - half)?, values[1], value(middle + half)?, values[2]];
            let bend = |k: usize| five[k] - 2.0 * five[k + 1] + five[k + 2];
            let k = (0..3).fold(0, |most, k| if bend(k) > bend(most) { k } else { most });
            (values, bends[level]) = ([five[k], five[k + 1], five[k + 2]], bend(k));
            middle += (k as f64 - 1.0) * half;
            // Wherever a kink lies in the interval, two halvings leave at least an eighth of its
            // second difference.
            if level >= PARTING && bends[level] < 0.09 * bends[level - 2] {
                break;
            }
        }
        let (first, last) = (bends[PARTING - 1], bends[PARTING + WATCHED - 1]);
        let is_kinked =
            last > 30.0 * noise.max(scatter) && (first / 64.0..first / 5.0).contains(&last);
        Ok(if is_kinked { Shape::Kinked } else { Shape::Smooth })
    }
}

/// The error of the trapezoid rule, |φ(α) − φ(0) − ½α·(φ′(0) + φ′(α))|. It is 0 on a parabola.
#[inline]
fn defect(origin: &Point, point: &Point) -> f64 {
    (point.value - origin.value - 0.5 * point.alpha * (origin.slope + point.slope)).abs()
}
