//! The language in which residuals are written.

mod at;
mod dual;
mod input;

pub use at::At;
pub(crate) use at::Signature;
pub use dual::Dual;
pub(crate) use dual::LANES;
pub use input::{Derivative, Field, Input, U, V, W};
