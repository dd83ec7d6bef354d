//! The loop: solve, estimate, mark, refine.

use super::course::{Course, Outcome};
use super::refine::Refiner;
use super::run::{Run, Task};
use super::{mark, start, train};
use crate::Error;
use crate::assemble::System;
use crate::estimate::assess;
use crate::factor::{self, Factor, RIDGE};
use crate::partition::Site;

/// Solves a problem over one span of time, or all of it, level after level.
pub(super) fn refine_until_solved(run: &mut Run<'_>, task: Task<'_>) -> Result<Outcome, Error> {
    let site = Site::new(run.problem, run.options, task.span, task.tolerance)?;
    let (mut refiner, mut factor, mut last) = (Refiner::new(&site), Factor::default(), None);
    let mut partition = refiner.first(task.leaves)?;
    let mut course =
        Course::new(&site, task, start::function(&site, &partition, task, &run.meter)?);
    loop {
        let system =
            match System::new(course.setting(), partition.clone(), course.about(), last.as_ref()) {
                Err(error) if course.retreat(&error) => continue,
                system => train::hidden_layer(system?, course.about(), task.tolerance, &run.meter)?,
            };
        if let Some(reason) = course.refuses(&system, factor.analyze(&system, RIDGE)?, run) {
            return Ok(course.end(Some(reason)));
        }
        factor.factor(&system, &run.meter)?;
        let fit = factor::solve(&system, &factor, course.about(), course.newton(), &run.meter)?;
        let assessment =
            assess(&system, &factor, &fit.networks, (task.past, task.tolerance), &run.meter);
        let level = course.judge(&system, &factor, fit, assessment, run)?;
        if let Some(reason) = course.stops(&system, &level, run) {
            return Ok(course.end(reason));
        }
        let marks = mark::mark(&system, &level, task.tolerance);
        let plans = refiner.plan(&system, &level, &marks)?;
        if let Some(reason) = course.is_stuck(&level, &plans) {
            return Ok(course.end(Some(reason)));
        }
        partition = system.partition.refine(&site, &plans)?;
        last = Some(system);
    }
}
