//! The Newton step within bounds: the minimum of q(s) = g·s + s·Hs/2 in a box.
//!
//! When few bounds change, the primal-dual active set method (Hintermüller, Ito and Kunisch 2002) needs
//! only one or two factorisations. But on a mesh it frees only one layer of points at a time, and it
//! may cycle. So when it is slow, an interior-point method (Mehrotra 1992) finds the active bounds, in
//! a number of factorisations that hardly depends on the mesh.

use crate::matrix::{add_multiple, dot};
use crate::{Error, Factor, Matrix};

/// A step is accepted when u ≤ `UNDECIDED`·(the decrease in q), where u estimates how much q would
/// still change if the active set were corrected.
const UNDECIDED: f64 = 1e-2;
/// Freeing variable i is estimated to decrease q by `FOLLOWERS`·(∂q/∂sᵢ)²/Dᵢ. The factor allows for its
/// neighbours moving with it.
const FOLLOWERS: f64 = 30.0;
/// The active set method makes at most this many factorisations, and stops early if one fails to halve
/// u.
const MOST_GUESSES: usize = 5;
const MOST_INTERIOR_STEPS: usize = 30;
/// The interior-point method stops when the duality gap is at most `GAP`·(the decrease in q).
const GAP: f64 = 1e-4;

/// A step that minimises a quadratic within bounds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BoundedStep {
    /// The step s. An element that reaches its bound equals that bound exactly.
    pub step: Vec<f64>,
    /// The decrease in the quadratic, q(0) − q(s).
    pub fall: f64,
    /// For each variable, whether the factor now treats it as fixed at a bound.
    pub held: Vec<bool>,
    /// Whether the first guess at the active set was good enough. That guess fixes the variables that
    /// are on a bound with −g pointing out of the box, and takes the Newton step in the others.
    pub is_plain: bool,
}

impl Factor {
    /// Minimises g·s + s·(H + τD)s/2 subject to `lower` ≤ s ≤ `upper`, where `lower` ≤ 0 ≤ `upper`.
    /// Afterwards the factor is [updated](Self::update), with the variables that end on a bound held
    /// fixed.
    ///
    /// # Panics
    ///
    /// If the matrix does not have the pattern that was analysed, or a slice has the wrong length.
    pub fn step_within(
        &mut self,
        hessian: &Matrix,
        g: &[f64],
        [lower, upper]: [&[f64]; 2],
    ) -> Result<BoundedStep, Error> {
        self.take_scales(hessian)?;
        let n = g.len();
        let best =
            BoundedStep { step: vec![0.0; n], fall: 0.0, held: vec![false; n], is_plain: true };
        let mut problem = Problem { factor: self, hessian, g, lower, upper, shift: 0.0, best };
        let pressed =
            |i: usize| (lower[i] == 0.0 && g[i] >= 0.0) || (upper[i] == 0.0 && g[i] <= 0.0);
        if !problem.improve_guess((0..n).map(|i| pressed(i).then_some(0.0)).collect())? {
            let guess = problem.guess_from_inside()?;
            problem.improve_guess(guess)?;
        }
        Ok(problem.best)
    }
}

/// A guess at the active set: for each variable, the bound at which it is fixed, if any.
type Guess = Vec<Option<f64>>;

struct Problem<'a> {
    factor: &'a mut Factor,
    hessian: &'a Matrix,
    g: &'a [f64],
    lower: &'a [f64],
    upper: &'a [f64],
    /// The shift τ. It never decreases, so that q soon stops changing between factorisations.
    shift: f64,
    best: BoundedStep,
}

impl Problem<'_> {
    fn factor(&mut self, held: &[bool], extra: &[f64]) -> Result<(), Error> {
        self.factor.update_from(self.shift, self.hessian, held, extra)?;
        self.shift = self.factor.shift();
        Ok(())
    }

    /// Returns the gradient of q at `s`, and the decrease −q(s).
    fn evaluate(&self, s: &[f64]) -> (Vec<f64>, f64) {
        let mut slope = vec![0.0; s.len()];
        self.hessian.multiply(s, &mut slope);
        for (i, (slope, scale)) in slope.iter_mut().zip(self.factor.scales()).enumerate() {
            *slope += self.g[i] + self.shift * scale * s[i];
        }
        let fall = -0.5 * (dot(self.g, s) + dot(&slope, s));
        (slope, fall)
    }

    /// Projects `s` onto the box, and keeps the result if it is the best step so far. Returns its
    /// decrease.
    fn offer(&mut self, s: &[f64]) -> f64 {
        let step: Vec<f64> =
            (0..s.len()).map(|i| s[i].max(self.lower[i]).min(self.upper[i])).collect();
        let (_, fall) = self.evaluate(&step);
        if fall > self.best.fall {
            (self.best.step, self.best.fall) = (step, fall);
        }
        fall
    }

    /// Runs the active set method from `guess`. Returns whether it has converged.
    fn improve_guess(&mut self, mut guess: Guess) -> Result<bool, Error> {
        let mut last_undecided = f64::INFINITY;
        for _ in 0..MOST_GUESSES {
            let held: Vec<bool> = guess.iter().map(Option::is_some).collect();
            self.factor(&held, &[])?;
            let mut s: Vec<f64> = guess.iter().map(|bound| bound.unwrap_or(0.0)).collect();
            let (mut newton, _) = self.evaluate(&s);
            newton
                .iter_mut()
                .zip(&held)
                .filter(|(_, held)| **held)
                .for_each(|(slope, _)| *slope = 0.0);
            self.factor.solve(&mut newton);
            add_multiple(&mut s, -1.0, &newton);
            self.best.held = held;

            let (slope, fall) = self.evaluate(&s);
            let (mut undecided, mut has_changed) = ((fall - self.offer(&s)).abs(), false);
            for (i, bound) in guess.iter_mut().enumerate() {
                let (lower, upper, earlier) = (self.lower[i], self.upper[i], *bound);
                match *bound {
                    None if s[i] < lower => *bound = Some(lower),
                    None if s[i] > upper => *bound = Some(upper),
                    Some(at)
                        if (at < upper && slope[i] < 0.0) || (at > lower && slope[i] > 0.0) =>
                    {
                        undecided += slope[i] * slope[i] / self.factor.scales()[i] * FOLLOWERS;
                        *bound = None;
                    }
                    _ => {}
                }
                has_changed |= *bound != earlier;
            }
            if !has_changed || undecided <= UNDECIDED * self.best.fall {
                return Ok(true);
            }
            self.best.is_plain = false;
            if undecided > 0.5 * std::mem::replace(&mut last_undecided, undecided) {
                break;
            }
        }
        Ok(false)
    }

    /// Runs the interior-point method, and returns the active set that it indicates.
    fn guess_from_inside(&mut self) -> Result<Guess, Error> {
        let n = self.g.len();
        let fixed: Vec<bool> = (0..n).map(|i| self.lower[i] == self.upper[i]).collect();
        let (mut s, mut sides) = self.start_inside(&fixed);
        for _ in 0..MOST_INTERIOR_STEPS {
            let ((slope, fall), gap) = (self.evaluate(&s), gap_after(&sides, 0.0));
            if !(gap > GAP * fall && gap.is_finite()) {
                break;
            }
            let mut extra = vec![0.0; n];
            sides.iter().for_each(|side| extra[side.index] += side.multiplier / side.slack);
            self.factor(&fixed, &extra)?;
            // The predictor step aims at slack·multiplier = 0 for every bound.
            sides.iter_mut().for_each(|side| side.aim = 0.0);
            let (_, longest) = self.interior_direction(&slope, &fixed, &mut sides);
            let centre =
                (gap_after(&sides, longest.min(1.0)) / gap).powi(3) * gap / sides.len() as f64;
            sides.iter_mut().for_each(|side| side.aim = centre - side.changes[0] * side.changes[1]);
            let (direction, longest) = self.interior_direction(&slope, &fixed, &mut sides);
            let alpha = (0.995 * longest).min(1.0);
            add_multiple(&mut s, alpha, &direction);
            for side in &mut sides {
                side.slack += alpha * side.changes[0];
                side.multiplier += alpha * side.changes[1];
            }
        }
        let mut guess: Guess = fixed.iter().map(|fixed| fixed.then_some(0.0)).collect();
        // At an active bound, the slack shrinks faster than the multiplier (El-Bakry, Tapia and Zhang
        // 1994).
        let is_active =
            |side: &&Side| side.changes[0] / side.slack < side.changes[1] / side.multiplier;
        for &Side { index, sign, .. } in sides.iter().filter(is_active) {
            guess[index] = Some(if sign > 0.0 { self.lower[index] } else { self.upper[index] });
        }
        self.offer(&s);
        Ok(guess)
    }

    /// Returns a strictly feasible start and its multipliers. Its distance from the bounds is about the
    /// length of the best step so far.
    fn start_inside(&self, fixed: &[bool]) -> (Vec<f64>, Vec<Side>) {
        let (n, scales) = (fixed.len(), self.factor.scales());
        let squared =
            |i: usize| (self.best.step[i].powi(2) * scales[i]).max(self.g[i].powi(2) / scales[i]);
        let length = ((0..n).map(squared).sum::<f64>() / n as f64).sqrt();
        let (mut s, mut sides) = (vec![0.0; n], Vec::new());
        for index in (0..n).filter(|&i| !fixed[i]) {
            let (lower, upper) = (self.lower[index], self.upper[index]);
            let margin = (length / scales[index].sqrt()).min(0.25 * (upper - lower));
            s[index] = self.best.step[index].max(lower + margin).min(upper - margin);
            for (sign, slack) in [(1.0, s[index] - lower), (-1.0, upper - s[index])] {
                let side =
                    Side { index, sign, slack, multiplier: 0.0, aim: 0.0, changes: [0.0; 2] };
                sides.extend((slack > 0.0 && slack.is_finite()).then_some(side));
            }
        }
        let (slope, _) = self.evaluate(&s);
        let mean = (0..n).map(|i| slope[i].abs() / scales[i].sqrt()).sum::<f64>() / n as f64;
        sides.iter_mut().for_each(|side| side.multiplier = mean * length / side.slack);
        (s, sides)
    }

    /// Returns the Newton direction towards slack·multiplier = `aim` on every side, and the longest
    /// step along it that keeps the slacks and the multipliers positive.
    fn interior_direction(
        &mut self,
        slope: &[f64],
        fixed: &[bool],
        sides: &mut [Side],
    ) -> (Vec<f64>, f64) {
        let downhill =
            slope.iter().zip(fixed).map(|(slope, &fixed)| if fixed { 0.0 } else { -slope });
        let mut direction: Vec<f64> = downhill.collect();
        sides.iter().for_each(|side| direction[side.index] += side.sign * side.aim / side.slack);
        self.factor.solve(&mut direction);
        let mut rate = 0.0_f64;
        for side in sides {
            let of_slack = side.sign * direction[side.index];
            let of_multiplier =
                (side.aim - side.multiplier * of_slack) / side.slack - side.multiplier;
            side.changes = [of_slack, of_multiplier];
            rate = rate.max(-of_slack / side.slack).max(-of_multiplier / side.multiplier);
        }
        (direction, rate.recip())
    }
}

/// One finite bound of one variable, in the interior-point method.
struct Side {
    index: usize,
    /// 1 for a lower bound, and −1 for an upper one.
    sign: f64,
    slack: f64,
    multiplier: f64,
    /// The target for slack·multiplier, and the changes in the slack and the multiplier along the
    /// direction.
    aim: f64,
    changes: [f64; 2],
}

fn gap_after(sides: &[Side], alpha: f64) -> f64 {
    let product =
        |it: &Side| (it.slack + alpha * it.changes[0]) * (it.multiplier + alpha * it.changes[1]);
    sides.iter().map(product).sum()
}
