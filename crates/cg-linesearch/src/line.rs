//! The scalar function that a search sees.

use thiserror::Error;

/// φ and φ′ at one step length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// φ(α).
    pub value: f64,
    /// φ′(α).
    pub slope: f64,
}

/// The error by which a [`Line`] ends a search, as when its budget is spent. It carries no reason,
/// so the line must record that itself.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[error("the line refused to be evaluated")]
pub struct Interrupted;

/// The function φ(α) = f(x + αd). Any closure that maps α to (φ(α), φ′(α)) implements it.
///
/// Outside the domain of f, a line may return NaN, an infinity or a huge constant.
pub trait Line {
    /// Evaluates φ and φ′. An error ends the search, with no further call.
    fn sample(&mut self, alpha: f64) -> Result<Sample, Interrupted>;

    /// Evaluates φ alone. Override it where that is cheaper.
    fn value(&mut self, alpha: f64) -> Result<f64, Interrupted> {
        Ok(self.sample(alpha)?.value)
    }
}

impl<F: FnMut(f64) -> (f64, f64)> Line for F {
    fn sample(&mut self, alpha: f64) -> Result<Sample, Interrupted> {
        let (value, slope) = self(alpha);
        Ok(Sample { value, slope })
    }
}
