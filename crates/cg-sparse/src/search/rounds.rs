//! The state that a search carries from one round to the next.

use super::round::{Element, Round};
use super::signature::Fit;
use crate::{Error, Matrix, Pattern, Site};

/// A round has about `GROUPS_PER_ELEMENT` groups for each unknown element in a row, and at least
/// `LEAST_GROUPS`.
pub(super) const GROUPS_PER_ELEMENT: f64 = 0.7;
const LEAST_GROUPS: usize = 3;
/// Up to n/`FEW_SUSPECTS` suspected elements are simply added to the pattern, which costs less than
/// another round.
const FEW_SUSPECTS: usize = 50;
/// If at most this many rows are open, the elements between all of them are added to the pattern, which
/// costs less than another round.
const FEW_ROWS: usize = 3;
/// The search fails if more than this fraction of the rows is still open at its end.
const MOST_UNEXPLAINED: f64 = 0.05;

pub(super) struct Search<'a> {
    known: Option<&'a Matrix>,
    steps: Vec<f64>,
    /// The error in each row's changes, and the upper quartile of the relative errors.
    errors: Vec<f64>,
    usual_error: f64,
    rows: Vec<Vec<Element>>,
    /// The rows that are not yet explained. The next round moves their variables, in `groups` groups.
    open: Vec<u32>,
    groups: usize,
    /// Pairs of variables that may share an element. The next round tests the suspects. The guesses are
    /// too small to be tested.
    suspects: Vec<[u32; 2]>,
    guesses: Vec<[u32; 2]>,
    calls: usize,
}

impl<'a> Search<'a> {
    /// Starts a search. `degree` is the mean number of elements in a row, not counting those that are
    /// `known`.
    pub fn new(site: &mut Site, degree: f64, known: Option<&'a Matrix>) -> Result<Self, Error> {
        let (errors, usual_error) = site.row_errors(site.differences.step)?;
        let steps = site.steps();
        Ok(Self {
            open: (0..steps.len() as u32).filter(|&i| steps[i as usize] != 0.0).collect(),
            rows: vec![Vec::new(); steps.len()],
            groups: LEAST_GROUPS.max((GROUPS_PER_ELEMENT * degree).ceil() as usize),
            suspects: Vec::new(),
            guesses: Vec::new(),
            calls: 0,
            known,
            steps,
            errors,
            usual_error,
        })
    }

    /// The number of calls that the rounds have made so far.
    pub fn calls(&self) -> usize {
        self.calls
    }

    pub fn open_rows(&self) -> usize {
        self.open.len()
    }

    /// Makes a round. Returns whether another round would be worth its calls.
    pub fn round(&mut self, site: &mut Site) -> Result<bool, Error> {
        let (n, groups, moved) = (self.steps.len(), self.groups, self.open.len());
        site.differences.random.shuffle(&mut self.open);
        let mut round =
            Round::measure(site, &self.steps, deal(&self.open, &self.suspects, groups, n))?;
        if self.calls == 0 {
            // One sample of a row's error may be small by chance.
            for (i, error) in self.errors.iter_mut().enumerate() {
                let rounding = site.differences.precision * site.g[i].abs();
                *error = error.max(self.usual_error * round.size_of_row(i)).max(rounding);
            }
            if let Some(known) = self.known {
                list_elements(known, &self.errors, &self.steps, &mut self.rows);
            }
        }
        self.calls += 3 * groups;
        let found = round.peel(&mut self.rows, &self.errors);
        let (open, cells) = round.open_rows();
        let are_open = |pair: &[u32; 2]| pair.iter().all(|i| open.binary_search(i).is_ok());
        let (suspects, small): (Vec<_>, Vec<_>) =
            round.suspects(&self.rows).into_iter().partition(are_open);
        let is_lost = |&&i: &&u32| {
            round.is_wide_open(i) && suspects.binary_search_by_key(&i, |pair| pair[0]).is_err()
        };
        let is_done = open.len() <= FEW_ROWS
            || (open.iter().filter(is_lost).count() <= FEW_ROWS
                && suspects.len() <= n / FEW_SUSPECTS);
        let is_stuck = 4 * found < moved && 2 * open.len() > moved && cells < 0.8 * groups as f64;

        // Estimate the number of unknown elements in a row from its unexplained cells, assuming that
        // the elements fall into the cells at random.
        let hidden = -libm::log1p(-cells / (groups as f64 + 0.5)) * groups as f64;
        self.groups =
            ((GROUPS_PER_ELEMENT * hidden).ceil() as usize + 1).clamp(LEAST_GROUPS, 2 * groups);
        self.guesses.extend(small);
        (self.open, self.suspects) = (open, suspects);
        Ok(!(is_done || is_stuck))
    }

    /// The row, the column and the value of each element that has been found in the lower triangle.
    pub fn found(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let row = |i: usize| Element::real(&self.rows[i]).map(move |(j, value)| (i, j, value));
        (0..self.rows.len()).flat_map(row).filter(|(i, j, _)| j <= i)
    }

    /// Returns [`Error::Dense`] if too many rows are still open.
    pub fn check(&self) -> Result<(), Error> {
        let most = FEW_ROWS.max((MOST_UNEXPLAINED * self.rows.len() as f64) as usize);
        if self.open.len() <= most { Ok(()) } else { Err(Error::Dense) }
    }

    /// The pattern of the elements that have been found or guessed, together with `others`.
    pub fn pattern(&self, others: impl Iterator<Item = (usize, usize)>) -> Result<Pattern, Error> {
        let n = self.rows.len();
        let joined = if self.open.len() <= FEW_ROWS { &self.open[..] } else { &[] };
        let guesses = joined.iter().flat_map(|&i| joined.iter().map(move |&j| [i, j]));
        // A long list of guesses is left out. It would add colours, and most of it would be wrong.
        let lists = [&self.guesses, &self.suspects]
            .into_iter()
            .filter(|pairs| pairs.len() <= n / FEW_SUSPECTS);
        let guesses =
            guesses.chain(lists.flatten().copied()).map(|[i, j]| (i as usize, j as usize));
        Pattern::new(n, self.found().map(|(i, j, _)| (i, j)).chain(guesses).chain(others))
    }
}

/// Copies the elements of a measured matrix to `rows`. Each gets the error of the less accurate of its
/// two readings.
fn list_elements(known: &Matrix, errors: &[f64], steps: &[f64], rows: &mut [Vec<Element>]) {
    for (i, row) in rows.iter_mut().enumerate() {
        let movable = known.row(i).filter(|&(j, _)| steps[i] != 0.0 && steps[j] != 0.0);
        row.extend(movable.map(|(j, value)| {
            let error = (errors[i] / steps[j].abs()).max(errors[j] / steps[i].abs());
            Element::measured(j, Fit { value, error })
        }));
    }
}

/// Divides the `open` variables into at most `groups` groups. It separates each pair of `suspects`
/// where it can, because an element within a group shares its cells with diagonal elements. The pairs
/// must be sorted by their first variable.
fn deal(open: &[u32], suspects: &[[u32; 2]], groups: usize, n: usize) -> Vec<Vec<u32>> {
    let (mut members, mut group_of) = (vec![Vec::new(); groups], vec![usize::MAX; n]);
    for &i in open {
        let own = &suspects[suspects.partition_point(|pair| pair[0] < i)..];
        let partners =
            own.iter().take_while(|pair| pair[0] == i).map(|pair| group_of[pair[1] as usize]);
        let crowding = |&group: &usize| {
            (partners.clone().filter(|&it| it == group).count(), members[group].len())
        };
        let group = (0..groups).min_by_key(crowding).unwrap_or(0);
        members[group].push(i);
        group_of[i as usize] = group;
    }
    members.retain(|members| !members.is_empty());
    members
}
