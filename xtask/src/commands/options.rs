//! The options that `solve` and `compare` share.

use crate::experiment::{Contender, IterationLimit, Start, Stop};
use anyhow::{Result, bail, ensure};
use cg_solver::Norm;
use cg_solver::linesearch::{AdaptiveSearch, ApproximateWolfe, Armijo, StrongWolfe, Wolfe};
use cg_testfns::{BoundedProblem, Definition, Problem};

/// The size when none is given. Every scalable problem allows it.
const USUAL_SIZE: usize = 300;

#[derive(clap::Args)]
pub struct Options {
    /// Use this line search instead of the method's own
    #[arg(short, long, visible_alias = "search", value_name = "SEARCH")]
    line_search: Option<Search>,
    /// The line search's constant for sufficient decrease [default: the search's own]
    #[arg(long, requires = "line_search", allow_negative_numbers = true)]
    c1: Option<f64>,
    /// The line search's constant for the curvature condition [default: the search's own]
    #[arg(long, requires = "line_search", allow_negative_numbers = true)]
    c2: Option<f64>,
    /// End a run when its line search fails, as a published method does
    #[arg(long)]
    no_recovery: bool,
    /// The starting point
    #[arg(long, default_value = "standard")]
    pub start: Start,
    /// Take the problems from `cargo xtask list bounded`, at their own sizes or the nearest to -n
    #[arg(long, conflicts_with = "start")]
    pub bounded: bool,
    /// Stop when the gradient's norm is at most this. With bounds, the gradient is projected
    #[arg(long, default_value = "1e-6", allow_hyphen_values = true)]
    tolerance: f64,
    /// The norm in that test
    #[arg(long, default_value = "max")]
    norm: NormName,
    /// Give up after this many steps
    #[arg(long, default_value_t = 20_000, value_name = "STEPS")]
    max_iterations: usize,
    /// Give up after this many calls of the objective
    #[arg(long, default_value_t = 20_000, value_name = "CALLS")]
    max_evaluations: usize,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Search {
    Armijo,
    Wolfe,
    StrongWolfe,
    ApproximateWolfe,
    Adaptive,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum NormName {
    Max,
    Euclidean,
}

impl Options {
    pub fn stop(&self) -> Stop {
        let norm = match self.norm {
            NormName::Max => Norm::Max,
            NormName::Euclidean => Norm::Euclidean,
        };
        let stop = Stop::gradient(norm, IterationLimit::Fixed(self.max_iterations));
        Stop { tolerance: self.tolerance, calls: Some(self.max_evaluations), ..stop }
    }

    /// The method `id`, on the chosen search.
    pub fn method(&self, id: &str) -> Result<Contender> {
        let method = Contender::find(id)?.with(|method| method.recovery(!self.no_recovery));
        let Some(search) = self.line_search else { return Ok(method) };
        let (c1, c2) = self.constants(search);
        let own = method.minimizer;
        let minimizer = match search {
            Search::Armijo => {
                ensure!(self.c2.is_none(), "the armijo search has no c2; leave out --c2");
                own.line_search(Armijo::new(c1)?)
            }
            Search::Wolfe => own.line_search(Wolfe::new(c1, c2)?),
            Search::StrongWolfe => own.line_search(StrongWolfe::new(c1, c2)?),
            Search::ApproximateWolfe => own.line_search(ApproximateWolfe::new(c1, c2)?),
            Search::Adaptive => {
                ensure!(self.c1.is_none(), "the adaptive search has a fixed c1; leave out --c1");
                own.line_search(AdaptiveSearch::new(c2)?)
            }
        };
        Ok(Contender { minimizer, ..method })
    }

    /// Which search runs, in words.
    pub fn describe_search(&self) -> String {
        let Some(search) = self.line_search else {
            return "Each method uses its own line search.".to_owned();
        };
        let name = clap::ValueEnum::to_possible_value(&search).map(|v| v.get_name().to_owned());
        let (c1, c2) = self.constants(search);
        let curvature =
            if search == Search::Armijo { String::new() } else { format!(" and c2 = {c2}") };
        format!("`{}` for every method, with c1 = {c1}{curvature}.", name.unwrap_or_default())
    }

    /// What follows a failed search, in words.
    pub fn describe_recovery(&self) -> &'static str {
        match self.no_recovery {
            true => "Recovery is off, so a failed search ends the run.",
            false => "Recovery after a failed search is on, as it is by default.",
        }
    }

    fn constants(&self, search: Search) -> (f64, f64) {
        let (c1, c2) = match search {
            Search::StrongWolfe => (1e-4, 0.1),
            Search::ApproximateWolfe => (0.1, 0.9),
            Search::Armijo | Search::Wolfe | Search::Adaptive => (1e-4, 0.9),
        };
        (self.c1.unwrap_or(c1), self.c2.unwrap_or(c2))
    }
}

/// The problem `id` at size `n`, or else at the legal size nearest the usual one.
pub fn problem(id: &str, n: Option<usize>) -> Result<Problem> {
    if Definition::find(id).is_err() && BoundedProblem::ids().any(|bounded| bounded == id) {
        bail!("`{id}` is a problem with bounds; add --bounded");
    }
    let usual = Definition::find(id)?.sizes().nearest(USUAL_SIZE);
    Ok(Problem::new(id, n.unwrap_or(usual))?)
}

/// The bounded problem `id` at the legal size nearest `n`, or else at its size in the suite.
pub fn bounded_problem(id: &str, n: Option<usize>) -> Result<BoundedProblem> {
    Ok(n.map_or_else(|| BoundedProblem::new(id), |n| BoundedProblem::with_size_near(id, n))?)
}
