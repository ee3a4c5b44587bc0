//! One round of the search. It makes three calls for each group, and identifies the elements that they
//! reveal.

use super::near::Near;
use super::signature::{Cell, Fit, MISS, Triple};
use crate::error::filled;
use crate::{Error, Site};

const STILL: u32 = u32::MAX;
/// A cell needs explaining if one of its changes exceeds `CLEAR` times its error. Smaller changes are
/// too inaccurate to identify a variable.
const CLEAR: f64 = 100.0;
const MOST_SWEEPS: usize = 30;
/// An element inherits the errors of those that were subtracted from its cell. If its error exceeds
/// `MOST_GROWTH` times that of its row, it is left for the next round, since subtracting it would hide
/// other elements.
const MOST_GROWTH: f64 = 30.0;
/// Pairs of elements are tried only if there are at most `MOST_NEAR` nearby candidates, or at most
/// `MOST_PARTNERS` candidates to pair with the diagonal element.
const MOST_NEAR: usize = 12;
const MOST_PARTNERS: usize = 1000;

/// An element that has been found. If it was identified wrongly, a later fit cancels its value.
#[derive(Clone, Copy)]
pub(super) struct Element {
    pub column: u32,
    fit: Fit,
    is_measured: bool,
}

impl Element {
    pub fn measured(column: usize, fit: Fit) -> Self {
        Self { column: column as u32, fit, is_measured: true }
    }

    /// The column and the value of each element of a row that has not been cancelled.
    pub fn real(row: &[Self]) -> impl Iterator<Item = (usize, f64)> {
        let is_real = |it: &&Self| it.is_measured || it.fit.value.abs() > 2.0 * MISS * it.fit.error;
        row.iter().filter(is_real).map(|it| (it.column as usize, it.fit.value))
    }
}

/// The candidates that are tried as the explanation of a cell, from the cheapest to the most expensive.
#[derive(Clone, Copy, PartialEq)]
enum Among {
    /// The one variable whose signature matches the ratios of the changes.
    Signatures,
    /// One or two variables that a short path of known elements joins to the row. In a mesh, these
    /// include nearly all its neighbours.
    Near,
    /// The diagonal element and one other of the same group. The two always share a cell, so neither
    /// can be read alone.
    Group,
}

pub(super) struct Round {
    /// The variables of each group. A signature is a point in the unit square, which is divided into a
    /// `side`-by-`side` grid. That of a group's k-th variable lies in square k.
    members: Vec<Vec<u32>>,
    side: usize,
    group_of: Vec<u32>,
    steps: Vec<Triple>,
    /// One cell for each row and group, stored row by row.
    cells: Vec<Cell>,
    /// The error in each row's changes.
    errors: Vec<f64>,
}

impl Round {
    /// Makes the three calls for each group of `members`, moving each variable by fractions of its
    /// usual step. No group may be empty.
    pub fn measure(site: &mut Site, steps: &[f64], members: Vec<Vec<u32>>) -> Result<Self, Error> {
        let (n, groups, random) = (steps.len(), members.len(), &mut site.differences.random);
        let side = members.iter().map(|members| (members.len() - 1).isqrt() + 1).max().unwrap_or(1);
        let (mut group_of, mut wanted) = (vec![STILL; n], vec![[0.0; 3]; n]);
        for (group, members) in members.iter().enumerate() {
            for (k, j) in members.iter().map(|&j| j as usize).enumerate() {
                // The signatures are jittered. On a regular grid, two equal elements would be mistaken
                // for the variable whose signature lies midway between theirs.
                let step = steps[j] * random.between(0.5, 1.0);
                let mut ratio = |square| (square as f64 + random.between(0.25, 0.75)) / side as f64;
                wanted[j] = [step, step * ratio(k / side), step * ratio(k % side)];
                group_of[j] = group as u32;
            }
        }
        let mut cells = filled(n * groups, Cell::default())?;
        for (group, members) in members.iter().enumerate() {
            for call in [0, 1, 2] {
                site.probe(|j| if group_of[j] == group as u32 { wanted[j][call] } else { 0.0 })?;
                members.iter().for_each(|&j| wanted[j as usize][call] = site.last_move(j as usize));
                let column = cells[group..].iter_mut().step_by(groups);
                column.zip(&site.change).for_each(|(cell, &change)| cell.changes[call] = change);
            }
        }
        Ok(Self { members, side, group_of, steps: wanted, cells, errors: Vec::new() })
    }

    /// The largest change in row `i`.
    pub fn size_of_row(&self, i: usize) -> f64 {
        self.row(i).iter().fold(0.0, |size, cell| cell.changes[0].abs().max(size))
    }

    /// Returns the open rows, and the mean number of unexplained cells in each.
    pub fn open_rows(&self) -> (Vec<u32>, f64) {
        let open: Vec<u32> = (0..self.steps.len() as u32).filter(|&i| self.is_open(i)).collect();
        let cells = self.cells.iter().filter(|cell| cell.exceeds(CLEAR)).count();
        let mean = cells as f64 / open.len().max(1) as f64;
        (open, mean)
    }

    /// Returns the pairs of nearby variables that may share an element which has not been identified.
    /// Each pair is listed in both orders.
    pub fn suspects(&self, rows: &[Vec<Element>]) -> Vec<[u32; 2]> {
        let (mut near, mut pairs) = (Near::new(rows.len()), Vec::new());
        for i in (0..rows.len()).filter(|&i| self.row(i).iter().any(|it| it.exceeds(2.0 * MISS))) {
            let others =
                near.to(i, rows).iter().filter(|&&j| j != i && self.may_join(i, j, 2.0 * MISS));
            pairs.extend(others.map(|&j| [i as u32, j as u32]));
        }
        pairs
    }

    /// Adds the elements that the calls reveal to `rows`, and returns their number. `errors` holds the
    /// error in each row's changes.
    pub fn peel(&mut self, rows: &mut [Vec<Element>], errors: &[f64]) -> usize {
        let groups = self.members.len();
        for (i, (row, &error)) in rows.iter().zip(errors).enumerate() {
            self.cells[i * groups..][..groups].iter_mut().for_each(|cell| cell.error = error);
            row.iter().for_each(|element| self.subtract(i, element.column as usize, element.fit));
        }
        self.errors = errors.to_vec();
        let (mut open, _) = self.open_rows();
        let (mut total, mut near) = (0, Near::new(rows.len()));
        for _ in 0..MOST_SWEEPS {
            let before = total;
            for among in [Among::Signatures, Among::Signatures, Among::Near, Among::Group] {
                if among != Among::Group || total == before {
                    total += self.sweep(among, &open, rows, &mut near);
                    open.retain(|&i| self.is_open(i));
                }
            }
            // Stop when a sweep finds little. Another round is needed anyway, and will find the rest.
            if 100 * (total - before) <= open.len() {
                break;
            }
            open.reverse();
        }
        total
    }

    fn sweep(
        &mut self,
        among: Among,
        open: &[u32],
        rows: &mut [Vec<Element>],
        near: &mut Near,
    ) -> usize {
        let (mut found, mut partners) = (0, vec![Vec::new(); self.members.len()]);
        if among == Among::Group {
            let blocked = open.iter().map(|&j| j as usize).filter(|&j| self.may_join(j, j, MISS));
            blocked.for_each(|j| partners[self.group_of[j] as usize].push(j));
        }
        let (mut suspects, mut listed) = (Vec::<usize>::new(), Vec::new());
        for i in open.iter().map(|&i| i as usize) {
            if among == Among::Near && self.is_open(i as u32) {
                suspects.clear();
                suspects.extend(near.to(i, rows).iter().filter(|&&j| self.may_join(i, j, MISS)));
            }
            for (group, partners) in partners.iter().enumerate() {
                let cell = self.row(i)[group];
                if !cell.exceeds(CLEAR) {
                    continue;
                }
                let fits = match among {
                    Among::Signatures => [self.read_signature(i, group), None],
                    Among::Near => {
                        listed.clear();
                        listed
                            .extend(suspects.iter().filter(|&&j| self.group_of[j] == group as u32));
                        self.fit_listed(&cell, &listed)
                    }
                    Among::Group
                        if self.group_of[i] == group as u32 && partners.len() <= MOST_PARTNERS =>
                    {
                        let pairs = partners.iter().filter(|&&j| j != i).map(|&j| [i, j]);
                        self.fit_pair(&cell, pairs, partners.len())
                    }
                    Among::Group => [None; 2],
                };
                let is_sharp = |&(j, fit): &(usize, Fit)| {
                    fit.error * self.steps[j][0].abs() <= MOST_GROWTH * self.errors[i]
                };
                if !fits.iter().flatten().all(is_sharp) {
                    continue;
                }
                for (j, fit) in fits.into_iter().flatten() {
                    self.record(i, j, fit, rows);
                    found += 1;
                }
            }
        }
        found
    }

    fn read_signature(&self, i: usize, group: usize) -> Option<(usize, Fit)> {
        let (cell, members) = (&self.row(i)[group], &self.members[group]);
        let [first, second] = [1, 2].map(|k| cell.changes[k] / cell.changes[0]);
        let square =
            |ratio: f64| (0.0..1.0).contains(&ratio).then_some((ratio * self.side as f64) as usize);
        let j = *members.get(square(first)? * self.side + square(second)?)? as usize;
        let fit = cell.fit_one(self.steps[j], members.len())?;
        // By symmetry the element must show in row j too, unless the error there hides it.
        let is_denied = self.cell(j, i).is_some_and(|mirror| {
            !mirror.exceeds(MISS) && (fit.value * self.steps[i][0]).abs() > CLEAR * mirror.error
        });
        (!is_denied).then_some((j, fit))
    }

    fn fit_listed(&self, cell: &Cell, listed: &[usize]) -> [Option<(usize, Fit)>; 2] {
        let singles =
            listed.iter().filter_map(|&j| Some((j, cell.fit_one(self.steps[j], listed.len())?)));
        match only(singles) {
            None if listed.len() <= MOST_NEAR => {
                let later = |(k, &a): (usize, &usize)| listed[k + 1..].iter().map(move |&b| [a, b]);
                let count = listed.len() * listed.len().saturating_sub(1) / 2;
                self.fit_pair(cell, listed.iter().enumerate().flat_map(later), count)
            }
            single => [single, None],
        }
    }

    fn fit_pair(
        &self,
        cell: &Cell,
        pairs: impl Iterator<Item = [usize; 2]>,
        count: usize,
    ) -> [Option<(usize, Fit)>; 2] {
        let fits = pairs
            .filter_map(|pair| Some((pair, cell.fit_two(pair.map(|j| self.steps[j]), count)?)));
        only(fits).map_or([None; 2], |(pair, fits)| [0, 1].map(|k| Some((pair[k], fits[k]))))
    }

    fn record(&mut self, i: usize, j: usize, fit: Fit, rows: &mut [Vec<Element>]) {
        // The shorter row is the quicker to search.
        let (short, long) = if rows[i].len() < rows[j].len() { (i, j) } else { (j, i) };
        let is_known = rows[short].iter().any(|element| element.column as usize == long);
        for (i, j) in [(i, j), (j, i)].into_iter().take(if i == j { 1 } else { 2 }) {
            self.subtract(i, j, fit);
            let searched = if is_known { &mut rows[i][..] } else { &mut [] };
            match searched.iter_mut().find(|element| element.column as usize == j) {
                Some(Element { fit: sum, .. }) => {
                    *sum = Fit { value: sum.value + fit.value, error: sum.error.max(fit.error) };
                }
                None => rows[i].push(Element { column: j as u32, fit, is_measured: false }),
            }
        }
    }

    fn subtract(&mut self, i: usize, j: usize, fit: Fit) {
        if self.group_of[j] != STILL {
            self.cells[i * self.members.len() + self.group_of[j] as usize]
                .subtract(fit, self.steps[j]);
        }
    }

    fn row(&self, i: usize) -> &[Cell] {
        &self.cells[i * self.members.len()..][..self.members.len()]
    }

    /// The cell in which the element (i, j) shows, if variable j has moved.
    fn cell(&self, i: usize, j: usize) -> Option<&Cell> {
        self.row(i).get(self.group_of[j] as usize)
    }

    /// Whether (i, j) may be an element: its cell exceeds `factor` times its error, and so does the
    /// cell of (j, i) if variable i has moved.
    fn may_join(&self, i: usize, j: usize, factor: f64) -> bool {
        let holds = |cell: &Cell| cell.exceeds(factor);
        self.cell(i, j).is_some_and(holds) && self.cell(j, i).is_none_or(holds)
    }

    /// Whether row `i` has an unexplained change that is far too large to be noise.
    pub fn is_wide_open(&self, i: u32) -> bool {
        self.row(i as usize).iter().any(|cell| cell.exceeds(CLEAR * CLEAR))
    }

    fn is_open(&self, i: u32) -> bool {
        self.row(i as usize).iter().any(|cell| cell.exceeds(CLEAR))
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
