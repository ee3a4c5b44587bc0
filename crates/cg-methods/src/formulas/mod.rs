//! The direction formulas, with one family in each file.
//!
//! The papers write their terms in s = αd, whereas an [`Update`](cg_core::Update) holds the
//! coefficient of d. So a term `(x/s·y) s` appears here as `(x/d·y) d`, and `s·g/s·y` as `g·d/d·y`.

mod classical;
mod dai_kou;
mod dai_liao;
mod growth;
mod jljw;
mod lbfgs;
mod ly;
mod nacg;
mod range;
mod restarted_perry;
mod stcg;
mod symmetric_perry;
mod terms;
mod three_term;

pub use classical::*;
pub use dai_kou::*;
pub use dai_liao::*;
pub use growth::Growth;
pub use jljw::*;
pub use lbfgs::*;
pub use ly::*;
pub use nacg::*;
pub use restarted_perry::*;
pub use stcg::*;
pub use symmetric_perry::*;
pub use three_term::*;
