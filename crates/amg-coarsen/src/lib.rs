#![doc = include_str!("../README.md")]

mod aggregation;
mod coarsening;
mod cycle;
mod error;
mod first_pass;
mod galerkin;
mod hierarchy;
mod input;
mod interpolation;
mod matrix;
#[cfg(feature = "matrix-market")]
mod matrix_market;
mod method;
mod pages;
mod scaling;
mod smoother;
mod solve;
mod solved;
mod splitting;
mod strength;

pub use coarsening::Coarsening;
pub use error::Error;
pub use faer;
pub use galerkin::galerkin;
pub use hierarchy::Hierarchy;
pub use input::Input;
pub use interpolation::{Interpolation, truncate};
pub use matrix::Matrix;
pub use scaling::Scaling;
pub use solve::Solver;
pub use solved::{Cause, Solved};
pub use splitting::Splitting;
pub use strength::{Measure, Strength};
