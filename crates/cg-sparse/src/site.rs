//! Finite differences of the gradient at one point: how their steps are chosen, and how large their
//! error is.

use crate::Error;
use crate::random::Random;

/// In double precision the first step is `FIRST_STEP`·√ε times the size of a variable, where ε is the
/// machine precision.
const FIRST_STEP: f64 = 7.0;
const LONGEST_STEP: f64 = 1e-2;
/// Differences whose relative error exceeds this are rejected.
const MOST_ERROR: f64 = 1e-2;
/// The typical size of a variable is taken to be at least this fraction of the largest mean |x| so far.
/// The rounding errors from the constants in f do not shrink when x does.
const LEAST_SHRINKAGE: f64 = 1e-2;

/// The step and the error of the finite differences of one gradient. Pass the same value to each
/// [`Site`], so that the step is calibrated only once.
#[derive(Clone, Debug)]
pub struct Differences {
    /// The step, relative to the size of each variable.
    pub(crate) step: f64,
    /// The usual relative error of a difference, once it has been measured.
    pub(crate) error: Option<f64>,
    /// The machine precision of the gradient's arithmetic.
    pub(crate) precision: f64,
    rounds_x: bool,
    /// The largest mean |x| so far.
    largest_size: f64,
    pub(crate) random: Random,
}

impl Default for Differences {
    fn default() -> Self {
        Self::new()
    }
}

impl Differences {
    /// Settings for a gradient that is computed in double precision.
    pub fn new() -> Self {
        Self::of_precision(f64::EPSILON, false)
    }

    /// Settings for a gradient that is computed in single precision. Every point passed to it is
    /// exactly representable in `f32`.
    pub fn single() -> Self {
        Self::of_precision(f32::EPSILON.into(), true)
    }

    fn of_precision(precision: f64, rounds_x: bool) -> Self {
        let step = if rounds_x { 1.0 } else { FIRST_STEP } * precision.sqrt();
        Self {
            step,
            error: None,
            precision,
            rounds_x,
            largest_size: 0.0,
            random: Random::default(),
        }
    }

    /// The usual relative error of a difference, once it has been measured.
    pub fn error(&self) -> Option<f64> {
        self.error
    }
}

/// A function that writes the gradient at its first argument into its second.
type Gradient<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<(), Error>;

/// A point at which differences of the gradient are taken.
///
/// Each variable is moved uphill if its bounds allow, so that to first order no call finds a lower f
/// than at the site.
pub struct Site<'a> {
    pub(crate) differences: &'a mut Differences,
    gradient: Gradient<'a>,
    pub(crate) x: Vec<f64>,
    pub(crate) g: Vec<f64>,
    /// The typical magnitude of each variable. Steps are relative to it.
    sizes: Vec<f64>,
    bounds: Vec<[f64; 2]>,
    /// The point of the last call, and the change in the gradient there.
    pub(crate) trial: Vec<f64>,
    pub(crate) change: Vec<f64>,
}

impl<'a> Site<'a> {
    /// Creates the site at `x`, where the gradient is `g`. `gradient(x, g)` must overwrite `g`. If it
    /// returns an error, the method that called it stops and returns that error.
    ///
    /// # Panics
    ///
    /// If `x` and `g` differ in length.
    pub fn new(
        differences: &'a mut Differences,
        x: Vec<f64>,
        g: Vec<f64>,
        gradient: Gradient<'a>,
    ) -> Self {
        assert_eq!(x.len(), g.len(), "x and its gradient must have the same length");
        let n = x.len();
        let (bounds, trial) = (vec![[f64::NEG_INFINITY, f64::INFINITY]; n], x.clone());
        let (sizes, change) = (vec![0.0; n], vec![0.0; n]);
        let mean = x.iter().map(|x| x.abs()).sum::<f64>() / n as f64;
        differences.largest_size =
            differences.largest_size.max(if mean > 0.0 { mean } else { 1.0 });
        Self { differences, gradient, x, g, sizes, bounds, trial, change }.with_curvatures(|_| 1.0)
    }

    /// Keeps every call within `bounds(i)`, the lower and the upper bound of each variable.
    #[must_use]
    pub fn within(mut self, bounds: impl Fn(usize) -> [f64; 2]) -> Self {
        self.bounds.iter_mut().enumerate().for_each(|(i, interval)| *interval = bounds(i));
        self
    }

    /// Infers the variables' units from `curvature(i)`, which is positive and roughly proportional to
    /// Hᵢᵢ. A variable that happens to be near 0 then still gets a step of a suitable size.
    #[must_use]
    pub fn with_curvatures(mut self, curvature: impl Fn(usize) -> f64) -> Self {
        let (mut plain, mut scaled, mut roots, mut largest) = (0.0, 0.0, 0.0, 0.0_f64);
        for (i, (root, x)) in self.sizes.iter_mut().zip(&self.x).enumerate() {
            *root = Some(curvature(i).sqrt()).filter(|root| root.is_normal()).unwrap_or(1.0);
            (plain, scaled, roots) = (plain + x.abs(), scaled + x.abs() * *root, roots + *root);
            largest = largest.max(x.abs());
        }
        let n = self.x.len() as f64;
        let least = if plain > 0.0 { LEAST_SHRINKAGE } else { 1.0 } * self.differences.largest_size;
        let usual =
            if plain > 0.0 { scaled * (least / plain).max(1.0 / n) } else { least * roots / n };
        for (size, x) in self.sizes.iter_mut().zip(&self.x) {
            *size = (usual / *size).min(largest.max(least)).max(x.abs());
        }
        self
    }

    /// The signed step for variable `i`: `relative` times its size, or less if its bounds require.
    pub(crate) fn step(&self, i: usize, relative: f64) -> f64 {
        let (wanted, [lower, upper]) = (relative * self.sizes[i], self.bounds[i]);
        let (up, down) = (wanted.min(upper - self.x[i]), wanted.min(self.x[i] - lower));
        match self.g[i] {
            g if !g.is_finite() => 0.0,
            g if up > down || (up == down && g >= 0.0) => up,
            _ => -down,
        }
    }

    /// The usual step of each variable.
    pub(crate) fn steps(&self) -> Vec<f64> {
        (0..self.x.len()).map(|i| self.step(i, self.differences.step)).collect()
    }

    /// The value of variable `i` after `step`, clipped to its bounds and rounded to the gradient's
    /// precision.
    fn moved(&self, i: usize, step: f64) -> f64 {
        let (x, [lower, upper]) = (self.x[i], self.bounds[i]);
        let to = (x + step).max(lower).min(upper);
        let stored = if self.differences.rounds_x { f64::from(to as f32) } else { to };
        if step != 0.0 && (lower..=upper).contains(&stored) { stored } else { x }
    }

    /// Calls the gradient with each variable moved by `step(i)`, and stores the gradient's change in
    /// `self.change`. The change is set to 0 for variables that cannot move.
    pub(crate) fn probe(&mut self, step: impl Fn(usize) -> f64) -> Result<(), Error> {
        self.call(step)?;
        for ((change, g), [lower, upper]) in self.change.iter_mut().zip(&self.g).zip(&self.bounds) {
            *change = if g.is_finite() && lower < upper { *change - g } else { 0.0 };
        }
        if self.change.iter().all(|change| change.is_finite()) {
            Ok(())
        } else {
            Err(Error::NotFinite)
        }
    }

    fn call(&mut self, step: impl Fn(usize) -> f64) -> Result<(), Error> {
        for i in 0..self.x.len() {
            self.trial[i] = self.moved(i, step(i));
        }
        (self.gradient)(&self.trial, &mut self.change)
    }

    /// How far variable `i` moved in the last call.
    pub(crate) fn last_move(&self, i: usize) -> f64 {
        self.trial[i] - self.x[i]
    }

    /// Moves each variable of the site by a random fraction of its `relative` step. Returns the old x
    /// and g.
    pub(crate) fn shake(&mut self, relative: f64) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let steps = self.random_steps(relative, 0.0);
        self.call(|i| steps[i])?;
        if self.change.iter().zip(&self.g).any(|(new, old)| !new.is_finite() && old.is_finite()) {
            return Err(Error::NotFinite);
        }
        let (x, g) = (self.trial.clone(), self.change.clone());
        Ok((std::mem::replace(&mut self.x, x), std::mem::replace(&mut self.g, g)))
    }

    /// Each variable's step, times a random number between `least` and 1.
    fn random_steps(&mut self, relative: f64, least: f64) -> Vec<f64> {
        let n = self.x.len();
        (0..n)
            .map(|i| self.step(i, relative) * self.differences.random.between(least, 1.0))
            .collect()
    }
}

/// Estimating and reducing the error of the differences.
impl Site<'_> {
    /// Searches for a step at which the relative error of the differences is at most `goal`. If there
    /// is none, it takes the best step that it tried. Returns the error at the chosen step. Each trial
    /// takes two calls.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Noisy`] if the error exceeds 1% at every step that it tries.
    pub fn calibrate(&mut self, goal: f64) -> Result<f64, Error> {
        let mut best = (self.differences.step, self.error_of(self.differences.step)?);
        let first = best.0;
        // A longer step reduces the rounding error, and a shorter one reduces the truncation error.
        for is_longer in [true, false] {
            while best.1 > goal && (is_longer || best.0 <= first) {
                let factor = if best.1 > MOST_ERROR { 1000.0 } else { 50.0 };
                let step = if is_longer { best.0 * factor } else { best.0 / factor };
                let step = step.clamp(1e3 * self.differences.precision, LONGEST_STEP);
                match if step == best.0 { best.1 } else { self.error_of(step)? } {
                    error if error < 0.5 * best.1 => best = (step, error),
                    _ => break,
                }
            }
        }
        if best.1 > MOST_ERROR {
            return Err(Error::Noisy);
        }
        (self.differences.step, self.differences.error) = (best.0, Some(best.1));
        Ok(best.1)
    }

    fn error_of(&mut self, relative: f64) -> Result<f64, Error> {
        match self.row_errors(relative) {
            Err(Error::NotFinite) => Ok(f64::INFINITY),
            result => result.map(|(_, usual)| usual),
        }
    }

    /// Returns a sample of the error in each row's difference, and the upper quartile of the relative
    /// errors. The sample is the second difference along a random vector, which shows both rounding and
    /// truncation errors.
    pub(crate) fn row_errors(&mut self, relative: f64) -> Result<(Vec<f64>, f64), Error> {
        let steps = self.random_steps(0.5 * relative, 0.2);
        self.probe(|i| steps[i])?;
        let mut errors = self.change.clone();
        let halves: Vec<f64> = (0..steps.len()).map(|i| self.last_move(i)).collect();
        self.probe(|i| 2.0 * halves[i])?;
        let mut ratios = Vec::with_capacity(errors.len());
        for (error, whole) in errors.iter_mut().zip(&self.change) {
            let size = whole.abs().max(error.abs());
            *error = (whole - 2.0 * *error).abs();
            ratios.extend((size > 0.0).then(|| *error / size));
        }
        let rounding = self.differences.precision / relative;
        Ok((errors, upper_quartile(&mut ratios).map_or(f64::INFINITY, |usual| usual.max(rounding))))
    }
}

pub(crate) fn upper_quartile(values: &mut [f64]) -> Option<f64> {
    let place = 3 * values.len() / 4;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(place, f64::total_cmp).1)
}
