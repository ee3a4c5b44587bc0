//! Compares measurements with the figures that the project aims for.

use crate::table::{Table, figure};

/// A table for the terminal and the HTML page. The manual does not show it.
pub struct Targets(Table);

impl Targets {
    pub fn new(subject: &str) -> Self {
        let head = ["Measure", "Measured", "Target", "Result"];
        Self(Table::new("targets", format!("Targets for {subject}"), &head))
    }

    pub fn at_most(&mut self, measure: impl ToString, measured: Option<f64>, most: f64) {
        self.push(measure, measured, format!("≤ {most}"), |measured| measured <= most);
    }

    pub fn at_least(&mut self, measure: impl ToString, measured: Option<f64>, least: f64) {
        self.push(measure, measured, format!("≥ {least}"), |measured| measured >= least);
    }

    pub fn table(self) -> Table {
        self.0
    }

    /// A target that could not be measured is neither met nor missed.
    fn push(
        &mut self,
        measure: impl ToString,
        measured: Option<f64>,
        target: String,
        is_met: impl Fn(f64) -> bool,
    ) {
        let (shown, result) = match measured {
            Some(value) => (
                if value.fract() == 0.0 { value.to_string() } else { figure(value) },
                if is_met(value) { "met" } else { "MISSED" },
            ),
            None => ("–".to_owned(), "not run"),
        };
        self.0.push([measure.to_string(), shown, target, result.to_owned()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_target_passes_only_if_it_is_measured_and_met() {
        let mut targets = Targets::new("ratios");
        for measured in [Some(0.5), Some(0.5001), Some(f64::NAN), None] {
            targets.at_most("ratio", measured, 0.5);
            targets.at_least("ratio", measured.map(|ratio| 1.0 - ratio), 0.5);
        }
        let results: Vec<String> =
            targets.table().rows.into_iter().map(|row| row[3].clone()).collect();
        assert_eq!(
            results,
            ["met", "MISSED", "MISSED", "not run"].map(|result| [result; 2]).concat()
        );
    }
}
