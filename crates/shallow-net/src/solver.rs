//! The default solver's options and entry points.

use crate::error::{check_count, check_positive};
use crate::solution::{self, Progress};
use crate::trainer::{Context, MAX_COLUMNS};
use crate::{Activation, Error, Solution};
use pde_problems::{Field, Problem};
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

/// The most threads that may be asked for.
pub(crate) const MAX_THREADS: usize = 1024;
/// The most points for each equation.
const MAX_POINTS: usize = 1 << 24;

/// The solver that needs nothing but a problem and a tolerance. Every other option overrides one
/// of its own choices.
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver {
    pub(crate) tolerance: f64,
    pub(crate) seed: u64,
    pub(crate) threads: usize,
    pub(crate) effort: f64,
    pub(crate) start: Option<Arc<Solution>>,
    pub(crate) activation: Option<Activation>,
    pub(crate) width: Option<usize>,
    pub(crate) points: Option<usize>,
    pub(crate) frequency: Option<Vec<f64>>,
    pub(crate) train_hidden: Option<bool>,
    pub(crate) slabs: Option<usize>,
    pub(crate) condition_weight: f64,
    pub(crate) weights: Vec<(String, f64)>,
    pub(crate) field_scales: Vec<(Field, f64)>,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// Tolerance 10⁻⁸, seed 0, one thread.
    pub fn new() -> Self {
        Self {
            tolerance: 1e-8,
            seed: 0,
            threads: 1,
            effort: 1.0,
            start: None,
            activation: None,
            width: None,
            points: None,
            frequency: None,
            train_hidden: None,
            slabs: None,
            condition_weight: 1.0,
            weights: Vec::new(),
            field_scales: Vec::new(),
        }
    }

    /// The relative L2 error to reach in every field. The solve stops there, so a loose one is cheap.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// The source of all randomness. One seed gives the same bits on one machine and thread count.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The most threads of rayon's current pool to use. Small steps stay on one.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Multiplies the budget, which is counted in flops. At 1, a solve gives up after about 10 s on
    /// one core, or 45 s if it marches in time.
    pub fn effort(self, effort: f64) -> Self {
        Self { effort, ..self }
    }

    /// Starts from the solution of a nearby problem: from its function if the problem is nonlinear,
    /// and at its width and frequencies.
    pub fn start_from(self, solution: &Solution) -> Self {
        Self { start: Some(Arc::new(solution.clone())), ..self }
    }

    /// Fixes the activation.
    pub fn activation(self, activation: Activation) -> Self {
        Self { activation: Some(activation), ..self }
    }

    /// Fixes the number of neurons in each network. Width times fields is at most 5,000.
    pub fn width(self, width: usize) -> Self {
        Self { width: Some(width), ..self }
    }

    /// Fixes the number of points for each equation, up to 2²⁴. Memory hardly grows with it.
    pub fn points(self, points: usize) -> Self {
        Self { points: Some(points), ..self }
    }

    /// Fixes the scale of the hidden weights, as the highest frequency to resolve when the domain's
    /// bounding box is mapped to [−1, 1]: one number, or one for each axis. Neurons are then spread
    /// evenly.
    pub fn frequency(self, frequency: impl Into<Vec<f64>>) -> Self {
        Self { frequency: Some(frequency.into()), ..self }
    }

    /// Whether hidden weights are always trained, or only ever placed.
    pub fn train_hidden(self, train: bool) -> Self {
        Self { train_hidden: Some(train), ..self }
    }

    /// Fixes the number of equal slabs of time, up to 4,096; 1 forbids marching.
    pub fn slabs(self, slabs: usize) -> Self {
        Self { slabs: Some(slabs), ..self }
    }

    /// Multiplies the weight that the solver gives to every condition.
    pub fn condition_weight(self, weight: f64) -> Self {
        Self { condition_weight: weight, ..self }
    }

    /// Multiplies the weight that the solver gives to the equation, condition or observations of
    /// this name.
    pub fn weight(mut self, name: impl Into<String>, weight: f64) -> Self {
        self.weights.push((name.into(), weight));
        self
    }

    /// Fixes the typical size of a field. Only the ratios between fields matter.
    pub fn field_scale(mut self, field: Field, size: f64) -> Self {
        self.field_scales.push((field, size));
        self
    }

    /// Solves `problem`. Out of reach or out of budget, it returns its best solution, and the
    /// [report](Solution::report) says that it is not solved.
    pub fn solve(&self, problem: &Problem) -> Result<Solution, Error> {
        self.solve_observed(problem, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each level to `observer`, which may stop the search.
    pub fn solve_observed(
        &self,
        problem: &Problem,
        observer: impl FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Solution, Error> {
        let started = Instant::now();
        self.validate(problem)?;
        let observer = RefCell::new(observer);
        let notify = |progress: &Progress| observer.borrow_mut()(progress);
        let context = Context::new(problem, self, &notify);
        let mut solution = Solution::new(problem, context.solve()?, self.tolerance, self.seed)?;
        let report = &mut solution.report;
        report.iterations = context.meter.factorizations.get();
        report.factorizations = context.meter.algebra.get();
        report.history = context.history.take();
        report.seconds = started.elapsed().as_secs_f64();
        Ok(solution)
    }

    fn validate(&self, problem: &Problem) -> Result<(), Error> {
        let (fields, dimension) = (problem.fields().len(), problem.domain().dimension());
        check_positive("tolerance", self.tolerance)?;
        check_positive("effort", self.effort)?;
        check_positive("condition weight", self.condition_weight)?;
        check_count("number of threads", self.threads, MAX_THREADS)?;
        check_count(
            "width",
            self.width.unwrap_or(1),
            MAX_COLUMNS
                / if self.train_hidden == Some(true) { fields + dimension + 1 } else { fields },
        )?;
        check_count("number of points", self.points.unwrap_or(1), MAX_POINTS)?;
        check_count("number of slabs", self.slabs.unwrap_or(1), 4096)?;
        if let Some(frequency) = &self.frequency {
            frequency.iter().try_for_each(|&frequency| check_positive("frequency", frequency))?;
            if ![1, dimension].contains(&frequency.len()) {
                return Err(Error::option(
                    "frequency",
                    format!("give one number or {dimension}, not {}", frequency.len()),
                ));
            }
        }
        for (name, weight) in &self.weights {
            check_positive("weight", *weight)?;
            let names: Vec<&str> =
                problem.constraints().iter().map(|constraint| constraint.name()).collect();
            if !names.contains(&name.as_str()) {
                return Err(Error::option(
                    "weight",
                    format!("nothing is named `{name}`; choose from {names:?}"),
                ));
            }
        }
        for &(field, size) in &self.field_scales {
            check_positive("field scale", size)?;
            if field.index() >= fields {
                return Err(Error::option(
                    "field scale",
                    format!(
                        "there is no field {}; the {fields} fields count from 0",
                        field.index()
                    ),
                ));
            }
        }
        self.start
            .as_ref()
            .map_or(Ok(()), |start| solution::check_shape(problem, &start.networks()[0], "start"))
    }
}
