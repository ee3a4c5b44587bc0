//! The Jacobian A of all the rows, in whatever form each block has it.

use super::ledger::Call;
use super::{Evaluator, Sample};
use crate::Status;
use crate::constraint::{Function, Jacobian};
use crate::matrix::{Elements, add_scaled};
use cg_core::internal::zeros;

/// A block with no stored Jacobian is *readable* if it has at most this many rows. Each row is then
/// obtained by one product.
const FEW_ROWS: usize = 100;
/// The row norms of a larger block are estimated from `PROBES` random differences, whose steps are
/// `PROBE_LENGTH` times the variables' weights.
const PROBES: usize = 6;
const PROBE_LENGTH: f64 = 1e-6;

impl Evaluator<'_> {
    fn stored<'s>(&'s self, block: usize, sample: &'s Sample) -> Option<&'s Elements> {
        let constraint = &self.blocks[block].constraint;
        match (&constraint.function, &constraint.jacobian) {
            (Function::Linear(matrix), _) => Some(matrix),
            _ if self.is_unstored(block) => None,
            _ => Some(&sample.jacobians[block]),
        }
    }

    fn is_unstored(&self, block: usize) -> bool {
        matches!(self.blocks[block].constraint.jacobian, Jacobian::Product(_))
            || self.differences.is_unstored(block)
    }

    fn is_readable(&self, block: usize) -> bool {
        !self.is_unstored(block) || self.blocks[block].rows.len() <= FEW_ROWS
    }

    /// Whether [`Self::for_each_entry`] visits every row.
    pub fn has_readable_jacobian(&self) -> bool {
        (0..self.blocks.len()).all(|block| self.is_readable(block))
    }

    /// out −= Aᵀ·w
    pub fn subtract_transposed(
        &mut self,
        sample: &Sample,
        w: &[f64],
        out: &mut [f64],
    ) -> Result<(), Status> {
        for block in 0..self.blocks.len() {
            let w = &w[self.blocks[block].rows.clone()];
            if let Some(matrix) = self.stored(block, sample) {
                matrix.subtract_transposed(w, out);
            } else if w.iter().any(|&w| w != 0.0) {
                self.multiply(block, sample, w)?;
                add_scaled(out, -1.0, &self.product);
            }
        }
        Ok(())
    }

    /// Writes Aᵀ·w of one block to `self.product`.
    fn multiply(&mut self, block: usize, sample: &Sample, w: &[f64]) -> Result<(), Status> {
        if let Jacobian::Product(call) = &mut self.blocks[block].constraint.jacobian {
            self.product.fill(0.0);
            let key = self.ledger.key(Call::Product(block), &sample.x, w);
            return self.ledger.answer(key, &mut self.product, |out| call(&sample.x, w, out));
        }
        self.product = self.product_by_differences(block, sample, w)?;
        Ok(())
    }

    /// Calls `visit(row, column, value)` for the elements of the rows that can be read.
    pub fn for_each_entry(
        &mut self,
        sample: &Sample,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<(), Status> {
        for block in 0..self.blocks.len() {
            let rows = self.blocks[block].rows.clone();
            if let Some(matrix) = self.stored(block, sample) {
                matrix.for_each(self.n, |j, i, a| visit(rows.start + j, i, a));
            } else if self.is_readable(block) {
                for row in rows.clone() {
                    let unit: Vec<f64> = rows.clone().map(|j| f64::from(j == row)).collect();
                    self.multiply(block, sample, &unit)?;
                    self.product.iter().enumerate().for_each(|(i, &a)| visit(row, i, a));
                }
            }
        }
        Ok(())
    }

    /// For the rows that cannot be read, sets `norms[j]` to an estimate of the 2-norm of (Aⱼᵢ·weight(i)).
    /// If v has independent elements of mean 0 and variance 1, the mean of (Aⱼ·v)² is |Aⱼ|².
    pub fn estimate_unread_rows(
        &mut self,
        sample: &Sample,
        weight: impl Fn(usize) -> f64,
        norms: &mut [f64],
    ) -> Result<(), Status> {
        let mut state = 1_u64;
        let mut uniform = || {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            3_f64.sqrt() * ((state >> 11) as f64 / (1_u64 << 52) as f64 - 1.0)
        };
        for block in 0..self.blocks.len() {
            if self.is_readable(block) {
                continue;
            }
            let (mut x, mut c) = (zeros(self.n)?, zeros(norms.len())?);
            for _ in 0..PROBES {
                for (i, x) in x.iter_mut().enumerate() {
                    let moved = sample.x[i] + PROBE_LENGTH * weight(i) * uniform();
                    *x = self.bounds.interval(i).clip(moved);
                }
                self.call_block(block, &x, &mut c, self.deadline)?;
                for j in self.blocks[block].rows.clone().filter(|&j| c[j].is_finite()) {
                    let slope = (c[j] - sample.c[j]) / PROBE_LENGTH;
                    norms[j] = (norms[j] * norms[j] + slope * slope / PROBES as f64).sqrt();
                }
            }
        }
        Ok(())
    }
}
