//! Finding the pattern from the gradient alone.
//!
//! In each round the variables are dealt into groups, and each group is moved three times. Every
//! variable has its own ratios between its three steps: its signature. If a row has one element in a group,
//! the row's three changes are a multiple of that variable's signature, which gives both the column and the
//! value. By symmetry the element is then known in another row too, and to subtract it there may leave
//! one element alone again. [`round`] does that peeling. The next round moves only the variables whose
//! rows are not yet explained, so the calls grow with the elements in a row, and hardly with n.

mod diagonals;
mod near;
mod round;
mod rounds;
mod signature;

use crate::measure::USUAL_GOAL;
use crate::{Error, Matrix, Pattern, Site};
use diagonals::Diagonals;
use rounds::{GROUPS_PER_ELEMENT, Search};

/// Differences with a larger relative error cannot tell the variables apart.
const MOST_ERROR: f64 = 1e-4;
/// The search is made this far from the site, relative to x, or less if the Hessian would change by more.
const SHAKE: f64 = 2e-2;
/// It ends once the rows that are not explained are one in this many.
const FEW_LEFT: usize = 100;
/// No round of [`Site::complete`] begins after this many calls.
const MOST_TO_COMPLETE: usize = 15;

/// About how many calls [`Site::find_pattern`] takes, if a row has `degree` elements on average.
pub fn calls_to_find(degree: f64) -> f64 {
    3.0 * GROUPS_PER_ELEMENT * degree + 15.0
}

impl Site<'_> {
    /// Estimates the mean number of elements in a row, in one call. It moves a few variables, and counts the
    /// elements of the gradient whose bits change. The estimate is infinite if most of them do, as they do
    /// for a dense Hessian or a noisy gradient.
    pub fn mean_degree(&mut self) -> Result<f64, Error> {
        self.count_changes(None).map(|degree| degree.max(1.0))
    }

    /// The same for the elements that a `pattern` lacks.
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
        // The rows of the chosen variables overlap as if at random.
        let distinct = -libm::log1p(-share) * n as f64 / chosen.len().max(1) as f64;
        Ok(if share <= 0.5 { distinct } else { f64::INFINITY })
    }

    /// Finds the pattern of the Hessian, given the [mean degree](Self::mean_degree). It may hold elements
    /// that are always 0, and lack a few: a [measurement](Self::measure) shows that, and [`Self::complete`] finds them.
    ///
    /// It looks a short way off the site, since at a flat or undeformed start many elements are 0 by accident.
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
            // What little is left is found more surely beside a measured Hessian.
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

    /// Finds the elements that a `hessian` which was measured at this site lacks, and returns it with them. That
    /// takes 11 calls while they are one or two in a row, and some more otherwise.
    ///
    /// # Panics
    ///
    /// If the matrix has another number of variables.
    pub fn complete(&mut self, hessian: &Matrix) -> Result<Matrix, Error> {
        assert_eq!(hessian.pattern.variables(), self.x.len(), "the matrix has another size");
        let mut search = Search::new(self, 0.0, Some(hessian))?;
        while search.round(self)? && search.calls() < MOST_TO_COMPLETE {}
        search.check()?;
        let pattern = search.pattern(hessian.pattern.lower_triangle())?;
        Matrix::assemble(&pattern, |add| search.found().for_each(|(i, j, value)| add(i, j, value)))
    }
}
