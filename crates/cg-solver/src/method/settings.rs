//! The user's settings, before they are validated.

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
    /// `None` selects the method's default.
    pub learn_scaling: Option<bool>,
}

impl Settings {
    pub fn new(recipe: Recipe) -> Self {
        let (replacements, limits) = Default::default();
        Self { recipe, replacements, limits, bounds: None, recovery: true, learn_scaling: None }
    }
}
