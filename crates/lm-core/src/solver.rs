//! The solver's options and entry points.

use crate::bounds::Bounds;
use crate::damping::Rule;
use crate::driver::{self, Goal, Run};
use crate::error::{check_length, check_size};
use crate::evaluate::Objective;
use crate::step::Coarse;
use crate::vector::add_scaled;
use crate::{
    Criterion, Error, Iteration, LeastSquares, Level, LinearSolver, Loss, Outcome, Report, Work,
};
use faer::Par;
use std::ops::ControlFlow;

/// Levenberg-Marquardt. The defaults do not depend on the units of x or of the residual.
#[derive(Clone, Debug)]
#[must_use]
pub struct Solver {
    pub(crate) rule: Rule,
    pub(crate) initial_damping: Option<f64>,
    pub(crate) min_damping: Option<f64>,
    pub(crate) inner_rule: Option<f64>,
    pub(crate) scale_columns: bool,
    pub(crate) accelerate: bool,
    pub(crate) linear_solver: LinearSolver,
    pub(crate) residual_tolerance: f64,
    pub(crate) gradient_tolerance: f64,
    pub(crate) step_tolerance: f64,
    pub(crate) decrease_tolerance: f64,
    pub(crate) max_iterations: usize,
    pub(crate) coarse_iterations: usize,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) weights: Option<Vec<f64>>,
    /// Whether the weights are exactly 1/σ.
    pub(crate) known_sigmas: bool,
    pub(crate) scales: Option<Vec<f64>>,
    pub(crate) difference_step: Option<f64>,
    pub(crate) loss: Loss,
    pub(crate) par: Par,
}

impl Default for Solver {
    fn default() -> Self {
        Self::new()
    }
}

impl Solver {
    /// The first damping, relative to the largest squared column norm after scaling.
    pub(crate) const RELATIVE_DAMPING: f64 = 1e-3;

    /// The defaults: column scaling, Nielsen's damping, geodesic acceleration, one thread.
    pub fn new() -> Self {
        Self {
            rule: Rule::Smooth,
            initial_damping: None,
            min_damping: None,
            inner_rule: None,
            scale_columns: true,
            accelerate: true,
            linear_solver: LinearSolver::Auto,
            residual_tolerance: 0.0,
            gradient_tolerance: 0.0,
            step_tolerance: 1e-8,
            decrease_tolerance: 1e-13,
            max_iterations: 2000,
            coarse_iterations: 10,
            bounds: None,
            weights: None,
            known_sigmas: false,
            scales: None,
            difference_step: None,
            loss: Loss::Squared,
            par: Par::Seq,
        }
    }

    /// The method of Calandra, Gratton, Riccietti and Vasseur, with their constants: η₁ = 0.1,
    /// η₂ = 0.75, γ₁ = 0.85, γ₂ = 0.5, γ₃ = 1.5, λ₀ = 0.05, λ_min = 10⁻⁶, no scaling and no
    /// acceleration. CGLS stops at ‖∇m(s)‖ ≤ 0.1‖s‖², and the run at ‖∇f‖ ≤ 10⁻⁴.
    pub fn paper() -> Self {
        Self {
            rule: Rule::Paper,
            initial_damping: Some(0.05),
            min_damping: Some(1e-6),
            inner_rule: Some(0.1),
            scale_columns: false,
            accelerate: false,
            linear_solver: LinearSolver::Cgls,
            gradient_tolerance: 1e-4,
            step_tolerance: 0.0,
            decrease_tolerance: 0.0,
            ..Self::new()
        }
    }

    /// Converged when the undamped step s has |sⱼ| ≤ tolerance · |xⱼ| for every j, leaving out
    /// entries whose effect on the residual is round-off. Default 10⁻⁸; zero turns the test off.
    pub fn step_tolerance(self, tolerance: f64) -> Self {
        Self { step_tolerance: tolerance, ..self }
    }

    /// Converged when the undamped step promises to lower the cost by at most tolerance · cost.
    /// Default 10⁻¹³; zero turns the test off.
    pub fn decrease_tolerance(self, tolerance: f64) -> Self {
        Self { decrease_tolerance: tolerance, ..self }
    }

    /// Converged when ‖∇f‖ ≤ tolerance, leaving out unknowns that a bound holds. This depends on
    /// units, so the default is zero.
    pub fn gradient_tolerance(self, tolerance: f64) -> Self {
        Self { gradient_tolerance: tolerance, ..self }
    }

    /// Converged when √(2 · cost) ≤ tolerance. This depends on units, so the default is zero.
    pub fn residual_tolerance(self, tolerance: f64) -> Self {
        Self { residual_tolerance: tolerance, ..self }
    }

    /// The most steps to try, accepted or not. Default 2,000.
    pub fn max_iterations(self, limit: usize) -> Self {
        Self { max_iterations: limit, ..self }
    }

    /// The most steps that a coarse level tries at each visit. Default 10.
    pub fn coarse_iterations(self, limit: usize) -> Self {
        Self { coarse_iterations: limit, ..self }
    }

    /// The first λ of the term ½λ‖D s‖². By default 10⁻³ of the largest diagonal entry of the
    /// scaled JᵀJ; choose less for a start near the solution.
    pub fn initial_damping(self, damping: f64) -> Self {
        Self { initial_damping: Some(damping), ..self }
    }

    /// The least λ. By default the least that the linear solver can tell from zero.
    pub fn min_damping(self, damping: f64) -> Self {
        Self { min_damping: Some(damping), ..self }
    }

    /// Whether D holds the Jacobian's column norms (the default) or is the identity.
    pub fn scale_columns(self, scale: bool) -> Self {
        Self { scale_columns: scale, ..self }
    }

    /// Whether a poorly predicted step is bent along the geodesic and tried again (the default).
    pub fn geodesic_acceleration(self, accelerate: bool) -> Self {
        Self { accelerate, ..self }
    }

    /// The linear solver of the finest level.
    pub fn linear_solver(self, solver: LinearSolver) -> Self {
        Self { linear_solver: solver, ..self }
    }

    /// Keeps lower ≤ x ≤ upper at every point evaluated. Infinite entries leave a side open.
    pub fn bounds(self, lower: impl Into<Vec<f64>>, upper: impl Into<Vec<f64>>) -> Self {
        Self { bounds: Some(Bounds { lower: lower.into(), upper: upper.into() }), ..self }
    }

    /// Multiplies each residual by its weight: 1/σ for a measurement with standard deviation σ, up to
    /// a common factor. A residual of weight zero is left out, and may be NaN.
    pub fn weights(self, weights: impl Into<Vec<f64>>) -> Self {
        Self { weights: Some(weights.into()), known_sigmas: false, ..self }
    }

    /// The known standard deviation of each residual. The weights are then 1/σ, and the
    /// [covariance](Self::covariance) is not scaled by the misfit.
    pub fn sigmas(self, sigmas: impl AsRef<[f64]>) -> Self {
        Self {
            known_sigmas: true,
            ..self.weights(sigmas.as_ref().iter().map(|own| own.recip()).collect::<Vec<_>>())
        }
    }

    /// For each unknown, a change that matters about as much as those of the others. These set the
    /// shape of D and the difference steps, in place of the columns' norms and of |x|.
    pub fn scales(self, scales: impl Into<Vec<f64>>) -> Self {
        Self { scales: Some(scales.into()), ..self }
    }

    /// Fixes the step of central differences, as a share of |x| or of the [scales](Self::scales). Take
    /// the cube root of the residual's relative noise. By default each column's is searched for.
    pub fn difference_step(self, share: f64) -> Self {
        Self { difference_step: Some(share), ..self }
    }

    /// The loss applied to each weighted residual.
    pub fn loss(self, loss: Loss) -> Self {
        Self { loss, ..self }
    }

    /// The threads that dense factorisations may use once they are large enough to gain.
    pub fn parallelism(self, par: Par) -> Self {
        Self { par, ..self }
    }

    /// Minimises the cost from `start`.
    pub fn solve(&self, problem: &mut dyn LeastSquares, start: &[f64]) -> Result<Report, Error> {
        self.solve_observed(problem, start, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each step to `observer`, which may stop the run.
    pub fn solve_observed(
        &self,
        problem: &mut dyn LeastSquares,
        start: &[f64],
        observer: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        self.solve_multilevel(problem, &mut [], start, observer)
    }

    /// Multilevel Levenberg-Marquardt (the paper's Algorithm 2) over `levels`, nearest first.
    ///
    /// On every level, Taylor steps alternate with steps from the level below, which is visited
    /// only while ‖R∇f‖ ≥ 0.1‖∇f‖. Bounds and weights do not go with coarse levels.
    pub fn solve_multilevel(
        &self,
        problem: &mut dyn LeastSquares,
        levels: &mut [Level<'_>],
        start: &[f64],
        mut observer: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        self.validate_levels(problem, levels, start)?;
        let mut work = vec![Work::default(); levels.len() + 1];
        let goal = Goal::Fine { damping: None, iterations: self.max_iterations };
        let run = driver::run(
            problem,
            self,
            start,
            goal,
            Coarse::new(levels, &mut work[1..]),
            &mut observer,
        )?;
        work[0] = run.work;
        Ok(report(run, work))
    }

    /// Nested iteration over `levels`, nearest first: solves the coarsest from the restriction of
    /// `start`, adds the prolonged change to the start of the next, and goes on up to `problem`.
    ///
    /// A coarse level is left when it converges, or when its last 20 accepted steps have lowered its
    /// cost by less than a fiftieth. The levels share `max_iterations`, of which each coarse one may
    /// use nine tenths of what is left. Every level needs a function of its own.
    pub fn solve_nested(
        &self,
        problem: &mut dyn LeastSquares,
        levels: &mut [Level<'_>],
        start: &[f64],
        mut observer: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        const STRETCH: usize = 20;
        const PROGRESS: f64 = 0.02;
        self.validate_levels(problem, levels, start)?;
        let mut starts = vec![start.to_vec()];
        for (depth, level) in levels.iter().enumerate() {
            starts.push(level.transfer.transposed(&starts[depth], level.transfer.sigma));
        }
        let mut work = vec![Work::default(); levels.len() + 1];
        let (mut x, mut damping, mut stopped) = (starts[levels.len()].clone(), None, false);
        let mut solve = |problem: &mut dyn LeastSquares, x: &[f64], depth: usize| {
            let mut earlier_cost = f64::INFINITY;
            let left = if stopped {
                0
            } else {
                self.max_iterations - work.iter().map(Work::iterations).sum::<usize>()
            };
            let goal = Goal::Fine {
                damping,
                iterations: if depth > 0 { left - left.div_ceil(10) } else { left },
            };
            let mut run =
                driver::run(problem, self, x, goal, Coarse::new(&mut [], &mut []), &mut |step| {
                    stopped |= observer(&Iteration {
                        level: depth,
                        coarse_work: &work[depth + 1..],
                        ..*step
                    })
                    .is_break();
                    let due = depth > 0
                        && step.accepted
                        && step.work.taylor_accepted.is_multiple_of(STRETCH);
                    let slow = due
                        && step.cost
                            > (1.0 - PROGRESS) * std::mem::replace(&mut earlier_cost, step.cost);
                    if stopped || slow { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
                })?;
            work[depth] = run.work;
            // A level that ran into round-off ends with a damping that means nothing above it.
            damping = Some(run.damping).filter(|_| {
                !matches!(
                    run.outcome,
                    Outcome::Stalled { .. }
                        | Outcome::Converged { criterion: Criterion::RoundOff, .. }
                )
            });
            if stopped {
                run.outcome = Outcome::Stopped;
            }
            Ok::<Run, Error>(run)
        };
        for (depth, level) in levels.iter_mut().enumerate().rev() {
            let galerkin = || {
                Error::option(
                    "levels",
                    "nested iteration needs a function on each; use `Level::new`",
                )
            };
            let mut change =
                solve(level.problem.as_deref_mut().ok_or_else(galerkin)?, &x, depth + 1)?.point.x;
            add_scaled(&mut change, -1.0, &starts[depth + 1]);
            x = vec![0.0; starts[depth].len()];
            level.transfer.prolong(&change, &mut x);
            add_scaled(&mut x, 1.0, &starts[depth]);
        }
        let run = solve(problem, &x, 0)?;
        Ok(report(run, work))
    }

    fn validate_levels(
        &self,
        problem: &mut dyn LeastSquares,
        levels: &[Level<'_>],
        start: &[f64],
    ) -> Result<(), Error> {
        if levels.is_empty() {
            return Ok(());
        }
        if self.bounds.is_some() || self.weights.is_some() || self.scales.is_some() {
            return Err(Error::option(
                "levels",
                "bounds, weights and scales belong to one level; solve without coarse levels",
            ));
        }
        Level::validate(levels, problem.unknown_count())?;
        Objective::new(problem, self).start(start).map(drop)
    }

    pub(crate) fn validate(&self, residuals: usize, start: &[f64]) -> Result<(), Error> {
        check_size("the residual", residuals, 1)?;
        let check = |option, value: f64, may_be_zero: bool| {
            if value.is_finite() && (value > 0.0 || (may_be_zero && value == 0.0)) {
                return Ok(());
            }
            let wanted = if may_be_zero { "at least zero" } else { "positive" };
            Err(Error::option(option, format!("it is {value}, but must be finite and {wanted}")))
        };
        check("step tolerance", self.step_tolerance, true)?;
        check("decrease tolerance", self.decrease_tolerance, true)?;
        check("gradient tolerance", self.gradient_tolerance, true)?;
        check("residual tolerance", self.residual_tolerance, true)?;
        check("initial damping", self.initial_damping.unwrap_or(1.0), false)?;
        check("least damping", self.min_damping.unwrap_or(1.0), false)?;
        check("loss scale", self.loss.scale(), false)?;
        check("difference step", self.difference_step.unwrap_or(1.0), false)?;
        if let Some(scales) = &self.scales {
            check_length("the list of scales", start.len(), scales.len())?;
            scales.iter().try_for_each(|&scale| check("scale", scale, false))?;
        }
        if let Some(weights) = &self.weights {
            check_length("the list of weights", residuals, weights.len())?;
            weights.iter().try_for_each(|&weight| {
                check(if self.known_sigmas { "1/σ" } else { "weight" }, weight, true)
            })?;
        }
        self.bounds.as_ref().map_or(Ok(()), |bounds| bounds.validate(start))
    }
}

fn report(run: Run, levels: Vec<Work>) -> Report {
    Report {
        x: run.point.x,
        residual: run.point.raw,
        cost: run.point.cost,
        outcome: run.outcome,
        levels,
    }
}
