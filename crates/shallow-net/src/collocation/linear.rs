//! The rows linearised about a function, and their solution for a network's output layer.
//!
//! The function need not lie in the network's span, so a Newton iteration can move from one
//! network to the next without losing what it has reached.

use super::{Block, Meter, overlaps, row_count, spans};
use crate::network::PARALLEL_PAIRS;
use crate::{Error, Network};
use faer::reborrow::ReborrowMut;
use faer::{ColRef, Mat, MatMut, Par};
use lm_core::StreamingQr;
use pde_problems::Input;
use std::ops::Range;
use std::time::Instant;

/// Below this many flops, a factorisation gains nothing from a second thread.
const PARALLEL_FLOPS: f64 = 2e8;
/// The most triangular factors in memory at once.
const MOST_TRIANGLES: usize = 4;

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
        linear.update(about, meter)?;
        Ok(linear)
    }

    /// Linearises about another function. On an error nothing changes.
    pub fn update(&mut self, about: &Network, meter: &Meter) -> Result<(), pde_problems::Error> {
        let (mut all_slopes, mut misfit, mut targets) =
            (Vec::new(), Vec::new(), vec![0.0; row_count(&self.blocks)]);
        for (block, span) in spans(&self.blocks) {
            let (values, targets) =
                (block.values(about, 0..block.len(), meter.threads), &mut targets[span]);
            let mut slopes = Mat::zeros(values.nrows(), values.ncols());
            block.residuals(0, values.as_ref(), targets, Some(slopes.as_mut()))?;
            block.weigh(0, &mut slopes);
            targets.iter_mut().zip(&block.weights).for_each(|(target, weight)| *target *= -weight);
            misfit.extend(targets.iter().map(|target| -target));
            add_terms(block, &slopes, &values, about.scalars(), targets);
            all_slopes.push(slopes);
        }
        meter.add_kernel(targets.len(), about.effort() + 100);
        (self.slopes, self.targets, self.misfit, self.scalars) =
            (all_slopes, targets, misfit, about.scalars().to_vec());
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
        mut out: MatMut<'_, f64>,
        threads: usize,
    ) {
        for (index, range, offset) in overlaps(&self.blocks, first, out.nrows()) {
            let (slopes, rows) = (
                self.slopes[index].subrows(range.start, range.len()),
                out.rb_mut().subrows_mut(offset, range.len()),
            );
            self.blocks[index].jacobian(network, range.start, slopes, units, rows, threads);
        }
    }

    /// Runs `work` on an equal share of the rows in each of `threads` threads.
    fn share_rows<T: Send>(
        &self,
        threads: usize,
        work: impl Fn(Range<usize>) -> T + Sync,
    ) -> Vec<T> {
        let share = &|k: usize| {
            work(k * self.targets.len() / threads..(k + 1) * self.targets.len() / threads)
        };
        if threads == 1 {
            return vec![share(0)];
        }
        let mut results: Vec<Option<T>> = (0..threads).map(|_| None).collect();
        rayon::in_place_scope(|scope| {
            let (own, others) = results.split_at_mut(1);
            others
                .iter_mut()
                .zip(1..)
                .for_each(|(result, k)| scope.spawn(move |_| *result = Some(share(k))));
            own[0] = Some(share(0));
        });
        results.into_iter().flatten().collect()
    }

    /// The factor of some rows, with the ridge if they are the first, and the seconds spent in it.
    fn fold(
        &self,
        network: &Network,
        units: &[f64],
        rows: Range<usize>,
        ridge: f64,
        par: Par,
    ) -> Result<(StreamingQr, f64), lm_core::Error> {
        let (n, blocks) = (units.len(), rows.len().div_ceil(StreamingQr::BLOCK_ROWS));
        let height = rows.len().div_ceil(blocks.max(1)).max(1);
        let mut qr = StreamingQr::new(n, if rows.start == 0 { ridge } else { 0.0 })?;
        let (mut buffer, mut seconds) = (Mat::zeros(height, n + 1), 0.0);
        for first in rows.clone().step_by(height) {
            let targets = &self.targets[first..rows.end.min(first + height)];
            let mut block = buffer.get_mut(..targets.len(), ..);
            self.fill(network, units, first, block.rb_mut().get_mut(.., ..n), 1);
            block.rb_mut().col_mut(n).copy_from(ColRef::from_slice(targets));
            let started = Instant::now();
            qr.fold(block, par)?;
            seconds += started.elapsed().as_secs_f64();
        }
        Ok((qr, seconds))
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
        let (n, flops) = (units.len(), 2.0 * rows as f64 * (units.len() as f64).powi(2));
        // Each thread folds its own rows into its own triangle, which pays while they outnumber the
        // columns. Any threads beyond that share the products.
        let shares = if flops < PARALLEL_FLOPS {
            1
        } else {
            (rows / n).clamp(1, meter.threads.min(MOST_TRIANGLES))
        };
        let par = Par::rayon(if flops < PARALLEL_FLOPS { 1 } else { meter.threads / shares });
        let fold = |range: Range<usize>| self.fold(network, &units, range, ridge, par);
        let mut parts = self.share_rows(shares, fold).into_iter();
        let ((mut qr, seconds), started) =
            (parts.next().expect("there is a share")?, Instant::now());
        parts.try_for_each(|part| qr.merge(part?.0, meter.par()))?;
        let solution = qr.solve();
        meter.add_algebra(flops, seconds + started.elapsed().as_secs_f64());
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

    /// The left sides for `network`, taking its unknown scalars as changes from `scalars`.
    pub fn apply(&self, network: &Network, scalars: &[f64], meter: &Meter) -> Vec<f64> {
        let mut out = vec![0.0; self.targets.len()];
        for ((block, span), slopes) in spans(&self.blocks).zip(&self.slopes) {
            add_terms(
                block,
                slopes,
                &block.values(network, 0..block.len(), meter.threads),
                scalars,
                &mut out[span],
            );
        }
        meter.add_kernel(out.len(), network.effort());
        out
    }

    pub fn residual(&self, network: &Network, meter: &Meter) -> Vec<f64> {
        let mut residual = self.apply(network, &self.scalars, meter);
        residual.iter_mut().zip(&self.targets).for_each(|(left, target)| *left -= target);
        residual
    }

    /// The product of the transposed matrix with `right`.
    pub fn apply_transpose(
        &self,
        network: &Network,
        units: &Units,
        right: &[f64],
        meter: &Meter,
    ) -> Vec<f64> {
        let (units, large) =
            (units.of_columns(network), right.len() * network.width > PARALLEL_PAIRS);
        let product = |range: Range<usize>| {
            let mut out = vec![0.0; units.len()];
            for (index, own, offset) in overlaps(&self.blocks, range.start, range.len()) {
                let (slopes, right) = (&self.slopes[index], &right[range.start + offset..]);
                let weighted = Mat::from_fn(own.len(), slopes.ncols(), |p, input| {
                    slopes[(own.start + p, input)] * right[p]
                });
                self.blocks[index].add_row_sum(
                    network,
                    own.start,
                    weighted.as_ref(),
                    &units,
                    &mut out,
                );
            }
            out
        };
        meter.add_kernel(right.len(), network.effort());
        let parts = self.share_rows(if large { meter.threads } else { 1 }, product);
        (0..units.len()).map(|column| parts.iter().map(|part| part[column]).sum()).collect()
    }
}

/// out += Σₛ slopeₛ · valueₛ, with each unknown scalar measured from its entry of `scalars`.
fn add_terms(
    block: &Block<'_>,
    slopes: &Mat<f64>,
    values: &Mat<f64>,
    scalars: &[f64],
    out: &mut [f64],
) {
    for (index, input) in block.inputs().iter().enumerate() {
        let origin = if let Input::Unknown(unknown) = *input { scalars[unknown] } else { 0.0 };
        for ((out, slope), value) in
            out.iter_mut().zip(slopes.col_as_slice(index)).zip(values.col_as_slice(index))
        {
            *out += slope * (value - origin);
        }
    }
}
