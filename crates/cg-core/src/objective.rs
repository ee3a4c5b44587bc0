//! The function to minimise.

use crate::bounds::SharedBounds;
use crate::{Scalar, Vector};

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

    /// If the gradient is estimated from values: the estimator, and the function that gives the values.
    #[doc(hidden)]
    fn estimator(&mut self) -> Option<Estimated<'_, V, Self::Error>> {
        None
    }

    /// Whether [`Self::evaluate_batch`] takes points whose gradients are wanted, or else points whose
    /// values alone are.
    #[doc(hidden)]
    fn takes_batches(&self, with_gradients: bool) -> bool {
        let _ = with_gradients;
        false
    }

    /// Evaluates many points at once. `gradients` is empty if only the values are wanted.
    #[doc(hidden)]
    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), Self::Error> {
        let _ = (points, values, gradients);
        Ok(())
    }

    /// Gives each element of the Hessian to `add(row, column, value)`, if a run has been told of it.
    #[doc(hidden)]
    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        let _ = (x, add);
    }
}

/// The stop test of a run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Aim {
    /// The size of the projected gradient that counts as converged.
    pub tolerance: f64,
    /// Whether that size is the 2-norm, and not the max norm.
    pub euclidean: bool,
    /// Whether the run ends as soon as the values can show no further fall.
    pub settles: bool,
    /// The run goes on while g·g is above this, even if the gradient meets the tolerance.
    pub most_squared: Option<f64>,
}

/// Tells an f that is computed in single precision, though it is returned as a double.
#[derive(Clone, Copy, Debug, Default)]
pub struct ValuePrecision {
    /// Whether a value needed more than 24 bits; and whether one needed more than 20, as few round
    /// numbers do.
    double: bool,
    long: bool,
}

impl ValuePrecision {
    /// Takes note of a value of f.
    #[inline]
    pub fn observe(&mut self, value: f64) {
        let bits = f64::MANTISSA_DIGITS.saturating_sub(value.to_bits().trailing_zeros());
        self.double |= bits > f32::MANTISSA_DIGITS && value.is_finite();
        self.long |= bits > 20 && value.is_finite();
    }

    /// The precision of the values so far, for a vector of `T`.
    #[inline]
    pub fn of<T: Scalar>(self) -> f64 {
        if self.is_single() { f32::PRECISION } else { T::PRECISION }
    }

    /// Whether they all fit in single precision.
    #[inline]
    pub fn is_single(self) -> bool {
        self.long && !self.double
    }
}

/// What the samples of the last estimated gradient have shown.
#[derive(Clone, Copy, Debug, Default)]
pub struct Appraisal {
    /// The least fall in f that its values can show.
    pub resolution: f64,
    /// The error that has been measured in them, or 0.
    pub noise: f64,
    /// The most that f can fall along one variable.
    pub fall: f64,
    /// Whether the curvatures have been measured near here, and that fall is below the resolution.
    pub at_limit: bool,
    /// The lowest f that the latest such point cannot be told from.
    pub limit: Option<f64>,
    /// Whether the gradient has no more to tell: every element is within the tolerance or its own
    /// error, or the run settles for what the values show.
    pub is_lost: bool,
    /// How far g·s may be off, where s leads here from the gradient before.
    pub slope_error: f64,
}

/// An estimator of the gradient, and the function whose values it samples.
pub type Estimated<'a, V, E> = (&'a mut dyn Estimator<V>, &'a mut dyn Objective<V, Error = E>);

/// The values of f, as an [`Estimator`] gets them.
pub trait Samples<V> {
    /// f(x), or `None` if the call failed or was not allowed.
    fn value(&mut self, x: &V) -> Option<f64>;

    /// Where to announce points ahead of their calls, if f can evaluate several at once.
    fn batch(&mut self) -> Option<&mut dyn Batch<V>> {
        None
    }
}

/// Points that are evaluated together, ahead of the calls that will ask for them one by one.
pub trait Batch<V> {
    /// f(x), if it has been evaluated and no call has yet used it.
    fn known_value(&self, x: &V) -> Option<f64>;

    /// Adds `x` to the batch, unless it is known or the batch is full. Returns whether there is room for more.
    fn want(&mut self, x: &V, with_gradient: bool) -> bool;

    /// Evaluates as much of the batch as the budget allows, and empties it. Returns whether that was any.
    fn fetch(&mut self) -> bool;
}

/// Builds a gradient from values of f, and says how far it can be trusted.
pub trait Estimator<V> {
    /// Returns f(x) and overwrites `gradient`, or returns `None` if a sample has failed.
    fn estimate(&mut self, x: &V, gradient: &mut V, f: &mut dyn Samples<V>) -> Option<f64>;

    /// A run begins. No sample may lie further than `reach` from its point.
    fn begin(&mut self, reach: f64);

    /// No call may leave `bounds`.
    fn confine(&mut self, bounds: Option<&SharedBounds>);

    /// Tells of the stop test: before the first call, and again if the start's gradient changes it.
    fn aim(&mut self, aim: Aim);

    /// The next evaluation may make this many calls, and none but its first after the `deadline`. Its
    /// `value` may be known already. A gradient that cannot be finished within those is NaN.
    fn allow(&mut self, calls: usize, deadline: Option<std::time::Instant>, value: Option<f64>);

    /// f at the point of the last evaluation, even if that failed afterwards.
    fn value_at_point(&self) -> f64;

    /// How many calls the last evaluation made.
    fn calls_made(&self) -> usize;

    /// A search has failed. Returns whether the next gradient will be more accurate, which happens
    /// at most twice without a clear fall in f.
    fn sharpen(&mut self) -> bool;

    /// From now on the solver gives the steps, and gradients are neither adapted nor checked.
    fn set_step(&mut self, index: usize, step: f64);

    /// An element of the Hessian's diagonal, made fit to start a model from.
    fn curvature(&self, index: usize) -> f64;

    /// Replaces the curvature on which the steps of variable `index` rest.
    fn set_curvature(&mut self, index: usize, curvature: f64);

    /// The step of the last difference in variable `index`.
    fn step(&self, index: usize) -> f64;

    /// f at `x`, if that was a sample of the last gradient.
    fn recall(&self, x: &V) -> Option<f64>;

    /// What the last gradient's samples have shown.
    fn appraisal(&self) -> Appraisal;

    /// Whether a gradient that met the stop test at `x` is good enough to be believed.
    fn resolves(&self, x: &V) -> bool;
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

    fn estimator(&mut self) -> Option<Estimated<'_, V, Self::Error>> {
        (**self).estimator()
    }

    fn takes_batches(&self, with_gradients: bool) -> bool {
        (**self).takes_batches(with_gradients)
    }

    fn evaluate_batch(
        &mut self,
        points: &[V],
        values: &mut [f64],
        gradients: &mut [V],
    ) -> Result<(), Self::Error> {
        (**self).evaluate_batch(points, values, gradients)
    }

    fn hessian(&mut self, x: &V, add: &mut dyn FnMut(usize, usize, f64)) {
        (**self).hessian(x, add);
    }
}
