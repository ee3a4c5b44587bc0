//! A method as an experiment runs it.

use super::driver::{Driver, Library};
use super::parameters;
use crate::candidates::candidates;
use anyhow::{Context, Result, ensure};
use cg_solver::methods::methods;
use cg_solver::{Minimizer, UnknownName};

#[derive(Clone)]
pub struct Contender {
    /// The name in `runs.csv` and on the command line.
    pub id: String,
    /// The name in plots and tables.
    pub label: String,
    pub minimizer: Minimizer,
    pub driver: &'static dyn Driver,
    /// Whether its formula or set-up is a guess. Claims about such a method get figures, but no
    /// verdict.
    pub unidentified: bool,
}

impl Contender {
    fn new(id: &str, label: &str, minimizer: Minimizer) -> Self {
        let (id, label) = (id.to_owned(), label.to_owned());
        Self { id, label, minimizer, driver: &Library, unidentified: false }
    }

    /// A method as a user gets it: a named one, `default`, `memory-M` or a candidate. A named
    /// one may be followed by its parameters, as in `dl:t=0.5`.
    pub fn find(id: &str) -> Result<Self> {
        if let Some((name, settings)) = id.split_once(':') {
            // A misspelt name is reported before its parameters.
            Self::find(name)?;
            return Ok(Self::new(id, id, parameters::apply(name, settings)?));
        }
        let mut known = vec![("default", Minimizer::new())];
        for method in methods() {
            known.push((method.id(), Minimizer::named(method.id())?));
        }
        for (name, minimizer) in candidates()? {
            let taken = known.iter().any(|(other, _)| *other == name);
            ensure!(!taken, "the candidate `{name}` has another method's name; rename it");
            known.push((name, minimizer));
        }

        let minimizer = if let Some((_, minimizer)) = known.iter().find(|(name, _)| *name == id) {
            minimizer.clone()
        } else if let Some(pairs) = id.strip_prefix("memory-") {
            let cure = || format!("`{id}` needs a whole number of pairs, as in `memory-11`");
            Minimizer::new().memory(pairs.parse().ok().with_context(cure)?)
        } else {
            let names = known.iter().map(|(name, _)| *name).chain(["memory-11"]);
            return Err(UnknownName::new("method", id, names).into());
        };
        Ok(Self::new(id, id, minimizer))
    }

    /// A named method, with the label that the paper gives it. Recovery is off, so the run ends when
    /// the line search fails, as it does in the published method.
    pub fn published(id: &str, label: &str) -> Result<Self> {
        Ok(Self::new(id, label, Minimizer::named(id)?.recovery(false)))
    }

    /// Replaces some of the method's parts.
    pub fn with(self, change: impl FnOnce(Minimizer) -> Minimizer) -> Self {
        Self { minimizer: change(self.minimizer), ..self }
    }

    /// Runs the method with another loop than the library's.
    pub fn driven_by(self, driver: &'static dyn Driver) -> Self {
        Self { driver, ..self }
    }

    /// Gives a variant an id of its own.
    pub fn renamed(self, id: impl Into<String>) -> Self {
        Self { id: id.into(), ..self }
    }
}
