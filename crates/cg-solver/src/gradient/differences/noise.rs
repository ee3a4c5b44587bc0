//! Estimates the error in the values of f, from which the difference steps are chosen.
//!
//! The error is measured from samples along a short line. If a variable's samples do not change f
//! at all, the error is taken as half of the first jump in f that a longer step produces.

use super::neighbourhood::{Axis, Cost, Neighbourhood};
use crate::noise::{LARGEST_NOISE, LAST_NODE, NODES, error_of};

/// The line moves each variable by at most `LENGTH`·min(|xᵢ|, 1), and by at most `STEPS` difference
/// steps.
const LENGTH: f64 = 2e-6;
const STEPS: f64 = 100.0;
/// If |xᵢ| is below this, it is assumed to be near 0 by chance, and this serves as its scale.
const SMALLEST_SCALE: f64 = 1e-9;
/// A step that leaves f unchanged is multiplied by `GROWTH`, at most `MAX_GROWTHS` times.
const GROWTH: f64 = 32.0;
const MAX_GROWTHS: i32 = 10;
const MAX_BISECTIONS: usize = 30;
/// A change in f is a single jump if this many consecutive bisections leave it the same.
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

    /// The last measured error, scaled down in proportion to |f| as that decreases.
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

    /// Looks for a jump in f along variable `index`, where a move of `step` has left f unchanged.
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
        // The moves are unequal, so that they do not cancel if f depends on differences of
        // variables.
        let share = 1.0 - 0.5 * (index as f64 * std::f64::consts::SQRT_2).fract();
        let spacing =
            axis.fit(share * length.min(axis.longest_step) / LAST_NODE, LAST_NODE as usize);
        let fits = LAST_NODE * spacing <= axis.room().abs().min(axis.longest_step);
        if fits { round(axis.x + spacing.copysign(axis.room())) - axis.x } else { 0.0 }
    };
    let mut changes = [0.0; NODES.len()];
    let sample = |f: &mut dyn Neighbourhood, node: usize| {
        f.change_along(&|index, axis| NODES[node] * spacing(index, axis))
    };
    for (node, change) in changes.iter_mut().enumerate() {
        let cost = Cost { most: 1, reserved: 0 };
        f.fetch_ahead(node..NODES.len(), cost, &mut |f, node| _ = sample(f, node));
        *change = sample(f, node)?;
    }
    Some(error_of(&changes))
}

/// The smallest nonzero change in f along a line on which `change_at(1)` is 0. The result is about
/// 0 if f is constant, or is flat and then rises continuously. The search stops at a change of at
/// most `harmless`.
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
