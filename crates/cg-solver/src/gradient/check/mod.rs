//! The gradient checker: which directions to try, and how to trace an error to its element.

mod ladder;
mod probe;
mod report;

pub use report::{GradientCheck, Mismatch, Verdict};

use super::{max_over_processes, sum_over_processes};
use crate::{Bounds, Error, Minimizer};
use cg_core::internal::Interval;
use cg_core::{OutOfMemory, Scalar, Vector};
use ladder::{Estimate, Noise};
use probe::{Heading, Point, Probe};

/// With at most this many variables, each element of the gradient is checked separately.
const FEW: usize = 100;
/// With more variables, at most this many wrong elements are located.
const TRACED: usize = 5;
/// The gradient passes only if an error of this fraction of its max norm would have been detected.
const SHARP: f64 = 0.01;
/// The largest number of vectors of weights and resolutions that are allocated at one time.
const LISTS: usize = 2;

/// Checks the gradient that `objective` writes at `x` against finite differences of the values that
/// it returns. `objective` is the same closure as for [`Minimizer::minimize`].
///
/// With at most 100 variables, each element is checked separately, in about 12 evaluations. With
/// more, the directional derivative is checked along three fixed pseudo-random directions, in about
/// 100 evaluations for any n. Each wrong element is then located by bisection, in about
/// 4·log₂(n) + 100 evaluations.
///
/// The steps adapt to the scale and the noise of f. The longest changes an element by
/// `max(1, |xᵢ|)/4`, so the objective should return NaN or infinity outside its domain. To stay
/// within bounds, use [`Minimizer::check_gradient`].
///
/// Choose a point without symmetry, since a wrong term can vanish at 0, at 1 or at a minimum.
///
/// If the vector is distributed, every process must call this function, and all get the same
/// report. Index i in the report then refers to local element i of all processes together, and the
/// derivative is the sum of theirs.
///
/// ```
/// use cg_solver::{Verdict, check_gradient};
///
/// let report = check_gradient(vec![0.7_f64, 1.9], |x, g| {
///     g[0] = x[1] * x[1];
///     g[1] = x[0] * x[1]; // a factor of 2 is missing
///     x[0] * x[1] * x[1]
/// })?;
/// println!("{report}");
/// assert_eq!((report.verdict, report.mismatches[0].index), (Verdict::Wrong, 1));
/// # Ok::<(), cg_solver::Error>(())
/// ```
///
/// # Errors
///
/// Fails if `x`, f(x) or the gradient at `x` is not finite, or if there is not enough memory.
pub fn check_gradient<V: Vector>(
    x: V,
    objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
) -> Result<GradientCheck, Error> {
    check_within(None, x, objective)
}

impl Minimizer {
    /// Like [`check_gradient`], but never evaluates the objective outside this minimizer's bounds.
    /// The minimizer's other options are ignored.
    ///
    /// `x` is first projected onto the bounds. A variable on a bound is checked at points just
    /// inside it, which takes 50% more evaluations. A variable with equal bounds is not checked.
    ///
    /// # Errors
    ///
    /// Fails as [`check_gradient`] does, and also if the bounds do not match the length of `x`.
    pub fn check_gradient<V: Vector>(
        &self,
        x: V,
        objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
    ) -> Result<GradientCheck, Error> {
        check_within(self.settings.bounds.as_ref(), x, objective)
    }
}

fn check_within<V: Vector>(
    bounds: Option<&Bounds>,
    x: V,
    objective: impl FnMut(&V::View, &mut V::View) -> V::Scalar,
) -> Result<GradientCheck, Error> {
    let mut probe = probe_around(bounds, x, objective)?;
    let not_overwritten = probe.first_not_overwritten();
    let Point { x, value, gradient } = &probe.point;
    let (n, value) = (max_over_processes(x, x.elements().len() as f64) as usize, *value);
    // On a bound, an element of the gradient may be infinite. It is left out of the norm, since any
    // error in the others would be negligible beside it.
    let sizes = gradient.elements().iter().map(|g| g.to_f64().abs()).filter(|g| g.is_finite());
    let gradient_norm = max_over_processes(x, sizes.fold(0.0, f64::max));
    let noise = {
        let weights = Scale::Mixed.direction(x.elements(), |index| probe.interval(index));
        Noise::measure::<V::Scalar>(&mut |h| probe.rung(Heading::within(&weights, 0..n), h), value)
    };

    let size = gradient_norm;
    let mut checker = Checker { probe, n, noise, size, wrong: false, mismatches: Vec::new() };
    let resolution = if n <= FEW { checker.check_each() } else { checker.check_directions() };

    let Checker { probe, size, wrong, mut mismatches, .. } = checker;
    let error = |mismatch: &Mismatch| (mismatch.given - mismatch.expected).abs();
    mismatches.sort_by(|a, b| error(b).total_cmp(&error(a)));
    let verdict = match () {
        () if wrong || not_overwritten.is_some() => Verdict::Wrong,
        () if resolution <= SHARP * size => Verdict::Consistent,
        () => Verdict::Inconclusive,
    };
    let evaluations = probe.evaluations();
    Ok(GradientCheck {
        verdict,
        mismatches,
        not_overwritten,
        resolution,
        gradient_norm,
        evaluations,
    })
}

/// Evaluates the objective at `x`, and checks that there is enough memory for the whole check.
fn probe_around<V: Vector, F: FnMut(&V::View, &mut V::View) -> V::Scalar>(
    bounds: Option<&Bounds>,
    x: V,
    mut objective: F,
) -> Result<Probe<V, F>, Error> {
    // A run with no iterations projects and evaluates the point, and validates the input as any run
    // does.
    let mut no_steps = Minimizer::new().max_iterations(0);
    no_steps.settings.bounds = bounds.cloned();
    let start = no_steps.minimize(x, &mut objective)?;
    let n = start.x.elements().len();
    let region = bounds.map(|bounds| bounds.checked_for::<V::Scalar>(n)).transpose()?.cloned();

    let memory = OutOfMemory::check::<f64>(Probe::<V, F>::VECTORS + LISTS, n);
    if max_over_processes(&start.x, f64::from(memory.is_err())) > 0.0 {
        return Err(memory.err().map_or(Error::OtherProcess, Error::from));
    }
    let point = Point { x: start.x, value: start.value, gradient: start.gradient };
    Ok(Probe::new(objective, start.evaluations, point, region))
}

/// A guess at the distance over which f varies with xᵢ: max(1, |xᵢ|), |xᵢ| or 1. Several are tried,
/// because none suits every problem.
#[derive(Clone, Copy)]
enum Scale {
    Mixed,
    Relative,
    Absolute,
}

impl Scale {
    /// The scale of a variable, limited to the width of its bounds. It is 0 for a fixed variable.
    fn of(self, x: impl Scalar, interval: Interval<f64>) -> f64 {
        let scale = match self {
            Self::Mixed => x.to_f64().abs().max(1.0),
            Self::Relative => x.to_f64().abs(),
            Self::Absolute => 1.0,
        };
        scale.min(interval.upper - interval.lower)
    }

    /// A direction whose elements are the scales times pseudo-random factors in ±[½, 1), so that
    /// errors in two elements are unlikely to cancel.
    fn direction<T: Scalar>(self, x: &[T], interval: impl Fn(usize) -> Interval<f64>) -> Vec<f64> {
        // Knuth's MMIX generator, of which only the high bits are used.
        let mut state = self as u64;
        let weight = |(index, x): (usize, &T)| {
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            let uniform = (state >> 32) as f64 / 2_f64.powi(32) - 0.5;
            (uniform + 0.5_f64.copysign(uniform)) * self.of(*x, interval(index))
        };
        x.iter().enumerate().map(weight).collect()
    }
}

struct Checker<V, F> {
    probe: Probe<V, F>,
    /// The largest number of elements on any process.
    n: usize,
    noise: Noise,
    /// The max norm of the gradient at x and at nearby samples. The samples provide a scale when x
    /// is a minimum, where the gradient is 0.
    size: f64,
    wrong: bool,
    mismatches: Vec<Mismatch>,
}

impl<V: Vector, F: FnMut(&V::View, &mut V::View) -> V::Scalar> Checker<V, F> {
    /// Checks each element separately. Like `check_element` and `check_directions`, it returns the
    /// resolution: the largest error in one element that could have been missed.
    fn check_each(&mut self) -> f64 {
        (0..self.n).map(|index| self.check_element(index)).fold(0.0, f64::max)
    }

    fn check_element(&mut self, index: usize) -> f64 {
        let element = |v: &V| v.elements().get(index).copied();
        let (x, g) = (element(&self.probe.point.x), element(&self.probe.point.gradient));
        let is_free = x.is_some() && self.width(index) > 0.0;
        let g = g.filter(|_| is_free);
        let given = sum_over_processes(&self.probe.point.x, g.map_or(0.0, Scalar::to_f64));
        let (mut resolution, mut last_weight) = (f64::INFINITY, 0.0);
        for scale in [Scale::Mixed, Scale::Relative] {
            let weight = self.common_weight(index, scale);
            if weight == 0.0 && matches!(scale, Scale::Mixed) {
                return 0.0;
            }
            if weight == 0.0 || weight == last_weight || resolution <= SHARP * given.abs() {
                break;
            }
            last_weight = weight;
            let own = is_free.then_some(weight);
            let first = index.min(self.probe.point.x.elements().len());
            let Some(estimate) = self.estimate(Heading { first, weights: own.as_slice() }) else {
                continue;
            };
            resolution = resolution.min(estimate.resolution() / weight);
            if estimate.is_wrong() {
                let (expected, uncertainty) =
                    (given + estimate.error / weight, estimate.uncertainty / weight);
                self.mismatches.push(Mismatch { index, given, expected, uncertainty });
                break;
            }
        }
        resolution
    }

    /// The step scale for element `index`, shared by all processes on which that variable is not
    /// fixed. It is 0 if there is no such process.
    fn common_weight(&self, index: usize, scale: Scale) -> f64 {
        let x = &self.probe.point.x;
        let own = x.elements().get(index).filter(|_| self.width(index) > 0.0);
        let mut maxima = own.map_or([0.0, f64::NEG_INFINITY], |own| {
            [scale.of(*own, self.probe.interval(index)), -self.width(index)]
        });
        x.reduce(&mut [], &mut maxima);
        let [largest_scale, negated_width] = maxima;
        largest_scale.min(-negated_width)
    }

    fn width(&self, index: usize) -> f64 {
        let Interval { lower, upper } = self.probe.interval(index);
        upper - lower
    }

    fn check_directions(&mut self) -> f64 {
        let unchecked = |index| if self.width(index) > 0.0 { f64::INFINITY } else { 0.0 };
        let mut resolutions: Vec<f64> =
            (0..self.probe.point.x.elements().len()).map(unchecked).collect();
        for scale in [Scale::Mixed, Scale::Relative, Scale::Absolute] {
            let mut weights =
                scale.direction(self.probe.point.x.elements(), |index| self.probe.interval(index));
            let Some(resolution) = self.trace_errors(&mut weights) else { continue };
            for (finest, weight) in resolutions.iter_mut().zip(weights) {
                *finest = finest.min(resolution / weight.abs());
            }
        }
        for mismatch in &self.mismatches {
            if let Some(resolution) = resolutions.get_mut(mismatch.index) {
                *resolution = 0.0;
            }
        }
        max_over_processes(&self.probe.point.x, resolutions.into_iter().fold(0.0, f64::max))
    }

    /// Locates wrong elements and sets their weights to 0, until no further one is found. Returns
    /// the resolution along the remaining direction.
    fn trace_errors(&mut self, weights: &mut [f64]) -> Option<f64> {
        loop {
            for mismatch in &self.mismatches {
                if let Some(weight) = weights.get_mut(mismatch.index) {
                    *weight = 0.0;
                }
            }
            let estimate = self.estimate(Heading::within(weights, 0..self.n))?;
            let found = self.mismatches.len();
            if estimate.is_wrong() && found < TRACED {
                let suspect = self.bisect(weights, estimate.rung.h);
                if self.mismatches.iter().all(|mismatch| mismatch.index != suspect) {
                    self.check_element(suspect);
                }
            }
            if self.mismatches.len() == found {
                return Some(estimate.resolution().max(estimate.error.abs()));
            }
        }
    }

    /// Locates a wrong element by bisection, keeping the half with the larger error each time.
    fn bisect(&mut self, weights: &[f64], h: f64) -> usize {
        let (mut start, mut end) = (0, self.n);
        while end - start > 1 {
            let middle = start.midpoint(end);
            let [left, right] = [start..middle, middle..end].map(|half| {
                let rung = self.probe.rung(Heading::within(weights, half), h);
                rung.map_or(0.0, |rung| rung.excess.abs())
            });
            (start, end) = if left >= right { (start, middle) } else { (middle, end) };
        }
        start
    }

    fn estimate(&mut self, heading: Heading) -> Option<Estimate> {
        let estimate =
            ladder::estimate::<V::Scalar>(&mut |h| self.probe.rung(heading, h), self.noise)?;
        self.wrong |= estimate.is_wrong();
        if estimate.resolution() <= SHARP * estimate.rung.largest_term {
            self.size = self.size.max(estimate.rung.largest);
        }
        Some(estimate)
    }
}
