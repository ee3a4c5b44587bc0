//! A positive definite stand-in for a symmetric matrix, and solving with it.

mod columns;
mod complete;
mod incomplete;
mod panels;
mod symbolic;

use crate::{Error, Matrix, Pattern};
use complete::{Complete, Ordering};
use incomplete::Incomplete;

/// A complete factor is made from the first if it takes at most this many multiplications for each element
/// of the matrix. A mesh of a million points in 2-D takes about that many, and one of 20³ points in 3-D.
const MOST_WORK: f64 = 4000.0;
/// So small a shift changes only the rounding.
const LEAST_SHIFT: f64 = 1e-15;
/// The first shift that is tried after none, and the factor between one and the next.
const FIRST_SHIFT: f64 = 1e-10;
const SHIFT_GROWTH: f64 = 10.0;

/// What a complete Cholesky factor takes. It is known before the factor is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// About its size in memory.
    pub bytes: f64,
    /// The multiplications that it takes to make.
    pub work: f64,
}

/// Solves with H + τD, where D is the magnitude of H's diagonal, and the shift τ ≥ 0 makes the sum positive definite.
///
/// If the Cholesky factor costs too much, as in 3-D or on a random graph, an incomplete one preconditions
/// conjugate gradients, which solve to about three digits. Once those have done more work than the complete factor
/// would, it takes over if it fits in the memory.
pub struct Factor {
    /// H + τD, with the rows and columns of the held variables reduced to their diagonal.
    matrix: Matrix,
    /// D
    scales: Vec<f64>,
    shift: f64,
    cost: Cost,
    method: Method,
}

enum Method {
    Complete(Box<Complete>),
    /// With the ordering for a complete factor, if that would fit.
    Incomplete(Incomplete, Option<Ordering>),
}

impl Factor {
    /// Analyses a pattern. The factor and its copy of the matrix will take about `most_bytes` at most.
    /// Until the first [`Self::update`], [`Self::solve`] has no meaning.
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

    /// What the complete factor takes, whether or not it is made.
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

    /// Factors `hessian`. A variable that is `held` keeps only its diagonal element, so that the others have
    /// the Hessian that is left when it is fixed. An empty slice holds none.
    ///
    /// # Panics
    ///
    /// If the matrix has another pattern than was analysed, or `held` has another length.
    pub fn update(&mut self, hessian: &Matrix, held: &[bool]) -> Result<(), Error> {
        self.take_scales(hessian)?;
        self.update_from(0.0, hessian, held, &[])
    }

    pub(crate) fn take_scales(&mut self, hessian: &Matrix) -> Result<(), Error> {
        assert!(hessian.pattern == self.matrix.pattern, "the matrix has another pattern");
        if !hessian.values.iter().all(|value| value.is_finite()) {
            return Err(Error::NotFinite);
        }
        let n = self.scales.len();
        self.scales
            .iter_mut()
            .enumerate()
            .for_each(|(i, scale)| *scale = hessian.diagonal(i).abs());
        let mean = Some(self.scales.iter().sum::<f64>() / n as f64).filter(|mean| mean.is_normal());
        // If H were positive definite, Hᵢᵢ would be at least Hᵢⱼ²/Hⱼⱼ.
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

    /// The same once the scales are known, with a shift of at least `least`, and with `extra` on the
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
                // f is linear in a variable whose whole row is 0, and Newton's step would have no end.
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
    /// If `v` has another length than the matrix has rows.
    pub fn solve(&mut self, v: &mut [f64]) {
        assert_eq!(v.len(), self.scales.len(), "the vector has another length");
        match &mut self.method {
            Method::Complete(complete) => complete.solve(v),
            Method::Incomplete(incomplete, _) => incomplete.solve(&self.matrix, v),
        }
    }
}
