//! Unknown fields from noisy readings: Tikhonov's method, with the weight of the fields' third
//! derivatives chosen by cross-validation.

use super::bounded::{self, misfit};
use crate::Error;
use crate::adapt::Run;
use crate::options::Options;
use crate::solution::{Findings, Reason, Solution};
use crate::tuning::{NEGLIGIBLE, PATIENCE, RECOGNISABLE};

const PENALTY: &str = "smoothness of the unknown fields";
const FOLDS: usize = 4;

/// Goes from the smoothest fields to rougher ones, for as long as held-out readings gain by it.
pub(super) fn identify(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    let (problem, options) = (run.problem, run.options);
    let fit = |run: &mut Run<'_>, own: &pde_problems::Problem, weight: f64| {
        // No noisy fit has more digits than this, and finer leaves only give its noise room.
        let mut options = Options {
            tolerance: options.tolerance.clamp(RECOGNISABLE * NEGLIGIBLE, NEGLIGIBLE),
            ..options.clone()
        };
        // A field that is too free can keep the leaves busy, and is of no use.
        options.effort = run.effort_for(NEGLIGIBLE);
        options.weights.push((PENALTY.into(), weight));
        let smoothed = own.smoothed(PENALTY)?;
        run.nested(&smoothed, &options, |run| bounded::solve(run, &smoothed, start))
    };
    let readings =
        problem.constraints().iter().filter(|own| own.kind() == pde_problems::Kind::Observation);
    let count =
        readings.map(|own| Ok(own.sample(1, 0)?.len() as f64)).sum::<Result<f64, Error>>()?;
    let (mut best, mut worse) = ((f64::INFINITY, 1.0), 0);
    for weight in (0..f64::DIGITS).map(|step| 1e3 * 0.25_f64.powi(step as i32)) {
        let try_fold = |fold: usize, run: &mut Run<'_>| {
            // The golden ratio deals the readings out evenly, however they lie on a grid.
            let held = |index: usize| {
                ((index as f64 * 0.618_033_988_749_895).fract() * FOLDS as f64) as usize == fold
            };
            let found = fit(run, &problem.observing(|index| !held(index)), weight)?;
            match !found.unique || found.error > NEGLIGIBLE {
                true => Ok(f64::INFINITY),
                false => misfit(&problem.observing(held), &found),
            }
        };
        let mut score = 0.0_f64;
        for first in (0..FOLDS).step_by(options.threads) {
            let count = options.threads.min(FOLDS - first);
            for found in run.side_by_side(count, |index, run| try_fold(first + index, run)) {
                score += if score.is_finite() { found? } else { 0.0 };
            }
            if score.is_infinite() {
                break;
            }
        }
        // Schwarz's criterion: a rougher field has to gain what one more parameter would by chance.
        (best, worse) = if score < best.0 * (1.0 - count.ln() / count) {
            ((score, weight), 0)
        } else {
            (best, worse + 1)
        };
        if worse == PATIENCE || (score.is_infinite() && best.0.is_finite()) {
            break;
        }
    }
    let mut findings = fit(run, problem, best.1)?;
    let mut zero = Findings::new(findings.function.clone(), 0.0, Reason::Budget);
    zero.function
        .networks
        .iter_mut()
        .for_each(|network| network.set_linear(&vec![0.0; network.linear_count()], &[]));
    findings.fitted =
        findings.unique && findings.complete && findings.error <= NEGLIGIBLE && best.0.is_finite();
    if findings.fitted {
        findings.error = (best.0 / FOLDS as f64 / misfit(problem, &zero)?).sqrt();
    }
    Ok(findings)
}
