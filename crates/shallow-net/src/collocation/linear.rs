//! The rows linearised about a function, and their solution for a network's output layer.
//!
//! The function need not lie in the network's span, so a Newton iteration can move from one
//! network to the next without losing what it has reached.

use super::{Block, overlaps, row_count, spans};
use crate::{Error, Network};
use faer::linalg::matmul::matmul;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, Par};
use lm_core::StreamingQr;
use pde_problems::Input;
use std::cell::Cell;
use std::time::Instant;

/// The flops that take as long as one neuron at one point in a kernel.
const FLOPS_PER_ENTRY: f64 = 80.0;

/// The threads to use, and the work done so far. Decisions rest on `work`, never on the clock.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub threads: usize,
    /// Flops, with kernels counted at their equivalent.
    pub work: Cell<f64>,
    pub factorizations: Cell<usize>,
    pub factorization_flops: Cell<f64>,
    pub factorization_seconds: Cell<f64>,
}

impl Meter {
    pub fn new(threads: usize) -> Self {
        Self { threads, ..Self::default() }
    }

    pub fn par(&self) -> Par {
        if self.threads > 1 { Par::rayon(self.threads) } else { Par::Seq }
    }

    pub fn add(&self, flops: f64) {
        self.work.update(|work| work + flops);
    }

    pub fn add_kernel(&self, rows: usize, columns: usize) {
        self.add(FLOPS_PER_ENTRY * rows as f64 * columns as f64);
    }

    /// Adds rows to `qr` that raise its ridge to about `ridge`.
    pub fn add_ridge(&self, qr: &mut StreamingQr, ridge: f64) -> Result<(), Error> {
        let n = qr.factor().ncols();
        self.add(2.0 * (n as f64).powi(3));
        Ok(qr.fold(Mat::from_fn(n, n + 1, |i, j| if i == j { ridge } else { 0.0 }).as_mut(), self.par())?)
    }

    /// Counts a run of `lm-core` on an output layer.
    pub fn add_run(&self, report: &lm_core::Report) {
        let work = report.work();
        self.add(work.flops());
        self.add_kernel(report.residual().len() * (work.residual_evaluations + 2 * work.jacobian_evaluations), report.x().len());
        self.factorizations.update(|count| count + work.jacobian_evaluations);
    }
}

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
        self.fields.iter().flat_map(|&unit| std::iter::repeat_n(unit, network.stride())).chain(self.unknowns.iter().copied()).collect()
    }
}

pub(super) fn scale_columns(matrix: MatMut<'_, f64>, units: &[f64]) {
    for (mut column, &unit) in matrix.col_iter_mut().zip(units).filter(|(_, unit)| **unit != 1.0) {
        column *= faer::Scale(unit);
    }
}

/// Rows Σₛ slopeₛ · inputₛ = target, in which unknown scalars stand for their change from `scalars`.
#[derive(Clone, Debug)]
pub(crate) struct Linear<'p> {
    pub blocks: Vec<Block<'p>>,
    /// For each block, a row for each point and a column for each input.
    pub slopes: Vec<Mat<f64>>,
    pub targets: Vec<f64>,
    scalars: Vec<f64>,
}

impl<'p> Linear<'p> {
    pub fn new(blocks: Vec<Block<'p>>, about: &Network, meter: &Meter) -> Result<Self, pde_problems::Error> {
        let mut linear = Self { blocks, slopes: Vec::new(), targets: Vec::new(), scalars: Vec::new() };
        linear.update(about, meter)?;
        Ok(linear)
    }

    /// Linearises about another function. On an error nothing changes.
    pub fn update(&mut self, about: &Network, meter: &Meter) -> Result<(), pde_problems::Error> {
        let (mut all_slopes, mut targets) = (Vec::new(), vec![0.0; row_count(&self.blocks)]);
        for (block, span) in spans(&self.blocks) {
            let (values, targets) = (block.values(about, 0..block.len(), meter.threads), &mut targets[span]);
            let mut slopes = Mat::zeros(values.nrows(), values.ncols());
            block.residuals(0, values.as_ref(), targets, Some(slopes.as_mut()))?;
            block.weigh(0, &mut slopes);
            targets.iter_mut().zip(&block.weights).for_each(|(target, weight)| *target *= -weight);
            add_terms(block, &slopes, &values, about.scalars(), targets);
            all_slopes.push(slopes);
        }
        meter.add_kernel(targets.len(), about.width + 100);
        (self.slopes, self.targets, self.scalars) = (all_slopes, targets, about.scalars().to_vec());
        Ok(())
    }

    /// Multiplies each row of a block by a factor.
    pub fn reweigh(&mut self, index: usize, factors: &[f64]) {
        let start = row_count(&self.blocks[..index]);
        let scale = |values: &mut [f64]| values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
        scale(&mut self.blocks[index].weights);
        scale(&mut self.targets[start..]);
        (0..self.slopes[index].ncols()).for_each(|input| scale(self.slopes[index].col_as_slice_mut(input)));
    }

    /// Writes the rows from `first` on into the zeroed `out`, for its number of parameters.
    pub fn fill(&self, network: &Network, units: &[f64], first: usize, mut out: MatMut<'_, f64>, meter: &Meter) {
        for (index, range, offset) in overlaps(&self.blocks, first, out.nrows()) {
            let (slopes, rows) = (self.slopes[index].subrows(range.start, range.len()), out.rb_mut().subrows_mut(offset, range.len()));
            self.blocks[index].add_jacobian(network, range.start, slopes, rows, meter.threads);
        }
        meter.add_kernel(out.nrows(), network.width);
        scale_columns(out, units);
    }

    /// Shows `visit` the matrix a block of rows at a time, with a spare last column.
    fn for_each_rows(&self, network: &Network, units: &[f64], meter: &Meter, mut visit: impl FnMut(usize, MatMut<'_, f64>)) {
        let rows = self.targets.len();
        let height = rows.div_ceil(rows.div_ceil(StreamingQr::BLOCK_ROWS).max(1)).max(1);
        let mut buffer = Mat::zeros(height, units.len() + 1);
        for first in (0..rows).step_by(height) {
            let mut part = buffer.get_mut(..height.min(rows - first), ..);
            if first > 0 {
                part.fill(0.0);
            }
            self.fill(network, units, first, part.rb_mut().get_mut(.., ..units.len()), meter);
            visit(first, part);
        }
    }

    /// Sets the linear parameters of `network` to the least-squares solution, and returns its factor.
    pub fn solve(&self, network: &mut Network, units: &Units, ridge: f64, meter: &Meter) -> Result<StreamingQr, Error> {
        let units = units.of_columns(network);
        let (mut qr, mut result) = (StreamingQr::new(units.len(), ridge)?, Ok(()));
        self.for_each_rows(network, &units, meter, |first, mut rows| {
            let (count, started) = (rows.nrows(), Instant::now());
            rows.rb_mut().col_mut(units.len()).copy_from(ColRef::from_slice(&self.targets[first..first + count]));
            result = result.clone().and(qr.fold(rows, meter.par()));
            meter.factorization_seconds.update(|seconds| seconds + started.elapsed().as_secs_f64());
        });
        result?;
        let flops = 2.0 * self.targets.len() as f64 * (units.len() as f64).powi(2);
        meter.add(flops);
        meter.factorization_flops.update(|sum| sum + flops);
        meter.factorizations.update(|count| count + 1);
        self.assign(network, &qr.solve(), &units);
        Ok(qr)
    }

    /// Sets the linear parameters from a solution in `units`.
    pub fn assign(&self, network: &mut Network, solution: &[f64], units: &[f64]) {
        network.parameters.iter_mut().zip(solution).zip(units).for_each(|((to, value), unit)| *to = value * unit);
        network.scalars_mut().iter_mut().zip(&self.scalars).for_each(|(change, start)| *change += start);
    }

    /// The left sides for `network`, taking its unknown scalars as changes from `scalars`.
    pub fn apply(&self, network: &Network, scalars: &[f64], meter: &Meter) -> Vec<f64> {
        let mut out = vec![0.0; self.targets.len()];
        for ((block, span), slopes) in spans(&self.blocks).zip(&self.slopes) {
            add_terms(block, slopes, &block.values(network, 0..block.len(), meter.threads), scalars, &mut out[span]);
        }
        meter.add_kernel(out.len(), network.width);
        out
    }

    pub fn residual(&self, network: &Network, meter: &Meter) -> Vec<f64> {
        let mut residual = self.apply(network, &self.scalars, meter);
        residual.iter_mut().zip(&self.targets).for_each(|(left, target)| *left -= target);
        residual
    }

    /// The product of the transposed matrix with `right`.
    pub fn apply_transpose(&self, network: &Network, units: &Units, right: &[f64], meter: &Meter) -> Vec<f64> {
        let units = units.of_columns(network);
        let mut out = vec![0.0; units.len()];
        self.for_each_rows(network, &units, meter, |first, rows| {
            let right = ColRef::from_slice(&right[first..first + rows.nrows()]);
            matmul(ColMut::from_slice_mut(&mut out), Accum::Add, rows.rb().get(.., ..units.len()).transpose(), right, 1.0, Par::Seq);
        });
        out
    }
}

/// out += Σₛ slopeₛ · valueₛ, with each unknown scalar measured from its entry of `scalars`.
fn add_terms(block: &Block<'_>, slopes: &Mat<f64>, values: &Mat<f64>, scalars: &[f64], out: &mut [f64]) {
    for (index, input) in block.inputs().iter().enumerate() {
        let origin = if let Input::Unknown(unknown) = *input { scalars[unknown] } else { 0.0 };
        for ((out, slope), value) in out.iter_mut().zip(slopes.col_as_slice(index)).zip(values.col_as_slice(index)) {
            *out += slope * (value - origin);
        }
    }
}
