//! Lines on which searches are known to fail.

use cg_linesearch::End;

use crate::checked::{ALL, BRACKETING, Checked, Kind, assert_ends, request_for};
use crate::lines::{SMOOTH, parabola};

fn tight(kind: Kind) -> Checked {
    Checked(kind, 1e-4, 0.1)
}

#[test]
fn a_kink_collapses_the_bracket_onto_itself() {
    let kink = |a: f64| ((a - 1.0 / 3.0).abs(), (a - 1.0 / 3.0).signum());
    for first in [1e-3, 1.0, 1e3] {
        let step = tight(Kind::Strong).from(kink, first);
        assert_ends(step, End::Collapsed, 38, first);
        assert!((step.alpha - 1.0 / 3.0).abs() < 1e-14, "{step:?}");
        assert!(step.met.decrease && !step.met.strong_wolfe());
    }
}

#[test]
fn a_first_trial_far_too_long_is_undone_quickly() {
    for (kind, most) in ALL.into_iter().zip([49, 140, 18, 26, 18]) {
        for (index, line) in SMOOTH.into_iter().enumerate() {
            assert_ends(tight(kind).from(line, 1e40), End::Accepted, most, (kind, index));
        }
    }
}

#[test]
fn searches_back_away_from_the_edge_of_the_domain() {
    let (nan, inf) = (f64::NAN, f64::INFINITY);
    let outsides =
        [(nan, nan), (inf, 0.0), (-inf, -1.0), (1e300, 0.0), (1e300, 1e300), (1e300, -1.0)];
    for (kind, outside) in ALL.into_iter().flat_map(|kind| outsides.map(|o| (kind, o))) {
        // 100x − ln x from 0.5.
        let line = |a: f64| match 0.5 - a {
            x if x > 0.0 => (100.0 * x - x.ln(), 1.0 / x - 100.0),
            _ => outside,
        };
        for first in [1.0, 2.0, 98.0, 1e6] {
            let step = tight(kind).from(line, first);
            assert_ends(step, End::Accepted, 23, (kind, outside, first));
            assert!(0.01 < step.alpha && step.alpha < 0.5, "{kind:?} {outside:?} {step:?}");
        }
    }
}

#[test]
fn a_hole_over_the_minimum_gives_its_near_edge() {
    let line = |a: f64| if 0.5 < a && a < 1.5 { (f64::NAN, f64::NAN) } else { parabola(a) };
    for kind in BRACKETING {
        let step = tight(kind).from(line, 3.0);
        assert_ends(step, End::Collapsed, 56, kind);
        assert!((step.alpha - 0.5).abs() < 1e-12, "{kind:?} {step:?}");
    }
}

#[test]
fn an_overflowing_wall_is_found() {
    // exp(1000x) − 2000x from −0.1.
    let line = |a: f64| {
        let rise = (1000.0 * (a - 0.1)).exp();
        (rise - 2000.0 * (a - 0.1), 1000.0 * rise - 2000.0)
    };
    for kind in BRACKETING {
        for first in [0.7, 1.0, 2000.0] {
            assert_ends(tight(kind).from(line, first), End::Accepted, 21, (kind, first));
        }
    }
}

#[test]
fn an_unbounded_line_reaches_the_cap() {
    let straight: fn(f64) -> (f64, f64) = |a| (-a, -1.0);
    let concave = |a: f64| (-(1.0 + a).powi(2), -2.0 * (1.0 + a));
    let wavy = |a: f64| (0.5 * a.sin() - a, 0.5 * a.cos() - 1.0);
    for kind in BRACKETING {
        for line in [straight, concave, wavy] {
            let step = tight(kind).run(line, request_for(line).with_max_step(1e30));
            assert_ends(step, End::MaxStep, 45, kind);
            assert_eq!(step.alpha, 1e30);
            assert_eq!(tight(kind).from(line, 1.0).end, End::TrialLimit);
        }
    }
}

#[test]
fn a_wrong_slope_gives_the_start() {
    for kind in BRACKETING {
        let uphill = |a: f64| (5.0 * (1.0 + 2.0 * a).powi(2), -20.0 * (1.0 + 2.0 * a));
        let step = tight(kind).from(uphill, 1.0);
        assert_ends(step, End::Collapsed, 68, kind);
        assert_eq!(step.alpha, 0.0);
    }
}

#[test]
fn a_step_too_short_to_move_x_is_lengthened() {
    let (start, target) = (1e20, 1e20 + 1e10);
    let line = |a: f64| ((start + a - target).powi(2), 2.0 * (start + a - target));
    for kind in BRACKETING {
        assert_ends(tight(kind).from(line, 1.0), End::Accepted, 18, kind);
    }
}

#[test]
fn a_rise_of_one_rounding_error_is_not_a_bracket() {
    let line = |a: f64| (parabola(a).0 + if a > 0.0 { f64::EPSILON } else { 0.0 }, parabola(a).1);
    for kind in BRACKETING {
        assert_ends(tight(kind).from(line, 1e-20), End::Accepted, 31, kind);
    }
}

#[test]
fn a_minimum_between_two_floats_ends_early() {
    // α counts units in the last place of x, so the line is a staircase.
    let line = |a: f64| ((a.round() - 0.4).powi(2), 2.0 * (a.round() - 0.4));
    let step = tight(Kind::Strong).from(line, 1.0);
    assert_ends(step, End::Collapsed, 12, "staircase");
    assert_eq!(step.alpha, 0.0);
}

#[test]
fn slopes_lead_where_an_offset_hides_the_values() {
    let line = |a: f64| (1e20 + parabola(a).0, parabola(a).1);
    for kind in BRACKETING {
        for first in [0.01, 0.3, 1.7] {
            assert_ends(tight(kind).from(line, first), End::Accepted, 6, (kind, first));
        }
    }
}

#[test]
fn the_noise_allowance_lets_slopes_lead() {
    // The start is in a trough of the noise, so no value is below it.
    let line = |a: f64| (1e-12 * parabola(a).0 - 1e-6 * (1e9 * a).cos(), 1e-12 * parabola(a).1);
    let request = request_for(line).with_first_trial(0.3);
    for kind in BRACKETING {
        let step = tight(kind).run(line, request.with_noise(4e-6));
        assert_ends(step, End::Accepted, 3, kind);
        assert!(step.alpha >= 0.9);
        let overshot = tight(kind).run(line, request.with_noise(4e-6).with_first_trial(3.0));
        assert_ends(overshot, End::Accepted, 2, kind);
        assert_ne!(tight(kind).run(line, request).end, End::Accepted, "{kind:?}");
    }
}
