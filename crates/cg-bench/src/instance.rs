//! An instance is a test problem with a size, a starting point and, perhaps, bounds.

use cg_testfns::{BoundedProblem, Problem};
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::fmt;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) struct Instance {
    pub id: String,
    pub n: usize,
    pub form: Form,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) enum Form {
    Standard,
    Perturbed(Perturbation),
    /// From the perturbed start, and badly scaled: it is solved for z, where xᵢ = zᵢ·10^sin(7i).
    InUnits(Perturbation),
    /// A problem of the bounded suite. A frequency replaces its bounds by others that are generated.
    Bounded(Option<u32>),
}

/// Moves xᵢ by 0.1·max(0.1, |xᵢ|) times a sine.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) enum Perturbation {
    /// sin(K·i).
    Wave(u32),
    /// sin(i²). It has every frequency, so no variable converges much earlier than the others.
    Noise,
}

impl Form {
    /// Its name in the CSV files of runs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Standard => "standard",
            Self::Perturbed(_) => "perturbed",
            Self::InUnits(_) => "units",
            Self::Bounded(_) => "bounded",
        }
    }
}

impl Perturbation {
    fn sine(self, i: u64) -> f64 {
        libm::sin(match self {
            Self::Wave(frequency) => f64::from(frequency) * i as f64,
            Self::Noise => i as f64 * i as f64 % std::f64::consts::TAU,
        })
    }

    fn start(self, problem: &Problem) -> Vec<f64> {
        let moved = |(x, i): (f64, u64)| x + 0.1 * x.abs().max(0.1) * self.sine(i);
        problem.start().into_iter().zip(1..).map(moved).collect()
    }
}

impl Instance {
    pub fn new(id: &str, n: usize, form: Form) -> Self {
        Self { id: id.to_owned(), n, form }
    }

    pub fn rosenbrock() -> Self {
        Self::new("rosenbrock", 2, Form::Standard)
    }

    pub fn set_up(&self) -> Result<Task, cg_testfns::Error> {
        let plain = || Problem::new(&self.id, self.n);
        let (start, bounds, function) = match self.form {
            Form::Standard => (plain()?.start(), None, Function::Plain(plain()?)),
            Form::Perturbed(by) => (by.start(&plain()?), None, Function::Plain(plain()?)),
            Form::InUnits(by) => {
                let (problem, unit) = (plain()?, |i| libm::pow(10.0, libm::sin(7.0 * i as f64)));
                let (x, units) = (by.start(&problem), (1..=self.n).map(unit).collect::<Vec<_>>());
                let z = x.iter().zip(&units).map(|(x, unit)| x / unit).collect();
                (z, None, Function::InUnits(InUnits { problem, units, x: x.into() }))
            }
            Form::Bounded(frequency) => {
                let problem = BoundedProblem::with_size_near(&self.id, self.n)?;
                let problem = frequency.into_iter().fold(problem, BoundedProblem::with_box);
                let bounds = Limits { lower: problem.lower(), upper: problem.upper() };
                (problem.start(), Some(bounds), Function::Bounded(problem))
            }
        };
        Ok(Task { start, bounds, function })
    }
}

impl fmt::Display for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = if matches!(self.form, Form::Perturbed(_)) { ", perturbed" } else { "" };
        write!(f, "{} {}{start}", self.id, self.n)
    }
}

/// The bounds of each variable.
#[derive(Debug)]
pub struct Limits {
    /// They may be −∞.
    pub lower: Vec<f64>,
    /// They may be +∞.
    pub upper: Vec<f64>,
}

/// An instance, ready to be solved.
#[derive(Debug)]
pub(crate) struct Task {
    pub start: Vec<f64>,
    pub bounds: Option<Limits>,
    function: Function,
}

#[derive(Debug)]
enum Function {
    Plain(Problem),
    InUnits(InUnits),
    Bounded(BoundedProblem),
}

#[derive(Debug)]
struct InUnits {
    problem: Problem,
    units: Vec<f64>,
    x: RefCell<Vec<f64>>,
}

impl InUnits {
    fn at(&self, z: &[f64], call: impl FnOnce(&[f64]) -> f64) -> f64 {
        let mut x = self.x.borrow_mut();
        x.clear();
        x.extend(z.iter().zip(&self.units).map(|(z, unit)| z * unit));
        call(&x)
    }
}

impl Task {
    pub fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        match &self.function {
            Function::Plain(problem) => problem.evaluate(x, g),
            Function::Bounded(problem) => problem.evaluate(x, g),
            Function::InUnits(scaled) => {
                let f = scaled.at(x, |x| scaled.problem.evaluate(x, g));
                g.iter_mut().zip(&scaled.units).for_each(|(g, unit)| *g *= unit);
                f
            }
        }
    }

    pub fn has_cheaper_value(&self) -> bool {
        !matches!(self.function, Function::Bounded(_))
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        match &self.function {
            Function::Plain(problem) => problem.value(x),
            Function::Bounded(problem) => problem.evaluate(x, &mut vec![0.0; x.len()]),
            Function::InUnits(scaled) => scaled.at(x, |x| scaled.problem.value(x)),
        }
    }

    /// Returns f, and the max norm of the gradient, which is projected if there are bounds. The norm is
    /// NaN if an element of the gradient is NaN, or if x violates a bound.
    pub fn judge(&self, x: &[f64]) -> (f64, f64) {
        let mut g = vec![0.0; self.start.len()];
        let f = self.evaluate(x, &mut g);
        match &self.function {
            Function::Bounded(problem) => (f, problem.residual(x, &g)),
            _ => (f, g.iter().map(|g| g.abs()).max_by(f64::total_cmp).unwrap_or(0.0)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn task(id: &str, n: usize, form: Form) -> Task {
        Instance::new(id, n, form).set_up().unwrap()
    }

    #[test]
    fn units_change_the_variables_but_not_the_problem() {
        let wave = Perturbation::Wave(1);
        let [plain, scaled] =
            [Form::Perturbed, Form::InUnits].map(|form| task("tridia", 5, form(wave)));
        assert_eq!(plain.start, Problem::new("tridia", 5).unwrap().perturbed_start());
        // 10^sin(7) is 4.5393.
        assert!((plain.start[0] / scaled.start[0] - 4.5393).abs() < 1e-4);
        let (mut z, mut g) = (scaled.start.clone(), [0.0; 5]);
        let f = scaled.evaluate(&z, &mut g);
        assert!((f - plain.value(&plain.start)).abs() < 1e-12);
        z[2] += 1e-7;
        assert!(((scaled.value(&z) - f) / 1e-7 / g[2] - 1.0).abs() < 1e-4);
    }

    #[test]
    fn a_task_with_bounds_is_judged_by_them() {
        // One variable, with f = x²/2 − x on [0, 1].
        let boxed = task("svm-dual", 1, Form::Bounded(None));
        assert_eq!(boxed.judge(&[1.0]), (-0.5, 0.0));
        assert!(boxed.judge(&[3.0]).1.is_nan());
    }
}
