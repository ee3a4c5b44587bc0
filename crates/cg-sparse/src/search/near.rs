//! Lists the variables that are likely to be coupled to a given one, judging by the elements that are
//! known.

use super::round::Element;

/// A row with more elements than this is ignored, since it does not show which variables are near each
/// other.
const LONG_ROW: usize = 100;
/// The breadth-first search follows paths of two elements. It goes deeper, up to `DEEPEST`, until it
/// has met `ENOUGH` variables.
const ENOUGH: usize = 20;
const DEEPEST: usize = 4;

pub(super) struct Near {
    met: Vec<usize>,
    /// For each variable, the number of the last search that met it.
    marks: Vec<u32>,
    searches: u32,
}

impl Near {
    pub fn new(n: usize) -> Self {
        Self { met: Vec::new(), marks: vec![0; n], searches: 0 }
    }

    /// Returns variable `i`, the variables that a short path of known elements joins to it, and the
    /// variables j with |i − j| ≤ 2.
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
