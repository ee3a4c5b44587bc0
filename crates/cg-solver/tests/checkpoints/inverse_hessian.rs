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
    // A tolerance turns off the check of a minimum, which would measure the Hessian anew.
    let unchecked = Minimizer::new().gradient_tolerance(1e-6);
    for (name, minimizer) in [
        ("costly", unchecked.clone().costly_objective()),
        ("memory", unchecked.memory(N)),
        // This one needs the check. It enlarges its whole matrix after a step that shows it to be too
        // small, so the earlier secant equations no longer hold, and the theorem does not apply.
        ("full", Minimizer::new().full_memory()),
    ] {
        let h = solved(&minimizer, vec![0.0; N], springs).inverse_hessian().unwrap();
        for (i, j) in (0..N).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let exact = ((j + 1) * (N - i)) as f64 / (N + 1) as f64;
            assert!((h[i * N + j] - exact).abs() < 1e-9, "{name}: H[{i}, {j}] = {}", h[i * N + j]);
        }
    }
}

#[test]
fn a_wrong_length_and_a_matrix_too_large_are_errors() {
    let checkpoint = after_steps(&Minimizer::named("fr").unwrap(), 3_000_000, 0);
    assert!(matches!(checkpoint.inverse_hessian_times(&[1.0; 3]), Err(Error::Length { .. })));
    assert!(matches!(checkpoint.inverse_hessian(), Err(Error::OutOfMemory(_))));
}
