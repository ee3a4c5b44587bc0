//! Measuring the error in the values of f.
//!
//! Along a line so short that f is a cubic on it, fourth differences are all noise. The idea is
//! Moré and Wild's, in "Estimating computational noise" (2011). Where a variable's samples do not
//! change f at all, its error is half the first jump that a longer step makes.

use super::neighbourhood::{Axis, Neighbourhood};

/// The line's length, as a share of each variable's smallest plausible scale, and at most in steps.
const LENGTH: f64 = 2e-6;
const STEPS: f64 = 100.0;
/// A variable nearer to 0 than this is taken to be there by chance.
const SMALLEST_SCALE: f64 = 1e-9;
/// Whole numbers, so that the points are exactly in line, and uneven, so that the rounding errors
/// of a straight f do not repeat. The point itself is left out, since it may lie beside a kink.
const NODES: [f64; 7] = [7.0, 17.0, 23.0, 37.0, 47.0, 59.0, 67.0];
const LAST_NODE: f64 = NODES[NODES.len() - 1];
const POINTS_PER_DIFFERENCE: usize = 5;
/// The bound on the error, in standard deviations.
const DEVIATIONS: f64 = 2.0;
/// A change above this part of f's scale is a wall or a cliff, and never noise.
const LARGEST_NOISE: f64 = 0.01;
/// How fast a line on which f does not change is lengthened, and how often.
const GROWTH: f64 = 32.0;
const MAX_GROWTHS: i32 = 10;
const MAX_BISECTIONS: usize = 30;
/// A change that bisection leaves the same this many times running is one jump.
const REPEATS_OF_A_JUMP: usize = 2;

#[derive(Default)]
pub(super) struct Noise {
    /// f at the start of the run, at the present point, and where the error was measured.
    first_value: Option<f64>,
    value: f64,
    measured_at: f64,
    error: f64,
    /// Whether f has shown a jump here that is too large to be noise.
    pub has_cliff: bool,
}

impl Noise {
    pub fn move_to(&mut self, value: f64) {
        self.first_value.get_or_insert(value);
        (self.value, self.has_cliff) = (value, false);
    }

    /// How far f is below the start.
    pub fn fall(&self) -> f64 {
        self.first_value.map_or(0.0, |first| (first - self.value).max(0.0))
    }

    /// The error last measured. It is taken to shrink with f, and is measured again if it does not.
    pub fn measured(&self) -> f64 {
        let floor = 1e3 * self.error;
        self.error * ((self.value.abs() + floor) / (self.measured_at.abs() + floor)).min(1.0)
    }

    fn believe(&mut self, error: f64) {
        if error > LARGEST_NOISE * (self.value.abs() + self.fall()) {
            self.has_cliff = true;
        } else if error > self.measured() {
            (self.error, self.measured_at) = (error, self.value);
        }
    }

    /// Measures the error near the point, where variable i has the difference step `step(i)`.
    pub fn measure(&mut self, f: &mut dyn Neighbourhood, step: &dyn Fn(usize) -> f64) {
        // A line that leaves the domain shows nothing.
        if let Some(error) = error_on_a_line(f, step).filter(|error| error.is_finite()) {
            self.believe(error);
        }
    }

    /// Looks for a jump along variable `index`, which has left f the same at `step`.
    pub fn look_for_jump(
        &mut self,
        f: &mut dyn Neighbourhood,
        index: usize,
        step: f64,
        harmless: f64,
    ) {
        let axis = f.axis(index);
        let (reach, mut last) = (axis.longest_step.min(axis.room().abs()), step);
        let mut change_at = |stretch: f64| {
            let offset = reach.min(stretch * step);
            match std::mem::replace(&mut last, offset) == offset {
                true => Some(0.0),
                false => f.change_at(index, axis.x + offset.copysign(axis.room())),
            }
        };
        if let Some(jump) = first_jump(&mut change_at, harmless).filter(|jump| *jump > harmless) {
            self.believe(0.5 * jump);
        }
    }
}

/// `None` if the calls ran out.
fn error_on_a_line(f: &mut dyn Neighbourhood, step: &dyn Fn(usize) -> f64) -> Option<f64> {
    let round = f.rounder();
    let spacing = |index: usize, axis: Axis| {
        let length = (LENGTH * axis.x.abs().clamp(SMALLEST_SCALE, 1.0)).min(STEPS * step(index));
        // Unequal shares, or an f of the differences between its variables would not change.
        let share = 1.0 - 0.5 * (index as f64 * std::f64::consts::SQRT_2).fract();
        let spacing =
            axis.fit(share * length.min(axis.longest_step) / LAST_NODE, LAST_NODE as usize);
        let fits = LAST_NODE * spacing <= axis.room().abs().min(axis.longest_step);
        if fits { round(axis.x + spacing.copysign(axis.room())) - axis.x } else { 0.0 }
    };
    let mut changes = [0.0; NODES.len()];
    for (change, node) in changes.iter_mut().zip(NODES) {
        *change = f.change_along(&|index, axis| node * spacing(index, axis))?;
    }
    Some(DEVIATIONS * deviation(&changes))
}

/// The root mean square of the divided differences, each scaled so that it passes noise unchanged.
fn deviation(changes: &[f64; NODES.len()]) -> f64 {
    let windows = NODES.windows(POINTS_PER_DIFFERENCE).zip(changes.windows(POINTS_PER_DIFFERENCE));
    let count = windows.len() as f64;
    let differences = windows.map(|(nodes, changes)| {
        let weights = nodes.iter().map(|node| {
            nodes
                .iter()
                .filter(|other| *other != node)
                .map(|other| node - other)
                .product::<f64>()
                .recip()
        });
        let length = weights.clone().fold(0.0, libm::hypot);
        weights.zip(changes).map(|(weight, change)| weight / length * change).sum()
    });
    // Those of noise change sign, and those of a smooth f do not.
    let is_smooth = [1.0, -1.0]
        .iter()
        .any(|sign| differences.clone().all(|difference: f64| sign * difference > 0.0));
    if is_smooth { 0.0 } else { differences.fold(0.0, libm::hypot) / count.sqrt() }
}

/// The smallest change that f makes along a line on which `change_at(1)` is 0. It is about 0 if f
/// is constant, or flat and then rises without a jump. The search ends at one that is `harmless`.
fn first_jump(change_at: &mut dyn FnMut(f64) -> Option<f64>, harmless: f64) -> Option<f64> {
    let (mut flat, mut changed, mut jump) = (1.0, 1.0, 0.0);
    for growths in 1..=MAX_GROWTHS {
        (flat, changed) = (changed, GROWTH.powi(growths));
        jump = change_at(changed)?.abs();
        if jump != 0.0 {
            break;
        }
    }
    let mut repeats = 0;
    for _ in 0..MAX_BISECTIONS {
        if !jump.is_finite() || jump <= harmless || repeats == REPEATS_OF_A_JUMP {
            break;
        }
        let middle = f64::sqrt(flat * changed);
        match change_at(middle)?.abs() {
            0.0 => flat = middle,
            change => {
                repeats = if change == jump { repeats + 1 } else { 0 };
                (changed, jump) = (middle, change.min(jump));
            }
        }
    }
    Some(if jump.is_finite() { jump } else { 0.0 })
}
