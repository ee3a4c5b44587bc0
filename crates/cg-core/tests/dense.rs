//! The dense inverse Hessian against closed forms.

use cg_core::internal::InverseHessian;

const N: usize = 11;

/// B = tridiag(−1, 2, −1) on the variables from `first` on. Its inverse is known.
fn inverse_laplacian(first: usize, i: usize, j: usize) -> f64 {
    let (order, [i, j]) =
        ((N - first + 1) as f64, [i, j].map(|i| (i + 1).saturating_sub(first) as f64));
    i.min(j) * (order - i.max(j)) / order
}

fn assert_is(h: &InverseHessian, expected: impl Fn(usize, usize) -> f64) {
    for (index, found) in h.elements().iter().enumerate() {
        let (i, j) = (index / N, index % N);
        assert!((found - expected(i, j)).abs() < 1e-9, "({i}, {j}) is {found}");
    }
}

#[test]
fn conjugate_pairs_give_the_inverse_and_holding_variables_leaves_that_of_the_rest() {
    let mut h = InverseHessian::new(N).unwrap();
    h.set(&mut |i, row| row[i] = 0.01);
    // sᵢ = i + 1 up to k are B-conjugate. Only the first update can scale without undoing another.
    for k in 0..N {
        let at = |i: usize| if i <= k + 1 { i as f64 } else { 0.0 };
        let s: Vec<f64> = (1..=N).map(at).collect();
        let y: Vec<f64> = (1..=N).map(|i| 2.0 * at(i) - at(i - 1) - at(i + 1)).collect();
        h.update(&s, &y, if k == 0 { 7.0 } else { 1.0 });
        assert!(k > 0 || (h.elements()[N * N - 1] - 0.07).abs() < 1e-15);
    }
    assert_is(&h, |i, j| inverse_laplacian(0, i, j));

    h.set_free(&mut (0..N).map(|i| (i >= 3).then_some(5.0)));
    assert_is(&h, |i, j| inverse_laplacian(3, i, j));
    h.set_free(&mut (0..N).map(|i| (i != 1 && i != 2).then_some(5.0)));
    assert_is(&h, |i, j| if i + j == 0 { 5.0 } else { inverse_laplacian(3, i, j) });
}
