//! The ways to propose a step to the driver.

mod coarse;
mod escape;
mod taylor;

pub(crate) use coarse::Coarse;
pub(crate) use escape::{Escape, escape};
pub(crate) use taylor::Taylor;
