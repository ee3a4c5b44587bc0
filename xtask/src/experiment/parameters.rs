//! A named method's parameters on the command line, as in `dl:t=0.5` or `kd:eta=0.2:xi=0.3`.

use anyhow::{Context, Result, bail, ensure};
use cg_solver::linesearch::StrongWolfe;
use cg_solver::methods::{
    DaiKou, DaiLiao, HagerZhang, Jljw, KouDai, Ly, RestartedJljw, RestartedPerry, Rspdcgs, Sigma,
    SymmetricPerry, methods,
};
use cg_solver::{Direction, InvalidParameter, Minimizer};

/// The family of formulas that a named method's parameters select from.
struct Family {
    /// The name of each parameter, and its value in the named method.
    defaults: &'static [(&'static str, f64)],
    /// Takes the values in the order of `defaults`.
    formula: fn(&[f64]) -> Formula,
}

type Formula = Result<Box<dyn Direction>, InvalidParameter>;

fn family(id: &str) -> Option<Family> {
    fn boxed(formula: Result<impl Direction + 'static, InvalidParameter>) -> Formula {
        Ok(Box::new(formula?))
    }
    fn jljw(form: RestartedJljw, v: &[f64]) -> Formula {
        boxed(form.with_sigma(v[0])?.with_r(v[1])?.with_eta(v[2]))
    }
    const JLJW: &[(&str, f64)] = &[("sigma", 0.1), ("r", 0.8), ("eta", 0.05)];
    const POWELL: (&str, f64) = ("threshold", 0.2);

    let of = |defaults, formula| Some(Family { defaults, formula });
    match id {
        "ly" | "nhlycg1" | "nglycg2" => {
            of(&[("mu", 0.5), ("lambda", 0.6)], |v| boxed(Ly::relaxed(v[0], v[1])))
        }
        "shs" => of(&[("sigma", 0.0)], |v| boxed(SymmetricPerry::new(Sigma::Constant(v[0])))),
        "mbfgs" => of(&[("sigma", 1.0)], |v| boxed(SymmetricPerry::new(Sigma::Constant(v[0])))),
        "spdoc" => of(&[("c", 1.0)], |v| boxed(SymmetricPerry::new(Sigma::Descent(v[0])))),
        "spdocrp" => of(&[("c1", 1.0), ("c2", 1.0), POWELL], |v| {
            boxed(RestartedPerry::spdrp(v[0], v[1])?.with_threshold(v[2]))
        }),
        "scalcg" => of(&[POWELL], |v| boxed(RestartedPerry::SCALCG.with_threshold(v[0]))),
        "shanno" => of(&[POWELL], |v| boxed(RestartedPerry::SHANNO.with_threshold(v[0]))),
        "jljw" => of(&[("sigma", 0.1)], |v| boxed(Jljw::new(v[0]))),
        "jljw+" => of(JLJW, |v| jljw(RestartedJljw::PLUS, v)),
        "jljwkd" => of(JLJW, |v| jljw(RestartedJljw::KD, v)),
        "jljwg" => of(&JLJW[..2], |v| jljw(RestartedJljw::G, &[v[0], v[1], 0.0])),
        "dl" => of(&[("t", 0.1)], |v| boxed(DaiLiao::new(v[0]))),
        "perry" => of(&[("t", 1.0)], |v| boxed(DaiLiao::new(v[0]))),
        "hz" => of(&[("eta", 0.01)], |v| boxed(HagerZhang::new(v[0]))),
        "dk+" => of(&[("eta", 0.5)], |v| boxed(DaiKou::plus(v[0]))),
        "rspdcgs" => of(&[("eta", 1e-5)], |v| boxed(Rspdcgs::new(v[0]))),
        "kd" => of(&[("eta", 0.1), ("xi", 0.5)], |v| boxed(KouDai::new(v[0], v[1]))),
        _ => None,
    }
}

/// The parameters of the method `id` with their defaults, as in `eta=0.1:xi=0.5`, if it has any.
pub fn defaults(id: &str) -> Option<String> {
    let pairs = family(id)?.defaults.iter().map(|(name, value)| format!("{name}={value}"));
    Some(pairs.collect::<Vec<_>>().join(":"))
}

/// The named method `id` with `settings`, which are `name=value` pairs between colons.
pub fn apply(id: &str, settings: &str) -> Result<Minimizer> {
    let (Some(family), Some(usual)) = (family(id), defaults(id)) else {
        let ids = methods().iter().map(|method| method.id()).filter(|id| family(id).is_some());
        let ids = ids.collect::<Vec<_>>().join(", ");
        bail!("`{id}` has no parameters, so leave out `:{settings}`; these have some: {ids}");
    };
    let position = |name| family.defaults.iter().position(|(known, _)| *known == name);
    let mut given = vec![None; family.defaults.len()];
    for setting in settings.split(':') {
        let (name, text) = setting.split_once('=').with_context(|| {
            format!("the parameter `{setting}` needs a name and a value, as in `{id}:{usual}`")
        })?;
        let k = position(name).with_context(|| {
            format!(
                "`{id}` has no parameter `{name}`; with all its parameters it is `{id}:{usual}`"
            )
        })?;
        let value: f64 = text.parse().ok().with_context(|| {
            format!("the value in `{setting}` must be a number, as in `{id}:{usual}`")
        })?;
        ensure!(given[k].replace(value).is_none(), "`{id}:{settings}` sets `{name}` twice");
    }
    let values: Vec<f64> =
        given.iter().zip(family.defaults).map(|(given, usual)| given.unwrap_or(usual.1)).collect();

    let cannot = || format!("cannot run `{id}:{settings}`");
    let minimizer =
        Minimizer::named(id)?.direction((family.formula)(&values).with_context(cannot)?);
    if !id.starts_with("jljw") {
        return Ok(minimizer);
    }
    // In this family σ is also the curvature constant of the search.
    let search = StrongWolfe::new(0.01, values[0])
        .with_context(|| format!("{}, whose sigma is also the c2 of its search", cannot()))?;
    Ok(minimizer.line_search(search))
}

#[cfg(test)]
mod tests {
    use super::*;
    use cg_testfns::Problem;

    /// The ends of short runs on several problems.
    fn ends(minimizer: Minimizer) -> Vec<Vec<f64>> {
        let minimizer = minimizer.max_iterations(60);
        let end = |(id, n)| {
            let problem = Problem::new(id, n).unwrap();
            minimizer.minimize(problem.perturbed_start(), |x, g| problem.evaluate(x, g)).unwrap().x
        };
        [("wood", 4), ("extended-rosenbrock", 10), ("extended-powell", 8)].map(end).into()
    }

    #[test]
    fn the_defaults_are_the_named_method_and_every_parameter_changes_it() {
        for id in methods().iter().map(|method| method.id()) {
            let Some(family) = family(id) else { continue };
            let named = ends(Minimizer::named(id).unwrap());
            assert_eq!(ends(apply(id, &defaults(id).unwrap()).unwrap()), named, "{id}");
            for (name, _) in family.defaults {
                let differs = |value| {
                    apply(id, &format!("{name}={value}")).is_ok_and(|other| ends(other) != named)
                };
                assert!([0.03, 0.95, 1e6].into_iter().any(differs), "{id}:{name}");
            }
        }
    }
}
