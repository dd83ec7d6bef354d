//! From the caller's problem to the weighted residual and Jacobian that the driver sees.

mod blocks;
mod differences;
mod jacobian;
mod links;
mod loss;

pub(crate) use differences::Differences;
pub(crate) use jacobian::{Jacobian, Storage};
pub use links::BlockPattern;
pub(crate) use links::{Link, Links};
pub use loss::Loss;

use crate::error::check_length;
use crate::vector::{dot, first_non_finite};
use crate::{Error, Failure, LeastSquares, Solver, Work};

/// A point with its residuals.
pub(crate) struct Point {
    pub x: Vec<f64>,
    /// F(x), as the problem gave it.
    pub raw: Vec<f64>,
    /// F(x) after weights and loss, so that the cost is half its squared norm.
    pub residual: Vec<f64>,
    pub cost: f64,
}

/// A problem together with the options that change its cost, and the work spent on it.
pub(crate) struct Objective<'a> {
    pub problem: &'a mut dyn LeastSquares,
    pub options: &'a Solver,
    pub work: Work,
}

impl<'a> Objective<'a> {
    pub fn new(problem: &'a mut dyn LeastSquares, options: &'a Solver) -> Self {
        Self { problem, options, work: Work::default() }
    }

    /// Checks `x` against the problem and the options, and evaluates it.
    pub fn start(&mut self, x: &[f64]) -> Result<Point, Error> {
        let (residuals, unknowns) = (self.problem.residual_count(), self.problem.unknown_count());
        if residuals == 0 || unknowns == 0 {
            return Err(Error::Empty { residuals, unknowns });
        }
        check_length("the start", unknowns, x.len())?;
        if let Some((index, value)) = first_non_finite(x) {
            return Err(Error::NonFiniteStart { index, value });
        }
        self.options.validate(residuals, x)?;
        let mut point = Point {
            x: x.to_vec(),
            raw: vec![0.0; residuals],
            residual: vec![0.0; residuals],
            cost: 0.0,
        };
        self.evaluate(&mut point)?;
        Ok(point)
    }

    /// F(x), with zeros for what is not finite and has no weight.
    pub fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.work.residual_evaluations += 1;
        self.problem.residual(x, out)?;
        let missing = out.iter_mut().zip(self.options.weights.iter().flatten());
        missing
            .filter(|(own, weight)| **weight == 0.0 && !own.is_finite())
            .for_each(|(own, _)| *own = 0.0);
        Ok(())
    }

    /// Fills in the residuals and the cost at `point.x`.
    pub fn evaluate(&mut self, point: &mut Point) -> Result<(), Error> {
        self.residual(&point.x, &mut point.raw)?;
        point.residual.copy_from_slice(&point.raw);
        if self.reweighs() {
            for (row, residual) in point.residual.iter_mut().enumerate() {
                *residual = self.reweigh(row, *residual).0;
            }
        }
        point.cost = 0.5 * dot(&point.residual, &point.residual);
        if point.cost.is_finite() {
            return Ok(());
        }
        let largest =
            point.raw.iter().copied().enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (index, value) = first_non_finite(&point.raw).or(largest).unwrap_or_default();
        Err(Error::NonFiniteResidual { index, value })
    }

    pub fn reweighs(&self) -> bool {
        self.options.weights.is_some() || self.options.loss != Loss::Squared
    }

    /// A residual after its weight and the loss, and the derivative of that map.
    pub fn reweigh(&self, row: usize, raw: f64) -> (f64, f64) {
        let weight = self.options.weights.as_ref().map_or(1.0, |weights| weights[row]);
        let (value, slope) = self.options.loss.root(weight * raw);
        (value, weight * slope)
    }
}
