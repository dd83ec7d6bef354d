//! How well a function fits a problem's observations.

use crate::Error;
use crate::assemble::{Block, Source, rms};
use crate::estimate::size_or_range;
use crate::partition::Piecewise;
use faer::Mat;
use pde_problems::{Kind, Problem};

/// The sum over a problem's sets of observations of each one's mean squared misfit.
pub(super) fn misfit(problem: &Problem, function: &Piecewise) -> Result<f64, Error> {
    sum_of_squares(problem, |block| block.values_of(function), rms)
}

/// The same of the readings' size, or of their range where an offset hides that.
pub(super) fn squared_size(problem: &Problem) -> Result<f64, Error> {
    sum_of_squares(problem, |block| Mat::zeros(block.len(), block.inputs().len()), size_or_range)
}

fn sum_of_squares(
    problem: &Problem,
    inputs: impl Fn(&Block<'_>) -> Mat<f64>,
    measure: impl Fn(&[f64]) -> f64,
) -> Result<f64, Error> {
    let mut sum = 0.0;
    for own in problem.constraints().iter().filter(|own| own.kind() == Kind::Observation) {
        let block = Block::new(Source::Stated(own), own.sample(1, 0)?);
        let mut out = vec![0.0; block.len()];
        block.residuals(0, inputs(&block).as_ref(), &mut out, None)?;
        sum += measure(&out).powi(2);
    }
    Ok(sum)
}
