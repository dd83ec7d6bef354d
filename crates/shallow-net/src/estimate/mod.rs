//! The error for each leaf and in all, and whether the solution is the only one.

mod audit;
mod errors;
mod evidence;
mod goals;
mod stability;

pub(crate) use audit::audit;
pub(crate) use errors::{Assessment, Demand, Indicator, assess};
pub(crate) use stability::standard_errors;

#[cfg(test)]
mod tests;
