//! Runs a formula inside a loop of the user's own.

use cg_core::internal::{Basis, CallReport, Gradient, Plan, View};
use cg_core::{Branch, Direction, InvalidParameter, OutOfMemory, Scalar};
use thiserror::Error;

/// A vector that is not distributed, for the passes to reduce their totals over.
const ONE_PROCESS: [f64; 0] = [];

/// An error from [`Directions`].
#[derive(Clone, Debug, Error, PartialEq)]
#[non_exhaustive]
pub enum DirectionsError {
    /// A gradient of the wrong length.
    #[error("a gradient has {found} elements, but the directions were set up for {expected}")]
    #[non_exhaustive]
    Length {
        /// The length given to [`Directions::new`].
        expected: usize,
        /// The length of the gradient.
        found: usize,
    },
    /// [`Directions::next`] was called before [`Directions::start`].
    #[error("there is no direction to update yet; call `start` with the first gradient")]
    NotStarted,
    /// The formula asks for too many pairs.
    #[error(transparent)]
    InvalidParameter(#[from] InvalidParameter),
    /// There is not enough memory for the vectors.
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
}

/// Generates the search directions of a formula, for use in your own optimisation loop.
///
/// Unlike the solver, it returns the formula's direction even if that is not a descent direction.
/// Check [`Self::slope`], and call [`Self::start`] to restart. Only a direction that is not finite
/// is replaced by −g. Nothing is allocated after `new`.
pub struct Directions<T = f64> {
    rule: Box<dyn Direction>,
    basis: Basis<T>,
    slope: Option<f64>,
}

impl<T: Scalar> Directions<T> {
    /// Sets `rule` up for `n` variables.
    pub fn new(rule: impl Direction + 'static, n: usize) -> Result<Self, DirectionsError> {
        let memory = rule.memory();
        Basis::<T>::check_memory(memory)?;
        OutOfMemory::check::<T>(1 + 2 * memory, n)?;
        Ok(Self { rule: Box::new(rule), basis: Basis::new(n, memory)?, slope: None })
    }

    /// Starts, or starts again, with the direction −g.
    pub fn start(&mut self, g: &[T]) -> Result<(), DirectionsError> {
        self.take_in(0.0, g, g)?;
        let plan = self.basis.plan_steepest(Branch::Start);
        self.form(&plan, g, g);
        Ok(())
    }

    /// Forms the next direction, after a step `alpha` along the last one changed the gradient from
    /// `g0` to `g`. `g0` must be the `g` of the previous call.
    ///
    /// The formula sees NaN for `f` and `f0`. If it reads them, call [`Self::next_with_values`].
    pub fn next(&mut self, alpha: f64, g0: &[T], g: &[T]) -> Result<Branch, DirectionsError> {
        self.next_with_values(alpha, (f64::NAN, g0), (f64::NAN, g))
    }

    /// As [`Self::next`], with the value of f beside each gradient.
    ///
    /// ```
    /// use cg_methods::{Directions, Products, Update};
    ///
    /// let mut directions = Directions::new(|p: &Products| Update::beta(p.f / p.f0), 1)?;
    /// directions.start(&[4.0])?;
    /// directions.next_with_values(0.5, (8.0, &[4.0]), (2.0, &[2.0]))?;
    /// assert_eq!(directions.direction(), [-2.0 + 0.25 * -4.0]);
    /// # Ok::<(), cg_methods::DirectionsError>(())
    /// ```
    pub fn next_with_values(
        &mut self,
        alpha: f64,
        (f0, g0): (f64, &[T]),
        (f, g): (f64, &[T]),
    ) -> Result<Branch, DirectionsError> {
        self.slope.ok_or(DirectionsError::NotStarted)?;
        self.basis.set_values(f0, f);
        self.take_in(alpha, g0, g)?;
        let mut plan = self.basis.plan(&*self.rule);
        if !plan.slope().is_finite() {
            plan = self.basis.plan_steepest(Branch::Fallback);
        }
        self.form(&plan, g0, g);
        Ok(plan.update.branch)
    }

    /// The current direction d. It is all zeros until [`Self::start`] is called.
    pub fn direction(&self) -> &[T] {
        self.basis.direction()
    }

    /// The slope g·d, which is negative for a descent direction. It is 0 until [`Self::start`] is
    /// called.
    pub fn slope(&self) -> f64 {
        self.slope.unwrap_or(0.0)
    }

    fn take_in(&mut self, alpha: f64, g0: &[T], g: &[T]) -> Result<(), DirectionsError> {
        let expected = self.direction().len();
        if let Some(found) = [g0.len(), g.len()].into_iter().find(|&len| len != expected) {
            return Err(DirectionsError::Length { expected, found });
        }
        let (g, report) = (Gradient::Given(g), &mut CallReport::default());
        self.basis.measure(g, g0, View::default(), None, &ONE_PROCESS, report);
        self.basis.accept(alpha);
        Ok(())
    }

    fn form(&mut self, plan: &Plan, g0: &[T], g: &[T]) {
        self.slope =
            Some(self.basis.form(plan, [g, g0], View::default(), None, None, &ONE_PROCESS).slope);
    }
}

impl<T> std::fmt::Debug for Directions<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Directions").field("slope", &self.slope).finish_non_exhaustive()
    }
}
