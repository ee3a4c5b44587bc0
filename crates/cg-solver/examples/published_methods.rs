//! Two methods from the literature, written from their formulas. docs/new-method.md explains the parts.

use cg_solver::linesearch::{
    Conditions, End, ForcedSecant, Line, LineSearch, Request, SearchError, Step,
};
use cg_solver::{Error, Minimizer, Products, Update};
use cg_testfns::Problem;

/// Li, Tang and Wei (2007): Dai and Liao's β on a secant condition that uses the values of f.
///
/// ```text
/// θ = 2(f0 − f) + (g0 + g)·s,   z = y + max(θ, 0) s/s·s,   β = max(g·z/d·z, 0) − t g·s/d·z
/// ```
fn modified_secant(t: f64) -> Result<Minimizer, Error> {
    Ok(Minimizer::named("dl")?.direction(move |p: &Products| {
        let theta = 2.0 * (p.f0 - p.f) + p.alpha * (p.g0d + p.gd);
        let weight = theta.max(0.0) / p.ss();
        let (gz, dz) = (p.gy + weight * p.sg(), p.dy + weight * p.alpha * p.dd);
        Update::beta((gz / dz).max(0.0) - t * p.sg() / dz)
    }))
}

/// The three-term direction and the search of Zhang, Zhou and Li (2006), with the adaptive restart
/// of Dai and Kou (2013): restart once f has turned quadratic, and stayed so for three steps.
fn adaptively_restarted() -> Result<Minimizer, Error> {
    let mut quadratic_steps = 0;
    let formula = move |p: &Products| {
        let ratio = 2.0 * (p.f - p.f0) / (p.alpha * (p.g0d + p.gd));
        let earlier = if p.steps_since_restart == 1 { 0 } else { quadratic_steps };
        quadratic_steps = if (ratio - 1.0).abs() <= 1e-3 { earlier + 1 } else { 0 };
        if quadratic_steps == 3 && p.steps_since_restart > 3 {
            return Update::restart();
        }
        Update::new(-1.0, p.gy / p.g0g0, -p.gd / p.g0g0)
    };
    // Halving cannot lengthen a step, so it starts from the secant step.
    let search = ForcedSecant::new(Halving { delta: 1e-4 });
    Ok(Minimizer::named("ttprp")?.stateful_direction(formula).line_search(search))
}

/// Halves α until f(x + αd) ≤ f(x) − δα²‖d‖².
struct Halving {
    delta: f64,
}

impl LineSearch for Halving {
    fn search(&self, line: &mut dyn Line, request: &Request) -> Result<Step, SearchError> {
        let mut alpha = request.first_trial.min(request.max_step);
        for trials in 1..=60 {
            let value = line.value(alpha)?;
            if value <= request.value - self.delta * (alpha * request.length).powi(2) {
                return Ok(Step::new(
                    alpha,
                    value,
                    None,
                    trials,
                    Conditions::default(),
                    End::Accepted,
                ));
            }
            alpha *= 0.5;
        }
        Ok(Step::new(0.0, request.value, None, 60, Conditions::default(), End::TrialLimit))
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let methods =
        [("modified secant", modified_secant(0.1)?), ("adaptive restart", adaptively_restarted()?)];
    for (name, method) in methods {
        // Without recovery, every step is the method's own.
        let method = method.recovery(false);
        for id in ["extended-rosenbrock", "extended-beale", "tridia"] {
            let problem = Problem::new(id, 100)?;
            let out = method.minimize(problem.start(), |x, g| problem.evaluate(x, g))?;
            println!("{name} on {id}, with {} restarts: {out}", out.restarts);
            assert!(out.converged());
        }
    }
    Ok(())
}
