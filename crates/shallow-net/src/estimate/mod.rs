//! The error for each leaf and in all, and whether the solution is the only one.

mod audit;
mod errors;
mod evidence;
mod goals;
mod sizes;
mod stability;

pub(crate) use audit::audit;
pub(crate) use errors::{Assessment, Indicator, assess};
pub use evidence::Culprit;
pub(crate) use sizes::{Demand, RANGE, size_or_range};
pub(crate) use stability::standard_errors;

#[cfg(test)]
mod tests;
