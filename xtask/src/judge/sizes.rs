//! The sizes that a verdict holds for, in words.

use crate::report::text::grouped;
use cg_testfns::Problem;
use std::collections::BTreeSet;

/// Describes the instances `judged`, which were selected from the experiment's `whole` list.
pub fn describe(judged: &[Problem], whole: &[Problem]) -> String {
    let sizes = || judged.iter().map(Problem::n);
    let (Some(least), Some(most)) = (sizes().min(), sizes().max()) else {
        return "no sizes".to_owned();
    };
    let mut range = format!("n {} {}", if least == most { '=' } else { '≤' }, grouped(most));
    if !judged.iter().all(|p| whole.iter().any(|q| (p.id(), p.n()) == (q.id(), q.n()))) {
        range += ", scaled down";
    } else if judged.len() == whole.len() {
        return format!("all sizes, {range}");
    }
    let largest = |id| judged.iter().filter(|p| p.id() == id).map(Problem::n).max();
    let left_out = whole.iter().filter(|p| p.n() <= most && largest(p.id()) < Some(p.n()));
    let exception = |id| match largest(id) {
        Some(n) => format!(", {id} to {}", grouped(n)),
        None => format!(", without {id}"),
    };
    let functions: BTreeSet<_> = left_out.map(Problem::id).collect();
    range + &functions.into_iter().map(exception).collect::<String>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_is_left_out_is_named() {
        let sized = |id| [500, 1000, 2000].map(|n| Problem::new(id, n).unwrap());
        let whole = [sized("tridia"), sized("chebyquad")].concat();
        let of = |places: &[usize]| {
            describe(&Vec::from_iter(places.iter().map(|&k| whole[k].clone())), &whole)
        };
        assert_eq!(of(&[0, 1, 2, 3, 4, 5]), "all sizes, n ≤ 2,000");
        assert_eq!(of(&[0, 1, 3, 4]), "n ≤ 1,000");
        assert_eq!(of(&[0, 1, 2, 3]), "n ≤ 2,000, chebyquad to 500");
        assert_eq!(of(&[0]), "n = 500, without chebyquad");
        assert_eq!(of(&[]), "no sizes");
        assert_eq!(
            describe(&[Problem::new("tridia", 50).unwrap()], &whole[..1]),
            "n = 50, scaled down"
        );
    }
}
