//! The loop: solve, estimate, mark, refine.

use super::course::Course;
use super::outcome::Outcome;
use super::refine::Refiner;
use super::run::{Patience, Run, Task};
use super::{mark, start, train};
use crate::Error;
use crate::assemble::System;
use crate::estimate::{Demand, assess};
use crate::factor::{self, Factor};
use crate::partition::Site;
use crate::solution::Reason;
use crate::tuning::SHARP;

/// Solves a problem over one span of time, or all of it, level after level.
pub(super) fn refine_until_solved(run: &mut Run<'_>, task: Task<'_>) -> Result<Outcome, Error> {
    let mut factor = std::mem::take(&mut run.factor);
    let outcome = match levels(run, task, task.tolerance, &mut factor) {
        Ok(Outcome { amplifies: true, .. }) => levels(run, task, SHARP, &mut factor),
        outcome => outcome,
    };
    run.factor = factor;
    outcome
}

/// With layers that are made for this `precision`.
fn levels(
    run: &mut Run<'_>,
    task: Task<'_>,
    precision: f64,
    factor: &mut Factor,
) -> Result<Outcome, Error> {
    let mut site = Site::new(task.problem, run.options, task.span, precision)?;
    site.templates.clone_from(&run.templates);
    let (mut refiner, mut last) = (Refiner::new(&site), None);
    // A later slab is as unique as the first, but a growing solution can still make it too long.
    let unique = (!site.continues || site.dimension() == 1) && task.relief == 0.0;
    let demand = Demand {
        sizes: task.sizes,
        centres: task.centres,
        tolerance: task.tolerance,
        unique,
        consistent: false,
    };
    let mut partition = refiner.first(task.leaves)?;
    let mut course = Course::new(
        &site,
        task,
        start::function(&site, &partition, task, &run.meter)?,
        run.meter.work.get(),
    );
    loop {
        let system =
            match System::new(course.setting(), partition.clone(), course.about(), last.as_ref()) {
                Err(error) if course.retreat(&error) => continue,
                system => train::hidden_layer(system?, course.about(), task.tolerance, &run.meter)?,
            };
        if let Some(reason) = course.refuses(&system, factor.analyze(&system, system.ridge())?, run)
        {
            return Ok(course.end(Some(reason)));
        }
        factor.factor(&system, &run.meter)?;
        let fit = factor::solve(&system, factor, course.about(), course.newton(), &run.meter)?;
        let assessment = assess(&system, factor, &fit.networks, demand, &run.meter);
        let level = course.judge(&system, factor, fit, assessment, run)?;
        if course.amplifies(&level, run) {
            return Ok(Outcome { amplifies: true, ..course.end(None) });
        } else if let Some(reason) = course.stops(&system, &level, run) {
            return Ok(course.end(reason));
        }
        refiner.foresee(
            task.tolerance,
            run.options.memory,
            run.remaining().min(task.limit - run.meter.work.get()),
        );
        let plans = match course.confirms(&level, run) {
            true => refiner.richer(&system, &level)?,
            false => refiner.plan(&system, &level, &mark::mark(&system, &level, task.tolerance))?,
        };
        if let Some(reason) = course.is_stuck(&level, &plans) {
            return Ok(course.end(Some(reason)));
        }
        partition = system.partition.refine(&site, &plans)?;
        if task.patience == Patience::Span && partition.is_sliced(&site) {
            let next = partition
                .function(partition.leaves.iter().map(|leaf| leaf.network.clone()).collect());
            return Ok(Outcome { next: Some(next), ..course.end(Some(Reason::Unresolved)) });
        }
        last = Some(system);
    }
}
