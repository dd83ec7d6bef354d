//! The recursive step of Algorithm 2: minimise a coarse model, and prolong the result.

use crate::driver::{self, Goal};
use crate::levels::{Level, Subspace};
use crate::linear::Linearization;
use crate::vector::{add_scaled, norm};
use crate::{Error, LeastSquares, Work};
use std::ops::ControlFlow;

/// The paper's κ_H: go down only if the restriction keeps this share of the gradient.
const KEPT_GRADIENT: f64 = 0.1;

/// The levels below the one being solved, nearest first, with the work done on each.
pub(crate) struct Coarse<'a, 'level> {
    levels: &'a mut [Level<'level>],
    work: &'a mut [Work],
    /// A Galerkin model carries its own damping from one visit to the next.
    own_damping: Option<f64>,
}

impl<'a, 'level> Coarse<'a, 'level> {
    pub fn new(levels: &'a mut [Level<'level>], work: &'a mut [Work]) -> Self {
        Self { levels, work, own_damping: None }
    }

    pub fn work(&self) -> &[Work] {
        self.work
    }

    /// Whether a coarse step's gain ratio updates the damping of the level above, as it does in
    /// the paper.
    pub fn shares_damping(&self) -> bool {
        self.own_damping.is_none()
    }

    /// Writes the prolonged step and returns its predicted decrease, or `None` where the test for
    /// going down fails. A coarse model that cannot be evaluated predicts no decrease.
    pub fn propose(
        &mut self,
        at: &mut Linearization<'_>,
        gradient: &[f64],
        damping: f64,
        step: &mut [f64],
    ) -> Result<Option<f64>, Error> {
        let ([level, levels @ ..], [work, lower_work @ ..]) = (&mut *self.levels, &mut *self.work)
        else {
            return Ok(None);
        };
        let (options, transfer) = (at.objective.options, &level.transfer);
        let galerkin = level.problem.is_none();
        // F(x + P s) has the gradient Pᵀg, whatever R is.
        let sigma = if galerkin { 1.0 } else { transfer.sigma };
        let restricted = transfer.transposed(gradient, sigma);
        work.product_flops += transfer.flops();
        if norm(&restricted) < KEPT_GRADIENT * norm(gradient)
            || norm(&restricted) <= options.gradient_tolerance
        {
            return Ok(None);
        }
        let mut subspace = None;
        let (problem, start): (&mut dyn LeastSquares, Vec<f64>) = match &mut level.problem {
            Some(problem) => (problem.as_mut(), transfer.transposed(&at.point.x, sigma)),
            None => (subspace.insert(Subspace::new(at, transfer)?), vec![0.0; restricted.len()]),
        };
        let goal =
            Goal::Coarse { gradient: &restricted, damping: self.own_damping.unwrap_or(damping) };
        let result = driver::run(
            problem,
            options,
            &start,
            goal,
            Coarse::new(levels, lower_work),
            &mut |_| ControlFlow::Continue(()),
        );
        work.factorization_flops += subspace.map_or(0.0, |subspace| subspace.flops);
        let mut run = match result {
            Ok(run) => run,
            Err(
                error @ (Error::TooLarge { .. }
                | Error::InvalidOption { .. }
                | Error::WrongLength { .. }),
            ) => return Err(error),
            Err(_) => return Ok(Some(0.0)),
        };
        work.add(&run.work);
        work.product_flops += 2.0 * transfer.flops();
        if galerkin {
            self.own_damping = Some(run.damping);
        }
        add_scaled(&mut run.point.x, -1.0, &start);
        transfer.prolong(&run.point.x, step);
        // With R = σPᵀ the coarse model falls σ times as fast as the fine cost.
        Ok(Some(run.decrease / sigma))
    }
}
