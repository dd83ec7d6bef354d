//! Time: one tree for all of it where that serves, and slab after slab where it does not.

mod slabs;

use crate::Error;
use crate::adapt::{self, Outcome, Patience, Run, Task, is_linear};
use crate::estimate::Past;
use crate::solution::{Findings, Reason, Solution};
use pde_problems::{Constraint, Field, Kind, Problem};

/// Beyond this growth of the error, only an ordinary differential equation has digits to spare.
const MOST_GROWTH: f64 = 100.0;

/// Whether the last coordinate is one along which the problem evolves from a given state.
fn evolves(problem: &Problem) -> bool {
    let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
    let at_start = |constraint: &Constraint| {
        constraint.kind() != Kind::Periodic
            && constraint
                .sample(1, 0)
                .is_ok_and(|points| points.iter().all(|point| point[last] == domain.lower()[last]))
    };
    let causal = problem.constraints().iter().all(|constraint| match constraint.kind() {
        Kind::Observation => false,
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

/// Solves a problem that has an equation, perhaps from the solution of a nearby one.
pub(crate) fn solve(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    let (options, domain) = (run.options, run.problem.domain());
    let (last, marches) =
        (domain.dimension() - 1, evolves(run.problem) && options.slabs != Some(1));
    let task = Task {
        span: (domain.lower()[last], domain.upper()[last]),
        tolerance: options.tolerance,
        linear: is_linear(run.problem)?,
        start: start.map(Solution::function),
        leaves: start
            .filter(|start| start.bounds() == (domain.lower(), domain.upper()))
            .map(Solution::function),
        previous: None,
        past: Past::default(),
        patience: if marches { Patience::Span } else { Patience::Full },
        relief: 0.0,
        reached: 0.0,
    };
    if options.slabs.is_some_and(|slabs| slabs > 1) {
        if !marches {
            return Err(Error::option(
                "slabs",
                "they need an initial-value problem without observations or unknowns; leave them out",
            ));
        }
        return slabs::march(run, task);
    }
    let whole = adapt::solve(run, task)?;
    // Fast growth makes an ordinary differential equation look singular over a long span.
    let settled = if whole.is_singular() {
        last > 0 && whole.reason.is_none()
    } else {
        whole.reason.is_none()
    };
    let whole = findings(whole);
    if !marches || settled || run.stopped || run.remaining() < 0.0 {
        return Ok(whole);
    }
    let mut marched = slabs::march(run, task)?;
    // Once the error's growth is known, a second march can allow for it.
    let excess = marched.error / task.tolerance;
    if marched.reason == Reason::Growth && excess > 1.0 && (last == 0 || excess < MOST_GROWTH) {
        let second =
            slabs::march(run, Task { tolerance: task.tolerance / (3.0 * excess), ..task })?;
        marched = if second.error < marched.error { second } else { marched };
    }
    Ok(if marched.error < whole.error || !whole.unique { marched } else { whole })
}

fn findings(outcome: Outcome) -> Findings {
    let (unique, assessment) = (!outcome.is_singular(), outcome.assessment.as_ref());
    let reason = outcome.reason.filter(|&reason| unique || reason == Reason::Stopped);
    Findings {
        unique,
        zero: assessment.is_some_and(|assessment| assessment.zero),
        leaf_errors: assessment.iter().flat_map(|own| &own.leaves).map(|leaf| leaf.error).collect(),
        standard_errors: outcome.standard_errors,
        ..Findings::new(outcome.function, outcome.error, reason.unwrap_or(Reason::Contradiction))
    }
}
