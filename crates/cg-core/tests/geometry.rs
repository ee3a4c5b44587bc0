//! The passes under bounds and a diagonal against plain loops, and the learnt scaling against its
//! closed form.

use cg_core::internal::{
    ActiveBits, Basis, BoundsRef, CallReport, Chord, FeasiblePoint, FreeSet, Gradient,
    InstructionSet, Interval, Mask, Metric, Pair, Placement, Rewrite, ScaleRecord, Target, View,
};
use cg_core::{Branch, Direction, Pairs, Products, Update};

const ONE_PROCESS: [f64; 0] = [];
const ALPHA: f64 = 0.6;

fn wave(n: usize, frequency: f64) -> Vec<f64> {
    (1..=n).map(|i| (frequency * i as f64).sin()).collect()
}

fn each(n: usize, element: impl Fn(usize) -> f64) -> Vec<f64> {
    (0..n).map(element).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Keeps every pair, and checks the products of the kept ones with g and y.
struct Checking<'a> {
    kept: &'a [[Vec<f64>; 2]],
    g: &'a [f64],
    y: &'a [f64],
}

impl Direction for Checking<'_> {
    fn update(&self, _: &Products, pairs: &mut Pairs) -> Update {
        for (i, [s, py]) in self.kept.iter().enumerate() {
            let found = pairs.get(i);
            let plain = [dot(s, self.g), dot(py, self.g), dot(s, self.y), dot(py, self.y)];
            close(&[found.sg, found.yg, found.sy, found.yy], &plain);
        }
        pairs.keep_current();
        Update::new(-1.0, 0.3, 0.2)
    }
}

#[track_caller]
fn close(ours: &[f64], plain: &[f64]) {
    for (ours, plain) in ours.iter().zip(plain) {
        assert!((ours - plain).abs() <= 1e-10 * (1.0 + plain.abs()), "{ours} against {plain}");
    }
}

/// A point, and which of its variables are on a bound.
struct Placed {
    x: Vec<f64>,
    active: Vec<ActiveBits>,
}

impl Placed {
    fn zeros(n: usize) -> Self {
        Self { x: vec![0.0; n], active: vec![ActiveBits::default(); ActiveBits::count(n)] }
    }

    fn target<'a>(&'a mut self, from: Option<&'a [f64]>) -> Target<'a, f64> {
        Target { x: Rewrite { from, to: &mut self.x }, active: &mut self.active }
    }

    fn view<'a>(&'a self, free_set: FreeSet, metric: Metric<'a, f64>) -> View<'a, f64> {
        View { mask: Some(Mask { active: &self.active, free_set }), metric }
    }
}

/// Takes bent steps through a box, checks each against plain loops, and returns the bits.
fn bounded_turns(n: usize, memory: usize, scaled: bool, set: InstructionSet) -> Vec<u64> {
    // The wide bounds leave whole rows in which no variable is stopped.
    let width = |i: usize| if i / 8 % 3 == 1 { 1e3 } else { 1.0 };
    let lower = each(n, |i| -0.2 * (i % 5) as f64 * width(i));
    let upper = each(n, |i| 0.3 * (i % 4) as f64 * width(i));
    let bounds = BoundsRef::Each(Interval { lower: &lower[..], upper: &upper[..] });
    let p = each(n, |i| if scaled { 1.0 + (i % 3) as f64 } else { 1.0 });
    let metric = if scaled { Metric::Diagonal(&p) } else { Metric::Identity };
    let (mut basis, report) = (Basis::new(n, memory).unwrap(), &mut CallReport::default());
    basis.force(set);
    let (mut origin, mut g0) = (Placed::zeros(n), wave(n, 1.0));
    basis.clip(origin.target(None), bounds);
    let view = origin.view(FreeSet::Released, metric);
    basis.measure(Gradient::Given(&g0), &g0, view, None, &ONE_PROCESS, report);
    basis.accept(0.0);
    let plan = basis.plan_steepest(Branch::Start);
    basis.form(
        &plan,
        [&g0; 2],
        view,
        Some(FeasiblePoint { x: &origin.x, bounds }),
        None,
        &ONE_PROCESS,
    );

    let (mut kept, mut bits) = (Vec::new(), Vec::new());
    for (turn, free_set) in [FreeSet::Changed, FreeSet::Released].repeat(2).into_iter().enumerate()
    {
        let (x0, d, mut point) = (&origin.x[..], basis.direction().to_vec(), Placed::zeros(n));
        basis.place(point.target(Some(x0)), ALPHA, Some(bounds), None);
        let (x, g) = (&point.x[..], wave(n, 2.0 + turn as f64));
        assert_eq!(x, each(n, |i| (x0[i] + ALPHA * d[i]).clamp(lower[i], upper[i])));

        let inside = |i: usize| lower[i] < x[i] && x[i] < upper[i];
        let may_move =
            |i: usize, v: f64| (v > 0.0 && x[i] < upper[i]) || (v < 0.0 && x[i] > lower[i]);
        let projected = each(n, |i| if may_move(i, -g[i]) { g[i] } else { 0.0 });
        let s = each(n, |i| x[i] - x0[i]);
        let (chord, view) = (Chord { from: x0, to: x, alpha: ALPHA }, point.view(free_set, metric));
        let reading = basis.slope(&g, Some(&point.active), Some((chord, &g0)), report);
        let (bend, moving) =
            (reading.bend.unwrap(), each(n, |i| f64::from(may_move(i, d[i])) * d[i]));
        let found = [reading.size.squared, reading.slope, bend.at_start, bend.at_end];
        close(&found, &[dot(&projected, &projected), dot(&g, &moving), dot(&g0, &s), dot(&g, &s)]);

        let free = |i: usize| inside(i) || (free_set == FreeSet::Released && projected[i] != 0.0);
        let gradient = each(n, |i| if free(i) { g[i] } else { 0.0 });
        let y = each(n, |i| if s[i] == 0.0 { 0.0 } else { g[i] - g0[i] });
        let (pg, py) = (each(n, |i| p[i] * gradient[i]), each(n, |i| p[i] * y[i]));
        basis.measure(Gradient::Given(&g), &g0, view, Some(chord), &ONE_PROCESS, report);
        let products = *basis.accept(ALPHA);
        let found = [products.gg, products.gy, products.yy, products.sg(), products.sy()];
        close(
            &found,
            &[dot(&gradient, &pg), dot(&y, &pg), dot(&y, &py), dot(&s, &gradient), dot(&s, &y)],
        );

        let plan = basis.plan(&Checking { kept: &kept, g: &gradient, y: &y });
        let (mut trial, position) = (Placed::zeros(n), Some(FeasiblePoint { x, bounds }));
        let placement = Placement { target: trial.target(Some(x)), shift: 0.0, step: 2.0 };
        let formed = basis.form(&plan, [&g, &g0], view, position, Some(placement), &ONE_PROCESS);
        let next = each(n, |i| {
            let d = -pg[i] + 0.3 * s[i] / ALPHA + 0.2 * py[i];
            if free(i) && may_move(i, d) { d } else { 0.0 }
        });
        close(basis.direction(), &next);
        close(&trial.x, &each(n, |i| (x[i] + 2.0 * next[i]).clamp(lower[i], upper[i])));
        let rate = |i: usize| next[i] / (if next[i] > 0.0 { upper[i] } else { lower[i] } - x[i]);
        let bend_rate = (0..n).filter(|&i| next[i] != 0.0).map(rate).fold(0.0, f64::max);
        close(&[formed.slope, formed.first_bend.recip()], &[dot(&gradient, &next), bend_rate]);

        bits.extend(found.into_iter().chain(trial.x).chain([formed.slope]).map(f64::to_bits));
        kept.push([s, py]);
        kept.drain(..kept.len().saturating_sub(memory));
        (origin, g0) = (point, g);
    }
    bits
}

#[test]
fn under_bounds_every_instruction_set_matches_plain_loops_and_the_others() {
    for n in (1..22).chain([1001, 20_005]) {
        for (memory, scaled) in [(1, false), (1, true), (4, false), (4, true)] {
            let portable = bounded_turns(n, memory, scaled, InstructionSet::Portable);
            for set in InstructionSet::available() {
                assert!(portable == bounded_turns(n, memory, scaled, set), "n = {n}, {set:?}");
            }
        }
    }
}

#[cfg(feature = "rayon")]
#[test]
fn under_bounds_the_number_of_threads_changes_no_bit() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| bounded_turns(600_003, 4, true, InstructionSet::widest()))
    });
    assert!(one == three);
}

/// Checks the kept pairs' products with each other.
struct Crossing<'a>(Checking<'a>, &'a [f64]);

impl Direction for Crossing<'_> {
    fn update(&self, products: &Products, pairs: &mut Pairs) -> Update {
        let Self(checking, p) = self;
        for (i, [_, py]) in checking.kept.iter().enumerate() {
            let y = each(p.len(), |k| py[k] / p[k]);
            (0..pairs.len())
                .for_each(|j| close(&[pairs.yy(i, j)], &[dot(&y, &checking.kept[j][1])]));
        }
        checking.update(products, pairs)
    }
}

#[test]
fn the_kept_pairs_follow_a_change_of_the_diagonal() {
    for n in [3, 21, 300, 20_005] {
        let (mut basis, report) = (Basis::new(n, 3).unwrap(), &mut CallReport::default());
        basis.skip_lengths();
        let (mut g0, mut p) = (wave(n, 1.0), vec![1.0; n]);
        basis.measure(Gradient::Given(&g0), &g0, View::default(), None, &ONE_PROCESS, report);
        basis.accept(0.0);
        let plan = basis.plan_steepest(Branch::Start);
        basis.form(&plan, [&g0; 2], View::default(), None, None, &ONE_PROCESS);
        let mut raw: Vec<[Vec<f64>; 2]> = Vec::new();
        for turn in 2..8 {
            basis.remove_diagonal(&p);
            p = each(n, |i| 0.5 + (i % turn) as f64);
            basis.apply_diagonal(Some(&p), &g0, &ONE_PROCESS);
            let (g, view) =
                (wave(n, turn as f64), View { mask: None, metric: Metric::Diagonal(&p) });
            let (s, y) = (each(n, |i| ALPHA * basis.direction()[i]), each(n, |i| g[i] - g0[i]));
            basis.measure(Gradient::Given(&g), &g0, view, None, &ONE_PROCESS, report);
            basis.accept(ALPHA);
            let kept: Vec<_> =
                raw.iter().map(|[s, y]| [s.clone(), each(n, |i| p[i] * y[i])]).collect();
            let plan = basis.plan(&Crossing(Checking { kept: &kept, g: &g, y: &y }, &p));
            basis.form(&plan, [&g, &g0], view, None, None, &ONE_PROCESS);
            raw.push([s, y]);
            raw.drain(..raw.len().saturating_sub(3));
            g0 = g;
        }
    }
}

#[test]
fn the_candidate_for_a_diagonal_hessian_is_its_inverse() {
    for n in [2, 3, 13, 20_005] {
        let hessian = each(n, |i| 10_f64.powi(i as i32 % 3));
        let (mut record, g0) = (ScaleRecord::new(n, n, 0).unwrap(), vec![0.0; n]);
        let mut add = |frequency: f64| {
            let d = each(n, |i| 1.5 + (frequency * i as f64).sin());
            let g = each(n, |i| hessian[i] * ALPHA * d[i]);
            let (sy, yy) = (ALPHA * dot(&d, &g), dot(&g, &g));
            let pair = Pair { g: &g, g0: &g0, d: &d, masked: false, alpha: ALPHA, sy, yy };
            let misfit = yy * ALPHA * ALPHA * dot(&d, &d) / (sy * sy);
            (record.add(pair, 0.5, None, &ONE_PROCESS), misfit)
        };
        assert!(add(1.0).0.is_none());
        let (Some(second), misfit) = add(2.0) else { panic!("the second pair is scored") };
        assert!(
            (second.in_use / misfit - 1.0).abs() < 1e-4 && second.plain == second.in_use,
            "{second:?}"
        );
        assert!((second.candidate - 1.0).abs() < 3e-3, "{second:?}");

        let mut diagonal = vec![1.0; n];
        record.adopt(&mut diagonal, &ONE_PROCESS);
        let scaled = each(n, |i| diagonal[i] * hessian[i] / diagonal[0]);
        assert!(scaled.iter().all(|h| (h - 1.0).abs() < 1e-4), "n = {n}");
        record.abandon(&mut diagonal, &ONE_PROCESS);
        assert_eq!(diagonal, vec![1.0; n]);
    }
}
