//! Checkpoints with one file for each rank. All ranks must agree on whether to accept the set of
//! files.

use crate::judge::{Judge, common};
use crate::slab::Slab;
use cg_solver::mpi::traits::Communicator;
use cg_solver::{
    Checkpoint, CheckpointError, Distributed, Error, Minimizer, Outcome, Status, Vector,
};
use std::fs;
use std::time::Duration;

type Failure = Box<dyn std::error::Error>;

pub fn check_all(judge: &mut Judge) -> Result<(), Failure> {
    let world = judge.world;
    let (culprit, alone) = (world.rank() == world.size() / 2, world.size() == 1);
    let folder = tempfile::tempdir()?;
    let (path, draft) = (folder.path().join("film"), folder.path().join("film.partial"));
    let solve = |minimizer: &Minimizer, idle| {
        let mut slab = Slab::new(world, idle);
        minimizer.minimize(Distributed::new(world, slab.start()), |x, g| slab.area(x, g))
    };
    // The ranks' clocks need not agree on when to save.
    let every = if culprit { Duration::ZERO } else { Duration::MAX };
    let plain = Minimizer::new().memory(5);
    let saving = plain.clone().checkpoint_file(&path, every);

    for (name, idle) in [("resumed every 15 calls", None), ("resumed, an empty slice", Some(1))] {
        let (whole, piece) = (solve(&plain, idle)?, saving.clone().max_evaluations(15));
        let pieces = (0..100).map(|_| solve(&piece, idle));
        let ended = |out: &Outcome<_>| out.status != Status::MaxEvaluations;
        let out = { pieces }.find(|out| out.as_ref().map_or(true, ended)).ok_or("no end")??;
        let holds = out.converged() && out.evaluations as f64 <= 1.3 * whole.evaluations as f64;
        let detail = format!("{} calls against {}", out.evaluations, whole.evaluations);
        judge.check(name, holds, common(&out), detail);
        fs::remove_file(&path)?;
    }

    let five_steps = saving.clone().max_iterations(5);
    let save = || -> Result<_, Failure> { Ok((solve(&five_steps, None)?, fs::read(&path)?).1) };
    let (older, newer) = (save()?, save()?);
    check_inverse_hessian(judge, &Checkpoint::load(&path)?)?;

    // Each case gives the faulty rank's file, the rank with an empty slice, and the expected words
    // of the error.
    for (name, file, idle, words) in [
        ("files of two steps", Some(&older[..]), None, "different steps"),
        ("a missing file", None, None, "missing"),
        ("a file cut short", Some(&newer[..99]), None, "cut short"),
        ("another split", Some(&newer[..]), Some(1), "another split"),
    ] {
        if culprit {
            file.map_or_else(|| fs::remove_file(&path), |file| fs::write(&path, file))?;
        }
        if !alone {
            let before = fs::read(&path).ok();
            let error = solve(&saving, idle).err().ok_or("the set was accepted")?;
            let named =
                error.to_string().contains(words) || (!culprit && error == Error::OtherProcess);
            judge.check(name, named && fs::read(&path).ok() == before, (), error);
        }
        fs::write(&path, &newer)?;
    }

    if !alone {
        if culprit {
            fs::rename(&path, &draft)?;
            fs::write(&path, &older)?;
        }
        let out = solve(&five_steps, None)?;
        judge.check("a kill among the renames", out.iterations == 15, common(&out), out.iterations);
    }

    let (before, mut slab) = (fs::read(&path)?, Slab::new(world, None));
    let run = five_steps.start(Distributed::new(world, slab.start()), |x, g| slab.area(x, g))?;
    if culprit {
        fs::create_dir(&draft)?;
    }
    let out = run.finish();
    let reported = match out.save_error() {
        Some(Error::Checkpoint { cause: CheckpointError::Io { .. }, .. }) => culprit,
        error => !culprit && error == Some(&Error::OtherProcess),
    };
    let holds = reported && out.status == Status::MaxIterations && fs::read(&path)? == before;
    judge.check("one rank cannot save", holds, common(&out), format!("{:?}", out.status));
    Ok(())
}

/// H is symmetric only if the ranks' parts of it fit together.
fn check_inverse_hessian(judge: &mut Judge, checkpoint: &Checkpoint) -> Result<(), Error> {
    let [u, v] = [checkpoint.x(), checkpoint.gradient()].map(|v| Distributed::new(judge.world, v));
    let (hu, hv) = (checkpoint.inverse_hessian_times(&u)?, checkpoint.inverse_hessian_times(&v)?);
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum();
    let mut forms = [dot(v.local(), hu.local()), dot(u.local(), hv.local())];
    u.reduce(&mut forms, &mut []);
    let holds = (forms[0] / forms[1] - 1.0).abs() < 1e-9;
    judge.check("the inverse Hessian", holds, forms.map(f64::to_bits), forms[0]);
    Ok(())
}
