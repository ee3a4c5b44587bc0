//! What the gradient checker found.

use std::fmt;

/// The conclusion of a gradient check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// No error was found, and the check would have detected an error of 1% of the gradient's
    /// largest element at or near the point.
    Consistent,
    /// The gradient differs from the finite differences of f by far more than rounding and
    /// truncation errors can explain, or the objective does not overwrite every element.
    Wrong,
    /// No error was found, but rounding, noise, a kink or the edge of the domain could hide one.
    Inconclusive,
}

/// An element of the gradient that disagrees with the finite differences of f.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The index of the element, starting at 0.
    pub index: usize,
    /// The derivative that the objective wrote.
    pub given: f64,
    /// The derivative estimated by finite differences.
    pub expected: f64,
    /// The estimated error of `expected`.
    pub uncertainty: f64,
}

/// The result of [`check_gradient`](crate::check_gradient). Its `Display` is a short report.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[must_use]
pub struct GradientCheck {
    /// The conclusion.
    pub verdict: Verdict,
    /// The elements that were found to be wrong, in order of decreasing error. With more than 100
    /// variables, the search stops after five. It may find none if the error is spread over many
    /// elements.
    pub mismatches: Vec<Mismatch>,
    /// The first element of the gradient that the objective left unchanged or added to, instead of
    /// overwriting it.
    pub not_overwritten: Option<usize>,
    /// An estimate of the largest error in one element that the check could have missed.
    pub resolution: f64,
    /// The largest element of the gradient, in absolute value.
    pub gradient_norm: f64,
    /// The number of evaluations of the objective.
    pub evaluations: usize,
}

impl GradientCheck {
    /// Whether the verdict is [`Verdict::Consistent`].
    pub fn passed(&self) -> bool {
        self.verdict == Verdict::Consistent
    }

    fn write_faults(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 5;
        write!(f, "the gradient is wrong")?;
        if let Some(index) = self.not_overwritten {
            write!(
                f,
                "\n  g[{index}] depends on the buffer's old contents; overwrite every element"
            )?;
        } else if self.mismatches.is_empty() {
            write!(
                f,
                ", but rounding errors hide which elements are wrong; check a smaller problem"
            )?;
        }
        for Mismatch { index, given, expected, uncertainty } in self.mismatches.iter().take(SHOWN) {
            write!(
                f,
                "\n  g[{index}] = {given:.8e}, but f implies {expected:.8e} ± {uncertainty:.0e}"
            )?;
        }
        match self.mismatches.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}

impl fmt::Display for GradientCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { resolution, gradient_norm, .. } = self;
        match self.verdict {
            Verdict::Wrong => self.write_faults(f),
            Verdict::Consistent => write!(
                f,
                "the gradient agrees with f to within {resolution:.1e} in each element (its \
                 largest element is {gradient_norm:.1e})"
            ),
            Verdict::Inconclusive => write!(
                f,
                "cannot tell whether the gradient is right: rounding, noise, a kink or the edge of \
                 the domain could hide an error of {resolution:.1e} in an element (its largest \
                 element is {gradient_norm:.1e}); try another point, fewer variables, f64, or f \
                 without its constant terms"
            ),
        }
    }
}
