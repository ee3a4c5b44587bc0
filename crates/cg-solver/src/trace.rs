//! A record of iterations.

use cg_core::Branch;
use std::fmt;

/// A summary of one iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Iteration {
    /// The number of this iteration, starting at 1.
    pub number: usize,
    /// The step length α along the search direction.
    pub step: f64,
    /// f at the new point.
    pub value: f64,
    /// The norm of the gradient at the new point, in the norm that the stop test uses.
    pub gradient_norm: f64,
    /// Whether the value and the gradient were interpolated, not evaluated.
    pub estimated: bool,
    /// How the direction of this step was formed.
    pub branch: Branch,
    /// The number of evaluations of the objective so far.
    pub evaluations: usize,
}

impl Iteration {
    #[inline]
    pub(crate) fn log(&self) {
        tracing::debug!(
            target: "cg_solver::engine",
            k = self.number,
            step = self.step,
            f = self.value,
            gradient_norm = self.gradient_norm,
            estimated = self.estimated,
            branch = %self.branch,
            "iteration"
        );
    }
}

/// A list of iterations that prints as a table, for reading or for snapshot tests.
///
/// The solver's arithmetic gives the same results on every CPU, so a snapshot is portable if the
/// objective's results are. A format such as `{:.3}` sets the number of decimals, which is 6 by
/// default. A `~` marks an iteration whose value and gradient were interpolated.
///
/// ```
/// let mut run = cg_solver::Minimizer::named("stcg")?.start(vec![1.0, 1.0], |x, g| {
///     g.copy_from_slice(&[x[0], 3.0 * x[1]]);
///     0.5 * x[0] * x[0] + 1.5 * x[1] * x[1]
/// })?;
/// insta::assert_snapshot!(format!("{:.3}", run.trace(1)), @r"
/// k         step            f          |g|  branch          evaluations
/// 1     3.571e-1     2.143e-1     6.429e-1  start                     4
/// ");
/// # Ok::<(), cg_solver::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trace(Vec<Iteration>);

impl Trace {
    /// The iterations, in order.
    pub fn iterations(&self) -> &[Iteration] {
        &self.0
    }
}

impl FromIterator<Iteration> for Trace {
    fn from_iter<I: IntoIterator<Item = Iteration>>(iterations: I) -> Self {
        Self(iterations.into_iter().collect())
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = f.precision().unwrap_or(6).min(17);
        let wide = digits + 9;
        let narrow = self.0.last().map_or(1, |last| last.number.max(1).ilog10() as usize + 1);
        let [k, step, value, norm, branch] = ["k", "step", "f", "|g|", "branch"];
        writeln!(
            f,
            "{k:<narrow$} {step:>wide$} {value:>wide$} {norm:>wide$}  {branch:<15} evaluations"
        )?;
        for iteration in &self.0 {
            let Iteration { number, step, value, gradient_norm, branch, evaluations, .. } =
                iteration;
            let mark = if iteration.estimated { '~' } else { ' ' };
            writeln!(
                f,
                "{number:<narrow$} {step:>wide$.digits$e} {value:>wide$.digits$e} \
                 {gradient_norm:>wide$.digits$e}{mark} {branch:<15} {evaluations:>11}"
            )?;
        }
        Ok(())
    }
}
