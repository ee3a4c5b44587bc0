//! The entry points for computing a covariance matrix and standard errors from the Hessian.

mod report;

pub(crate) use report::RELIABLE;
pub use report::{Covariance, CovarianceError};

use crate::calls::{TryClosure, UserCalls};
use crate::engine::Engine;
use crate::run::Identity;
use crate::{Error, Minimizer};
use cg_core::{InvalidParameter, OutOfMemory, Vector};

/// The linear algebra takes O(n³) time, which is several minutes at this size.
const MOST_VARIABLES: usize = 5000;
/// The largest number of n × n matrices that are allocated at one time.
const MATRICES: usize = 7;

/// Estimates the covariance matrix of the fitted parameters `x`. It is 2·`errordef`·H⁻¹, where H is
/// the Hessian of f at `x`.
///
/// `objective` is the same closure as for [`Minimizer::minimize`], and `x` must be a minimiser of
/// it. `errordef` is the increase in f that corresponds to one standard error, as in MINUIT: use
/// 0.5 for a negative log-likelihood, and 1 for χ².
///
/// H is measured by finite differences along directions that are adapted to its curvature, so the
/// result stays accurate when the variables are badly scaled or strongly correlated. A well-scaled
/// fit takes n to 3n evaluations. Use [`Minimizer::covariance`] to stay within bounds, and
/// [`Minimizer::covariance_by_differences`] if you have no gradient.
///
/// ```
/// // The mean of four measurements, each with an error of 1.
/// let data = [9.0, 11.5, 10.5, 9.0];
/// let found = cg_solver::covariance(vec![10.0_f64], 1.0, |x, g| {
///     g[0] = data.iter().map(|y| 2.0 * (x[0] - y)).sum();
///     data.iter().map(|y| (x[0] - y).powi(2)).sum()
/// })?;
/// println!("{found}");
/// assert!(found.is_reliable() && (found.errors[0] - 0.5).abs() < 1e-6);
/// # Ok::<(), cg_solver::Error>(())
/// ```
///
/// # Errors
///
/// Returns [`Error::Covariance`] if `x` is not a minimum, f is not smooth there, or the gradient is
/// wrong. `x` and f(x) must be finite. The function fails before any evaluation if `errordef` is
/// not positive and finite, there are more than 5000 variables, the matrices do not fit in memory,
/// or `x` is distributed over several processes.
pub fn covariance<V: Vector>(
    x: V,
    errordef: f64,
    objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
) -> Result<Covariance, Error> {
    Minimizer::new().covariance(x, errordef, objective)
}

/// Standard errors.
impl Minimizer {
    /// Like [`covariance`], but never evaluates the objective outside this minimizer's bounds. `x`
    /// is first projected onto the bounds. The minimizer's other options are ignored.
    ///
    /// # Errors
    ///
    /// Fails as [`covariance`] does, and also if the bounds do not match the length of `x`.
    pub fn covariance<V: Vector>(
        &self,
        x: V,
        errordef: f64,
        mut objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
    ) -> Result<Covariance, Error> {
        self.try_covariance(x, errordef, true, |x, g| Ok(objective(x, g)))
    }

    /// Like [`Self::covariance`], but uses only values of f. It takes about n²/2 + 5n evaluations,
    /// or twice as many if the parameters are strongly correlated.
    ///
    /// # Errors
    ///
    /// Fails as [`Self::covariance`] does.
    pub fn covariance_by_differences<V: Vector>(
        &self,
        x: V,
        errordef: f64,
        mut value: impl FnMut(&V::View) -> V::Scalar,
    ) -> Result<Covariance, Error> {
        self.try_covariance(x, errordef, false, |x, _| Ok(value(x)))
    }

    /// Computes the covariance for a closure that can fail. The closure writes the gradient only if
    /// `has_gradient` is true. This serves the Python and C interfaces, and is not part of the
    /// stable API.
    #[doc(hidden)]
    pub fn try_covariance<V: Vector, E>(
        &self,
        x: V,
        errordef: f64,
        has_gradient: bool,
        objective: impl FnMut(&V::View, &mut V::View) -> Result<V::Scalar, E>,
    ) -> Result<Covariance, Error<E>> {
        let mut engine = self.engine_for_covariance(x, errordef).map_err(Error::widen)?;
        let preconditioner = None::<Identity<V>>;
        let mut calls = UserCalls {
            objective: TryClosure(objective),
            error: None,
            preconditioner,
            ledger: None,
        };
        let found = engine.covariance(errordef, has_gradient, &mut calls);
        found.map_err(|error| calls.error.map_or(error.widen(), Error::Objective))
    }

    fn engine_for_covariance<V: Vector>(
        &self,
        x: V,
        errordef: f64,
    ) -> Result<Box<Engine<V>>, Error> {
        let (is_valid, expected) = (
            errordef > 0.0 && errordef.is_finite(),
            "positive and finite: 0.5 for a negative log-likelihood, and 1 for χ²",
        );
        InvalidParameter::check("errordef", errordef, is_valid, expected)?;
        let (n, mut processes) = (x.iter_elements().len(), [1.0]);
        x.reduce(&mut processes, &mut []);
        let [processes] = processes;
        InvalidParameter::check("processes", processes, processes == 1.0, "1 for a covariance")?;
        let expected = format_args!(
            "at most {MOST_VARIABLES}, or the covariance matrix is too large; make f a function of \
             fewer parameters"
        );
        InvalidParameter::check_count("variables", n, n <= MOST_VARIABLES, expected)?;
        OutOfMemory::check::<f64>(MATRICES * n, n)?;
        let mut plain = Self::new().learn_scaling(false);
        plain.settings.bounds = self.settings.bounds.clone();
        Engine::new(&plain.settings, x)
    }
}
