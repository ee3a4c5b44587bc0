//! The scales of the variables and of the constraint rows, which make the methods and their tests
//! independent of units.

use crate::Status;
use crate::evaluator::{Evaluator, Sample};
use crate::matrix::{largest, length};
use crate::solve::Rules;
use cg_core::internal::zeros;

/// A row is met if a relative change in x of this size could account for its violation.
const RELATIVE_TOLERANCE: f64 = 1e-8;
/// The solve also aims for a violation of at most
/// max(`ABSOLUTE_TOLERANCE`, `FINEST_TOLERANCE`·terms), in the row's own units.
const ABSOLUTE_TOLERANCE: f64 = 1e-8;
const FINEST_TOLERANCE: f64 = 1e-12;
/// If a row's terms tend to 0, so does its relative tolerance. A violation is therefore also
/// acceptable up to `ROUNDING` times its terms at the start, or `LEAST_SLOPE` times its slope.
const ROUNDING: f64 = 1e-14;
const LEAST_SLOPE: f64 = 1e-13;

/// A typical size sᵢ for each variable.
///
/// By default every variable gets the size of the largest |xᵢ|. That is reduced to the width of the
/// variable's bounds, and to the distance qᵢ over which its linear term would exceed the largest
/// term of f or of some row. The size is never below |xᵢ|. Each of these limits scales with the
/// variable's units.
pub(crate) fn variable_sizes(evaluator: &mut Evaluator, at: &Sample) -> Result<Vec<f64>, Status> {
    let x = &at.x;
    let mut terms: Vec<f64> = zeros(at.c.len())?;
    evaluator.for_each_entry(at, |j, i, a| terms[j] = terms[j].max((a * x[i]).abs()))?;
    for ((term, &c), limits) in terms.iter_mut().zip(&at.c).zip(&evaluator.limits) {
        let gaps = [limits.lower, limits.upper].map(|limit| (c - limit).abs());
        if *term == 0.0 {
            *term = largest(gaps.into_iter().filter(|gap| gap.is_finite()));
        }
    }
    let term = largest(x.iter().zip(&at.gradient).map(|(x, g)| x * g));
    let term = if term > 0.0 { term } else { at.value.abs() };
    // At x = 0, a function value that is only rounding error would make the variables seem tiny.
    let least = if x.iter().all(|&x| x == 0.0) { 1e-14 } else { 0.0 };
    let distance = |term: f64, slope: f64| {
        Some(term / slope.abs()).filter(|&q| q > least).unwrap_or(f64::INFINITY)
    };
    let mut sizes: Vec<f64> = zeros(x.len())?;
    sizes.iter_mut().zip(&at.gradient).for_each(|(q, &g)| *q = distance(term, g));
    evaluator.for_each_entry(at, |j, i, a| sizes[i] = sizes[i].min(distance(terms[j], a)))?;
    for (i, q) in sizes.iter_mut().enumerate() {
        let bounds = evaluator.bounds.interval(i);
        *q = if bounds.upper > bounds.lower {
            q.min(bounds.upper - bounds.lower)
        } else {
            f64::INFINITY
        };
    }
    let common = match largest(x.iter().copied()) {
        0.0 => median(sizes.iter().copied().filter(|q| q.is_finite())).unwrap_or(1.0),
        size => size,
    };
    for (size, x) in sizes.iter_mut().zip(x) {
        // A variable that starts at 0 may be far larger than the others, so trust its qᵢ, unless
        // that is so large that its slopes must be rounding error.
        let is_larger = *x == 0.0 && *size < 1e12 * common;
        *size = common.min(*size).max(if is_larger { *size / 100.0 } else { x.abs() });
    }
    Ok(sizes)
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// The scales of the constraint rows at one point.
pub(crate) struct Rows {
    /// The 2-norm of (Aⱼᵢ·sᵢ) for each row j, where A is the Jacobian and s holds the variables'
    /// sizes.
    pub slopes: Vec<f64>,
    /// max(slope, violation/√n) for each row. The second term applies if a step of the size of s
    /// could not satisfy the row. A norm is never 0.
    pub norms: Vec<f64>,
    /// Σᵢ |Aⱼᵢ·xᵢ|, the size of the terms that make up the row.
    pub terms: Vec<f64>,
    /// How far each row is outside its limits.
    pub violations: Vec<f64>,
    /// The rows' rounding errors at the start.
    floors: Vec<f64>,
    tolerance: Option<f64>,
}

impl Rows {
    pub fn at(
        evaluator: &mut Evaluator,
        at: &Sample,
        sizes: &[f64],
        rules: &Rules,
    ) -> Result<Self, Status> {
        let (mut norms, mut terms): (Vec<f64>, Vec<f64>) = (zeros(at.c.len())?, zeros(at.c.len())?);
        let magnitude = |i: usize| at.x[i].abs();
        evaluator.for_each_entry(at, |j, i, a| {
            if a.is_finite() {
                norms[j] += (a * sizes[i]).powi(2);
                terms[j] += a.abs() * magnitude(i);
            }
        })?;
        norms.iter_mut().for_each(|norm| *norm = norm.sqrt());
        evaluator.estimate_unread_rows(at, |i| sizes[i], &mut norms)?;
        evaluator.estimate_unread_rows(at, magnitude, &mut terms)?;
        let slopes = norms.clone();
        let reach = (sizes.len().max(1) as f64).sqrt();
        let violations: Vec<f64> = evaluator.violations(&at.c).collect();
        for ((norm, violation), c) in norms.iter_mut().zip(&violations).zip(&at.c) {
            *norm = match norm.max(violation / reach) {
                0.0 if *c == 0.0 => 1.0,
                0.0 => c.abs(),
                norm => norm,
            };
        }
        Ok(Self {
            slopes,
            norms,
            terms,
            violations,
            floors: rules.floors.clone(),
            tolerance: rules.constraint_tolerance,
        })
    }

    /// The 2-norm of `distances` after dividing each by its row's norm, which makes it a distance
    /// in the scaled variables.
    pub fn scaled(&self, distances: &[f64]) -> f64 {
        length(distances.iter().zip(&self.norms).map(|(distance, norm)| distance / norm))
    }

    /// Whether |distanceⱼ| ≤ `part`·termsⱼ for every row.
    pub fn are_near(&self, distances: &[f64], part: f64) -> bool {
        distances.iter().zip(&self.terms).all(|(distance, terms)| distance.abs() <= part * terms)
    }

    /// The rounding error that each row has here.
    pub fn floors(&self) -> Vec<f64> {
        self.terms.iter().map(|terms| ROUNDING * terms).collect()
    }

    /// Whether each row's distance from its limit is as small as the solve aims for.
    pub fn are_met(&self, distances: impl Iterator<Item = f64>) -> bool {
        self.are_within(distances, |j| {
            self.acceptable(j).min(ABSOLUTE_TOLERANCE.max(FINEST_TOLERANCE * self.terms[j]))
        })
    }

    /// Whether each distance is within the looser tolerance that is accepted when the solve cannot
    /// reduce it further.
    pub fn are_acceptable(&self, distances: impl Iterator<Item = f64>) -> bool {
        self.are_within(distances, |j| self.acceptable(j))
    }

    fn acceptable(&self, j: usize) -> f64 {
        let vanishing = self.floors[j].min(ABSOLUTE_TOLERANCE).max(LEAST_SLOPE * self.slopes[j]);
        (RELATIVE_TOLERANCE * self.terms[j]).max(vanishing)
    }

    fn are_within(
        &self,
        distances: impl Iterator<Item = f64>,
        default: impl Fn(usize) -> f64,
    ) -> bool {
        distances
            .enumerate()
            .all(|(j, distance)| distance.abs() <= self.tolerance.unwrap_or_else(|| default(j)))
    }
}
