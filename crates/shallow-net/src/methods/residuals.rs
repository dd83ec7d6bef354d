//! The rows as a nonlinear least-squares problem for `lm-core`.

use crate::assemble::{Block, Source, Values, fill_rows, row_count};
use crate::{Error, Network};
use faer::{Mat, MatMut};
use lm_core::{Failure, LeastSquares};
use pde_problems::Problem;
use std::borrow::Cow;

/// A problem's residuals at fixed points, as a function of a [`Network`]'s parameters.
///
/// It is an [`lm_core::LeastSquares`] problem with an exact Jacobian, for training in your own way.
#[derive(Clone, Debug)]
pub struct Residuals<'p> {
    blocks: Cow<'p, [Block<'p>]>,
    network: Network,
    /// The parameters of the last residual with their values, and those of the last Jacobian with
    /// their slopes. A Jacobian mostly follows the residual at its point, and comes in many blocks.
    values: Option<(Vec<f64>, Values)>,
    slopes: Option<(Vec<f64>, Vec<Mat<f64>>)>,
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
        Ok(Self { blocks: Cow::Owned(blocks), ..Self::of_all(&[], network) })
    }

    pub(crate) fn of_all(blocks: &'p [Block<'p>], network: &Network) -> Self {
        Self { blocks: Cow::Borrowed(blocks), network: network.clone(), values: None, slopes: None }
    }

    /// The slopes for the network, whose parameters are `x`.
    fn take_slopes(&mut self, x: &[f64]) -> Result<Vec<Mat<f64>>, Failure> {
        if let Some((_, slopes)) = self.slopes.take().filter(|(at, _)| at == x) {
            return Ok(slopes);
        }
        let values = match self.values.take() {
            Some((at, values)) if at == x => values,
            _ => Values::new(&self.blocks, &self.network),
        };
        Ok(values.linearize(&self.blocks).map_err(Failure::new)?.1)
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
        self.network.parameters.len()
    }

    fn residual_count(&self) -> usize {
        row_count(&self.blocks)
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.check_shape(x, out.len() == self.residual_count())?;
        self.network.parameters.copy_from_slice(x);
        let values = Values::new(&self.blocks, &self.network);
        out.copy_from_slice(&values.residual(&self.blocks).map_err(Failure::new)?);
        self.values = Some((x.to_vec(), values));
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        self.jacobian_rows(x, 0, out)
    }

    fn jacobian_rows(
        &mut self,
        x: &[f64],
        first: usize,
        out: MatMut<'_, f64>,
    ) -> Result<(), Failure> {
        self.check_shape(
            x,
            out.ncols() == x.len()
                && out.row_stride() == 1
                && first.saturating_add(out.nrows()) <= self.residual_count(),
        )?;
        self.network.parameters.copy_from_slice(x);
        let slopes = self.take_slopes(x)?;
        fill_rows(&self.blocks, &slopes, &self.network, &[], first, out);
        self.slopes = Some((x.to_vec(), slopes));
        Ok(())
    }
}
