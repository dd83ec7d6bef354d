//! The rows as a nonlinear least-squares problem for `lm-core`.

use super::{Block, Source, Units, Values, fill_rows, row_count};
use crate::{Error, Network};
use faer::{Mat, MatMut};
use lm_core::{Failure, JacobianForm, LeastSquares};
use pde_problems::Problem;
use std::borrow::Cow;
use std::time::Instant;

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
    /// The parameters of the last residual with their values, and those of the last Jacobian with
    /// their slopes. A Jacobian mostly follows the residual at its point, and comes in many blocks.
    values: Option<(Vec<f64>, Values)>,
    slopes: Option<(Vec<f64>, Vec<Mat<f64>>)>,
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
        Ok(Self { blocks: Cow::Owned(blocks), ..Self::of_all(&[], network, 1) })
    }

    pub(crate) fn of_all(blocks: &'p [Block<'p>], network: &Network, threads: usize) -> Self {
        Self {
            blocks: Cow::Borrowed(blocks),
            network: network.clone(),
            units: None,
            threads,
            values: None,
            slopes: None,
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

    /// The slopes for the network, whose parameters are `x`.
    fn take_slopes(&mut self, x: &[f64]) -> Result<Vec<Mat<f64>>, Failure> {
        if let Some((_, slopes)) = self.slopes.take().filter(|(at, _)| at == x) {
            return Ok(slopes);
        }
        let values = match self.values.take() {
            Some((at, values)) if at == x => values,
            _ => Values::new(&self.blocks, &self.network, self.threads),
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
        self.units.as_ref().map_or(self.network.parameters.len(), Vec::len)
    }

    fn residual_count(&self) -> usize {
        row_count(&self.blocks)
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.check_shape(x, out.len() == self.residual_count())?;
        let started = Instant::now();
        self.network_at(x);
        let values = Values::new(&self.blocks, &self.network, self.threads);
        out.copy_from_slice(&values.residual(&self.blocks).map_err(Failure::new)?);
        self.values = Some((x.to_vec(), values));
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        /// Up to this size it is faster to keep the matrix than to make it again for each product.
        const KEPT_ENTRIES: usize = 250_000;
        let large = self.residual_count().saturating_mul(self.unknown_count()) > KEPT_ENTRIES;
        if self.units.is_some() && large { JacobianForm::RowBlocks } else { JacobianForm::Dense }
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
        let started = Instant::now();
        self.network_at(x);
        let slopes = self.take_slopes(x)?;
        let units = self.units.as_deref().unwrap_or_default();
        fill_rows(&self.blocks, &slopes, &self.network, units, first, out, self.threads);
        self.slopes = Some((x.to_vec(), slopes));
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}
