//! Plain rows for one network, which are folded into a triangle as they are made. They serve fits
//! to data and to other functions, of any length.

use super::block::{Block, fill_rows, row_count, spans};
use super::values::Values;
use crate::meter::Meter;
use crate::{Error, Network};
use faer::reborrow::ReborrowMut;
use faer::{ColRef, Mat, MatMut, MatRef};
use lm_core::StreamingQr;

/// Rows Σₛ slopeₛ · inputₛ = target, in which unknown scalars stand for their change.
#[derive(Clone, Debug)]
pub(crate) struct Linear<'p> {
    pub blocks: Vec<Block<'p>>,
    /// For each block, a row for each point and a column for each input.
    pub slopes: Vec<Mat<f64>>,
    pub targets: Vec<f64>,
}

impl<'p> Linear<'p> {
    /// The blocks, linearised about the function that is zero.
    pub fn new(blocks: Vec<Block<'p>>) -> Result<Self, pde_problems::Error> {
        let zeros = blocks.iter().map(|block| Mat::zeros(block.len(), block.inputs().len()));
        let (residual, slopes) = Values { blocks: zeros.collect() }.linearize(&blocks)?;
        Ok(Self { blocks, slopes, targets: residual.into_iter().map(|row| -row).collect() })
    }

    /// Multiplies each row of a block by a factor.
    pub fn reweigh(&mut self, index: usize, factors: &[f64]) {
        let start = row_count(&self.blocks[..index]);
        let scale = |values: &mut [f64]| {
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor)
        };
        scale(&mut self.targets[start..]);
        (0..self.slopes[index].ncols())
            .for_each(|input| scale(self.slopes[index].col_as_slice_mut(input)));
    }

    /// Writes the rows from `first` on into `out`, for its number of parameters.
    pub fn fill(&self, network: &Network, units: &[f64], first: usize, out: MatMut<'_, f64>) {
        fill_rows(&self.blocks, &self.slopes, network, units, first, out);
    }

    /// Sets the linear parameters of `network` to the least-squares solution, and returns its factor.
    /// They are in `units`, if given.
    pub fn solve(
        &self,
        network: &mut Network,
        units: &[f64],
        ridge: f64,
        meter: &Meter,
    ) -> Result<StreamingQr, Error> {
        let (rows, n) = (self.targets.len(), network.linear_count());
        let height = StreamingQr::block_rows(rows, meter.par());
        let (mut qr, mut buffer) = (StreamingQr::new(n, ridge)?, Mat::zeros(height, n + 1));
        for (targets, first) in self.targets.chunks(height).zip((0..).step_by(height)) {
            let mut block = buffer.get_mut(..targets.len(), ..);
            self.fill(network, units, first, block.rb_mut().get_mut(.., ..n));
            block.rb_mut().col_mut(n).copy_from(ColRef::from_slice(targets));
            meter.time_algebra(2.0 * targets.len() as f64 * (n * n) as f64, || {
                qr.fold(block, meter.par())
            })?;
        }
        network.set_linear(&qr.solve(), units);
        meter.add_kernel(rows, network.effort());
        meter.factorizations.update(|count| count + 1);
        Ok(qr)
    }

    /// Left sides less targets.
    pub fn residual(&self, network: &Network, meter: &Meter) -> Vec<f64> {
        meter.add_kernel(self.targets.len(), network.effort());
        let values = Values::new(&self.blocks, network);
        let mut out: Vec<f64> = self.targets.iter().map(|target| -target).collect();
        for (((_, span), slopes), values) in
            spans(&self.blocks).zip(&self.slopes).zip(&values.blocks)
        {
            add_products(&mut out[span], slopes, values.as_ref());
        }
        out
    }
}

/// Adds Σₛ slopeₛ · valueₛ to each point's entry of `out`.
pub(crate) fn add_products(out: &mut [f64], slopes: &Mat<f64>, values: MatRef<'_, f64>) {
    for input in 0..slopes.ncols() {
        let terms = slopes.col_as_slice(input).iter().zip(values.col(input).iter());
        out.iter_mut().zip(terms).for_each(|(out, (slope, value))| *out += slope * value);
    }
}
