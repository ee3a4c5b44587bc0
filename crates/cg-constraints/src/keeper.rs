//! Checkpoints of a constrained solve: what they hold, how a solve starts from one, and when it
//! saves one.
//!
//! The checkpoint is that of the latest run on the augmented Lagrangian, with an attachment. The
//! attachment holds a header, the multipliers, the constraint values, x, the variables' typical
//! sizes, and the dense Hessian if there is one.

use crate::Error;
use crate::evaluator::Sample;
use crate::matrix::{are_finite, largest};
use crate::problem::SaveFailure;
use cg_core::internal::{reserved, zeros};
use cg_solver::{Checkpoint, CheckpointError, Minimizer, Nested, NestedFile};

/// Marks the attachment as a constrained solve's, in version 1 of its layout.
const TAG: f64 = 4_711_001.0;
/// The tag, the number of rows m, the three counts, f, ρ, κ, the fingerprint of the start, and
/// whether the solve has finished.
type Header = [f64; 10];

/// The state of a solve, apart from its point.
#[derive(Default)]
pub(crate) struct Learnt {
    pub multipliers: Vec<f64>,
    /// A typical size of each variable.
    pub sizes: Vec<f64>,
    /// The penalty parameter ρ of the augmented Lagrangian, or 0 before its first run.
    pub penalty: f64,
    /// κ, an estimate of the curvature of f in the scaled variables xᵢ/sizeᵢ.
    pub curvature_of_f: f64,
    /// The Hessian approximation of the Lagrangian in row-major order, if SQP steps have been
    /// taken.
    pub hessian: Vec<f64>,
    /// The checkpoint of the latest run on the augmented Lagrangian, which holds its curvature.
    pub curvature: Option<Checkpoint>,
}

/// The point at which a resumed solve was saved.
pub(crate) struct Saved {
    pub x: Vec<f64>,
    pub counts: [usize; 3],
    value: f64,
    c: Vec<f64>,
}

impl Saved {
    /// Fails if f or a constraint does not have its saved value at the saved point.
    pub fn check(&self, found: &Sample) -> Result<(), Error> {
        let size = largest(self.c.iter().copied());
        let differs = |a: f64, b: f64, size: f64| (a - b).abs() > 1e-6 * size;
        let row = self.c.iter().zip(&found.c).position(|(&a, &b)| differs(a, b, size.max(1.0)));
        let evidence = match row {
            _ if differs(self.value, found.value, self.value.abs()) => {
                format!("f is {:?} at the saved point, but was {:?}", found.value, self.value)
            }
            Some(j) => {
                format!("row {j} is {:?} at the saved point, but was {:?}", found.c[j], self.c[j])
            }
            None => return Ok(()),
        };
        Err(Error::OtherProblem { evidence })
    }
}

pub(crate) struct Keeper<'a> {
    file: Option<NestedFile>,
    /// A fingerprint of the original start.
    start: f64,
    pub error: Option<cg_solver::Error>,
    on_failure: Option<SaveFailure<'a>>,
}

impl<'a> Keeper<'a> {
    /// Opens the checkpoint file, if there is one, and returns the initial state for a solve from
    /// `start` with `m` rows.
    pub fn open(
        settings: &mut Nested,
        start: &[f64],
        m: usize,
        on_failure: Option<SaveFailure<'a>>,
    ) -> Result<(Self, Learnt, Option<Saved>), Error> {
        let (n, mut origin, mut path) = (start.len(), settings.origin.take(), None);
        let mut keeper = Self { file: None, start: fingerprint(start), error: None, on_failure };
        if let Some((file, contents)) = settings.open_file()? {
            if let Some(checkpoint) = contents {
                (origin, path) = (Some((checkpoint, true)), Some(file.path().to_owned()));
            }
            keeper.file = Some(file);
        }
        let mut learnt = Learnt { multipliers: zeros(m)?, ..Learnt::default() };
        let Some((checkpoint, resumes)) = origin else { return Ok((keeper, learnt, None)) };
        Nested::check_size(&checkpoint, n, path.clone())?;
        learnt.curvature = Some(checkpoint.clone().with_attachment(Vec::new()));
        let Some((header, [multipliers, c, x, sizes, hessian])) =
            parts(checkpoint.attachment(), n, m)
        else {
            let evidence = format!("it was not saved by a solve with {m} constraint row(s)");
            return if resumes {
                Err(Error::OtherProblem { evidence })
            } else {
                Ok((keeper, learnt, None))
            };
        };
        let [_, _, iterations, evaluations, gradients, value, penalty, kappa, first, finished] =
            header;
        (learnt.multipliers, learnt.hessian) = (multipliers.to_vec(), hessian.to_vec());
        (learnt.sizes, learnt.penalty, learnt.curvature_of_f) = (sizes.to_vec(), penalty, kappa);
        if !resumes {
            return Ok((keeper, learnt, None));
        }
        if path.is_some() && finished == 1.0 && first != keeper.start && x != start {
            return Err(Nested::refusal(CheckpointError::OtherStart, path).into());
        }
        keeper.start = first;
        let counts = [iterations, evaluations, gradients].map(|count| count as usize);
        Ok((keeper, learnt, Some(Saved { x: x.to_vec(), counts, value, c: c.to_vec() })))
    }

    pub fn is_due(&self) -> bool {
        self.file.as_ref().is_some_and(NestedFile::is_due)
    }

    /// Makes a checkpoint at `point`, and saves it if there is a file.
    pub fn save(
        &mut self,
        point: &Sample,
        learnt: &Learnt,
        counts: [usize; 3],
        finished: bool,
    ) -> Option<Checkpoint> {
        let [iterations, evaluations, gradients] = counts.map(|count| count as f64);
        let (m, finished) = (point.c.len() as f64, f64::from(finished));
        let header: Header = [
            TAG,
            m,
            iterations,
            evaluations,
            gradients,
            point.value,
            learnt.penalty,
            learnt.curvature_of_f,
            self.start,
            finished,
        ];
        let made = checkpoint(header, point, learnt);
        if let Some(file) = &mut self.file {
            self.error = file.save(&made).err();
        }
        if let Some(error) = &self.error {
            tracing::warn!(%error, "could not save");
            self.on_failure.take().into_iter().for_each(|mut listener| listener(error));
        }
        made.ok()
    }
}

fn checkpoint(
    header: Header,
    point: &Sample,
    learnt: &Learnt,
) -> Result<Checkpoint, cg_solver::Error> {
    let parts =
        [&header[..], &learnt.multipliers, &point.c, &point.x, &learnt.sizes, &learnt.hessian];
    let mut attachment = reserved(parts.iter().map(|part| part.len()).sum())?;
    parts.iter().for_each(|part| attachment.extend_from_slice(part));
    // After SQP steps, the augmented Lagrangian's checkpoint belongs to an earlier point, and is
    // not used.
    let carrier = match learnt.curvature.as_ref().filter(|_| learnt.hessian.is_empty()) {
        Some(curvature) => curvature.clone(),
        None => {
            let recall = |_: &[f64], g: &mut [f64]| {
                g.copy_from_slice(&point.gradient);
                point.value
            };
            Minimizer::new().start(point.x.clone(), recall)?.checkpoint()?
        }
    };
    Ok(carrier.with_attachment(attachment))
}

/// Splits an attachment into its header and vectors. Returns `None` unless it is from a solve with
/// `n` variables and `m` rows.
fn parts(attachment: &[f64], n: usize, m: usize) -> Option<(Header, [&[f64]; 5])> {
    let (header, mut rest): (&Header, _) = attachment.split_first_chunk()?;
    let [multipliers, c, x, sizes] = [m, m, n, n].map(|length| rest.split_off(..length));
    let fits = header[..2] == [TAG, m as f64] && [0, n.saturating_mul(n)].contains(&rest.len());
    (fits && are_finite(attachment)).then_some((*header, [multipliers?, c?, x?, sizes?, rest]))
}

fn fingerprint(x: &[f64]) -> f64 {
    let mix = |hash: u64, x: &f64| {
        (hash.rotate_left(23) ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (x.iter().fold(1, mix) >> 11) as f64
}
