//! The user's functions as the solver's `Objective`.

use crate::callbacks::Stop;
use cg_solver::Objective;

pub(crate) type Point = Vec<f64>;

pub(crate) struct WithGradient<F>(pub F);

impl<F: FnMut(&[f64], &mut [f64]) -> Result<f64, Stop>> Objective<Point> for WithGradient<F> {
    type Error = Stop;

    fn evaluate(&mut self, x: &Point, gradient: &mut Point) -> Result<f64, Stop> {
        self.0(x, gradient)
    }
}

/// A function that has values, and no gradient to write.
pub(crate) struct ValuesOnly<F>(pub F);

impl<F: FnMut(&[f64]) -> Result<f64, Stop>> Objective<Point> for ValuesOnly<F> {
    type Error = Stop;

    fn evaluate(&mut self, x: &Point, _: &mut Point) -> Result<f64, Stop> {
        self.0(x)
    }

    fn value(&mut self, x: &Point) -> Option<Result<f64, Stop>> {
        Some(self.0(x))
    }
}
