//! Standard errors for the weights of the `logistic_regression` example, and what becomes of them when a
//! column is entered twice.

use cg_solver::{Covariance, Minimizer};
use std::error::Error;

/// From the exact Hessian, by statsmodels.
const STANDARD_ERRORS: [f64; 10] = [
    1.0479e+00, 1.1962e-04, 5.1142e-02, 1.1652e-01, 1.1481e-01, 1.0524e-01, 8.0272e-02, 8.5780e-03,
    8.8993e-02, 2.4104e-02,
];

/// The negative log-likelihood. Each row holds one voter's features, followed by the vote.
fn loss(rows: &[Vec<f64>], weights: &[f64], g: &mut [f64]) -> f64 {
    g.fill(0.0);
    let voter = |row: &Vec<f64>| {
        let columns = || std::iter::once(&1.0).chain(row);
        let sign = 2.0 * row[row.len() - 1] - 1.0;
        let margin = sign * columns().zip(weights).map(|(x, w)| x * w).sum::<f64>();
        let slope = -sign / (1.0 + margin.exp());
        g.iter_mut().zip(columns()).for_each(|(g, x)| *g += slope * x);
        (-margin).max(0.0) + (-margin.abs()).exp().ln_1p()
    };
    rows.iter().map(voter).sum()
}

/// The loss is a negative log-likelihood, so `errordef` is ½.
fn fit(rows: &[Vec<f64>]) -> Result<Covariance, cg_solver::Error> {
    let objective = |weights: &[f64], g: &mut [f64]| loss(rows, weights, g);
    let out = Minimizer::new().minimize(vec![0.0; rows[0].len()], objective)?;
    cg_solver::covariance(out.x, 0.5, objective)
}

fn agree(errors: &[f64], exact: &[f64]) -> bool {
    errors.iter().zip(exact).all(|(error, exact)| (error / exact - 1.0).abs() < 1e-3)
}

fn main() -> Result<(), Box<dyn Error>> {
    let lines = include_str!("data/anes96.csv").lines().filter(|line| !line.starts_with('#'));
    let rows = lines.skip(1).map(|line| line.split(',').map(str::parse).collect());
    let mut rows: Vec<Vec<f64>> = rows.collect::<Result<_, _>>()?;

    let found = fit(&rows)?;
    println!("{found}\nThat took {} calls.\n", found.evaluations);
    if !agree(&found.errors, &STANDARD_ERRORS) {
        return Err("expected the standard errors of the exact Hessian".into());
    }

    // Add a copy of the first column in other units. The data then determine only the combined
    // effect of the two.
    rows.iter_mut().for_each(|row| row.insert(0, 1000.0 * row[0]));
    let found = fit(&rows)?;
    println!("{found}");
    if found.undetermined != [1, 2] || !agree(&found.errors[3..], &STANDARD_ERRORS[2..]) {
        return Err("expected two undetermined weights, and the same errors for the others".into());
    }
    Ok(())
}
