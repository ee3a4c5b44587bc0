//! Standard errors against certified values and closed forms.

use crate::fits::{DataSet, numbers};
use cg_solver::{Bounds, Covariance, CovarianceError, Error, Minimizer};

const INFINITY: f64 = f64::INFINITY;

/// With the gradient, and without it.
fn both(
    within: &Minimizer,
    x: &[f64],
    errordef: f64,
    f: impl Fn(&[f64], &mut [f64]) -> f64,
) -> [Result<Covariance, Error>; 2] {
    let value = |x: &[f64]| f(x, &mut x.to_vec());
    [
        within.covariance(x.to_vec(), errordef, &f),
        within.covariance_by_differences(x.to_vec(), errordef, value),
    ]
}

fn unbounded(x: &[f64], f: impl Fn(&[f64], &mut [f64]) -> f64) -> [Result<Covariance, Error>; 2] {
    both(&Minimizer::new(), x, 0.5, f)
}

#[track_caller]
fn assert_errors(found: &Covariance, expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() <= tolerance;
    let are_close = found.errors.iter().zip(expected).all(is_close);
    assert!(found.is_reliable() && are_close, "expected {expected:?}, but found\n{found}");
}

/// ½ Σ (row·w − y)², where y is the last element of a row.
fn squares(rows: &[Vec<f64>]) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |w, g| {
        g.fill(0.0);
        let term = |row: &Vec<f64>| {
            let miss = row.iter().zip(w).map(|(a, w)| a * w).sum::<f64>() - row[w.len()];
            g.iter_mut().zip(row).for_each(|(g, a)| *g += miss * a);
            0.5 * miss * miss
        };
        rows.iter().map(term).sum()
    }
}

/// Numbers in [−1, 1] with no pattern that matters here.
fn scatter(t: f64) -> f64 {
    (1e3 * t * t + 1.0).sin()
}

/// A straight line through 40 points at `origin` + 0, 1, …, and its errors in closed form.
fn line(origin: f64) -> (Vec<Vec<f64>>, [f64; 2]) {
    let rows = (0..40).map(f64::from).map(|t| vec![1.0, origin + t, 0.3 * t + scatter(t)]);
    let (mean, spread) = (origin + 19.5, 40.0 * (40.0 * 40.0 - 1.0) / 12.0_f64);
    (rows.collect(), [(1.0 / 40.0 + mean * mean / spread).sqrt(), spread.sqrt().recip()])
}

fn minimum(n: usize, f: impl Fn(&[f64], &mut [f64]) -> f64) -> Vec<f64> {
    Minimizer::new().minimize(vec![1.0; n], f).unwrap().x
}

/// NIST's deviations come from the Gauss–Newton matrix. That is the Hessian once the data are moved onto
/// the fitted curve. With the data as they are, the residuals' term changes the errors somewhat.
#[test]
fn certified_standard_deviations() {
    let certified = include_str!("../data/nist-strd-errors.csv").lines().skip(1);
    for (mut set, line) in DataSet::all().zip(certified) {
        let cells: Vec<&str> = line.split(',').collect();
        assert_eq!(cells[0], set.name);
        let (b, deviations) = (numbers(cells[1]), numbers(cells[2]));
        let variance = set.certified_sum() / (set.ys.len() - b.len()) as f64;
        for tolerance in [0.35, 3e-3] {
            for found in both(&Minimizer::new(), &b, variance, |b, g| set.sum_of_squares(b, g)) {
                assert_errors(&found.unwrap(), &deviations, tolerance);
            }
            set.ys = set.curve(&b, 0).map(|fitted| fitted.re).collect();
        }
    }
}

#[test]
fn raw_columns_lose_no_accuracy() {
    for origin in [0.0, 2e3, 1e5, 1e7] {
        let (rows, errors) = line(origin);
        for found in unbounded(&minimum(2, squares(&rows)), squares(&rows)) {
            let found = found.unwrap();
            assert_errors(&found, &errors, 2e-3);
            let correlation = -(origin + 19.5) * errors[1] / errors[0];
            assert!((found.correlation()[1] - correlation).abs() < 1e-3, "{found}");
        }
    }
}

#[test]
fn a_checked_run_has_the_measured_inverse_even_from_the_answer() {
    for origin in [0.0, 2e3, 1e5] {
        let (rows, errors) = line(origin);
        let mut run = Minimizer::new().start(minimum(2, squares(&rows)), squares(&rows)).unwrap();
        while run.step().is_some() {}
        let inverse = run.checkpoint().unwrap().inverse_hessian().unwrap();
        assert!(run.finish().checked());
        assert!((0..2).all(|i| (inverse[3 * i].sqrt() / errors[i] - 1.0).abs() < 0.01));
    }
}

/// Σ (eᵗ − t) with t = x/`unit` − 1. Its errors are the unit, and its third derivatives are not small.
fn skewed(unit: f64, factor: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let term = |(x, g): (&f64, &mut f64)| {
            let t = x / unit - 1.0;
            *g = factor * t.exp_m1() / unit;
            factor * (t.exp() - t)
        };
        x.iter().zip(g).map(term).sum()
    }
}

#[test]
fn the_units_do_not_matter() {
    for (unit, factor) in [(1e-12, 1.0), (1e12, 1.0), (1.0, 1e-24), (1.0, 1e24), (1e-9, 1e9)] {
        for found in unbounded(&[unit; 3], skewed(unit, factor)) {
            assert_errors(&found.unwrap(), &[unit / factor.sqrt(); 3], 2e-3);
        }
    }
}

#[test]
fn a_well_scaled_fit_takes_few_calls() {
    for (n, most_with, most_without) in [(1, 3, 10), (5, 7, 40), (80, 169, 6962)] {
        let [with, without] = unbounded(&vec![1.0; n], skewed(1.0, 30.0)).map(Result::unwrap);
        assert!(with.evaluations <= most_with, "{}", with.evaluations);
        // This is at most twice the n(n + 7)/2 + 1 calls that MINUIT's HESSE needs.
        assert!(without.evaluations <= most_without, "{}", without.evaluations);
    }
}

#[test]
fn single_precision() {
    let found = cg_solver::covariance(vec![2.0_f32, -3.0], 0.5, |x, g| {
        g.copy_from_slice(&[(x[0] - 2.0).sinh(), 4.0 * (x[1] + 3.0)]);
        (x[0] - 2.0).cosh() + 2.0 * (x[1] + 3.0).powi(2)
    });
    assert_errors(&found.unwrap(), &[1.0, 0.5], 5e-3);
}

#[test]
fn a_repeated_column_leaves_the_other_errors_right() {
    let (mut rows, [_, of_slope]) = line(2e3);
    rows.iter_mut().for_each(|row| row.insert(2, 50.0));
    for found in unbounded(&minimum(3, squares(&rows)), squares(&rows)) {
        let found = found.unwrap();
        assert_errors(&found, &[INFINITY, of_slope, INFINITY], 2e-3);
        assert!(found.undetermined == [0, 2] && found.matrix[1].is_nan());
        assert_eq!(found.to_string().matches("undetermined").count(), 2);
    }
}

#[test]
fn so_does_a_curved_flat_valley_even_from_a_little_off_its_floor() {
    let (rows, [of_height, _]) = line(0.0);
    let product = |p: &[f64], g: &mut [f64]| {
        let mut inner = [0.0; 2];
        let value = squares(&rows)(&[p[0], p[1] * p[2]], &mut inner);
        g.copy_from_slice(&[inner[0], inner[1] * p[2], inner[1] * p[1]]);
        value
    };
    for shift in [0.0, 1e-5, -1e-5] {
        let mut x = minimum(3, product);
        x[1] += shift;
        for found in unbounded(&x, product) {
            assert_errors(&found.unwrap(), &[of_height, INFINITY, INFINITY], 5e-3);
        }
    }
}

#[test]
fn a_variable_that_runs_off_to_infinity_is_undetermined() {
    for far in [10.0, 20.0, 30.0, 1e3] {
        let levels_off = |x: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&[x[0] - 1.0, -(-x[1]).exp()]);
            5.0 + 0.5 * (x[0] - 1.0).powi(2) + (-x[1]).exp()
        };
        for found in unbounded(&[1.0, far], levels_off) {
            assert_errors(&found.unwrap(), &[1.0, INFINITY], 2e-3);
        }
    }
}

#[test]
fn a_bound_holds_a_variable_and_no_call_crosses_it() {
    let (rows, free) = line(0.0);
    let best = minimum(2, squares(&rows));
    // Pressed against the bound, just short of it, and with the bound just beyond the minimum.
    for (upper, short, is_held) in
        [(0.2, 0.0, true), (0.2, 1e-10, true), (best[1] + 1e-9, 1e-9, false)]
    {
        let bounds = Bounds::new(vec![-INFINITY; 2], vec![INFINITY, upper]).unwrap();
        let x = [best[0] + 19.5 * (best[1] - upper + short), upper - short];
        let inside = |x: &[f64], g: &mut [f64]| {
            assert!(x[1] <= upper);
            squares(&rows)(x, g)
        };
        for found in both(&Minimizer::new().bounds(bounds), &x, 0.5, inside) {
            let found = found.unwrap();
            assert_errors(&found, &if is_held { [40_f64.sqrt().recip(), 0.0] } else { free }, 2e-3);
            assert_eq!(found.on_bounds, if is_held { vec![1] } else { vec![] });
        }
    }
}

#[test]
fn a_saddle_is_an_error() {
    for diagonal in [0.0, 0.999, -2.0] {
        let saddle = |x: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&[diagonal * x[0] + x[1], x[0] + diagonal * x[1]]);
            1.0 + 0.5 * (x[0] * g[0] + x[1] * g[1])
        };
        for found in unbounded(&[0.0; 2], saddle) {
            assert!(
                matches!(found, Err(Error::Covariance(CovarianceError::NoMinimum { .. }))),
                "{found:?}"
            );
        }
    }
}

#[test]
fn so_are_a_kink_and_a_wrong_gradient() {
    let kink = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[2.0 * x[0], (x[1] - 1.0).signum()]);
        3.0 + x[0] * x[0] + (x[1] - 1.0).abs()
    };
    for found in unbounded(&[0.0, 1.0], kink) {
        assert!(
            matches!(found, Err(Error::Covariance(CovarianceError::NotSmooth { index: 1, .. }))),
            "{found:?}"
        );
    }
    for factor in [0.0, 0.5, 1.1, -1.0] {
        let found = cg_solver::covariance(vec![1.0; 2], 0.5, |x, g| {
            let value = skewed(1.0, 1.0)(x, g);
            g[1] *= factor;
            value
        });
        assert!(
            matches!(
                found,
                Err(Error::Covariance(CovarianceError::WrongGradient { index: 1, .. }))
            ),
            "{found:?}"
        );
    }
}

#[test]
fn slight_noise_is_overcome_and_much_is_reported() {
    let with_noise = |size: f64| {
        let noisy = |x: &[f64]| {
            skewed(1.0, 100.0)(x, &mut [0.0; 2]) + size * scatter(1e4 * (x[0] + 0.7 * x[1]))
        };
        Minimizer::new().covariance_by_differences(vec![1.0; 2], 0.5, noisy).unwrap()
    };
    for size in [1e-11, 1e-8, 1e-5] {
        assert_errors(&with_noise(size), &[0.1; 2], 0.01);
    }
    let found = with_noise(0.3);
    assert!(!found.is_reliable() && found.to_string().contains("too noisy"), "{found}");
}

#[test]
fn a_point_far_from_the_minimum_is_pointed_out() {
    let (rows, _) = line(0.0);
    let mut x = minimum(2, squares(&rows));
    x[0] += 2.0 / 40_f64.sqrt();
    for found in unbounded(&x, squares(&rows)) {
        assert!(
            found.unwrap().to_string().contains("about 2.0e0 standard errors from the minimum")
        );
    }
}

#[test]
fn bad_input_is_refused_before_any_call() {
    for (x, errordef, words) in [
        (vec![0.0; 100_000], 0.5, "variables = 100000"),
        (vec![0.0], 0.0, "errordef = 0"),
        (vec![0.0], f64::NAN, "errordef = NaN"),
        (vec![0.0, f64::NAN], 0.5, "x[1] = NaN"),
    ] {
        let error = cg_solver::covariance(x, errordef, |_, _| panic!("called")).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}
