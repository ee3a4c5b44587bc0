use cg_solver::{Checkpoint, CheckpointError, Error, Minimizer, Scalar};
use serde_json::Value;

/// Springs between neighbours, which stiffen as they stretch, and a pull on the first.
pub fn chain<T: Scalar>(x: &[T], g: &mut [T]) -> T {
    let at = |i: usize| x.get(i).map_or(0.0, |x| x.to_f64());
    let stretch = |i: usize| at(i) - if i == 0 { 1.0 } else { at(i - 1) };
    let force = |d: f64| d + 0.1 * d * d * d;
    for (i, g) in g.iter_mut().enumerate() {
        *g = T::from_f64(force(stretch(i)) - force(stretch(i + 1)));
    }
    T::from_f64((0..=x.len()).map(stretch).map(|d| 0.5 * d * d + 0.025 * d * d * d * d).sum())
}

/// One method of each kind of memory.
pub fn methods() -> Vec<(&'static str, Minimizer)> {
    let named = ["hz", "prp+", "nacg", "shanno"].map(|id| (id, Minimizer::named(id).unwrap()));
    let costly = Minimizer::new().costly_objective();
    // These tests are of the pairs and the scaling. tests/sparse resumes runs that have a factor.
    #[cfg(feature = "sparse")]
    let costly = costly.hessian_sparsity(cg_solver::Sparsity::Never);
    let own = [
        ("default", Minimizer::new()),
        ("memory", Minimizer::new().memory(5)),
        ("costly", costly),
        ("full", Minimizer::new().full_memory()),
    ];
    own.into_iter().chain(named).collect()
}

pub fn after_steps(minimizer: &Minimizer, n: usize, steps: usize) -> Checkpoint {
    let mut run = minimizer.start(vec![0.0_f64; n], chain).unwrap();
    run.trace(steps);
    run.checkpoint().unwrap()
}

/// The checkpoint and the calls of a run that must converge.
pub fn solved(
    minimizer: &Minimizer,
    start: Vec<f64>,
    objective: impl FnMut(&[f64], &mut [f64]) -> f64,
) -> Checkpoint {
    let mut run = minimizer.start(start, objective).unwrap();
    while run.step().is_some() {}
    let checkpoint = run.checkpoint().unwrap();
    let out = run.finish();
    assert!(out.converged(), "{out}");
    checkpoint
}

#[track_caller]
pub fn cause<T: std::fmt::Debug>(result: Result<T, Error>) -> CheckpointError {
    match result {
        Err(Error::Checkpoint { cause, .. }) => cause,
        other => panic!("expected a checkpoint's error, and found {other:?}"),
    }
}

/// A file's header and its arrays.
pub fn take_apart(file: &[u8]) -> (Value, Vec<u8>) {
    let (length, rest) = file.split_first_chunk().unwrap();
    let (header, data) = rest.split_at(u64::from_le_bytes(*length) as usize);
    (serde_json::from_slice(header).unwrap(), data[..data.len() - 4].to_vec())
}

/// A file with a right checksum.
pub fn put_together(header: &Value, data: &[u8]) -> Vec<u8> {
    let header = header.to_string();
    let mut file = [&(header.len() as u64).to_le_bytes(), header.as_bytes(), data].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

/// Seeded, and uniform in [0, 1).
pub fn random(mut state: u64) -> impl FnMut() -> f64 {
    move || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    }
}
