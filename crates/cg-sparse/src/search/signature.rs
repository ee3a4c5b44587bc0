//! Explaining three changes in a row by the three steps of one variable, or of two.

/// One number for each of the three calls of a group.
pub(super) type Triple = [f64; 3];

/// A fit may miss by this many times the error of the changes.
pub(super) const MISS: f64 = 5.0;
/// A fit is believed if the chance that one of the candidates fits by accident is below this.
const ACCIDENT: f64 = 0.05;

/// An element of the Hessian, and its error.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub value: f64,
    pub error: f64,
}

/// The changes in one row when one group moved, less what the known elements explain.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub changes: Triple,
    pub error: f64,
}

impl Cell {
    /// Whether the changes are more than this many times their error.
    #[inline]
    pub fn exceeds(&self, factor: f64) -> bool {
        self.changes.iter().any(|change| change.abs() > factor * self.error)
    }

    /// Takes out an element whose variable has taken these `steps`.
    #[inline]
    pub fn subtract(&mut self, fit: Fit, steps: Triple) {
        self.changes = [0, 1, 2].map(|k| self.changes[k] - fit.value * steps[k]);
        self.error = (self.error.powi(2) + (fit.error * steps[0]).powi(2)).sqrt();
    }

    /// The element that alone explains the changes, if a variable with these `steps` has one. The variable
    /// is one of that many `candidates`.
    #[inline]
    pub fn fit_one(&self, steps: Triple, candidates: usize) -> Option<Fit> {
        let (squared, across) = (dot(steps, steps), cross(self.changes, steps));
        let allowed = (MISS * self.error).powi(2);
        // The signatures cover a solid angle of about 1/2.
        let chance = 6.0 * candidates as f64 * allowed / dot(self.changes, self.changes);
        (dot(across, across) <= allowed * squared && chance < ACCIDENT && squared > 0.0).then(
            || Fit {
                value: dot(self.changes, steps) / squared,
                error: self.error / squared.sqrt(),
            },
        )
    }

    /// The same for two elements. The three changes then leave one equation to test them by.
    #[inline]
    pub fn fit_two(&self, [a, b]: [Triple; 2], candidates: usize) -> Option<[Fit; 2]> {
        let normal = cross(a, b);
        let squared = dot(normal, normal);
        if dot(self.changes, normal).powi(2) >= (MISS * self.error).powi(2) * squared {
            return None;
        }
        let fits = [(b, 1.0), (a, -1.0)].map(|(other, sign)| Fit {
            value: sign * dot(cross(self.changes, other), normal) / squared,
            error: self.error * (dot(other, other) / squared).sqrt(),
        });
        let is_clear =
            |fit: &Fit| candidates as f64 * MISS * fit.error < ACCIDENT * fit.value.abs();
        fits.iter().all(is_clear).then_some(fits)
    }
}

#[inline]
fn dot(a: Triple, b: Triple) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
fn cross(a: Triple, b: Triple) -> Triple {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
