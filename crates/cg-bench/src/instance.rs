//! A test problem in one of the forms in which the benchmark poses it.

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
    /// Perturbed, and solved for z, where xᵢ = zᵢ·10^sin(7i).
    InUnits(Perturbation),
    /// A problem of the bounded suite: in its own box, or in that of another frequency.
    Bounded(Option<u32>),
    /// A problem of the bounded suite, with its box taken away.
    Freed,
    /// Not from the catalogue: the quadratic [`tridiagonal`], from 0.
    Tridiagonal,
}

/// Moves xᵢ by 0.1·max(0.1, |xᵢ|) times a sine.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub(crate) enum Perturbation {
    /// sin(K·i).
    Wave(u32),
    /// sin(i²), which has every frequency, so that no variable comes to rest early.
    Noise,
}

impl Form {
    /// Its name in a file of runs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Standard => "standard",
            Self::Perturbed(_) => "perturbed",
            Self::InUnits(_) => "units",
            Self::Bounded(_) => "bounded",
            Self::Freed => "freed",
            Self::Tridiagonal => "tridiagonal",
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
        let bounded = || BoundedProblem::with_size_near(&self.id, self.n);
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
                let problem = frequency.into_iter().fold(bounded()?, BoundedProblem::with_box);
                let bounds = Limits { lower: problem.lower(), upper: problem.upper() };
                (problem.start(), Some(bounds), Function::Bounded(problem))
            }
            Form::Freed => {
                let problem = bounded()?;
                (problem.start(), None, Function::Bounded(problem))
            }
            Form::Tridiagonal => {
                let load = (1..=self.n as u64).map(|i| Perturbation::Noise.sine(i)).collect();
                (vec![0.0; self.n], None, Function::Tridiagonal { load })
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
    Tridiagonal { load: Vec<f64> },
}

/// ½·xᵀAx − load·x, where A has 2.01 on its diagonal and −1 beside it. Its condition number is 401.
fn tridiagonal(load: &[f64], x: &[f64], mut gradient: impl FnMut(usize, f64)) -> f64 {
    let mut f = 0.0;
    for (i, load) in load.iter().enumerate() {
        let [left, right] = [i.wrapping_sub(1), i + 1].map(|j| x.get(j).unwrap_or(&0.0));
        let product = 2.01 * x[i] - left - right;
        gradient(i, product - load);
        f += x[i] * (0.5 * product - load);
    }
    f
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
            Function::Tridiagonal { load } => tridiagonal(load, x, |i, slope| g[i] = slope),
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
            Function::Tridiagonal { load } => tridiagonal(load, x, |_, _| {}),
            Function::InUnits(scaled) => scaled.at(x, |x| scaled.problem.value(x)),
        }
    }

    /// f, and the max norm of the gradient, projected if there are bounds. The norm is NaN if an
    /// element is, or if x is outside the box.
    pub fn judge(&self, x: &[f64]) -> (f64, f64) {
        let mut g = vec![0.0; self.start.len()];
        let f = self.evaluate(x, &mut g);
        match &self.function {
            Function::Bounded(problem) if self.bounds.is_some() => (f, problem.residual(x, &g)),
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
    fn the_tridiagonal_gradient_is_that_of_its_value() {
        let (task, mut g) = (task("", 3, Form::Tridiagonal), [0.0; 3]);
        task.evaluate(&[1.0, -2.0, 4.0], &mut g);
        let central = task.value(&[1.0, -1.5, 4.0]) - task.value(&[1.0, -2.5, 4.0]);
        assert!((central - g[1]).abs() < 1e-12 && (g[1] + 9.02 + 4.0_f64.sin()).abs() < 1e-12);
    }

    #[test]
    fn only_a_task_with_bounds_is_judged_by_them() {
        // One variable, with f = x²/2 − x on [0, 1].
        let [boxed, freed] =
            [Form::Bounded(None), Form::Freed].map(|form| task("svm-dual", 1, form));
        assert_eq!(boxed.judge(&[1.0]), (-0.5, 0.0));
        assert!(boxed.judge(&[3.0]).1.is_nan());
        assert_eq!(freed.judge(&[3.0]), (1.5, 2.0));
    }
}
