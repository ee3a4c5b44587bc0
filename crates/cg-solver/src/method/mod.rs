//! Turns the user's settings into the parts of a method: a direction, a line search, and so on.

mod parts;
mod protocols;
mod recipe;
mod settings;
mod stateful;
mod tuned;

pub(crate) use parts::{DirectionRule, Parts};
pub(crate) use recipe::Recipe;
pub(crate) use settings::Settings;
pub(crate) use stateful::Stateful;
pub(crate) use tuned::{DECREASE, Memory};
