//! How errors grow through time: two passes at different tolerances show it, whatever its cause.

use super::pass::{March, Pass};
use super::slabs::Slabs;
use super::steps::{self, Steps};
use crate::Error;
use crate::adapt::{RECOGNISABLE, Run, Task};
use crate::assemble::ratio;
use crate::partition::Site;
use crate::solution::{Findings, Reason};

/// The share of the tolerance that the first pass aims for, leaving room for errors to add up.
const SHARE: f64 = 0.5;
/// The ratio of the tolerances of a pass and the one that checks it.
const APART: f64 = 30.0;

/// Whether implicit steps suit a problem. They damp what they cannot resolve, which is right where
/// something diffuses. Waves along a line are cheap in boxes of space and time.
pub(super) fn takes_steps(task: &Task<'_>, run: &Run<'_>) -> bool {
    let (problem, space) = (task.problem, task.problem.domain().space_dimension());
    let fields = (0..problem.fields().len()).map(pde_problems::Field::new);
    let diffuses = space > 1 || fields.into_iter().any(|field| problem.order(field, 0) > 1);
    let free = !run.options.is_single() && run.options.slabs.is_none();
    problem.domain().has_time() && (1..=3).contains(&space) && free && diffuses && steps::is_first_order(problem) && crate::tune("SLABS", 0.0) == 0.0
}

fn pass(run: &mut Run<'_>, march: &March<'_>, task: Task<'_>, other: Option<&Pass>, kept: bool) -> Result<Pass, Error> {
    if !takes_steps(&task, run) {
        let earlier = other.and_then(|other| Some((other.first()?, other.tolerance)));
        return march.pass(run, &mut Slabs::new(task, earlier), task.tolerance, other, kept);
    }
    let section = task.problem.section()?;
    let site = Site::section(&section, run.options, task.tolerance)?;
    march.pass(run, &mut Steps::new(task.problem, &site, task.linear)?, task.tolerance, other, kept)
}

/// Marches, checks the result by a rougher pass, and marches again more finely for as long as the
/// errors' growth calls for it. `Err` has the reason if not even one piece was solved.
pub(super) fn converge(run: &mut Run<'_>, march: &March<'_>, task: Task<'_>) -> Result<Result<Findings, Reason>, Error> {
    let at = |tolerance: f64| Task { tolerance, ..task };
    // Without space, digits are cheap and errors too erratic to be in proportion. So even the
    // rough pass aims for the tolerance, and the fine one gets no credit for being finer.
    let credit = if task.problem.domain().dimension() == 1 { 1.0 / APART } else { 1.0 };
    let estimate = |fine: &Pass, rough: &Pass, gap: f64| estimate(fine, rough, gap, credit);
    let mut best = pass(run, march, at((credit * SHARE * task.tolerance).max(APART * f64::EPSILON).min(RECOGNISABLE / APART / 2.0)), None, true)?;
    if crate::tune("ONE", 0.0) > 0.0 { let error = best.claimed(); return Ok(best.findings(error, Reason::Growth).ok_or(Reason::Growth)); }
    if let Some(reason) = best.failure {
        let error = best.claimed();
        return Ok(best.findings(error, reason).ok_or(reason));
    }
    let rough = pass(run, march, at(APART * best.tolerance), Some(&best), false)?;
    let mut error = estimate(&best, &rough, rough.gap());
    let mut reason = rough.failure.filter(|reason| matches!(reason, Reason::Stopped | Reason::Budget));
    while error > task.tolerance && reason.is_none() {
        // Two passes that have nothing in common do not show how far the errors grow.
        let gain = if error > RECOGNISABLE { APART * APART } else { (error / (SHARE * task.tolerance)).max(APART.sqrt()) };
        let tolerance = (best.tolerance / gain).max(APART * f64::EPSILON);
        if best.rounded || tolerance > 0.5 * best.tolerance {
            reason = Some(if error > APART * best.tolerance { Reason::Growth } else { Reason::RoundOff });
            break;
        }
        let fine = pass(run, march, at(tolerance), Some(&best), true)?;
        reason = fine.failure;
        if reason.is_none() {
            (error, best) = (estimate(&fine, &best, fine.gap()), fine);
        }
    }
    let reason = reason.unwrap_or(Reason::Growth);
    Ok(best.findings(error, reason).ok_or(reason))
}

/// The error of the `fine` pass. The `gap` is that of the `rough` one, and errors grow in proportion
/// to those that the pieces make (Stetter's tolerance proportionality).
fn estimate(fine: &Pass, rough: &Pass, gap: f64, credit: f64) -> f64 {
    let gain = ratio(rough.claimed(), fine.claimed()).min(APART * rough.tolerance / fine.tolerance);
    if crate::tune("LOG", 0.0) != 0.0 { eprintln!("PASS claimed {:.1e} {:.1e} gap {gap:.1e}", fine.claimed(), rough.claimed()); }
    match gap {
        _ if rough.failure.is_some() => f64::INFINITY,
        gap if gap > RECOGNISABLE => gap,
        gap => fine.claimed().max(gap / (0.5 * credit * gain).max(1.0)),
    }
}
