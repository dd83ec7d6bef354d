//! Solving slab after slab of time, each from the state in which the last one ended.

use crate::Error;
use crate::adapt::{self, Outcome, Patience, Run, Task};
use crate::assemble::ratio;
use crate::estimate::Past;
use crate::options::MAX_SLABS;
use crate::partition::Piecewise;
use crate::solution::{Findings, Reason};

/// The share of the tolerance that one slab aims for, leaving room for errors to add up.
const SLAB_SHARE: f64 = 0.15;
/// The shortest slab, as a share of the time interval.
const SHORTEST: f64 = 1e-9;
/// What a slab's length is multiplied by after a failure, and after a success.
const PACE: (f64, f64) = (0.25, 1.5);
/// The shortenings in a row for a slab that came to an end by itself, which they seldom cure.
const RETRIES: usize = 2;
/// The share of its size that a field is credited with on the next slab.
const FADING: f64 = 0.7;

struct Slab {
    span: (f64, f64),
    outcome: Outcome,
}

impl Slab {
    /// The error as a function, and its size with all that earlier slabs passed on.
    fn drift(&self) -> Option<(Piecewise, f64)> {
        let (networks, size) = self.outcome.assessment.as_ref()?.drift.clone()?;
        Some((Piecewise { networks, cuts: self.outcome.function.cuts.clone() }, size))
    }
}

/// Marches through the span of `whole`, shortening a slab that fails and lengthening the next after
/// one that does not.
pub(super) fn march(run: &mut Run<'_>, whole: Task<'_>) -> Result<Findings, Error> {
    let ((begin, end), fixed) = (whole.span, run.options.slabs);
    let (mut time, mut step, mut retries) =
        (begin, fixed.map_or(PACE.0, |slabs| 1.0 / slabs as f64) * (end - begin), 0);
    let (mut done, mut sizes) = (Vec::<Slab>::new(), Vec::new());
    while time < end {
        // Out of work or of hope, one last slab makes the solution cover the domain.
        let lost = done.last().is_some_and(|slab| slab.outcome.error > 1.0);
        let hurried = fixed.is_none()
            && (run.remaining() < 0.0 || run.stopped || lost || done.len() + 1 == MAX_SLABS);
        let stop = if hurried || time + 1.2 * step >= end { end } else { time + step };
        let previous = done.last().map(|slab| &slab.outcome.function);
        let (frozen, drift) =
            (previous.map(|previous| previous.frozen_at(time)), done.last().and_then(Slab::drift));
        let shortens =
            fixed.is_none() && !hurried && stop - time > SHORTEST * (end - begin).max(time.abs());
        let task = Task {
            span: (time, stop),
            tolerance: if hurried { f64::MAX } else { SLAB_SHARE * whole.tolerance },
            start: whole.start.or(frozen.as_ref()),
            leaves: None,
            previous,
            past: Past { sizes: &sizes, error: drift.as_ref().map(|drift| &drift.0) },
            patience: if hurried || shortens { Patience::Span } else { Patience::Full },
            reached: (time - begin) / (end - begin),
            ..whole
        };
        let outcome = adapt::solve(run, task)?;
        let failed = outcome.reason.is_some() || outcome.is_singular();
        retries += usize::from(
            failed
                && outcome.reason != Some(Reason::Diverged)
                && outcome.error < adapt::RECOGNISABLE,
        );
        if failed && shortens && retries <= RETRIES && run.remaining() > 0.0 && !run.stopped {
            step = PACE.0 * (stop - time);
            continue;
        }
        // A slab that its retries did not help is followed by one as long as before them.
        step *= if fixed.is_some() {
            1.0
        } else {
            PACE.1 / if failed { PACE.0.powi(RETRIES as i32) } else { 1.0 }
        };
        // A field that passes through zero is still measured against the size that it has had.
        if let Some(own) = &outcome.assessment {
            sizes = own.sizes.iter().map(|size| FADING * size).collect();
        }
        done.push(Slab { span: (time, stop), outcome });
        (time, retries) = (stop, if failed { RETRIES } else { 0 });
    }
    Ok(sum_up(done, run.stopped))
}

/// The error over all slabs, in the norm of the whole solution.
fn sum_up(done: Vec<Slab>, stopped: bool) -> Findings {
    let fields = done[0].outcome.function.networks[0].fields;
    let weight = |slab: &Slab, field: usize| {
        (slab.span.1 - slab.span.0).sqrt()
            * slab.outcome.assessment.as_ref().map_or(1.0, |own| own.sizes[field])
    };
    let totals: Vec<f64> = (0..fields)
        .map(|field| done.iter().map(|slab| weight(slab, field)).fold(0.0, f64::hypot))
        .collect();
    let in_field = |field: usize| {
        let (mut error, mut spoilt) = (0.0_f64, 0.0_f64);
        for slab in &done {
            let drift = slab
                .outcome
                .assessment
                .as_ref()
                .and_then(|own| own.drift.as_ref())
                .map_or(f64::INFINITY, |drift| drift.1);
            // A slab that missed its tolerance spoils all later ones, beyond what linear theory sees.
            spoilt = spoilt.max(slab.outcome.reason.map_or(0.0, |_| slab.outcome.error));
            error = error.hypot(weight(slab, field) * slab.outcome.error.max(drift).max(spoilt));
        }
        ratio(error, totals[field])
    };
    let error = (0..fields).map(in_field).fold(0.0, f64::max);
    let failure = done.iter().find_map(|slab| slab.outcome.reason).filter(|_| !stopped);
    let (unique, mut leaf_errors) =
        (!done.iter().any(|slab| slab.outcome.is_singular()), Vec::new());
    for slab in &done {
        let share =
            (0..fields).map(|field| ratio(weight(slab, field), totals[field])).fold(0.0, f64::max);
        leaf_errors.extend(
            slab.outcome
                .assessment
                .iter()
                .flat_map(|own| &own.leaves)
                .map(|leaf| share * leaf.error),
        );
    }
    let zero = done.iter().all(|slab| slab.outcome.assessment.as_ref().is_some_and(|own| own.zero));
    let breaks: Vec<f64> = done[1..].iter().map(|slab| slab.span.0).collect();
    let function =
        Piecewise::stack(done.into_iter().map(|slab| slab.outcome.function).collect(), &breaks);
    let reason = failure.unwrap_or(if stopped { Reason::Stopped } else { Reason::Growth });
    Findings { unique, zero, leaf_errors, ..Findings::new(function, error, reason) }
}
