//! The line search, first trial, acceleration and restart rule of each named method.

use super::parts::{DirectionRule, Parts};
use crate::{Acceleration, Restart};
use cg_core::InvalidParameter;
use cg_linesearch::{
    AdaptiveTrial, ApproximateWolfe, Armijo, Grippo, LengthPreserving, SlopePreserving,
    StrongWolfe, UnitStep, Wolfe, ZhangHager,
};
use cg_methods::Method;

pub(crate) fn parts_of(method: &Method) -> Result<Parts, InvalidParameter> {
    let formula = DirectionRule::Formula(method.direction().into());
    // These are the constants that Li and Yang print, although c1 > c2.
    let li_yang = |formula| {
        StrongWolfe::new_unordered(0.45, 0.39).map(|search| Parts::plain(formula, search, UnitStep))
    };
    Ok(match method.id() {
        "nacg" => Parts {
            acceleration: Acceleration::Convex,
            ..Parts::plain(formula, Wolfe::new(1e-4, 0.8)?, UnitStep)
        },
        "stcg" => Parts {
            acceleration: Acceleration::Signed,
            ..Parts::plain(formula, Armijo::new(1e-4)?.with_factor(0.5)?, UnitStep)
        },
        "ly" => li_yang(formula)?,
        "nhlycg1" => Parts {
            reference: Some(Box::new(ZhangHager::averaged(0.08, 0.04)?)),
            ..li_yang(formula)?
        },
        "nglycg2" => Parts { reference: Some(Box::new(Grippo::new(10)?)), ..li_yang(formula)? },
        "shs" | "mbfgs" | "spdoc" => {
            Parts::plain(formula, ApproximateWolfe::new(0.1, 0.9)?, AdaptiveTrial)
        }
        "spdocrp" | "scalcg" | "shanno" => {
            Parts::plain(formula, Wolfe::new(1e-4, 0.9)?, LengthPreserving)
        }
        // c2 is the formula's σ.
        "jljw" | "jljw+" | "jljwg" | "jljwkd" => {
            Parts::plain(formula, StrongWolfe::new(0.01, 0.1)?, SlopePreserving)
        }
        // The acceleration refines the step, so the search can be loose.
        "threecg" | "ttcg" | "mthreecg" => Parts {
            acceleration: Acceleration::Convex,
            restart: Restart::Powell,
            ..Parts::plain(formula, StrongWolfe::new(1e-4, 0.8)?, AdaptiveTrial)
        },
        // Conjugacy needs nearly exact steps, and Fletcher–Reeves needs c2 < 1/2 for descent.
        _ => Parts::plain(formula, StrongWolfe::new(1e-4, 0.1)?, AdaptiveTrial),
    })
}
