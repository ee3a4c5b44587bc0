//! The inverse Hessian that a checkpoint implies.

use super::restore::check_set;
use super::source::{Array, Source, Summary};
use crate::Error;
use crate::engine::agree;
use cg_core::internal::zeros;
use cg_core::{InvalidParameter, OutOfMemory, Scalar, Vector};

/// H·v, by the two-loop recursion (Nocedal 1980).
pub(super) fn times<V: Vector>(source: &impl Source, v: &V) -> Result<V, Error> {
    let Summary { n, pairs, .. } = source.summary();
    let room = || Ok(OutOfMemory::check::<f64>(5, n)?);
    agree(v, Error::check_length("vector", n, v.iter_elements().len()).and_then(|()| room()))?;
    check_set(source, v, None)?;

    let mut q: Vec<f64> = v.iter_elements().map(Scalar::to_f64).collect();
    let mut pair = Pair::new(n);
    let total = |share: f64| {
        let mut sum = [share];
        v.reduce(&mut sum, &mut []);
        sum[0]
    };
    let mut applied = Vec::new();
    for index in (0..pairs).rev() {
        if let Some(sy) = pair.load(source, index, total) {
            let a = total(dot(&pair.s, &q)) / sy;
            add(&mut q, -a, &pair.y);
            applied.push((index, a));
        }
    }
    if source.has(Array::InverseHessian) {
        let row_times_q = |row: usize| {
            source.copy(Array::InverseHessian, row * n, &mut pair.s);
            dot(&pair.s, &q)
        };
        q = (0..n).map(row_times_q).collect();
    } else {
        q.iter_mut().zip(diagonal(source)).for_each(|(q, diagonal)| *q *= diagonal);
    }
    for (index, a) in applied.into_iter().rev() {
        if let Some(sy) = pair.load(source, index, total) {
            let b = total(dot(&pair.y, &q)) / sy;
            add(&mut q, a - b, &pair.s);
        }
    }
    let mut product = v.zeros_like();
    product.elements_mut().iter_mut().zip(q).for_each(|(out, q)| *out = Scalar::from_f64(q));
    Ok(product)
}

/// H as a dense matrix.
pub(super) fn dense(source: &impl Source) -> Result<Vec<f64>, Error> {
    let n = whole_size(source)?;
    OutOfMemory::check::<f64>(n + 4, n)?;
    let mut h = zeros(n * n)?;
    write_dense(source, &mut h, false).map(|()| h)
}

/// The number of variables, if this process has them all.
fn whole_size(source: &impl Source) -> Result<usize, Error> {
    let Summary { n, processes, .. } = source.summary();
    let expected = "1 for a dense matrix; use inverse_hessian_times";
    InvalidParameter::check_count("processes", processes, processes == 1, expected)?;
    Ok(n)
}

/// Writes H by one BFGS update for each pair. On entry, `h` holds the initial matrix that replaces
/// γ·D if `holds_first`, and zeros otherwise.
pub(super) fn write_dense(
    source: &impl Source,
    h: &mut [f64],
    holds_first: bool,
) -> Result<(), Error> {
    let (n, pairs) = (whole_size(source)?, source.summary().pairs);
    Error::check_length("matrix", n.saturating_mul(n), h.len())?;
    OutOfMemory::check::<f64>(4, n)?;
    if source.has(Array::InverseHessian) {
        source.copy(Array::InverseHessian, 0, h);
    } else if !holds_first {
        h.iter_mut().step_by(n + 1).zip(diagonal(source)).for_each(|(h, diagonal)| *h = diagonal);
    }
    let mut pair = Pair::new(n);
    for index in 0..pairs {
        let Some(sy) = pair.load(source, index, |sum| sum) else { continue };
        // H₊ = H + s·uᵀ + u·sᵀ, where u = (½(1 + y·Hy/s·y)·s − Hy)/s·y.
        let mut u: Vec<f64> = h.chunks_exact(n).map(|row| -dot(row, &pair.y) / sy).collect();
        let weight = 0.5 * (1.0 - dot(&u, &pair.y)) / sy;
        add(&mut u, weight, &pair.s);
        for (row, (s_i, u_i)) in h.chunks_exact_mut(n).zip(pair.s.iter().zip(&u)) {
            for (h, (s_j, u_j)) in row.iter_mut().zip(pair.s.iter().zip(&u)) {
                *h += s_i * u_j + u_i * s_j;
            }
        }
    }
    Ok(())
}

/// The diagonal of the initial matrix γ·D.
fn diagonal(source: &impl Source) -> impl Iterator<Item = f64> {
    let Summary { n, gamma, .. } = source.summary();
    let mut scaling = vec![1.0; n];
    if source.has(Array::Scaling) {
        source.copy(Array::Scaling, 0, &mut scaling);
    }
    scaling.into_iter().map(move |scale| gamma * scale)
}

struct Pair {
    s: Vec<f64>,
    y: Vec<f64>,
}

impl Pair {
    fn new(n: usize) -> Self {
        Self { s: vec![0.0; n], y: vec![0.0; n] }
    }

    /// Reads a pair. Returns s·y, if it is positive by more than its rounding error.
    fn load(
        &mut self,
        source: &impl Source,
        index: usize,
        total: impl Fn(f64) -> f64,
    ) -> Option<f64> {
        source.copy(Array::S(index), 0, &mut self.s);
        source.copy(Array::Y(index), 0, &mut self.y);
        let size = total(self.s.iter().zip(&self.y).map(|(s, y)| (s * y).abs()).sum());
        let rounding = source.summary().element.precision() * size;
        Some(total(dot(&self.s, &self.y))).filter(|sy| sy.is_normal() && *sy > rounding)
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(sum: &mut [f64], weight: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += weight * term);
}
