//! Unknown fields from noisy readings: Tikhonov's method, with the weight of the fields' third
//! derivatives chosen by cross-validation.

use super::bounded::{self, misfit};
use crate::Error;
use crate::adapt::Run;
use crate::assemble::ratio;
use crate::options::Options;
use crate::solution::{Findings, Solution};
use crate::tuning::{NEGLIGIBLE, PATIENCE, RECOGNISABLE, SAFETY};
use pde_problems::{Kind, Problem};

const PENALTY: &str = "smoothness of the unknown fields";
const FOLDS: usize = 4;

/// Goes from the smoothest fields to rougher ones, for as long as held-out readings gain by it.
pub(super) fn identify(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    let (problem, options) = (run.problem, run.options);
    let fit = |run: &mut Run<'_>, own: &Problem, weight: f64, noise: f64| {
        // No fit has more digits than its readings, and finer leaves only give their noise room.
        let wanted = options.tolerance.max(SAFETY * noise);
        let tolerance = wanted.clamp(RECOGNISABLE * NEGLIGIBLE, NEGLIGIBLE);
        let mut options = Options { tolerance, validated: true, ..options.clone() };
        // A field that is too free can keep the leaves busy, and is of no use.
        options.effort = run.effort_for(NEGLIGIBLE);
        options.weights.push((PENALTY.into(), weight));
        let smoothed = own.smoothed(PENALTY)?;
        run.nested(&smoothed, &options, |run| bounded::solve(run, &smoothed, start))
    };
    let readings = problem.constraints().iter().filter(|own| own.kind() == Kind::Observation);
    let count =
        readings.map(|own| Ok(own.sample(1, 0)?.len() as f64)).sum::<Result<f64, Error>>()?;
    // The least relative misfit of held-out readings so far, and the weight that gave it.
    let (mut best, mut worse, size) = ((f64::INFINITY, 1.0), 0, misfit(problem, None)?);
    for weight in (0..f64::DIGITS).map(|step| 1e3 * 0.25_f64.powi(step as i32)) {
        let try_fold = |fold: usize, run: &mut Run<'_>| {
            // The golden ratio deals the readings out evenly, however they lie on a grid.
            let held = |index: usize| {
                ((index as f64 * 0.618_033_988_749_895).fract() * FOLDS as f64) as usize == fold
            };
            let found = fit(run, &problem.observing(|index| !held(index)), weight, best.0)?;
            match !found.unique || found.error > NEGLIGIBLE {
                true => Ok(f64::INFINITY),
                false => misfit(&problem.observing(held), Some(&found.function)),
            }
        };
        let mut sum = 0.0_f64;
        for first in (0..FOLDS).step_by(options.threads) {
            let count = options.threads.min(FOLDS - first);
            let failed =
                |found: &Result<f64, Error>| !found.as_ref().is_ok_and(|own| own.is_finite());
            for found in run.side_by_side(count, |index, run| try_fold(first + index, run), failed)
            {
                sum += found?;
            }
            if sum.is_infinite() {
                break;
            }
        }
        let score = ratio(sum / FOLDS as f64, size).sqrt();
        // Schwarz's criterion: a rougher field has to gain what one more parameter would by chance.
        (best, worse) = if score < best.0 * (1.0 - count.ln() / count).sqrt() {
            ((score, weight), 0)
        } else {
            (best, worse + 1)
        };
        if worse == PATIENCE || (score.is_infinite() && best.0.is_finite()) {
            break;
        }
    }
    let mut findings = fit(run, problem, best.1, best.0)?;
    findings.fitted =
        findings.unique && findings.complete && findings.error <= NEGLIGIBLE && best.0.is_finite();
    if findings.fitted {
        findings.error = best.0;
    }
    Ok(findings)
}
