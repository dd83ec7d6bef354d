//! Reaching a nonlinear problem from far away.
//!
//! Newton's homotopy F(u) = (1 − s) F(0) turns the problem's data up from nothing as s goes from 0
//! to 1 (Allgower and Georg, Numerical Continuation Methods). For a flow, s scales its speed.

use super::course::Outcome;
use super::levels::refine_until_solved;
use super::run::{Patience, Run, Task};
use super::start;
use crate::Error;
use crate::partition::Piecewise;
use crate::solution::Reason;
use crate::tuning::{NEGLIGIBLE, PACE, PROGRESS, RECOGNISABLE};
use pde_problems::Kind;

/// Solves a task by plain Newton steps if they converge, and else by continuation, and else by
/// Levenberg-Marquardt. A start or a guess picks a solution, which continuation would not heed.
pub(crate) fn solve(run: &mut Run<'_>, task: Task<'_>) -> Result<Outcome, Error> {
    let problem = task.problem;
    let fitted =
        problem.constraints().iter().any(|constraint| constraint.kind() == Kind::Observation);
    let led = task.start.is_some()
        || start::is_guessed(problem)
        || fitted
        || !problem.unknowns().is_empty();
    if task.linear || led || task.patience != Patience::Full {
        return refine_until_solved(run, task);
    }
    let plain = refine_until_solved(run, Task { patience: Patience::Newton, ..task })?;
    if plain.reason != Some(Reason::Diverged) {
        return Ok(plain);
    }
    let near = if plain.error < RECOGNISABLE { Some(plain.function) } else { follow(run, task)? };
    refine_until_solved(run, Task { start: near.as_ref(), leaves: near.as_ref(), ..task })
}

/// A rough solution at s = 1, unless the path cannot be followed that far.
fn follow(run: &mut Run<'_>, task: Task<'_>) -> Result<Option<Piecewise>, Error> {
    let (mut function, mut reached, mut step) =
        (Piecewise::from(start::zero(task.problem, 0)), 0.0, PACE.recip());
    while step >= NEGLIGIBLE && run.remaining() > 0.0 && !run.stopped {
        let goal = f64::min(reached + step, 1.0);
        let stage = Task {
            tolerance: RECOGNISABLE,
            relief: 1.0 - goal,
            start: Some(&function),
            leaves: Some(&function),
            patience: Patience::Newton,
            ..task
        };
        match refine_until_solved(run, stage) {
            Ok(outcome) if outcome.reason.is_none() && goal == 1.0 => {
                return Ok(Some(outcome.function));
            }
            Ok(outcome) if outcome.reason.is_none() => {
                (function, reached, step) = (outcome.function, goal, step / PROGRESS.sqrt())
            }
            Ok(_) => step = PROGRESS * (goal - reached),
            // Zero is out of the residuals' domain.
            Err(Error::Problem(_)) => break,
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}
