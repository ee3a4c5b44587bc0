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
    /// The way in which the claim misses if it is not reproduced. Read it through [`Self::miss`].
    pub if_missed: Option<Miss>,
}

/// How the method that a claim is about compares with that claim, when it is not reproduced.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub enum Miss {
    Better,
    Worse,
}

impl Miss {
    pub fn of(is_better: bool) -> Self {
        if is_better { Self::Better } else { Self::Worse }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Better => "better than claimed",
            Self::Worse => "worse than claimed",
        }
    }
}

/// Why a claim has no verdict, in the cases where other runs could give it one.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
pub enum Obstacle {
    /// The runs that were cut off could change it.
    Cap,
    /// It has this verdict only on an assumed replay.
    Assumption(Verdict),
}

impl Claim {
    /// A claim with its figures, and no verdict yet.
    pub fn new(rule: Rule, claim: String, paper: &str, ours: String) -> Self {
        let (paper, verdict) = (paper.to_owned(), Verdict::CannotBeChecked);
        let (remark, sizes) = (String::new(), String::new());
        // Counts that differ from a printed table may be higher in some cells and lower in others.
        let if_missed = (rule != Rule::Table).then_some(Miss::Worse);
        Self { claim, paper, ours, verdict, rule, remark, sizes, obstacle: None, if_missed }
    }

    /// The way in which the claim misses, if it is not reproduced.
    pub fn miss(&self) -> Option<Miss> {
        self.if_missed.filter(|_| self.verdict == Verdict::NotReproduced)
    }

    pub fn found(self, verdict: Verdict) -> Self {
        Self { verdict, ..self }
    }

    pub fn left_to_the_cap(self) -> Self {
        let claim = self.withheld(
            "The verdict depends on runs that the work cap cut off. `--full` has no cap.",
        );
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
    /// The confidence interval contains both answers.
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

    /// The name, followed by the way in which the claim misses.
    pub fn with_miss(self, miss: Option<Miss>) -> String {
        match miss {
            Some(miss) => format!("{}: {}", self.name(), miss.name()),
            None => self.name().to_owned(),
        }
    }

    /// The verdict as the predicate of a sentence whose subject is the claim.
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
