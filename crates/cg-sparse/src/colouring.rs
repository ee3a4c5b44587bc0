//! Divides the variables into groups that one finite difference of the gradient can move together.

use crate::Pattern;
use std::cmp::Reverse;

const NONE: u32 = u32::MAX;

/// A star colouring of a pattern. If the variables of each colour are moved together, every element Hᵢⱼ
/// can be read from one difference of the gradient, either in row i or in row j (Powell and Toint
/// 1979).
///
/// A variable with a dense row gets a colour of its own, and that row is read from its column. So each
/// dense row costs only one call.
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

    /// Gives each colour in turn to as many variables as possible. Two variables cannot share it if
    /// both have an element in the row of a variable that has no earlier colour. The rows of variables
    /// with earlier colours are already known by symmetry.
    ///
    /// If `by_degree` is true, the variables with elements in the most such rows are tried first.
    /// Otherwise the dense ones come first and the rest keep their order, which suits a regular mesh.
    fn greedy(pattern: &Pattern, by_degree: bool) -> Self {
        let n = pattern.variables();
        let dense_from = if by_degree { 0 } else { 10 + 4 * pattern.elements() / n.max(1) };
        let mut degrees: Vec<usize> = (0..n).map(|i| pattern.row(i).len()).collect();
        // `taken[i]` is the last colour that was given to a variable with an element in row i.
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

    /// The number of colours. One measurement of the Hessian takes one call for each.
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
