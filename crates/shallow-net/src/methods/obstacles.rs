//! Obstacles: equations that lose their second derivatives on one branch. Least squares cannot hold
//! both branches in one leaf, so the obstacle gives way, and is stiffened step by step (Glowinski,
//! Numerical Methods for Nonlinear Variational Problems).

use super::bounded;
use crate::Error;
use crate::adapt::Run;
use crate::assemble::{ratio, rms};
use crate::estimate::size_or_range;
use crate::options::Options;
use crate::solution::{Findings, Solution};
use crate::tuning::{PROGRESS, RECOGNISABLE, SAFETY};
use pde_problems::{Input, Kind, Problem};

/// The points at which obstacles are looked for, and those at which two stages are compared.
const POINTS: (usize, usize) = (64, 4096);

/// Solves a problem as it is, unless it has an obstacle.
pub(super) fn solve(
    run: &mut Run<'_>,
    problem: &Problem,
    start: Option<&Solution>,
) -> Result<Findings, Error> {
    if !has_obstacle(problem)? {
        return bounded::solve(run, problem, start);
    }
    let (options, domain) = (run.options, problem.domain());
    let sides =
        (0..domain.space_dimension()).map(|axis| domain.upper()[axis] - domain.lower()[axis]);
    let (side, mut share) = (sides.fold(f64::INFINITY, f64::min), RECOGNISABLE);
    let mut last: Option<(Findings, Solution)> = None;
    loop {
        // A stage has to resolve how far the obstacle gives way.
        let (tolerance, length) = (RECOGNISABLE * share * share, share * side);
        let (soft, own) = (
            problem.with_soft_obstacles(length),
            Options { tolerance, convex: true, ..options.clone() },
        );
        let start = last.as_ref().map(|last| &last.1).or(start);
        let mut stage = run.nested(&soft, &own, |run| bounded::solve(run, &soft, start))?;
        let solution = Solution::new(&soft, stage.clone(), tolerance, options.seed)?;
        if !solution.report().is_solved() {
            let failed = Findings { error: f64::INFINITY, ..stage };
            return Ok(Findings { reason: failed.reason, ..last.map_or(failed, |last| last.0) });
        }
        // Halving the length takes three quarters off its effect, so less than this gap is left.
        let gap = last.map_or(Ok(f64::INFINITY), |last| distance(problem, &solution, &last.1))?;
        stage.error += SAFETY * gap;
        if stage.error <= options.tolerance {
            return Ok(stage);
        }
        (last, share) = (Some((stage, solution)), PROGRESS * share);
    }
}

/// Whether an equation of second order loses those derivatives for some values of the fields only.
fn has_obstacle(problem: &Problem) -> Result<bool, Error> {
    let space = problem.domain().space_dimension();
    let is_second = |input: &Input| matches!(input, Input::Field(_, own) if own.order() == 2 && own.axes().iter().all(|&axis| axis < space));
    for own in problem.constraints().iter().filter(|own| own.kind() == Kind::Equation) {
        let (points, mut slopes) = (own.sample(POINTS.0, 0)?, vec![0.0; own.inputs().len()]);
        let mut leads = |k: usize, sign: f64| {
            // Large enough to pick a branch whatever the data.
            let input = |input: &Input| if is_second(input) { sign * 1e30 } else { 0.37 };
            own.evaluate(
                &points,
                k,
                &own.inputs().iter().map(input).collect::<Vec<_>>(),
                &mut slopes,
            )
            .ok()?;
            Some(
                own.inputs()
                    .iter()
                    .zip(&slopes)
                    .any(|(input, slope)| is_second(input) && *slope != 0.0),
            )
        };
        if (0..points.len()).any(|k| leads(k, 1.0).zip(leads(k, -1.0)).is_some_and(|(a, b)| a != b))
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The relative distance in the worst field.
fn distance(problem: &Problem, own: &Solution, other: &Solution) -> Result<f64, Error> {
    let (points, inputs) =
        (problem.domain().sample(POINTS.1, 0)?, own.networks()[0].field_inputs());
    let [own, other] = [own, other].map(|own| own.function().values_on(&inputs, &points));
    let gaps = &own - other;
    let of_field =
        |field: usize| ratio(rms(gaps.col_as_slice(field)), size_or_range(own.col_as_slice(field)));
    Ok((0..inputs.len()).map(of_field).fold(0.0, f64::max))
}
