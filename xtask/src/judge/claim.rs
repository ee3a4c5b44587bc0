//! A claim with its verdict.

use super::rule::Rule;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Claim {
    pub claim: String,
    /// The paper's figure.
    pub paper: String,
    pub ours: String,
    pub verdict: Verdict,
    pub rule: Rule,
    /// Why the claim cannot be checked, or what else a reader should know. It may be empty.
    pub remark: String,
    /// The sizes that the verdict holds for.
    pub sizes: String,
    pub obstacle: Option<Obstacle>,
}

/// What kept a claim from a verdict, where that is not final.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub enum Obstacle {
    /// The runs that were cut off could change it.
    Cap,
    /// It has this verdict only on an assumed replay.
    Assumption(Verdict),
}

impl Claim {
    /// The figures, with no verdict yet.
    pub fn new(rule: Rule, claim: String, paper: &str, ours: String) -> Self {
        let (paper, verdict) = (paper.to_owned(), Verdict::CannotBeChecked);
        let (remark, sizes) = (String::new(), String::new());
        Self { claim, paper, ours, verdict, rule, remark, sizes, obstacle: None }
    }

    pub fn found(self, verdict: Verdict) -> Self {
        Self { verdict, ..self }
    }

    pub fn left_to_the_cap(self) -> Self {
        let claim =
            self.withheld("The runs that were cut off could decide it; `--full` has no cap.");
        Self { obstacle: Some(Obstacle::Cap), ..claim }
    }

    /// Keeps the figures but gives no verdict.
    pub fn withheld(self, reason: &str) -> Self {
        Self {
            verdict: Verdict::CannotBeChecked,
            remark: reason.to_owned(),
            obstacle: None,
            ..self
        }
    }

    /// Adds a sentence to the remark.
    pub fn noting(self, sentence: &str) -> Self {
        Self { remark: format!("{} {sentence}", self.remark).trim().to_owned(), ..self }
    }

    /// Says which part of the experiment the claim is about.
    pub fn within(self, part: &str) -> Self {
        Self { claim: format!("{part}: {}", self.claim), ..self }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Reproduced,
    NotReproduced,
    /// The runs allow both answers.
    Inconclusive,
    CannotBeChecked,
}

impl Verdict {
    pub const ALL: [Self; 4] =
        [Self::Reproduced, Self::NotReproduced, Self::Inconclusive, Self::CannotBeChecked];

    pub fn of(holds: bool) -> Self {
        if holds { Self::Reproduced } else { Self::NotReproduced }
    }

    /// Whether it answers yes or no.
    pub fn is_firm(self) -> bool {
        matches!(self, Self::Reproduced | Self::NotReproduced)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Reproduced => "reproduced",
            Self::NotReproduced => "not reproduced",
            Self::Inconclusive => "inconclusive",
            Self::CannotBeChecked => "cannot be checked",
        }
    }

    /// What the claim does, in a sentence.
    pub fn verb(self) -> &'static str {
        match self {
            Self::Reproduced => "holds",
            Self::NotReproduced => "fails",
            Self::Inconclusive => "is inconclusive",
            Self::CannotBeChecked => "gets no verdict",
        }
    }

    pub fn symbol(self) -> char {
        match self {
            Self::Reproduced => '✓',
            Self::NotReproduced => '✗',
            Self::Inconclusive => '≈',
            Self::CannotBeChecked => '?',
        }
    }

    pub fn count<'a>(self, claims: impl IntoIterator<Item = &'a Claim>) -> usize {
        claims.into_iter().filter(|claim| claim.verdict == self).count()
    }
}
