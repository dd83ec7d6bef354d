#![doc = include_str!("../README.md")]

mod collocation;
mod error;
mod network;
mod paper;
mod solution;
mod solver;
mod trainer;

pub use collocation::Residuals;
pub use error::Error;
pub use lm_core::{self, faer};
pub use network::{Activation, Network};
pub use amg_coarsen::Scaling;
pub use paper::{Coupling, Method, PaperSolver, Step, Training};
pub use pde_problems::{self, At, Boundary, Derivative, Domain, Dual, Field, Problem, ProblemBuilder, U, V, W};
pub use solution::{Estimate, Misfit, Progress, Report, Selection, Solution, Verdict};
pub use solver::Solver;

/// Everything needed to state and solve a problem.
pub mod prelude {
    pub use crate::{Solution, Solver};
    pub use pde_problems::prelude::*;
}
pub(crate) fn knob(n:&str,d:f64)->f64{static M:std::sync::OnceLock<Vec<(String,f64)>>=std::sync::OnceLock::new(); M.get_or_init(||std::env::vars().filter_map(|(k,v)|Some((k,v.parse().ok()?))).collect()).iter().find(|e|e.0==n).map_or(d,|e|e.1)}
