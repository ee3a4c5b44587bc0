//! Makes every call of the user's functions, counts the calls, and enforces the budget and the time
//! limit.

mod batch;
mod differences;
mod jacobian;
pub(crate) mod ledger;

use crate::constraint::{Constraint, Function, Jacobian};
use crate::keeper::Keeper;
use crate::matrix::{Elements, are_finite, largest};
use crate::problem::{Objective, Sampler};
use crate::{Error, Status};
use cg_core::OutOfMemory;
use cg_core::internal::{Interval, SharedBounds, reserved, zeros};
use cg_solver::Nested;
use differences::Differences;
use ledger::{Call, Ledger, bits};
use std::ops::Range;
use std::time::Instant;

pub use batch::Batch;

/// A point, with the values and derivatives of the functions there.
#[derive(Default)]
pub(crate) struct Sample {
    pub x: Vec<f64>,
    pub value: f64,
    pub gradient: Vec<f64>,
    pub c: Vec<f64>,
    /// The Jacobian of each block. An entry is empty unless that Jacobian is stored and depends on
    /// x.
    jacobians: Vec<Elements>,
}

impl Sample {
    pub fn has_finite_values(&self) -> bool {
        self.value.is_finite() && are_finite(&self.c)
    }
}

/// One of the user's constraints, and the range of its rows among all the rows.
struct Block<'a> {
    constraint: Constraint<'a, Status>,
    rows: Range<usize>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Counts {
    pub evaluations: usize,
    pub gradients: usize,
}

pub(crate) struct Evaluator<'a> {
    objective: Objective<'a, Status>,
    has_gradient: bool,
    blocks: Vec<Block<'a>>,
    n: usize,
    /// The limits of each row.
    pub limits: Vec<Interval<f64>>,
    pub bounds: SharedBounds,
    pub ledger: Ledger<'a>,
    pub sampler: Option<Sampler<'a, Status>>,
    max_evaluations: usize,
    deadline: Option<Instant>,
    differences: Differences,
    /// Room for one product with a transposed Jacobian.
    product: Vec<f64>,
}

impl<'a> Evaluator<'a> {
    pub fn new(
        (objective, has_gradient): (Objective<'a, Status>, bool),
        constraints: Vec<Constraint<'a, Status>>,
        n: usize,
        settings: &Nested,
    ) -> Result<Self, Error> {
        let m = constraints.iter().fold(0, |m: usize, c| m.saturating_add(c.rows));
        let (mut limits, mut blocks) = (reserved(m)?, Vec::new());
        for (index, mut constraint) in constraints.into_iter().enumerate() {
            let name = constraint.name.get_or_insert_with(|| format!("constraint {index}")).clone();
            if let Some(fault) = constraint.fault(n) {
                return Err(Error::InvalidConstraint { name, fault });
            }
            let rows = limits.len()..limits.len() + constraint.rows;
            let each = (0..constraint.rows).map(|row| constraint.limits(row));
            limits.extend(each.map(|(lower, upper)| Interval { lower, upper }));
            blocks.push(Block { constraint, rows });
        }
        let has_products =
            blocks.iter().any(|b| matches!(b.constraint.jacobian, Jacobian::Product(_)));
        Ok(Self {
            differences: Differences::new(has_gradient, &blocks),
            product: zeros(if has_products { n } else { 0 })?,
            objective,
            has_gradient,
            blocks,
            n,
            limits,
            bounds: settings.bounds.clone(),
            ledger: Ledger::new(Keeper::default()),
            sampler: None,
            max_evaluations: settings.max_evaluations.unwrap_or(usize::MAX),
            deadline: settings.max_time.and_then(|time| Instant::now().checked_add(time)),
        })
    }

    /// The numbers of variables and of rows.
    pub fn shape(&self) -> (usize, usize) {
        (self.n, self.limits.len())
    }

    /// Allocates a sample at `x`, without evaluating it.
    pub fn sample(&self, x: Vec<f64>) -> Result<Sample, OutOfMemory> {
        let jacobians = self.blocks.iter().map(|block| match block.constraint.jacobian {
            Jacobian::Dense(_) => {
                zeros(block.rows.len().saturating_mul(self.n)).map(Elements::Dense)
            }
            _ => Ok(Elements::Sparse(Vec::new())),
        });
        let (gradient, c) = (zeros(self.n)?, zeros(self.limits.len())?);
        Ok(Sample {
            x,
            value: f64::NAN,
            gradient,
            c,
            jacobians: jacobians.collect::<Result<_, _>>()?,
        })
    }

    /// Evaluates f and c and, if they are finite, their derivatives. Returns whether they were
    /// finite.
    pub fn evaluate(&mut self, sample: &mut Sample) -> Result<bool, Status> {
        self.values(sample)?;
        if sample.has_finite_values() {
            self.derivatives(sample)?;
        }
        Ok(sample.has_finite_values())
    }

    /// Evaluates f and c. If the user supplies the gradient, it is computed along with f.
    pub fn values(&mut self, sample: &mut Sample) -> Result<(), Status> {
        sample.value = self.call_objective(&sample.x, &mut sample.gradient)?;
        (0..self.blocks.len())
            .try_for_each(|block| self.call_block(block, &sample.x, &mut sample.c, None))
    }

    /// Evaluates f and c once more, however late it is.
    pub fn values_again(&mut self, sample: &Sample) -> Result<Sample, Status> {
        let (mut again, deadline) = (self.sample(sample.x.clone())?, self.deadline.take());
        let evaluated = self.values(&mut again);
        self.deadline = deadline;
        evaluated.map(|()| again)
    }

    /// Computes the derivatives at a sample whose values are known.
    pub fn derivatives(&mut self, sample: &mut Sample) -> Result<(), Status> {
        let (x, ledger) = (&sample.x[..], &mut self.ledger);
        for (index, (block, stored)) in
            self.blocks.iter_mut().zip(&mut sample.jacobians).enumerate()
        {
            match (&mut block.constraint.jacobian, &mut *stored) {
                (Jacobian::Dense(call), Elements::Dense(elements)) => {
                    elements.fill(0.0);
                    let key = ledger.key(Call::DenseJacobian(index), x, &[]);
                    ledger.answer(key, elements, |elements| call(x, elements))?;
                }
                (Jacobian::Sparse(call), Elements::Sparse(entries)) => {
                    entries.clear();
                    let key = ledger.key(Call::SparseJacobian(index), x, &[]);
                    if let Some(result) = ledger.take(key) {
                        let triples = result.as_chunks().0.iter();
                        entries.extend(
                            triples.map(|&[j, i, a]| (j as usize, i as usize, f64::from_bits(a))),
                        );
                    } else {
                        ledger.permit()?;
                        call(x, entries)?;
                        let triples =
                            entries.iter().flat_map(|&(j, i, a)| [j as u64, i as u64, a.to_bits()]);
                        ledger.record(key, triples);
                    }
                    if stored.misfit(block.rows.len(), self.n).is_some() {
                        return Err(Status::InvalidJacobian);
                    }
                }
                _ => {}
            }
        }
        self.take_differences(sample)
    }

    fn call_objective(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Status> {
        let (call, length) =
            if self.has_gradient { (Call::Gradient, self.n) } else { (Call::Value, 0) };
        let key = self.ledger.key(call, x, &[]);
        if let Some([value, elements @ ..]) = self.ledger.take(key) {
            ledger::read(elements, gradient);
            return Ok(f64::from_bits(*value));
        }
        self.ledger.permit()?;
        let counts = &mut self.ledger.counts;
        if counts.evaluations >= self.max_evaluations {
            return Err(Status::MaxEvaluations);
        }
        if counts.evaluations > 0 {
            check_time(self.deadline)?;
        }
        counts.evaluations += 1;
        counts.gradients += usize::from(self.has_gradient);
        let value = (self.objective)(x, gradient)?;
        self.ledger.record(key, bits(&[value]).chain(bits(&gradient[..length])));
        Ok(value)
    }

    /// Writes one block's rows of `c`. It makes no call after the `deadline`.
    fn call_block(
        &mut self,
        block: usize,
        x: &[f64],
        c: &mut [f64],
        deadline: Option<Instant>,
    ) -> Result<(), Status> {
        let Block { constraint, rows } = &mut self.blocks[block];
        let c = &mut c[rows.clone()];
        match &mut constraint.function {
            Function::Linear(matrix) => matrix.times(x, c),
            Function::Nonlinear(call) => {
                let key = self.ledger.key(Call::Rows(block), x, &[]);
                self.ledger.answer(key, c, |c| {
                    check_time(deadline)?;
                    // NaN ensures that a row which the user fails to write does not appear to be
                    // satisfied.
                    c.fill(f64::NAN);
                    call(x, c)
                })?;
            }
        }
        Ok(())
    }

    /// How far each row is outside its limits.
    pub fn violations<'s>(&'s self, c: &'s [f64]) -> impl Iterator<Item = f64> + use<'s> {
        c.iter().zip(&self.limits).map(|(&c, limits)| (c - limits.clip(c)).abs())
    }

    pub fn violation(&self, c: &[f64]) -> f64 {
        largest(self.violations(c))
    }

    /// The elements of the gradient `g` at `x`, projected onto the bounds.
    pub fn projected<'s>(
        &'s self,
        x: &'s [f64],
        g: &'s [f64],
    ) -> impl Iterator<Item = f64> + use<'s> {
        x.iter().zip(g).enumerate().map(|(i, (&x, &g))| self.bounds.interval(i).project(x, g))
    }

    /// The name of a row in messages.
    pub fn name(&self, row: usize) -> String {
        let block = &self.blocks[self.blocks.partition_point(|block| block.rows.end <= row)];
        let name = block.constraint.name.as_deref().unwrap_or_default();
        match block.rows.len() {
            1 => name.to_owned(),
            _ => format!("row {} of {name}", row - block.rows.start),
        }
    }
}

fn check_time(deadline: Option<Instant>) -> Result<(), Status> {
    let is_late = deadline.is_some_and(|deadline| Instant::now() >= deadline);
    if is_late { Err(Status::MaxTime) } else { Ok(()) }
}
