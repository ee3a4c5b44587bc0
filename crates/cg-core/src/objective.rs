//! The function to minimise.

use crate::Vector;
use crate::bounds::SharedBounds;

/// A smooth function with its gradient, for those who need more than a closure: a cheaper
/// value-only path, or a type of their own.
///
/// Outside its domain an objective should return NaN or infinity, and the search will back away.
/// An `Err` ends the run. On a distributed vector each process returns its own share of the value,
/// and the solver adds the shares.
///
/// ```
/// use cg_core::Objective;
/// use std::convert::Infallible;
///
/// struct Bowl;
///
/// impl Objective<Vec<f64>> for Bowl {
///     type Error = Infallible;
///
///     fn evaluate(&mut self, x: &Vec<f64>, g: &mut Vec<f64>) -> Result<f64, Infallible> {
///         g[0] = 2.0 * x[0];
///         Ok(x[0] * x[0])
///     }
///     fn value(&mut self, x: &Vec<f64>) -> Option<Result<f64, Infallible>> {
///         Some(Ok(x[0] * x[0]))
///     }
/// }
///
/// assert_eq!(Bowl.value(&vec![3.0]), Some(Ok(9.0)));
/// ```
pub trait Objective<V: Vector> {
    /// Why an evaluation can fail; [`std::convert::Infallible`] if it cannot.
    type Error;

    /// Returns f(x) and overwrites every element of `gradient`, whose old contents are arbitrary.
    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Self::Error>;

    /// Returns f(x) alone, or `None` (the default) if that is no cheaper than [`Self::evaluate`].
    /// Searches that compare only values, such as Armijo's, use it.
    fn value(&mut self, x: &V) -> Option<Result<f64, Self::Error>> {
        let _ = x;
        None
    }

    /// How many evaluations one call of [`Self::evaluate`] counts as, with `n` variables. It is 1
    /// unless the gradient is built from further calls, as by finite differences.
    fn calls_per_gradient(&self, n: usize) -> usize {
        let _ = n;
        1
    }

    /// What the solver must know of a gradient that is estimated from values.
    #[doc(hidden)]
    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>> {
        None
    }
}

/// The stop test of a run.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    /// The size of the projected gradient that counts as converged.
    pub tolerance: f64,
    /// Whether that size is the 2-norm, and not the max norm.
    pub euclidean: bool,
}

/// An objective whose gradient is built from further calls, and so is only as good as they are.
pub trait Estimator<V> {
    /// A run begins. No call may leave `region`.
    fn begin(&mut self, region: Option<&SharedBounds>);

    /// Tells of the stop test: before the first call, and again if the start's gradient changes it.
    fn aim(&mut self, aim: Aim);

    /// The next evaluation may make this many calls, which are at least `calls_per_gradient`.
    fn allow(&mut self, calls: usize);

    /// How many calls the last evaluation made.
    fn calls_made(&self) -> usize;

    /// A search has failed. Returns whether gradients will be more accurate from now on, which
    /// happens at most once in a run.
    fn sharpen(&mut self) -> bool;

    /// Whether a `gradient` that met the stop test at `x` is good enough to be believed.
    fn resolves(&self, x: &V, value: f64, gradient: &V) -> bool;
}

impl<V: Vector, O: Objective<V> + ?Sized> Objective<V> for &mut O {
    type Error = O::Error;

    fn evaluate(&mut self, x: &V, gradient: &mut V) -> Result<f64, Self::Error> {
        (**self).evaluate(x, gradient)
    }

    fn value(&mut self, x: &V) -> Option<Result<f64, Self::Error>> {
        (**self).value(x)
    }

    fn calls_per_gradient(&self, n: usize) -> usize {
        (**self).calls_per_gradient(n)
    }

    fn estimator(&mut self) -> Option<&mut dyn Estimator<V>> {
        (**self).estimator()
    }
}
