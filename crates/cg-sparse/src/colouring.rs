//! Groups of variables that one difference of the gradient may move together.

use crate::Pattern;
use std::cmp::Reverse;

const NONE: u32 = u32::MAX;

/// A star colouring of a pattern: each element can be read from one difference of the gradient, in its
/// own row or in that of its mirror image (Powell and Toint 1979).
///
/// A dense row has a colour to itself and is read from its column, so a few cost one call each.
#[derive(Clone, Debug)]
pub struct Colouring {
    pattern: Pattern,
    colours: Vec<u32>,
    count: usize,
}

impl Colouring {
    /// Colours the variables greedily in two orders, and keeps the result with fewer colours.
    pub fn new(pattern: &Pattern) -> Self {
        let [plain, sorted] = [false, true].map(|by_degree| Self::greedy(pattern, by_degree));
        if sorted.count < plain.count { sorted } else { plain }
    }

    /// Each colour takes all the variables that it can, so long as no two meet in the row of a variable
    /// that had no colour before. The rows of the others are known by symmetry, and no longer matter.
    ///
    /// The variables are tried `by_degree`, those with the most such rows first; or else in their own order
    /// after the dense ones, which suits a regular mesh.
    fn greedy(pattern: &Pattern, by_degree: bool) -> Self {
        let n = pattern.variables();
        let dense_from = if by_degree { 0 } else { 10 + 4 * pattern.elements() / n.max(1) };
        let mut degrees: Vec<usize> = (0..n).map(|i| pattern.row(i).len()).collect();
        // `taken` is the last colour that has an element in each row.
        let (mut colours, mut taken, mut count) = (vec![NONE; n], vec![NONE; n], 0);
        let mut left: Vec<u32> = (0..n as u32).collect();
        while !left.is_empty() {
            let key = |&j: &u32| Some(degrees[j as usize]).filter(|&degree| degree >= dense_from);
            left.sort_by_key(|j| Reverse(key(j)));
            left.retain(|&j| {
                let rows = || pattern.row(j as usize).iter().map(|&i| i as usize);
                let clashes = rows().any(|i| taken[i] == count && colours[i] >= count);
                if !clashes {
                    colours[j as usize] = count;
                    rows().for_each(|i| (taken[i], degrees[i]) = (count, degrees[i] - 1));
                }
                clashes
            });
            count += 1;
        }
        Self { pattern: pattern.clone(), colours, count: count as usize }
    }

    /// The number of colours, which is that of the calls that one measurement takes.
    pub fn colours(&self) -> usize {
        self.count
    }

    /// The colour of variable `i`.
    #[inline]
    pub fn colour(&self, i: usize) -> usize {
        self.colours[i] as usize
    }

    /// The pattern that was coloured.
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }
}
