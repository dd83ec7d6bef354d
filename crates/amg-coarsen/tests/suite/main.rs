//! `amg-coarsen`, tested through its public interface.

mod pitfalls;
mod properties;
mod slow;
