//! One level: its two sets of points, and the output layer solved on them.

use super::focus::Focus;
use super::moments::Moments;
use super::scales;
use super::stage::Stage;
use crate::collocation::{Block, Linear, Meter, Operator, Residuals, Units, Values, norm, spans};
use crate::{Error, Network};
use lm_core::StreamingQr;
use pde_problems::Kind;
use std::time::Instant;

/// Rows have norms near 1 in all, so this is just above their round-off.
pub(crate) const RIDGE: f64 = 2e-15;
/// A Newton step whose neglected terms exceed this share of the data began far from the solution.
const FAR: f64 = 3e-3;

/// The rows of a level: those trained on, and fresh ones to judge by.
pub(super) struct Level<'a> {
    pub stage: &'a Stage<'a>,
    pub train: Linear<'a>,
    pub check: Linear<'a>,
    pub moments: Moments,
    pub units: Units,
    pub frequency: Vec<f64>,
    pub focus: Focus,
    /// The weight of observations against the other constraints.
    pub trust: f64,
}

/// A network with its output layer solved.
pub(super) struct Fit {
    pub network: Network,
    pub factor: StreamingQr,
    /// The norm of the linearised residual on the fresh points, with its smooth part.
    pub score: f64,
    /// Those rows themselves, and the network's values there.
    pub rows: Vec<f64>,
    pub values: Values,
}

/// The norm of the rows that should vanish, which those of observations need not.
fn strict_norm(blocks: &[Block<'_>], rows: &[f64]) -> f64 {
    let strict = spans(blocks).filter(|(block, _)| block.kind() != Kind::Observation);
    let norm = strict.map(|(_, span)| norm(&rows[span])).fold(0.0, f64::hypot);
    if norm.is_nan() { f64::INFINITY } else { norm }
}

impl<'a> Level<'a> {
    /// Samples both sets of points, and linearises them about `base`.
    pub fn new(
        stage: &'a Stage<'a>,
        base: &Network,
        points: usize,
        frequency: Vec<f64>,
        focus: Focus,
        trust: f64,
    ) -> Result<Self, Error> {
        /// More fresh points than this add nothing to a root mean square.
        const MOST_CHECKS: usize = 100_000;
        let meter = &stage.context.meter;
        let mut train = Linear::new(stage.sample(points, &focus)?, base, meter)?;
        // On a line they cost little, and few of them would add their own noise to the estimate.
        let mut check = Linear::new(
            stage.sample(
                (points * if stage.dimension() == 1 { 3 } else { 1 }).clamp(256, MOST_CHECKS),
                &focus,
            )?,
            base,
            meter,
        )?;
        let units = scales::units(stage, &train, &frequency);
        for system in [&mut train, &mut check] {
            scales::weigh(stage, system, &units, &frequency, &focus, trust);
        }
        Ok(Self {
            moments: Moments::new(stage, &check, &units),
            stage,
            train,
            check,
            units,
            frequency,
            focus,
            trust,
        })
    }

    pub fn meter(&self) -> &'a Meter {
        &self.stage.context.meter
    }

    /// The matrix of `system` for the neurons of `fit`.
    pub fn operator<'b>(&'b self, system: &'b Linear<'b>, fit: &'b Fit) -> Operator<'b> {
        Operator::new(system, &fit.network, &self.units, self.meter())
    }

    pub fn solve(&self, mut network: Network) -> Result<Fit, Error> {
        let factor = self.train.solve(&mut network, &self.units, RIDGE, self.meter())?;
        let values = self.check.values(&network, self.meter());
        let rows = self.check.residual_of(&values);
        let score = strict_norm(&self.check.blocks, &rows).hypot(self.moments.largest(&rows));
        Ok(Fit { network, factor, score, rows, values })
    }

    /// Linearises about the function with these values on the two sets of points, and weighs the
    /// rows for it. `false` if it is out of the residuals' domain.
    fn relinearize(&mut self, on_train: &Values, on_check: &Values) -> bool {
        let meter = self.meter();
        let (mut train, mut check) = (self.train.clone(), self.check.clone());
        if train.update(on_train, meter).and_then(|()| check.update(on_check, meter)).is_err() {
            return false;
        }
        for system in [&mut train, &mut check] {
            scales::weigh(
                self.stage,
                system,
                &self.units,
                &self.frequency,
                &self.focus,
                self.trust,
            );
        }
        (self.moments, self.train, self.check) =
            (Moments::new(self.stage, &check, &self.units), train, check);
        true
    }

    /// Takes a fit from the linearised problem's solution to the nonlinear one's.
    ///
    /// `fit` is one Newton step from `base`. Where that left much of the residual, `lm-core` brings
    /// it within reach of one more step, whose factor the error estimate then uses.
    pub fn converge(&mut self, fit: Fit, base: &Network, enough: f64) -> Result<Fit, Error> {
        let size = |rows: &Option<Vec<f64>>| rows.as_deref().map_or(f64::INFINITY, norm);
        let (meter, values) = (self.meter(), self.train.values(&fit.network, self.meter()));
        let (linear, actual) =
            (self.train.residual_of(&values), self.train.true_residual(&values, meter));
        let remainder = size(
            &actual.as_ref().map(|actual| actual.iter().zip(&linear).map(|(a, b)| a - b).collect()),
        );
        let (reachable, data) = (fit.score.max(enough), norm(&self.train.targets));
        if remainder <= reachable.min(FAR * data) {
            return Ok(fit);
        }
        let at_base = norm(&self.train.misfit);
        let descended = size(&actual) < 0.5 * at_base || remainder < 0.03 * at_base;
        let mut network =
            if descended { fit.network.clone() } else { self.imitate(base, fit.network.clone())? };
        // Newton's method squares the residual, relative to the solution's size. Far from the
        // solution, the linearised problem says nothing of what the network can reach.
        let near = descended && remainder < FAR * data;
        let target = (reachable * data)
            .sqrt()
            .min(1e4 * reachable)
            .max(reachable)
            .hypot(norm(&linear))
            .min(if near { f64::MAX } else { 0.1 * FAR * data });
        let usable = if !descended || size(&actual) > target {
            network = self.descend(network, target, near);
            self.relinearize(
                &self.train.values(&network, meter),
                &self.check.values(&network, meter),
            )
        } else {
            self.relinearize(&values, &fit.values)
        };
        if !usable {
            return Ok(fit);
        }
        let mut polished = self.solve(network.clone())?;
        let actual = self.train.true_residual(&self.train.values(&polished.network, meter), meter);
        if size(&actual) > 2.0 * norm(&self.train.misfit) {
            (polished.values, polished.network) = (self.check.values(&network, meter), network);
        }
        Ok(polished)
    }

    /// Levenberg-Marquardt on the output layer. It returns its start if that cannot be evaluated.
    fn descend(&self, network: Network, target: f64, near: bool) -> Network {
        /// The flops to spend.
        const ALLOWANCE: f64 = 1e10;
        let meter = self.meter();
        let (mut problem, start) =
            Residuals::of_output(&self.train.blocks, &network, &self.units, meter.threads);
        let steps = (ALLOWANCE / (2 * self.train.targets.len() * start.len().pow(2)) as f64)
            .clamp(6.0, 60.0) as usize;
        let solver = lm_core::Solver::new()
            .scale_columns(false)
            .min_damping(RIDGE * RIDGE)
            .initial_damping(if near {
                (1e-4 * target / norm(&start).max(f64::MIN_POSITIVE))
                    .powi(2)
                    .clamp(RIDGE * RIDGE, 1e-8)
            } else {
                1e-6
            })
            .residual_tolerance(target)
            .decrease_tolerance(1e-2)
            .max_iterations(steps)
            .parallelism(meter.par());
        let started = Instant::now();
        let Ok(report) = solver.solve(&mut problem, &start) else { return network };
        meter.add_run(&report, started.elapsed().as_secs_f64() - problem.seconds);
        meter.add_kernel(
            report.residual().len()
                * (report.work().residual_evaluations + 2 * report.work().jacobian_evaluations),
            start.len(),
        );
        problem.network_at(report.x()).clone()
    }

    /// `network`, with the output layer that comes closest to `base` while staying small.
    fn imitate(&self, base: &Network, mut network: Network) -> Result<Network, Error> {
        const RIDGE: f64 = 1e-7;
        let (meter, mut blocks) = (self.meter(), Vec::new());
        let equation = self
            .train
            .blocks
            .iter()
            .find(|block| block.kind() == Kind::Equation)
            .unwrap_or(&self.train.blocks[0]);
        for input in base.field_inputs() {
            blocks.push(Block::imitating(base, input, equation.points.clone()));
        }
        Linear::new(blocks, base, meter)?.solve(&mut network, &Units::ones(base), RIDGE, meter)?;
        Ok(network)
    }
}
