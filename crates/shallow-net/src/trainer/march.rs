//! One network for the whole domain where that serves, and slabs of time where it does not.

use super::route::Route;
use super::search::{Found, Task, routes, search};
use super::stage::Stage;
use super::{Context, MAX_COLUMNS, estimate, start};
use crate::solution::{Findings, Shortfall};
use crate::{Activation, Error, Network};
use pde_problems::{Field, Kind, Problem};

/// The work of a solve at effort 1, without and with marching: about 10 s and 45 s on one core.
const BUDGET: f64 = 3.2e11;
const MARCHING_BUDGET: f64 = 1.2e12;
/// The share of the tolerance that one slab aims for, leaving room for errors to add up.
const SLAB_SHARE: f64 = 0.15;
/// The shortest slab, as a share of the time interval.
const SHORTEST: f64 = 1e-6;
const MAX_SLABS: usize = 4096;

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
    let single = findings(context, vec![found.network.clone()], &found, found.error);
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

/// Errors can grow from slab to slab. Once that growth is known, a second march can allow for it.
fn march_twice(context: &Context<'_>, linear: bool) -> Result<Findings, Error> {
    /// Beyond this growth, only an ordinary differential equation has digits enough to spare.
    const MOST_GROWTH: f64 = 100.0;
    let (options, ordinary) = (context.options, context.problem.domain().dimension() == 1);
    let (first, smooth) = march(context, linear, options.tolerance)?;
    let excess = first.error / options.tolerance;
    if excess > 1.0
        && smooth
        && (ordinary || excess < MOST_GROWTH)
        && context.work() < 0.5 * options.effort * MARCHING_BUDGET
    {
        let second = march(context, linear, options.tolerance / (3.0 * excess))?.0;
        return Ok(if second.error < first.error { second } else { first });
    }
    Ok(first)
}

/// Starts the route that suits `start` at its width, and first.
fn warm(stage: &Stage<'_>, routes: &mut [Route], start: &Network) {
    let index = routes.iter().position(|route| route.suits(start)).unwrap_or(0);
    routes.swap(0, index);
    routes[0].adopt(stage, start);
}

fn findings(context: &Context<'_>, networks: Vec<Network>, worst: &Found, error: f64) -> Findings {
    let assessment = &worst.assessment;
    let shortfall = match () {
        () if context.stopped.get() => Shortfall::Stopped,
        () if assessment.is_singular() => Shortfall::Contradiction,
        () if error > 3.0 * worst.error => Shortfall::Growth,
        () if !worst.cut_short => Shortfall::RoundOff,
        () if error > 0.1 => Shortfall::Unresolved,
        () => Shortfall::Budget,
    };
    let zero = assessment.sizes.iter().all(|&size| size == 0.0);
    Findings {
        networks,
        error,
        unique: !assessment.is_singular(),
        zero,
        fitted: false,
        shortfall,
        standard_errors: worst.standard_errors.clone(),
        amplification: Some(assessment.amplification),
    }
}

/// Solves slab after slab, shortening one that fails and lengthening those after an easy one. Also
/// returns whether every slab met its share of the tolerance.
fn march(context: &Context<'_>, linear: bool, tolerance: f64) -> Result<(Findings, bool), Error> {
    let (options, domain) = (context.options, context.problem.domain());
    let (last, fields) = (domain.dimension() - 1, context.problem.fields().len());
    let (begin, end) = (domain.lower()[last], domain.upper()[last]);
    let (deadline, share, free) =
        (options.effort * MARCHING_BUDGET, SLAB_SHARE * tolerance, options.slabs.is_none());
    let [mut widest, limit] = [[96, 400], [900, 2000], [2000, 2000]][last.min(2)]
        .map(|width: usize| width.min(MAX_COLUMNS / fields));
    let known =
        options.start.as_ref().map(|start| start.networks().len()).filter(|&slabs| slabs > 1);
    let mut step = (end - begin) / options.slabs.or(known).unwrap_or(8) as f64;
    let (mut time, mut done, mut sizes): (f64, Vec<Found>, Vec<f64>) =
        (begin, Vec::new(), vec![0.0; fields]);
    let (mut routes, mut length, mut local) =
        (routes(&Stage::whole(context)?), 2.0 * (end - begin), share);
    // The last failed attempt at the present slab, the least error of any, and how many tied with it.
    let (mut failed, mut least, mut ties): (Option<Found>, f64, usize) = (None, f64::INFINITY, 0);
    while time < end {
        // Out of work, one last slab makes the solution cover the domain.
        let hurried = free
            && (context.work() > deadline || context.stopped.get() || done.len() + 1 == MAX_SLABS);
        let stop = if hurried || time + 1.2 * step >= end { end } else { time + step };
        let before = done.last();
        let stage = Stage::slab(context, (time, stop), before.map(|found| &found.network))?;
        let leader = failed.as_ref().or(before).filter(|leader| leader.error < 0.02);
        routes.sort_by_key(|route| leader.is_some_and(|leader| leader.family != route.family));
        for (index, route) in routes.iter_mut().enumerate() {
            let narrower = |leader: &Found| {
                options.width.is_none() && (leader.error < 0.1 * local || failed.is_some())
            };
            let width = leader.filter(|_| index == 0).map(|leader| {
                if narrower(leader) {
                    (leader.network.width * 2 / 5 * 2).max(16)
                } else {
                    leader.network.width
                }
            });
            route.resume(&stage, width, length / (stop - time));
        }
        length = stop - time;
        let (start, zero) =
            (before.map(|found| found.network.frozen_at(time)), stage.blank(Activation::Sine, 0));
        let task = Task {
            tolerance: local,
            deadline: (context.work() + deadline * widest as f64 / 20_000.0).min(deadline),
            most_columns: widest * fields,
            linear,
            start: start.as_ref(),
            least_sizes: &sizes,
            inherited: Some(
                before.and_then(|found| found.drift.as_ref()).map_or(&zero, |drift| &drift.0),
            ),
            reached: (time - begin) / (end - begin),
        };
        let found = search(&stage, &mut routes, task)?;
        if found.error > 2.0 * local && free && !hurried {
            // A shorter slab cures what varies in time. Only if it has twice come to about the same
            // error does the limit lie in space or in round-off: one attempt may just be unlucky.
            let level = (0.5 * least..3.0 * least).contains(&found.error) && found.error < 0.01;
            (least, ties) = (least.min(found.error), ties + usize::from(level));
            let helped = ties < 2;
            if helped && length > SHORTEST * (end - begin).max(time.abs()) {
                (step, failed) = (length / if done.is_empty() { 8.0 } else { 2.0 }, Some(found));
                continue;
            }
            if found.cut_short && widest < limit && found.error < 0.01 {
                (widest, failed, step, ties) = ((widest * 3 / 2).min(limit), None, 4.0 * length, 0);
                continue;
            }
            // The shortening gained nothing, so the next slab is as long as before it.
            (local, step) = (found.error, if helped { step } else { 4.0 * length });
        } else if free
            && failed.is_none()
            && (found.error < 0.1 * local || 5 * found.network.width <= 3 * widest)
        {
            step *= if time - begin < 4.0 * length && length < 0.01 * (end - begin) {
                3.0
            } else {
                1.4
            };
        }
        local = (0.3 * local).max(share);
        sizes
            .iter_mut()
            .zip(estimate::field_sizes(&stage, &found.network))
            .for_each(|(size, own)| *size = own.max(0.7 * *size));
        (time, failed, least, ties) = (stop, None, f64::INFINITY, 0);
        done.push(found);
    }
    Ok((sum_up(context, &done), done.iter().all(|found| found.error <= 2.0 * share)))
}

/// The error over all slabs, in the norm of the whole solution.
fn sum_up(context: &Context<'_>, done: &[Found]) -> Findings {
    let last = context.problem.domain().dimension() - 1;
    let duration = context.problem.domain().upper()[last] - context.problem.domain().lower()[last];
    let in_field = |field: usize| {
        let (mut error, mut size, mut local) = (0.0_f64, 0.0_f64, 0.0_f64);
        let mut spoilt = false;
        for found in done {
            let weight = found.network.frame.radius[last].sqrt() * found.assessment.sizes[field];
            let drift = found.drift.as_ref().map_or(f64::INFINITY, |drift| 1.5 * drift.1);
            // A slab far from its solution spoils all later ones, beyond what linear theory sees.
            local = if spoilt { local.max(found.error) } else { found.error };
            spoilt |= found.error > 0.03 && found.network.frame.radius[last] > 1e-4 * duration;
            (error, size) = (error.hypot(weight * local.max(drift)), size.hypot(weight));
        }
        estimate::ratio(error, size)
    };
    let error = (0..context.problem.fields().len()).map(in_field).fold(0.0, f64::max);
    let singular = done.iter().find(|found| found.assessment.is_singular());
    let worst = singular
        .or(done.iter().max_by(|a, b| a.error.total_cmp(&b.error)))
        .expect("a slab has run");
    findings(context, done.iter().map(|found| found.network.clone()).collect(), worst, error)
}
