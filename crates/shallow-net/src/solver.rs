//! The default solver's options and entry points.

use crate::adapt::Run;
use crate::options::Options;
use crate::solution::{Findings, Progress, Reason, check_shape};
use crate::{Activation, Error, Solution, methods};
use lm_core::with_threads;
use pde_problems::{Field, Problem};
use std::ops::ControlFlow;
use std::sync::Arc;

/// The solver that needs nothing but a problem and a tolerance. Every other option overrides one
/// of its own choices.
///
/// [`width`](Self::width), [`points`](Self::points), [`frequency`](Self::frequency) and
/// [`train_hidden(true)`](Self::train_hidden) describe one network, so with any of them the domain,
/// or each slab of time, is not divided.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Solver {
    options: Options,
    start: Option<Arc<Solution>>,
}

impl Solver {
    /// Tolerance 10⁻⁸, seed 0, one thread.
    pub fn new() -> Self {
        Self::default()
    }

    /// The L2 error to reach in every field, relative to its size or range, whichever is smaller.
    /// The solve stops there, so a loose one is cheap.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = tolerance;
        self
    }

    /// The source of all randomness. One seed gives the same bits on one machine and thread count.
    pub fn seed(mut self, seed: u64) -> Self {
        self.options.seed = seed;
        self
    }

    /// The most threads to use, the calling one included. Small steps stay on one. Within
    /// [`lm_core::with_threads`], more than one means that team.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = threads;
        self
    }

    /// Multiplies the budget, which is counted in flops. At 1, a solve on one core gives up after
    /// about a minute with two or three coordinates, and sooner with any other number.
    pub fn effort(mut self, effort: f64) -> Self {
        self.options.effort = effort;
        self
    }

    /// The most bytes for the factors and the points of a level; 8 GB by default. A level that would
    /// need more is not begun, and the best solution so far is returned. The first always runs.
    pub fn memory(mut self, bytes: usize) -> Self {
        self.options.memory = bytes;
        self
    }

    /// Starts from the solution of a nearby problem: from its function if the problem is nonlinear,
    /// and on its leaves if it has the same bounding box.
    pub fn start_from(self, solution: &Solution) -> Self {
        Self { start: Some(Arc::new(solution.clone())), ..self }
    }

    /// Fixes the activation.
    pub fn activation(mut self, activation: Activation) -> Self {
        self.options.activation = Some(activation);
        self
    }

    /// Fixes the number of neurons. Width times fields is at most 5,000.
    pub fn width(mut self, width: usize) -> Self {
        self.options.width = Some(width);
        self
    }

    /// Fixes the number of points for each equation, up to 2²⁴. Memory hardly grows with it.
    pub fn points(mut self, points: usize) -> Self {
        self.options.points = Some(points);
        self
    }

    /// Fixes the scale of the hidden weights, as the highest frequency to resolve when the domain's
    /// bounding box is mapped to [−1, 1]: one number, or one for each axis.
    pub fn frequency(mut self, frequency: impl Into<Vec<f64>>) -> Self {
        self.options.frequency = Some(frequency.into());
        self
    }

    /// Whether hidden weights are always trained, or only ever placed.
    pub fn train_hidden(mut self, train: bool) -> Self {
        self.options.train_hidden = Some(train);
        self
    }

    /// Fixes the number of equal slabs of time, up to 4,096; 1 forbids marching.
    pub fn slabs(mut self, slabs: usize) -> Self {
        self.options.slabs = Some(slabs);
        self
    }

    /// Multiplies the weight that the solver gives to every condition.
    pub fn condition_weight(mut self, weight: f64) -> Self {
        self.options.condition_weight = weight;
        self
    }

    /// Multiplies the weight that the solver gives to the equation, condition or observations of
    /// this name.
    pub fn weight(mut self, name: impl Into<String>, weight: f64) -> Self {
        self.options.weights.push((name.into(), weight));
        self
    }

    /// Fixes the typical size of a field. Only the ratios between fields matter.
    pub fn field_scale(mut self, field: Field, size: f64) -> Self {
        self.options.field_scales.push((field, size));
        self
    }

    /// Solves `problem`. Out of reach or out of budget, it returns its best solution, and the
    /// [report](Solution::report) says that it is not solved.
    pub fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.solve_observed(problem, |_| ControlFlow::Continue(()))
    }

    /// The `count` modes whose eigenvalues are nearest to `shift`, with rising eigenvalues and with
    /// repeated ones counted. The problem has the eigenvalue as its one unknown, and no data.
    ///
    /// Each mode is a solution with a root mean square of 1. Its report holds both the mode and its
    /// eigenvalue to the tolerance, and the eigenvalue's `standard_error` is that of its estimate.
    /// Complex eigenvalues are not solved.
    pub fn modes(
        &self,
        problem: &Problem,
        count: usize,
        shift: f64,
    ) -> Result<Vec<Solution>, Error> {
        self.options.validate(problem)?;
        let mut observer = |_: &Progress| ControlFlow::Continue(());
        let mut run = Run::new(problem, &self.options, &mut observer);
        with_threads(self.options.threads, || {
            let modes = methods::modes(&mut run, count, shift)?;
            modes.into_iter().map(|mode| self.conclude(&run, mode)).collect()
        })
    }

    fn conclude(&self, run: &Run<'_>, mut findings: Findings) -> Result<Solution, Error> {
        if findings.reason == Reason::Unresolved
            && (self.options.is_single() || self.options.slabs.is_some())
        {
            findings.reason = Reason::Restricted;
        }
        let mut solution =
            Solution::new(run.problem, findings, self.options.tolerance, self.options.seed)?;
        solution.report.warnings = methods::warnings(run.problem, &solution)?;
        run.close(&mut solution.report);
        Ok(solution)
    }

    /// As [`solve`](Self::solve), showing each level to `observer`, which may stop the search.
    pub fn solve_observed(
        &self,
        problem: &Problem,
        mut observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        self.options.validate(problem)?;
        let start = self.start.as_deref();
        start.map_or(Ok(()), |start| check_shape(problem, &start.networks()[0], "start"))?;
        let mut run = Run::new(problem, &self.options, &mut observer);
        with_threads(self.options.threads, || {
            let findings = methods::solve(&mut run, start)?;
            self.conclude(&run, findings)
        })
    }
}
