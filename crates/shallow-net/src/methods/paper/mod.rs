//! The methods of Calandra, Gratton, Riccietti and Vasseur, and two that improve on them.

mod coarsen;
mod hierarchy;
mod loss;

pub use coarsen::Coupling;
pub(crate) use coarsen::split;

use super::default::solve;
use super::residuals::Residuals;
use crate::adapt::Run;
use crate::assemble::norm;
use crate::clock::Stopwatch;
use crate::error::{check_count, check_positive};
use crate::meter::parallelism;
use crate::options::{MAX_THREADS, Options};
use crate::solution::{Findings, Progress, Reason};
use crate::{Activation, Error, Network, Solution, Verdict};
use amg_coarsen::Scaling;
use hierarchy::{Hierarchy, evaluation_flops};
use lm_core::{LinearSolver, Work, with_threads};
use pde_problems::{Field, Problem};
use std::ops::ControlFlow;

/// The widest network: its coupling matrix is dense.
const MAX_WIDTH: usize = 8192;
/// The most entries of the Jacobian (1 GiB).
const MAX_ENTRIES: usize = 1 << 27;

/// A way to train all the weights of one network on the paper's loss.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Algorithm 1, with truncated CGLS.
    Lm,
    /// Algorithm 1, with direct solves.
    LmDirect,
    /// Algorithm 2 as printed: the coarse function is the narrow network at R x.
    Mlm,
    /// Algorithm 2 with the coarse function F(x + P s), for an orthonormal P.
    MlmGalerkin,
    /// Nested iteration with direct solves: train the network of C neurons, add the F neurons with
    /// zero output weight, and go on. This is the one to use.
    MlmNested,
}

/// The state of a training run after one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Step {
    /// The norm of the weighted residual: the root of twice the loss.
    pub residual: f64,
    /// All flops so far: set-up, residuals, Jacobians, factorisations and products.
    pub flops: f64,
    /// The flops so far in matrix-vector products, which are all that the paper counts.
    pub matvec_flops: f64,
    /// The wall time so far.
    pub seconds: f64,
}

/// A trained network, and how it got there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// The network.
    pub network: Network,
    /// The outcome, and the work on each level.
    pub report: lm_core::Report,
    /// The width of each level, finest first. A level with no C neurons is left out.
    pub widths: Vec<usize>,
    /// Every step on the finest level, and for nested iteration on the others too.
    pub steps: Vec<Step>,
}

/// Trains from standard normal weights with the paper's constants. For accuracy use
/// [`Solver`](crate::Solver).
#[derive(Clone, Debug)]
#[must_use]
pub struct PaperSolver {
    method: Method,
    activation: Activation,
    width: usize,
    grid: Option<usize>,
    gradient_tolerance: Option<f64>,
    max_iterations: usize,
    seed: u64,
    threads: usize,
    levels: Option<usize>,
    coupling: Option<Coupling>,
    scaling: Option<Scaling>,
}

impl PaperSolver {
    /// 512 sigmoid neurons, at most 3,000 iterations, seed 0, one thread.
    pub fn new(method: Method) -> Self {
        let activation = Activation::Sigmoid;
        Self {
            method,
            activation,
            width: 512,
            grid: None,
            gradient_tolerance: None,
            max_iterations: 3000,
            seed: 0,
            threads: 1,
            levels: None,
            coupling: None,
            scaling: None,
        }
    }

    /// The activation.
    pub fn activation(self, activation: Activation) -> Self {
        Self { activation, ..self }
    }

    /// The number of neurons, up to 8,192.
    pub fn width(self, width: usize) -> Self {
        Self { width, ..self }
    }

    /// The training points along each axis: 2ν + 1 in the paper. By default 41 in one dimension, 11
    /// in two, and few enough for about 1,000 points in more.
    pub fn grid(self, per_axis: usize) -> Self {
        Self { grid: Some(per_axis), ..self }
    }

    /// The norm of the loss's gradient at which to stop. By default 10⁻⁴ in one dimension and 10⁻³
    /// in more, as in the paper.
    pub fn gradient_tolerance(self, tolerance: f64) -> Self {
        Self { gradient_tolerance: Some(tolerance), ..self }
    }

    /// The most steps on the finest level.
    pub fn max_iterations(self, limit: usize) -> Self {
        Self { max_iterations: limit, ..self }
    }

    /// The seed of the starting weights, which are the same for every method.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most threads to use.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// The most levels of a multilevel method, the finest included. Default 2.
    pub fn levels(self, levels: usize) -> Self {
        Self { levels: Some(levels), ..self }
    }

    /// The strong couplings of a multilevel method. By default those of the paper's text for nested
    /// iteration, and by magnitude otherwise.
    pub fn coupling(self, coupling: Coupling) -> Self {
        Self { coupling: Some(coupling), ..self }
    }

    /// The scaling of P and R in [`Method::Mlm`]. By default P is divided by its largest entry.
    pub fn scaling(self, scaling: Scaling) -> Self {
        Self { scaling: Some(scaling), ..self }
    }

    /// Trains a network, showing each step to `observer`, which may stop the run.
    pub fn train(
        &self,
        problem: &Problem,
        observer: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<Training, Error> {
        self.validate()?;
        with_threads(self.threads, || self.run(problem, observer))
    }

    fn run(
        &self,
        problem: &Problem,
        mut observer: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<Training, Error> {
        let (started, dimension) = (Stopwatch::start(), problem.domain().dimension());
        let grid = self.grid.unwrap_or(match dimension {
            1 => 41,
            2 => 11,
            _ => (1000f64.powf(1.0 / dimension as f64).round() as usize).max(2),
        });
        let mut network = Network::random(problem, self.activation, self.width, self.seed)?;
        let entries =
            grid.saturating_pow(dimension as u32).saturating_mul(network.parameters.len());
        if grid < 2 || entries.saturating_mul(problem.fields().len()) > MAX_ENTRIES {
            return Err(Error::option(
                "grid",
                format!(
                    "it has {grid} points along each axis; use at least 2, and keep points times parameters below 2²⁷"
                ),
            ));
        }
        let blocks = loss::blocks(problem, &network, grid, self.seed)?;
        let Hierarchy { mut levels, widths, flops: setup } =
            self.hierarchy(&blocks, &mut network)?;
        let flops = |depth: usize, work: &Work| {
            let width = if self.method == Method::MlmGalerkin { widths[0] } else { widths[depth] };
            work.flops() + evaluation_flops(&blocks, dimension, width, work)
        };
        let mut steps = Vec::new();
        let watch = |iteration: &lm_core::Iteration<'_>| {
            let works =
                (iteration.level..).zip([iteration.work].into_iter().chain(iteration.coarse_work));
            let step = Step {
                residual: (2.0 * iteration.cost).sqrt(),
                flops: setup + works.clone().map(|(depth, work)| flops(depth, work)).sum::<f64>(),
                matvec_flops: works.map(|(_, work)| work.product_flops).sum(),
                seconds: started.elapsed().as_secs_f64(),
            };
            steps.push(step);
            observer(&step)
        };
        let direct = matches!(self.method, Method::LmDirect | Method::MlmNested);
        let solver = lm_core::Solver::paper()
            .linear_solver(if direct { LinearSolver::Direct } else { LinearSolver::Cgls })
            .gradient_tolerance(self.gradient_tolerance.unwrap_or(if dimension == 1 {
                1e-4
            } else {
                1e-3
            }))
            .max_iterations(self.max_iterations)
            .parallelism(parallelism(self.threads));
        let mut fine = Residuals::of_all(&blocks, &network);
        let report = match self.method {
            Method::MlmNested => {
                solver.solve_nested(&mut fine, &mut levels, &network.parameters, watch)?
            }
            _ => solver.solve_multilevel(&mut fine, &mut levels, &network.parameters, watch)?,
        };
        Ok(Training { network: network.with_parameters(report.x())?, report, widths, steps })
    }

    /// Trains a network and judges it against `tolerance`. The error estimate is its distance from
    /// an independent solution by the default solver, plus the estimate of that.
    pub fn solve(
        &self,
        problem: &Problem,
        tolerance: f64,
        observer: impl FnMut(&Step) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        check_positive("tolerance", tolerance)?;
        let started = Stopwatch::start();
        let training = self.train(problem, observer)?;
        let (seed, threads, mut silent) =
            (self.seed, self.threads, |_: &Progress| ControlFlow::Continue(()));
        let options = Options {
            tolerance: (0.3 * tolerance).max(1e-10),
            effort: 0.1,
            seed,
            threads,
            ..Options::default()
        };
        let mut run = Run::new(problem, &options, &mut silent);
        let judge = with_threads(threads, || solve(&mut run, None))?;
        let judge = Solution::new(problem, judge, options.tolerance, seed)?;
        let (points, mut distance) = (problem.domain().sample(1000, self.seed)?, 0.0_f64);
        for field in (0..problem.fields().len()).map(Field::new) {
            let (theirs, ours) = (
                judge.values(field, points.iter())?,
                training.network.evaluate(field, Default::default(), points.iter())?,
            );
            let gap: Vec<f64> = theirs.iter().zip(ours).map(|(a, b)| a - b).collect();
            distance = distance.max(norm(&gap) / norm(&theirs).max(f64::MIN_POSITIVE));
        }
        let findings = Findings {
            unique: judge.report().verdict() != Verdict::NotUnique,
            ..Findings::new(
                training.network.into(),
                distance + judge.report().error_estimate(),
                Reason::Method,
            )
        };
        let mut solution = Solution::new(problem, findings, tolerance, self.seed)?;
        // Between its ends, the history takes the error to follow the residual.
        let factor = solution.report.error_estimate() / norm(training.report.residual());
        let progress = |step: &Step| Progress {
            seconds: step.seconds,
            width: self.width,
            leaves: 1,
            error_estimate: factor * step.residual,
            reached: 0.0,
            time: None,
            pass: 0,
        };
        solution.report.history = training.steps.iter().map(progress).collect();
        (solution.report.iterations, solution.report.seconds) =
            (training.steps.len(), started.elapsed().as_secs_f64());
        Ok(solution)
    }

    fn validate(&self) -> Result<(), Error> {
        check_count("width", self.width, MAX_WIDTH)?;
        check_count("number of threads", self.threads, MAX_THREADS)?;
        check_count("number of levels", self.levels.unwrap_or(1), 64)?;
        if matches!(self.method, Method::Lm | Method::LmDirect)
            && (self.levels.is_some() || self.coupling.is_some())
        {
            return Err(Error::option(
                "method",
                format!("{:?} has one level; leave out `levels` and `coupling`", self.method),
            ));
        }
        if self.method != Method::Mlm && self.scaling.is_some() {
            return Err(Error::option(
                "method",
                format!("{:?} does not scale its transfers; leave out `scaling`", self.method),
            ));
        }
        Ok(())
    }
}
