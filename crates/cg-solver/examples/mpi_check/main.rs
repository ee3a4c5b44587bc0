//! Solves the minimal surface with its rows spread over MPI ranks, against the serial result and
//! with faults on one rank. `cargo xtask mpi-test` builds it and runs it on 1, 2 and 3 ranks.

mod bounds;
#[cfg(feature = "checkpoint-file")]
mod checkpoints;
mod counted;
mod faults;
#[path = "../minimal_surface/film.rs"]
mod film;
mod judge;
mod methods;
mod resources;
mod slab;
#[cfg(feature = "sparse")]
mod sparse;
mod units;

use cg_solver::mpi::traits::Communicator;
use cg_solver::{Distributed, mpi};
use judge::Judge;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let universe = mpi::initialize().ok_or("MPI was initialised already")?;
    let world = universe.world();
    // The launcher of a different MPI implementation would start independent single ranks, and each
    // would pass.
    let expected = std::env::args().nth(1).map_or(Ok(world.size()), |ranks| ranks.parse())?;
    if world.size() != expected || expected as usize > slab::SIDE {
        let (size, most) = (world.size(), slab::SIDE);
        return Err(format!("{size} rank(s) started; expected {expected}, at most {most}").into());
    }

    let mut judge = Judge { world: &world, passed: 0, failed: 0 };
    methods::check_all(&mut judge)?;
    bounds::check_all(&mut judge)?;
    units::check_all(&mut judge)?;
    faults::check_all(&mut judge)?;
    resources::check_all(&mut judge)?;
    #[cfg(feature = "checkpoint-file")]
    checkpoints::check_all(&mut judge)?;
    #[cfg(feature = "sparse")]
    sparse::check_all(&mut judge)?;
    let Judge { passed, failed, .. } = judge;
    if world.rank() == 0 {
        println!("{passed} passed, {failed} failed");
    }

    // A vector that outlives MPI must not abort the process.
    let survivor = Distributed::new(&world, vec![0.0]);
    drop(universe);
    drop(survivor);
    if failed == 0 { Ok(()) } else { Err("some checks failed".into()) }
}
