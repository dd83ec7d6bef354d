#![doc = include_str!("../README.md")]

mod builder;
#[cfg(feature = "catalogue")]
pub mod catalogue;
mod constraint;
mod error;
mod geometry;
mod points;
mod problem;
mod quadrature;
mod region;
mod residual;
mod table;
mod views;

pub use builder::ProblemBuilder;
pub use constraint::{Constraint, Kind};
pub use error::Error;
pub use geometry::{Boundary, Corner, Domain};
pub use points::Points;
pub use problem::Problem;
pub use quadrature::{Cell, Quadrature};
pub use residual::{At, Derivative, Dual, Field, Input, U, V, W};
pub use table::{Interpolation, Table};

/// Everything needed to state a problem.
pub mod prelude {
    pub use crate::{At, Boundary, Derivative, Domain, Dual, Field, Problem, U, V, W};
}
