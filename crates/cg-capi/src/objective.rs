//! The user's functions as the solver's `Objective`.

use crate::callbacks::{Caller, Stop};
use cg_core::internal::Estimator;
use cg_solver::Objective;

pub(crate) type Point = Vec<f64>;

pub(crate) struct WithGradient<F>(pub F);

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64, Stop>> Objective<Point> for WithGradient<F> {
    type Error = Stop;

    fn evaluate(&mut self, x: &Point, gradient: &mut Point) -> Result<f64, Stop> {
        self.0(x, gradient)
    }
}

/// Finite differences that a callback can stop. Their function gives NaN from then on.
pub(crate) struct Stoppable<'a, D> {
    pub differences: D,
    pub caller: &'a Caller,
}

impl<D: Objective<Point, Error = std::convert::Infallible>> Objective<Point> for Stoppable<'_, D> {
    type Error = Stop;

    fn evaluate(&mut self, x: &Point, gradient: &mut Point) -> Result<f64, Stop> {
        let Ok(value) = self.differences.evaluate(x, gradient);
        self.caller.check().map(|()| value)
    }

    fn value(&mut self, x: &Point) -> Option<Result<f64, Stop>> {
        let Ok(value) = self.differences.value(x)?;
        Some(self.caller.check().map(|()| value))
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        self.differences.calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<&mut dyn Estimator<Point>> {
        self.differences.estimator()
    }
}
