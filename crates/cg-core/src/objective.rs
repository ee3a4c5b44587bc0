//! The function to minimise.

use crate::bounds::SharedBounds;
use crate::{Scalar, Vector};

/// A smooth function with its gradient. Implement this trait if a closure is not enough, for
/// example to provide a cheaper way to evaluate f without the gradient.
///
/// Outside its domain, an objective should return NaN or infinity, and the line search will then
/// try a shorter step. Returning `Err` ends the run. If the vector is distributed, each process
/// returns its own share of f, and the solver adds the shares.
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

    /// The number of evaluations that one call of [`Self::evaluate`] counts as, for `n` variables.
    /// The default is 1. Override it if the gradient takes further evaluations, as finite
    /// differences do.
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

    /// Passes each element of the Hessian to `add(row, column, value)`. It is called only if the
    /// run has been told that the objective has a Hessian.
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
    /// Whether to stop as soon as the predicted decrease is below the precision of f.
    pub settles: bool,
    /// The run goes on while g·g is above this, even if the gradient meets the tolerance.
    pub most_squared: Option<f64>,
}

/// Detects an f that is computed in single precision but returned as `f64`.
#[derive(Clone, Copy, Debug, Default)]
pub struct ValuePrecision {
    /// `double` is set once a value has needed more than 24 significant bits. `long` is set once
    /// one has needed more than 20, which rules out most round numbers.
    double: bool,
    long: bool,
}

impl ValuePrecision {
    /// Records a value of f.
    #[inline]
    pub fn observe(&mut self, value: f64) {
        let bits = f64::MANTISSA_DIGITS.saturating_sub(value.to_bits().trailing_zeros());
        self.double |= bits > f32::MANTISSA_DIGITS && value.is_finite();
        self.long |= bits > 20 && value.is_finite();
    }

    /// The machine epsilon of the values so far, for variables of type `T`.
    #[inline]
    pub fn of<T: Scalar>(self) -> f64 {
        if self.is_single() { f32::PRECISION } else { T::PRECISION }
    }

    /// Whether f appears to be computed in single precision.
    #[inline]
    pub fn is_single(self) -> bool {
        self.long && !self.double
    }
}

/// What the samples of the last finite-difference gradient show about f and its errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Appraisal {
    /// The smallest decrease in f that can be distinguished from rounding error and noise.
    pub resolution: f64,
    /// The measured noise in f, or 0 if it has not been measured.
    pub noise: f64,
    /// The largest decrease predicted along a single variable: the maximum of gᵢ²/(2·|Hᵢᵢ|).
    pub fall: f64,
    /// Whether `fall ≤ resolution`, with f smooth and its curvatures measured near this point.
    pub at_limit: bool,
    /// At the latest point that was `at_limit`, the lowest value that is indistinguishable from f
    /// there.
    pub limit: Option<f64>,
    /// Whether the gradient gives no further information. Either every element is within the
    /// tolerance or its own error, or the run is to stop at the precision of f (see
    /// [`Aim::settles`]).
    pub is_lost: bool,
    /// A bound on the error in g·s, where s is the step from the point of the previous gradient.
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

    /// Begins a run. No sample may lie further than `reach` from the point of its gradient.
    ///
    /// If the run `is_published`, a gradient for which the budget is short takes fewer samples, in other
    /// places. Otherwise it takes the samples that it would with no budget, as far as the budget goes.
    fn begin(&mut self, reach: f64, is_published: bool);

    /// Keeps all later samples within `bounds`.
    fn confine(&mut self, bounds: Option<&SharedBounds>);

    /// Sets the stop test. It is called before the first evaluation, and again when the test
    /// changes.
    fn aim(&mut self, aim: Aim);

    /// Sets the budget of the next gradient: at most `calls` calls of f, and none except the first
    /// after `deadline`. `value` is f at the point, if it is already known. A gradient that cannot
    /// be finished within the budget is NaN.
    fn allow(&mut self, calls: usize, deadline: Option<std::time::Instant>, value: Option<f64>);

    /// f at the point of the last evaluation, even if that failed afterwards.
    fn value_at_point(&self) -> f64;

    /// How many calls the last evaluation made.
    fn calls_made(&self) -> usize;

    /// Asks for more accuracy after a failed line search. Returns whether the next gradient will be
    /// more accurate, which is true at most twice unless f decreases clearly in between.
    fn sharpen(&mut self) -> bool;

    /// Sets the difference step of variable `index`. From then on, the steps are not adapted and
    /// the gradients are not verified.
    fn set_step(&mut self, index: usize, step: f64);

    /// An estimate of the Hessian's diagonal element `index`, adjusted for use in an initial
    /// scaling.
    fn curvature(&self, index: usize) -> f64;

    /// Replaces the curvature estimate from which the difference steps of variable `index` are
    /// chosen.
    fn set_curvature(&mut self, index: usize, curvature: f64);

    /// The step of the last difference in variable `index`.
    fn step(&self, index: usize) -> f64;

    /// f at `x`, if that was a sample of the last gradient.
    fn recall(&self, x: &V) -> Option<f64>;

    /// What the last gradient's samples have shown.
    fn appraisal(&self) -> Appraisal;

    /// Whether the gradient that met the stop test at `x` was accurate enough to confirm
    /// convergence.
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
