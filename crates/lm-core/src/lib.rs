#![doc = include_str!("../README.md")]

#[cfg(feature = "autodiff")]
mod autodiff;
mod bounds;
mod check;
mod closure;
mod covariance;
mod damping;
mod driver;
mod error;
mod evaluate;
mod fit;
#[cfg(feature = "autodiff")]
mod graph;
mod householder;
mod levels;
mod linear;
mod problem;
mod report;
mod solver;
mod step;
mod stopping;
mod streaming_qr;
mod threads;
mod tree_qr;
mod vector;

pub use check::{JacobianCheck, check_jacobian};
pub use closure::Problem;
pub use covariance::Covariance;
pub use error::Error;
pub use evaluate::{BlockPattern, Loss};
pub use faer;
pub use fit::{Band, Curve, Fit, curve_fit};
pub use levels::{Level, Transfer};
pub use linear::LinearSolver;
pub use problem::{Failure, JacobianForm, LeastSquares};
pub use report::{Criterion, Iteration, Outcome, Report, Work};
pub use solver::Solver;
pub use streaming_qr::StreamingQr;
pub use threads::{join_jobs, map_jobs, threads_at_hand, with_threads};
pub use tree_qr::{BlockTree, Forecast, Subtree, TreeQr};
#[cfg(feature = "autodiff")]
pub use {
    autodiff::{Real, Residuals},
    fit::Model,
    graph::{Block, Graph, Term, rotation},
    num_dual,
};
