//! `amg-coarsen`, tested through its public interface.

#[cfg(feature = "matrix-market")]
mod files;
mod hard;
mod pitfalls;
mod properties;
#[cfg(feature = "matrix-market")]
mod reference;
mod slow;
