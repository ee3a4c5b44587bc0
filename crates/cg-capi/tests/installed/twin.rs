//! The solve of twin.c, from Rust. Both must print the same.

/// It is not inlined, so that a profiler can leave it out.
#[inline(never)]
fn chain(x: &[f64], g: &mut [f64]) -> f64 {
    let mut sum = 0.0;
    g[0] = 0.0;
    for i in 0..x.len() - 1 {
        let (bend, gap) = (x[i + 1] - x[i] * x[i], 1.0 - x[i]);
        sum += 100.0 * bend * bend + gap * gap;
        g[i] -= 400.0 * bend * x[i] + 2.0 * gap;
        g[i + 1] = 200.0 * bend;
    }
    sum
}

fn main() -> Result<(), cg_solver::Error> {
    let out = cg_solver::Minimizer::new().max_iterations(200).minimize(vec![0.0; 10_000], chain)?;
    let digest = out.x.iter().fold(0_u64, |sum, x| sum.wrapping_mul(31).wrapping_add(x.to_bits()));
    println!("{} calls, digest {digest:016x}", out.evaluations);
    Ok(())
}
