//! The rows linearised about a function, and their solution for a network's output layer.
//!
//! The function need not lie in the network's span, so a Newton iteration can move from one
//! network to the next without losing what it has reached.

use super::{Block, Meter, Values, fill_rows, row_count, spans};
use crate::{Error, Network};
use faer::reborrow::ReborrowMut;
use faer::{ColRef, Mat, MatMut};
use lm_core::StreamingQr;
use pde_problems::Input;

/// The size of one unit of each field and unknown, in which their columns are comparable.
#[derive(Clone, Debug)]
pub(crate) struct Units {
    pub fields: Vec<f64>,
    pub unknowns: Vec<f64>,
}

impl Units {
    pub fn ones(network: &Network) -> Self {
        Self { fields: vec![1.0; network.fields], unknowns: vec![1.0; network.unknowns] }
    }

    pub fn of(&self, input: &Input) -> f64 {
        match *input {
            Input::Field(field, _) => self.fields[field.index()],
            Input::Unknown(index) => self.unknowns[index],
            _ => 1.0,
        }
    }

    /// The unit of each linear parameter.
    pub fn of_columns(&self, network: &Network) -> Vec<f64> {
        self.fields
            .iter()
            .flat_map(|&unit| std::iter::repeat_n(unit, network.stride()))
            .chain(self.unknowns.iter().copied())
            .collect()
    }
}

/// Rows Σₛ slopeₛ · inputₛ = target, in which unknown scalars stand for their change from `scalars`.
#[derive(Clone, Debug)]
pub(crate) struct Linear<'p> {
    pub blocks: Vec<Block<'p>>,
    /// For each block, a row for each point and a column for each input.
    pub slopes: Vec<Mat<f64>>,
    pub targets: Vec<f64>,
    /// The true residual of the function linearised about.
    pub misfit: Vec<f64>,
    scalars: Vec<f64>,
}

impl<'p> Linear<'p> {
    pub fn new(
        blocks: Vec<Block<'p>>,
        about: &Network,
        meter: &Meter,
    ) -> Result<Self, pde_problems::Error> {
        let mut linear = Self {
            blocks,
            slopes: Vec::new(),
            targets: Vec::new(),
            misfit: Vec::new(),
            scalars: Vec::new(),
        };
        linear.update(&linear.values(about, meter), meter)?;
        Ok(linear)
    }

    pub fn values(&self, network: &Network, meter: &Meter) -> Values {
        meter.add_kernel(row_count(&self.blocks), network.effort());
        Values::new(&self.blocks, network, meter.threads)
    }

    /// Linearises about the function with these values. On an error nothing changes.
    pub fn update(&mut self, about: &Values, meter: &Meter) -> Result<(), pde_problems::Error> {
        (self.misfit, self.slopes) = about.linearize(&self.blocks)?;
        meter.add_evaluations(self.misfit.len());
        self.scalars.clone_from(&about.scalars);
        self.targets = self.left_sides(about, &self.scalars);
        self.targets.iter_mut().zip(&self.misfit).for_each(|(target, misfit)| *target -= misfit);
        Ok(())
    }

    /// Multiplies each row of a block by a factor.
    pub fn reweigh(&mut self, index: usize, factors: &[f64]) {
        let start = row_count(&self.blocks[..index]);
        let scale = |values: &mut [f64]| {
            values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor)
        };
        scale(&mut self.blocks[index].weights);
        scale(&mut self.targets[start..]);
        scale(&mut self.misfit[start..]);
        (0..self.slopes[index].ncols())
            .for_each(|input| scale(self.slopes[index].col_as_slice_mut(input)));
    }

    /// Writes the rows from `first` on into `out`, for its number of parameters.
    pub fn fill(
        &self,
        network: &Network,
        units: &[f64],
        first: usize,
        out: MatMut<'_, f64>,
        threads: usize,
    ) {
        fill_rows(&self.blocks, &self.slopes, network, units, first, out, threads);
    }

    /// Sets the linear parameters of `network` to the least-squares solution, and returns its factor.
    pub fn solve(
        &self,
        network: &mut Network,
        units: &Units,
        ridge: f64,
        meter: &Meter,
    ) -> Result<StreamingQr, Error> {
        let (units, rows) = (units.of_columns(network), self.targets.len());
        let (n, height) = (units.len(), StreamingQr::block_rows(rows, meter.par()));
        let (mut qr, mut buffer) = (StreamingQr::new(n, ridge)?, meter.scratch.lend(height, n + 1));
        for (targets, first) in self.targets.chunks(height).zip((0..).step_by(height)) {
            let mut block = buffer.matrix_mut().get_mut(..targets.len(), ..);
            self.fill(network, &units, first, block.rb_mut().get_mut(.., ..n), meter.threads);
            block.rb_mut().col_mut(n).copy_from(ColRef::from_slice(targets));
            meter.time_algebra(2.0 * targets.len() as f64 * (n * n) as f64, || {
                qr.fold(block, meter.par())
            })?;
        }
        let solution = meter.time_algebra(0.0, || qr.solve());
        meter.add_kernel(rows, network.effort());
        meter.factorizations.update(|count| count + 1);
        self.assign(network, &solution, &units);
        Ok(qr)
    }

    /// Sets the linear parameters from a solution in `units`.
    pub fn assign(&self, network: &mut Network, solution: &[f64], units: &[f64]) {
        network
            .parameters
            .iter_mut()
            .zip(solution)
            .zip(units)
            .for_each(|((to, value), unit)| *to = value * unit);
        network
            .scalars_mut()
            .iter_mut()
            .zip(&self.scalars)
            .for_each(|(change, start)| *change += start);
    }

    /// Σₛ slopeₛ · valueₛ, with each unknown scalar measured from its entry of `origins`.
    pub(super) fn left_sides(&self, values: &Values, origins: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; row_count(&self.blocks)];
        for (((block, span), slopes), values) in
            spans(&self.blocks).zip(&self.slopes).zip(&values.blocks)
        {
            for (index, input) in block.inputs().iter().enumerate() {
                let origin =
                    if let Input::Unknown(unknown) = *input { origins[unknown] } else { 0.0 };
                let terms = slopes.col_as_slice(index).iter().zip(values.col_as_slice(index));
                for (out, (slope, value)) in out[span.clone()].iter_mut().zip(terms) {
                    *out += slope * (value - origin);
                }
            }
        }
        out
    }

    pub fn residual(&self, network: &Network, meter: &Meter) -> Vec<f64> {
        self.residual_of(&self.values(network, meter))
    }

    /// The linearised residual of the function with these values.
    pub fn residual_of(&self, values: &Values) -> Vec<f64> {
        let mut residual = self.left_sides(values, &self.scalars);
        residual.iter_mut().zip(&self.targets).for_each(|(left, target)| *left -= target);
        residual
    }

    /// Its true residual; `None` out of the residuals' domain.
    pub fn true_residual(&self, values: &Values, meter: &Meter) -> Option<Vec<f64>> {
        meter.add_evaluations(self.targets.len());
        values.residual(&self.blocks).ok()
    }
}
