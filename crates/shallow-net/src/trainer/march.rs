//! Solving slab after slab of time.

use super::route::Route;
use super::search::{Found, Task, routes, search};
use super::stage::Stage;
use super::{Context, MAX_COLUMNS, estimate};
use crate::solution::Findings;
use crate::{Activation, Error};

/// The work of a march at effort 1: about 45 s on one core.
pub(super) const MARCHING_BUDGET: f64 = 1.2e12;
/// The share of the tolerance that one slab aims for, leaving room for errors to add up.
const SLAB_SHARE: f64 = 0.15;
/// The shortest slab, as a share of the time interval.
const SHORTEST: f64 = 1e-6;
const MAX_SLABS: usize = 4096;

/// Errors can grow from slab to slab. Once that growth is known, a second march can allow for it.
pub(super) fn march_twice(context: &Context<'_>, linear: bool) -> Result<Findings, Error> {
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

/// The length, tolerance and width to give the next slab.
struct Pace {
    step: f64,
    tolerance: f64,
    widest: usize,
    /// The most that `widest` may become.
    limit: usize,
    /// The last failed attempt at the present slab, the least error of any, and how many tied with it.
    failed: Option<Found>,
    least: f64,
    ties: usize,
}

impl Pace {
    /// Takes in a failed attempt, and returns it if no other is worth making.
    fn fail(&mut self, found: Found, length: f64, shortest: f64, first: bool) -> Option<Found> {
        // A shorter slab cures what varies in time. Only if it has twice come to about the same
        // error does the limit lie in space or in round-off: one attempt may just be unlucky.
        let tie = (0.5 * self.least..3.0 * self.least).contains(&found.error) && found.error < 0.01;
        (self.least, self.ties) = (self.least.min(found.error), self.ties + usize::from(tie));
        let helped = self.ties < 2;
        if helped && length > shortest {
            (self.step, self.failed) = (length / if first { 8.0 } else { 2.0 }, Some(found));
            return None;
        }
        if found.cut_short && self.widest < self.limit && found.error < 0.01 {
            self.widest = (self.widest * 3 / 2).min(self.limit);
            (self.failed, self.step, self.ties) = (None, 4.0 * length, 0);
            return None;
        }
        // The shortening gained nothing, so the next slab is as long as before it.
        (self.tolerance, self.step) = (found.error, if helped { self.step } else { 4.0 * length });
        Some(found)
    }

    /// Whether a slab left room for the next to be longer.
    fn was_easy(&self, found: &Found) -> bool {
        self.failed.is_none()
            && (found.error < 0.1 * self.tolerance || 5 * found.network.width <= 3 * self.widest)
    }

    /// Puts first the family that led on the last attempt, at about its width. `shortening` is that
    /// attempt's length over the present one's.
    fn line_up(
        &self,
        routes: &mut [Route],
        stage: &Stage<'_>,
        before: Option<&Found>,
        shortening: f64,
    ) {
        let leader = self.failed.as_ref().or(before).filter(|leader| leader.error < 0.02);
        routes.sort_by_key(|route| leader.is_some_and(|leader| leader.family != route.family));
        let mut width = leader.map(|leader| {
            let spare = leader.error < 0.1 * self.tolerance || self.failed.is_some();
            if spare && stage.context.options.width.is_none() {
                (leader.network.width * 2 / 5 * 2).max(16)
            } else {
                leader.network.width
            }
        });
        routes.iter_mut().for_each(|route| route.resume(stage, width.take(), shortening));
    }
}

/// Solves slab after slab, shortening one that fails and lengthening those after an easy one. Also
/// returns whether every slab met its share of the tolerance.
pub(super) fn march(
    context: &Context<'_>,
    linear: bool,
    tolerance: f64,
) -> Result<(Findings, bool), Error> {
    let (options, domain) = (context.options, context.problem.domain());
    let (last, fields) = (domain.dimension() - 1, context.problem.fields().len());
    let (begin, end) = (domain.lower()[last], domain.upper()[last]);
    let (deadline, share, free) =
        (options.effort * MARCHING_BUDGET, SLAB_SHARE * tolerance, options.slabs.is_none());
    let [widest, limit] = [[96, 400], [900, 2000], [2000, 2000]][last.min(2)]
        .map(|width: usize| width.min(MAX_COLUMNS / fields));
    let known =
        options.start.as_ref().map(|start| start.networks().len()).filter(|&slabs| slabs > 1);
    let step = (end - begin) / options.slabs.or(known).unwrap_or(8) as f64;
    let mut pace =
        Pace { step, tolerance: share, widest, limit, failed: None, least: f64::INFINITY, ties: 0 };
    let (mut time, mut done, mut sizes): (f64, Vec<Found>, Vec<f64>) =
        (begin, Vec::new(), vec![0.0; fields]);
    let (mut routes, mut length) = (routes(&Stage::whole(context)?), 2.0 * (end - begin));
    while time < end {
        // Out of work, one last slab makes the solution cover the domain.
        let hurried = free
            && (context.work() > deadline || context.stopped.get() || done.len() + 1 == MAX_SLABS);
        let stop = if hurried || time + 1.2 * pace.step >= end { end } else { time + pace.step };
        let before = done.last();
        let stage = Stage::slab(context, (time, stop), before.map(|found| &found.network))?;
        pace.line_up(&mut routes, &stage, before, length / (stop - time));
        length = stop - time;
        let (start, zero) =
            (before.map(|found| found.network.frozen_at(time)), stage.blank(Activation::Sine, 0));
        let task = Task {
            tolerance: pace.tolerance,
            deadline: (context.work() + deadline * pace.widest as f64 / 20_000.0).min(deadline),
            most_columns: pace.widest * fields,
            linear,
            start: start.as_ref(),
            least_sizes: &sizes,
            inherited: Some(
                before.and_then(|found| found.drift.as_ref()).map_or(&zero, |drift| &drift.0),
            ),
            reached: (time - begin) / (end - begin),
        };
        let mut found = search(&stage, &mut routes, task)?;
        if found.error > 2.0 * pace.tolerance && free && !hurried {
            let shortest = SHORTEST * (end - begin).max(time.abs());
            let Some(kept) = pace.fail(found, length, shortest, done.is_empty()) else { continue };
            found = kept;
        } else if free && pace.was_easy(&found) {
            let starting = time - begin < 4.0 * length && length < 0.01 * (end - begin);
            pace.step *= if starting { 3.0 } else { 1.4 };
        }
        pace = Pace {
            tolerance: (0.3 * pace.tolerance).max(share),
            failed: None,
            least: f64::INFINITY,
            ties: 0,
            ..pace
        };
        sizes
            .iter_mut()
            .zip(estimate::field_sizes(&stage, &found.network))
            .for_each(|(size, own)| *size = own.max(0.7 * *size));
        time = stop;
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
    worst.findings(context, done.iter().map(|found| found.network.clone()).collect(), error)
}
