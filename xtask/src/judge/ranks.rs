//! Claims about performance profiles: that a method ranks higher, is level, or leads over a range of τ.

use super::claim::{Claim, Miss, Verdict};
use super::margin::Margin;
use super::rule::{LEVEL, Rule, TIMING_MARGIN};
use crate::experiment::{Cost, Table};
use crate::report::profile::Profile;
use crate::report::text::signed;
use anyhow::Result;
use std::cmp::Ordering;

impl Table<'_> {
    /// `method` beats all the others.
    pub fn best(&self, method: &str, cost: Cost) -> Result<Claim> {
        let field = Field::new(self, &[method], cost)?;
        let (method, rivals) = (field.named[0], field.others());
        let text = format!("{} is best in {}", field.names(&[method]), cost.name());
        let place = 1 + rivals.iter().filter(|&&k| field.score(k) > field.score(method)).count();
        let claim = field.rank(text, "first", &[method], &rivals);
        let ours = format!("{} of {}; {}", ordinal(place), field.methods.len(), claim.ours);
        let claim = field.vetted(Claim { ours, ..claim });
        if claim.verdict != Verdict::Reproduced {
            return Ok(claim);
        }
        // The method must not come first only because an unidentified rival was left out.
        let first = self.profile(cost).ranking()[0];
        Ok(if field.methods.len() < self.runs.len() && self.is_cut() {
            claim.left_to_the_cap()
        } else if field.methods.contains(&first) {
            claim
        } else {
            let guess = self.label(first);
            claim
                .withheld(&format!("It beats the identified rivals, but not our guess at {guess}."))
        })
    }

    /// All the others beat `method`.
    pub fn worst(&self, method: &str, cost: Cost) -> Result<Claim> {
        let field = Field::new(self, &[method], cost)?;
        let text = format!("{} is worst in {}", field.names(&field.named), cost.name());
        let claim = field.rank(text, "last", &field.others(), &field.named);
        Ok(field.vetted(Claim { if_missed: Some(Miss::Better), ..claim }))
    }

    /// Each of `better` beats each of `worse`.
    pub fn ahead(&self, better: &[&str], worse: &[&str], cost: Cost) -> Result<Claim> {
        let field = Field::new(self, &[better, worse].concat(), cost)?;
        let (better, worse) = field.named.split_at(better.len());
        let verb = if better.len() == 1 { "beats" } else { "beat" };
        let text =
            format!("{} {verb} {} in {}", field.names(better), field.names(worse), cost.name());
        Ok(field.vetted(field.rank(text, "ahead", better, worse)))
    }

    /// Two methods do about equally well.
    pub fn level(&self, methods: [&str; 2], cost: Cost) -> Result<Claim> {
        let field = Field::new(self, &methods, cost)?;
        let [a, b] = [field.named[0], field.named[1]];
        let text =
            format!("{} is level with {} in {}", field.names(&[a]), field.names(&[b]), cost.name());
        let room = [[a, b], [b, a]].map(|[a, b]| field.margin(|p| LEVEL + p.score(a) - p.score(b)));
        let if_missed = Some(Miss::of(field.score(a) > field.score(b)));
        let claim = Claim { if_missed, ..field.compared(Rule::Level, text, "level", [a, b]) };
        Ok(field.vetted(field.decide(claim, &room, |room| room >= 0.0)))
    }

    /// No curve lies above that of `method` for τ up to `limit`.
    pub fn leads(&self, method: &str, cost: Cost, limit: f64) -> Result<Claim> {
        let field = Field::new(self, &[method], cost)?;
        let (method, corners) = (field.named[0], field.profile.corners(limit));
        let places: Vec<(usize, f64)> = field
            .others()
            .into_iter()
            .flat_map(|k| corners.iter().map(move |&tau| (k, tau)))
            .collect();
        let gap = |&(rival, tau): &(usize, f64)| {
            field.margin(|p| 100.0 * (p.share(method, tau) - p.share(rival, tau)))
        };
        let gaps: Vec<_> = places.iter().map(gap).collect();
        let least = gaps.iter().zip(places).min_by(|a, b| weakest_first(a.0, b.0));
        let ours = least.map_or(String::new(), |(gap, (rival, tau))| {
            format!("smallest lead {}, over {} at τ = {tau:.2}", show(gap), field.names(&[rival]))
        });
        let name = field.names(&[method]);
        let text = format!("{name} leads in {} for τ from 1 to {limit}", cost.name());
        let claim = Claim::new(Rule::Lead, text, "on top", ours);
        Ok(field.vetted(field.decide(claim, &gaps, |gap| gap >= 0.0)))
    }
}

/// The methods among which a claim is scored: those that it names, and all other identified ones. They
/// are numbered by their position in this list.
struct Field<'t, 'r> {
    table: &'t Table<'r>,
    /// The place of each in the table.
    methods: Vec<usize>,
    named: Vec<usize>,
    cost: Cost,
    profile: Profile,
}

impl<'t, 'r> Field<'t, 'r> {
    fn new(table: &'t Table<'r>, named: &[&str], cost: Cost) -> Result<Self> {
        let mut methods = named.iter().map(|id| table.position(id)).collect::<Result<Vec<_>>>()?;
        for (k, method) in table.group.methods.iter().enumerate() {
            if !method.unidentified && !methods.contains(&k) {
                methods.push(k);
            }
        }
        let costs =
            methods.iter().map(|&k| table.runs[k].iter().map(|run| run.cost(cost)).collect());
        let profile = Profile::new(&costs.collect::<Vec<_>>(), cost.floor());
        Ok(Self { table, methods, named: (0..named.len()).collect(), cost, profile })
    }

    /// Judges every pair, and shows the one that is worst for the claim.
    fn rank(&self, text: String, paper: &str, better: &[usize], worse: &[usize]) -> Claim {
        let pairs = better.iter().flat_map(|&a| worse.iter().map(move |&b| (a, b)));
        let leads: Vec<_> = pairs.clone().map(|(a, b)| self.lead(a, b)).collect();
        let closest = pairs.zip(&leads).min_by(|a, b| weakest_first(a.1, b.1));
        let claim = match closest {
            Some(((a, b), _)) => self.compared(Rule::Rank, text, paper, [a, b]),
            None => Claim::new(Rule::Rank, text, paper, String::new()),
        };
        self.decide(claim, &leads, |lead| lead > 0.0)
    }

    fn decide(&self, claim: Claim, margins: &[Margin], enough: fn(f64) -> bool) -> Claim {
        let least = margins.iter().map(|margin| margin.observed).fold(f64::INFINITY, f64::min);
        match Margin::verdict(margins, enough) {
            Verdict::CannotBeChecked => claim.left_to_the_cap(),
            verdict
                if verdict.is_firm()
                    && self.cost == Cost::Seconds
                    && least.abs() < TIMING_MARGIN =>
            {
                claim
                    .found(Verdict::Inconclusive)
                    .noting("The difference is within the error of the timings.")
            }
            verdict => claim.found(verdict),
        }
    }

    fn vetted(&self, claim: Claim) -> Claim {
        let absent: Vec<_> =
            (0..self.table.runs.len()).filter(|k| !self.methods.contains(k)).collect();
        let claim = match absent.is_empty() {
            true => claim,
            false => claim.noting(&format!("Scored without {}.", self.table.names(&absent))),
        };
        self.table.vetted(claim, &self.methods[..self.named.len()])
    }

    fn margin(&self, measure: impl Fn(&Profile) -> f64) -> Margin {
        Margin::of(self.table, &self.methods, self.cost, measure)
    }

    fn lead(&self, a: usize, b: usize) -> Margin {
        self.margin(|profile| profile.score(a) - profile.score(b))
    }

    fn score(&self, method: usize) -> f64 {
        self.profile.score(method)
    }

    /// A claim that shows the scores of `a` and `b`.
    fn compared(&self, rule: Rule, text: String, paper: &str, [a, b]: [usize; 2]) -> Claim {
        let [first, second] =
            [a, b].map(|k| format!("{} scores {:.1}", self.names(&[k]), self.score(k)));
        let lead = show(&self.lead(a, b));
        Claim::new(rule, text, paper, format!("{first}; {second}; lead {lead}"))
    }

    fn names(&self, methods: &[usize]) -> String {
        self.table.names(&methods.iter().map(|&k| self.methods[k]).collect::<Vec<_>>())
    }

    fn others(&self) -> Vec<usize> {
        (self.named.len()..self.methods.len()).collect()
    }
}

/// Orders margins so that one that refutes its claim comes first, and the others by their value.
fn weakest_first(a: &Margin, b: &Margin) -> Ordering {
    let [a_open, b_open] = [a, b].map(|margin| margin.interval().high >= 0.0);
    a_open.cmp(&b_open).then(a.observed.total_cmp(&b.observed))
}

fn show(margin: &Margin) -> String {
    signed(margin.observed) + &margin.interval().show(signed)
}

fn ordinal(place: usize) -> String {
    let names = ["first", "second", "third", "fourth", "fifth"];
    names.get(place - 1).map_or_else(|| format!("{place}th"), |&name| name.to_owned())
}
