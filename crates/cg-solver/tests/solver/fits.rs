//! Small, badly scaled least-squares fits reach NIST's certified minima with default options.

use cg_solver::Minimizer;
use num_dual::{Dual64, DualNum};

fn model(name: &str, b: &[Dual64], row: &[f64]) -> Dual64 {
    let (x, one) = (row[0], Dual64::from(1.0));
    match name {
        "Misra1a" | "BoxBOD" => b[0] * (one - (-b[1] * x).exp()),
        "Misra1b" => b[0] * (one - (b[1] * x / 2.0 + 1.0).powi(-2)),
        "Misra1c" => b[0] * (one - (b[1] * x * 2.0 + 1.0).sqrt().recip()),
        "Misra1d" => b[0] * b[1] * x / (b[1] * x + 1.0),
        "Chwirut2" => (-b[0] * x).exp() / (b[1] + b[2] * x),
        "DanWood" => b[0] * (b[1] * x.ln()).exp(),
        "Kirby2" => (b[0] + (b[1] + b[2] * x) * x) / ((b[3] + b[4] * x) * x + 1.0),
        "Hahn1" | "Thurber" => {
            (b[0] + (b[1] + (b[2] + b[3] * x) * x) * x) / ((b[4] + (b[5] + b[6] * x) * x) * x + 1.0)
        }
        "MGH10" => b[0] * (b[1] / (b[2] + x)).exp(),
        "Rat42" => b[0] / ((b[1] - b[2] * x).exp() + 1.0),
        "Rat43" => b[0] / ((b[1] - b[2] * x).exp() + 1.0).powd(b[3].recip()),
        "Roszman1" => b[0] - b[1] * x - (b[2] / (-b[3] + x)).atan() / std::f64::consts::PI,
        "Longley" => b.iter().zip(row).map(|(&b, &x)| b * x).sum(),
        _ => panic!("no model for {name}"),
    }
}

/// A line of `nist-strd.csv`.
pub struct DataSet {
    pub name: &'static str,
    cells: Vec<&'static str>,
    xs: Vec<f64>,
    pub ys: Vec<f64>,
}

pub fn numbers(cell: &str) -> Vec<f64> {
    cell.split(' ').map(|v| v.parse().unwrap()).collect()
}

impl DataSet {
    pub fn all() -> impl Iterator<Item = Self> {
        include_str!("../data/nist-strd.csv").lines().skip(1).map(|line| {
            let cells: Vec<&str> = line.split(',').collect();
            Self { name: cells[0], xs: numbers(cells[4]), ys: numbers(cells[5]), cells }
        })
    }

    pub fn certified_sum(&self) -> f64 {
        numbers(self.cells[1])[0]
    }

    /// The model's value at each row, with its derivative by `b[j]`.
    pub fn curve(&self, b: &[f64], j: usize) -> impl Iterator<Item = Dual64> {
        let mut b: Vec<_> = b.iter().map(|&b| Dual64::from(b)).collect();
        b[j].eps = 1.0;
        self.xs.chunks(self.xs.len() / self.ys.len()).map(move |row| model(self.name, &b, row))
    }

    pub fn sum_of_squares(&self, b: &[f64], g: &mut [f64]) -> f64 {
        let mut sum = Dual64::from(0.0);
        for (j, g) in g.iter_mut().enumerate() {
            sum = self.curve(b, j).zip(&self.ys).map(|(fitted, &y)| (fitted - y).powi(2)).sum();
            *g = sum.eps;
        }
        sum.re
    }
}

#[test]
fn certified_minima() {
    let mut missed = Vec::new();
    for set in DataSet::all() {
        let (name, certified) = (set.name, set.certified_sum());
        for start in [1, 2] {
            let x0 = numbers(set.cells[1 + start]);
            let out = Minimizer::new().minimize(x0, |b, g| set.sum_of_squares(b, g));
            let out = out.unwrap();
            if (out.value / certified - 1.0).abs() > 1e-6 || !out.is_minimum() {
                missed.push(format!("{name} from start {start}: {out}"));
            }
        }
    }
    assert!(missed.is_empty(), "{missed:#?}");
}
