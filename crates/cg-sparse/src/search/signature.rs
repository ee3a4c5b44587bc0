//! Fits one or two elements of the Hessian to the three changes that a group's calls cause in a row.

/// One number for each of the three calls of a group.
pub(super) type Triple = [f64; 3];

/// A fit is rejected if its residual exceeds `MISS` times the error in the changes.
pub(super) const MISS: f64 = 5.0;
/// A fit is accepted only if the probability that some candidate fits by chance is below this.
const ACCIDENT: f64 = 0.05;

/// An element of the Hessian, and its error.
#[derive(Clone, Copy)]
pub(super) struct Fit {
    pub value: f64,
    pub error: f64,
}

/// The changes in one element of the gradient during one group's three calls, minus the effects of the
/// known elements.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub changes: Triple,
    pub error: f64,
}

impl Cell {
    /// Whether some change exceeds `factor` times the error.
    #[inline]
    pub fn exceeds(&self, factor: f64) -> bool {
        self.changes.iter().any(|change| change.abs() > factor * self.error)
    }

    /// Subtracts the effect of an element whose variable has taken these `steps`.
    #[inline]
    pub fn subtract(&mut self, fit: Fit, steps: Triple) {
        self.changes = [0, 1, 2].map(|k| self.changes[k] - fit.value * steps[k]);
        self.error = (self.error.powi(2) + (fit.error * steps[0]).powi(2)).sqrt();
    }

    /// Returns the element h for which changes = h·`steps`, if one fits. `candidates` is the number of
    /// variables that are being tried, which sets the probability of a fit by chance.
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

    /// Like [`Self::fit_one`], for two elements. Three changes and two unknowns leave one equation to
    /// test the fit.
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
