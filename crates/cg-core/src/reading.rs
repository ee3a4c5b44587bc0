//! The norms and the slope that a pass computes from a gradient, combined over all processes.

use crate::kernels::{Driver, Slope, SlopeTotals};
use crate::{Scalar, Vector};

/// What a process has to tell the others after a call of the objective. It is summed along with the
/// totals of the next pass, so that it costs no message of its own.
#[derive(Clone, Copy, Debug, Default)]
pub struct CallReport {
    /// This process's share of f.
    pub value: f64,
    /// 1 if the objective returned an error.
    pub failed: f64,
    /// 1 if the time is up.
    pub late: f64,
}

impl CallReport {
    pub(crate) const LEN: usize = 3;

    /// Sums the report across `processes`, where there is no pass for it to join.
    pub fn reduce(&mut self, processes: &impl Vector) {
        reduce(processes, &mut [0.0; Self::LEN], 0, self);
    }
}

/// The norms of a vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// The max norm, ignoring any NaN.
    pub max: f64,
    /// The squared Euclidean norm.
    pub squared: f64,
}

/// The norms and the slope of a gradient.
#[derive(Clone, Copy, Debug)]
pub struct Reading {
    /// The norms of the gradient, which is projected if there are bounds. A NaN or infinite element
    /// makes `squared` non-finite.
    pub size: Size,
    /// φ′, which is finite only if the gradient is.
    pub slope: f64,
    /// Set if the step was changed by projection onto the bounds.
    pub bend: Option<Bend>,
}

/// The first-order changes in f over a projected step s, by the gradient at each of its ends.
#[derive(Clone, Copy, Debug)]
pub struct Bend {
    /// g0·s
    pub at_start: f64,
    /// g·s
    pub at_end: f64,
}

/// Combines `totals` and `report` over all processes. `totals` holds `maxima` maxima, then the
/// sums, and then room for the report.
#[inline]
pub(crate) fn reduce(
    processes: &impl Vector,
    totals: &mut [f64],
    maxima: usize,
    report: &mut CallReport,
) {
    let (maxima, sums) = totals.split_at_mut(maxima);
    let first = sums.len() - CallReport::LEN;
    sums[first..].copy_from_slice(&[report.value, report.failed, report.late]);
    processes.reduce(sums, maxima);
    if let [.., value, failed, late] = *sums {
        *report = CallReport { value, failed, late };
    }
}

pub(crate) fn run_slope<T: Scalar>(
    driver: &mut Driver,
    pass: Slope<T>,
    processes: &impl Vector,
    report: &mut CallReport,
) -> Reading {
    let bent = pass.bent.is_some();
    let mut totals = [0.0; SlopeTotals::LEN + CallReport::LEN];
    T::run_slope(driver, pass, &mut totals[..SlopeTotals::LEN]);
    reduce(processes, &mut totals, SlopeTotals::MAXIMA, report);
    let SlopeTotals { g_max, g_squared, slope, g0s, gs } = SlopeTotals::read(&totals);
    let bend = bent.then_some(Bend { at_start: g0s, at_end: gs });
    Reading { size: Size { max: g_max, squared: g_squared }, slope, bend }
}
