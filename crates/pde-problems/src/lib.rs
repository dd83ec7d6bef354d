#![doc = include_str!("../README.md")]

mod builder;
#[cfg(feature = "catalogue")]
pub mod catalogue;
mod constraint;
mod error;
mod evaluate;
mod expression;
#[cfg(feature = "csv")]
mod files;
mod geometry;
mod points;
mod problem;
mod quadrature;
mod region;
mod residual;
mod sources;
mod table;
mod views;

pub use builder::ProblemBuilder;
pub use constraint::{Constraint, Kind};
pub use error::Error;
pub use expression::Over;
#[cfg(feature = "csv")]
pub use files::{parse_csv, read_csv};
pub use geometry::{Boundary, Corner, Domain, Outline};
pub use points::Points;
pub use problem::Problem;
pub use quadrature::{Cell, Quadrature};
pub use residual::{At, Derivative, Dual, Field, Input, Tensor, U, V, Vector, W};
pub use table::{Interpolation, Table};

/// Everything needed to state a problem.
pub mod prelude {
    pub use crate::{
        At, Boundary, Derivative, Domain, Dual, Field, Over, Problem, Tensor, U, V, W,
    };
}
