//! Checkpoints: resuming, warm starts, the inverse Hessian, and files.

mod common;
mod damage;
mod durability;
mod format;
mod inverse_hessian;
mod resuming;
mod warm_starts;
