//! A measured covariance, the reasons why a point may have none, and the words for both.

use std::fmt;
use thiserror::Error;

/// The errors are reliable if their relative uncertainty is at most this.
pub(crate) const RELIABLE: f64 = 0.01;
/// A fall of this fraction of `errordef` is worth a note: x is a tenth of a standard error off.
const NOTABLE_FALL: f64 = 0.01;
/// The table has the correlations of up to this many variables.
const MOST_COLUMNS: usize = 12;

/// What [`covariance`](crate::covariance) found. It prints as a table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Covariance {
    /// The n × n matrix, row by row. The row and column of a variable that a bound holds are 0. Those of
    /// an undetermined one are NaN, with infinity on the diagonal.
    pub matrix: Vec<f64>,
    /// The standard errors: the square roots of the matrix's diagonal.
    pub errors: Vec<f64>,
    /// The variables that take part in a direction along which f is flat. Their errors are infinite.
    pub undetermined: Vec<usize>,
    /// The variables that a bound holds. Their errors are 0, and the others' are those with these fixed.
    pub on_bounds: Vec<usize>,
    /// An estimate of the relative error in the `errors`, from further samples of f or from a second
    /// measurement with probes of another length. It is infinite if no measurement was conclusive.
    pub uncertainty: f64,
    /// The calls of the objective.
    pub evaluations: usize,
    pub(crate) x: Vec<f64>,
    /// How far f can still fall, in units of `errordef`.
    pub(crate) fall: f64,
}

/// Why a point has no covariance. `index` is the variable that moves most along the line that showed it.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
pub enum CovarianceError {
    /// The Hessian has a negative curvature, or f falls along a straight line.
    #[error(
        "x is no minimum: f has negative curvature or keeps falling along a direction that moves \
         x[{index}], as at a saddle or a maximum; minimise from x first, and check the sign of f"
    )]
    #[non_exhaustive]
    NoMinimum {
        /// The variable.
        index: usize,
    },
    /// f has a kink or a jump at x, or is undefined on both sides of it.
    #[error(
        "f has no Hessian at x: along x[{index}] it has a kink or a jump, is undefined, or is all \
         noise; smooth f, or take the errors from a bootstrap"
    )]
    #[non_exhaustive]
    NotSmooth {
        /// The variable.
        index: usize,
    },
    /// The gradient and the values of f give different curvatures.
    #[error(
        "the gradient contradicts the values of f along a direction that moves x[{index}]; test it \
         with the gradient checker, check_gradient, or leave it out"
    )]
    #[non_exhaustive]
    WrongGradient {
        /// The variable.
        index: usize,
    },
}

impl Covariance {
    /// Whether the [`uncertainty`](Self::uncertainty) is at most 1%. If it is not, f is too noisy, or too
    /// far from a parabola, for the errors to be trusted.
    pub fn is_reliable(&self) -> bool {
        self.uncertainty <= RELIABLE
    }

    /// The n × n correlations, row by row. The diagonal is 1. Elsewhere, a variable that a bound holds
    /// has 0, and an undetermined one NaN.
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

    /// Why the errors cannot be trusted, if they cannot. It is the table's last line.
    pub fn warning(&self) -> Option<String> {
        let by = match self.uncertainty {
            share if share < 1.0 => format!("about {:.0}%", 100.0 * share),
            _ => "any amount".to_owned(),
        };
        (!self.is_reliable()).then(|| {
            format!(
                "f is too noisy, or too far from a parabola, for these errors to be trusted: they may \
                 be off by {by}; compute f more accurately, or give its gradient"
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
                f.write_str("   undetermined: f is flat along a direction that moves it")?;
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
