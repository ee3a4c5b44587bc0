//! The README's table, which sets cg-solver beside the best peer. Each section supplies its own rows.

use crate::table::Table;

const KEY: &str = "headline";
const HEAD: [&str; 4] = ["Benchmark and measure", "cg-solver", "Best peer", "Name of that peer"];

pub const VERDICTS: &str = "Deceptive problems: wrong answers reported as a success";
pub const FITS: &str = "Small fits: right answers reported as a success";
pub const WORKLOADS: &str = "Regressions, tomography and molecules: relative calls";
pub const SPARSE: &str = "Meshes, chains and networks, from the gradient alone: relative calls";
pub const SUITE_CALLS: &str = "Standard test problems: relative calls";
pub const SUITE_TIME: &str = "Standard test problems: relative time";
pub const UNITS: &str = "Badly scaled variables: relative calls";
pub const BOUNDS_CALLS: &str = "Problems with bounds: relative calls";
pub const BOUNDS_TIME: &str = "Problems with bounds: relative time";
pub const CONSTRAINTS: &str = "Small problems with constraints, in two sets of units: solved";
pub const CONSTRAINTS_CALLS: &str = "Small problems with constraints: relative calls";

/// In the order in which the README shows them.
const ROWS: [&str; 11] = [
    VERDICTS,
    FITS,
    WORKLOADS,
    SPARSE,
    SUITE_CALLS,
    SUITE_TIME,
    UNITS,
    BOUNDS_CALLS,
    BOUNDS_TIME,
    CONSTRAINTS,
    CONSTRAINTS_CALLS,
];

/// A row for a cost. `ratios` has our cost divided by each peer's, so the best peer has the largest.
pub fn cost(row: &str, ratios: impl IntoIterator<Item = (impl ToString, f64)>) -> Option<Table> {
    let (peer, ratio) = ratios.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(one_row([row.to_owned(), format!("{ratio:.2}"), "1".to_owned(), peer.to_string()]))
}

/// A row for a number of runs out of `total`.
pub fn count(row: &str, total: usize, ours: usize, (peer, theirs): (&str, usize)) -> Table {
    let [ours, theirs] = [ours, theirs].map(|count| format!("{count} of {total}"));
    one_row([row.to_owned(), ours, theirs, peer.to_owned()])
}

fn one_row(cells: [String; 4]) -> Table {
    Table { rows: vec![cells.to_vec()], ..Table::new(KEY, "", &HEAD) }.for_the_docs()
}

/// Removes the sections' rows from `tables`, and joins them. A missing row has only its first cell.
pub fn gather<'a>(tables: impl Iterator<Item = &'a mut Vec<Table>>) -> Table {
    let supplied = tables.flat_map(|tables| tables.extract_if(.., |table| table.key == KEY));
    let supplied: Vec<_> = supplied.flat_map(|table| table.rows).collect();
    let row = |label: &str| {
        let found = supplied.iter().find(|cells| cells[0] == label);
        found.cloned().unwrap_or_else(|| vec![label.to_owned()])
    };
    let note = "A relative cost is cg-solver's cost divided by the peer's, so lower is better.";
    Table {
        rows: ROWS.map(row).to_vec(),
        notes: vec![note.to_owned()],
        ..Table::new(KEY, "", &HEAD)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_names_the_peer_that_is_hardest_to_beat() {
        let mut tables = Vec::from_iter(cost(FITS, [("slow", 0.1), ("fast", 1.5), ("fair", 0.5)]));
        let table = gather([&mut tables].into_iter());
        assert_eq!(table.rows[..2], [vec![VERDICTS], vec![FITS, "1.50", "1", "fast"]]);
        assert!(tables.is_empty());
    }
}
