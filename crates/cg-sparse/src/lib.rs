#![doc = include_str!("../README.md")]

mod bounded;
mod colouring;
mod error;
mod factor;
mod matrix;
mod measure;
mod pattern;
mod random;
mod search;
mod site;

pub use bounded::BoundedStep;
pub use colouring::Colouring;
pub use error::Error;
pub use factor::{Cost, Factor};
pub use matrix::Matrix;
pub use measure::Measurement;
pub use pattern::Pattern;
pub use search::calls_to_find;
pub use site::{Differences, Site};
