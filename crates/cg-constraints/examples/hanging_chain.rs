//! A chain of rigid links hangs between two posts. Its shape has the least potential energy, and the
//! multiplier of each link's length gives the tension in that link.
//!
//! `cargo run --release --example hanging_chain`

use cg_constraints::{Constraint, Error, Minimizer, Problem};

const LINKS: usize = 80;
const SPAN: f64 = 60.0;

/// The vector along link `j`. `x` holds the two coordinates of each joint between the posts.
fn link(x: &[f64], j: usize) -> [f64; 2] {
    let joint = |k: usize| match k {
        0 => [0.0, 0.0],
        LINKS => [SPAN, 0.0],
        _ => [x[2 * k - 2], x[2 * k - 1]],
    };
    [0, 1].map(|axis| joint(j + 1)[axis] - joint(j)[axis])
}

fn main() -> Result<(), Error> {
    // Each joint has the weight 1.
    let energy = |x: &[f64], g: &mut [f64]| {
        g.iter_mut().enumerate().for_each(|(i, g)| *g = (i % 2) as f64);
        x.iter().skip(1).step_by(2).sum::<f64>()
    };
    let lengths = Constraint::nonlinear(LINKS, |x, c| {
        for (j, c) in c.iter_mut().enumerate() {
            let [across, up] = link(x, j);
            *c = across.hypot(up);
        }
    })
    .sparse_jacobian(|x, entries| {
        for j in 0..LINKS {
            let along = link(x, j);
            for (axis, part) in along.into_iter().enumerate() {
                let slope = part / along[0].hypot(along[1]);
                entries.extend((j > 0).then(|| (j, 2 * j - 2 + axis, -slope)));
                entries.extend((j + 1 < LINKS).then_some((j, 2 * j + axis, slope)));
            }
        }
    })
    .equal_to(1.0)
    .named("the links' lengths");

    let parabola = (1..LINKS).map(|k| k as f64 / LINKS as f64);
    let start = parabola.flat_map(|t| [SPAN * t, -SPAN * t * (1.0 - t)]).collect();
    let minimizer = Minimizer::new().costly_objective();
    let out = Problem::new(energy).subject_to(lengths).minimize(&minimizer, start)?;
    println!("{out}");

    // The tension is −λ, since it is the rate at which the energy falls as the link gets longer.
    let (tension, [across, up]) = (-out.multipliers[0], link(&out.x, 0));
    println!("The chain sags by {:.3}.", -out.x[LINKS - 1]);
    println!(
        "It pulls each post inwards by {:.3}, and down by {:.3}.",
        tension * across,
        -tension * up
    );
    let half_weight = (LINKS - 1) as f64 / 2.0;
    assert!(out.converged() && (tension * up + half_weight).abs() < 1e-3);
    Ok(())
}
