//! Which evaluated point is the best.

use super::point::Point;

/// Two values of f may count as equal if they differ by at most this multiple of ε·|f|.
const TIE_IN_ULPS: f64 = 4.0;

/// The evaluated point with the lowest f. Near a minimum f stops changing long before x does, so if
/// two iterates have equal f to within rounding, the one with the smaller gradient is better.
#[derive(Clone, Copy, Default)]
pub(super) struct Best {
    point: Point,
    /// Whether `point.alpha` refers to the current line.
    on_line: bool,
    /// Whether it was an iterate, and not only a trial.
    was_iterate: bool,
    /// Ties are measured from the lowest value seen, so that a series of them cannot drift upwards.
    /// A tie never exceeds `start_value`.
    lowest: f64,
    start_value: f64,
    /// Whether the last step changed f by no more than its rounding.
    stagnant: bool,
    /// The machine epsilon of the element type.
    precision: f64,
}

impl Best {
    pub fn new(start: Point, precision: f64) -> Self {
        let (lowest, start_value) = (start.value, start.value);
        let (on_line, was_iterate, stagnant) = (true, true, false);
        Self { point: start, on_line, was_iterate, lowest, start_value, stagnant, precision }
    }

    #[inline]
    pub fn point(&self) -> &Point {
        &self.point
    }

    #[inline]
    pub fn on_line(&self) -> Option<&Point> {
        self.on_line.then_some(&self.point)
    }

    #[inline]
    pub fn begin_line(&mut self, origin: &Point) {
        self.on_line = (origin.x, origin.g) == (self.point.x, self.point.g) && !origin.estimated;
        self.point = self.point.as_origin();
    }

    /// Whether a point with this value would be the best.
    #[inline]
    pub fn would_take(&self, value: f64) -> bool {
        value.is_finite() && value < self.point.value - self.tie(self.point.value)
    }

    #[inline]
    pub fn take_trial(&mut self, trial: &Point) {
        (self.point, self.on_line, self.was_iterate) = (*trial, true, false);
    }

    /// Makes the current iterate the best point if it was evaluated and either has `converged`, or
    /// ties on f with a smaller gradient.
    #[inline]
    pub fn offer_iterate(&mut self, point: &Point, converged: bool) {
        if point.estimated {
            return;
        }
        let lowest = self.lowest.min(self.point.value);
        let ties = point.value <= (lowest + self.tie(lowest)).min(self.start_value);
        let flatter = !self.was_iterate || point.size.max < self.point.size.max;
        if point.g == self.point.g || (ties && flatter) || converged {
            (self.point, self.on_line, self.was_iterate) = (*point, true, true);
        }
    }

    /// Like [`Self::offer_iterate`], after a step from `origin` to `point`.
    #[inline]
    pub fn offer_step(&mut self, origin: &Point, point: &Point, converged: bool) {
        self.stagnant = (point.value - origin.value).abs() <= self.rounding(point.value);
        self.offer_iterate(point, converged);
        self.lowest = self.lowest.min(self.point.value);
    }

    /// How near to `value` another must be to tie with it.
    #[inline]
    fn tie(&self, value: f64) -> f64 {
        if self.stagnant { self.rounding(value) } else { 0.0 }
    }

    #[inline]
    fn rounding(&self, value: f64) -> f64 {
        TIE_IN_ULPS * self.precision * value.abs()
    }
}
