//! Point sources. Where the leading terms have a known field around one, that is subtracted from
//! the solution (Wolters and others, SIAM J. Sci. Comput. 30, 2007). Any other is spread over a small box.

use super::obstacles;
use crate::Error;
use crate::adapt::{Run, is_linear};
use crate::network::{Frame, Subtracted};
use crate::options::Options;
use crate::partition::Principal;
use crate::solution::{Findings, Solution};
use crate::tuning::RECOGNISABLE;
use pde_problems::{Constraint, Kind, Problem};
use std::f64::consts::TAU;
use std::sync::Arc;

/// Deals with a problem's sources, and solves what is left.
pub(super) fn solve(
    run: &mut Run<'_>,
    problem: &Problem,
    start: Option<&Solution>,
) -> Result<Findings, Error> {
    let (options, domain) = (run.options, problem.domain());
    let spread = |own: &Problem| own.with_sources_within(RECOGNISABLE * options.tolerance);
    // Faces match the networks alone, and a leaf's Gauss rule cannot integrate a source's field.
    let allows = |own: &Constraint| match own.kind() {
        Kind::Integral => own.dimension() < domain.dimension(),
        kind => kind != Kind::Periodic,
    };
    if problem.sources().next().is_none()
        || problem.fields().len() > 1
        || !problem.constraints().iter().all(allows)
        || !is_linear(problem)?
    {
        return obstacles::solve(run, &spread(problem)?, start);
    }
    let frame = Frame::of_box(domain.lower(), domain.upper(), domain.space_dimension());
    let mut known = Subtracted::new(frame, problem.unknowns().len());
    let without = problem.without_sources(|point, strengths| {
        subtract(&mut known, problem, point, strengths).is_some()
    });
    let (without, known) = (spread(&without)?, Arc::new(known));
    let subtracted = (!known.units().is_empty()).then(|| Arc::clone(&known));
    let options = Options { subtracted, ..options.clone() };
    let mut findings =
        run.nested(&without, &options, |run| obstacles::solve(run, &without, start))?;
    findings.function.networks.iter_mut().for_each(|own| *own = known.added_to(own));
    Ok(findings)
}

/// Adds the field of a source, if it has one equation whose leading terms are elliptic there.
fn subtract(
    known: &mut Subtracted,
    problem: &Problem,
    at: &[f64],
    strengths: &[f64],
) -> Option<()> {
    let (&[strength], own) = (strengths, Principal::new(problem, at)?) else { return None };
    is_continuous(problem, at, &own).then_some(())?;
    let [[a, b, _], [_, c, _], _] = own.matrix;
    let root = (a * c - b * b).sqrt().copysign(c);
    match *at {
        [x, y] if root.is_normal() => {
            known.add_logarithm([x, y], [-b / c, root / c], -strength / (TAU * root))
        }
        [x, y, z] if own.is_isotropic() => known.add_pole([x, y, z], strength / (2.0 * TAU * a)),
        _ => return None,
    }
    known.leaves_rough |= !own.is_all_of(problem);
    Some(())
}

/// Whether leading terms have their mean over the corners of a tiny box, as they do not on a jump.
fn is_continuous(problem: &Problem, at: &[f64], own: &Principal) -> bool {
    /// The box's share of the domain, and the share by which a smooth coefficient may miss its mean.
    const NEAR: (f64, f64) = (1e-7, 1e-10);
    let (domain, corners) = (problem.domain(), 1 << at.len());
    let mut gap = [[0.0; 3]; 3];
    for corner in 0..corners {
        let step = |k: usize| NEAR.0 * (domain.upper()[k] - domain.lower()[k]);
        let place = |k: usize| at[k] + [1.0, -1.0][corner >> k & 1] * step(k);
        let point: Vec<f64> = (0..at.len()).map(place).collect();
        let Some(other) = Principal::new(problem, &point) else { return false };
        let pairs = other.matrix.as_flattened().iter().zip(own.matrix.as_flattened());
        gap.as_flattened_mut().iter_mut().zip(pairs).for_each(|(gap, (a, b))| *gap += a - b);
    }
    gap.as_flattened().iter().all(|gap| gap.abs() <= NEAR.1 * own.matrix[0][0].abs())
}
