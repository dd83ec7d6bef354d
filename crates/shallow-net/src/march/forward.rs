//! A problem that evolves from a given state: at once if that is quick, and else by marching.

use super::pass::March;
use super::{passes, switches};
use crate::Error;
use crate::adapt::{self, Outcome, Patience, Run, Task, is_linear};
use crate::solution::{Findings, Reason};
use crate::tuning::QUICK;
use pde_problems::{Constraint, Field, Kind, Problem};

/// Whether the last coordinate is one along which the problem evolves from a given state.
pub(super) fn evolves(problem: &Problem) -> bool {
    let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
    let at_start = |constraint: &Constraint| {
        constraint.kind() != Kind::Periodic
            && constraint
                .sample(1, 0)
                .is_ok_and(|points| points.iter().all(|point| point[last] == domain.lower()[last]))
    };
    let causal = problem.constraints().iter().all(|constraint| match constraint.kind() {
        Kind::Observation | Kind::Terminal => false,
        _ => constraint.dimension() > 0 || at_start(constraint),
    });
    let started = problem.constraints().iter().any(|constraint| {
        constraint.kind() == Kind::Initial || (last == 0 && constraint.dimension() == 0)
    });
    let moves = (0..problem.fields().len()).any(|field| problem.order(Field::new(field), last) > 0);
    causal
        && started
        && moves
        && problem.unknowns().is_empty()
        && (domain.has_time() || (last == 0 && domain.is_box()))
}

/// All of a problem as one task.
pub(super) fn whole(problem: &Problem, tolerance: f64) -> Result<Task<'_>, Error> {
    let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
    Ok(Task {
        problem,
        span: (domain.lower()[last], domain.upper()[last]),
        tolerance,
        linear: is_linear(problem)?,
        start: None,
        leaves: None,
        previous: None,
        sizes: &[],
        centres: &[],
        patience: Patience::Full,
        confirms: true,
        glances: false,
        relief: 0.0,
        limit: f64::INFINITY,
    })
}

/// Solves a problem that evolves.
pub(super) fn forward(run: &mut Run<'_>, task: Task<'_>) -> Result<Findings, Error> {
    let (problem, space) = (task.problem, task.problem.domain().dimension() - 1);
    run.pass = 0;
    let slack = 8.0 * f64::EPSILON * task.span.0.abs().max(task.span.1.abs());
    let (breaks, pulses) = switches::in_data(problem, slack)?;
    let march = March { problem, span: task.span, breaks, pulses, slack };
    let plain = march.breaks.is_empty() && !problem.events().iter().any(Constraint::stops);
    let at_once = |run: &mut Run<'_>, task: Task<'_>| {
        let quick = space < 3 || passes::takes_steps(&task, run);
        let limit = if quick && !run.options.is_single() {
            run.meter.work.get() + QUICK * 10_f64.powi(space as i32)
        } else {
            f64::INFINITY
        };
        adapt::solve(
            run,
            Task {
                patience: if space == 0 { Patience::Span } else { Patience::Newton },
                limit,
                ..task
            },
        )
    };
    let mut first = None;
    let fits = space < 3 || (problem.interfaces().is_empty() && problem.sources().count() == 0);
    let whole = match (plain && fits && run.options.slabs.is_none()).then(|| at_once(run, task)) {
        // The first function for all of time may leave the residuals' domain, where a march does not.
        Some(Err(Error::Problem(pde_problems::Error::NonFinite { .. }))) if !task.linear => None,
        whole => whole.transpose()?,
    };
    if let Some(outcome) = whole {
        // Fast growth makes an ordinary differential equation look singular over a long span.
        let met = outcome.reason.is_none() && (space > 0 || !outcome.is_singular());
        let switched = met
            && space == 0
            && switches::along(problem, &outcome.function, task.span.into()).is_some();
        if (met && !switched) || run.stopped {
            return Ok(findings(outcome));
        }
        first = Some(outcome);
    }
    Ok(match passes::converge(run, &march, Task { leaves: None, ..task })? {
        // A march whose check was cut short has no estimate, which does not make it the worse.
        Ok(marched) if marched.reason.is_halt() && marched.error.is_infinite() => marched,
        Ok(marched) => match first {
            Some(first)
                if marched.complete && first.error < marched.error && !first.is_singular() =>
            {
                let reason = marched.reason.is_halt().then_some(marched.reason).or(first.reason);
                findings(Outcome { reason, ..first })
            }
            _ => marched,
        },
        // A function for all of time shows best what is wrong.
        Err(Reason::NotUnique | Reason::Contradiction | Reason::Unresolved | Reason::Diverged) => {
            findings(adapt::solve(run, task)?)
        }
        Err(reason) => {
            let first = first.map_or_else(|| at_once(run, task), Ok)?;
            Findings { reason, complete: false, ..findings(first) }
        }
    })
}

pub(super) fn findings(outcome: Outcome) -> Findings {
    let (unique, assessment) = (!outcome.is_singular(), outcome.assessment.as_ref());
    Findings {
        unique,
        zero: assessment.is_some_and(|assessment| assessment.zero),
        leaf_errors: assessment.iter().flat_map(|own| &own.leaves).map(|leaf| leaf.error).collect(),
        culprit: assessment.and_then(|own| own.culprit.clone()),
        standard_errors: outcome.standard_errors,
        ..Findings::new(
            outcome.function,
            outcome.error,
            outcome.reason.unwrap_or(Reason::Unresolved),
        )
    }
}
