//! The stop rules.

use super::outlook::Outlook;
use crate::checkpoint::source::Norms;
use crate::engine::vectors::Point;
use crate::options::Limits;
use crate::{Norm, Status};
use cg_core::internal::{Aim, Size};

/// The state of a stop test that the user has put in place of the gradient test.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::engine) enum OwnTest {
    Absent,
    Pending,
    Passed,
}

#[derive(Clone, Copy)]
pub(in crate::engine) struct StopRules {
    limits: Limits,
    /// The number of variables on all processes.
    variables: usize,
    absolute_tolerance: f64,
    /// The tolerance in force: max(absolute tolerance, relative tolerance·‖g₀‖).
    tolerance: f64,
    first_gradient: Norms,
    iterations: usize,
    is_costly: bool,
    own_test: OwnTest,
    /// Present if the gradient test alone does not end the run.
    pub outlook: Option<Outlook>,
}

impl StopRules {
    pub fn new(limits: Limits, variables: usize, tolerance: f64, is_costly: bool) -> Self {
        let (absolute_tolerance, first_gradient) = (tolerance, Norms::default());
        Self {
            limits,
            variables,
            absolute_tolerance,
            tolerance,
            first_gradient,
            iterations: 0,
            is_costly,
            own_test: OwnTest::Absent,
            outlook: None,
        }
    }

    #[inline]
    pub fn aim(&self) -> Aim {
        let euclidean = self.limits.gradient_norm == Norm::Euclidean;
        Aim {
            tolerance: self.tolerance,
            euclidean,
            settles: self.is_costly && self.has_default_tolerance(),
            most_squared: None,
        }
    }

    #[inline]
    pub fn has_default_tolerance(&self) -> bool {
        self.own_test == OwnTest::Absent
            && self.limits.gradient_tolerance.or(self.limits.relative_gradient_tolerance).is_none()
    }

    /// Whether a point that meets the tolerance must be checked too.
    #[inline]
    pub fn needs_check(&self) -> bool {
        self.outlook.is_some()
    }

    /// Clears the state of the previous run: its scaled relative tolerance and the user's stop
    /// test.
    pub fn reset(&mut self) {
        (self.tolerance, self.own_test) = (self.absolute_tolerance, OwnTest::Absent);
    }

    pub fn set_max_iterations(&mut self, iterations: usize) {
        self.limits.max_iterations = iterations;
    }

    pub fn own_test(&self) -> OwnTest {
        self.own_test
    }

    /// Hands the decision to the user's test. For the rest of this run, only a gradient of 0 meets
    /// the tolerance.
    pub fn await_own_test(&mut self) {
        (self.tolerance, self.own_test, self.outlook) = (0.0, OwnTest::Pending, None);
    }

    /// Records that the best point has passed the user's test. Any gradient then meets the
    /// tolerance.
    pub fn pass_own_test(&mut self) {
        (self.tolerance, self.own_test) = (f64::INFINITY, OwnTest::Passed);
    }

    /// Begins a run. Returns the rule that ends it at once, if any does.
    pub fn begin(&mut self, start: &Point) -> Option<Status> {
        let euclidean = self.euclidean_norm(start.size).min(f64::MAX);
        self.refer_to(Norms { max: start.size.max, euclidean });
        self.iterations = 0;
        if self.converges_at(start) {
            Some(Status::Converged)
        } else {
            (self.limits.max_iterations == 0).then_some(Status::MaxIterations)
        }
    }

    /// Sets the norms of g₀, the gradient to which the relative tolerance refers.
    pub fn refer_to(&mut self, first_gradient: Norms) {
        let relative = self.limits.relative_gradient_tolerance.unwrap_or(0.0);
        let first = match self.limits.gradient_norm {
            Norm::Max => first_gradient.max,
            Norm::Euclidean => first_gradient.euclidean,
        };
        self.tolerance = self.absolute_tolerance.max(relative * first);
        self.first_gradient = first_gradient;
        self.outlook.iter_mut().for_each(|outlook| outlook.first_gradient = first_gradient.max);
    }

    pub fn first_gradient(&self) -> Norms {
        self.first_gradient
    }

    /// The rule that ends the run if the next step goes from `origin` to `point`.
    #[inline]
    pub fn after(&self, origin: &Point, point: &Point) -> Option<Status> {
        let change = || (point.value - origin.value).abs() / origin.value.abs().max(1.0);
        if self.converges(origin, point) {
            Some(Status::Converged)
        } else if self.limits.value_tolerance.is_some_and(|tolerance| change() <= tolerance) {
            Some(Status::SmallChange)
        } else {
            (self.iterations + 1 >= self.limits.max_iterations).then_some(Status::MaxIterations)
        }
    }

    /// Whether the current iterate `point` meets the tolerance, and any outlook predicts little
    /// further decrease.
    pub fn converges_at(&self, point: &Point) -> bool {
        self.meets_tolerance(point.size)
            && self.outlook.is_none_or(|outlook| outlook.is_near(point))
    }

    /// Like [`Self::converges_at`], for a `point` that the next step would reach from `origin`.
    #[inline]
    pub fn converges(&self, origin: &Point, point: &Point) -> bool {
        self.meets_tolerance(point.size)
            && self.outlook_after(origin, point).is_none_or(|outlook| outlook.is_near(point))
    }

    #[inline]
    pub fn outlook_after(&self, origin: &Point, point: &Point) -> Option<Outlook> {
        self.outlook.map(|outlook| outlook.after(point.fall_from(origin), origin.size.squared))
    }

    pub fn is_costly(&self) -> bool {
        self.is_costly
    }

    pub fn allows_a_step(&self) -> bool {
        self.iterations < self.limits.max_iterations
    }

    #[inline]
    pub fn count_step(&mut self) {
        self.iterations += 1;
    }

    #[inline]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    #[inline]
    pub fn meets_tolerance(&self, size: Size) -> bool {
        self.norm(size) <= self.tolerance
    }

    #[inline]
    pub fn norm(&self, size: Size) -> f64 {
        match self.limits.gradient_norm {
            // The max norm ignores NaN elements, but such a gradient must never count as converged.
            _ if size.squared.is_nan() => f64::NAN,
            Norm::Max => size.max,
            Norm::Euclidean => self.euclidean_norm(size),
        }
    }

    #[inline]
    fn euclidean_norm(&self, size: Size) -> f64 {
        const RELIABLE_SQUARES: std::ops::Range<f64> = 1e-280..f64::INFINITY;
        match RELIABLE_SQUARES.contains(&size.squared) {
            true => size.squared.sqrt(),
            // g·g has underflowed or overflowed. The upper bound √n·‖g‖∞ cannot cause false
            // convergence.
            false => size.max * (self.variables as f64).sqrt(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(value: f64, max: f64, squared: f64) -> Point {
        Point { value, size: Size { max, squared }, ..Point::default() }
    }

    #[test]
    fn convergence_outranks_a_small_change_which_outranks_the_limit() {
        let limits = Limits { value_tolerance: Some(1e-3), max_iterations: 2, ..Limits::default() };
        let (mut rules, origin) = (StopRules::new(limits, 4, 1e-6, false), at(100.0, 1.0, 1.0));
        assert_eq!(rules.begin(&origin), None);
        assert_eq!(rules.after(&origin, &at(99.8, 1.0, 1.0)), None);
        rules.count_step();
        assert_eq!(rules.after(&origin, &at(99.8, 1.0, 1.0)), Some(Status::MaxIterations));
        assert_eq!(rules.after(&origin, &at(99.95, 1.0, 1.0)), Some(Status::SmallChange));
        assert_eq!(rules.after(&origin, &at(99.95, 1e-6, 1e-12)), Some(Status::Converged));
    }

    #[test]
    fn neither_underflow_nor_nan_converges() {
        let limits = Limits { gradient_norm: Norm::Euclidean, ..Limits::default() };
        let rules = StopRules::new(limits, 4, 1.5e-200, false);
        assert_eq!(rules.norm(Size { max: 1e-200, squared: 0.0 }), 2e-200);
        let rules = StopRules::new(Limits::default(), 4, 1.0, false);
        assert!(!rules.meets_tolerance(Size { max: 0.0, squared: f64::NAN }));
    }
}
