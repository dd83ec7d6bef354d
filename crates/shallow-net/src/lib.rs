#![doc = include_str!("../README.md")]

// Each module uses only those above it.
mod clock;
mod error;
mod tuning;

mod network;

mod meter;
mod options;
mod threads;

mod dense;

mod partition;

mod assemble;

mod factor;

mod estimate;

mod solution;

mod adapt;

mod march;

mod methods;

mod solver;

pub use amg_coarsen::Scaling;
pub use error::Error;
pub use estimate::Culprit;
pub use lm_core::{self, faer};
pub use methods::{Coupling, Method, PaperSolver, Residuals, Selection, Step, Training};
pub use network::{Activation, Network};
pub use pde_problems::{
    self, At, Boundary, Derivative, Domain, Dual, Field, Interpolation, Outline, Over, Problem,
    ProblemBuilder, Table, Tensor, U, V, Vector, W,
};
#[cfg(feature = "csv")]
pub use pde_problems::{parse_csv, read_csv};
#[cfg(feature = "csv")]
pub use solution::Sheet;
#[cfg(feature = "vtk")]
pub use solution::Vtk;
#[cfg(feature = "pictures")]
pub use solution::{Chart, Plot};
pub use solution::{
    Crossing, Estimate, Extremum, Misfit, Progress, Quantity, Reason, Report, Solution, Verdict,
};
pub use solver::Solver;

/// Everything needed to state and solve a problem.
pub mod prelude {
    pub use crate::{Error, Quantity, Solution, Solver, Verdict};
    pub use pde_problems::prelude::*;
}
