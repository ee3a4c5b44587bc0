//! Checkpoints: resuming, warm starts, the inverse Hessian, and files.

#[cfg(feature = "ask-tell")]
mod ask_and_tell;
mod common;
mod damage;
mod durability;
mod first_gradient;
mod format;
mod inverse_hessian;
mod locking;
mod resuming;
mod slices;
mod starts;
mod warm_starts;
