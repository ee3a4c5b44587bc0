//! The five papers. Each declares its experiment, its replay and its claims, and nothing else.

mod arzuka2016;
mod chen2019;
mod jiang2022;
mod li2015;
mod liu2013;
mod replay;

use crate::experiment::{Study, Table, WorkCap};
use crate::judge::claim::Claim;
use crate::judge::printed::Printed;
use anyhow::Result;
use cg_core::UnknownName;
use cg_testfns::{Definition, Hazard, Problem};
pub use replay::{Replay, Standing};

pub static PAPERS: [&Paper; 5] =
    [&arzuka2016::PAPER, &chen2019::PAPER, &li2015::PAPER, &liu2013::PAPER, &jiang2022::PAPER];

pub struct Paper {
    pub id: &'static str,
    pub authors: &'static str,
    pub title: &'static str,
    pub journal: &'static str,
    /// The instances that the verdicts are reached on, in a sentence or two.
    pub basis: &'static str,
    /// The whole experiment as the paper states it, with correct line searches and correct problems.
    pub study: fn() -> Result<Study>,
    /// `None` if nothing more is known of what the authors ran.
    pub replay: Option<Replay>,
    /// How the experiment is reduced when `--full` is not given.
    pub shortcut: Shortcut,
    /// A group's id, and the claims that its table decides.
    pub claims: &'static [(&'static str, Judge)],
    pub headlines: &'static [Headline],
    /// The paper's own method, which is compared with our default on the first group's instances.
    pub champion: &'static str,
    pub printed: Option<Printed>,
    pub search: &'static str,
    /// What was assumed or left out.
    pub notes: &'static [&'static str],
}

pub type Judge = fn(&Table) -> Result<Vec<Claim>>;

/// A claim that the paper's summary reports, by its text. The first is the paper's main claim.
pub struct Headline {
    pub claim: &'static str,
    /// The corresponding claim when all methods use the same correct line search.
    pub sound: &'static str,
}

impl Headline {
    const fn new(claim: &'static str) -> Self {
        Self { claim, sound: claim }
    }
}

/// A way to shorten an experiment. It is chosen by cost alone, and treats every method alike.
#[derive(Clone, Copy)]
pub enum Shortcut {
    None,
    Cap(WorkCap),
    /// Any larger instance is run at the legal size nearest this, with no cap. It is for a paper whose
    /// smallest size already costs too much.
    ScaleDown(usize),
}

impl Paper {
    pub fn find(id: &str) -> Result<&'static Self, UnknownName> {
        let found = PAPERS.into_iter().find(|paper| paper.id == id);
        found.ok_or_else(|| UnknownName::new("paper", id, PAPERS.map(|paper| paper.id)))
    }
}

/// Whether a problem may be in a substitute list. Problems that no method can solve are left out.
fn is_solvable(definition: &Definition) -> bool {
    !definition.hazards().contains(&Hazard::Unsolvable)
}

fn is_scalable(definition: &Definition) -> bool {
    definition.sizes().largest().is_none()
}

/// Each problem at the legal size nearest to each of `sizes`.
fn near(
    definitions: impl IntoIterator<Item = &'static Definition>,
    sizes: &[usize],
) -> Result<Vec<Problem>> {
    let sized = |definition: &'static Definition| {
        sizes.iter().map(move |&n| Problem::new(definition.id(), definition.sizes().nearest(n)))
    };
    Ok(definitions.into_iter().flat_map(sized).collect::<Result<_, _>>()?)
}
