//! What the examples and benchmarks share, and the libraries must not depend on.

pub mod accuracy;
pub mod chain;
pub mod cli;
pub mod export;
pub mod matrices;
pub mod matrix_market;
pub mod observations;
pub mod paper;
pub mod plot;
pub mod text;

/// The examples of the README and the guide, as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/problems.md")]
#[doc = include_str!("../../docs/time.md")]
mod manual {}
