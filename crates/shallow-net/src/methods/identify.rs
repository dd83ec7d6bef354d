//! Unknown fields from noisy readings: Tikhonov's method, with the weight of the fields' third
//! derivatives chosen by cross-validation.

use super::readings::{misfit, squared_size};
use super::sources;
use crate::Error;
use crate::adapt::Run;
use crate::assemble::ratio;
use crate::options::Options;
use crate::solution::{Findings, Solution};
use crate::tuning::{NEGLIGIBLE, PATIENCE, RECOGNISABLE, SAFETY};
use pde_problems::{Kind, Problem};

const PENALTY: &str = "smoothness of the unknown fields";
const FOLDS: usize = 4;
/// The first weight, and the ratio of each to the last. At 1, the smoothest wave of a field's own
/// size would cost as much as no fit at all.
const STEP: f64 = 0.25;
/// The tightest tolerance of a solve on the way.
const FINEST: f64 = RECOGNISABLE * NEGLIGIBLE;

/// What the fits of one weight share.
#[derive(Clone, Copy)]
struct Trial<'a> {
    start: Option<&'a Solution>,
    weight: f64,
    /// The relative misfit of held-out readings to expect.
    noise: f64,
    /// The most work for one fit. A field that is too free can keep the leaves busy, and is of no use.
    work: f64,
}

/// Goes from the smoothest fields to rougher ones, for as long as held-out readings gain by it.
pub(super) fn identify(run: &mut Run<'_>, start: Option<&Solution>) -> Result<Findings, Error> {
    let (problem, budget) = (run.problem, run.remaining());
    let readings = problem.constraints().iter().filter(|own| own.kind() == Kind::Observation);
    let count =
        readings.map(|own| Ok(own.sample(1, 0)?.len() as f64)).sum::<Result<f64, Error>>()?;
    let (size, chance, work) = (squared_size(problem)?, count.ln() / count, RECOGNISABLE * budget);
    let forward = if start.is_none() { forward(run, work)? } else { None };
    let mut trial =
        Trial { start: start.or(forward.as_ref()), weight: STEP, noise: f64::INFINITY, work };
    // The best weight with its two misfits; the least score, its last gain, and the weights in vain.
    let (mut best, mut usual) = (trial, [0.0; 2]);
    let (mut least, mut last, mut worse) = (f64::INFINITY, 0.0, 0);
    for _ in 0..f64::DIGITS {
        let before = run.remaining();
        let [held, seen] = trial.validate(run)?;
        let score = ratio(held, size).sqrt();
        let gain = (least - score).max(0.0);
        // Gains can be tiny at first, but they then grow as the weight's square falls.
        let grows = last > 0.0 && STEP * gain > last;
        (least, last, worse) = (least.min(score), gain, if grows { 0 } else { worse + 1 });
        if score.is_finite() {
            // Only while the weights gain may one fit cost more than all of the last did.
            let free = if gain > 0.0 { NEGLIGIBLE * budget } else { 0.0 };
            trial.work = (before - run.remaining()).max(free);
        }
        // Schwarz's criterion: a rougher field has to gain what one more parameter would by chance.
        if score < trial.noise * (1.0 - chance).sqrt() {
            trial.noise = score;
            (best, usual, worse) = (trial, [held, seen], 0);
        }
        // Each parameter parts the two misfits by 2/n (Mallows): ln n more have only fitted the noise.
        let parted = held * usual[1] > seen * usual[0] * (1.0 + 2.0 * chance);
        let overfits = worse > 0 && seen < usual[1] && parted;
        let past = overfits || worse == PATIENCE || (score.is_infinite() && least.is_finite());
        let spent = run.remaining() < FOLDS as f64 * trial.work + best.work;
        if past || spent || score <= run.options.tolerance || run.stopped {
            break;
        }
        trial.weight *= STEP;
    }
    let mut findings = best.fit(run, problem)?;
    if is_usable(&findings) && best.noise.is_finite() {
        let own = ratio(misfit(problem, &findings.function)?, size).sqrt();
        (findings.fitted, findings.error) = (true, best.noise.max(own));
    } else if is_usable(&findings) {
        // It takes all the readings to decide the fields, and none is left to test them.
        findings.unique = false;
    } else if findings.unique {
        findings.error = f64::INFINITY;
    }
    Ok(findings)
}

fn is_usable(findings: &Findings) -> bool {
    findings.unique && findings.complete && findings.error <= NEGLIGIBLE
}

/// The solution in which the unknowns keep their starting values, if there is one without the
/// readings. On coarser leaves than its own, a field would make up for their error.
fn forward(run: &mut Run<'_>, work: f64) -> Result<Option<Solution>, Error> {
    let starts: Vec<f64> = run.problem.unknowns().iter().map(|own| own.1).collect();
    let Ok(given) = run.problem.given(&starts) else { return Ok(None) };
    let slabs = given.domain().has_time().then_some(1);
    let options = Options { tolerance: FINEST, slabs, ..run.options.clone() };
    match run.limited(&given, (options, work), |run| sources::solve(run, &given, None)) {
        Ok(found) if is_usable(&found) && !found.zero => {
            Solution::new(&given, found, FINEST, run.options.seed).map(Some)
        }
        // Only the readings may keep the function within the residuals' domain.
        Ok(_) | Err(Error::Problem(_)) => Ok(None),
        Err(error) => Err(error),
    }
}

impl Trial<'_> {
    fn fit(&self, run: &mut Run<'_>, problem: &Problem) -> Result<Findings, Error> {
        // No fit has more digits than its readings, and finer leaves only give their noise room.
        let wanted = run.options.tolerance.max(SAFETY * self.noise);
        let tolerance = wanted.clamp(FINEST, NEGLIGIBLE);
        // A misfit bends the solution by the square of its weight. With less weight than that
        // allows, the fields would serve the equations' residual and not the readings.
        let trust = Some((SAFETY * tolerance / self.noise.clamp(tolerance, RECOGNISABLE)).sqrt());
        let mut options = Options { tolerance, trust, ..run.options.clone() };
        options.weights.push((PENALTY.into(), self.weight));
        let smoothed = &problem.smoothed(PENALTY)?;
        run.limited(smoothed, (options, self.work), |run| sources::solve(run, smoothed, self.start))
    }

    /// The mean squared misfit of held-out readings, and of the others. It is infinite if a fit fails.
    fn validate(&self, run: &mut Run<'_>) -> Result<[f64; 2], Error> {
        let (problem, threads) = (run.problem, run.options.threads);
        let try_fold = |fold: usize, run: &mut Run<'_>| {
            // The golden ratio deals the readings out evenly, however they lie on a grid.
            let held = |index: usize| {
                ((index as f64 * 0.618_033_988_749_895).fract() * FOLDS as f64) as usize == fold
            };
            let seen = problem.observing(|index| !held(index));
            let found = self.fit(run, &seen)?;
            let of = |own: &Problem| misfit(own, &found.function);
            match is_usable(&found) {
                true => Ok([of(&problem.observing(held))?, of(&seen)?]),
                false => Ok([f64::INFINITY; 2]),
            }
        };
        let failed =
            |found: &Result<[f64; 2], Error>| !found.as_ref().is_ok_and(|own| own[0].is_finite());
        let mut sum = [0.0_f64; 2];
        for first in (0..FOLDS).step_by(threads) {
            let count = threads.min(FOLDS - first);
            for found in run.side_by_side(count, |index, run| try_fold(first + index, run), failed)
            {
                sum.iter_mut().zip(found?).for_each(|(sum, own)| *sum += own / FOLDS as f64);
            }
            if sum[0].is_infinite() {
                break;
            }
        }
        Ok(sum)
    }
}
