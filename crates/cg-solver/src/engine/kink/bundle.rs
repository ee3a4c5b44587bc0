//! Finishes a run at a kink, by the level bundle method of Lemaréchal, Nemirovskii and Nesterov
//! (1995).
//!
//! Each gradient defines a cutting plane, which lies below f if f is convex. The next trial is the
//! point nearest to the best one at which every plane is at least `gap` below the best value. If
//! there is no such point, the convex hull of the nearby gradients contains 0, and f is within the
//! gap of a minimum. This is the test of Lewis and Overton (2013). One nonnegative least-squares
//! problem gives either answer (Lawson and Hanson 1974, ch. 23).
//!
//! Distances are measured in the units of f: a move in variable i is multiplied by the largest |gᵢ|
//! seen so far.

use super::scale_of;
use crate::engine::least_squares::LeastSquares;
use crate::engine::vectors::Variable;

/// The first and the final gap, as fractions of [`scale_of`]. Finite differences need a larger
/// final gap.
const FIRST_GAP: f64 = 1e-4;
const LAST_GAP: f64 = 1e-10;
const LAST_GAP_BY_DIFFERENCES: f64 = 1e-7;
/// The gap is multiplied by `FACTOR` after a trial that decreases f by more than `GAINED`·gap. It
/// is divided by `FACTOR` if there is no trial point within `FAR` gaps.
const FACTOR: f64 = 4.0;
const GAINED: f64 = 0.2;
const FAR: f64 = 1e3;
/// A trial would lie where planes intersect, which is likely to be a kink, so it is perturbed by up
/// to `OFF_THE_KINK`·gap. Finite differences use steps of `DIFFERENCE_STEP`·`OFF_THE_KINK`·gap.
const OFF_THE_KINK: f64 = 0.03;
const DIFFERENCE_STEP: f64 = 1e-3;
/// A plane counts as evidence of a minimum only if its point is within
/// max(`NEARBY`·[`Bundle::size`], `FAR`·gap) of the best.
const NEARBY: f64 = 3e-3;
/// At least one such plane must have some |gᵢ| above this fraction of the largest |gᵢ| seen.
const STEEP: f64 = 1e-3;
/// A convex combination of gradients counts as 0 if each element is below this fraction of the
/// largest |gᵢ| seen.
const ZERO: f64 = 1e-8;

pub(super) enum Next {
    /// Evaluate the best point moved by [`Bundle::move_of`].
    Trial,
    Minimum,
    Failure,
}

#[derive(Default)]
pub(super) struct Bundle {
    n: usize,
    /// Rows of f, x and the gradient.
    planes: Vec<f64>,
    problem: LeastSquares,
    /// The best point. `moves` is the trial's step from it, and `steepest` holds the largest |gᵢ|
    /// seen for each variable.
    centre: Vec<Variable>,
    moves: Vec<f64>,
    steepest: Vec<f64>,
    value: f64,
    first_value: f64,
    gap: f64,
    /// The final gap is max(`accuracy`·scale, `least_gap`).
    accuracy: f64,
    least_gap: f64,
    /// The number of trials. `idle` counts those since f last decreased by the final gap, to the
    /// value `mark`.
    trials: usize,
    idle: usize,
    mark: f64,
}

impl Bundle {
    /// A trial costs about n³ operations.
    pub const MOST_VARIABLES: usize = 50;

    pub fn new(n: usize) -> Self {
        let planes = Self::most_planes(n);
        Self {
            n,
            planes: Vec::with_capacity(planes * (2 * n + 1)),
            problem: LeastSquares::new(n + 1, planes + 2 * n),
            centre: Vec::with_capacity(n),
            moves: vec![0.0; n],
            steepest: vec![0.0; n],
            ..Self::default()
        }
    }

    fn most_planes(n: usize) -> usize {
        2 * n + 10
    }

    /// Whether values with this `resolution` are precise enough for the method, in a run that went
    /// from `first_value` to `value`. The test does not rest on |f| alone, since f may include a
    /// large constant.
    pub fn resolves([first_value, value]: [f64; 2], resolution: f64, by_differences: bool) -> bool {
        let scale = if first_value > value { scale_of(first_value, value) } else { 1.0 };
        least_gap(resolution, by_differences) <= 1e-5 * scale.max((first_value - value).min(1.0))
    }

    /// Begins at the best point of a run that started from `first_value`.
    pub fn begin(
        &mut self,
        best: impl Iterator<Item = Variable>,
        [first_value, value]: [f64; 2],
        resolution: f64,
        by_differences: bool,
    ) {
        self.planes.clear();
        self.centre.clear();
        self.centre.extend(best);
        let steepest = self.centre.iter().fold(0.0, |most, variable| variable.g.abs().max(most));
        let slope = |variable: &Variable| {
            [variable.g.abs(), steepest, 1.0]
                .into_iter()
                .find(|slope| *slope > 0.0)
                .unwrap_or_default()
        };
        self.steepest.iter_mut().zip(&self.centre).for_each(|(to, variable)| *to = slope(variable));
        self.accuracy = if by_differences { LAST_GAP_BY_DIFFERENCES } else { LAST_GAP };
        self.least_gap = least_gap(resolution, by_differences);
        (self.first_value, self.value, self.mark, self.trials, self.idle) =
            (first_value, value, value, 0, 0);
        self.gap = (FIRST_GAP * self.scale()).max(self.last_gap());
    }

    fn scale(&self) -> f64 {
        scale_of(self.first_value, self.value)
    }

    /// Whether f has come to 0, to within the accuracy of the method.
    fn has_vanished(&self) -> bool {
        self.value.abs() < FACTOR * self.last_gap()
    }

    /// The scale against which the evidence of a minimum is judged. Unless f has vanished, it is at
    /// most |f|. Under a heavy penalty, the decrease since the start says nothing of how f changes
    /// along the kink.
    fn size(&self) -> f64 {
        if self.has_vanished() { self.scale() } else { self.scale().min(self.value.abs()) }
    }

    fn last_gap(&self) -> f64 {
        (self.accuracy * self.scale()).max(self.least_gap)
    }

    pub fn move_of(&self, index: usize) -> f64 {
        self.moves[index]
    }

    pub fn difference_step(&self, index: usize) -> f64 {
        DIFFERENCE_STEP * OFF_THE_KINK * self.gap / self.steepest[index]
    }

    /// Takes note of the trial, where f is `value`.
    pub fn record(
        &mut self,
        trial: impl Iterator<Item = Variable> + Clone,
        value: f64,
        is_best: bool,
    ) {
        if !(value.is_finite() && trial.clone().all(|variable| variable.g.is_finite())) {
            // An undefined trial counts as n + 2 idle ones, so that the method soon gives up at the
            // edge of the domain.
            (self.gap, self.idle) =
                ((self.gap / FACTOR).max(self.last_gap()), self.idle + self.n + 2);
            return;
        }
        self.planes.push(value);
        self.planes.extend(trial.clone().map(|variable| variable.x));
        self.planes.extend(trial.clone().map(|variable| variable.g));
        self.steepest
            .iter_mut()
            .zip(trial.clone())
            .for_each(|(most, v)| *most = v.g.abs().max(*most));
        if is_best {
            self.gap *= if self.value - value > GAINED * self.gap { FACTOR } else { 1.0 };
            self.value = value;
            self.centre.iter_mut().zip(trial).for_each(|(centre, variable)| *centre = variable);
        }
        if self.value < self.mark - self.last_gap() {
            (self.mark, self.idle) = (self.value, 0);
        }
    }

    /// Chooses the next trial, or ends the method.
    pub fn next(&mut self, max_step: f64) -> Next {
        (self.trials, self.idle) = (self.trials + 1, self.idle + 1);
        if self.idle > 10 * self.n + 30 || self.trials > 100 * self.n + 200 {
            return Next::Failure;
        }
        loop {
            let (holds_zero, distance) = self.solve();
            if self.gap > self.last_gap() && (holds_zero || distance > FAR) {
                self.gap = (self.gap / FACTOR).max(self.last_gap());
            } else if !holds_zero {
                self.aim(distance, max_step);
                return Next::Trial;
            } else if !self.drop_far_plane() {
                return if self.shows_kink() && self.resolves_slopes() {
                    Next::Minimum
                } else {
                    Next::Failure
                };
            }
        }
    }

    /// For each plane: its absolute linearisation error at the best point, its x and its gradient.
    /// The error is made absolute because a plane can lie above an f that is not convex.
    fn rows(&self) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        rows(&self.planes, &self.centre, self.value)
    }

    /// Solves the least-squares problem. Returns whether the hull contains 0, and the distance to
    /// the trial in gaps.
    fn solve(&mut self) -> (bool, f64) {
        let Self { n, problem, steepest, gap, .. } = self;
        problem.clear();
        for (error, _, g) in rows(&self.planes, &self.centre, self.value) {
            problem.push(
                g.iter().zip(&*steepest).map(|(g, unit)| g / unit).chain([1.0 - error / *gap]),
            );
        }
        for (index, Variable { x, bounds, .. }) in self.centre.iter().enumerate() {
            for (sign, room) in [(1.0, bounds.upper - x), (-1.0, x - bounds.lower)] {
                let room = room * steepest[index] / *gap;
                if room < FAR * FAR {
                    problem
                        .push((0..*n).map(|i| if i == index { sign } else { 0.0 }).chain([-room]));
                }
            }
        }
        problem.solve();
        let total: f64 = problem.weights[..self.planes.len() / (2 * *n + 1)].iter().sum();
        let (sum, rest) = (&problem.residual[..*n], problem.residual[*n]);

        // The residual's squared length equals its last element.
        let distance = (rest.recip() - 1.0).max(0.0).sqrt();
        (
            rest < 0.5 && sum.iter().all(|sum| sum.abs() < ZERO * total),
            if rest > 0.0 { distance } else { f64::MAX },
        )
    }

    fn aim(&mut self, distance: f64, max_step: f64) {
        let sum = &self.problem.residual[..self.n];
        let length = sum.iter().map(|sum| sum * sum).sum::<f64>().sqrt().max(f64::MIN_POSITIVE);
        for (index, sum) in sum.iter().enumerate() {
            let phase = ((self.trials * self.n + index).pow(2) as f64
                * std::f64::consts::GOLDEN_RATIO)
                .fract();
            let gaps =
                sum / length * distance.min(100.0 * FAR) + OFF_THE_KINK * (2.0 * phase - 1.0);
            self.moves[index] = gaps * self.gap / self.steepest[index];
        }
        let longest = self.moves.iter().fold(0.0, |most, step| step.abs().max(most));
        self.moves.iter_mut().for_each(|step| *step *= (0.5 * max_step / longest).min(1.0));
        if self.rows().count() >= Self::most_planes(self.n) {
            let unused = self.rows().enumerate().filter(|(j, _)| self.problem.weights[*j] == 0.0);
            let worst = unused.max_by(|(_, a), (_, b)| a.0.total_cmp(&b.0)).map_or(0, |(j, _)| j);
            self.drop_plane(worst);
        }
    }

    /// Drops one distant plane that the solution uses, since such a plane can pass through the best
    /// point by chance. Returns whether there was one.
    fn drop_far_plane(&mut self) -> bool {
        let limit = (NEARBY * self.size()).max(FAR * self.gap);
        let is_far = |x: &[f64]| {
            (0..self.n).any(|i| (x[i] - self.centre[i].x).abs() * self.steepest[i] > limit)
        };
        let far =
            self.rows().zip(&self.problem.weights).position(|((_, x, _), w)| *w > 0.0 && is_far(x));
        far.map(|plane| self.drop_plane(plane)).is_some()
    }

    /// Whether some gradient that the solution uses is significant compared with `steepest`. One
    /// wild trial can make `steepest` so large that all the other gradients count as 0.
    fn shows_kink(&self) -> bool {
        let is_steep = |(g, unit): (&f64, &f64)| g.abs() > STEEP * unit;
        let mut used = self.rows().zip(&self.problem.weights).filter(|(_, weight)| **weight > 0.0);
        used.any(|((.., g), _)| g.iter().zip(&self.steepest).any(is_steep))
    }

    /// Whether the gradients are accurate enough to show a minimum. If Σ|xᵢ|·steepestᵢ is far above
    /// the scale of f, as under a heavy penalty, the errors of finite differences can put 0 in the
    /// hull.
    fn resolves_slopes(&self) -> bool {
        let sensitivity: f64 =
            self.centre.iter().zip(&self.steepest).map(|(v, g)| v.x.abs() * g).sum();
        // That does not matter if f has come to 0.
        let scale =
            if self.has_vanished() { (self.first_value - self.value).min(1.0) } else { 0.0 };
        self.accuracy == LAST_GAP || sensitivity < FAR * self.size().max(scale)
    }

    fn drop_plane(&mut self, plane: usize) {
        let width = 2 * self.n + 1;
        self.planes.drain(plane * width..(plane + 1) * width);
    }
}

/// The least gap that values with this `resolution` allow.
fn least_gap(resolution: f64, by_differences: bool) -> f64 {
    4.0 * resolution / if by_differences { OFF_THE_KINK * DIFFERENCE_STEP } else { 1.0 }
}

fn rows<'a>(
    planes: &'a [f64],
    centre: &'a [Variable],
    value: f64,
) -> impl Iterator<Item = (f64, &'a [f64], &'a [f64])> {
    planes.chunks(2 * centre.len() + 1).map(move |row| {
        let (x, g) = row[1..].split_at(centre.len());
        let rise: f64 = (0..x.len()).map(|i| g[i] * (centre[i].x - x[i])).sum();
        ((value - row[0] - rise).abs(), x, g)
    })
}
