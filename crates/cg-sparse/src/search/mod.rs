//! Finds the Hessian's sparsity pattern from the gradient alone.
//!
//! The search works in rounds. A round divides the variables into groups, and moves each group three
//! times. The ratios between a variable's three steps are unique to it, and are called its signature.
//!
//! If row i has only one element Hᵢⱼ in a group, the three changes in gᵢ are Hᵢⱼ times the steps of
//! variable j. They therefore give both the column j and the value. By symmetry, Hⱼᵢ is then known too.
//! Subtracting its effect from the changes in gⱼ may leave a single unknown element there, and so on.
//! [`round`] does this peeling.
//!
//! A row is explained when the known elements account for all its changes, and open until then. The
//! next round moves only the variables whose rows are open. So the number of calls grows with the
//! number of elements in a row, and hardly with n.

mod diagonals;
mod near;
mod round;
mod rounds;
mod signature;

use crate::measure::USUAL_GOAL;
use crate::{Error, Matrix, Pattern, Site};
use diagonals::Diagonals;
use rounds::{GROUPS_PER_ELEMENT, Search};

/// If the relative error of the differences exceeds this, the signatures cannot be told apart.
const MOST_ERROR: f64 = 1e-4;
/// The search is made at up to this distance from the site, relative to the size of x. The distance is
/// smaller if the Hessian changes quickly.
const SHAKE: f64 = 2e-2;
/// The search ends when at most n/`FEW_LEFT` rows are open.
const FEW_LEFT: usize = 100;
/// [`Site::complete`] starts no new round after this many calls.
const MOST_TO_COMPLETE: usize = 15;

/// The approximate number of calls that [`Site::find_pattern`] takes, if a row has `degree` elements on
/// average.
pub fn calls_to_find(degree: f64) -> f64 {
    3.0 * GROUPS_PER_ELEMENT * degree + 15.0
}

impl Site<'_> {
    /// Estimates the mean number of elements in a row, with one call. It moves a few variables, and
    /// counts the elements of the gradient that change at all. The estimate is infinite if more than
    /// half of them change, as they do for a dense Hessian or a noisy gradient.
    pub fn mean_degree(&mut self) -> Result<f64, Error> {
        self.count_changes(None).map(|degree| degree.max(1.0))
    }

    /// Like [`Self::mean_degree`], but counts only the elements that `pattern` lacks.
    pub fn mean_missing(&mut self, pattern: &Pattern) -> Result<f64, Error> {
        self.count_changes(Some(pattern))
    }

    fn count_changes(&mut self, besides: Option<&Pattern>) -> Result<f64, Error> {
        let (n, relative) = (self.x.len(), (100.0 * self.differences.step).min(SHAKE));
        let mut chosen: Vec<usize> = (0..n).filter(|&i| self.step(i, relative) != 0.0).collect();
        self.differences.random.shuffle(&mut chosen);
        chosen.truncate((n / 100).clamp(1, 24));
        let mut steps = vec![0.0; n];
        chosen.iter().for_each(|&i| steps[i] = self.step(i, relative));
        self.probe(|i| steps[i])?;
        let expected =
            besides.into_iter().flat_map(|known| chosen.iter().flat_map(|&j| known.row(j)));
        expected.for_each(|&i| self.change[i as usize] = 0.0);
        let share = self.change.iter().filter(|&&change| change != 0.0).count() as f64 / n as f64;
        // Correct for rows that several of the moved variables share, assuming that they overlap at
        // random.
        let distinct = -libm::log1p(-share) * n as f64 / chosen.len().max(1) as f64;
        Ok(if share <= 0.5 { distinct } else { f64::INFINITY })
    }

    /// Finds the pattern of the Hessian, given the [mean degree](Self::mean_degree). The result may
    /// include elements that are always 0, and may lack a few. A [measurement](Self::measure) shows
    /// whether any are missing, and [`Self::complete`] finds them.
    ///
    /// The search is made a short distance from the site, because many elements happen to be 0 at a
    /// flat or undeformed start.
    pub fn find_pattern(&mut self, degree: f64) -> Result<Pattern, Error> {
        if !(0.0..=self.x.len() as f64).contains(&degree) {
            return Err(Error::Dense);
        }
        let error = match self.differences.error {
            Some(error) => error,
            None => self.calibrate(USUAL_GOAL)?,
        };
        if error > MOST_ERROR {
            return Err(Error::Noisy);
        }
        let distance = SHAKE * (self.differences.step / error).min(1.0);
        let home = match self.shake(distance) {
            Err(Error::NotFinite) => self.shake(distance / 100.0)?,
            result => result?,
        };
        let pattern = self.search(degree);
        (self.x, self.g) = home;
        pattern
    }

    fn search(&mut self, degree: f64) -> Result<Pattern, Error> {
        let (n, mut search) = (self.x.len(), Search::new(self, degree, None)?);
        loop {
            let goes_on = search.round(self)?;
            let diagonals = Diagonals::new(n, search.found().map(|(i, j, _)| (i, j)));
            // The last few elements are found more reliably by `complete`, once the others have been
            // measured.
            let is_nearly_done = search.open_rows() <= n / FEW_LEFT;
            if diagonals.is_regular {
                return search.pattern(diagonals.elements());
            } else if is_nearly_done
                || !goes_on
                || search.calls() as f64 > 3.0 * calls_to_find(degree)
            {
                return search.check().and_then(|()| search.pattern(diagonals.elements()));
            }
        }
    }

    /// Returns `hessian`, which must have been measured at this site, with its missing elements added.
    /// That takes 11 calls if no row lacks more than one or two, and a few more otherwise.
    ///
    /// # Panics
    ///
    /// If the matrix has a different number of variables.
    pub fn complete(&mut self, hessian: &Matrix) -> Result<Matrix, Error> {
        assert_eq!(
            hessian.pattern.variables(),
            self.x.len(),
            "the matrix must have as many variables as x"
        );
        let mut search = Search::new(self, 0.0, Some(hessian))?;
        while search.round(self)? && search.calls() < MOST_TO_COMPLETE {}
        search.check()?;
        let pattern = search.pattern(hessian.pattern.lower_triangle())?;
        Matrix::assemble(&pattern, |add| search.found().for_each(|(i, j, value)| add(i, j, value)))
    }
}
