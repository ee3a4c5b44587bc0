//! A dense estimate of the inverse Hessian, on the free variables.

use crate::OutOfMemory;
use crate::allocation::{reserved, zeros};

/// Eliminating a variable that reaches its bound costs as much as a BFGS update. If more than this
/// many do so in one step, the rows and columns of the rest are only set to 0.
const MOST_ELIMINATIONS: usize = 32;

/// A symmetric H, positive definite on the free variables and 0 on the others.
#[derive(Debug)]
pub struct InverseHessian {
    n: usize,
    /// The elements, in row-major order.
    h: Vec<f64>,
    free: Vec<bool>,
    scratch: Vec<f64>,
}

impl InverseHessian {
    /// Allocates n² numbers.
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        OutOfMemory::check::<f64>(n, n)?;
        let mut free = reserved(n)?;
        free.resize(n, true);
        Ok(Self { n, h: zeros(n * n)?, free, scratch: zeros(n)? })
    }

    /// Frees every variable, and has `write` fill each row, which starts as zeros.
    pub fn set(&mut self, write: &mut dyn FnMut(usize, &mut [f64])) {
        self.free.fill(true);
        for (i, row) in self.h.chunks_exact_mut(self.n.max(1)).enumerate() {
            row.fill(0.0);
            write(i, row);
        }
    }

    /// The elements, row by row.
    pub fn elements(&self) -> &[f64] {
        &self.h
    }

    /// Whether variable `i` is free.
    #[inline]
    pub fn is_free(&self, i: usize) -> bool {
        self.free[i]
    }

    /// `out` ← Hv
    pub fn times(&self, v: &[f64], out: &mut [f64]) {
        multiply(&self.h, v, out);
    }

    /// Applies the BFGS update to τH, so that H₊y = s. s and y must be 0 in the variables that are
    /// not free, and s·y must be positive.
    pub fn update(&mut self, s: &[f64], y: &[f64], tau: f64) {
        let (u, sy) = (&mut self.scratch, dot(s, y));
        multiply(&self.h, y, u);
        // H₊ = τH + s·uᵀ + u·sᵀ
        let along_s = 0.5 * (1.0 + tau * dot(y, u) / sy);
        u.iter_mut().zip(s).for_each(|(u, s)| *u = (along_s * s - tau * *u) / sy);
        for ((row, s_i), u_i) in self.h.chunks_exact_mut(self.n.max(1)).zip(s).zip(&*u) {
            for ((h, s), u) in row.iter_mut().zip(s).zip(&*u) {
                *h = tau * *h + (s_i * u + u_i * s);
            }
        }
    }

    /// Changes the set of free variables. For each variable, `diagonal` gives `None` to hold it
    /// fixed, or else the Hᵢᵢ that it gets if it is newly freed.
    ///
    /// Holding a variable replaces H by a Schur complement. That is the inverse of the Hessian of
    /// the remaining variables, which the corresponding submatrix of H is not.
    pub fn set_free(&mut self, diagonal: &mut dyn Iterator<Item = Option<f64>>) {
        let (n, mut eliminations) = (self.n, 0);
        for (i, diagonal) in diagonal.enumerate() {
            match (std::mem::replace(&mut self.free[i], diagonal.is_some()), diagonal) {
                (false, Some(element)) => self.h[i * n + i] = element,
                (true, None) => {
                    eliminations += 1;
                    if eliminations <= MOST_ELIMINATIONS {
                        self.eliminate(i);
                    }
                    self.h[i * n..][..n].fill(0.0);
                    self.h[i..].iter_mut().step_by(n).for_each(|h| *h = 0.0);
                }
                _ => {}
            }
        }
    }

    /// H ← H − h·hᵀ/hᵢ, where h is row `i`.
    fn eliminate(&mut self, i: usize) {
        let (n, column) = (self.n, &mut self.scratch);
        // The margin keeps H positive definite where the subtraction cancels.
        let scale = ((1.0 - 1e-12) / self.h[i * n + i]).sqrt();
        if !scale.is_normal() {
            return;
        }
        column.iter_mut().zip(&self.h[i * n..]).for_each(|(column, h)| *column = scale * h);
        for (row, factor) in
            self.h.chunks_exact_mut(n).zip(&*column).filter(|(_, factor)| **factor != 0.0)
        {
            row.iter_mut().zip(&*column).for_each(|(h, column)| *h -= factor * column);
        }
    }
}

fn multiply(h: &[f64], v: &[f64], out: &mut [f64]) {
    for (out, row) in out.iter_mut().zip(h.chunks_exact(v.len().max(1))) {
        *out = dot(row, v);
    }
}

/// Sums in eight lanes, so that the compiler can vectorise it and every platform gets the same
/// result.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|i| sums[i] + a[i] * b[i]);
    }
    let [p, q, r, s, t, u, v, w] = sums;
    let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    ((p + t) + (r + v)) + ((q + u) + (s + w)) + rest
}
