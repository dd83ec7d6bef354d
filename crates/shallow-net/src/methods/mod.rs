//! What stands beside the adaptive solver: the paper's methods, regression, and shrinking.

mod bounded;
mod default;
mod identify;
mod modes;
mod obstacles;
mod paper;
mod readings;
mod regression;
mod residuals;
mod shrink;
mod sources;
mod warnings;

pub(crate) use default::solve;
pub(crate) use modes::modes;
pub use paper::{Coupling, Method, PaperSolver, Step, Training};
pub use residuals::Residuals;
pub use shrink::Selection;
pub(crate) use warnings::warnings;
