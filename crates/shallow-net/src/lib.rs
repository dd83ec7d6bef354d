#![doc = include_str!("../README.md")]

// Each module uses only those above it.
mod error;
mod tuning;

mod network;

mod meter;
mod options;
mod threads;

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
pub use solution::{Crossing, Estimate, Misfit, Progress, Reason, Report, Solution, Verdict};
pub use solver::Solver;

/// Everything needed to state and solve a problem.
pub mod prelude {
    pub use crate::{Error, Solution, Solver, Verdict};
    pub use pde_problems::prelude::*;
}
