//! The rules, on tables small enough to judge by eye.

use super::claim::Verdict::{self, *};
use super::claim::{Claim, Miss};
use crate::experiment::Cost::{self, Iterations, Seconds};
use crate::experiment::{Contender, Group, Mark, Record, Table};
use anyhow::Result;
use cg_testfns::{Problem, catalogue};

/// Judges `fr`, `hs` and perhaps an unidentified `ls` from their costs, which serve as iterations and
/// as seconds. Each instance is another function. 0 is a failure, and −k a run capped at k.
fn judged(costs: &[&[i32]], judge: impl Fn(&Table) -> Result<Claim>) -> Claim {
    let method = |id| Contender { unidentified: id == "ls", ..Contender::find(id).unwrap() };
    let methods = ["fr", "hs", "ls"].into_iter().take(costs.len()).map(method).collect();
    let instances =
        catalogue().map(|entry| Problem::new(entry.id(), entry.sizes().nearest(4)).unwrap());
    let instances = instances.take(costs[0].len()).collect();
    let group = Group { id: "test", title: "", methods, instances, costs: Cost::ALL };
    let record = |&cost: &i32| Record {
        solved: cost > 0,
        iterations: cost.unsigned_abs() as usize,
        seconds: cost.abs().into(),
        restarts: 2,
        marks: Vec::from_iter((cost < 0).then_some(Mark::Capped)),
        ..Record::default()
    };
    let records: Vec<Vec<_>> =
        costs.iter().map(|costs| costs.iter().map(record).collect()).collect();
    let runs = records.iter().map(|runs| runs.iter().collect()).collect();
    judge(&Table { group: &group, runs }).unwrap()
}

fn verdict(costs: &[&[i32]], judge: impl Fn(&Table) -> Result<Claim>) -> Verdict {
    judged(costs, judge).verdict
}

fn best(costs: &[&[i32]]) -> Verdict {
    verdict(costs, |table| table.best("fr", Iterations))
}

#[test]
fn a_rank_needs_a_lead_that_survives_resampling() {
    assert_eq!(best(&[&[100; 6], &[101; 6]]), Reproduced);
    assert_eq!(best(&[&[100; 6], &[100; 6]]), NotReproduced);
    assert_eq!(best(&[&[100; 6], &[200, 200, 200, 200, 50, 50]]), Inconclusive);
    assert_eq!(best(&[&[100; 4], &[900; 4]]), Inconclusive);
    assert_eq!(best(&[&[], &[]]), CannotBeChecked);
    assert_eq!(verdict(&[&[9; 6], &[5; 6]], |table| table.worst("fr", Iterations)), Reproduced);
}

#[test]
fn a_rank_in_time_needs_a_clear_lead() {
    let fastest = |rival| verdict(&[&[100; 6], &[rival; 6]], |table| table.best("fr", Seconds));
    assert_eq!([101, 200, 50].map(fastest), [Inconclusive, Reproduced, NotReproduced]);
}

#[test]
fn the_work_cap_decides_nothing() {
    // A rival that was cut off while still ahead might have won. One that was behind could not.
    assert_eq!(best(&[&[100; 6], &[-50; 6]]), CannotBeChecked);
    assert_eq!(best(&[&[100; 6], &[-150; 6]]), Reproduced);
    let saves = |costs: &[&[i32]]| verdict(costs, |t| t.saves(["fr", "hs"], Iterations, 0.5));
    assert_eq!(
        [saves(&[&[5, -1], &[9, 9]]), saves(&[&[2, 2], &[9, -1]])],
        [CannotBeChecked, Reproduced]
    );
    assert_eq!(verdict(&[&[-100], &[1]], |table| table.rarely_restarts("fr")), CannotBeChecked);
    // The unidentified rival might have come first.
    assert_eq!(best(&[&[100; 6], &[150; 6], &[-1; 6]]), CannotBeChecked);
}

#[test]
fn an_unidentified_rival_decides_nothing() {
    let costs: &[&[i32]] = &[&[100; 6], &[150; 6], &[1; 6]];
    assert_eq!(best(costs), CannotBeChecked);
    assert_eq!(best(&[&[100; 6], &[150; 6], &[900; 6]]), Reproduced);
    assert_eq!(best(&[&[100; 6], &[50; 6], &[1; 6]]), NotReproduced);
    assert_eq!(verdict(costs, |t| t.ahead(&["ls"], &["fr"], Iterations)), CannotBeChecked);
    assert_eq!(verdict(costs, |t| t.solves("ls", 1.0, 6)), CannotBeChecked);
    assert_eq!(verdict(costs, |t| t.saves(["fr", "ls"], Iterations, 0.5)), CannotBeChecked);
}

#[test]
fn level_means_surely_within_three_points() {
    let level = |costs: &[i32]| verdict(&[&[100; 6], costs], |t| t.level(["fr", "hs"], Iterations));
    // 3 points are a factor of 16^0.03 = 1.087 on every instance.
    assert_eq!(
        [108, 109, 91].map(|cost| level(&[cost; 6])),
        [Reproduced, NotReproduced, NotReproduced]
    );
    assert_eq!(level(&[200, 200, 200, 50, 50, 50]), Inconclusive);
}

#[test]
fn a_claim_that_is_not_reproduced_says_which_way_it_misses() {
    let (better, worse) = (Some(Miss::Better), Some(Miss::Worse));
    let misses = |judge: fn(&Table) -> Result<Claim>| {
        [200, 50].map(|rival| judged(&[&[100; 6], &[rival; 6]], judge).miss())
    };
    assert_eq!(misses(|table| table.level(["fr", "hs"], Iterations)), [better, worse]);
    assert_eq!(misses(|table| table.best("fr", Iterations)), [None, worse]);
    assert_eq!(misses(|table| table.worst("fr", Iterations)), [better, None]);
    let solves = |share| judged(&[&[1, 1, 1, 0], &[1; 4]], |t| t.solves("fr", share, 4)).miss();
    assert_eq!([0.5, 0.75, 1.0].map(solves), [better, None, worse]);
}

#[test]
fn a_lead_must_hold_over_the_whole_range() {
    // `fr` is ahead until `hs` has solved everything, at τ = 3.
    let (fr, hs) = ([2, 2, 2, 0].repeat(10), [6, 6, 6, 1].repeat(10));
    let leads = |limit| verdict(&[&fr, &hs], |table| table.leads("fr", Iterations, limit));
    assert_eq!([2.9, 3.0].map(leads), [Reproduced, NotReproduced]);
}

#[test]
fn missing_instances_can_refute_a_share_but_not_confirm_it() {
    let solves =
        |share, total| verdict(&[&[1, 1, 1, 0], &[1; 4]], |t| t.solves("fr", share, total));
    assert_eq!(
        [0.68, 0.7, 0.71, 0.79, 0.8, 0.82].map(|share| solves(share, 4)),
        [NotReproduced, Inconclusive, Reproduced, Reproduced, Inconclusive, NotReproduced]
    );
    // Of 5, it solves 60% or 80%.
    assert_eq!(
        [0.5, 0.6, 0.8, 0.9].map(|share| solves(share, 5)),
        [NotReproduced, CannotBeChecked, CannotBeChecked, NotReproduced]
    );
}

#[test]
fn a_saving_needs_only_its_direction() {
    let saves =
        |cost, saving| verdict(&[&[cost], &[100]], |t| t.saves(["fr", "hs"], Iterations, saving));
    assert_eq!(
        [saves(99, 0.6), saves(101, 0.6), saves(40, -0.1)],
        [Reproduced, NotReproduced, CannotBeChecked]
    );
}

#[test]
fn rare_means_one_iteration_in_ten() {
    let rare = |iterations| verdict(&[&[iterations], &[1]], |table| table.rarely_restarts("fr"));
    assert_eq!([20, 19].map(rare), [Reproduced, NotReproduced]);
}
