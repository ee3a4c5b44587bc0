//! The search direction and the kept pairs: the vectors, their products, and the passes on them.

use crate::allocation::reserved;
use crate::gram::Block;
use crate::kept_vectors::{Half, KeptVectors};
use crate::kernels::{
    ActiveBits, AlignedRows, BoundsRef, Carry, Chord, Combine, CombineTotals, Driver,
    FeasiblePoint, Gradient, InstructionSet, Keep, LANES, MOST_PAIRS, Measure, MeasureTotals,
    Metric, Place, Placement, Slope, Target, View,
};
use crate::pairs::Projection;
use crate::plan::{Formed, Plan};
use crate::reading::{CallReport, Reading, Size, reduce, run_slope};
use crate::room;
use crate::{
    Branch, Direction, InvalidParameter, OutOfMemory, Pairs, Products, Scalar, Update, Vector,
};

/// The direction d and the kept pairs.
///
/// Each iteration calls `measure` (any number of times), `accept`, `plan` and `form`, in that
/// order. Every slice must have the length given to `new`. A pass that computes sums or maxima
/// calls [`Vector::reduce`] on `processes` once.
#[derive(Debug)]
pub struct Basis<T> {
    driver: Driver,
    n: usize,
    d: AlignedRows<T>,
    /// Slots that each hold an s and a y (Py under a preconditioner).
    kept: KeptVectors<T>,
    /// How many slots have been allocated.
    room: usize,
    pairs: Pairs,
    /// The sums and maxima from the last `measure`, followed by room for a [`CallReport`].
    totals: Vec<f64>,
    /// Whether `totals` includes the inner products that are otherwise derived by recurrence.
    direct: bool,
    /// d·d without the preconditioner, as `form` computed it. `is_chord` says whether d has since
    /// been replaced by the chord of a step that was projected onto the bounds.
    formed_squared: f64,
    is_chord: bool,
    /// Between `form` and `accept`, `gg`, `gd` and `dd` describe the start of the line.
    products: Products,
}

impl<T: Scalar> Basis<T> {
    /// Rejects more than 1000 pairs, because the table of their inner products grows quadratically.
    pub fn check_memory(memory: usize) -> Result<(), InvalidParameter> {
        let expected = "at most 1000 pairs; 3 to 20 is usual";
        InvalidParameter::check_count("memory", memory, memory <= MOST_PAIRS, expected)
    }

    /// Allocates `1 + 2·memory` vectors of `n` elements.
    pub fn new(n: usize, memory: usize) -> Result<Self, OutOfMemory> {
        Self::with_room(n, memory, memory)
    }

    /// Allocates only `room` of the `memory` pairs, which must be the same on every process. Call
    /// [`Self::make_room`] before keeping more.
    pub fn with_room(n: usize, memory: usize, room: usize) -> Result<Self, OutOfMemory> {
        let (rows, width) = (n.div_ceil(LANES), MeasureTotals::LEN + 4 * memory);
        let mut totals = reserved((width + CallReport::LEN).max(memory * (memory + 3) / 2))?;
        totals.resize(width + CallReport::LEN, 0.0);
        Ok(Self {
            driver: Driver::new(n, 2 * memory, width),
            n,
            d: AlignedRows::new(rows)?,
            kept: KeptVectors::new(n, room)?,
            room,
            pairs: Pairs::new(memory)?,
            totals,
            direct: false,
            formed_squared: 0.0,
            is_chord: false,
            products: Products::default(),
        })
    }

    /// Makes the passes use the instruction set `set` instead of the widest one available.
    pub fn force(&mut self, set: InstructionSet) {
        self.driver.set = set;
    }

    /// Stops updating the inner products that are needed only for the norm of a direction. A
    /// planned norm is then only a lower bound. Among the kept pairs, only sᵢ·yⱼ for i ≤ j and
    /// yᵢ·yⱼ remain valid.
    pub fn skip_lengths(&mut self) {
        self.pairs.skip_lengths();
    }

    /// The direction d.
    #[inline]
    pub fn direction(&self) -> &[T] {
        &self.d.rows().as_flattened()[..self.n]
    }

    /// The direction d, for writing. The next direction must then not depend on d.
    pub fn direction_mut(&mut self) -> &mut [T] {
        &mut self.d.rows_mut().as_flattened_mut()[..self.n]
    }

    /// The norms of `v`. If `active` bounds are given, `v` is a gradient and is projected first.
    pub fn size(
        &mut self,
        v: &impl Vector<Scalar = T>,
        active: Option<&[ActiveBits]>,
        report: &mut CallReport,
    ) -> Size {
        let pass = Slope { g: v.elements(), d: None, active, bent: None };
        run_slope(&mut self.driver, pass, v, report).size
    }

    /// Computes the norms of a trial's gradient `g`, and its slope. If the step may have been
    /// projected onto the bounds, pass its chord and g0 as `bent`.
    pub fn slope(
        &mut self,
        g: &impl Vector<Scalar = T>,
        active: Option<&[ActiveBits]>,
        bent: Option<(Chord<T>, &[T])>,
        report: &mut CallReport,
    ) -> Reading {
        let pass = Slope { g: g.elements(), d: Some(self.d.rows()), active, bent };
        run_slope(&mut self.driver, pass, g, report)
    }

    /// x ← x + step·d, clipped to `bounds`, and rounded so as to move no further than `cap`.
    pub fn place(
        &mut self,
        target: Target<T>,
        step: f64,
        bounds: Option<BoundsRef<T>>,
        cap: Option<f64>,
    ) {
        let pass = Place { target, step, d: Some(self.d.rows()), bounds, cap };
        T::run_place(&mut self.driver, pass, &mut []);
    }

    /// Moves a point into `bounds`.
    pub fn clip(&mut self, target: Target<T>, bounds: BoundsRef<T>) {
        let pass = Place { target, step: 0.0, d: None, bounds: Some(bounds), cap: None };
        T::run_place(&mut self.driver, pass, &mut []);
    }

    /// Computes the inner products of a new gradient. Without bounds, the returned reading is bit
    /// for bit that of [`Self::slope`].
    pub fn measure(
        &mut self,
        g: Gradient<T>,
        g0: &[T],
        view: View<T>,
        chord: Option<Chord<T>>,
        processes: &impl Vector,
        report: &mut CallReport,
    ) -> Reading {
        self.direct = view.breaks_recurrences();
        self.is_chord |= chord.is_some();
        let (slots, used) = (self.kept.slots(), self.pairs.len());
        let width = MeasureTotals::LEN + if self.direct { 4 * used } else { 2 * used };
        let (d, kept) = (self.d.rows_mut(), self.kept.all());
        let pass = Measure { g, g0, d, view, chord, kept, slots, used };
        let totals = &mut self.totals[..width + CallReport::LEN];
        totals.fill(0.0);
        T::run_measure(&mut self.driver, pass, &mut totals[..width]);
        reduce(processes, totals, MeasureTotals::MAXIMA, report);
        let total = MeasureTotals::read(totals);
        let size = Size { max: total.g_max, squared: total.g_squared };
        Reading { size, slope: total.gd, bend: None }
    }

    /// After `measure`, replaces the products that a preconditioner changes.
    pub fn measure_metric(&mut self, g: &[T], g0: &[T], view: View<T>, processes: &impl Vector) {
        let (g, d) = (Gradient::Given(g), self.d.rows_mut());
        let pass = Measure { g, g0, d, view, chord: None, kept: &[], slots: 0, used: 0 };
        let totals = &mut self.totals[..MeasureTotals::LEN];
        totals.fill(0.0);
        T::run_measure(&mut self.driver, pass, totals);
        let (maxima, sums) = totals.split_at_mut(MeasureTotals::MAXIMA);
        processes.reduce(sums, maxima);
    }

    /// After `measure` with bounds: the part of g·Pg from variables on a bound for which −g points
    /// into the box, divided by the part from the interior variables. It is NaN if both are 0.
    pub fn pull_from_bounds(&self) -> f64 {
        let MeasureTotals { gg, other_gg, .. } = MeasureTotals::read(&self.totals);
        gg.max(other_gg) / gg.min(other_gg) - 1.0
    }

    /// After `measure`: d·y and y·Py.
    pub fn curvature(&self) -> (f64, f64) {
        let total = MeasureTotals::read(&self.totals);
        (if self.direct { total.dy } else { total.gd - self.products.gd }, total.yy)
    }

    /// Sets the values of f before and after the next accepted step, for a formula to read.
    #[inline]
    pub fn set_values(&mut self, f0: f64, f: f64) {
        (self.products.f0, self.products.f) = (f0, f);
    }

    /// Makes the last measured gradient the current one. It lies at the step `alpha` along d.
    pub fn accept(&mut self, alpha: f64) -> &Products {
        let old = self.products;
        let total @ MeasureTotals { gg, gy, yy, gd, .. } = MeasureTotals::read(&self.totals);
        let steps_since_restart = old.steps_since_restart + usize::from(alpha != 0.0);
        let (mut dy, mut dd, mut g0g0, mut g0d) = (gd - old.gd, old.dd, old.gg, old.gd);
        let (with_g, with_y) = self.totals[MeasureTotals::LEN..].split_at(2 * self.pairs.len());
        if self.direct {
            // With a mask, g − y need not be the old gradient. The formula sees g − y as g0.
            (dy, g0d, g0g0) = (total.dy, gd - total.dy, (gg - 2.0 * gy + yy).max(0.0));
            if self.is_chord {
                dd *= total.dd / self.formed_squared;
            }
        }
        self.pairs.set_gradient(with_g, self.direct.then_some(with_y));
        self.products =
            Products { alpha, gg, gy, yy, gd, dy, dd, g0g0, g0d, steps_since_restart, ..old };
        &self.products
    }

    /// Removes the diagonal preconditioner `p` from the stored Py. [`Self::apply_diagonal`] must
    /// follow.
    pub fn remove_diagonal(&mut self, p: &[T]) {
        self.carry(Some(p), None, 0);
    }

    /// Converts the kept pairs to the preconditioner `p`, except for the inner products that only
    /// the norm of a direction needs. `g0` is the last accepted gradient. The new gradient must be
    /// measured again.
    pub fn apply_diagonal(&mut self, p: Option<&[T]>, g0: &[T], processes: &impl Vector) {
        let used = self.pairs.len();
        let count = used * (used + 3) / 2;
        self.totals.resize(count.max(self.totals.len()), 0.0);
        self.carry(p, Some(g0), count);
        let products = &mut self.totals[..count];
        processes.reduce(products, &mut []);
        self.pairs.set_metric(products);
    }

    fn carry(&mut self, diagonal: Option<&[T]>, g0: Option<&[T]>, totals: usize) {
        let (n, slots, used) = (self.n, self.kept.slots(), self.pairs.len());
        if used > 0 {
            let pass = Carry { n, diagonal, g0, kept: self.kept.all_mut(), slots, used };
            self.totals[..totals].fill(0.0);
            T::run_carry(&mut self.driver, pass, &mut self.totals[..totals]);
        }
    }

    /// How many pairs are kept.
    pub fn pairs(&self) -> usize {
        self.pairs.len()
    }

    /// Lets an adaptive memory keep this many `pairs` unconditionally, until the pairs are next
    /// discarded.
    pub fn grant_pairs(&mut self, pairs: usize) {
        self.pairs.grant(pairs);
    }

    /// Drops the kept pairs.
    pub fn forget_pairs(&mut self) {
        self.pairs.clear();
    }

    /// Multiplies each kept s by `factor`, which divides the curvature by it. The gradient must
    /// then be measured again.
    pub fn stretch_steps(&mut self, factor: f64) {
        for i in 0..self.pairs.len() {
            self.kept.stretch_step(self.pairs.slot(i), factor);
            self.pairs.stretch_step(i, factor);
        }
    }

    /// Where kept pair `i` is stored.
    pub fn slot(&self, i: usize) -> usize {
        self.pairs.slot(i)
    }

    /// Where [`Self::form`] will store the current pair, if the plan keeps it.
    #[inline]
    pub fn slot_for_current(&self) -> Option<usize> {
        self.pairs.slot_for_current()
    }

    /// The upper limit on the number of pairs.
    pub fn most_pairs(&self) -> usize {
        self.pairs.capacity()
    }

    /// How many pairs there is room for now.
    #[inline]
    pub fn memory(&self) -> usize {
        self.room
    }

    /// Allocates room for `pairs` pairs, or for as many as the limit and the memory of every
    /// process allow. `beside(m)` must allocate whatever else the caller needs for m pairs.
    ///
    /// If the plan keeps the current pair and there is still no room, it replaces the oldest.
    #[cold]
    pub fn make_room(
        &mut self,
        pairs: usize,
        processes: &impl Vector,
        beside: &mut dyn FnMut(usize) -> Result<(), OutOfMemory>,
    ) {
        let granted = |result: Result<(), OutOfMemory>| {
            let mut refusals = [f64::from(result.is_err())];
            processes.reduce(&mut refusals, &mut []);
            refusals[0] == 0.0
        };
        let mut aim = pairs.max(room::next(self.room)).min(self.pairs.capacity());
        while self.room < pairs.min(aim) {
            if granted(room::check::<T>(self.n, self.room, aim))
                && granted(beside(aim).and_then(|()| self.kept.reserve(aim)))
            {
                self.kept.widen(aim);
                self.room = aim;
            } else {
                aim = self.room.midpoint(aim);
            }
        }
        if self.slot_for_current() == Some(self.room) {
            self.pairs.replace_oldest();
        }
    }

    /// Fills `out` with `map(index, value)` for the elements of one vector of kept pair `i`, from
    /// index `start` on.
    pub fn copy_kept<U>(
        &self,
        (i, half): (usize, Half),
        start: usize,
        out: &mut [U],
        map: impl Fn(usize, T) -> U,
    ) {
        self.kept.copy((self.pairs.slot(i), half), start, out, map);
    }

    /// Appends a pair from a checkpoint, given its s·y and y·Py. There must be room for it, and all
    /// earlier pairs must have been added in the same way. `s` is overwritten.
    pub fn adopt_pair(
        &mut self,
        (s, y): (&mut [T], &[T]),
        metric: Metric<T>,
        [sy, yy]: [f64; 2],
        processes: &impl Vector,
    ) {
        let slot = self.pairs.len();
        self.kept.store(slot, Half::S, s);
        let with_y = self.products_with_kept(y, processes);
        let (ss, with_s) = self.lengths(s, metric, processes);
        for (i, (py, y)) in s.iter_mut().zip(y).enumerate() {
            *py = match metric {
                Metric::Identity => *y,
                Metric::Diagonal(p) => T::from_f64(p[i].to_f64() * y.to_f64()),
                Metric::Applied { pg, .. } => pg[i],
            };
        }
        self.kept.store(slot, Half::Py, s);
        self.pairs.adopt(&with_y, &with_s, Block { ss: ss.max(sy / yy * sy), sy, ys: sy, yy });
    }

    /// Makes `d` the direction, and overwrites the argument. `measure` must be called next.
    pub fn adopt_direction(
        &mut self,
        d: &mut [T],
        metric: Metric<T>,
        steps_since_restart: usize,
        processes: &impl Vector,
    ) {
        self.d.rows_mut().as_flattened_mut()[..self.n].copy_from_slice(d);
        let (dd, with_d) = self.lengths(d, metric, processes);
        self.pairs.set_direction(&with_d);
        self.products = Products { dd, steps_since_restart, ..Products::default() };
        self.is_chord = false;
    }

    /// v·P⁻¹v, and the products of P⁻¹v with the kept vectors; or zeros if P⁻¹ is unknown or they are
    /// not needed. `v` is overwritten.
    fn lengths(
        &mut self,
        v: &mut [T],
        metric: Metric<T>,
        processes: &impl Vector,
    ) -> (f64, Vec<[f64; 2]>) {
        let mut squared = [0.0];
        for (i, v) in v.iter_mut().enumerate() {
            let dual = match metric {
                Metric::Identity => v.to_f64(),
                Metric::Diagonal(p) => v.to_f64() / p[i].to_f64(),
                Metric::Applied { .. } => 0.0,
            };
            squared[0] += dual * v.to_f64();
            *v = T::from_f64(dual);
        }
        processes.reduce(&mut squared, &mut []);
        match self.pairs.tracks_lengths() {
            true => (squared[0], self.products_with_kept(v, processes)),
            false => (squared[0], vec![[0.0; 2]; self.pairs.len()]),
        }
    }

    /// sᵢ·v and Pyᵢ·v, in the order of the slots.
    fn products_with_kept(&mut self, v: &[T], processes: &impl Vector) -> Vec<[f64; 2]> {
        let view = View { mask: None, metric: Metric::Identity };
        self.measure(Gradient::Given(v), v, view, None, processes, &mut CallReport::default());
        self.totals[MeasureTotals::LEN..].as_chunks().0[..self.pairs.len()].to_vec()
    }

    /// Asks `rule` for the next direction.
    pub fn plan(&mut self, rule: &dyn Direction) -> Plan {
        self.pairs.clear_request();
        let update = rule.update(&self.products, &mut self.pairs);
        Plan { update, projection: self.pairs.project(&self.products, &update) }
    }

    /// Plans the direction −g, and discards the kept pairs.
    pub fn plan_steepest(&mut self, branch: Branch) -> Plan {
        self.pairs.clear();
        let gg = self.products.gg;
        let projection = Projection { g: -gg, d: 0.0, y: 0.0, itself: gg, uncancelled: gg };
        Plan { update: Update::beta(0.0).with_branch(branch), projection }
    }

    /// Plans −Hg with a unit step, for a view that holds Hg in place of Pg.
    pub fn plan_newton(&mut self, g_hg: f64) -> Plan {
        // Cauchy–Schwarz bounds the length from below.
        let itself = g_hg / self.products.gg * g_hg;
        let projection = Projection { g: -g_hg, d: 0.0, y: 0.0, itself, uncancelled: itself };
        Plan { update: Update::beta(0.0).with_unit_step(), projection }
    }

    /// The inner products of the last accepted gradient.
    #[inline]
    pub fn products(&self) -> &Products {
        &self.products
    }

    /// Forms the direction that was planned last. With bounds, pass the point at which g was
    /// evaluated as `position`.
    pub fn form(
        &mut self,
        plan: &Plan,
        [g, g0]: [&[T]; 2],
        view: View<T>,
        position: Option<FeasiblePoint<T>>,
        placement: Option<Placement<T>>,
        processes: &impl Vector,
    ) -> Formed {
        let (alpha, slot) = (self.products.alpha, self.pairs.slot_for_current());
        if let Some(slot) = slot {
            self.kept.open(slot);
        }
        let pass = Combine {
            update: &plan.update,
            g,
            g0,
            d: self.d.rows_mut(),
            view,
            position,
            slots: self.kept.slots(),
            kept: self.kept.all_mut(),
            keep: slot.map(|slot| Keep { slot, alpha }),
            weights: self.pairs.weights_by_slot(),
            placement,
        };
        let mut totals = [0.0; CombineTotals::LEN];
        T::run_combine(&mut self.driver, pass, &mut totals);
        let (maxima, sums) = totals.split_at_mut(CombineTotals::MAXIMA);
        processes.reduce(sums, maxima);
        let CombineTotals { d_max, bend_rate, gd: slope, dd: squared } =
            CombineTotals::read(&totals);
        let dd = match view.metric {
            Metric::Identity => squared,
            // d·P⁻¹d cannot be measured without P⁻¹. Cauchy–Schwarz bounds it from below.
            _ => plan.projection.itself.max(slope / self.products.gg * slope),
        };

        self.pairs.push_if_asked(&self.products, &plan.projection);
        if let Some(freed) = self.pairs.shrink_if_asked() {
            self.kept.move_slot(self.pairs.len(), freed);
        }
        (self.products.gd, self.products.dd) = (slope, dd);
        (self.formed_squared, self.is_chord) = (squared, false);
        if plan.update.branch.is_restart() || plan.update.branch == Branch::Start {
            self.products.steps_since_restart = 0;
        }
        let size = Size { max: d_max, squared };
        Formed { slope, length: dd.sqrt(), size, first_bend: bend_rate.recip() }
    }
}
