//! The fused passes against plain loops, on every instruction set and number of threads.

use cg_core::internal::{
    Basis, CallReport, Gradient, InstructionSet, Placement, Rewrite, Target, View,
};
use cg_core::{Branch, Direction, Pairs, Products, Scalar, Update};

/// Uses every term, and keeps every pair.
struct Everything(usize);

const ABC: [f64; 3] = [-1.0, 0.3, 0.2];
const ALPHA: f64 = 0.7;
const XI: f64 = 1.25;

fn weights(pair: usize) -> (f64, f64) {
    (0.1 / (1 + pair) as f64, -0.05 / (2 + pair) as f64)
}

impl Direction for Everything {
    fn update(&self, _: &Products, pairs: &mut Pairs) -> Update {
        (0..pairs.len()).for_each(|i| pairs.set_weights(i, weights(i).0, weights(i).1));
        pairs.keep_current();
        Update::new(ABC[0], ABC[1], ABC[2])
    }

    fn memory(&self) -> usize {
        self.0
    }
}

fn vector<T: Scalar>(n: usize, seed: usize) -> Vec<T> {
    (0..n)
        .map(|i| T::from_f64(((i * i + 31 * i) * (seed + 3) % 1009 + seed) as f64 / 499.0 - 1.003))
        .collect()
}

fn wide<T: Scalar>(v: &[T]) -> Vec<f64> {
    v.iter().map(|v| v.to_f64()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn mix(terms: &[(f64, &[f64])]) -> Vec<f64> {
    (0..terms[0].1.len()).map(|i| terms.iter().map(|(c, v)| c * v[i]).sum()).collect()
}

/// Takes a few turns, checks each against plain loops, and returns every number that came out.
fn turns<T: Scalar>(n: usize, memory: usize, set: InstructionSet) -> Vec<u64> {
    let (serial, report, view) = (&[0.0; 0], &mut CallReport::default(), View::default());
    let mut out = Vec::new();
    let mut check = |ours: &[f64], plain: &[f64], scale: f64| {
        for (ours, plain) in ours.iter().zip(plain) {
            assert!(
                (ours - plain).abs() <= 300.0 * T::PRECISION * scale,
                "n = {n}: {ours} against {plain}"
            );
            out.push(ours.to_bits());
        }
    };
    let mut basis = Basis::<T>::new(n, memory).unwrap();
    basis.force(set);
    let (mut x, mut g0) = (vector::<T>(n, 0), vector::<T>(n, 1));
    basis.measure(Gradient::Given(&g0), &g0, view, None, serial, report);
    basis.accept(0.0);
    let plan = basis.plan_steepest(Branch::Start);
    basis.form(&plan, [&g0; 2], view, None, None, serial);

    let mut kept: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    for seed in 2..5 + memory {
        let (trial, mut g) = (vector::<T>(n, seed), vec![T::default(); n]);
        let gradient =
            Gradient::Interpolated { trial: Rewrite { from: Some(&trial), to: &mut g }, xi: XI };
        let reading = basis.measure(gradient, &g0, view, None, serial, report);
        assert_eq!(reading.slope, basis.slope(&g, None, None, report).slope);
        let (new, old, d) = (wide(&g), wide(&g0), wide(basis.direction()));
        let y = mix(&[(1.0, &new), (-1.0, &old)]);
        check(&new, &mix(&[(1.0 - XI, &old), (XI, &wide(&trial))]), 1.0);
        assert_eq!(reading.size.max, new.iter().fold(0.0, |max, g| g.abs().max(max)));
        let p = *basis.accept(ALPHA);
        let plain =
            [dot(&new, &new), dot(&new, &y), dot(&y, &y), dot(&new, &d), dot(&d, &y), dot(&d, &d)];
        let scale = (n as f64).powf(1.5);
        check(&[p.gg, p.gy, p.yy, p.gd, p.dy, p.dd], &plain, scale);

        let mut terms = vec![(ABC[0], &new[..]), (ABC[1], &d), (ABC[2], &y)];
        for (i, (s, y)) in kept.iter().enumerate() {
            terms.extend([(weights(i).0, &s[..]), (weights(i).1, y)]);
        }
        let next = mix(&terms);
        let moved = mix(&[(1.0, &wide(&x)), (0.5, &d), (0.25, &next)]);
        let plan = basis.plan(&Everything(memory));
        let target = Target { x: Rewrite { from: None, to: &mut x }, active: &mut [] };
        let placement = Placement { target, shift: 0.5, step: 0.25 };
        let formed = basis.form(&plan, [&g, &g0], view, None, Some(placement), serial);
        check(&wide(basis.direction()), &next, 1.0);
        check(&wide(&x), &moved, 1.0);
        let (slope, length) = (dot(&new, &next), dot(&next, &next).sqrt());
        check(&[formed.slope, formed.length], &[slope, length], scale);
        check(&[plan.slope(), plan.length().unwrap_or(length)], &[slope, length], scale);

        kept.push((mix(&[(ALPHA, &d)]), y));
        kept.drain(..kept.len().saturating_sub(memory));
        g0 = g;
    }
    out
}

#[test]
fn every_instruction_set_matches_plain_loops_and_the_others_bit_for_bit() {
    let shapes = (0..20).chain([1001, 40_003]).flat_map(|n| [0, 1, 3].map(|memory| (n, memory)));
    for (n, memory) in shapes.chain([(45, 19)]) {
        let portable = (
            turns::<f64>(n, memory, InstructionSet::Portable),
            turns::<f32>(n, memory, InstructionSet::Portable),
        );
        for set in InstructionSet::available() {
            assert!(
                portable == (turns::<f64>(n, memory, set), turns::<f32>(n, memory, set)),
                "n = {n}, {set:?}"
            );
        }
    }
}

#[cfg(feature = "rayon")]
#[test]
fn the_number_of_threads_changes_no_bit() {
    let [one, two, five] = [1, 2, 5].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            [1, 2].map(|pairs| turns::<f64>(1_000_003, pairs, InstructionSet::widest()))
        })
    });
    assert!(one == two && one == five);
}
