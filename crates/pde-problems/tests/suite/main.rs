//! `pde-problems`, tested through its public interface.

#[cfg(feature = "catalogue")]
mod catalogue;
#[cfg(feature = "csv")]
mod files;
mod geometry;
mod quadrature;
mod statement;
mod time;
