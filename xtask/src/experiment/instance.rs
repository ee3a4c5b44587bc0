//! What an experiment needs of a test problem, with or without bounds.

use super::driver::{self, Ending, Point};
use super::{Contender, Start, Stop};
use anyhow::Result;
use cg_solver::{Bounds, Minimizer, Objective};
use cg_testfns::{BoundedProblem, Hazard, Problem};
use std::convert::Infallible;

pub trait Instance: Clone + Sync + Objective<Vec<f64>, Error = Infallible> {
    fn id(&self) -> &'static str;

    fn n(&self) -> usize;

    /// The cost of a call, in units of one element.
    fn work_per_call(&self) -> usize {
        self.n()
    }

    fn starting_point(&self, start: Start) -> Vec<f64>;

    /// `method`, set to keep to this problem's bounds and to stop by `stop`.
    fn minimizer(&self, method: &Contender, stop: &Stop) -> Result<Minimizer> {
        Ok(stop.apply(&method.minimizer, self))
    }

    fn run(&self, method: &Contender, start: Point, stop: &Stop) -> Result<Ending> {
        driver::by_library(method, self, start, stop)
    }

    /// Returns f, and writes the gradient that the stop test applies to.
    fn judge(&self, method: &Contender, x: &[f64], gradient: &mut [f64]) -> f64;
}

impl Instance for Problem {
    fn id(&self) -> &'static str {
        self.id()
    }

    fn n(&self) -> usize {
        self.n()
    }

    /// n, or n²/16 for a function whose cost is quadratic.
    fn work_per_call(&self) -> usize {
        let n = self.n();
        match self.definition().hazards().contains(&Hazard::QuadraticCost) {
            true => n.saturating_mul(n.div_ceil(16)),
            false => n,
        }
    }

    fn starting_point(&self, start: Start) -> Vec<f64> {
        start.of(self)
    }

    fn run(&self, method: &Contender, start: Point, stop: &Stop) -> Result<Ending> {
        method.driver.run(method, self, start, stop)
    }

    fn judge(&self, method: &Contender, x: &[f64], gradient: &mut [f64]) -> f64 {
        method.driver.evaluate(self, x, gradient)
    }
}

impl Instance for BoundedProblem {
    fn id(&self) -> &'static str {
        self.id()
    }

    fn n(&self) -> usize {
        self.n()
    }

    /// A problem with bounds has only one start.
    fn starting_point(&self, _: Start) -> Vec<f64> {
        self.start()
    }

    fn minimizer(&self, method: &Contender, stop: &Stop) -> Result<Minimizer> {
        Ok(stop.apply(&method.minimizer, self).bounds(Bounds::new(self.lower(), self.upper())?))
    }

    /// The gradient is projected, and is NaN for a variable that is outside the box.
    fn judge(&self, _: &Contender, x: &[f64], gradient: &mut [f64]) -> f64 {
        let f = self.evaluate(x, gradient);
        let bounds = self.lower().into_iter().zip(self.upper());
        for ((g, &x), (lower, upper)) in gradient.iter_mut().zip(x).zip(bounds) {
            if !(lower..=upper).contains(&x) {
                *g = f64::NAN;
            } else if (x == lower && *g > 0.0) || (x == upper && *g < 0.0) {
                *g = 0.0;
            }
        }
        f
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gradient_counts_unless_a_bound_blocks_it() {
        // One variable in [0, 2], with data that it separates, so that f falls all the way.
        let problem = BoundedProblem::with_size_near("logistic", 1).unwrap();
        let judged = |x| {
            let mut gradient = [0.0];
            problem.judge(&Contender::find("default").unwrap(), &[x], &mut gradient);
            gradient[0]
        };
        assert!(judged(0.0) < 0.0 && judged(-1e-300).is_nan());
        assert!(judged(1.0) < 0.0);
        assert_eq!(judged(2.0), 0.0);
    }
}
