//! Keeps a bracket shrinking when interpolation does not.

use crate::point::Point;
use crate::trials::Stop;

/// A bracket is *wide* if its ends differ by more than this factor. It is then bisected
/// geometrically.
const WIDE: f64 = 16.0;
/// The factor by which to shorten the step when the bracket starts at α = 0 and there is no usable
/// interpolation. It is squared after each use, down to `LEAST_CUT`.
const FIRST_CUT: f64 = 0.25;
const LEAST_CUT: f64 = f64::EPSILON;
/// An increase of more than this multiple of the predicted decrease may be a wall: see [`is_wall`].
const WALL: f64 = 1e4;
/// After this many trials in a narrow bracket have repeated the same value and slope, the steps are
/// taken to be too small to change x.
const MAX_REPEATS: u32 = 6;
/// If a round leaves more than this fraction of the bracket's width, the next trial bisects it.
/// Moré and Thuente, and Hager and Zhang, use the same figure.
pub(crate) const SHRINK: f64 = 0.66;

/// Checks each proposed trial inside a bracket, and replaces it if necessary.
///
/// At the bracket's `low` end, φ is finite and decreases towards `high`. `high` may be on either
/// side, and φ need not be finite there.
pub(crate) struct Safeguard {
    /// The number of further proposals to accept while the bracket is wide.
    patience: u32,
    /// A value up to this may differ from φ(0) only by error, and so never counts as a wall.
    ceiling: f64,
    cut: f64,
    last_low: Option<Point>,
    repeats: u32,
    /// The widths one and two trials ago.
    widths: [f64; 2],
}

impl Safeguard {
    pub fn new(patience: u32, ceiling: f64) -> Self {
        Self {
            patience,
            ceiling,
            cut: FIRST_CUT,
            last_low: None,
            repeats: 0,
            widths: [f64::INFINITY; 2],
        }
    }

    /// Returns a step strictly inside the bracket. It is `proposal` if that can be trusted, and
    /// otherwise a bisection.
    pub fn inside(&mut self, low: Point, high: Point, proposal: Option<f64>) -> Result<f64, Stop> {
        let (near, far) = (low.alpha.min(high.alpha), low.alpha.max(high.alpha));
        let wide = is_wide(low, high);
        let last_low = self.last_low.replace(low);
        let repeated = last_low.is_some_and(|last| last.alpha != low.alpha && low.repeats(last));
        self.repeats += u32::from(repeated && !wide);
        if far - near <= 4.0 * f64::EPSILON * far || self.repeats >= MAX_REPEATS {
            return Err(Stop::Collapsed);
        }

        let impatient = wide && self.patience == 0;
        self.patience = self.patience.saturating_sub(u32::from(wide));
        let is_inside = |alpha: &f64| near < *alpha && *alpha < far;
        let trusted = !(impatient || repeated || is_wall(low, high, self.ceiling));
        if let Some(alpha) = proposal.filter(|alpha| trusted && is_inside(alpha)) {
            return Ok(alpha);
        }

        let blind = if near == 0.0 {
            let cut = self.cut;
            self.cut = (cut * cut).max(LEAST_CUT);
            cut * far
        } else if wide {
            far * (near / far).max(f64::MIN_POSITIVE).sqrt()
        } else {
            near.midpoint(far)
        };
        Some(blind).filter(is_inside).ok_or(Stop::Collapsed)
    }

    /// As [`inside`](Self::inside), but bisects when two trials have not shrunk the bracket enough.
    pub fn shrinking(
        &mut self,
        low: Point,
        high: Point,
        proposal: Option<f64>,
    ) -> Result<f64, Stop> {
        let width = (high.alpha - low.alpha).abs();
        let slow = width >= SHRINK * self.widths[1];
        self.widths = [width, self.widths[0]];
        self.inside(low, high, if slow { Some(low.alpha.midpoint(high.alpha)) } else { proposal })
    }
}

pub(crate) fn is_wide(a: Point, b: Point) -> bool {
    a.alpha.max(b.alpha) > WIDE * a.alpha.min(b.alpha)
}

/// Whether `high` is a *wall*, which shows only that the step is too long. Either it is not finite,
/// or it is vastly higher than `low` without the slope that a convex φ would have there.
/// Interpolating through it would give a step almost equal to `low`.
fn is_wall(low: Point, high: Point, ceiling: f64) -> bool {
    let width = high.alpha - low.alpha;
    let rise = high.value - low.value;
    let vast = high.value > ceiling && rise > WALL * (low.slope * width).abs();
    !high.is_finite() || (vast && high.slope * width < rise)
}
