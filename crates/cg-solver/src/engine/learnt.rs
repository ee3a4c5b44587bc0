//! Showing what a run has learnt, and adopting what another has.

use super::descent::Descent;
use super::vectors::processes;
use super::{Calls, Engine};
use crate::Error;
use crate::checkpoint::source::{Adoption, Array, Element, Source, Summary, convert};
use cg_core::{Scalar, Vector};

struct Learnt<'a, V> {
    summary: Summary,
    x: &'a V,
    gradient: &'a V,
}

impl<V: Vector> Source for Learnt<'_, V> {
    fn summary(&self) -> Summary {
        self.summary
    }

    fn has(&self, array: Array) -> bool {
        matches!(array, Array::X | Array::Gradient)
    }

    fn copy<T: Scalar>(&self, array: Array, start: usize, out: &mut [T]) {
        let vector = if array == Array::X { self.x } else { self.gradient };
        convert(&vector.elements()[start..], out);
    }
}

impl<V: Vector> Engine<V> {
    /// Also returns a vector through which to reach the other processes.
    pub fn learnt(&mut self) -> (impl Source + '_, &V) {
        let Descent { points, stop, .. } = &self.descent;
        let (x, gradient) = self.best_vectors();
        let summary = Summary {
            n: x.elements().len(),
            variables: self.variables,
            processes: processes::sum(x, 1.0) as usize,
            element: Element::of::<V::Scalar>(),
            value: points.best().value,
            noise: self.descent.learnt_noise(),
            counts: self.counts(),
            first_gradient: stop.first_gradient(),
            gamma: 1.0,
            pairs: 0,
            last_step: None,
            iterate: None,
        };
        (Learnt { summary, x, gradient }, x)
    }

    /// To be called after [`Self::begin`] and before any step, as often as is needed.
    pub fn adopt(
        &mut self,
        source: &impl Source,
        adoption: Adoption,
        calls: &mut dyn Calls<V>,
    ) -> Result<(), Error> {
        if adoption == Adoption::Resume {
            self.continue_counts(&source.summary(), calls);
        }
        Ok(())
    }
}
