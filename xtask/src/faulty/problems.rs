//! FAULTY ON PURPOSE: the problems as the tables of Jiang et al. show them to have been coded.

use cg_testfns::Problem;
use libm::{exp, log, pow, sincos};

/// Returns f, and writes the gradient as the authors' code computed it. Most problems are the
/// catalogue's.
pub fn evaluate(problem: &Problem, x: &[f64], g: &mut [f64]) -> f64 {
    let chain = || x.iter().zip(&x[1..]).map(|(&a, &b)| (a, b));
    match problem.id() {
        id if id.starts_with("dixmaan") => {
            let f = problem.evaluate(x, g);
            add_dixmaan_surplus(id, x, g);
            f
        }
        // One term too many, which the gradient lacks.
        "engval1" => problem.evaluate(x, g) + 3.0 - 4.0 * x[x.len() - 1],
        "broyden-banded" => banded_with_wrong_signs(x, g),
        "jennrich-sampson" => least_squares(2, g, |i| jennrich_sampson(i, x)),
        "gulf" => least_squares(3, g, |i| gulf(i, x)),

        // These are correct, but are summed from left to right. The rounding error of that sum decides
        // how their runs end.
        "edensch" => {
            problem.evaluate(x, g);
            let term = |(a, b): (f64, f64)| sq(sq(a - 2.0)) + sq((a - 2.0) * b) + sq(b + 1.0);
            16.0 + chain().map(term).sum::<f64>()
        }
        "fletchcr-jiang" => {
            problem.evaluate(x, g);
            chain().map(|(a, b)| 100.0 * sq(b - sq(a)) + sq(1.0 + a)).sum()
        }
        "raydan-1" => separable(x, g, |i, x, e| (0.1 * i * (e - x), 0.1 * i * (e - 1.0))),
        "raydan-2" => separable(x, g, |_, x, e| (e - x, e - 1.0)),
        "diagonal-1" => separable(x, g, |i, x, e| (e - i * x, e - i)),
        "diagonal-2-jiang" => separable(x, g, |i, x, e| (e - x / i, e - 1.0 / i)),
        "diagonal-3" => separable(x, g, |i, x, e| {
            let (sin, cos) = sincos(x);
            (e - i * sin, e - i * cos)
        }),
        _ => problem.evaluate(x, g),
    }
}

/// `term(i, xᵢ, exp xᵢ)` is a term and its slope. One pass gives both, since the exponential is costly.
fn separable(x: &[f64], g: &mut [f64], term: impl Fn(f64, f64, f64) -> (f64, f64)) -> f64 {
    let mut f = 0.0;
    for (i, (&x, g)) in (1..).zip(x.iter().zip(g)) {
        let (value, slope) = term(f64::from(i), x, exp(x));
        (f, *g) = (f + value, slope);
    }
    f
}

/// The middle third of the gradient counts the derivative of `γ·x[i−m]²·x[i]⁴` twice.
fn add_dixmaan_surplus(id: &str, x: &[f64], g: &mut [f64]) {
    let gamma = match id {
        "dixmaanb" | "dixmaanf" | "dixmaanj" => 0.0625,
        "dixmaand" | "dixmaanh" | "dixmaanl" => 0.26,
        _ => 0.125,
    };
    let m = x.len() / 3;
    for ((g, &x), &partner) in g[m..2 * m].iter_mut().zip(&x[m..]).zip(x) {
        *g += 4.0 * gamma * sq(partner) * (sq(x) * x);
    }
}

/// Broyden's banded function. Off the diagonal, the Jacobian's entries should be negative.
fn banded_with_wrong_signs(x: &[f64], g: &mut [f64]) -> f64 {
    least_squares(x.len(), g, |i| {
        let k = i as usize - 1;
        let mut row = vec![0.0; x.len()];
        let mut residual = x[k] * (2.0 + 5.0 * sq(x[k])) + 1.0;
        for j in (k.saturating_sub(5)..x.len().min(k + 2)).filter(|&j| j != k) {
            residual -= x[j] * (1.0 + x[j]);
            row[j] = 1.0 + 2.0 * x[j];
        }
        row[k] = 2.0 + 15.0 * sq(x[k]);
        (residual, row)
    })
}

fn jennrich_sampson(i: f64, x: &[f64]) -> (f64, [f64; 2]) {
    let (a, b) = (exp(i * x[0]), exp(i * x[1]));
    (2.0 + 2.0 * i - (a + b), [-i * a, -i * b])
}

fn gulf(i: f64, x: &[f64]) -> (f64, [f64; 3]) {
    let t = i / 100.0;
    let gap = 25.0 + pow(-50.0 * log(t), 2.0 / 3.0) - x[1];
    let exponent = pow(gap.abs(), x[2]) / x[0];
    let decay = exp(-exponent);
    (decay - t, [1.0 / x[0], x[2] / gap, -log(gap.abs())].map(|factor| factor * exponent * decay))
}

/// Σ rᵢ² over `count` residuals, with g = 2Jᵀr. `residual(i)` is rᵢ and row i of J, from i = 1.
fn least_squares<Row: AsRef<[f64]>>(
    count: usize,
    g: &mut [f64],
    residual: impl Fn(f64) -> (f64, Row),
) -> f64 {
    g.fill(0.0);
    let mut f = 0.0;
    for (r, row) in (1..=count).map(|i| residual(i as f64)) {
        f += sq(r);
        g.iter_mut().zip(row.as_ref()).for_each(|(g, entry)| *g += 2.0 * r * entry);
    }
    f
}

fn sq(x: f64) -> f64 {
    x * x
}

#[cfg(test)]
mod tests {
    use super::*;
    use cg_testfns::Collection;

    #[test]
    fn the_gradient_is_wrong_only_where_it_is_meant_to_be() {
        for definition in Collection::Jiang.problems() {
            let problem = Problem::new(definition.id(), definition.sizes().nearest(6)).unwrap();
            let (x, id) = (problem.perturbed_start(), problem.id());
            let (mut g, mut unused) = (x.clone(), x.clone());
            evaluate(&problem, &x, &mut g);
            let scale = g.iter().fold(0.0, |most, g| g.abs().max(most));
            let agrees = (0..x.len()).all(|k| {
                let [ahead, behind] = [1e-6, -1e-6].map(|h| {
                    let mut moved = x.clone();
                    moved[k] += h;
                    evaluate(&problem, &moved, &mut unused)
                });
                ((ahead - behind) / 2e-6 - g[k]).abs() <= 1e-4 * scale
            });
            let wrong = id.starts_with("dixmaan") || ["engval1", "broyden-banded"].contains(&id);
            assert_eq!(agrees, !wrong, "{id}");
        }
    }
}
