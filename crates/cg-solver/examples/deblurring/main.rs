//! Recovers sharp spectral lines from a blurred, noisy measurement. An unconstrained least-squares
//! fit oscillates and smears each line over many channels. The bound x ≥ 0 removes both effects.
//!
//! `cargo run --release --example deblurring -- [picture.svg]`

mod picture;

use cg_solver::{Bounds, Minimizer};
use picture::Panel;
use std::error::Error;
use std::path::PathBuf;

const CHANNELS: usize = 160;
/// The channel and the strength of each line.
const LINES: [(usize, f64); 5] = [(25, 0.6), (62, 1.0), (70, 0.8), (112, 0.35), (122, 0.9)];
/// The standard deviation of the blur, in channels.
const BLUR: f64 = 4.0;
const NOISE: f64 = 1e-3;
/// The weight of the regularisation term |x|². Without it, noise would dominate the unconstrained
/// fit.
const DAMPING: f64 = 1e-5;

/// A Gaussian blur. It is symmetric, and so its own transpose.
fn blur(x: &[f64]) -> Vec<f64> {
    let area = BLUR * std::f64::consts::TAU.sqrt();
    let weight = |i: usize, j: usize| (-0.5 * (i.abs_diff(j) as f64 / BLUR).powi(2)).exp() / area;
    (0..x.len()).map(|i| x.iter().enumerate().map(|(j, x)| weight(i, j) * x).sum()).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let default_path = || std::env::temp_dir().join("deblurring.svg");
    let path = std::env::args().nth(1).map_or_else(default_path, PathBuf::from);

    let mut truth = vec![0.0; CHANNELS];
    LINES.iter().for_each(|&(channel, strength)| truth[channel] = strength);
    let noise = (0..).map(|i: i32| NOISE * f64::from(i * i).sin());
    let measured: Vec<f64> = blur(&truth).iter().zip(noise).map(|(b, noise)| b + noise).collect();

    // ½|Kx − b|² + ½·DAMPING·|x|²
    let misfit = |x: &[f64], g: &mut [f64]| {
        let residual: Vec<f64> = blur(x).iter().zip(&measured).map(|(kx, b)| kx - b).collect();
        for ((g, back), x) in g.iter_mut().zip(blur(&residual)).zip(x) {
            *g = back + DAMPING * x;
        }
        residual.iter().zip(x).map(|(r, x)| 0.5 * (r * r + DAMPING * x * x)).sum()
    };
    let minimizer = Minimizer::new().gradient_tolerance(1e-9);
    let free = minimizer.minimize(vec![0.0; CHANNELS], misfit)?;
    let positive = minimizer.bounds(Bounds::uniform(0.0, f64::INFINITY)?);
    let bounded = positive.minimize(vec![0.0; CHANNELS], misfit)?;
    println!("no bounds: {free}\nx ≥ 0: {bounded}");
    println!("{} of {CHANNELS} channels are exactly 0", bounded.active_bounds);

    let panels = [
        Panel { title: "Measured", values: &measured, lines: &[] },
        Panel { title: "Deblurred, no bounds", values: &free.x, lines: &LINES },
        Panel { title: "Deblurred, x ≥ 0", values: &bounded.x, lines: &LINES },
    ];
    std::fs::write(&path, picture::draw(&panels))?;
    println!("picture: {}", path.display());

    // Noise may move some of a line's strength to the channels beside it.
    let worst_line = |x: &[f64]| {
        let missed = |&(at, strength): &(usize, f64)| {
            (x[at - 1..=at + 1].iter().sum::<f64>() / strength - 1.0).abs()
        };
        LINES.iter().map(missed).fold(0.0, f64::max)
    };
    let [free_error, error] = [&free.x, &bounded.x].map(|x| 100.0 * worst_line(x));
    println!("the worst line is off by {error:.0}%, and by {free_error:.0}% with no bounds");
    if !bounded.converged() || error > 10.0 || bounded.x.iter().any(|x| *x < 0.0) {
        return Err("expected convergence, with x ≥ 0 and every line within 10%".into());
    }
    Ok(())
}
