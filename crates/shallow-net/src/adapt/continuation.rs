//! Reaching a nonlinear problem from far away.
//!
//! Newton's homotopy F(u) = (1 − s) F(0) turns the problem's data up from nothing as s goes from 0
//! to 1 (Allgower and Georg, Numerical Continuation Methods). For a flow, s scales its speed.

use super::levels::refine_until_solved;
use super::outcome::{Outcome, is_coarse};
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
    let free = task.leaves.is_none() && !run.options.is_single() && task.patience == Patience::Full;
    if fitted && free && !task.linear && !problem.unknowns().is_empty() {
        return fit(run, task);
    } else if task.linear || led || task.patience != Patience::Full {
        return refine_until_solved(run, task);
    }
    let near = match refine_until_solved(run, Task { patience: Patience::Newton, ..task }) {
        Ok(plain) if is_lost(&plain) => follow(run, task)?,
        Ok(plain) if plain.reason == Some(Reason::Diverged) => Some(plain.function),
        Ok(plain) => return Ok(plain),
        // The first function may lie outside the residuals' domain.
        Err(Error::Problem(_)) => follow(run, task)?,
        Err(error) => return Err(error),
    };
    refine_until_solved(run, Task { start: near.as_ref(), leaves: near.as_ref(), ..task })
}

/// Fits unknowns to readings. On coarse leaves they would make up for the leaves' error, and be led
/// to another minimum, or far down an exponential. So if the first are too coarse, the fit starts
/// again on those of the problem in which the unknowns keep their starting values.
fn fit(run: &mut Run<'_>, task: Task<'_>) -> Result<Outcome, Error> {
    let first = refine_until_solved(run, Task { glances: true, ..task })?;
    if first.reason != Some(Reason::Unresolved) || !is_coarse(first.assessment.as_ref()) {
        return Ok(first);
    }
    let given = task.problem.given(start::zero(task.problem, 0).scalars())?;
    let forward = Task {
        problem: &given,
        tolerance: task.tolerance.max(NEGLIGIBLE * RECOGNISABLE),
        linear: start::is_linear(&given)?,
        start: None,
        confirms: false,
        patience: Patience::Newton,
        limit: task.limit.min(run.meter.work.get() + NEGLIGIBLE * run.remaining()),
        ..task
    };
    let leaves = match refine_until_solved(run, forward) {
        Ok(outcome) => (outcome.error < RECOGNISABLE).then_some(outcome.function),
        // Only the readings may keep the function within the residuals' domain.
        Err(Error::Problem(_)) => None,
        Err(error) => return Err(error),
    };
    refine_until_solved(run, Task { leaves: leaves.as_ref(), ..task })
}

/// Whether a solve ended far from any solution. What it saw there of contradictions or of free
/// functions holds only for the problem linearised there.
fn is_lost(outcome: &Outcome) -> bool {
    let limited = outcome.reason.is_none_or(Reason::is_halt);
    !limited && (outcome.error >= RECOGNISABLE || outcome.is_singular())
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
            confirms: false,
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
