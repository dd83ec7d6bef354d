//! The language in which residuals are written.

mod at;
mod calculus;
mod dual;
mod input;
mod law;
mod soft;
mod tensor;

pub use at::At;
pub(crate) use at::{Notes, Signature};
pub use dual::Dual;
pub(crate) use dual::LANES;
pub use input::{Derivative, Field, Input, U, V, W};
pub(crate) use law::{Flux, Law, MOST_INPUTS};
pub(crate) use soft::soften;
pub use tensor::{Tensor, Vector};
