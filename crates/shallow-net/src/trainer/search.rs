//! The contest of routes on one stage.

use super::Context;
use super::estimate::{self, Assessment};
use super::route::{Brief, Family, Outcome, Route};
use super::stage::Stage;
use super::start::starting_function;
use crate::collocation::{Source, spans};
use crate::solution::{Findings, Shortfall};
use crate::{Activation, Error, Network};

/// A fit whose estimate is below this shows the solution's shape.
const RECOGNISABLE: f64 = 0.3;

/// A fit whose estimate is above this is a worse start than none.
const ASTRAY: f64 = 3.0;

/// What a search is to reach, and with what.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub tolerance: f64,
    /// The work, counted from the start of the solve, that it may not exceed.
    pub deadline: f64,
    pub most_columns: usize,
    pub linear: bool,
    /// A function near the solution, if one is known.
    pub start: Option<&'a Network>,
    pub least_sizes: &'a [f64],
    /// The error of the stages before, as a function, and the share of the time that they cover.
    pub inherited: Option<&'a Network>,
    pub reached: f64,
}

/// The best network of a search.
#[derive(Clone)]
pub(super) struct Found {
    pub network: Network,
    pub family: Family,
    pub assessment: Assessment,
    pub error: f64,
    pub standard_errors: Vec<f64>,
    /// The error as a function, with what earlier stages passed on, and its relative size.
    pub drift: Option<(Network, f64)>,
    /// Whether the routes ended for lack of work or room, rather than of progress.
    pub cut_short: bool,
}

impl Found {
    /// What to report of a solution whose worst stage this is.
    pub fn findings(&self, context: &Context<'_>, networks: Vec<Network>, error: f64) -> Findings {
        let assessment = &self.assessment;
        let shortfall = match () {
            () if context.stopped.get() => Shortfall::Stopped,
            () if assessment.is_singular() => Shortfall::Contradiction,
            () if error > 3.0 * self.error => Shortfall::Growth,
            () if !self.cut_short => Shortfall::RoundOff,
            () if error > 0.1 => Shortfall::Unresolved,
            () => Shortfall::Budget,
        };
        let zero = assessment.sizes.iter().all(|&size| size == 0.0);
        Findings {
            networks,
            error,
            unique: !assessment.is_singular(),
            zero,
            fitted: false,
            shortfall,
            standard_errors: self.standard_errors.clone(),
            amplification: Some(assessment.amplification),
        }
    }
}

/// The routes that suit a stage and the caller's options.
pub(super) fn routes(stage: &Stage<'_>) -> Vec<Route> {
    let options = stage.context.options;
    let ladders = stage.dimension() <= 3
        && options.activation != Some(Activation::Sine)
        && options.frequency.is_none();
    let trains = options.train_hidden.unwrap_or(
        stage.dimension() >= 3 && options.width.is_none() && options.frequency.is_none(),
    );
    let placed = options.train_hidden != Some(true);
    let families =
        [(Family::Even, placed), (Family::Layered, placed && ladders), (Family::Trained, trains)];
    families
        .into_iter()
        .filter(|family| family.1)
        .map(|family| Route::new(family.0, stage))
        .collect()
}

/// The route to run next: that with the least work behind and ahead of it, where work on a route
/// that trails counts for more. The first one leads until another has done better.
fn choose(stage: &Stage<'_>, routes: &mut [Route], remaining: f64) -> Option<usize> {
    const HANDICAP: f64 = 6.0;
    let open: Vec<usize> = (0..routes.len())
        .filter(|&index| !routes[index].finished && routes[index].fit_within(stage, remaining))
        .collect();
    let leader = (0..routes.len())
        .min_by(|&a, &b| routes[a].error().min(0.1).total_cmp(&routes[b].error().min(0.1)))?;
    // Ladders that work leave the other families little chance, even untried.
    let (lead, layered) = (routes[leader].error(), routes[leader].family == Family::Layered);
    let charge = |index: usize| {
        let route = &routes[index];
        let handicap = match route.error() / lead {
            _ if index == leader => 1.0,
            _ if lead >= 0.1 => 2.0,
            _ if route.family == Family::Layered
                && !routes[leader].is_slow()
                && routes[leader].history.len() >= 2 =>
            {
                HANDICAP * HANDICAP
            }
            behind if behind > 100.0 && (route.history.len() >= 2 || layered) => {
                HANDICAP * HANDICAP
            }
            _ => HANDICAP,
        };
        handicap * (route.spent + route.cost(stage))
    };
    open.into_iter().min_by(|&a, &b| charge(a).total_cmp(&charge(b)))
}

/// The best level so far.
struct Best<'a> {
    outcome: Outcome<'a>,
    family: Family,
    error: f64,
}

/// Runs levels until the estimate meets the tolerance, or no route can go on. The first always runs.
pub(super) fn search<'a>(
    stage: &'a Stage<'a>,
    routes: &mut [Route],
    task: Task<'_>,
) -> Result<Found, Error> {
    let context = stage.context;
    let start = match task.start {
        _ if task.linear => stage.blank(Activation::Sine, 0),
        Some(start) => start.clone(),
        None => starting_function(stage)?,
    };
    let (mut best, mut trust, mut index): (Option<Best<'a>>, f64, usize) = (None, 1.0, 0);
    // The fit with the least residual, to go on from while no estimate can be believed.
    let mut closest: Option<(f64, Network)> = None;
    loop {
        let recognised = best
            .as_ref()
            .filter(|best| best.error < RECOGNISABLE)
            .map(|best| &best.outcome.fit.network);
        let base = recognised
            .or(closest.as_ref().map(|closest| &closest.1))
            .filter(|_| !task.linear)
            .unwrap_or(&start);
        let brief = Brief {
            stage,
            base,
            linear: task.linear,
            guide: recognised.or(task.start),
            tolerance: task.tolerance,
            trust,
            least_sizes: task.least_sizes,
        };
        let route = &mut routes[index];
        let outcome = match route.advance(&brief, task.most_columns) {
            // A fit may stray out of the residuals' domain between its points; the start may not.
            Err(Error::Problem(_)) if best.is_some() => {
                route.advance(&Brief { base: &start, ..brief }, task.most_columns)?
            }
            outcome => outcome?,
        };
        let assessment = &outcome.assessment;
        if assessment.error() > ASTRAY {
            closest = None;
        } else if assessment.unresolved < closest.as_ref().map_or(0.1, |closest| closest.0) {
            closest = Some((assessment.unresolved, outcome.fit.network.clone()));
        }
        let (error, settled, singular) = (
            judge(&outcome, best.as_mut(), task.tolerance)?,
            is_settled(&outcome, route),
            assessment.is_singular(),
        );
        let kept = best.take().filter(|best| {
            best.error < error && (!singular || best.outcome.assessment.is_singular())
        });
        let leader = kept.unwrap_or(Best { outcome, family: route.family, error });
        context.announce(leader.outcome.fit.network.width, leader.error, task.reached);
        // Noise in the data bends the solution by the square of their weight, while too little
        // weight lets the equations' own residual move the unknowns.
        let noise = leader.outcome.assessment.noise.clamp(f64::MIN_POSITIVE, 1.0);
        trust = (3e-3 * (leader.error.min(1.0).max(0.1 * task.tolerance) / noise).sqrt()).min(1.0);
        let done = (leader.error <= task.tolerance && settled)
            || context.stopped.get()
            || is_contradictory(route);
        match choose(stage, routes, task.deadline - context.work()).filter(|_| !done) {
            Some(next) => (index, best) = (next, Some(leader)),
            None => return conclude(leader, &task, done),
        }
    }
}

fn conclude(
    Best { outcome, family, error }: Best<'_>,
    task: &Task<'_>,
    done: bool,
) -> Result<Found, Error> {
    let standard_errors = estimate::standard_errors(&outcome.level, &outcome.fit)?;
    let (network, assessment) = (outcome.fit.network.clone(), outcome.assessment.clone());
    let cut_short = !done && assessment.unresolved > 1e-13;
    Ok(Found {
        network,
        family,
        assessment,
        error,
        standard_errors,
        drift: drift(outcome, task)?,
        cut_short,
    })
}

/// The estimate for a level, held against the best level before it and a closer look at the data.
fn judge(outcome: &Outcome<'_>, best: Option<&mut Best<'_>>, tolerance: f64) -> Result<f64, Error> {
    let Outcome { level, fit, assessment } = outcome;
    let mut error = assessment.error();
    if let Some(best) =
        best.filter(|best| !assessment.is_singular() && best.error.max(error) < RECOGNISABLE)
    {
        // Two levels cannot be further apart than their errors allow, so both have underrated theirs
        // by any excess.
        let (step, claimed) = (
            estimate::distance(
                level.stage,
                &fit.network,
                &best.outcome.fit.network,
                &assessment.sizes,
            ),
            best.outcome.assessment.error(),
        );
        let excess = estimate::ratio(step, claimed + error).max(1.0);
        if error < 3.0 * best.error {
            best.error = best.error.max(excess * claimed);
        }
        // A level that is far better has little in common with the other's failings.
        error *= if error < 1e-3 * claimed { excess.min(3.0) } else { excess };
    }
    if error <= tolerance {
        error = error.max(estimate::audit(level, fit, assessment)?);
    }
    Ok(error)
}

/// Whether the search has seen enough to tell if the solution is unique.
fn is_settled(Outcome { level, fit, assessment }: &Outcome<'_>, route: &Route) -> bool {
    /// An amplification below this needs no second look. A larger one may belong to a function that
    /// the network has not resolved, and then understates the error.
    const ORDINARY: f64 = 3.0;
    let nearby =
        level.stage.context.options.start.as_ref().and_then(|start| start.report().amplification);
    let steady = match &route.history[..] {
        [.., (_, before), (_, now)] => now.amplification < 2.0 * before.amplification,
        // The solution of a nearby problem stands in for the level before.
        _ => nearby.is_some_and(|nearby| (0.5..2.0).contains(&(assessment.amplification / nearby))),
    };
    // Zero solves a homogeneous problem at any width, so only a wide network can find another solution.
    let zero = assessment.sizes.iter().all(|&size| size == 0.0);
    assessment.is_singular()
        || if zero {
            fit.network.width >= 150 * level.stage.dimension().min(4)
        } else {
            steady || assessment.amplification < ORDINARY
        }
}

/// Whether a singular problem's residual has stopped falling, as it does when it has no solution.
fn is_contradictory(route: &Route) -> bool {
    let stuck = |pair: &[(usize, Assessment)]| {
        pair.iter().all(|level| level.1.is_singular())
            && pair[1].1.error() > 0.7 * pair[0].1.error()
    };
    route.history.len() >= 4
        && route.history.windows(2).rev().take(3).all(stuck)
        && route.error() > 1e-6
}

/// The error of a slab as a function, given that of the state that it started from.
fn drift(outcome: Outcome<'_>, task: &Task<'_>) -> Result<Option<(Network, f64)>, Error> {
    /// An error is needed to two digits only. This ridge keeps the part of it that the network
    /// cannot resolve from growing between the points, slab after slab.
    const RIDGE: f64 = 1e-8;
    let Outcome { level, mut fit, assessment } = outcome;
    let Some(inherited) = task.inherited else { return Ok(None) };
    level.meter().add_ridge(&mut fit.factor, RIDGE)?;
    let (level, fit) = (&level, &fit);
    let Some(mut fresh) = estimate::fresh_residual(level, fit, task.linear) else {
        return Ok(None);
    };
    let mut rows = vec![0.0; level.train.targets.len()];
    for (block, span) in
        spans(&level.train.blocks).filter(|(block, _)| matches!(block.source, Source::Values(..)))
    {
        let values = block.values(inherited);
        rows[span]
            .iter_mut()
            .zip(values.col_as_slice(0))
            .zip(&block.weights)
            .for_each(|((row, value), weight)| *row = weight * value);
    }
    let mut change =
        estimate::correction(level, &level.operator(&level.check, fit), fit, &mut fresh)?;
    let carried = estimate::correction(level, &level.operator(&level.train, fit), fit, &mut rows)?;
    change
        .parameters
        .iter_mut()
        .zip(&carried.parameters[..carried.linear_count()])
        .for_each(|(own, carried)| *own += carried);
    let size =
        estimate::relative_size(&estimate::field_sizes(level.stage, &change), &assessment.sizes);
    Ok(Some((change, size)))
}
