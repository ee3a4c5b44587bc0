//! The README's example as a user of argmin would write it. The benchmark times its build.

use argmin::core::{CostFunction, Error, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use ndarray::{Array1, array};

struct Rosenbrock;

impl CostFunction for Rosenbrock {
    type Param = Array1<f64>;
    type Output = f64;

    fn cost(&self, x: &Array1<f64>) -> Result<f64, Error> {
        Ok(100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
    }
}

impl Gradient for Rosenbrock {
    type Param = Array1<f64>;
    type Gradient = Array1<f64>;

    fn gradient(&self, x: &Array1<f64>) -> Result<Array1<f64>, Error> {
        let valley = x[1] - x[0] * x[0];
        Ok(array![-400.0 * x[0] * valley - 2.0 * (1.0 - x[0]), 200.0 * valley])
    }
}

fn main() -> Result<(), Error> {
    let out = Executor::new(Rosenbrock, LBFGS::new(MoreThuenteLineSearch::new(), 10))
        .configure(|state| state.param(array![-1.2, 1.0]).max_iters(100))
        .run()?;
    println!("{out}");
    Ok(())
}
