//! Building tables, and computing and formatting the figures in them.

pub use crate::report::Table;
use std::fmt;

impl Table {
    pub fn new(key: &str, title: impl ToString, head: &[&str]) -> Self {
        let head = head.iter().map(ToString::to_string).collect();
        Self { key: key.to_owned(), title: title.to_string(), head, ..Self::default() }
    }

    /// Text for the manual, with no rows.
    pub fn passage(key: &str, text: String) -> Self {
        Self { notes: vec![text], ..Self::new(key, "", &[]) }.for_the_docs()
    }

    pub fn for_the_docs(self) -> Self {
        Self { docs_only: true, ..self }
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = String>) {
        self.rows.push(row.into_iter().collect());
    }
}

/// Aligned for a terminal.
impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lines = || std::iter::once(&self.head).chain(&self.rows);
        let width = |column: usize| lines().map(|line| line[column].chars().count()).max();
        let widths: Vec<usize> = (0..self.head.len()).filter_map(width).collect();
        writeln!(f, "{}", self.title)?;
        for line in lines() {
            let cells = line.iter().zip(&widths).map(|(cell, &width)| format!("  {cell:width$}"));
            writeln!(f, "{}", cells.collect::<String>().trim_end())?;
        }
        let mut notes = self.notes.iter().flat_map(|note| note.lines());
        notes.try_for_each(|line| writeln!(f, "  {line}"))
    }
}

/// Formats a number to about three significant digits.
pub fn figure(value: f64) -> String {
    if value != 0.0 && value.abs() < 1e-3 {
        return format!("{value:.1e}");
    }
    let decimals = if value.is_normal() { 2.0 - value.abs().log10().floor() } else { 0.0 };
    format!("{value:.*}", decimals.clamp(0.0, 4.0) as usize)
}

pub fn optional(value: Option<f64>) -> String {
    value.map_or("–".to_owned(), figure)
}

pub fn geometric_mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) =
        values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value.ln()));
    (count > 0.0).then(|| f64::exp(sum / count))
}

/// The largest, since these are ratios of costs.
pub fn worst(ratios: &[f64]) -> Option<f64> {
    ratios.iter().copied().reduce(f64::max)
}

/// The geometric mean and the largest, as in "0.500 (0.900)".
pub fn mean_and_worst(ratios: &[f64]) -> String {
    let mean = geometric_mean(ratios.iter().copied());
    format!("{} ({})", optional(mean), optional(worst(ratios)))
}

/// Formats n in the shorter of two forms, such as `4e5` and `400000`.
pub fn size(n: usize) -> String {
    std::cmp::min_by_key(n.to_string(), format!("{n:e}"), String::len)
}

/// The items with semicolons between them, or "none".
pub fn listed(items: impl IntoIterator<Item = String>) -> String {
    let list = items.into_iter().collect::<Vec<_>>().join("; ");
    if list.is_empty() { "none".to_owned() } else { list }
}

pub fn ratio(above: Option<f64>, below: Option<f64>) -> Option<f64> {
    Some(above? / below?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short() {
        assert_eq!([0.0, 0.04567, 8.0, 1234.6].map(figure), ["0", "0.0457", "8.00", "1235"]);
        assert_eq!(figure(2.34e-5), "2.3e-5");
        assert_eq!([2, 1200, 400_000].map(size), ["2", "1200", "4e5"]);
    }
}
