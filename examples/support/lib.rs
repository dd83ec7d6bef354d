//! What the examples and benchmarks share, and the libraries must not depend on.

pub mod accuracy;
pub mod chain;
pub mod cli;
pub mod matrices;
pub mod paper;
pub mod scenes;

/// The examples of the README and the guide, as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/problems.md")]
#[doc = include_str!("../../docs/time.md")]
#[doc = include_str!("../../docs/results.md")]
mod manual {}
