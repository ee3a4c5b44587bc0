//! A vector spread over MPI ranks.

use crate::{Scalar, Vector};
use mpi::topology::{CommunicatorRelation, SimpleCommunicator};
use mpi::traits::{Communicator, CommunicatorCollectives};
use std::borrow::{Borrow, BorrowMut};
use std::cell::RefCell;
use std::fmt;
use std::rc::{Rc, Weak};
use std::sync::atomic::{AtomicU64, Ordering};

/// An upper bound on the number of totals that a pass reduces, which is 13 + 4m for m ≤ 1000 pairs.
const WIDEST: usize = 4096;

/// A vector that is distributed over MPI ranks. Each rank holds a slice of any length, which may be
/// empty. Needs the `mpi` feature.
///
/// Every rank must make the same calls to the solver, with the same options. The objective receives
/// this rank's slices of x and g, and returns this rank's share of f. The solver adds the shares,
/// so all ranks get the same value, status and counts.
///
/// All ranks call the objective the same number of times, so it may communicate with other ranks.
/// It must complete that communication even when it is about to return NaN or an error.
///
/// ```no_run
/// use cg_core::{Distributed, Vector, mpi};
///
/// let universe = mpi::initialize().expect("MPI is initialised only here");
/// let x = Distributed::new(&universe.world(), vec![2.0_f64; 10]);
/// let mut sum = [x.elements().iter().sum()];
/// x.reduce(&mut sum, &mut []); // 20 for each rank
/// ```
#[derive(Clone)]
pub struct Distributed<T> {
    local: Vec<T>,
    group: Rc<Group>,
}

/// The communicator and buffer that all vectors on one set of ranks share. They are shared because
/// MPICH allows only 2,048 communicators.
struct Group {
    /// An identifier that is the same on all the group's ranks, and greater than that of any
    /// earlier group on any of them.
    number: u64,
    /// `None` only while it is being dropped.
    communicator: Option<SimpleCommunicator>,
    ranks: usize,
    /// This rank's totals, then those of every rank.
    buffer: RefCell<Vec<f64>>,
}

static NEXT_NUMBER: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// The groups of this thread's vectors, oldest first.
    static GROUPS: RefCell<Vec<Weak<Group>>> = const { RefCell::new(Vec::new()) };
}

impl Group {
    /// Returns the existing group for these ranks if all of them still hold it, and otherwise a new
    /// one.
    fn of(communicator: &impl Communicator) -> Rc<Self> {
        let ranks = communicator.size() as usize;
        let has_same_ranks = |group: &Rc<Self>| {
            let relation = group.communicator.as_ref().map(|own| own.compare(communicator));
            relation == Some(CommunicatorRelation::Congruent)
        };
        let known = GROUPS.with_borrow_mut(|groups| {
            groups.retain(|group| group.strong_count() > 0);
            groups.iter().rev().filter_map(Weak::upgrade).find(has_same_ranks)
        });
        // One rank may have dropped its last vector while another keeps one.
        let own = [known.as_ref().map_or(0, |it| it.number), NEXT_NUMBER.load(Ordering::Relaxed)];
        let mut all = vec![[0; 2]; ranks];
        communicator.all_gather_into(&own[..], all.as_flattened_mut());
        if let Some(group) = known.filter(|group| all.iter().all(|rank| rank[0] == group.number)) {
            return group;
        }
        let number = all.iter().map(|rank| rank[1]).fold(0, u64::max);
        NEXT_NUMBER.fetch_max(number + 1, Ordering::Relaxed);
        // Only the part that a method uses is ever touched.
        let buffer = RefCell::new(Vec::with_capacity(WIDEST * (1 + ranks)));
        let communicator = Some(communicator.duplicate());
        let group = Rc::new(Self { number, communicator, ranks, buffer });
        GROUPS.with_borrow_mut(|groups| groups.push(Rc::downgrade(&group)));
        group
    }
}

impl<T> Distributed<T> {
    /// Joins the ranks' `local` elements into one vector. Every rank of `communicator` must call
    /// this. The solver communicates through a duplicate of `communicator`, so its messages never
    /// mix with the caller's. All of a thread's vectors on the same ranks share one duplicate.
    pub fn new(communicator: &impl Communicator, local: Vec<T>) -> Self {
        Self { local, group: Group::of(communicator) }
    }

    /// This rank's elements.
    pub fn local(&self) -> &[T] {
        &self.local
    }

    /// Consumes the vector, and returns this rank's elements.
    pub fn into_local(self) -> Vec<T> {
        self.local
    }
}

impl<T: Scalar> Vector for Distributed<T> {
    type Scalar = T;
    type View = [T];

    fn elements(&self) -> &[T] {
        &self.local
    }

    fn elements_mut(&mut self) -> &mut [T] {
        &mut self.local
    }

    fn zeros_like(&self) -> Self {
        Self { local: self.local.zeros_like(), group: Rc::clone(&self.group) }
    }

    fn try_zeros_like(&self) -> Result<Self, crate::OutOfMemory> {
        Ok(Self { local: self.local.try_zeros_like()?, group: Rc::clone(&self.group) })
    }

    /// One all-gather, combined in rank order. An all-reduce would need a second call or a custom
    /// operation for the maxima, and MPI does not promise that it gives every rank the same bits.
    fn reduce(&self, sums: &mut [f64], maxima: &mut [f64]) {
        let Group { communicator, ranks, buffer, .. } = &*self.group;
        let width = sums.len() + maxima.len();
        if width > WIDEST && maxima.is_empty() {
            return sums.chunks_mut(WIDEST).for_each(|sums| self.reduce(sums, &mut []));
        }
        let Some(communicator) = communicator.as_ref().filter(|_| width > 0) else { return };
        let mut buffer = buffer.borrow_mut();
        buffer.clear();
        buffer.extend(sums.iter().chain(&*maxima));
        buffer.resize(width * (1 + ranks), 0.0);
        let (own, all) = buffer.split_at_mut(width);
        communicator.all_gather_into(&*own, all);

        // Start from the identities of the sum and the maximum, so that a single rank gets its own
        // values back exactly.
        sums.fill(-0.0);
        maxima.fill(f64::NEG_INFINITY);
        for totals in all.chunks_exact(width) {
            let (shares, peaks) = totals.split_at(sums.len());
            sums.iter_mut().zip(shares).for_each(|(sum, share)| *sum += share);
            maxima.iter_mut().zip(peaks).for_each(|(max, peak)| *max = max.max(*peak));
        }
    }
}

impl Drop for Group {
    /// A result may outlive MPI, and freeing its communicator then would abort the process.
    fn drop(&mut self) {
        if mpi::environment::is_finalized() {
            std::mem::forget(self.communicator.take());
        }
    }
}

impl<T> Borrow<[T]> for Distributed<T> {
    fn borrow(&self) -> &[T] {
        &self.local
    }
}

impl<T> BorrowMut<[T]> for Distributed<T> {
    fn borrow_mut(&mut self) -> &mut [T] {
        &mut self.local
    }
}

impl<T: fmt::Debug> fmt::Debug for Distributed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Distributed")
            .field("local", &self.local)
            .field("ranks", &self.group.ranks)
            .finish()
    }
}
