//! The result of a covariance computation, its errors, and how both are printed.

use std::fmt;
use thiserror::Error;

/// The standard errors are reliable if their relative uncertainty is at most this.
pub(crate) const RELIABLE: f64 = 0.01;
/// The table warns if f can still decrease by more than this fraction of `errordef`, which means
/// that x is over a tenth of a standard error from the minimum.
const NOTABLE_FALL: f64 = 0.01;
/// The table shows the correlations only if there are at most this many variables.
const MOST_COLUMNS: usize = 12;

/// The result of [`covariance`](crate::covariance). Its `Display` prints a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Covariance {
    /// The n × n covariance matrix, in row-major order. The row and column of a variable in
    /// [`on_bounds`](Self::on_bounds) are 0. Those of an [`undetermined`](Self::undetermined)
    /// variable are NaN, with infinity on the diagonal.
    pub matrix: Vec<f64>,
    /// The standard errors: the square roots of the matrix's diagonal.
    pub errors: Vec<f64>,
    /// The indices of the variables that f does not determine, because they change along some
    /// direction in which f is constant. Their standard errors are infinite.
    pub undetermined: Vec<usize>,
    /// The indices of the variables that are held at an active bound. Their standard errors are 0,
    /// and the errors of the other variables are computed with these held fixed.
    pub on_bounds: Vec<usize>,
    /// An estimate of the relative error of the standard errors themselves. It comes from extra
    /// samples of f, or from measuring the Hessian again with another step length. It is infinite
    /// if no measurement was conclusive.
    pub uncertainty: f64,
    /// The number of evaluations of the objective.
    pub evaluations: usize,
    pub(crate) x: Vec<f64>,
    /// The predicted decrease of f from x to the minimum, divided by `errordef`.
    pub(crate) fall: f64,
}

/// The reason why the covariance is not defined at a point. In each variant, `index` is the
/// variable that changes most along the direction in which the problem was found.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum CovarianceError {
    /// The Hessian has a direction of negative curvature, or f decreases linearly along some
    /// direction.
    #[error(
        "x is not a minimum: f has negative curvature or keeps decreasing along a direction that \
         involves x[{index}], as at a saddle point or a maximum; minimise from x first, and check \
         the sign of f"
    )]
    #[non_exhaustive]
    NoMinimum {
        /// The index of the variable.
        index: usize,
    },
    /// f has a kink or a jump at x, or is undefined on both sides of it.
    #[error(
        "f has no Hessian at x: along x[{index}] it has a kink or a jump, is undefined, or is \
         dominated by noise; make f smooth, or estimate the standard errors by a bootstrap"
    )]
    #[non_exhaustive]
    NotSmooth {
        /// The index of the variable.
        index: usize,
    },
    /// The curvature computed from the gradient disagrees with that computed from the values of f.
    #[error(
        "the gradient contradicts the values of f along a direction that involves x[{index}]; test \
         it with the gradient checker, check_gradient, or omit it so that finite differences are \
         used"
    )]
    #[non_exhaustive]
    WrongGradient {
        /// The index of the variable.
        index: usize,
    },
}

impl Covariance {
    /// Whether the [`uncertainty`](Self::uncertainty) is at most 1%. Otherwise f is too noisy, or
    /// too far from quadratic, for the standard errors to be trusted.
    pub fn is_reliable(&self) -> bool {
        self.uncertainty <= RELIABLE
    }

    /// The n × n correlation matrix, in row-major order. Its diagonal is 1. Off the diagonal, the
    /// entries are 0 for a variable at an active bound, and NaN for an undetermined variable.
    pub fn correlation(&self) -> Vec<f64> {
        let n = self.errors.len();
        (0..n * n).map(|index| self.correlation_of(index / n, index % n)).collect()
    }

    fn correlation_of(&self, i: usize, k: usize) -> f64 {
        match self.matrix[i * self.errors.len() + k] {
            _ if i == k => 1.0,
            0.0 => 0.0,
            element => (element / self.errors[i] / self.errors[k]).clamp(-1.0, 1.0),
        }
    }

    /// Returns a warning if the standard errors are not [reliable](Self::is_reliable). The printed
    /// table ends with the same text.
    pub fn warning(&self) -> Option<String> {
        let by = match self.uncertainty {
            share if share < 1.0 => format!("about {:.0}%", 100.0 * share),
            _ => "any amount".to_owned(),
        };
        (!self.is_reliable()).then(|| {
            format!(
                "f is too noisy, or too far from quadratic, for these errors to be trusted: they \
                 may be off by {by}; compute f more accurately, or supply its gradient"
            )
        })
    }
}

impl fmt::Display for Covariance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let n = self.errors.len();
        write!(f, "{:8}{:>15}{:>12}", "variable", "value", "error")?;
        if (2..=MOST_COLUMNS).contains(&n) {
            f.write_str("   correlation")?;
        }
        for (i, (x, error)) in self.x.iter().zip(&self.errors).enumerate() {
            write!(f, "\n{:8}{x:>15.6e}{error:>12.3e}", format!("x[{i}]"))?;
            if self.on_bounds.contains(&i) {
                f.write_str("   held by a bound")?;
            } else if self.undetermined.contains(&i) {
                f.write_str("   undetermined: f is flat along a direction that involves it")?;
            } else if (2..=MOST_COLUMNS).contains(&n) {
                f.write_str(" ")?;
                (0..=i).try_for_each(|k| write!(f, "{:7.3}", self.correlation_of(i, k)))?;
            }
        }
        if self.fall > NOTABLE_FALL && self.is_reliable() {
            let distance = self.fall.sqrt();
            write!(
                f,
                "\nx is about {distance:.1e} standard errors from the minimum; minimise further"
            )?;
        }
        self.warning().map_or(Ok(()), |warning| write!(f, "\n{warning}"))
    }
}
