//! What a network gives the constraints to read. This is the dear part of any residual, so it is
//! kept for as long as the network and the points are.

use super::block::{Block, row_count, spans};
use crate::{Network, threads};
use faer::Mat;
use pde_problems::Error;

/// For each block, a row for each point and a column for each input.
#[derive(Clone, Debug)]
pub(crate) struct Values {
    pub blocks: Vec<Mat<f64>>,
}

impl Values {
    pub fn new(blocks: &[Block<'_>], network: &Network) -> Self {
        let threads = threads::useful(row_count(blocks) * network.effort());
        Self { blocks: lm_core::map_jobs(threads, blocks, |block| block.values(network)) }
    }

    /// The weighted residuals, block after block.
    pub fn residual(&self, blocks: &[Block<'_>]) -> Result<Vec<f64>, Error> {
        Ok(self.evaluate(blocks, false)?.0)
    }

    /// Those residuals, and for each block their slopes with respect to its inputs.
    pub fn linearize(&self, blocks: &[Block<'_>]) -> Result<(Vec<f64>, Vec<Mat<f64>>), Error> {
        self.evaluate(blocks, true)
    }

    fn evaluate(
        &self,
        blocks: &[Block<'_>],
        sloped: bool,
    ) -> Result<(Vec<f64>, Vec<Mat<f64>>), Error> {
        let (mut residual, mut all_slopes) = (vec![0.0; row_count(blocks)], Vec::new());
        for ((block, span), values) in spans(blocks).zip(&self.blocks) {
            let weigh = |rows: &mut [f64]| {
                rows.iter_mut().zip(&block.weights).for_each(|(row, weight)| *row *= weight)
            };
            let mut slopes = sloped.then(|| Mat::zeros(values.nrows(), values.ncols()));
            let out = &mut residual[span];
            block.residuals(0, values.as_ref(), out, slopes.as_mut().map(Mat::as_mut))?;
            weigh(out);
            if let Some(mut slopes) = slopes {
                (0..slopes.ncols()).for_each(|input| weigh(slopes.col_as_slice_mut(input)));
                all_slopes.push(slopes);
            }
        }
        Ok((residual, all_slopes))
    }
}
