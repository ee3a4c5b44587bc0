//! Measures the Hessian by one finite difference of the gradient for each colour.

use crate::error::filled;
use crate::site::upper_quartile;
use crate::{Colouring, Error, Matrix, Site};

/// The relative error that the difference step is chosen for, unless the caller asks for less.
pub(crate) const USUAL_GOAL: f64 = 1e-6;
/// The step is chosen again if a measurement's asymmetry exceeds both `NOTICEABLE` and `GROWN` times
/// the error that was found when the step was chosen.
const GROWN: f64 = 30.0;
const NOTICEABLE: f64 = 1e-4;
/// An element may be read twice, as Hᵢⱼ and as Hⱼᵢ. The readings contradict each other if their
/// difference, relative to their rows, exceeds this and is far above the usual error.
const CONTRADICTION: f64 = 2e-3;

/// A Hessian that has been measured.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measurement {
    /// The Hessian, with the pattern of the colouring.
    pub hessian: Matrix,
    /// The size of the largest element that the pattern seems to lack, relative to its row, or 0 if
    /// there is none. A missing element shows when a row changes under a colour in which it has no
    /// element, or when the readings of Hᵢⱼ and Hⱼᵢ contradict each other.
    pub missing: f64,
    /// For each row, an estimate of the total magnitude of its missing elements.
    strays: Vec<f64>,
    /// The upper quartile of the differences between the readings of Hᵢⱼ and Hⱼᵢ, relative to their
    /// rows.
    asymmetry: f64,
}

impl Measurement {
    /// Returns the Hessian, with the magnitudes of its missing elements added to the diagonal. Dropping
    /// an element can make a positive definite matrix indefinite, and this compensation prevents that.
    pub fn compensated(mut self) -> Matrix {
        for (i, stray) in self.strays.iter().enumerate() {
            self.hessian.values[self.hessian.pattern.diagonal_place(i)] += stray;
        }
        self.hessian
    }
}

impl Site<'_> {
    /// Measures the Hessian, with one call for each colour. It first [calibrates](Self::calibrate) the
    /// step if that has not been done. If the error has grown since, it calibrates and measures again.
    ///
    /// # Panics
    ///
    /// If the colouring is for a different number of variables.
    pub fn measure(&mut self, colouring: &Colouring) -> Result<Measurement, Error> {
        assert_eq!(
            colouring.pattern().variables(),
            self.x.len(),
            "the colouring must have as many variables as x"
        );
        let Some(error) = self.differences.error else {
            self.calibrate(USUAL_GOAL)?;
            return self.read(colouring);
        };
        let (measurement, step) = (self.read(colouring)?, self.differences.step);
        if measurement.asymmetry > NOTICEABLE.max(GROWN * error) {
            self.calibrate(USUAL_GOAL)?;
        }
        if self.differences.step == step { Ok(measurement) } else { self.read(colouring) }
    }

    fn read(&mut self, colouring: &Colouring) -> Result<Measurement, Error> {
        let (pattern, n, mut steps) = (colouring.pattern(), self.x.len(), self.steps());
        // At first, element (j, i) holds the change in gᵢ when variable j moved. It holds NaN if row i
        // has another element of the same colour.
        let mut hessian = Matrix::zeros(pattern)?;
        let (mut sizes, mut strays, mut hits) = (vec![0.0; n], vec![0.0_f64; n], filled(n, 0_u32)?);
        for colour in 0..colouring.colours() {
            self.probe(|i| if colouring.colour(i) == colour { steps[i] } else { 0.0 })?;
            let members = || (0..n).filter(|&j| colouring.colour(j) == colour);
            hits.fill(0);
            members().flat_map(|j| pattern.row(j)).for_each(|&i| hits[i as usize] += 1);
            for j in members() {
                steps[j] = self.last_move(j);
                for (place, i) in pattern.entries(j) {
                    hessian.values[place] = if hits[i] == 1 { self.change[i] } else { f64::NAN };
                }
            }
            for (i, change) in self.change.iter().enumerate() {
                sizes[i] += change.abs();
                strays[i] += if hits[i] == 0 { change.abs() } else { 0.0 };
            }
        }
        let rounding = |i: usize| self.differences.precision * self.g[i].abs() / USUAL_GOAL;
        let sizes: Vec<f64> = (0..n).map(|i| sizes[i] + rounding(i)).collect();

        let unusual = 10.0 * (GROWN * self.differences.error.unwrap_or(0.0)).max(USUAL_GOAL);
        let mut missing = 0.0_f64;
        for (i, stray) in strays.iter_mut().enumerate() {
            let is_clear = *stray > unusual * sizes[i] && steps[i] != 0.0;
            missing = missing.max(if is_clear { *stray / sizes[i] } else { 0.0 });
            *stray = if is_clear { *stray / steps[i].abs() } else { 0.0 };
        }
        let (values, mut asymmetries) = (&mut hessian.values, Vec::new());
        pattern.for_each_pair(|[i, j], [lower, upper]| {
            // The two readings, each with a number that is proportional to its error.
            let (a, a_error) = (values[lower] / steps[i], sizes[j] / steps[i].abs());
            let (b, b_error) = (values[upper] / steps[j], sizes[i] / steps[j].abs());
            let value = match (a.is_finite(), b.is_finite()) {
                (true, true) if a != b => {
                    let asymmetry = (a - b).abs() / (a_error + b_error);
                    let is_contradiction = asymmetry > CONTRADICTION.max(10.0 * unusual);
                    missing = missing.max(if is_contradiction { asymmetry } else { 0.0 });
                    asymmetries.push(asymmetry);
                    // In a contradiction, a missing element has been added to one reading, so take the
                    // smaller. Otherwise weight the two by their errors.
                    let weight = match is_contradiction {
                        true => f64::from(a.abs() < b.abs()),
                        false => 1.0 / (1.0 + (a_error / b_error).powi(2)),
                    };
                    b + weight * (a - b)
                }
                (true, _) => a,
                (false, true) => b,
                (false, false) => 0.0,
            };
            (values[lower], values[upper]) = (value, value);
        });
        let asymmetry = upper_quartile(&mut asymmetries).unwrap_or(0.0);
        Ok(Measurement { hessian, missing, strays, asymmetry })
    }
}
