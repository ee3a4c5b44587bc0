//! Noticing a run that creeps along a narrow valley whose floor already meets the gradient test.
//!
//! Long steps along such a valley never land exactly on its floor, so the gradient stays large. A
//! restart does reach the floor, because its first steps go down the steep walls.

/// The first test is at step `FIRST_LOOK`. After a test at step k, the next is at step k +
/// k/`GAP_DIVISOR`.
const FIRST_LOOK: usize = 200;
const GAP_DIVISOR: usize = 8;

/// The best value, the lowest g·g, and the max norm of x.
#[derive(Clone, Copy)]
pub(in crate::engine) struct Sample {
    pub value: f64,
    pub gg: f64,
    pub x_max: f64,
}

pub(in crate::engine) struct Creep {
    next_look: usize,
    last: Option<Sample>,
}

impl Default for Creep {
    fn default() -> Self {
        Self { next_look: FIRST_LOOK, last: None }
    }
}

impl Creep {
    /// Whether the test is due at this iteration.
    #[inline]
    pub fn is_due(&self, iteration: usize) -> bool {
        iteration >= self.next_look
    }

    /// Whether the run has crept since the last sample. That is so if the decrease in f is less
    /// than `tolerance`·|Δ‖x‖∞|, and the lowest g·g has not halved.
    pub fn is_seen(&mut self, now: Sample, tolerance: f64) -> bool {
        self.next_look += self.next_look / GAP_DIVISOR;
        self.last.replace(now).is_some_and(|last| {
            last.value - now.value < tolerance * (now.x_max - last.x_max).abs()
                && now.gg > 0.5 * last.gg
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first step at which a run is seen to creep, if x moves by 1 and f falls by `fall` in
    /// each.
    fn first_seen(fall: f64, gg: fn(f64) -> f64) -> Option<usize> {
        let mut creep = Creep::default();
        (1..10_000).find(|&step| {
            let k = step as f64;
            creep.is_due(step)
                && creep.is_seen(Sample { value: -fall * k, gg: gg(k), x_max: k }, 1e-6)
        })
    }

    #[test]
    fn only_a_flat_way_with_a_stagnant_gradient_is_creeping() {
        assert_eq!(first_seen(0.9e-6, |_| 1.0), Some(225));
        assert_eq!(first_seen(1.1e-6, |_| 1.0), None);
        assert_eq!(first_seen(0.9e-6, |k| 0.96_f64.powf(k)), None);
    }
}
