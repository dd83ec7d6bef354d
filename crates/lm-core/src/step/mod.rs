//! The ways to propose a step to the driver.

mod coarse;
mod taylor;

pub(crate) use coarse::Coarse;
pub(crate) use taylor::Taylor;
