//! Each search's own rules, against hand-worked cases.

use cg_linesearch::{
    ApproximateWolfe, Armijo, End, Interrupted, Line, LineSearch, Sample, SearchError, StrongWolfe,
    Wolfe,
};

use crate::checked::{BRACKETING, Checked, Kind, assert_ends, request_for};
use crate::lines::{more_thuente, parabola};

fn trials(search: impl LineSearch, line: fn(f64) -> (f64, f64), first: f64) -> Vec<f64> {
    let mut asked = Vec::new();
    let mut logged = |alpha| {
        asked.push(alpha);
        line(alpha)
    };
    search.search(&mut logged, &request_for(line).with_first_trial(first)).unwrap();
    asked
}

#[test]
fn armijo_halves_and_accepts_equality() {
    // At α = 1 both sides of the test are exactly 0.
    let halving = Armijo::new(0.5).unwrap().with_factor(0.5).unwrap();
    assert_eq!(trials(halving, parabola, 8.0), [8.0, 4.0, 2.0, 1.0]);
}

#[test]
fn armijo_interpolates_within_its_safeguard() {
    assert_eq!(trials(Armijo::default(), parabola, 40.0), [40.0, 4.0, 1.0]);
}

#[test]
fn a_gentle_factor_raises_the_default_limit_only() {
    let gentle = |armijo: Armijo| trials(armijo.with_factor(0.9).unwrap(), parabola, 1e40);
    assert!(gentle(Armijo::default()).pop().unwrap() < 2.0);
    assert_eq!(gentle(Armijo::default().with_max_trials(7).unwrap()).len(), 7);
}

#[test]
fn armijo_asks_for_no_slope() {
    struct ValuesOnly;
    impl Line for ValuesOnly {
        fn sample(&mut self, _: f64) -> Result<Sample, Interrupted> {
            Err(Interrupted)
        }
        fn value(&mut self, alpha: f64) -> Result<f64, Interrupted> {
            Ok(parabola(alpha).0)
        }
    }
    let request = request_for(parabola).with_first_trial(4.0);
    assert_eq!(Armijo::default().search(&mut ValuesOnly, &request).unwrap().alpha, 1.0);
}

#[test]
fn one_interpolation_solves_a_parabola() {
    for kind in BRACKETING {
        for first in [3.0, 1e3, 1e40] {
            let step = Checked(kind, 1e-4, 0.1).from(parabola, first);
            assert_ends(step, End::Accepted, 2, (kind, first));
            assert!((step.alpha - 1.0).abs() < 1e-12);
        }
    }
}

#[test]
fn approximate_wolfe_expands_fivefold_then_takes_two_secants() {
    // φ′ = α² − 4. The secant on [1, 5] gives 3/2, and the one through 1 and 3/2 gives 11/5.
    let line = |a: f64| (a.powi(3) / 3.0 - 4.0 * a, a * a - 4.0);
    let asked = trials(ApproximateWolfe::new(0.1, 0.1).unwrap(), line, 0.2);
    assert_eq!(asked.len(), 5);
    for (alpha, expected) in asked.iter().zip([0.2, 1.0, 5.0, 1.5, 2.2]) {
        assert!((alpha - expected).abs() < 1e-14, "{asked:?}");
    }
}

#[test]
fn epsilon_decides_whether_a_small_rise_is_accepted() {
    let line = |a: f64| (if a == 0.0 { 1.0 } else { 1.0 + 1e-8 }, 1e-12 * (a - 1.0));
    let search = |epsilon| {
        let search = ApproximateWolfe::default().with_epsilon(epsilon).unwrap();
        search.search(&mut { line }, &request_for(line)).unwrap()
    };
    assert_ends(search(1e-7), End::Accepted, 1, "above the rise");
    assert!(search(1e-7).met.approximate_decrease && !search(1e-7).met.decrease);
    assert_eq!(search(1e-9).alpha, 0.0);
}

#[test]
fn a_higher_reference_admits_a_rise() {
    // From φ(0) = 0 to a flat top of height 1/6 at α = 1.
    let line = |a: f64| (-a + 2.5 * a * a - 4.0 / 3.0 * a.powi(3), -1.0 + 5.0 * a - 4.0 * a * a);
    for kind in [Kind::Armijo, Kind::Wolfe, Kind::Strong] {
        let search = Checked(kind, 1e-4, 0.1);
        assert_eq!(search.run(line, request_for(line).with_reference(0.2)).alpha, 1.0);
        assert!(search.run(line, request_for(line).with_reference(0.1)).alpha < 1.0);
    }
}

#[test]
fn unordered_constants_find_a_step_or_give_up_early() {
    let search = Checked(Kind::Strong, 0.45, 0.39);
    // φ′ falls in size from 1 to `tail`, and then slowly to 0 at α = `reach`.
    for (tail, reach, end) in [(0.42, 1e4, End::Collapsed), (0.42, 100.0, End::Accepted)] {
        let line = |a: f64| {
            let value = (1.0 - tail) * (-a).exp_m1() - tail * (a - a * a / (2.0 * reach));
            (value, (tail - 1.0) * (-a).exp() - tail * (1.0 - a / reach))
        };
        for first in [0.1, 1.0, 30.0, 1e3, 1e5] {
            let step = search.from(line, first);
            assert_ends(step, end, 14, (reach, first));
            assert!(step.met.decrease && step.alpha > 1.0, "{step:?}");
        }
    }
}

/// Refuses every call after the first `allowed`.
struct Rationed {
    allowed: usize,
    calls: usize,
}

impl Line for Rationed {
    fn sample(&mut self, alpha: f64) -> Result<Sample, Interrupted> {
        self.calls += 1;
        let (value, slope) = more_thuente(2, alpha);
        if self.calls > self.allowed { Err(Interrupted) } else { Ok(Sample { value, slope }) }
    }
}

#[test]
fn an_interruption_or_the_limit_ends_a_search_at_once() {
    let request = request_for(|a| more_thuente(2, a)).with_first_trial(1e6);
    for n in 1..=4 {
        let searches: [&dyn LineSearch; 4] = [
            &Armijo::default().with_max_trials(n).unwrap(),
            &Wolfe::default().with_max_trials(n).unwrap(),
            &StrongWolfe::default().with_max_trials(n).unwrap(),
            &ApproximateWolfe::default().with_max_trials(n).unwrap(),
        ];
        for search in searches {
            let mut line = Rationed { allowed: n - 1, calls: 0 };
            assert_eq!(search.search(&mut line, &request), Err(SearchError::Interrupted));
            assert_eq!(line.calls, n);
            let step = search.search(&mut Rationed { allowed: n, calls: 0 }, &request).unwrap();
            assert_eq!((step.end, step.evaluations), (End::TrialLimit, n));
        }
    }
}
