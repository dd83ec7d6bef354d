//! One level's solution: a Newton step, judged and finished with the same factor.
//!
//! A step is trusted if the simplified Newton correction after it is shorter than the step itself:
//! the natural monotonicity test of Deuflhard (Newton Methods for Nonlinear Problems, 2004).

use super::damped::descend;
use super::norms::field_norms;
use super::qr::Factor;
use crate::Error;
use crate::assemble::{System, ratio};
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::Piecewise;
use crate::tuning::PROGRESS;

/// How Newton's method stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Newton {
    /// Its next correction would have this relative size.
    Contracting(f64),
    /// It gains, but as slowly as it does far out on a steep term, where a short step is no sign of a
    /// solution nearby.
    Crawling,
    /// The step was not trusted. The function is where Levenberg-Marquardt led, if that was asked
    /// for, and it moved this far.
    Astray(f64),
}

pub(crate) struct Fit {
    pub networks: Vec<Network>,
    pub newton: Newton,
}

/// Solves a factored level that is linearised `about` a function. Corrections below `enough` are
/// not made, and `damped` says whether to turn to `lm-core` if the step fails.
pub(crate) fn solve(
    system: &System<'_, '_>,
    factor: &Factor,
    about: &Piecewise,
    (enough, harmless, damped): (f64, f64, bool),
    meter: &Meter,
) -> Result<Fit, Error> {
    let mut x = factor.solve(&system.targets(), meter)?;
    let mut networks = system.networks(&x);
    meter.add_pass(system.pass());
    if system.setting.linear {
        // One step of iterative refinement, where the factor's round-off could show. On a line it
        // is cheap, and leaves of very different lengths lose digits to high derivatives.
        let graded = system.setting.site.dimension() == 1 && networks.len() > 1;
        if graded || enough < f64::EPSILON.powf(0.75) {
            let correction = factor.solve(&system.residual(&x)?, meter)?;
            x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= correction);
            networks = system.networks(&x);
        }
        return Ok(Fit { networks, newton: Newton::Contracting(0.0) });
    }
    let units = &system.setting.units;
    let size = |fields: Vec<f64>, scalars: &[f64]| {
        let all = fields.iter().zip(&units.fields).chain(scalars.iter().zip(&units.unknowns));
        all.map(|(size, unit)| size / unit).fold(0.0, f64::hypot)
    };
    let scale = size(field_norms(system, &networks, None), &[]);
    let (mut last, mut trusted) =
        (size(field_norms(system, &networks, Some(about)), system.changes(&x)[0].scalars()), false);
    let mut crawls = None;
    while let Ok(residual) = system.residual(&x) {
        meter.add_pass(system.pass());
        let correction = factor.solve(&residual, meter)?;
        let change = system.changes(&correction);
        let length = size(field_norms(system, &change, None), change[0].scalars());
        // Kantorovich's theorem needs the first correction to be within a quarter of the step.
        let slow = (0.25..PROGRESS).contains(&ratio(length, last)) && length > enough * scale;
        let crawling = *crawls.get_or_insert(slow);
        trusted |= length < PROGRESS * last || length <= harmless * scale;
        if trusted && length < last {
            x.iter_mut().zip(correction).for_each(|(x, correction)| *x -= correction);
            networks = system.networks(&x);
        }
        let next = length * ratio(length, last).min(1.0);
        if !trusted && system.setting.site.options.convex {
            // The old slopes are of another branch, so the correction says nothing of the step.
            return Ok(Fit { networks, newton: Newton::Contracting(ratio(last, scale)) });
        } else if !trusted {
            break;
        } else if next <= enough * scale || length > PROGRESS * last {
            let far = crawling && length > PROGRESS * last && !system.setting.site.options.convex;
            let newton =
                if far { Newton::Crawling } else { Newton::Contracting(ratio(next, scale)) };
            return Ok(Fit { networks, newton });
        }
        last = length;
    }
    let networks = descend(system, about, damped, meter)?;
    let moved = size(field_norms(system, &networks, Some(about)), &[]);
    Ok(Fit {
        newton: Newton::Astray(ratio(moved, size(field_norms(system, &networks, None), &[]))),
        networks,
    })
}
