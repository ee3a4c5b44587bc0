//! A stop test of the user's own, in place of the gradient test.
//!
//! The test is applied to the start, to each iterate, and to the best point of a run that ends for
//! another reason. An interpolated iterate that passes is evaluated and tested again, so only an
//! evaluated point ends the run.

use super::Engine;
use super::progress::stop::OwnTest;
use super::vectors::Point;
use crate::calls::Calls;
use crate::{Iteration, Status};
use cg_core::Vector;

/// A function of x, f and the gradient.
type Test<'a, V> = &'a mut dyn FnMut(&V, f64, &V) -> bool;

impl<V: Vector> Engine<V> {
    /// As [`Self::iterate`], for a run that converges when `test` passes.
    pub fn iterate_until(&mut self, calls: &mut dyn Calls<V>, test: Test<V>) -> Option<Iteration> {
        if self.descent.stop.own_test() == OwnTest::Absent {
            self.replace_tolerance(calls);
            self.test_best(calls, test);
        }
        if self.descent.stop.own_test() == OwnTest::Passed {
            return None;
        }
        let Some(iteration) = self.iterate(calls) else {
            self.test_best(calls, test);
            return None;
        };
        self.descent.current_x();
        let mut passes = self.passes(&self.descent.current, test);
        if passes && self.descent.current.estimated {
            match self.supervisor.evaluate_iterate(&mut self.descent, calls) {
                Ok(holds) => passes = holds && self.passes(&self.descent.current, test),
                Err(status) => {
                    (self.status, passes) = (Some(status), false);
                    self.supervisor.end(&mut self.descent, status);
                }
            }
        }
        let point = self.descent.current;
        if passes && !self.descent.has_climbed_to(&point) {
            self.descent.points.settle(&point, true);
            self.accept_best(calls);
        }
        Some(Iteration {
            value: point.value,
            gradient_norm: self.descent.stop.norm(point.size),
            estimated: point.estimated,
            evaluations: self.counts().evaluations,
            ..iteration
        })
    }

    /// Turns off the gradient test and the check of a minimum. If they have already set the status
    /// to `Converged`, clears it.
    fn replace_tolerance(&mut self, calls: &mut dyn Calls<V>) {
        let descent = &mut self.descent;
        descent.replace_tolerance(calls);
        if matches!(self.status, None | Some(Status::Converged)) {
            self.supervisor.renew_policy(descent);
        }
        let best = descent.points.best();
        if self.status == Some(Status::Converged) && !descent.stop.meets_tolerance(best.size) {
            self.status = (!descent.stop.allows_a_step()).then_some(Status::MaxIterations);
        }
    }

    fn test_best(&mut self, calls: &mut dyn Calls<V>, test: Test<V>) {
        let has_failed = self.status == Some(Status::ObjectiveFailed) || self.finding.is_some();
        if !has_failed && self.passes(self.descent.points.best(), test) {
            self.accept_best(calls);
        }
    }

    /// Whether `point`, which has been written out, passes on every process.
    fn passes(&self, point: &Point, test: Test<V>) -> bool {
        let points = &self.descent.points;
        !self.any_process(!test(points.x(point.x), point.value, points.g(point.g)))
    }

    fn accept_best(&mut self, calls: &mut dyn Calls<V>) {
        self.descent.stop.pass_own_test();
        self.status = Some(Status::Converged);
        if self.unaudited {
            self.audit(calls);
        }
    }
}
