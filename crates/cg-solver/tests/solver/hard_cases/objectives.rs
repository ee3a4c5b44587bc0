//! Objectives with walls, noise, kinks, bad scales and no minimum.

use super::*;

#[test]
fn domain_limit() {
    for outside in
        [(f64::NAN, f64::NAN), (f64::INFINITY, 0.0), (1e300, 0.0), (1e10, 0.0), (1e20, 1e20)]
    {
        let f = |x: f64| if x > 0.0 { (100.0 * x - x.ln(), 100.0 - 1.0 / x) } else { outside };
        case_for_all(&[0.5], 1e-6, scalar(f), converges_to(&[0.01], 1e-9));
    }
}

#[test]
fn nan_inside_a_bracket() {
    let f = |x: f64| match x - 0.4 {
        _ if 0.2 < x && x < 0.35 => (f64::NAN, f64::NAN),
        t => (t.powi(4) + t * t, 4.0 * t.powi(3) + 2.0 * t),
    };
    case_for_all(&[-0.75], 1e-6, scalar(f), |out| {
        (out.x[0] - 0.4).abs() < 1e-6 || out.status == Status::NoProgress
    });
}

#[test]
fn overflow_at_a_trial() {
    let f = |x: f64| ((1000.0 * x).exp() - 2000.0 * x, 1000.0 * (1000.0 * x).exp() - 2000.0);
    case_for_all(&[-0.1], 1e-6, scalar(f), converges_to(&[2f64.ln() / 1000.0], 1e-11));
}

#[test]
fn steep_wall() {
    let f = |r: f64| (4.0 * (r.powi(-12) - r.powi(-6)), 24.0 * r.powi(-7) - 48.0 * r.powi(-13));
    case(&[0.9], 1e-6, scalar(f), converges_to(&[2f64.powf(1.0 / 6.0)], 1e-7));
}

fn huber(x: &[f64], g: &mut [f64]) -> f64 {
    g.iter_mut().zip(x).for_each(|(g, x)| *g = x.clamp(-1.0, 1.0));
    x.iter().map(|x| if x.abs() <= 1.0 { 0.5 * x * x } else { x.abs() - 0.5 }).sum()
}

#[test]
fn zero_over_zero_in_beta() {
    case_for_all(&[1000.0, -300.0], 1e-6, huber, converges_to(&[0.0; 2], 1e-6));
    for (name, minimizer) in every_method() {
        let out =
            minimizer.line_search(Armijo::default()).minimize(vec![1000.0, -300.0], huber).unwrap();
        assert!(converges_to(&[0.0; 2], 1e-6)(&out), "{name}: {out:?}");
    }
}

#[test]
fn uphill_direction() {
    let prp = Minimizer::named("prp")
        .unwrap()
        .first_trial(UnitStep)
        .line_search(StrongWolfe::new(1e-4, 0.4).unwrap());
    let out = prp.minimize(vec![0.7], scalar(|x| (x.exp() - x, x.exp() - 1.0))).unwrap();
    assert!(out.restarts >= 1 && converges_to(&[0.0], 1e-6)(&out), "{out:?}");
}

#[test]
fn large_offset() {
    case_for_all(&[0.0; 20], 1e-8, |x, g| 1e12 + quadratic(x, g), converges_to(&[1.0; 20], 1e-8));
}

#[test]
fn noise_in_f() {
    for amplitude in [1e-12, 1e-9, 1e-7, 1e-6, 1e-5, 1e-3] {
        let f = |x: &[f64], g: &mut [f64]| {
            quadratic(x, g) + amplitude * (1e9 * x.iter().sum::<f64>()).sin()
        };
        case_for_all(&[0.0; 20], 1e-8, f, converges_to(&[1.0; 20], 1e-8));
    }
}

fn scaled(s: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let f = rosenbrock(x, g);
        g.iter_mut().for_each(|g| *g *= s);
        s * f
    }
}

#[test]
fn scale_of_f() {
    for s in [1e-30, 1e-12, 1e30] {
        case(&ROSENBROCK_START, 1e-6 * s, scaled(s), converges_to(&[1.0; 2], 1e-5));
    }
    for s in [1e160, 1e-170] {
        case_for_all(&ROSENBROCK_START, 1e-6 * s, scaled(s), |out| out.status == Status::BadScale);
        let euclidean =
            Minimizer::new().gradient_norm(Norm::Euclidean).gradient_tolerance(1e-6 * s);
        let out = euclidean.minimize(ROSENBROCK_START.to_vec(), scaled(s)).unwrap();
        assert!(out.to_string().contains("rescale"), "{out}");
    }
}

#[test]
fn scale_of_x() {
    for s in [1e-20, 1e20, 1e60] {
        let f = |x: &[f64], g: &mut [f64]| {
            let f = rosenbrock(&[x[0] / s, x[1] / s], g);
            g.iter_mut().for_each(|g| *g /= s);
            f
        };
        case(&[-1.2 * s, s], 1e-6 / s, f, |out| {
            converges_to(&[s; 2], 1e-5 * s)(out) && out.evaluations <= 52
        });
    }
}

#[test]
fn negative_f() {
    for (name, minimizer) in defaults() {
        let out = minimizer.gradient_tolerance(0.0).value_tolerance(1e-9).minimize(
            vec![0.0_f64; 2],
            |x, g| {
                g.copy_from_slice(&[4.0 * (x[0] - 1.0).powi(3), 2.0 * (x[1] + 2.0)]);
                (x[0] - 1.0).powi(4) + (x[1] + 2.0).powi(2) - 5.0
            },
        );
        let out = out.unwrap();
        assert!(out.status == Status::SmallChange && out.value + 5.0 < 1e-6, "{name}: {out}");
    }
}

#[test]
fn kink() {
    let f = |x: f64| ((x - 0.3).abs(), (x - 0.3).signum());
    case_for_all(&[2.0], 1e-6, scalar(f), |out| (out.x[0] - 0.3).abs() < 1e-9);
}

#[test]
fn wrong_gradient() {
    let f = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[-2.0 * x[0], -2.0 * x[1]]);
        x[0] * x[0] + x[1] * x[1]
    };
    let blames_the_gradient = |out: &Out| {
        out.status == Status::InconsistentGradient && out.to_string().contains("check_gradient")
    };
    case(&[1.0, 2.0], 1e-6, f, |out| out.x == [1.0, 2.0] && blames_the_gradient(out));
}

#[test]
fn unbounded() {
    let quickly = |out: &Out| out.status == Status::Unbounded && out.evaluations <= 42;
    let trough = |x: &[f64], g: &mut [f64]| {
        g.copy_from_slice(&[-1.0, 2.0 * x[1]]);
        x[1] * x[1] - x[0]
    };
    case(&[0.0; 2], 1e-6, trough, quickly);
    case(&[0.0, 1.0], 1e-6, trough, quickly);
    case(&[1.0], 1e-6, scalar(|x| (-x * x, -2.0 * x)), quickly);
    case(&[1.0], 1e-6, scalar(|x| (-x.exp(), -x.exp())), quickly);
}

#[test]
fn unreachable_tolerance() {
    for k in [3.0_f64, 5.0, 7.0, 10.0, 11.0] {
        let f = |x: &[f64], g: &mut [f64]| {
            g.copy_from_slice(&[x[0].exp() - k, 2.0 * (x[1] - 0.1)]);
            x[0].exp() - k * x[0] + (x[1] - 0.1).powi(2)
        };
        case(&[0.0; 2], 0.0, f, |out| {
            let status = matches!(out.status, Status::NoProgress | Status::Converged);
            status && distance(&out.x, &[k.ln(), 0.1]) < 1e-12 && out.evaluations <= 151
        });
    }
}

#[test]
fn single_precision() {
    for (name, minimizer) in every_method() {
        let out = minimizer.minimize(vec![-1.2_f32, 1.0], |x, g| {
            let valley = x[1] - x[0] * x[0];
            g.copy_from_slice(&[-400.0 * x[0] * valley - 2.0 * (1.0 - x[0]), 200.0 * valley]);
            1.0 + 100.0 * valley * valley + (1.0 - x[0]).powi(2)
        });
        let out = out.unwrap();
        assert!(out.converged() && out.x.iter().all(|x| (x - 1.0).abs() < 1e-2), "{name}: {out:?}");

        let out = minimizer.minimize(vec![1e7_f32, -2e7], |x, g| {
            g.copy_from_slice(&[4.0 * x[0].powi(3), 4.0 * x[1].powi(3)]);
            x[0].powi(4) + x[1].powi(4)
        });
        let out = out.unwrap();
        assert!(out.converged() && out.x.iter().all(|x| x.abs() < 0.07), "{name}: {out:?}");
    }
}

#[test]
fn ill_conditioning() {
    let h: Vec<f64> = (0..50).map(|i| 10f64.powf(6.0 * f64::from(i) / 49.0)).collect();
    for (name, minimizer) in defaults() {
        let run = minimizer.start(vec![1.0; 50], |x, g| {
            (0..50).for_each(|i| g[i] = h[i] * x[i]);
            (0..50).map(|i| 0.5 * g[i] * x[i]).sum()
        });
        let out = run.unwrap().precondition_diagonal(&h).unwrap().finish();
        assert!(out.converged() && out.iterations <= 2, "{name}: {out}");
    }
}
