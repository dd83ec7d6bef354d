//! One network for the whole domain where that serves, and slabs of time where it does not.

use super::march::{MARCHING_BUDGET, march, march_twice};
use super::route::Route;
use super::search::{Task, routes, search};
use super::stage::Stage;
use super::{Context, MAX_COLUMNS, start};
use crate::solution::Findings;
use crate::{Error, Network};
use pde_problems::{Field, Kind, Problem};

/// The work of a solve with one network at effort 1: about 10 s on one core.
const BUDGET: f64 = 3.2e11;

/// Whether the last coordinate is one along which the problem evolves from a given state.
fn evolves(problem: &Problem) -> bool {
    let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
    let at_start = |constraint: &pde_problems::Constraint| {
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

pub(super) fn solve(context: &Context<'_>) -> Result<Findings, Error> {
    let (options, whole) = (context.options, Stage::whole(context)?);
    let (linear, d) = (start::is_linear(&whole)?, whole.dimension());
    let marches = evolves(context.problem) && options.slabs != Some(1);
    if options.slabs.is_some_and(|slabs| slabs > 1) {
        if !marches {
            return Err(Error::option(
                "slabs",
                "they need an initial-value problem without observations or unknowns; leave them out",
            ));
        }
        return Ok(march(context, linear, options.tolerance)?.0);
    }
    // A nearby problem that needed slabs says that this one does.
    if marches && options.start.as_ref().is_some_and(|start| start.networks().len() > 1) {
        return march_twice(context, linear);
    }
    // Where slabs can take over, the single network gets a trial of a size that suits the dimension.
    let (budget, most_columns) = match d {
        1 if marches => (1e9, 400),
        2 if marches => (4e10, 1600),
        _ if marches => (MARCHING_BUDGET / 3.0, MAX_COLUMNS),
        1 => (BUDGET / 4.0, 2000.max(200 * context.problem.fields().len()).min(MAX_COLUMNS)),
        _ => (BUDGET, MAX_COLUMNS),
    };
    let start = options
        .start
        .as_ref()
        .map(|solution| solution.networks())
        .filter(|networks| networks.len() == 1)
        .map(|networks| &networks[0]);
    let mut routes = routes(&whole);
    if let Some(start) = start {
        warm(&whole, &mut routes, start);
    }
    let most_columns = most_columns.max(100 * context.problem.fields().len()).min(MAX_COLUMNS);
    let task = Task {
        tolerance: options.tolerance,
        deadline: options.effort * budget,
        most_columns,
        linear,
        start,
        least_sizes: &[],
        inherited: None,
        reached: 0.0,
    };
    let found = search(&whole, &mut routes, task)?;
    let single = found.findings(context, vec![found.network.clone()], found.error);
    // Fast growth makes an ordinary differential equation look singular over a long span.
    let settled = if found.assessment.is_singular() {
        d > 1 && found.error < options.tolerance.max(1e-6)
    } else {
        found.error <= options.tolerance
    };
    if !marches || settled || context.stopped.get() {
        return Ok(single);
    }
    let marched = march_twice(context, linear)?;
    Ok(if marched.error < single.error || !single.unique { marched } else { single })
}

/// Starts the route that suits `start` at its width, and first.
fn warm(stage: &Stage<'_>, routes: &mut [Route], start: &Network) {
    let index = routes.iter().position(|route| route.suits(start)).unwrap_or(0);
    routes.swap(0, index);
    routes[0].adopt(stage, start);
}
