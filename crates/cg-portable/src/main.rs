//! Prints a line for each of many solves, with a digest of its bits. `.ci/aarch64` and `.ci/wasm`
//! compare the lines with those of the host.

mod console;

use cg_solver::{Bounds, Differences, Error, Minimizer, Outcome, Scalar, Status};
use cg_testfns::Problem;
use std::time::Duration;

/// From less than one SIMD register to many blocks, most with a remainder.
const PROBLEMS: [(&str, usize); 5] = [
    ("rosenbrock", 2),
    ("raydan-1", 21),
    ("extended-powell", 108),
    ("tridia", 301),
    ("dixmaane", 40_005),
];
const LARGEST_DENSE: usize = 1000;
const LARGEST_BY_DIFFERENCES: usize = 100;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    console::report_panics();
    for (id, n) in PROBLEMS {
        let problem = Problem::new(id, n)?;
        let mut methods = vec![
            ("default", Minimizer::new()),
            ("7 pairs", Minimizer::new().memory(7)),
            ("costly", Minimizer::new().costly_objective()),
            ("dk", Minimizer::named("dk")?),
        ];
        methods.extend((n <= LARGEST_DENSE).then(|| ("dense", Minimizer::new().full_memory())));
        for (name, minimizer) in methods {
            let free = minimizer.max_iterations((1_000_000 / n).min(200));
            let bounded = free.clone().bounds(Bounds::uniform(0.05, 0.9)?);
            for (form, minimizer) in [("free", free), ("bounded", bounded)] {
                let print =
                    |how, line| console::print(&format!("{id}, {name}, {form}, {how}: {line}"));
                print("f64", digest(&solve::<f64>(&minimizer, &problem)?));
                print("f32", digest(&solve::<f32>(&minimizer, &problem)?));
                if n <= LARGEST_BY_DIFFERENCES {
                    let (start, value) = (problem.perturbed_start(), |x: &[f64]| problem.value(x));
                    let out =
                        minimizer.minimize_by_differences(start, Differences::Forward, value)?;
                    print("differences", digest(&out));
                }
            }
        }
    }
    check_endings()
}

fn solve<T: Scalar>(minimizer: &Minimizer, problem: &Problem) -> Result<Outcome<Vec<T>>, Error> {
    let start: Vec<T> = problem.perturbed_start().into_iter().map(T::from_f64).collect();
    let mut wide_gradient = vec![0.0; start.len()];
    minimizer.minimize(start, |x, g| {
        let wide: Vec<f64> = x.iter().map(|x| x.to_f64()).collect();
        let f = problem.evaluate(&wide, &mut wide_gradient);
        g.iter_mut().zip(&wide_gradient).for_each(|(g, wide)| *g = T::from_f64(*wide));
        T::from_f64(f)
    })
}

/// FNV-1a over whole words, since the standard hasher may differ between targets.
fn digest<T: Scalar>(out: &Outcome<Vec<T>>) -> String {
    let words = out.x.iter().chain(&out.gradient).map(|element| element.to_f64().to_bits());
    let mix = |hash: u64, word: u64| (hash ^ word).wrapping_mul(0x100_0000_01b3).rotate_left(23);
    let hash = words.fold(out.value.to_bits(), mix);
    format!("{:?} after {} calls, {hash:016x}", out.status, out.evaluations)
}

/// What depends on the target: the clock, and the size of an address.
fn check_endings() -> Result<(), Box<dyn std::error::Error>> {
    let problem = Problem::new("rosenbrock", 2)?;
    let out = solve::<f64>(&Minimizer::new(), &problem)?;
    assert!(out.converged() && out.x.iter().all(|x| (x - 1.0).abs() < 1e-5), "{out}");

    let timed = solve::<f64>(&Minimizer::new().max_time(Duration::ZERO), &problem);
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        assert!(matches!(&timed, Err(Error::InvalidParameter(error)) if error.name == "max_time"));
    } else {
        assert_eq!(timed?.status, Status::MaxTime);
    }

    // n² overflows 32 bits, and its bytes fit in no machine.
    let huge = Problem::new("tridia", 1 << 21)?;
    assert!(solve::<f64>(&Minimizer::new().full_memory().max_iterations(1), &huge).is_err());
    Ok(())
}
