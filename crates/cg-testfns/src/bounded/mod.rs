//! Problems with bounds on the variables.

mod fits;
mod grids;
mod imaging;
mod matrix;
mod suite;

use crate::{Definition, Error, Problem};
use cg_core::{Objective, OutOfMemory, UnknownName, Vector};
use std::convert::Infallible;
use std::fmt;
use std::sync::Arc;
use suite::{Entry, Origin, SUITE};

/// The K of the suite's boxes. See [`BoundedProblem::with_box`].
const SUITE_FREQUENCY: u32 = 2;

/// A test function with a box, lower ≤ x ≤ upper, and a start inside it.
///
/// The suite has 13 problems from applications. It also has 50 problems from the unconstrained
/// catalogue, which keep their ids and get bounds around their starting points. Both
/// `BoundedProblem` and `&BoundedProblem` implement [`Objective`].
///
/// ```
/// use cg_testfns::BoundedProblem;
///
/// assert_eq!(BoundedProblem::ids().count(), 63);
/// let problem = BoundedProblem::new("torsion")?;
/// let (x, mut g) = (problem.start(), vec![0.0; problem.n()]);
/// assert_eq!(problem.evaluate(&x, &mut g), 0.0);
/// assert!(problem.lower()[0] < x[0] && x[0] < problem.upper()[0]);
/// assert!(problem.residual(&x, &g) > 1e-6); // the start is no solution
/// # Ok::<(), cg_testfns::Error>(())
/// ```
#[derive(Clone)]
pub struct BoundedProblem {
    id: &'static str,
    function: Function,
    lower: Vec<f64>,
    upper: Vec<f64>,
    start: Vec<f64>,
}

#[derive(Clone)]
enum Function {
    Catalogue(Problem),
    Application(Arc<Evaluate>),
}

/// Returns f(x) and overwrites the gradient. Both slices have the problem's length.
type Evaluate = dyn Fn(&[f64], &mut [f64]) -> f64 + Send + Sync;

/// An application at one size.
struct Application {
    /// For each variable, its lower and upper bound.
    bounds: Vec<(f64, f64)>,
    /// Not yet clipped to the box.
    start: Vec<f64>,
    evaluate: Arc<Evaluate>,
}

impl Application {
    /// One that starts from 0.
    fn new(
        bounds: Vec<(f64, f64)>,
        evaluate: impl Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { start: vec![0.0; bounds.len()], bounds, evaluate: Arc::new(evaluate) }
    }
}

const NON_NEGATIVE: (f64, f64) = (0.0, f64::INFINITY);

impl BoundedProblem {
    /// The ids of the suite: first the applications, then the problems of the catalogue.
    pub fn ids() -> impl Iterator<Item = &'static str> + Clone {
        SUITE.iter().map(|entry| entry.id)
    }

    /// The problem `id`, at its size in the suite.
    ///
    /// # Errors
    ///
    /// If `id` is not one of [`ids`](Self::ids).
    pub fn new(id: &str) -> Result<Self, Error> {
        Self::with_size_near(id, find(id)?.n)
    }

    /// The problem `id`, at the legal size nearest to `n`.
    ///
    /// # Errors
    ///
    /// If `id` is not one of [`ids`](Self::ids), or the problem's data cannot be allocated.
    pub fn with_size_near(id: &str, n: usize) -> Result<Self, Error> {
        // The box, the start, an application's data and scratch, a point and its gradient.
        const VECTORS: usize = 12;
        let &Entry { id, origin, .. } = find(id)?;
        let Origin::Application(build) = origin else {
            let n = Definition::find(id)?.sizes().nearest(n);
            OutOfMemory::check::<f64>(VECTORS, n)?;
            return Ok(Self::around(Problem::new(id, n)?, SUITE_FREQUENCY));
        };
        OutOfMemory::check::<f64>(VECTORS, n)?;
        let Application { bounds, start, evaluate } = build(n.max(1))?;
        let start = start.iter().zip(&bounds).map(|(x, &(low, high))| x.clamp(low, high)).collect();
        let (lower, upper) = bounds.into_iter().unzip();
        Ok(Self { id, function: Function::Application(evaluate), lower, upper, start })
    }

    /// Puts a problem of the catalogue in the box |xᵢ − x⁰ᵢ| ≤ ½·max(1, |x⁰ᵢ|)·|tan(K√i)| around its
    /// start x⁰, where K is `frequency` and i counts from 1. The suite has K = 2.
    ///
    /// An application problem is returned unchanged, because its bounds are part of the model.
    #[must_use]
    pub fn with_box(self, frequency: u32) -> Self {
        match self.function {
            Function::Catalogue(problem) => Self::around(problem, frequency),
            Function::Application(_) => self,
        }
    }

    /// The widths change slowly with i, so that chained problems keep long free stretches.
    fn around(problem: Problem, frequency: u32) -> Self {
        let start = problem.start();
        let sides = |(x, i): (&f64, f64)| {
            let reach = 0.5 * x.abs().max(1.0) * libm::tan(f64::from(frequency) * i.sqrt()).abs();
            (x - reach, x + reach)
        };
        let (lower, upper) = start.iter().zip(indices(start.len())).map(sides).unzip();
        Self { id: problem.id(), function: Function::Catalogue(problem), lower, upper, start }
    }

    /// The problem's id.
    pub fn id(&self) -> &'static str {
        self.id
    }

    /// The number of variables.
    pub fn n(&self) -> usize {
        self.start.len()
    }

    /// The starting point, which is in the box.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// The lower bounds.
    pub fn lower(&self) -> Vec<f64> {
        self.lower.clone()
    }

    /// The upper bounds, which may be infinite.
    pub fn upper(&self) -> Vec<f64> {
        self.upper.clone()
    }

    /// Returns f(x) and overwrites all of `g` with the gradient. The application problems allocate
    /// temporary storage.
    ///
    /// If either slice is not [`n`](Self::n) long, the value and all of `g` are NaN.
    pub fn evaluate(&self, x: &[f64], g: &mut [f64]) -> f64 {
        match &self.function {
            Function::Catalogue(problem) => problem.evaluate(x, g),
            Function::Application(evaluate) if x.len() == self.n() && g.len() == self.n() => {
                evaluate(x, g)
            }
            Function::Application(_) => {
                g.fill(f64::NAN);
                f64::NAN
            }
        }
    }

    /// The stationarity measure of L-BFGS-B at `x`, whose gradient is `g`: the max norm of
    /// P(x − g) − x, where P is the projection onto the bounds.
    ///
    /// It is NaN if `x` is outside the box, `g` holds a NaN, or either is not [`n`](Self::n) long.
    pub fn residual(&self, x: &[f64], g: &[f64]) -> f64 {
        if x.len() != self.n() || g.len() != self.n() {
            return f64::NAN;
        }
        let mut largest = 0.0_f64;
        for ((x, g), (low, high)) in x.iter().zip(g).zip(self.lower.iter().zip(&self.upper)) {
            if !(x.is_finite() && (low..=high).contains(&x)) || g.is_nan() {
                return f64::NAN;
            }
            largest = largest.max((-g).clamp(low - x, high - x).abs());
        }
        largest
    }
}

fn find(id: &str) -> Result<&'static Entry, UnknownName> {
    let unknown = || UnknownName::new("bounded problem", id, BoundedProblem::ids());
    SUITE.iter().find(|entry| entry.id == id).ok_or_else(unknown)
}

/// 1, 2, ..., `count`.
fn indices(count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..count).map(crate::formula::sum::index)
}

impl fmt::Debug for BoundedProblem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (id, n) = (&self.id, &self.n());
        f.debug_struct("BoundedProblem").field("id", id).field("n", n).finish_non_exhaustive()
    }
}

macro_rules! objective_for {
    ($($problem:ty),*) => {$(
        impl<V: Vector<Scalar = f64>> Objective<V> for $problem {
            type Error = Infallible;

            fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Infallible> {
                Ok(BoundedProblem::evaluate(self, x.elements(), gradient.elements_mut()))
            }
        }
    )*};
}

objective_for!(BoundedProblem, &BoundedProblem);
