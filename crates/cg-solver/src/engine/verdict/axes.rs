//! A quadratic model of f in a basis of its own, and the algebra that makes that basis conjugate.
//!
//! The model is f(x + Σ zⱼsⱼ) ≈ f(x) + Σ zⱼ·slopeⱼ + ½ Σ zⱼzₖ·Hⱼₖ. The basis vectors sⱼ are called
//! the *axes*. They are conjugate when H is diagonal.

use super::parabola::{Parabola, Shape};
use crate::engine::least_squares::LeastSquares;
use crate::engine::vectors::Variable;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Axis {
    /// The parabola that was fitted to f along this axis.
    pub parabola: Parabola,
    /// Whether this is the only axis that moves some variable near a bound. A probe along it can
    /// then always go into the feasible region, whatever the other axes are.
    pub is_pinned: bool,
    /// Whether it is straight, or moves some variable by far more than that variable's
    /// [unit](super::survey::Survey::units).
    pub is_long: bool,
    /// Whether it is the sum of two axes whose mixed curvature dominates their own.
    pub is_sum: bool,
    /// Whether its parabola is predicted from the last pass, and so needs no new samples.
    pub is_known: bool,
    /// Whether f is linear along it only up to a *hinge*, a point at which f turns sharply.
    pub ends_at_hinge: bool,
    /// max |sᵢ|/unitᵢ over the variables.
    pub length: f64,
    pub slope: f64,
    /// The diagonal element Hⱼⱼ. It is set once the other axes are conjugate to this one.
    pub curvature: Option<f64>,
}

impl Axis {
    pub fn is_held(&self) -> bool {
        self.parabola.shape == Shape::Held
    }
}

/// A square matrix, row by row.
#[derive(Clone)]
pub(super) struct Matrix {
    n: usize,
    elements: Vec<f64>,
}

impl Matrix {
    pub fn new(n: usize) -> Self {
        Self { n, elements: vec![0.0; n * n] }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.elements.copy_from_slice(&other.elements);
    }

    pub fn transpose(&mut self) {
        for i in 0..self.n {
            (0..i).for_each(|j| self.elements.swap(i * self.n + j, j * self.n + i));
        }
    }

    /// Adds `factor` times row `from` to row `to`.
    fn add_row(&mut self, to: usize, factor: f64, from: usize) {
        let rows = [to, from].map(|row| row * self.n..(row + 1) * self.n);
        let [to, from] = self.elements.get_disjoint_mut(rows).expect("the rows differ");
        to.iter_mut().zip(from).for_each(|(to, from)| *to += factor * *from);
    }
}

impl std::ops::Index<usize> for Matrix {
    type Output = [f64];

    fn index(&self, row: usize) -> &[f64] {
        &self.elements[row * self.n..][..self.n]
    }
}

impl std::ops::IndexMut<usize> for Matrix {
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.elements[row * self.n..][..self.n]
    }
}

pub(super) struct Axes {
    pub each: Vec<Axis>,
    /// Row j is sⱼ.
    pub basis: Matrix,
    pub hessian: Matrix,
    /// A curvature below this cannot be distinguished from the errors in the Hessian's elements.
    pub resolution: f64,
    nearest: Option<LeastSquares>,
}

impl Axes {
    pub fn new(n: usize, bounded: bool) -> Self {
        Self {
            each: vec![Axis::default(); n],
            basis: Matrix::new(n),
            hessian: Matrix::new(n),
            resolution: 0.0,
            nearest: bounded.then(|| LeastSquares::new(n + 1, 2 * n)),
        }
    }

    /// The axes that are not held by a bound.
    pub fn in_use(&self) -> impl Iterator<Item = (usize, &Axis)> + Clone {
        self.each.iter().enumerate().filter(|(_, axis)| !axis.is_held())
    }

    /// Takes axis `j` out of use.
    pub fn hold(&mut self, j: usize) {
        self.each[j].parabola.shape = Shape::Held;
        self.stretch(j, 0.0);
    }

    /// Multiplies sⱼ by `factor`.
    pub fn stretch(&mut self, j: usize, factor: f64) {
        self.basis[j].iter_mut().chain([&mut self.each[j].slope]).for_each(|s| *s *= factor);
        self.hessian[j].iter_mut().for_each(|h| *h *= factor);
        (0..self.each.len()).for_each(|k| self.hessian[k][j] *= factor);
    }

    /// Sets sₖ ← sₖ + factor·sⱼ, and updates the slope and row k of the Hessian. Column k is not
    /// updated.
    fn add_to_row(&mut self, k: usize, factor: f64, j: usize) {
        self.basis.add_row(k, factor, j);
        self.each[k].slope += factor * self.each[j].slope;
        self.hessian.add_row(k, factor, j);
    }

    /// Pivots on each axis whose `is_pinned` equals `pinned`, and makes the remaining axes
    /// conjugate to it. This is Lagrange's reduction of a quadratic form, with the largest pivot
    /// first.
    pub fn conjugate(&mut self, pinned: bool) {
        let n = self.each.len();
        while let Some((j, k)) = self.largest_open(pinned) {
            let is_resolved = self.hessian[j][k].abs() > self.resolution;
            if j != k && is_resolved {
                self.add_to_row(j, 1.0, k);
                (0..n).for_each(|i| self.hessian[i][j] += self.hessian[i][k]);
                self.each[j].is_sum = true;
            }
            let pivot = self.hessian[j][j];
            self.each[j].curvature = Some(pivot);
            for k in (0..n).filter(|_| is_resolved) {
                // Row operations suffice to form the Schur complement, which is the only part that
                // is read again.
                if self.each[k].curvature.is_none() && self.hessian[j][k] != 0.0 {
                    self.add_to_row(k, -self.hessian[j][k] / pivot, j);
                }
            }
        }
    }

    /// The next pivot, among the axes that have not been one yet. An off-diagonal element is chosen
    /// only if it is more than four times every diagonal one.
    ///
    /// The elements are compared as if the axes had equal lengths. Otherwise a long, nearly flat
    /// axis could become a pivot, and be added to the others.
    fn largest_open(&self, pinned: bool) -> Option<(usize, usize)> {
        let open = self.in_use().filter(|(_, a)| a.curvature.is_none() && a.is_pinned == pinned);
        let row = |j| open.clone().map(move |(k, _)| (j, k));
        let size = |&(j, k): &(usize, usize)| {
            let size = self.hessian[j][k].abs() * if j == k { 1.0 } else { 0.5 * 0.5 };
            (size > self.resolution, size / self.each[j].length / self.each[k].length)
        };
        let by_size = |a: &(usize, usize), b: &(usize, usize)| {
            let (a, b) = (size(a), size(b));
            a.0.cmp(&b.0).then(a.1.total_cmp(&b.1))
        };
        let diagonal = open.clone().map(|(j, _)| (j, j)).max_by(by_size)?;
        // A diagonal element that is the largest in its row is a stable pivot, so the other rows
        // need not be searched.
        if size(&diagonal).0 && row(diagonal.0).max_by(by_size) == Some(diagonal) {
            return Some(diagonal);
        }
        open.clone().flat_map(|(j, _)| row(j)).max_by(by_size)
    }

    /// The curvature along a conjugate axis, if it exceeds the resolution.
    pub fn convexity(&self, axis: &Axis) -> Option<f64> {
        axis.curvature.filter(|curvature| *curvature > self.resolution)
    }

    /// The decrease slope²/(2·curvature) to the model's minimum along a conjugate axis, or 0 if it
    /// has no minimum.
    pub fn fall_along(&self, axis: &Axis) -> f64 {
        self.convexity(axis).map_or(0.0, |bend| 0.5 * axis.slope * (axis.slope / bend))
    }

    /// Writes the step to the model's minimum within the bounds of `variables`, and returns the
    /// predicted decrease. `step` is in the variables, and `z` is the same step in the axes.
    ///
    /// A negative curvature is replaced by its absolute value, so that the step leads away from a
    /// saddle. Along an axis whose curvature is not resolved, a slope of at most `noise` counts as
    /// 0.
    pub fn newton(
        &mut self,
        variables: &[Variable],
        noise: f64,
        step: &mut [f64],
        z: &mut [f64],
    ) -> f64 {
        let (n, mut nearest) = (z.len(), self.nearest.take());
        // In the variables uⱼ = zⱼ·rootⱼ the model is ½|u − target|², less a constant.
        let whitened = |axis: &Axis| {
            let size = axis.curvature.map_or(0.0, f64::abs);
            let is_resolved = size > self.resolution;
            let root =
                if is_resolved { size } else { self.resolution.max(axis.slope.abs()) }.sqrt();
            let counts = is_resolved || axis.slope.abs() > noise;
            match axis.is_held() || root == 0.0 {
                true => (f64::INFINITY, 0.0),
                false => (root, if counts { -axis.slope / root } else { 0.0 }),
            }
        };
        let combine = |z: &[f64], step: &mut [f64]| {
            (0..n).for_each(|i| step[i] = (0..n).map(|j| z[j] * self.basis[j][i]).sum());
        };
        z.iter_mut().zip(self.each.iter().map(whitened)).for_each(|(z, (root, u))| *z = u / root);
        combine(z, step);
        let length = self.each.iter().map(|axis| whitened(axis).1).fold(0.0, libm::hypot);

        // Finding the nearest feasible u is a least distance problem (Lawson and Hanson 1974, ch.
        // 23).
        let sides = variables
            .iter()
            .enumerate()
            .flat_map(|(i, v)| [(i, 1.0, v.bounds.lower - v.x), (i, -1.0, v.bounds.upper - v.x)]);
        let sides = sides.filter(|(i, _, room)| room.is_finite() && !self.each[*i].is_held());
        let is_outside = sides.clone().any(|(i, sign, room)| sign * (step[i] - room) < 0.0);
        if let Some(nearest) = nearest.as_mut().filter(|_| is_outside) {
            nearest.clear();
            for (i, sign, room) in sides.clone() {
                let row = (0..n).map(|j| sign * self.basis[j][i] / whitened(&self.each[j]).0);
                let norm = row.clone().fold(f64::MIN_POSITIVE, libm::hypot);
                nearest.push(row.chain([sign * (room - step[i]) / length]).map(|v| v / norm));
            }
            nearest.solve();
            for (j, (root, u)) in self.each.iter().map(whitened).enumerate() {
                z[j] = (u - length * nearest.residual[j] / nearest.residual[n]) / root;
            }
            combine(z, step);
            for ((i, _, room), _) in
                sides.zip(&nearest.weights).filter(|(_, weight)| **weight > 0.0)
            {
                step[i] = room * (1.0 + f64::from(f32::EPSILON));
            }
        }
        let fall = |((root, target), z): ((f64, f64), &f64)| {
            if *z == 0.0 { 0.0 } else { z * root * (target - 0.5 * z * root) }
        };
        let fall = self.each.iter().map(whitened).zip(&*z).map(fall).sum();
        self.nearest = nearest;
        fall
    }
}
