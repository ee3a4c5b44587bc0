//! The direction −Hg of dense BFGS, with the self-scaling of Al-Baali (1998).

use crate::engine::vectors::EvaluatedPoint;
use cg_core::internal::{FreeSet, InverseHessian, zeros};
use cg_core::{OutOfMemory, Products, Scalar, Vector};

pub(in crate::engine) struct FullMemory<T> {
    h: InverseHessian,
    /// Whether H has been set since the last restart.
    is_set: bool,
    /// The number of further steps in which the diagonal scaling may change.
    scaling_steps: usize,
    /// The diagonal of the preconditioner P. A variable that leaves its bound gets
    /// Hᵢᵢ = `gamma`·Pᵢᵢ.
    diagonal: Vec<f64>,
    gamma: f64,
    /// Room for s and y, and then for g and Hg.
    scratch: [Vec<f64>; 2],
    hg: Vec<T>,
}

impl<T: Scalar> FullMemory<T> {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        let (h, scratch) = (InverseHessian::new(n)?, [zeros(n)?, zeros(n)?]);
        Ok(Self {
            h,
            is_set: false,
            scaling_steps: 0,
            diagonal: zeros(n)?,
            gamma: 1.0,
            scratch,
            hg: zeros(n)?,
        })
    }

    /// Lets the diagonal scaling change during the next min(n/4, 30) steps. Each change discards H,
    /// which costs little this early.
    pub fn begin_scaling(&mut self) {
        const MOST_STEPS: usize = 30;
        self.scaling_steps = (self.hg.len() / 4).min(MOST_STEPS);
    }

    /// Counts a step, and says whether the scaling may learn from it.
    pub fn allows_scaling(&mut self) -> bool {
        self.scaling_steps = self.scaling_steps.saturating_sub(1);
        self.scaling_steps > 0
    }

    pub fn forget(&mut self) {
        self.is_set = false;
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.is_set
    }

    /// Sets H = γP. `row(i, elements)` writes row i of P into a slice of zeros.
    pub fn set(&mut self, gamma: f64, row: &mut dyn FnMut(usize, &mut [f64])) {
        self.h.set(&mut |i, elements| {
            row(i, elements);
            self.diagonal[i] = elements[i];
            elements.iter_mut().for_each(|element| *element *= gamma);
        });
        (self.is_set, self.gamma) = (true, gamma);
    }

    /// Replaces H, which has been set, by the rows that `row` writes.
    pub fn overwrite(&mut self, row: &mut dyn FnMut(usize, &mut [f64])) {
        self.h.set(row);
    }

    pub fn gamma(&self) -> f64 {
        self.gamma
    }

    /// Element `index` of H in row-major order. For a variable held at a bound, the diagonal
    /// element is the one that it would get on release.
    pub fn element(&self, index: usize) -> f64 {
        let (i, j) = (index / self.hg.len(), index % self.hg.len());
        if i == j && !self.h.is_free(i) {
            self.gamma * self.diagonal[i]
        } else {
            self.h.elements()[index]
        }
    }

    /// Updates H for the step along `d` that changed the gradient from `g0` to `g`. Self-scaling
    /// applies only if `straight` is true, which means that the step was a multiple of −Hg0.
    pub fn update(&mut self, p: &Products, [d, g, g0]: [&[T]; 3], straight: bool) {
        let pair = (0..d.len()).map(|i| (p.alpha * d[i].to_f64(), g[i].to_f64() - g0[i].to_f64()));
        // τ = max(1, s·H⁻¹s/s·y), where H⁻¹s = −α·g0. BFGS quickly corrects an H that is too large,
        // but not one that is too small.
        let tau = if straight { (-p.alpha * p.g0d / p.dy).max(1.0) } else { 1.0 };
        self.update_by(pair, tau);
        self.gamma = p.sy() / p.yy;
    }

    /// Applies the BFGS update to τH, given the elements (sᵢ, yᵢ). It is skipped unless s·y > 0.
    pub fn update_by(&mut self, pair: impl Iterator<Item = (f64, f64)>, tau: f64) {
        let ([s, y], mut sy) = (&mut self.scratch, 0.0);
        for (i, pair) in pair.enumerate() {
            (s[i], y[i]) = if self.h.is_free(i) && pair.1.is_finite() { pair } else { (0.0, 0.0) };
            sy += s[i] * y[i];
        }
        if sy > 0.0 && sy.is_normal() {
            self.h.update(s, y, tau);
        }
    }

    /// Computes Hg at `point`, restricted to the free variables if there are bounds. Returns g·Hg.
    pub fn apply<V: Vector<Scalar = T>>(
        &mut self,
        point: &EvaluatedPoint<V>,
        free_set: Option<FreeSet>,
    ) -> f64 {
        if let Some(free_set) = free_set {
            self.h.set_free(&mut point.variables().zip(&self.diagonal).map(|(v, p)| {
                let inside = v.bounds.lower < v.x && v.x < v.bounds.upper;
                (inside || (free_set == FreeSet::Released && v.g != 0.0)).then_some(self.gamma * p)
            }));
        }
        let [g, hg] = &mut self.scratch;
        for (i, own) in point.g.elements().iter().enumerate() {
            g[i] = if self.h.is_free(i) { own.to_f64() } else { 0.0 };
        }
        self.h.times(g, hg);
        self.hg.iter_mut().zip(&*hg).for_each(|(rounded, hg)| *rounded = T::from_f64(*hg));
        g.iter().zip(&*hg).map(|(g, hg)| g * hg).sum()
    }

    #[inline]
    pub fn hg(&self) -> &[T] {
        &self.hg
    }
}
