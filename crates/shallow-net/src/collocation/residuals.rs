//! The rows as a nonlinear least-squares problem for `lm-core`.

use super::{Block, Source, Units, overlaps, row_count, spans};
use crate::{Error, Network};
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut};
use lm_core::{Failure, JacobianForm, LeastSquares};
use pde_problems::Problem;
use std::borrow::Cow;
use std::time::Instant;

/// The weighted residuals of `network`, block after block.
pub(crate) fn residual(
    blocks: &[Block<'_>],
    network: &Network,
    threads: usize,
) -> Result<Vec<f64>, pde_problems::Error> {
    let mut out = vec![0.0; row_count(blocks)];
    for (block, span) in spans(blocks) {
        let out = &mut out[span];
        block.residuals(0, block.values(network, 0..block.len(), threads).as_ref(), out, None)?;
        out.iter_mut().zip(&block.weights).for_each(|(residual, weight)| *residual *= weight);
    }
    Ok(out)
}

/// A problem's residuals at fixed points, as a function of a [`Network`]'s parameters.
///
/// It is an [`lm_core::LeastSquares`] problem with an exact Jacobian, for training in your own way.
#[derive(Clone, Debug)]
pub struct Residuals<'p> {
    blocks: Cow<'p, [Block<'p>]>,
    network: Network,
    /// If given, only the linear parameters vary, each in its unit.
    units: Option<Vec<f64>>,
    threads: usize,
    /// The time spent in residuals and Jacobians.
    pub(crate) seconds: f64,
}

impl<'p> Residuals<'p> {
    /// Samples each constraint at about `points` points, weighted so that the squared norm is the
    /// sum of the constraints' mean squares. `network` gives the shape.
    pub fn new(
        problem: &'p Problem,
        network: &Network,
        points: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        crate::solution::check_shape(problem, network, "network")?;
        let block = |constraint: &'p pde_problems::Constraint| {
            Ok(Block::new(Source::Stated(constraint), constraint.sample(points, seed)?))
        };
        let blocks = problem.constraints().iter().map(block).collect::<Result<Vec<_>, Error>>()?;
        Ok(Self {
            blocks: Cow::Owned(blocks),
            network: network.clone(),
            units: None,
            threads: 1,
            seconds: 0.0,
        })
    }

    pub(crate) fn of_all(blocks: &'p [Block<'p>], network: &Network, threads: usize) -> Self {
        Self {
            blocks: Cow::Borrowed(blocks),
            network: network.clone(),
            units: None,
            threads,
            seconds: 0.0,
        }
    }

    /// Returns the problem in the linear parameters, and the present value of those.
    pub(crate) fn of_output(
        blocks: &'p [Block<'p>],
        network: &Network,
        units: &Units,
        threads: usize,
    ) -> (Self, Vec<f64>) {
        let units = units.of_columns(network);
        let start =
            network.parameters.iter().zip(&units).map(|(value, unit)| value / unit).collect();
        (Self { units: Some(units), ..Self::of_all(blocks, network, threads) }, start)
    }

    pub(crate) fn network_at(&mut self, x: &[f64]) -> &Network {
        let unit = |index: usize| self.units.as_ref().map_or(1.0, |units| units[index]);
        self.network
            .parameters
            .iter_mut()
            .zip(x)
            .enumerate()
            .for_each(|(index, (to, x))| *to = x * unit(index));
        &self.network
    }

    fn check_shape(&self, x: &[f64], fits: bool) -> Result<(), Failure> {
        if fits && x.len() == self.unknown_count() {
            return Ok(());
        }
        Err(Failure::new(format!(
            "there are {} residuals and {} parameters; size the arguments to match, with contiguous columns",
            self.residual_count(),
            self.unknown_count()
        )))
    }
}

impl LeastSquares for Residuals<'_> {
    fn unknown_count(&self) -> usize {
        self.units.as_ref().map_or(self.network.parameters.len(), Vec::len)
    }

    fn residual_count(&self) -> usize {
        row_count(&self.blocks)
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.check_shape(x, out.len() == self.residual_count())?;
        let started = Instant::now();
        self.network_at(x);
        out.copy_from_slice(
            &residual(&self.blocks, &self.network, self.threads).map_err(Failure::new)?,
        );
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        if self.units.is_some() { JacobianForm::RowBlocks } else { JacobianForm::Dense }
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        self.jacobian_rows(x, 0, out)
    }

    fn jacobian_rows(
        &mut self,
        x: &[f64],
        first: usize,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), Failure> {
        self.check_shape(
            x,
            out.ncols() == x.len()
                && out.row_stride() == 1
                && first.saturating_add(out.nrows()) <= self.residual_count(),
        )?;
        let started = Instant::now();
        self.network_at(x);
        for (index, range, offset) in overlaps(&self.blocks, first, out.nrows()) {
            let (block, count) = (&self.blocks[index], range.len());
            let values = block.values(&self.network, range.clone(), self.threads);
            let mut slopes = Mat::zeros(count, values.ncols());
            block
                .residuals(
                    range.start,
                    values.as_ref(),
                    &mut vec![0.0; count],
                    Some(slopes.as_mut()),
                )
                .map_err(Failure::new)?;
            block.weigh(range.start, &mut slopes);
            block.jacobian(
                &self.network,
                range.start,
                slopes.as_ref(),
                self.units.as_deref().unwrap_or_default(),
                out.rb_mut().subrows_mut(offset, count),
                self.threads,
            );
        }
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}
