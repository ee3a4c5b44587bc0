//! Claims about counts: shares, savings and restarts.

use super::claim::{Claim, Miss, Obstacle, Verdict};
use super::margin::Interval;
use super::rule::{RARE, Rule, SHARE_MARGIN, SHARE_TOLERANCE};
use crate::experiment::{Cost, Mark, Record, Table};
use crate::report::text::percent;
use anyhow::Result;

/// The numbers of instances that could lower or raise a count, and the reasons why.
#[derive(Default)]
struct Doubt {
    losable: usize,
    gainable: usize,
    capped: usize,
    unidentified: usize,
}

impl Table<'_> {
    /// `method` solves `share` of the paper's `total` instances.
    pub fn solves(&self, method: &str, share: f64, total: usize) -> Result<Claim> {
        let method = self.position(method)?;
        let marked = |mark| self.count(method, |run| run.is(mark));
        let solved = self.count(method, |run| run.solved);
        let text = format!("Share that {} solves", self.label(method));
        let mut doubt = Doubt::default();
        for (run, problem) in self.runs[method].iter().zip(&self.group.instances) {
            if !self.group.methods[method].driver.is_identified_on(problem) {
                doubt.unidentified += 1;
                doubt.losable += usize::from(run.solved);
                doubt.gainable += usize::from(!run.solved);
            } else if run.is(Mark::Capped) {
                doubt.capped += 1;
                doubt.gainable += 1;
            }
        }
        let mut claim = self.share(text, share, total, solved as f64, doubt);
        let settled = self.count(method, |run| run.solved && run.is(Mark::SmallChange));
        if settled > 0 {
            claim =
                claim.noting(&format!("Only {} of them meet the gradient test.", solved - settled));
        }
        if let imprecise @ 1.. = marked(Mark::Imprecise) {
            claim = claim.noting(&format!(
                "The paper's rule on precision counts {imprecise} runs as failures."
            ));
        }
        Ok(self.vetted(claim, &[method]))
    }

    /// `method` is the cheapest on `share` of the paper's `total` instances.
    pub fn wins(&self, method: &str, cost: Cost, share: f64, total: usize) -> Result<Claim> {
        let method = self.position(method)?;
        let any_capped = |&k: &usize| self.runs.iter().any(|runs| runs[k].is(Mark::Capped));
        let open = (0..self.group.instances.len()).filter(any_capped).count();
        let text = format!("Share on which {} is cheapest in {}", self.label(method), cost.name());
        let doubt = Doubt { losable: open, gainable: open, capped: open, unidentified: 0 };
        let claim = self.share(text, share, total, self.profile(cost).wins(method), doubt);
        Ok(self.vetted(claim, &[method]))
    }

    /// `method` costs less than `rival`. The paper's saving on these instances is the fraction
    /// `saving`.
    pub fn saves(&self, [method, rival]: [&str; 2], cost: Cost, saving: f64) -> Result<Claim> {
        let (method, rival) = (self.position(method)?, self.position(rival)?);
        let costs =
            |run: &Record, other: &Record| [run, other].map(|run| run.cost(cost).unwrap_or(0.0));
        let pairs = self.runs[method].iter().zip(&self.runs[rival]);
        let ratio = |counted: fn(&Record, &Record) -> bool| {
            let terms = pairs.clone().filter(|(a, b)| counted(a, b)).map(|(a, b)| costs(a, b));
            let [own, other] = terms.fold([0.0; 2], |[a, b], [c, d]| [a + c, b + d]);
            own / other
        };
        let (overall, shared) = (ratio(|_, _| true), ratio(|a, b| a.solved && b.solved));
        let spread = Interval::of_ratio(pairs.clone().map(|(a, b)| (a.id, costs(a, b))));

        let [own, other] = [method, rival].map(|k| self.label(k));
        let text = format!("{own} needs fewer {} than {other}", cost.name());
        let ours = change(overall) + &spread.show(change);
        let claim = Claim::new(Rule::Saving, text, &change(1.0 - saving), ours);
        // A capped run that went on to succeed would add to its method's total.
        let cheaper = if overall < 1.0 { method } else { rival };
        let claim = if saving <= 0.0 {
            claim.withheld("The paper's table has no saving on these sizes.")
        } else if self.count(cheaper, |run| run.is(Mark::Capped)) > 0 {
            claim.left_to_the_cap()
        } else {
            claim.found(Verdict::of(overall < 1.0))
        };
        Ok(self
            .vetted(claim, &[method, rival])
            .noting(&format!("On the instances that both solve, it needs {}.", change(shared))))
    }

    pub fn rarely_restarts(&self, method: &str) -> Result<Claim> {
        let method = self.position(method)?;
        let (share, text) =
            (self.restart_share(method), format!("{} rarely restarts", self.label(method)));
        let claim =
            Claim::new(Rule::Rare, text, "rarely", format!("on {} of iterations", percent(share)));
        let claim = match self.count(method, |run| run.is(Mark::Capped)) {
            0 => claim.found(Verdict::of(share <= RARE)),
            _ => claim.left_to_the_cap(),
        };
        Ok(self.vetted(claim, &[method]))
    }

    fn share(&self, text: String, share: f64, total: usize, count: f64, doubt: Doubt) -> Claim {
        let run = self.group.instances.len();
        let missing = total.saturating_sub(run);
        let bounds =
            [(count - doubt.losable as f64).max(0.0), count + (doubt.gainable + missing) as f64];
        let [low, high] = bounds.map(|count| (count / total as f64).min(1.0));
        let farthest = (share - low).max(high - share) - 1e-9;
        let nearest = (low - share).max(share - high) - 1e-9;
        let verdict = if farthest <= SHARE_TOLERANCE - SHARE_MARGIN {
            Verdict::Reproduced
        } else if nearest > SHARE_TOLERANCE + SHARE_MARGIN {
            Verdict::NotReproduced
        } else if low == high {
            Verdict::Inconclusive
        } else {
            Verdict::CannotBeChecked
        };
        let ours = format!("{} ({count:.0} of {run})", percent(count / run.max(1) as f64));
        let claim = Claim::new(Rule::Share, text, &percent(share), ours).found(verdict);
        let claim = Claim { if_missed: Some(Miss::of(low > share)), ..claim };
        if low == high {
            return claim;
        }
        let open = verdict == Verdict::CannotBeChecked && doubt.capped > 0;
        let claim = Claim { obstacle: open.then_some(Obstacle::Cap), ..claim };
        let causes =
            [(missing, "not run"), (doubt.capped, "cut off"), (doubt.unidentified, "unidentified")];
        let causes = causes.into_iter().filter(|(count, _)| *count > 0);
        let causes: Vec<_> = causes.map(|(count, cause)| format!("{count} {cause}")).collect();
        let (causes, from, to) = (causes.join(" and "), percent(low), percent(high));
        claim.noting(&format!(
            "With {causes}, the share of all {total} lies between {from} and {to}."
        ))
    }
}

/// A ratio of costs in words.
fn change(ratio: f64) -> String {
    match ratio {
        0.0..=1.0 => format!("{:.0}% fewer", 100.0 * (1.0 - ratio)),
        _ if ratio.is_finite() => format!("{:.0}% more", 100.0 * (ratio - 1.0)),
        _ => "nothing to compare".to_owned(),
    }
}
