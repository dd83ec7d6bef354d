//! What the examples and benchmarks share, and the libraries must not depend on.

pub mod cli;
pub mod text;
pub mod accuracy;
