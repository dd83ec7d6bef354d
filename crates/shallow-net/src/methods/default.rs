//! The method that a problem gets when the caller names none.

use super::regression::regress;
use crate::adapt::Run;
use crate::solution::{Findings, Solution};
use crate::{Error, march};
use pde_problems::Kind;

/// The adaptive solver for equations, and regression for data alone.
pub(crate) fn solve(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    if run.problem.constraints().iter().any(|constraint| constraint.kind() == Kind::Equation) {
        return march::solve(run, start);
    }
    regress(run, start.is_some())
}
