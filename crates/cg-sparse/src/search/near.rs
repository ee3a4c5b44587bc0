//! The variables that are likely neighbours of one, given the elements that are known.

use super::round::Element;

/// A longer row says nothing about which variables are near each other.
const LONG_ROW: usize = 100;
/// The search goes two elements deep, and further until it has met this many variables.
const ENOUGH: usize = 20;
const DEEPEST: usize = 4;

pub(super) struct Near {
    met: Vec<usize>,
    /// The last search that met each variable.
    marks: Vec<u32>,
    searches: u32,
}

impl Near {
    pub fn new(n: usize) -> Self {
        Self { met: Vec::new(), marks: vec![0; n], searches: 0 }
    }

    /// Variable `i`, those that a short path of known elements joins to it, and those beside it in the
    /// user's order.
    pub fn to(&mut self, i: usize, rows: &[Vec<Element>]) -> &[usize] {
        self.met.clear();
        self.searches = self.searches.wrapping_add(1);
        self.meet(i);
        let mut first = 0;
        for depth in 0..DEEPEST {
            let end = self.met.len();
            if depth >= 2 && end >= ENOUGH {
                break;
            }
            for k in std::mem::replace(&mut first, end)..end {
                let row = Some(&rows[self.met[k]][..]).filter(|row| row.len() <= LONG_ROW);
                row.unwrap_or_default().iter().for_each(|it| self.meet(it.column as usize));
            }
        }
        (i.saturating_sub(2)..rows.len().min(i + 3)).for_each(|j| self.meet(j));
        &self.met
    }

    #[inline]
    fn meet(&mut self, j: usize) {
        if std::mem::replace(&mut self.marks[j], self.searches) != self.searches {
            self.met.push(j);
        }
    }
}
