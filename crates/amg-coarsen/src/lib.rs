#![doc = include_str!("../README.md")]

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
mod scaling;
mod solve;
mod splitting;
mod strength;

pub use error::Error;
pub use faer;
pub use galerkin::galerkin;
pub use hierarchy::{Coarsening, Hierarchy};
pub use input::Input;
pub use interpolation::{Interpolation, truncate};
pub use matrix::Matrix;
pub use scaling::Scaling;
pub use splitting::Splitting;
pub use strength::{Measure, Strength};
