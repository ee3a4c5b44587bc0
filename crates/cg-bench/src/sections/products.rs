//! The fused pass that takes the products of a new gradient, against a plain loop that does the same.

use crate::machine;
use crate::selection::Selection;
use crate::streaming::{self, Pass, fastest};
use crate::table::{Table, figure, size};
use cg_core::Branch;
use cg_core::internal::{Basis, CallReport, Gradient, View};
use std::hint::black_box;

pub fn run(selection: &Selection) -> Vec<Table> {
    let title = "The products of a new gradient, in ns per element";
    let head = ["n", "Fused pass", "Plain loop", "Times faster", "Reading the 3 vectors"];
    let mut table = Table::new("products", title, &head);
    for &n in selection.sizes_or(&[10_000]) {
        if let Some(note) = machine::lacks_room("the products", 7, n) {
            table.notes.push(note);
            continue;
        }
        let (mut basis, g, g0) = vectors(n);
        let [mut fused, mut plain, mut reading] = [f64::INFINITY; 3];
        for _ in 0..selection.rounds_at(n) {
            fused = fused.min(fastest(|| measure(&mut basis, black_box(&g), &g0)));
            plain = plain.min(fastest(|| plain_products(black_box(&g), &g0, basis.direction())));
            reading = reading.min(streaming::time(&[Pass::reading(3)], n, 1, 1));
        }
        let [fused, plain] = [fused, plain].map(|seconds| 1e9 * seconds / n as f64);
        table.push([size(n)].into_iter().chain([fused, plain, plain / fused, reading].map(figure)));
    }
    vec![table]
}

/// A basis whose direction is −g0, with g and g0.
fn vectors(n: usize) -> (Basis<f64>, Vec<f64>, Vec<f64>) {
    let [g, g0] = [1.0, 2.0].map(|k| (1..=n).map(|i| (k * i as f64).sin()).collect::<Vec<_>>());
    let mut basis = Basis::new(n, 0).expect("the vectors above fit");
    measure(&mut basis, &g0, &g0);
    basis.accept(0.0);
    let plan = basis.plan_steepest(Branch::Start);
    basis.form(&plan, [&g0; 2], View::default(), None, None, &g0);
    (basis, g, g0)
}

/// Returns |g|∞, and leaves the other products in the basis.
fn measure(basis: &mut Basis<f64>, g: &[f64], g0: &[f64]) -> f64 {
    let (view, report) = (View::default(), &mut CallReport::default());
    basis.measure(Gradient::Given(g), g0, view, None, &[0.0; 0], report).size.max
}

/// |g|∞, g·g, g·y, y·y and g·d, in one loop as anyone would write it.
#[inline(never)]
fn plain_products(g: &[f64], g0: &[f64], d: &[f64]) -> [f64; 5] {
    let [mut max, mut gg, mut gy, mut yy, mut gd] = [0.0; 5];
    for ((g, g0), d) in g.iter().zip(g0).zip(d) {
        let y = g - g0;
        max = if g.abs() > max { g.abs() } else { max };
        gg += g * g;
        gy += g * y;
        yy += y * y;
        gd += g * d;
    }
    [max, gg, gy, yy, gd]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_sides_compute_the_same_products() {
        let (mut basis, g, g0) = vectors(1003);
        let plain = plain_products(&g, &g0, basis.direction());
        let max = measure(&mut basis, &g, &g0);
        let p = basis.accept(1.0);
        for (fused, plain) in [max, p.gg, p.gy, p.yy, p.gd].into_iter().zip(plain) {
            assert!(plain != 0.0 && (fused - plain).abs() < 1e-10, "{fused} and {plain}");
        }
    }
}
