//! The method that a problem gets when the caller names none.

use super::{identify::identify, regression::regress, sources};
use crate::Error;
use crate::adapt::Run;
use crate::solution::{Findings, Solution};
use pde_problems::Kind;

/// The adaptive solver for equations, and regression for data alone.
pub(crate) fn solve(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    let problem = run.problem;
    if !problem.constraints().iter().any(|constraint| constraint.kind() == Kind::Equation) {
        return regress(run, start.is_some());
    } else if !problem.unknown_fields().is_empty() {
        return identify(run, start);
    }
    sources::solve(run, problem, start)
}
