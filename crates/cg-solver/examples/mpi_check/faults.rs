//! Faults that occur on one rank only. All ranks must end in the same way, and none may be left
//! waiting.

use crate::judge::{Judge, common};
use crate::methods::serial;
use crate::slab::Slab;
use cg_solver::mpi::traits::Communicator;
use cg_solver::{Differences, Distributed, Error, Minimizer, Status};
use std::ops::ControlFlow;
use std::time::Duration;

/// The call or the step at which a fault strikes.
const STRIKE: usize = 4;

pub fn check_all(judge: &mut Judge) -> Result<(), Box<dyn std::error::Error>> {
    let world = judge.world;
    let culprit = world.rank() == world.size() / 2;
    let (minimizer, mut slab) = (Minimizer::new(), Slab::new(world, None));
    let start = Distributed::new(world, slab.start());
    let minimum = serial(&minimizer, false)?.value;

    for (name, in_value, last_call, recovers) in [
        ("NaN in f, once", true, STRIKE, true),
        ("NaN in g, once", false, STRIKE, true),
        ("NaN in f, for good", true, usize::MAX, false),
    ] {
        let mut calls = 0;
        let out = minimizer.minimize(start.clone(), |x, g| {
            let mut area = slab.area(x, g);
            calls += 1;
            if culprit && (STRIKE..=last_call).contains(&calls) {
                *(if in_value { &mut area } else { &mut g[0] }) = f64::NAN;
            }
            area
        })?;
        let solved = out.converged() && (out.value - minimum).abs() < 1e-10;
        let finite = out.value.is_finite() && out.gradient.local().iter().all(|g| g.is_finite());
        judge.check(name, finite && solved == recovers, common(&out), format!("{:?}", out.status));
    }

    let mut fail_at = |call: usize| {
        let mut calls = 0;
        minimizer.try_minimize(start.clone(), |x, g| {
            let area = slab.area(x, g);
            calls += 1;
            if culprit && calls == call { Err("torn") } else { Ok(area) }
        })
    };
    let out = fail_at(STRIKE)?;
    let holds = (out.status, out.error, out.evaluations)
        == (Status::ObjectiveFailed, culprit.then_some("torn"), STRIKE);
    judge.check("an objective error", holds, common(&out), format!("{:?}", out.status));
    let error = fail_at(1).err();
    let expected = if culprit { Error::Objective("torn") } else { Error::OtherProcess };
    judge.check("an error at the start", error == Some(expected), (), format!("{error:?}"));

    // The other ranks' clocks have an hour to run.
    let limit = Duration::from_millis(if culprit { 500 } else { 3_600_000 });
    let mut calls = 0;
    let out = minimizer.clone().max_time(limit).minimize(start.clone(), |x, g| {
        calls += 1;
        if culprit && calls == STRIKE {
            std::thread::sleep(limit);
        }
        slab.area(x, g)
    })?;
    let holds = out.status == Status::MaxTime && out.evaluations <= STRIKE;
    judge.check("the time limit", holds, common(&out), format!("{:?}", out.status));

    let out = minimizer.start(start.clone(), |x, g| slab.area(x, g))?.observe(|step, _| {
        match culprit && step.number == STRIKE {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    });
    let holds = (out.status, out.iterations) == (Status::Stopped, STRIKE);
    judge.check("an observer's stop", holds, common(&out), format!("{:?}", out.status));

    // The other ranks pass every point, so the run goes on until this one does too.
    let run = minimizer.start(start.clone(), |x, g| slab.area(x, g))?;
    let is_flat = |g: &[f64]| g.iter().all(|g| g.abs() < 1e-4);
    let out = run.until(|_, _, g| !culprit || is_flat(g));
    let holds = out.converged() && (!culprit || is_flat(out.gradient.local()));
    judge.check("one rank's stop test", holds, common(&out), format!("{:?}", out.status));

    // Asking for x makes the solver compute and store an interpolated point, which it otherwise
    // does not do.
    let mut run = minimizer.start(start.clone(), |x, g| slab.area(x, g))?;
    let mut finite = true;
    while run.step().is_some() {
        finite &= !culprit || run.x().local().iter().all(|x| x.is_finite());
    }
    let out = run.finish();
    let holds = finite && out.converged();
    judge.check("one rank looks at x", holds, common(&out), format!("{:?}", out.status));

    let mut spoilt = slab.start();
    spoilt[2] = if culprit { f64::INFINITY } else { 0.0 };
    let error = minimizer.minimize(Distributed::new(world, spoilt), |x, g| slab.area(x, g)).err();
    let holds = match error {
        Some(Error::NonFiniteStart { index: 2, .. }) => culprit,
        Some(Error::OtherProcess) => !culprit,
        _ => false,
    };
    judge.check("a non-finite start", holds, (), format!("{error:?}"));

    let out = minimizer.minimize_by_differences(start, Differences::Central, |_| 0.0);
    let refused = matches!(out, Err(Error::InvalidParameter(_)));
    let detail = if refused { "refused" } else { "allowed" };
    judge.check("finite differences", refused == (world.size() > 1), (), detail);
    Ok(())
}
