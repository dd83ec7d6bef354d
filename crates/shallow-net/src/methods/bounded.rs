//! Bounds on unknown scalars, by an active set: one that leaves its bounds is held on them.

use super::readings::misfit;
use crate::adapt::Run;
use crate::solution::{Findings, Solution};
use crate::{Error, march};
use pde_problems::Problem;

/// Solves a problem with its unknowns within their bounds.
pub(super) fn solve(
    run: &mut Run<'_>,
    problem: &Problem,
    start: Option<&Solution>,
) -> Result<Findings, Error> {
    let outside = |findings: &Findings, held: &[(usize, f64)]| {
        let values =
            findings.function.networks[0].scalars().iter().zip(problem.bounds()).enumerate();
        let mut free = values.filter(|(index, _)| held.iter().all(|own| own.0 != *index));
        free.find_map(|(index, (&value, &(low, high)))| {
            (value < low || value > high).then(|| (index, value.clamp(low, high)))
        })
    };
    let mut with = |held: &[(usize, f64)]| march::solve(run, &problem.pinned(held)?, start);
    let (mut held, mut best) = (Vec::new(), with(&[])?);
    while let Some(bound) = outside(&best, &held) {
        held.push(bound);
        best = with(&held)?;
        // An unknown that was held before this one may no longer need to be.
        for index in (0..held.len() - 1).rev() {
            let fewer = [&held[..index], &held[index + 1..]].concat();
            let freed = with(&fewer)?;
            if outside(&freed, &fewer).is_none()
                && misfit(problem, &freed.function)? <= misfit(problem, &best.function)?
            {
                (held, best) = (fewer, freed);
            }
        }
    }
    for (index, value) in held {
        best.function.networks.iter_mut().for_each(|network| network.scalars_mut()[index] = value);
        best.standard_errors.get_mut(index).into_iter().for_each(|error| *error = 0.0);
    }
    Ok(best)
}
