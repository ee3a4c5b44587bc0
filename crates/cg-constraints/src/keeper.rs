//! Checkpoints of a constrained solve: what they hold, how a solve starts from one, and when it
//! saves one.
//!
//! The checkpoint is that of the latest run on the augmented Lagrangian, with an attachment. The
//! attachment holds a header, the multipliers, the constraint values, x, the variables' typical
//! sizes, and the dense Hessian if there is one. The checkpoint's journal holds the calls of the
//! whole solve.

use crate::Error;
use crate::evaluator::{Counts, Evaluator, Sample};
use crate::matrix::{are_finite, largest};
use crate::problem::SaveFailure;
use cg_core::internal::{reserved, zeros};
use cg_solver::{Checkpoint, CheckpointError, Minimizer, Nested, NestedFile, NestedJournal};

/// Marks the attachment as a constrained solve's, in version 1 of its layout.
const TAG: f64 = 4_711_001.0;
/// Version 2, which is written only for noisy functions, has their [`Scatter`] after the header.
const NOISY_TAG: f64 = 4_711_002.0;
/// The tag, the number of rows m, the three counts, f, ρ, κ, the fingerprint of the start, and
/// whether the solve has finished.
type Header = [f64; 10];
/// The index in the header of the count of evaluations. The count of gradients comes next.
const EVALUATIONS: usize = 3;
/// The largest difference seen between two values at the same point, for f and for any constraint
/// row.
type Scatter = [f64; 2];
/// A checkpoint, and whether to resume from it. Otherwise it is a warm start.
pub(crate) type Origin = Option<(Checkpoint, bool)>;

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
    pub counts: [usize; 3],
    value: f64,
    c: Vec<f64>,
    scatter: Scatter,
    start: f64,
    finished: bool,
}

impl Saved {
    /// Fails if f or a constraint does not have its saved value at the saved point. A noisy
    /// function cannot repeat its saved value, so after a mismatch this calls the functions up to
    /// three more times to measure their noise.
    pub fn check(&self, found: &Sample, evaluator: &mut Evaluator) -> Result<(), Error> {
        const REPEATS: usize = 3;
        for _ in 0..REPEATS {
            if self.difference(found, evaluator.ledger.keeper.scatter).is_none() {
                break;
            }
            let again = evaluator.values_again(found).ok().filter(Sample::has_finite_values);
            let Some(again) = again else { break };
            let rows = largest(again.c.iter().zip(&found.c).map(|(a, b)| a - b));
            let change = [(again.value - found.value).abs(), rows];
            if change == [0.0; 2] {
                break;
            }
            let scatter = &mut evaluator.ledger.keeper.scatter;
            *scatter = [0, 1].map(|k| scatter[k].max(change[k]));
        }
        let evidence = self.difference(found, evaluator.ledger.keeper.scatter);
        evidence.map_or(Ok(()), |evidence| Err(Error::OtherProblem { evidence }))
    }

    /// Describes a value that neither rounding nor noise explains.
    fn difference(&self, found: &Sample, [of_f, of_rows]: Scatter) -> Option<String> {
        /// With Gaussian noise, one difference of two values exceeds another by this factor about
        /// once in 150 tries.
        const SCATTERS: f64 = 100.0;
        let differs = |a: f64, b: f64, size: f64, scatter: f64| {
            (a - b).abs() > 1e-6 * size + SCATTERS * scatter
        };
        if differs(self.value, found.value, self.value.abs(), of_f) {
            return Some(format!(
                "f is {:?} at the saved point, but was {:?}",
                found.value, self.value
            ));
        }
        let size = largest(self.c.iter().copied()).max(1.0);
        let j = self.c.iter().zip(&found.c).position(|(&a, &b)| differs(a, b, size, of_rows))?;
        Some(format!("row {j} is {:?} at the saved point, but was {:?}", found.c[j], self.c[j]))
    }
}

/// The state in which a solve begins.
pub(crate) struct Outset {
    pub x: Vec<f64>,
    pub learnt: Learnt,
    /// Present if the solve resumes another.
    pub saved: Option<Saved>,
}

impl Outset {
    /// Begins from `start` or `origin`, for `n` variables and `m` rows. The caller has checked that
    /// the checkpoint has `n` variables.
    fn new(start: &[f64], origin: &Origin, n: usize, m: usize) -> Result<Self, Error> {
        let mut learnt = Learnt { multipliers: zeros(m)?, ..Learnt::default() };
        let afresh = |learnt| Ok(Self { x: copy_of(start)?, learnt, saved: None });
        let Some((checkpoint, resumes)) = origin else { return afresh(learnt) };
        learnt.curvature = Some(checkpoint.clone().with_attachment(Vec::new()));
        let Some((header, scatter, [multipliers, c, x, sizes, hessian])) =
            parts(checkpoint.attachment(), n, m)
        else {
            let evidence = format!("it was not saved by a solve with {m} constraint row(s)");
            return if *resumes { Err(Error::OtherProblem { evidence }) } else { afresh(learnt) };
        };
        let [_, _, iterations, evaluations, gradients, value, penalty, kappa, start, finished] =
            header;
        (learnt.multipliers, learnt.hessian) = (multipliers.to_vec(), hessian.to_vec());
        (learnt.sizes, learnt.penalty, learnt.curvature_of_f) = (sizes.to_vec(), penalty, kappa);
        if !resumes {
            return afresh(learnt);
        }
        let counts = [iterations, evaluations, gradients].map(|count| count as usize);
        let saved =
            Saved { counts, value, c: c.to_vec(), scatter, start, finished: finished == 1.0 };
        Ok(Self { x: copy_of(x)?, learnt, saved: Some(saved) })
    }

    /// The outset of the solve that wrote `journal`, or `None` if that had another `n` or `m`.
    pub fn of_journal(journal: &NestedJournal, n: usize, m: usize) -> Option<Self> {
        let (start, origin) = journal.beginning();
        let fits = origin.as_ref().is_none_or(|(checkpoint, _)| checkpoint.variables() == n);
        Self::new(start, &origin, n, m).ok().filter(|outset| fits && outset.x.len() == n)
    }

    /// The steps since the original start.
    pub fn iterations(&self) -> usize {
        self.saved.as_ref().map_or(0, |saved| saved.counts[0])
    }
}

/// What a solve is given to begin with.
pub(crate) struct Opening {
    pub outset: Outset,
    pub origin: Origin,
    /// The journal of the solve that it resumes.
    pub journal: Option<NestedJournal>,
}

#[derive(Default)]
pub(crate) struct Keeper<'a> {
    file: Option<NestedFile>,
    /// A fingerprint of the original start.
    start: f64,
    scatter: Scatter,
    /// The iterations, evaluations and gradients of the solve that this one resumes.
    pub earlier: [usize; 3],
    /// The latest state that was saved, or else the first. A save within a step repeats it.
    pub latest: Option<Checkpoint>,
    /// Whether the last save was made within a step. If so, the end of that step is saved too.
    is_stale: bool,
    /// The size of the journal at the latest save.
    saved_words: usize,
    pub error: Option<cg_solver::Error>,
    on_failure: Option<SaveFailure<'a>>,
}

impl<'a> Keeper<'a> {
    /// Opens the checkpoint file, if there is one, for a solve from `start` with `m` rows.
    pub fn open(
        settings: &mut Nested,
        start: &[f64],
        m: usize,
        on_failure: Option<SaveFailure<'a>>,
    ) -> Result<(Self, Opening), Error> {
        let (n, mut origin, mut path) = (start.len(), settings.origin.take(), None);
        let mut keeper = Self { start: fingerprint(start), on_failure, ..Self::default() };
        if let Some((file, contents)) = settings.open_file()? {
            if let Some(checkpoint) = contents {
                (origin, path) = (Some((checkpoint, true)), Some(file.path().to_owned()));
            }
            keeper.file = Some(file);
        }
        let mut journal = None;
        if let Some((checkpoint, resumes)) = origin {
            Nested::check_size(&checkpoint, n, path.clone())?;
            let (checkpoint, calls) = NestedJournal::detach(checkpoint);
            (origin, journal) = (Some((checkpoint, resumes)), calls.filter(|_| resumes));
        }
        let outset = Outset::new(start, &origin, n, m)?;
        if let Some(saved) = &outset.saved {
            if path.is_some() && saved.finished && saved.start != keeper.start && outset.x != start
            {
                return Err(Nested::refusal(CheckpointError::OtherStart, path).into());
            }
            (keeper.start, keeper.scatter, keeper.earlier) =
                (saved.start, saved.scatter, saved.counts);
        }
        Ok((keeper, Opening { outset, origin, journal }))
    }

    /// Sets the state for saves within the first step. `carrier` is the checkpoint that the solve
    /// resumes, if any.
    pub fn begin(
        &mut self,
        point: &Sample,
        learnt: &Learnt,
        carrier: Option<Checkpoint>,
        journal: Option<&NestedJournal>,
    ) -> Result<(), Error> {
        let carrier = carrier.unwrap_or_else(|| Nested::checkpoint_of_start(&point.x, point.value));
        self.latest =
            Some(carrier.with_attachment(self.attachment(point, learnt, self.earlier, false)?));
        self.saved_words = journal.map_or(0, NestedJournal::words);
        Ok(())
    }

    pub fn is_due(&self) -> bool {
        self.is_stale || self.file.as_ref().is_some_and(NestedFile::is_due)
    }

    pub fn is_due_within_step(&self, journal: &NestedJournal) -> bool {
        self.file.as_ref().is_some_and(|file| journal.words() != self.saved_words && file.is_due())
    }

    /// Makes a checkpoint at `point`, and saves it if there is a file.
    pub fn save(
        &mut self,
        point: &Sample,
        learnt: &Learnt,
        counts: [usize; 3],
        finished: bool,
        journal: Option<&NestedJournal>,
    ) -> Option<Checkpoint> {
        let attachment = self.attachment(point, learnt, counts, finished);
        let made =
            attachment.and_then(|numbers| Ok(carrier(point, learnt)?.with_attachment(numbers)));
        self.latest = journal.and_then(|_| made.clone().ok());
        self.is_stale = false;
        self.write(made, journal)
    }

    /// Saves between two calls of one step, when the solve's state cannot be read. The checkpoint
    /// repeats the latest state, with the longer journal and the matching `counts` of calls.
    pub fn save_within_step(
        &mut self,
        counts: Counts,
        journal: Option<&NestedJournal>,
    ) -> Option<Checkpoint> {
        let latest = self.latest.clone()?;
        let mut attachment = latest.attachment().to_vec();
        attachment[EVALUATIONS] = self.earlier[1].saturating_add(counts.evaluations) as f64;
        attachment[EVALUATIONS + 1] = self.earlier[2].saturating_add(counts.gradients) as f64;
        self.is_stale = self.file.is_some();
        self.write(Ok(latest.with_attachment(attachment)), journal)
    }

    fn write(
        &mut self,
        mut made: Result<Checkpoint, cg_solver::Error>,
        journal: Option<&NestedJournal>,
    ) -> Option<Checkpoint> {
        if let Some(journal) = journal {
            made = made.map(|checkpoint| journal.attach_to(checkpoint));
            self.saved_words = journal.words();
        }
        if let Some(file) = &mut self.file {
            self.error = file.save(&made).err();
        }
        if let Some(error) = &self.error {
            tracing::warn!(%error, "could not save");
            self.on_failure.take().into_iter().for_each(|mut listener| listener(error));
        }
        made.ok()
    }

    fn attachment(
        &self,
        point: &Sample,
        learnt: &Learnt,
        counts: [usize; 3],
        finished: bool,
    ) -> Result<Vec<f64>, cg_solver::Error> {
        let [iterations, evaluations, gradients] = counts.map(|count| count as f64);
        let (tag, scatter) =
            if self.scatter == [0.0; 2] { (TAG, &[][..]) } else { (NOISY_TAG, &self.scatter[..]) };
        let header: Header = [
            tag,
            point.c.len() as f64,
            iterations,
            evaluations,
            gradients,
            point.value,
            learnt.penalty,
            learnt.curvature_of_f,
            self.start,
            f64::from(finished),
        ];
        // The sizes are unknown until the first gradient is complete.
        let mut sizes = copy_of(&learnt.sizes)?;
        sizes.resize(point.x.len(), 1.0);
        let parts = [
            &header[..],
            scatter,
            &learnt.multipliers,
            &point.c,
            &point.x,
            &sizes,
            &learnt.hessian,
        ];
        let mut attachment = reserved(parts.iter().map(|part| part.len()).sum())?;
        parts.iter().for_each(|part| attachment.extend_from_slice(part));
        Ok(attachment)
    }
}

fn copy_of(numbers: &[f64]) -> Result<Vec<f64>, cg_core::OutOfMemory> {
    let mut copy = reserved(numbers.len())?;
    copy.extend_from_slice(numbers);
    Ok(copy)
}

/// The checkpoint to which the solve's own state is attached.
fn carrier(point: &Sample, learnt: &Learnt) -> Result<Checkpoint, cg_solver::Error> {
    // After SQP steps, the augmented Lagrangian's checkpoint belongs to an earlier point, and is
    // not used.
    Ok(match learnt.curvature.as_ref().filter(|_| learnt.hessian.is_empty()) {
        Some(curvature) => curvature.clone(),
        None => {
            let recall = |_: &[f64], g: &mut [f64]| {
                g.copy_from_slice(&point.gradient);
                point.value
            };
            Minimizer::new().start(point.x.clone(), recall)?.checkpoint()?
        }
    })
}

/// Splits an attachment into its header and vectors. Returns `None` unless it is from a solve with
/// `n` variables and `m` rows.
fn parts(attachment: &[f64], n: usize, m: usize) -> Option<(Header, Scatter, [&[f64]; 5])> {
    let (header, mut rest): (&Header, _) = attachment.split_first_chunk()?;
    let mut scatter = [0.0; 2];
    if header[0] == NOISY_TAG {
        scatter = rest.split_off(..2)?.try_into().ok()?;
    }
    let [multipliers, c, x, sizes] = [m, m, n, n].map(|length| rest.split_off(..length));
    let fits = [TAG, NOISY_TAG].contains(&header[0])
        && header[1] == m as f64
        && [0, n.saturating_mul(n)].contains(&rest.len());
    (fits && are_finite(attachment)).then_some((
        *header,
        scatter,
        [multipliers?, c?, x?, sizes?, rest],
    ))
}

fn fingerprint(x: &[f64]) -> f64 {
    let mix = |hash: u64, x: &f64| {
        (hash.rotate_left(23) ^ x.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    (x.iter().fold(1, mix) >> 11) as f64
}
