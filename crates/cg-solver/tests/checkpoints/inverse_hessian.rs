use crate::common::*;
use cg_solver::{Error, Minimizer};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[test]
fn the_product_and_the_matrix_are_one_positive_definite_form() {
    const N: usize = 15;
    let mut random = random(4);
    for (name, minimizer) in methods() {
        for steps in [0, 1, 9, 1000] {
            let checkpoint = after_steps(&minimizer, N, steps);
            let h = checkpoint.inverse_hessian().unwrap();
            let v: Vec<f64> = (0..N).map(|_| random() - 0.5).collect();
            let product = checkpoint.inverse_hessian_times(&v).unwrap();
            assert!(dot(&v, &product) > 0.0, "{name}");
            for (i, row) in h.chunks(N).enumerate() {
                assert!((dot(row, &v) - product[i]).abs() < 1e-10, "{name} after {steps}");
                assert!((0..N).all(|j| (row[j] - h[j * N + i]).abs() < 1e-12), "{name}");
            }
        }
    }
}

/// With exact line searches, n steps of BFGS on a quadratic find its whole inverse Hessian.
#[test]
fn enough_memory_finds_the_inverse_of_a_quadratic() {
    const N: usize = 8;
    let springs = |x: &[f64], g: &mut [f64]| {
        let at = |i: usize| x.get(i).copied().unwrap_or(0.0);
        (0..N).for_each(|i| g[i] = 2.0 * x[i] - at(i.wrapping_sub(1)) - at(i + 1));
        g[0] -= 1.0;
        0.5 * (dot(x, g) - x[0])
    };
    for (name, minimizer) in
        [("costly", Minimizer::new().costly_objective()), ("memory", Minimizer::new().memory(N))]
    {
        let h = solved(&minimizer, vec![0.0; N], springs).inverse_hessian().unwrap();
        for (i, j) in (0..N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let exact = ((j + 1) * (N - i)) as f64 / (N + 1) as f64;
            assert!((h[i * N + j] - exact).abs() < 0.05, "{name}: H[{i}, {j}] = {}", h[i * N + j]);
        }
    }
}

#[test]
fn a_wrong_length_and_a_matrix_too_large_are_errors() {
    let checkpoint = after_steps(&Minimizer::named("fr").unwrap(), 3_000_000, 0);
    assert!(matches!(checkpoint.inverse_hessian_times(&[1.0; 3]), Err(Error::Length { .. })));
    assert!(matches!(checkpoint.inverse_hessian(), Err(Error::OutOfMemory(_))));
}
