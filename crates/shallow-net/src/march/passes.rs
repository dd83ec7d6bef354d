//! How errors grow through time: two passes at different tolerances show it, whatever its cause.

use super::pass::{March, Pass};
use super::slabs::Slabs;
use super::steps::{self, Steps};
use crate::Error;
use crate::adapt::{Run, Task};
use crate::assemble::ratio;
use crate::partition::Site;
use crate::solution::{Findings, Reason};
use crate::tuning::{APART, CAUTION, PROGRESS, RECOGNISABLE, SAFETY};

/// Below this tolerance, a pass only stirs round-off.
const FINEST: f64 = APART * f64::EPSILON;

/// Whether implicit steps suit a problem. They damp what they cannot resolve, which is right where
/// something diffuses. Waves along a line are cheap in boxes of space and time.
pub(super) fn takes_steps(task: &Task<'_>, run: &Run<'_>) -> bool {
    let (problem, space) = (task.problem, task.problem.domain().space_dimension());
    let fields = (0..problem.fields().len()).map(pde_problems::Field::new);
    let diffuses = space > 1 || fields.into_iter().any(|field| problem.order(field, 0) > 1);
    let free = !run.options.is_single() && run.options.slabs.is_none();
    problem.domain().has_time()
        && (1..=3).contains(&space)
        && free
        && diffuses
        && steps::is_first_order(problem)
}

fn pass(
    run: &mut Run<'_>,
    march: &March<'_>,
    task: Task<'_>,
    other: Option<&Pass>,
    kept: bool,
) -> Result<Pass, Error> {
    if !takes_steps(&task, run) {
        let earlier = other.and_then(|other| Some((other.first()?, other.tolerance)));
        return march.pass(
            run,
            &mut Slabs::new(task, run.options.slabs.is_some(), earlier),
            task.tolerance,
            other,
            kept,
        );
    }
    let section = task.problem.section()?;
    let site = Site::section(&section, task.span, run.options, task.tolerance)?;
    march.pass(
        run,
        &mut Steps::new(task.problem, &site, &march.pulses, task.linear)?,
        task.tolerance,
        other,
        kept,
    )
}

/// A pass; and one at a `rough` tolerance, held against it, if a helper can make that meanwhile. Steps gain
/// least from sharing their own work, and take nothing from an earlier pass.
fn with_rough(
    run: &mut Run<'_>,
    march: &March<'_>,
    task: Task<'_>,
    other: Option<&Pass>,
    rough: Option<f64>,
) -> Result<(Pass, Option<Pass>), Error> {
    let first = |run: &mut Run<'_>| pass(run, march, task, other, true);
    let Some(tolerance) =
        rough.filter(|_| lm_core::threads_at_hand() > 1 && takes_steps(&task, run))
    else {
        return Ok((first(run)?, None));
    };
    let before = run.pass;
    let rough = |run: &mut Run<'_>| {
        run.pass = before + 1;
        pass(run, march, Task { tolerance, ..task }, None, true)
    };
    let failed = |own: &Result<Pass, Error>| !own.as_ref().is_ok_and(|own| own.failure.is_none());
    let (first, rough) = run.beside(first, rough, failed);
    let (first, mut rough) = (first?, rough.transpose()?);
    if let Some(rough) = &mut rough {
        run.pass += 1;
        rough.hold_against(march, &first)?;
        rough.drop_pieces();
        // On one thread, these would have ended it.
        rough.failure = rough.failure.or(run.halts(0));
    }
    Ok((first, rough))
}

/// Marches, checks the result by a rougher pass, and marches again more finely for as long as the
/// errors' growth calls for it. `Err` has the reason if not even one piece was solved.
pub(super) fn converge(
    run: &mut Run<'_>,
    march: &March<'_>,
    task: Task<'_>,
) -> Result<Result<Findings, Reason>, Error> {
    let at = |tolerance: f64| Task { tolerance, ..task };
    // Without space, digits are cheap and errors too erratic to be in proportion. So even the
    // rough pass aims for the tolerance, and the fine one gets no credit for being finer.
    let erratic = task.problem.domain().dimension() == 1;
    let first =
        SAFETY * task.tolerance.min(RECOGNISABLE / APART) / if erratic { APART } else { 1.0 };
    let first = first.max(FINEST);
    let (mut best, early) = with_rough(run, march, at(first), None, Some(APART * first))?;
    if let Some(reason) = best.failure {
        let error = best.claimed();
        return Ok(best.findings(error, reason).ok_or(reason));
    }
    let (mut growth, mut reason) = (Growth { erratic, ..Growth::default() }, None);
    // There a still finer pass is cheap, and its distance is the error itself.
    let finer =
        Some(best.tolerance / APART).filter(|&finer| erratic && finer > FINEST && !best.rounded);
    let finer = finer.map(|finer| pass(run, march, at(finer), Some(&best), true)).transpose()?;
    let mut error = match finer.filter(|finer| finer.failure.is_none()) {
        Some(finer) if CAUTION * finer.gap() <= task.tolerance => {
            // Between two breaks, both may have had one and the same slab.
            let error = (CAUTION * finer.gap()).max(RECOGNISABLE * best.claimed());
            return Ok(best.findings(error, Reason::Growth).ok_or(Reason::Growth));
        }
        Some(finer) => {
            let rough = std::mem::replace(&mut best, finer);
            growth.estimate(&best, &rough, best.gap())
        }
        None => {
            let rough = early
                .map_or_else(|| pass(run, march, at(APART * first), Some(&best), false), Ok)?;
            reason = rough.failure.filter(|reason| reason.is_halt());
            growth.estimate(&best, &rough, rough.gap())
        }
    };
    while error > task.tolerance && reason.is_none() {
        let tolerance = (best.tolerance / growth.gain(error, task.tolerance)).max(FINEST);
        if best.rounded || tolerance > PROGRESS * best.tolerance {
            reason = Some(if error > APART * best.tolerance {
                Reason::Growth
            } else {
                Reason::RoundOff
            });
            break;
        }
        let last = best.tolerance;
        let near = growth.near(last, tolerance);
        let (fine, early) = with_rough(run, march, at(tolerance), Some(&best), near)?;
        reason = fine.failure;
        if reason.is_some() {
            break;
        }
        (error, best) = (growth.estimate(&fine, &best, fine.gap()), fine);
        if let Some(near) = growth.near(last, tolerance) {
            let rough = early.map_or_else(|| pass(run, march, at(near), Some(&best), false), Ok)?;
            reason = rough.failure.filter(|reason| reason.is_halt());
            error = growth.estimate(&best, &rough, rough.gap());
        }
    }
    let reason = reason.unwrap_or(Reason::Growth);
    Ok(best.findings(error, reason).ok_or(reason))
}

/// What the pairs of passes so far have shown. Errors grow in proportion to those that the pieces
/// make (Stetter's tolerance proportionality), and the gap between two passes is the rough one's.
#[derive(Default)]
struct Growth {
    erratic: bool,
    /// The largest ratio of a gap to the error that its rough pass claimed.
    factor: f64,
    /// The pairs in a row that had nothing in common, and so did not show how far errors grow.
    unrelated: i32,
}

impl Growth {
    /// The error of the `fine` pass.
    fn estimate(&mut self, fine: &Pass, rough: &Pass, gap: f64) -> f64 {
        let gap = if rough.failure.is_some() { f64::INFINITY } else { gap };
        self.unrelated = if gap > RECOGNISABLE { self.unrelated + 1 } else { 0 };
        // Unrelated passes still show the least that errors can grow by.
        if gap.is_finite() {
            self.factor = self.factor.max(ratio(gap.min(1.0), rough.claimed()));
        }
        if self.unrelated > 0 {
            return gap.max(fine.claimed());
        } else if self.erratic {
            // Only half of the digits that the finer pass claims to have gained are believed.
            let share = ratio(fine.claimed(), rough.claimed()).clamp(APART.recip(), 1.0);
            return (gap * share.sqrt()).max(fine.claimed());
        }
        let margin = if self.scatters() { SAFETY * SAFETY } else { SAFETY };
        let scaled = self.factor * fine.claimed() / margin;
        // A pass that is hardly finer than the other is as far off as they are apart.
        scaled.min(gap.max(SAFETY * scaled)).max(fine.claimed())
    }

    /// Whether errors in space grow too much to be in proportion. Under chaos, their growth varies
    /// threefold between like passes, and tenfold between tolerances.
    fn scatters(&self) -> bool {
        !self.erratic && self.factor > APART
    }

    /// The tolerance of a pass that has to check a `fine` one, if the `last` is too far away for that.
    fn near(&self, last: f64, fine: f64) -> Option<f64> {
        let near = APART.sqrt() * fine;
        (self.scatters() && near < PROGRESS * last).then_some(near)
    }

    /// How much finer the next pass has to be.
    fn gain(&self, error: f64, tolerance: f64) -> f64 {
        // A gap has no margin yet, while the estimate that follows will have one.
        let least = if self.unrelated > 0 { error.min(1.0) / (APART * SAFETY) } else { error };
        (least / (SAFETY * tolerance)).max(APART.sqrt()).max(APART.powi(self.unrelated))
    }
}
