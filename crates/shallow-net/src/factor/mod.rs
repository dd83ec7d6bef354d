//! A level's rows through `lm-core`'s block factorisation: solve, and solve again.

mod damped;
mod newton;
mod norms;
mod qr;

pub(crate) use damped::imitate;
pub(crate) use newton::{Fit, Newton, solve};
pub(crate) use norms::{allowance, field_norms, leaf_norms, over_all, sample};
pub(crate) use qr::Factor;

#[cfg(test)]
mod tests;
