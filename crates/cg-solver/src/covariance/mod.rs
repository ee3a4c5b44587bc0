//! Standard errors from a measured Hessian: the ways to ask for them.

mod report;

pub(crate) use report::RELIABLE;
pub use report::{Covariance, CovarianceError};

use crate::calls::{TryClosure, UserCalls};
use crate::engine::Engine;
use crate::run::Identity;
use crate::{Error, Minimizer};
use cg_core::{InvalidParameter, OutOfMemory, Vector};

/// The algebra takes time in proportion to n³, which is some minutes at this size.
const MOST_VARIABLES: usize = 5000;
/// The most n × n matrices that are held at once.
const MATRICES: usize = 7;

/// The covariance of the parameters `x` of a fit, which is 2·`errordef`·H⁻¹ for the Hessian H of f at `x`.
///
/// `objective` is the closure of [`Minimizer::minimize`], and `x` its minimum. `errordef` is the rise in
/// f that makes one standard error: 0.5 for a negative log-likelihood, and 1 for χ².
///
/// H is measured along its own axes, so the units of the variables do not matter, nor does a narrow
/// valley. A well-scaled fit takes n to 3n calls. Use [`Minimizer::covariance`] to stay within bounds,
/// and [`Minimizer::covariance_by_differences`] if you have no gradient.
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
/// [`Error::Covariance`] if `x` is a saddle, f is not smooth there, or the gradient is wrong. As for
/// a run, `x` and f must be finite. Before any call, it refuses an `errordef` that is not positive,
/// more than 5000 variables, matrices that do not fit in memory, and a distributed vector.
pub fn covariance<V: Vector>(
    x: V,
    errordef: f64,
    objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
) -> Result<Covariance, Error> {
    Minimizer::new().covariance(x, errordef, objective)
}

/// Standard errors.
impl Minimizer {
    /// [`covariance`] with no call outside this minimizer's bounds. No other option matters, and `x` is
    /// clipped first.
    ///
    /// # Errors
    ///
    /// As for [`covariance`], or if the bounds do not suit `x`.
    pub fn covariance<V: Vector>(
        &self,
        x: V,
        errordef: f64,
        mut objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
    ) -> Result<Covariance, Error> {
        self.try_covariance(x, errordef, true, |x, g| Ok(objective(x, g)))
    }

    /// [`Self::covariance`] from the values of f alone. It takes about n²/2 + 5n calls, and twice as many
    /// if the parameters are strongly correlated.
    ///
    /// # Errors
    ///
    /// As for [`Self::covariance`].
    pub fn covariance_by_differences<V: Vector>(
        &self,
        x: V,
        errordef: f64,
        mut value: impl FnMut(&V::View) -> V::Scalar,
    ) -> Result<Covariance, Error> {
        self.try_covariance(x, errordef, false, |x, _| Ok(value(x)))
    }

    /// Either of those for a closure that can fail, which writes no gradient unless it `has_gradient`. It
    /// is for the interfaces to Python and C, and is not part of the stable API.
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
