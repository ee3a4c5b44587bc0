//! Samples f around a point. Every call of the differences goes through here, to be counted and
//! kept within the bounds.

use super::neighbourhood::{Axis, Cost, Neighbourhood, Task};
use crate::gradient::interval_of;
use cg_core::internal::{Interval, Samples, SharedBounds, ValuePrecision};
use cg_core::{OutOfMemory, Scalar, Vector};
use std::ops::Range;

/// A difference step is at most `LONGEST_STEP`·max(1, |xᵢ|).
const LONGEST_STEP: f64 = 0.25;
/// The smallest decrease that values can show, in units of ε·|f|: for a sum in double precision,
/// and for a value that has been rounded to single precision.
const DOUBLE_ULPS: f64 = 24.0;
const SINGLE_ULPS: f64 = 2.0;
/// A sample that exceeds f by more than `WALL`·(|f| + f₀ − f) is treated as outside the domain,
/// since objectives often return a huge value there.
const WALL: f64 = 10.0;

pub(super) struct Sampler<V> {
    pub region: Option<SharedBounds>,
    /// How far a sample may lie from the point.
    reach: f64,
    precision: ValuePrecision,
    first_value: Option<f64>,
    centre: Vec<f64>,
    /// f at the centre.
    pub value: f64,
    /// Equal to `centre` between calls.
    moved: V,
    calls_made: usize,
    calls_allowed: usize,
    pub deadline: Option<std::time::Instant>,
    /// Whether the deadline has refused a sample around this point.
    pub is_late: bool,
    /// Whether the samples are planned to fit the budget. If they are not, `is_short` says that the
    /// budget has refused one.
    rations: bool,
    pub is_short: bool,
    /// Whether a call around this point has failed.
    pub has_failed: bool,
}

impl<V: Vector> Sampler<V> {
    pub fn new(like: &V) -> Result<Self, OutOfMemory> {
        let (centre, moved) = Self::buffers(like)?;
        Ok(Self {
            region: None,
            reach: f64::INFINITY,
            precision: ValuePrecision::default(),
            first_value: None,
            centre,
            value: 0.0,
            moved,
            calls_made: 0,
            calls_allowed: 0,
            deadline: None,
            is_late: false,
            rations: true,
            is_short: false,
            has_failed: false,
        })
    }

    pub fn resize(&mut self, like: &V) -> Result<(), OutOfMemory> {
        (self.centre, self.moved) = Self::buffers(like)?;
        Ok(())
    }

    fn buffers(like: &V) -> Result<(Vec<f64>, V), OutOfMemory> {
        let n = like.iter_elements().len();
        OutOfMemory::check::<f64>(2, n)?;
        Ok((vec![0.0; n], like.zeros_like()))
    }

    /// Begins a run.
    pub fn begin(&mut self, reach: f64, rations: bool) {
        self.rations = rations;
        (self.reach, self.precision, self.first_value) = (reach, ValuePrecision::default(), None);
    }

    pub fn calls_made(&self) -> usize {
        self.calls_made
    }

    /// Centres the sampler on `x`. Unless f there is `known`, evaluating it uses the first of the
    /// `calls_allowed`.
    pub fn centre_on<'a>(
        &'a mut self,
        x: &V,
        (calls_allowed, known): (usize, Option<f64>),
        f: &'a mut dyn Samples<V>,
    ) -> Around<'a, V> {
        self.centre.iter_mut().zip(x.iter_elements()).for_each(|(to, x)| *to = x.to_f64());
        self.return_to_centre();
        // Drop the last run's bounds if x is outside them, as it can be when the user calls the
        // objective after a run.
        let fits = |region: &SharedBounds| {
            let inside = |(index, x): (usize, &f64)| {
                let Interval { lower, upper } = region.interval(index);
                !(*x < lower || *x > upper)
            };
            region.variables().is_none_or(|n| n == self.centre.len())
                && self.centre.iter().enumerate().all(inside)
        };
        self.region = self.region.take().filter(fits);
        (self.calls_made, self.calls_allowed) = (usize::from(known.is_none()), calls_allowed);
        let value = known.or_else(|| f.value(x));
        (self.value, self.has_failed, self.is_late) =
            (value.unwrap_or(f64::NAN), value.is_none(), false);
        self.is_short = false;
        self.precision.observe(self.value);
        self.first_value.get_or_insert(self.value);
        Around { sampler: self, f, rehearsal: None }
    }

    fn return_to_centre(&mut self) {
        let pairs = self.moved.elements_mut().iter_mut().zip(&self.centre);
        pairs.for_each(|(moved, x)| *moved = V::Scalar::from_f64(*x));
    }
}

/// A sampler together with the function, centred on one point.
pub(super) struct Around<'a, V> {
    pub sampler: &'a mut Sampler<V>,
    f: &'a mut dyn Samples<V>,
    /// Present while a task is rehearsed. No call is then made.
    rehearsal: Option<Rehearsal>,
}

#[derive(Clone, Copy, PartialEq)]
enum Rehearsal {
    /// Every point that the task has asked for so far was known.
    Answered,
    /// The last point that the task asked for was unknown, and has joined the batch.
    JustMissed,
    Missed,
    BatchIsFull,
}

impl<V: Vector> Around<'_, V> {
    fn allowed_calls(&self) -> usize {
        self.sampler.calls_allowed.saturating_sub(self.sampler.calls_made)
    }

    fn change(&mut self) -> Option<f64> {
        let sampler = &mut *self.sampler;
        if sampler.deadline.is_some_and(|deadline| std::time::Instant::now() >= deadline) {
            (sampler.calls_allowed, sampler.is_late) = (sampler.calls_made, true);
        }
        if sampler.calls_made >= sampler.calls_allowed {
            sampler.is_short = !sampler.rations;
            self.rehearsal = self.rehearsal.map(|state| match state {
                Rehearsal::JustMissed => Rehearsal::Missed,
                state => state,
            });
            return None;
        }
        let value = if self.rehearsal.is_some() {
            self.look_up()
        } else {
            self.f.value(&self.sampler.moved)
        };
        let sampler = &mut *self.sampler;
        sampler.calls_made += 1;
        let Some(value) = value else {
            (sampler.calls_allowed, sampler.has_failed) = (0, self.rehearsal.is_none());
            return None;
        };
        sampler.precision.observe(value);
        let fall = sampler.first_value.map_or(0.0, |first| first - sampler.value);
        let is_wall = fall > 0.0 && value - sampler.value > WALL * (sampler.value.abs() + fall);
        Some(if is_wall { f64::INFINITY } else { value - sampler.value })
    }

    /// f at the moved point if that is known. Otherwise the point joins the batch.
    fn look_up(&mut self) -> Option<f64> {
        let batch = self.f.batch()?;
        let known = batch.known_value(&self.sampler.moved);
        if known.is_none() {
            let has_room = batch.want(&self.sampler.moved, false);
            self.rehearsal =
                Some(if has_room { Rehearsal::JustMissed } else { Rehearsal::BatchIsFull });
        }
        known
    }

    fn rehearse(&mut self, task: &mut Task, index: usize) -> Rehearsal {
        let Sampler { calls_made, calls_allowed, precision, is_short, .. } = *self.sampler;
        self.rehearsal = Some(Rehearsal::Answered);
        task(self, index);
        (self.sampler.calls_made, self.sampler.calls_allowed) = (calls_made, calls_allowed);
        (self.sampler.precision, self.sampler.is_short) = (precision, is_short);
        self.rehearsal.take().unwrap_or(Rehearsal::Answered)
    }

    /// Does `act` with element `index` set to `to`.
    fn with_element<R>(&mut self, index: usize, to: f64, act: fn(&mut Self) -> R) -> R {
        let axis = self.axis(index);
        self.sampler.moved.elements_mut()[index] = V::Scalar::from_f64(axis.interval.clip(to));
        let result = act(self);
        self.sampler.moved.elements_mut()[index] = V::Scalar::from_f64(axis.x);
        result
    }
}

impl<V: Vector> Neighbourhood for Around<'_, V> {
    fn axis(&self, index: usize) -> Axis {
        let Sampler { centre, region, precision, reach, .. } = &*self.sampler;
        let x = centre[index];
        let single = V::Scalar::PRECISION > f64::EPSILON;
        let least = if single { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        Axis {
            x,
            interval: interval_of::<V::Scalar>(region.as_ref(), index),
            shortest_step: (V::Scalar::PRECISION * x.abs()).max(least),
            spacing: precision.of::<V::Scalar>() * x.abs(),
            // A one-sided formula takes up to seven steps, which must all be within reach.
            longest_step: (LONGEST_STEP * x.abs().max(1.0)).min(reach / 8.0),
        }
    }

    fn rounder(&self) -> fn(f64) -> f64 {
        |x| V::Scalar::from_f64(x).to_f64()
    }

    fn rounding(&self) -> f64 {
        let Sampler { precision, value, .. } = *self.sampler;
        (0.5 * precision.of::<V::Scalar>() * value.abs()).max(f64::MIN_POSITIVE)
    }

    fn resolution(&self) -> f64 {
        let precision = SINGLE_ULPS * self.sampler.precision.of::<V::Scalar>();
        precision.max(DOUBLE_ULPS * f64::EPSILON) * self.sampler.value.abs()
    }

    fn calls_left(&self) -> usize {
        let Sampler { rations, is_short, .. } = *self.sampler;
        if rations || is_short { self.allowed_calls() } else { usize::MAX }
    }

    fn change_at(&mut self, index: usize, to: f64) -> Option<f64> {
        self.with_element(index, to, Self::change)
    }

    fn change_along(&mut self, offset: &dyn Fn(usize, Axis) -> f64) -> Option<f64> {
        for index in 0..self.sampler.centre.len() {
            let axis = self.axis(index);
            let to = axis.interval.clip(axis.x + offset(index, axis));
            self.sampler.moved.elements_mut()[index] = V::Scalar::from_f64(to);
        }
        let change = self.change();
        self.sampler.return_to_centre();
        change
    }

    fn will_ask(&mut self, index: usize, to: f64) {
        if self.rehearsal == Some(Rehearsal::JustMissed) {
            self.with_element(index, to, Self::look_up);
        }
    }

    fn fetch_ahead(&mut self, tasks: Range<usize>, cost: Cost, task: &mut Task) {
        while self.f.batch().is_some() {
            let calls_left = self.allowed_calls();
            let is_affordable = |index: &usize| {
                let (so_far, later) = (index + 1 - tasks.start, tasks.end - index - 1);
                cost.most * so_far + cost.reserved * later <= calls_left
            };
            for index in tasks.clone().take_while(is_affordable) {
                match self.rehearse(task, index) {
                    Rehearsal::Answered if index == tasks.start => return,
                    Rehearsal::BatchIsFull => break,
                    _ => {}
                }
            }
            if !self.f.batch().is_some_and(|batch| batch.fetch()) {
                return;
            }
        }
    }
}
