//! `pde-problems`, tested through its public interface.

#[cfg(feature = "catalogue")]
mod catalogue;
mod geometry;
mod quadrature;
mod statement;
mod time;
