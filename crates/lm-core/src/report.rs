//! What a run tells its caller, while it goes and when it ends.

use std::fmt;

/// The test that a converged run passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Criterion {
    /// See [`Solver::residual_tolerance`](crate::Solver::residual_tolerance).
    Residual,
    /// See [`Solver::gradient_tolerance`](crate::Solver::gradient_tolerance).
    Gradient,
    /// See [`Solver::step_tolerance`](crate::Solver::step_tolerance).
    Step,
    /// See [`Solver::decrease_tolerance`](crate::Solver::decrease_tolerance).
    Decrease,
    /// No step lowers the cost, and either the residual, or its cosine with every free column of
    /// the Jacobian, is as small as round-off lets it be.
    RoundOff,
}

/// How a run ended. The report holds the best point in every case.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Outcome {
    /// A stopping test held.
    #[non_exhaustive]
    Converged {
        /// The test.
        criterion: Criterion,
        /// What it measured.
        value: f64,
        /// What that had to be at most.
        threshold: f64,
    },
    /// No step lowers the cost, though the gradient says that one should.
    #[non_exhaustive]
    Stalled {
        /// The largest cosine between the residual and a free column of the Jacobian.
        cosine: f64,
    },
    /// No free unknown has any effect here, and no point nearby has a lower cost.
    #[non_exhaustive]
    Flat {
        /// The first of them.
        unknown: usize,
    },
    /// The iteration limit was reached.
    #[non_exhaustive]
    OutOfBudget {
        /// The limit.
        iterations: usize,
    },
    /// The observer stopped the run.
    Stopped,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Converged { criterion, value, threshold } => {
                write!(f, "converged ({criterion:?} test: {value:.1e} ≤ {threshold:.1e})")
            }
            Self::Stalled { cosine } => write!(
                f,
                "stalled away from a minimum (gradient cosine {cosine:.1e}); run `check_jacobian`, and look for noise or jumps in the residual"
            ),
            Self::Flat { unknown } => write!(
                f,
                "stuck where unknown {unknown} and all others have no effect; start elsewhere"
            ),
            Self::OutOfBudget { iterations } => {
                write!(f, "out of budget after {iterations} iterations")
            }
            Self::Stopped => write!(f, "stopped by the caller"),
        }
    }
}

/// The work done on one level. Flops are the solver's own, without the problem's evaluations.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Work {
    /// Evaluations of the residual, those for finite differences included.
    pub residual_evaluations: usize,
    /// Evaluations of the Jacobian.
    pub jacobian_evaluations: usize,
    /// Steps proposed by this level's own linear model.
    pub taylor_tried: usize,
    /// Those of them that were accepted.
    pub taylor_accepted: usize,
    /// Steps proposed to this level by the one below.
    pub coarse_tried: usize,
    /// Those of them that were accepted.
    pub coarse_accepted: usize,
    /// Flops in matrix-vector products.
    pub product_flops: f64,
    /// Flops in matrix-matrix products, factorisations and triangular solves.
    pub factorization_flops: f64,
}

impl Work {
    /// Steps tried, of either kind.
    pub fn iterations(&self) -> usize {
        self.taylor_tried + self.coarse_tried
    }

    /// Flops of either kind.
    pub fn flops(&self) -> f64 {
        self.product_flops + self.factorization_flops
    }

    pub(crate) fn count_step(&mut self, coarse: bool, accepted: bool) {
        let (tried, taken) = if coarse {
            (&mut self.coarse_tried, &mut self.coarse_accepted)
        } else {
            (&mut self.taylor_tried, &mut self.taylor_accepted)
        };
        *tried += 1;
        *taken += usize::from(accepted);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.residual_evaluations += other.residual_evaluations;
        self.jacobian_evaluations += other.jacobian_evaluations;
        self.taylor_tried += other.taylor_tried;
        self.taylor_accepted += other.taylor_accepted;
        self.coarse_tried += other.coarse_tried;
        self.coarse_accepted += other.coarse_accepted;
        self.product_flops += other.product_flops;
        self.factorization_flops += other.factorization_flops;
    }
}

/// What an observer sees after each step, accepted or not.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Iteration<'a> {
    /// The best point so far.
    pub x: &'a [f64],
    /// The cost there.
    pub cost: f64,
    /// Actual over predicted decrease; NaN if the step could not be computed or evaluated, and 1
    /// for a step accepted with a decrease too small to measure.
    pub gain_ratio: f64,
    /// The damping of the next step.
    pub damping: f64,
    /// Whether the step was taken.
    pub accepted: bool,
    /// Whether a coarse level proposed it.
    pub coarse: bool,
    /// The level of `x`: 0 is the finest. Only nested iteration shows others.
    pub level: usize,
    /// The work so far on that level.
    pub work: &'a Work,
    /// The work so far on the levels below it.
    pub coarse_work: &'a [Work],
}

/// The result of a run.
#[derive(Clone, Debug)]
pub struct Report {
    pub(crate) x: Vec<f64>,
    pub(crate) residual: Vec<f64>,
    pub(crate) cost: f64,
    pub(crate) outcome: Outcome,
    pub(crate) levels: Vec<Work>,
}

impl Report {
    /// The best point found.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// F(x), before weights and loss.
    pub fn residual(&self) -> &[f64] {
        &self.residual
    }

    /// ½ Σ ρ(wᵢ Fᵢ(x)), which is ½‖F(x)‖² without weights and loss.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// How the run ended.
    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Whether a stopping test held.
    pub fn converged(&self) -> bool {
        matches!(self.outcome, Outcome::Converged { .. })
    }

    /// The work on each level, finest first.
    pub fn levels(&self) -> &[Work] {
        &self.levels
    }

    /// The work on all levels together.
    pub fn work(&self) -> Work {
        let mut total = Work::default();
        self.levels.iter().for_each(|level| total.add(level));
        total
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let work = self.work();
        write!(
            f,
            "{}: cost {:.6e} after {} iterations, {} residuals and {} Jacobians",
            self.outcome,
            self.cost,
            work.iterations(),
            work.residual_evaluations,
            work.jacobian_evaluations
        )
    }
}
