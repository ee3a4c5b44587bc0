//! All that a user has chosen, before it is checked.

use super::recipe::{Recipe, Replacements};
use crate::Bounds;
use crate::options::Limits;

#[derive(Clone)]
pub(crate) struct Settings {
    pub recipe: Recipe,
    pub replacements: Replacements,
    pub limits: Limits,
    pub bounds: Option<Bounds>,
    pub recovery: bool,
    /// `None` leaves it to the method.
    pub learn_scaling: Option<bool>,
}

impl Settings {
    pub fn new(recipe: Recipe) -> Self {
        let (replacements, limits) = Default::default();
        Self { recipe, replacements, limits, bounds: None, recovery: true, learn_scaling: None }
    }
}
