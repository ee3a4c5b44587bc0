//! All that a run has seen of its own progress, and what follows from it: a remedy, or a verdict.

use super::creep::{Creep, Sample};
use super::noise::Noise;
use super::precision::Precision;
use super::record::{Progress, Record};
use super::recovery::{FreshStart, Recovery, Remedy};
use super::stop::StopRules;
use crate::Status;
use crate::engine::direction::SearchDirection;
use crate::engine::kink::Kinks;
use crate::engine::step::Stepper;
use crate::engine::vectors::{EvaluatedPoint, Point, Points};
use cg_core::{Scalar, Vector};

pub(in crate::engine) struct Monitor {
    // A search reports each of its trials to these two.
    pub noise: Noise,
    pub precision: Precision,
    pub recovery: Recovery,
    record: Record,
    creep: Option<Creep>,
}

impl Monitor {
    /// `variables` counts those of all processes.
    pub fn new<T: Scalar>(variables: usize, tuned: bool, recovers: bool) -> Self {
        Self {
            noise: Noise::new::<T>(variables, tuned),
            precision: Precision::default(),
            recovery: Recovery::new(recovers, tuned, variables),
            record: Record::default(),
            creep: (recovers && tuned).then(Creep::new),
        }
    }

    pub fn begin(&mut self, start: &Point) {
        self.record = Record::new(start.value, start.size.squared);
        self.noise.begin(start.value);
        self.precision = Precision::default();
        self.recovery.begin(start.size.squared);
        self.creep.iter_mut().for_each(|creep| *creep = Creep::new());
    }

    /// The lowest g·g so far.
    #[inline]
    pub fn lowest_gg(&self) -> f64 {
        self.record.gg
    }

    /// Takes note of a step to a point with this g·g.
    #[inline(always)]
    pub fn record_step(&mut self, best_value: f64, gg: f64, kinks: &Kinks) {
        self.noise.fade();
        let least_gain = kinks.least_gain(best_value, self.noise.allowance(best_value));
        let progress = self.record.step(best_value, least_gain, gg);
        if progress != Progress::None {
            self.noise.forget_evidence();
        }
        self.precision.leave_line(progress == Progress::Lower);
    }

    /// After that, what to do if neither f nor the gradient has set a record for long.
    #[inline(always)]
    pub fn remedy(&mut self, gg: f64, stepper: &Stepper) -> Option<Remedy> {
        let impatient = stepper.conditions.settles || stepper.conditions.at_kink;
        self.recovery.after_step(&mut self.record, gg, stepper.tolerates_noise(), impatient)
    }

    /// Whether the run creeps along a flat valley. To see that, it may write out the `current` point.
    #[inline(always)]
    pub fn creeps<V: Vector>(
        &mut self,
        stop: &StopRules,
        current: &mut Point,
        points: &mut Points<V>,
        direction: &mut SearchDirection<V>,
    ) -> bool {
        let Some(creep) = &mut self.creep else { return false };
        creep.is_due(stop.iterations()) && {
            points.write_out(current, direction.basis());
            let x_max = direction.size_of(points.x(current.x)).max;
            let sample = Sample { value: points.best().value, gg: self.record.gg, x_max };
            creep.is_seen(sample, stop.aim().tolerance)
        }
    }

    /// The run starts along −g from `point`, where f is `value`: those searches may show it to be a minimum.
    pub fn watch<V: Vector>(&mut self, point: &EvaluatedPoint<V>, value: f64) {
        let precision = if self.noise.is_single() { f32::PRECISION } else { V::Scalar::PRECISION };
        self.precision.watch(self.noise.resolution(value) + point.rounding_of_x(precision));
    }

    /// How a run that has stalled should go on from its `best` point, if at all. The records start anew.
    pub fn fresh_start(
        &mut self,
        best: &Point,
        kinks: &Kinks,
        can_rescale: bool,
    ) -> Option<FreshStart> {
        let least_gain = kinks.least_gain(best.value, self.noise.rounding(best.value));
        let gains = self.record.gains(best.value, least_gain);
        let how = self.recovery.fresh_start(gains, best.size.squared, can_rescale)?;
        if how == FreshStart::InOwnUnits {
            self.precision.seek_second_opinion();
        }
        self.record.start_afresh(best.value, best.size.squared);
        self.noise.start_afresh(best.value);
        Some(how)
    }

    /// Why no remedy helps.
    pub fn diagnosis<V: Vector>(&self, points: &Points<V>) -> Status {
        let is_refuted = self.noise.gradient_is_inconsistent() || self.recovery.is_doubtful();
        if points.evaluated(points.best()).limit_forbids_a_move() {
            Status::MaxStepTooSmall
        } else if is_refuted && !self.precision.at_limit() {
            Status::InconsistentGradient
        } else {
            Status::NoProgress
        }
    }

    /// Whether f can show a further `fall` from its `best` value.
    pub fn can_show(&self, fall: f64, best: f64) -> bool {
        fall > 10.0 * self.noise.rounding(best.abs() + (self.record.first_value - best))
    }

    /// The error beyond rounding that values of f have been seen to have.
    pub fn learnt_noise(&self) -> f64 {
        self.noise.allowance(0.0)
    }
}
