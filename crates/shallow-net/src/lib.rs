#![doc = include_str!("../README.md")]

mod collocation;
mod error;
mod network;
mod paper;
mod solution;
mod solver;
mod trainer;

pub use amg_coarsen::Scaling;
pub use collocation::Residuals;
pub use error::Error;
pub use lm_core::{self, faer};
pub use network::{Activation, Network};
pub use paper::{Coupling, Method, PaperSolver, Step, Training};
pub use pde_problems::{
    self, At, Boundary, Derivative, Domain, Dual, Field, Problem, ProblemBuilder, U, V, W,
};
pub use solution::{Estimate, Misfit, Progress, Report, Selection, Solution, Verdict};
pub use solver::Solver;

/// Everything needed to state and solve a problem.
pub mod prelude {
    pub use crate::{Solution, Solver};
    pub use pde_problems::prelude::*;
}
