//! Factors a symmetric matrix, shifted to be positive definite if necessary, and solves linear systems
//! with it.

mod columns;
mod complete;
mod incomplete;
mod panels;
mod symbolic;

use crate::{Error, Matrix, Pattern};
use complete::{Complete, Ordering};
use incomplete::Incomplete;

/// The complete factor is used from the start if it takes at most this many multiplications per element
/// of the matrix. A 2-D mesh of a million points is near this limit, and so is a 3-D mesh of 20³
/// points.
const MOST_WORK: f64 = 4000.0;
/// The smallest shift τ, which is no larger than the rounding errors.
const LEAST_SHIFT: f64 = 1e-15;
/// If the factorisation fails, τ is raised to at least `FIRST_SHIFT`. It then grows by `SHIFT_GROWTH`
/// after each failure, or by the square root of that once τ ≥ 1e-3.
const FIRST_SHIFT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 10.0;

/// The cost of a complete Cholesky factor, which is known before the factor is computed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Its approximate size in memory.
    pub bytes: f64,
    /// The number of multiplications and divisions needed to compute it.
    pub work: f64,
}

/// Solves linear systems with H + τD. The diagonal matrix D holds the magnitudes of H's diagonal, and
/// the shift τ ≥ 0 is chosen to make the sum positive definite.
///
/// The complete Cholesky factor may cost too much, as it does in 3-D or on a random graph. The systems
/// are then solved to about three digits by conjugate gradients, preconditioned by an incomplete
/// factor. Once those iterations have done more work than the complete factor would take, it replaces
/// them if it fits in memory.
pub struct Factor {
    /// H + τD, with the rows and columns of the held variables reduced to their diagonal.
    matrix: Matrix,
    /// The diagonal of D.
    scales: Vec<f64>,
    shift: f64,
    cost: Cost,
    method: Method,
}

enum Method {
    Complete(Box<Complete>),
    /// This also holds the ordering for a complete factor, if one would fit in memory.
    Incomplete(Incomplete, Option<Ordering>),
}

impl Factor {
    /// Analyses a pattern. The factor and its copy of the matrix will take at most about `most_bytes`.
    /// Call [`Self::update`] before the first [`Self::solve`].
    pub fn new(pattern: &Pattern, most_bytes: usize) -> Result<Self, Error> {
        let elements = pattern.elements() as f64;
        let room = most_bytes as f64 - Incomplete::BYTES_PER_ELEMENT * elements;
        if room < 0.0 {
            return Err(Error::TooLarge);
        }
        let (ordering, cost) = Ordering::new(pattern)?;
        let ordering = (cost.bytes <= room).then_some(ordering);
        let cheap = ordering.as_ref().filter(|_| cost.work <= MOST_WORK * elements);
        let method = match cheap.map(|ordering| Complete::new(pattern, ordering)) {
            Some(Ok(complete)) => Method::Complete(Box::new(complete)),
            Some(Err(_)) => Method::Incomplete(Incomplete::new(pattern)?, None),
            None => Method::Incomplete(Incomplete::new(pattern)?, ordering),
        };
        let (matrix, scales) = (Matrix::zeros(pattern)?, vec![1.0; pattern.variables()]);
        Ok(Self { matrix, scales, shift: 0.0, cost, method })
    }

    /// The cost of the complete factor, even if an incomplete one is in use.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// Whether the factor is complete.
    pub fn is_complete(&self) -> bool {
        matches!(self.method, Method::Complete(_))
    }

    /// The shift τ of the last update.
    pub fn shift(&self) -> f64 {
        self.shift
    }

    /// The diagonal D of the last update. It is positive.
    pub fn scales(&self) -> &[f64] {
        &self.scales
    }

    /// Factors `hessian`. If `held[i]` is true, variable i is treated as fixed: the off-diagonal
    /// elements of its row and column are set to 0. Pass an empty slice if no variable is fixed.
    ///
    /// # Panics
    ///
    /// If the matrix does not have the pattern that was analysed, or `held` has the wrong length.
    pub fn update(&mut self, hessian: &Matrix, held: &[bool]) -> Result<(), Error> {
        self.take_scales(hessian)?;
        self.update_from(0.0, hessian, held, &[])
    }

    pub(crate) fn take_scales(&mut self, hessian: &Matrix) -> Result<(), Error> {
        assert!(
            hessian.pattern == self.matrix.pattern,
            "the matrix must have the pattern that was analysed"
        );
        if !hessian.values.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite);
        }
        let n = self.scales.len();
        self.scales
            .iter_mut()
            .enumerate()
            .for_each(|(i, scale)| *scale = hessian.diagonal(i).abs());
        let mean = Some(self.scales.iter().sum::<f64>() / n as f64).filter(|mean| mean.is_normal());
        // A positive definite H has Hᵢᵢ ≥ Hᵢⱼ²/Hⱼⱼ, so that bound replaces a diagonal element that is
        // too small.
        let least = |i: usize| {
            let bound =
                |(j, value): (usize, f64)| value * (value / self.scales[j].max(value.abs()));
            hessian.row(i).map(bound).fold(0.0, f64::max)
        };
        let scales =
            (0..n).map(|i| Some(least(i)).filter(|it| it.is_normal()).or(mean).unwrap_or(1.0));
        self.scales = scales.collect();
        Ok(())
    }

    /// Like [`Self::update`], but it keeps the current D, requires τ ≥ `least`, and adds `extra` to the
    /// diagonal unless that is empty.
    pub(crate) fn update_from(
        &mut self,
        least: f64,
        hessian: &Matrix,
        held: &[bool],
        extra: &[f64],
    ) -> Result<(), Error> {
        self.review_method();
        let pattern = hessian.pattern();
        let is_held = |i: usize| !held.is_empty() && held[i];
        self.matrix.values.copy_from_slice(&hessian.values);
        for i in 0..held.len() {
            let cut = pattern.entries(i).filter(|&(_, j)| is_held(i) || is_held(j));
            cut.for_each(|(place, _)| self.matrix.values[place] = 0.0);
        }
        let diagonal: Vec<f64> = (0..pattern.variables())
            .map(|i| match hessian.diagonal(i) {
                // If a whole row is 0, f is linear in that variable, and the Newton step would be
                // infinite.
                _ if is_held(i) || hessian.row(i).all(|(_, value)| value == 0.0) => self.scales[i],
                value => value,
            } + extra.get(i).unwrap_or(&0.0))
            .collect();
        let negative =
            diagonal.iter().zip(&self.scales).fold(0.0, |most, (h, d)| (-h / d).max(most));
        let (earlier, mut shift) = (self.shift, least.max(LEAST_SHIFT).max(1.5 * negative));
        // The sum is diagonally dominant long before the shift is this large.
        while shift < 1e30 {
            for (i, (value, scale)) in diagonal.iter().zip(&self.scales).enumerate() {
                self.matrix.values[pattern.diagonal_place(i)] = value + shift * scale;
            }
            let exists = match &mut self.method {
                Method::Complete(complete) => complete.factor(&self.matrix),
                Method::Incomplete(incomplete, _) => incomplete.factor(&self.matrix),
            };
            if exists {
                self.shift = shift;
                return Ok(());
            }
            shift = (if shift < 1e-3 { SHIFT_GROWTH } else { SHIFT_GROWTH.sqrt() } * shift)
                .max(FIRST_SHIFT)
                .max(earlier / SHIFT_GROWTH.powi(2));
        }
        Err(Error::NotFinite)
    }

    fn review_method(&mut self) {
        if let Method::Incomplete(incomplete, ordering) = &mut self.method
            && let Some(ordering) = ordering.take_if(|_| incomplete.work() > self.cost.work)
            && let Ok(complete) = Complete::new(&self.matrix.pattern, &ordering)
        {
            self.method = Method::Complete(Box::new(complete));
        }
    }

    /// Replaces `v` by (H + τD)⁻¹v.
    ///
    /// # Panics
    ///
    /// If the length of `v` is not the number of variables.
    pub fn solve(&mut self, v: &mut [f64]) {
        assert_eq!(
            v.len(),
            self.scales.len(),
            "the vector must have one element for each variable"
        );
        match &mut self.method {
            Method::Complete(complete) => complete.solve(v),
            Method::Incomplete(incomplete, _) => incomplete.solve(&self.matrix, v),
        }
    }
}
