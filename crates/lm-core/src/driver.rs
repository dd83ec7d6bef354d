//! The one Levenberg-Marquardt loop, on whichever level it is called.

use crate::damping::{Damping, Rule};
use crate::evaluate::{Jacobian, Objective, Point};
use crate::linear::Linearization;
use crate::step::{Coarse, Escape, Taylor, escape};
use crate::stopping::Stopping;
use crate::vector::{add_scaled, dot, norm, scaled_norm};
use crate::{Criterion, Error, Iteration, LeastSquares, LinearSolver, Outcome, Solver, Work};
use std::ops::ControlFlow;

/// Above this gain ratio, a second evaluation along the geodesic has too little to gain.
const STRAIGHT_ENOUGH: f64 = 0.9;
/// A step that the geodesic bends by more than this share has left the model's range.
const MAX_BEND: f64 = 0.5;
/// The bent step is evaluated only if it promises to add this much to the gain ratio.
const WORTHWHILE_GAIN: f64 = 0.1;
/// A column that one step shrinks to this share of itself has run onto a plateau.
const PLATEAU: f64 = 1e-5;
const PLATEAU_RETREATS: usize = 5;
/// A predicted decrease below this share of the cost is lost in the cost's round-off.
const UNMEASURABLE: f64 = 1e-12;
/// Such steps are trusted while each is this much shorter than the last.
const CONTRACTION: f64 = 0.9;

pub(crate) type Observer<'a> = dyn FnMut(&Iteration<'_>) -> ControlFlow<()> + 'a;

#[derive(Clone, Copy)]
pub(crate) enum Goal<'a> {
    /// Minimise the cost, from this damping or else the configured one.
    Fine { damping: Option<f64>, iterations: usize },
    /// Minimise the cost plus the linear term that gives it this gradient at the start.
    Coarse { gradient: &'a [f64], damping: f64 },
}

pub(crate) struct Run {
    pub point: Point,
    pub outcome: Outcome,
    /// The fall of the cost, with any linear term.
    pub decrease: f64,
    pub damping: f64,
    pub work: Work,
}

struct Driver<'a, 'c, 'level> {
    at: Linearization<'a>,
    taylor: Taylor,
    coarse: Coarse<'c, 'level>,
    stopping: Stopping,
    damping: Damping,
    first_damping: Damping,
    /// The linear term of a coarse model; empty on the finest level.
    coherence: Vec<f64>,
    trial: Point,
    step: Vec<f64>,
    spare_step: Vec<f64>,
    /// Whether the Jacobian belongs to the point before the last accepted step.
    stale: bool,
    coarse_turn: bool,
    /// Whether a step has been rejected since the cost last fell measurably.
    refused: bool,
    plateau_retreats: usize,
    last_length: f64,
    decrease: f64,
}

/// What came of one proposal.
struct Attempt {
    ratio: f64,
    coarse: bool,
    /// An outcome that holds once this step has been taken or refused.
    last: Option<Outcome>,
}

pub(crate) fn run(
    problem: &mut dyn LeastSquares,
    options: &Solver,
    start: &[f64],
    goal: Goal<'_>,
    coarse: Coarse<'_, '_>,
    observer: &mut Observer<'_>,
) -> Result<Run, Error> {
    let mut driver = Driver::new(Objective::new(problem, options), start, goal, coarse)?;
    let limit = match goal {
        Goal::Fine { iterations, .. } => iterations,
        Goal::Coarse { .. } => options.coarse_iterations,
    };
    let outcome = loop {
        let outcome = driver.descend(limit, observer)?;
        if let Some(outcome) = driver.conclude(outcome) {
            break outcome;
        }
    };
    let Driver { at, decrease, damping, .. } = driver;
    Ok(Run { point: at.point, outcome, decrease, damping: damping.value, work: at.objective.work })
}

impl<'a, 'c, 'level> Driver<'a, 'c, 'level> {
    fn new(
        mut objective: Objective<'a>,
        start: &[f64],
        goal: Goal<'_>,
        coarse: Coarse<'c, 'level>,
    ) -> Result<Self, Error> {
        let options = objective.options;
        let point = objective.start(start)?;
        let mut at = Linearization { jacobian: Jacobian::new(&objective)?, objective, point };
        let solver = if matches!(goal, Goal::Fine { .. }) {
            options.linear_solver
        } else {
            LinearSolver::Direct
        };
        let mut taylor = Taylor::new(&mut at, solver)?;
        match (at.jacobian.update(&mut at.objective, &at.point), &options.bounds) {
            // A slope may be infinite on a bound, as that of a root is.
            (Err(error), Some(bounds)) => {
                at.point = at.objective.start(&bounds.inside(start)).map_err(|_| error.clone())?;
                at.jacobian.update(&mut at.objective, &at.point).map_err(|_| error)?;
            }
            (result, _) => result?,
        }
        let (coherence, damping) = match goal {
            Goal::Fine { damping, .. } => (Vec::new(), damping),
            Goal::Coarse { gradient, damping } => (
                gradient.iter().zip(&at.jacobian.gradient).map(|(fine, own)| fine - own).collect(),
                Some(damping),
            ),
        };
        taylor.prepare(&at, &coherence);
        let scaled = at
            .jacobian
            .column_norms
            .iter()
            .zip(&taylor.metric)
            .map(|(norm, metric)| (norm / metric).powi(2));
        let unit = if options.scale_columns && options.scales.is_none() {
            1.0
        } else {
            scaled.fold(0.0, f64::max)
        };
        let floor =
            options.min_damping.unwrap_or((unit * taylor.damping_floor()).max(f64::MIN_POSITIVE));
        let damping =
            damping.or(options.initial_damping).unwrap_or(unit * Solver::RELATIVE_DAMPING);
        let Point { x, raw, residual, cost } = &at.point;
        Ok(Self {
            trial: Point {
                x: x.clone(),
                raw: raw.clone(),
                residual: residual.clone(),
                cost: *cost,
            },
            step: vec![0.0; x.len()],
            spare_step: vec![0.0; x.len()],
            stopping: Stopping::new(&at),
            damping: Damping::new(options.rule, damping, floor),
            first_damping: Damping::new(options.rule, damping, floor),
            at,
            taylor,
            coarse,
            coherence,
            stale: false,
            coarse_turn: false,
            refused: false,
            plateau_retreats: if options.scale_columns { PLATEAU_RETREATS } else { 0 },
            last_length: f64::INFINITY,
            decrease: 0.0,
        })
    }

    fn descend(&mut self, limit: usize, observer: &mut Observer<'_>) -> Result<Outcome, Error> {
        loop {
            if let Some(outcome) = self.check(limit)? {
                return Ok(outcome);
            }
            let attempt = match self.try_coarse_step()? {
                Some(attempt) => attempt,
                None => self.try_taylor_step(),
            };
            let accepted = self.settle(&attempt);
            let flow = observer(&self.describe(&attempt, accepted));
            match attempt.last {
                Some(outcome) => return Ok(outcome),
                None if flow.is_break() => return Ok(Outcome::Stopped),
                None => {}
            }
        }
    }

    /// The outcome of the run, unless a way down was found from a point that only seemed a minimum.
    fn conclude(&mut self, outcome: Outcome) -> Option<Outcome> {
        let doubtful = matches!(outcome, Outcome::Converged { criterion, .. } if criterion != Criterion::Residual);
        if !doubtful || !self.coherence.is_empty() || self.at.objective.options.rule == Rule::Paper
        {
            return Some(outcome);
        }
        match escape(&mut self.at, &mut self.trial) {
            Escape::Minimum => Some(outcome),
            Escape::Stuck(outcome) => Some(outcome),
            Escape::Found => {
                self.damping = self.first_damping;
                self.settle(&Attempt { ratio: 1.0, coarse: false, last: None });
                self.taylor.previous_norms.fill(0.0);
                None
            }
        }
    }

    /// The tests before a step. The Jacobian is brought up to date only if the run may go on.
    fn check(&mut self, limit: usize) -> Result<Option<Outcome>, Error> {
        if let Some(outcome) =
            Stopping::small_residual(&self.at).filter(|_| self.coherence.is_empty())
        {
            return Ok(Some(outcome));
        }
        if self.at.objective.work.iterations() >= limit {
            return Ok(Some(Outcome::OutOfBudget { iterations: limit }));
        }
        if std::mem::take(&mut self.stale) {
            if self.at.jacobian.update(&mut self.at.objective, &self.at.point).is_err()
                || self.lost_an_unknown()
            {
                // No step can leave such a point, so the step into it is taken back.
                std::mem::swap(&mut self.at.point, &mut self.trial);
                self.decrease -= self.actual_decrease();
                self.at.jacobian.update(&mut self.at.objective, &self.at.point)?;
                self.damping.retreat();
            }
            self.taylor.prepare(&self.at, &self.coherence);
            let creeping = self.coherence.is_empty() && self.at.point.cost > 0.5 * self.trial.cost;
            if let Some(outcome) =
                self.stopping.vanished(&self.at, &self.taylor.peaks).filter(|_| creeping)
            {
                return Ok(Some(outcome));
            }
        }
        Ok(Stopping::small_gradient(&self.at, &self.taylor.gradient))
    }

    /// Whether the last step ran onto a plateau, where some unknown no longer has any effect. The
    /// minimum may lie on one, so the answer is yes only a few times.
    fn lost_an_unknown(&mut self) -> bool {
        let mut columns = self.at.jacobian.column_norms.iter().zip(&self.taylor.previous_norms);
        let lost =
            self.plateau_retreats > 0 && columns.any(|(now, before)| *now < PLATEAU * before);
        self.plateau_retreats -= usize::from(lost);
        lost
    }

    /// Coarse and Taylor steps alternate, starting with a Taylor step.
    fn try_coarse_step(&mut self) -> Result<Option<Attempt>, Error> {
        if !self.coarse_turn {
            return Ok(None);
        }
        let proposal = self.coarse.propose(
            &mut self.at,
            &self.taylor.gradient,
            self.damping.value,
            &mut self.step,
        )?;
        Ok(proposal.map(|predicted| Attempt {
            ratio: self.gain_ratio(predicted),
            coarse: true,
            last: None,
        }))
    }

    fn try_taylor_step(&mut self) -> Attempt {
        let attempt = |ratio, last| Attempt { ratio, coarse: false, last };
        let Ok(predicted) =
            self.taylor.propose(&mut self.at, &self.coherence, self.damping.value, &mut self.step)
        else {
            return attempt(f64::NAN, None);
        };
        let fine = self.coherence.is_empty();
        if fine && Stopping::small_step(&self.at, &self.step, predicted).is_some() {
            return self.try_last_step(predicted);
        }
        let mut ratio = self.gain_ratio(predicted);
        if predicted <= UNMEASURABLE * self.at.jacobian.live_cost {
            return self.judge_unmeasurable(ratio, predicted);
        }
        if fine && self.at.objective.options.accelerate && ratio < STRAIGHT_ENOUGH {
            ratio = self.try_accelerated_step(predicted, ratio);
        }
        attempt(ratio, self.step_is_lost().then(|| self.exhausted()))
    }

    /// A step is small. That is convergence if the undamped step is small too.
    fn try_last_step(&mut self, predicted: f64) -> Attempt {
        let undamped =
            self.taylor.propose_precisely(&mut self.at, self.damping.floor, &mut self.spare_step);
        let verdict = undamped
            .ok()
            .and_then(|predicted| Stopping::small_step(&self.at, &self.spare_step, predicted));
        if verdict.is_none() {
            let ratio = self.gain_ratio(predicted);
            return self.judge_unmeasurable(ratio, predicted);
        }
        std::mem::swap(&mut self.step, &mut self.spare_step);
        let harmless = self.evaluate_trial()
            && self.actual_decrease() >= -UNMEASURABLE * self.at.jacobian.live_cost;
        Attempt { ratio: if harmless { 1.0 } else { f64::NAN }, coarse: false, last: verdict }
    }

    /// Near a minimum the cost stops telling good steps from bad at half the digits of x. The model
    /// is then trusted while its steps shrink, or while less damping could still lengthen them.
    fn judge_unmeasurable(&mut self, ratio: f64, predicted: f64) -> Attempt {
        let (length, cost) =
            (scaled_norm(&self.taylor.metric, &self.step), self.at.jacobian.live_cost);
        let harmless = !ratio.is_nan() && self.actual_decrease() >= -UNMEASURABLE * cost;
        let settling =
            length < CONTRACTION * self.last_length || self.damping.value > self.damping.floor;
        if harmless && settling && !self.refused && predicted <= UNMEASURABLE * cost {
            return Attempt { ratio: 1.0, coarse: false, last: None };
        }
        let hopeless = predicted.abs() <= f64::EPSILON * cost || self.step_is_lost();
        Attempt { ratio, coarse: false, last: hopeless.then(|| self.exhausted()) }
    }

    fn exhausted(&self) -> Outcome {
        self.stopping.exhausted(&self.at, &self.taylor.gradient, &self.taylor.peaks)
    }

    fn step_is_lost(&self) -> bool {
        self.at.point.x.iter().zip(&self.step).all(|(x, step)| x + step == *x)
    }

    fn try_accelerated_step(&mut self, predicted: f64, straight_ratio: f64) -> f64 {
        self.spare_step.copy_from_slice(&self.step);
        let Ok((bend, gain)) = self.taylor.accelerate(&mut self.at, &self.trial, &mut self.step)
        else {
            return f64::NAN;
        };
        if bend.is_nan() || bend > MAX_BEND {
            return f64::NAN;
        }
        let promised = straight_ratio + gain / predicted;
        if promised < straight_ratio.max(0.0) + WORTHWHILE_GAIN {
            self.step.copy_from_slice(&self.spare_step);
            return straight_ratio;
        }
        let ratio = self.gain_ratio(predicted);
        if self.damping.accepts(ratio) || !self.damping.accepts(straight_ratio) {
            return ratio;
        }
        self.step.copy_from_slice(&self.spare_step);
        self.gain_ratio(predicted)
    }

    fn evaluate_trial(&mut self) -> bool {
        self.trial.x.copy_from_slice(&self.at.point.x);
        add_scaled(&mut self.trial.x, 1.0, &self.step);
        if let Some(bounds) = &self.at.objective.options.bounds {
            self.trial.x.iter_mut().enumerate().for_each(|(j, x)| *x = bounds.nearest(j, *x));
        }
        norm(&self.trial.x).is_finite() && self.at.objective.evaluate(&mut self.trial).is_ok()
    }

    /// Evaluates x + step. NaN where the step promises nothing or leaves the problem's domain.
    fn gain_ratio(&mut self, predicted: f64) -> f64 {
        if predicted > 0.0 && self.evaluate_trial() {
            self.actual_decrease() / predicted
        } else {
            f64::NAN
        }
    }

    /// ½‖r‖² − ½‖r′‖² as ½(r − r′)·(r + r′), which keeps the digits of a small decrease.
    fn actual_decrease(&self) -> f64 {
        let pairs = self.at.point.residual.iter().zip(&self.trial.residual);
        let decrease: f64 = pairs.map(|(before, after)| (before - after) * (before + after)).sum();
        0.5 * decrease - dot(&self.coherence, &self.step[..self.coherence.len()])
    }

    /// Takes or refuses the step, and updates the damping.
    fn settle(&mut self, attempt: &Attempt) -> bool {
        let accepted = self.damping.accepts(attempt.ratio);
        self.at.objective.work.count_step(attempt.coarse, accepted);
        if !attempt.coarse || self.coarse.shares_damping() {
            self.damping.update(attempt.ratio);
        }
        self.coarse_turn = !attempt.coarse;
        self.refused |= !accepted && !attempt.coarse;
        if accepted {
            let decrease = self.actual_decrease();
            self.decrease += decrease;
            self.refused &= decrease <= UNMEASURABLE * self.at.jacobian.live_cost;
            self.last_length = scaled_norm(&self.taylor.metric, &self.step);
            std::mem::swap(&mut self.at.point, &mut self.trial);
            self.stale = true;
        }
        accepted
    }

    fn describe(&self, attempt: &Attempt, accepted: bool) -> Iteration<'_> {
        Iteration {
            x: &self.at.point.x,
            cost: self.at.point.cost,
            gain_ratio: attempt.ratio,
            damping: self.damping.value,
            accepted,
            coarse: attempt.coarse,
            level: 0,
            work: &self.at.objective.work,
            coarse_work: self.coarse.work(),
        }
    }
}
