//! `lm-core`, tested through its public interface.

mod curves;
mod forms;
#[cfg(feature = "autodiff")]
mod graphs;
mod mgh;
mod multilevel;
mod pitfalls;
mod properties;
mod statistics;
mod traps;
mod tree;
