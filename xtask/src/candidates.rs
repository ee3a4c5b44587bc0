//! Experimental methods. `solve`, `compare` and `list` accept the name of each entry.
//!
//! docs/new-method.md shows how to add one.

use cg_solver::{Error, Minimizer, Products, Update};

pub fn candidates() -> Result<Vec<(&'static str, Minimizer)>, Error> {
    // β = max(0, min(HS, DY)), from Dai and Yuan (2001).
    let hybrid = |p: &Products| Update::beta((p.gy.min(p.gg) / p.dy).max(0.0));

    Ok(vec![("hybrid", Minimizer::named("hs")?.direction(hybrid))])
}
