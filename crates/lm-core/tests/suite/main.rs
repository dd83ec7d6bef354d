//! `lm-core`, tested through its public interface.

mod forms;
mod mgh;
mod multilevel;
mod pitfalls;
mod properties;
mod statistics;
mod tree;
