//! A constraint at a set of points.

use super::instant::Stage;
use crate::meter::NEURONS_PER_CALL;
use crate::network::{Batch, CHUNK, Network, Subtracted};
use crate::partition::Piecewise;
use crate::threads;
use faer::reborrow::ReborrowMut;
use faer::{Mat, MatMut, MatRef};
use pde_problems::{Constraint, Error, Field, Input, Kind, Points};
use std::ops::Range;
use std::sync::Arc;

/// The points whose residuals are taken in one call, with their inputs in the first-level cache.
const RUN: usize = 128;

/// What a block's rows ask for.
#[derive(Clone, Debug)]
pub(crate) enum Source<'p> {
    Stated(&'p Constraint),
    /// That one input takes these values: the state handed over by an earlier time slab, or a
    /// function to be imitated.
    Values([Input; 1], Vec<f64>),
}

/// One constraint at a set of points, with a weight for each.
#[derive(Clone, Debug)]
pub(crate) struct Block<'p> {
    pub source: Source<'p>,
    pub points: Arc<Points>,
    pub weights: Vec<f64>,
    /// The share of the residual at inputs of zero that is taken off it.
    pub relief: f64,
    /// For a constraint of a section.
    pub stage: Option<Stage>,
    /// What its residuals add to the inputs that they are given.
    pub subtracted: Option<&'p Subtracted>,
}

impl<'p> Block<'p> {
    /// The rows are weighted so that their norm is the residual's root mean square.
    pub fn new(source: Source<'p>, points: impl Into<Arc<Points>>) -> Self {
        let points = points.into();
        Self {
            weights: vec![1.0 / (points.len() as f64).sqrt(); points.len()],
            source,
            points,
            relief: 0.0,
            stage: None,
            subtracted: None,
        }
    }

    /// The block that asks `input` to be what it is in `network`.
    pub fn imitating(network: &Network, input: Input, points: impl Into<Arc<Points>>) -> Self {
        let mut block = Self::new(Source::Values([input], Vec::new()), points);
        block.source = Source::Values([input], block.values(network).col_as_slice(0).to_vec());
        block
    }

    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn kind(&self) -> Kind {
        match self.source {
            Source::Stated(constraint) => constraint.kind(),
            Source::Values(..) => Kind::Initial,
        }
    }

    pub fn inputs(&self) -> &[Input] {
        match &self.source {
            Source::Stated(constraint) => {
                self.stage.as_ref().map_or(constraint.inputs(), |own| &own.inputs)
            }
            Source::Values(input, _) => input,
        }
    }

    /// Its inputs for one group of `fields` after another, in a network that has `count` such.
    pub fn grouped(&self, fields: usize, count: usize) -> Vec<Input> {
        let of = |group: usize, input: &Input| match *input {
            Input::Field(field, derivative) => {
                Input::Field(Field::new(group * fields + field.index()), derivative)
            }
            other => other,
        };
        let inputs = self.inputs();
        (0..count * inputs.len()).map(|k| of(k / inputs.len(), &inputs[k % inputs.len()])).collect()
    }

    /// The inputs at all points, a row for each.
    pub fn values(&self, network: &Network) -> Mat<f64> {
        self.read(network, self.inputs())
    }

    /// The same for any inputs.
    pub fn read(&self, network: &Network, inputs: &[Input]) -> Mat<f64> {
        let mut values = Mat::zeros(self.len(), inputs.len());
        threads::by_rows(network.effort(), values.as_mut(), |first, mut piece| {
            self.for_each_side((network, inputs), first, |batch| batch.add_values(piece.rb_mut()));
        });
        values
    }

    /// The inputs of a function with many networks.
    pub fn values_of(&self, function: &Piecewise) -> Mat<f64> {
        self.read_pieces(function, self.inputs())
    }

    /// The same for any inputs.
    pub fn read_pieces(&self, function: &Piecewise, inputs: &[Input]) -> Mat<f64> {
        let values = function.values_on(inputs, &self.points);
        if self.kind() != Kind::Periodic {
            return values;
        }
        values - function.values(inputs, self.len(), &|index| self.points.partner(index))
    }

    /// Writes the Jacobian's rows from `first` on, given their slopes. `out` has a column for each
    /// linear parameter, or for all. The linear ones are in `units`, if given.
    pub fn write_rows(
        &self,
        network: &Network,
        first: usize,
        slopes: MatRef<'_, f64>,
        units: &[f64],
        out: MatMut<'_, f64>,
    ) {
        threads::by_rows(network.effort(), out, |skipped, mut out| {
            let first = first + skipped;
            let slopes = slopes.subrows(first, out.nrows());
            self.for_each_side((network, self.inputs()), first, |own| {
                own.add_jacobian(slopes, units, out.rb_mut())
            });
        });
    }

    fn for_each_side(
        &self,
        (network, inputs): (&Network, &[Input]),
        first: usize,
        mut work: impl FnMut(Batch<'_>),
    ) {
        let (point, partner) =
            (|index| self.points.point(index), |index| self.points.partner(index));
        let batch = Batch { first, ..Batch::new(network, inputs, &point) };
        work(batch);
        if self.kind() == Kind::Periodic {
            work(Batch { locate: &partner, sign: -1.0, overwrite: false, ..batch });
        }
    }

    /// Writes the unweighted residuals of the points from `first` on, given their inputs' `values`,
    /// and, if `slopes` is given, their derivatives with respect to the inputs.
    pub fn residuals(
        &self,
        first: usize,
        values: MatRef<'_, f64>,
        out: &mut [f64],
        slopes: Option<MatMut<'_, f64>>,
    ) -> Result<(), Error> {
        let threads = threads::useful(out.len() * NEURONS_PER_CALL);
        if threads == 1 {
            return self.residuals_alone(first, values, out, slopes);
        }
        let slopes = slopes
            .into_iter()
            .flat_map(|own| threads::pieces(own, CHUNK))
            .map(|piece| Some(piece.1));
        let jobs = (0..).step_by(CHUNK).zip(out.chunks_mut(CHUNK));
        let jobs = jobs.zip(slopes.chain(std::iter::repeat_with(|| None)));
        let done = lm_core::map_jobs(threads, jobs, |((skipped, out), slopes)| {
            self.residuals_alone(first + skipped, values.subrows(skipped, out.len()), out, slopes)
        });
        done.into_iter().collect()
    }

    fn residuals_alone(
        &self,
        first: usize,
        values: MatRef<'_, f64>,
        out: &mut [f64],
        mut slopes: Option<MatMut<'_, f64>>,
    ) -> Result<(), Error> {
        let known = |own: &Subtracted| own.values(self.inputs(), &self.points, first, out.len());
        let whole = self.subtracted.map(|own| known(own) + values);
        let values = whole.as_ref().map_or(values, Mat::as_ref);
        let constraint = match &self.source {
            Source::Stated(constraint) => constraint,
            Source::Values(_, targets) => {
                let pairs = values.col(0).iter().zip(&targets[first..]);
                out.iter_mut().zip(pairs).for_each(|(out, (value, target))| *out = value - target);
                slopes.iter_mut().for_each(|slopes| slopes.fill(1.0));
                return Ok(());
            }
        };
        let cores = self.subtracted.filter(|_| self.kind() == Kind::Equation);
        let is_hidden =
            |row: &usize| cores.is_some_and(|own| own.hides(self.points.point(first + row)));
        out.fill(0.0);
        slopes.iter_mut().for_each(|slopes| slopes.fill(0.0));
        let mut row = 0;
        while row < out.len() {
            let count = (row..out.len().min(row + RUN)).take_while(|row| !is_hidden(row)).count();
            let (values, out) = (values.subrows(row, count), &mut out[row..][..count]);
            let slopes = slopes.as_mut().map(|own| own.rb_mut().subrows_mut(row, count));
            self.run(constraint, first + row, values, out, slopes)?;
            if self.relief > 0.0 {
                let (zeros, mut offsets) = (Mat::zeros(count, values.ncols()), vec![0.0; count]);
                self.run(constraint, first + row, zeros.as_ref(), &mut offsets, None)?;
                out.iter_mut().zip(offsets).for_each(|(out, offset)| *out -= self.relief * offset);
            }
            row += count.max(1);
        }
        Ok(())
    }

    /// Writes the stated residuals of some points, and adds their derivatives to `slopes`.
    fn run(
        &self,
        constraint: &Constraint,
        first: usize,
        values: MatRef<'_, f64>,
        out: &mut [f64],
        slopes: Option<MatMut<'_, f64>>,
    ) -> Result<(), Error> {
        let (count, stage) = (constraint.inputs().len(), self.stage.as_ref());
        // Each of the constraint's own inputs is a column, or a multiple of one plus its lags.
        let read = |input: usize| stage.map_or((input, None), |own| own.read(input, first));
        let mut all = vec![0.0; count * out.len() * (1 + usize::from(slopes.is_some()))];
        let (inputs, found) = all.split_at_mut(count * out.len());
        for input in 0..count {
            let (place, lagged) = read(input);
            let pairs = inputs.chunks_exact_mut(count).zip(values.col(place).iter());
            match lagged {
                None => pairs.for_each(|(own, value)| own[input] = *value),
                Some((rate, lags)) => {
                    pairs.zip(lags).for_each(|((own, value), lag)| own[input] = rate * value + lag);
                }
            }
        }
        let time = stage.map(|own| own.time);
        constraint.evaluate_many(time, &self.points, first, inputs, out, found)?;
        let Some(mut slopes) = slopes else { return Ok(()) };
        for input in 0..count {
            let (place, lagged) = read(input);
            let factor = lagged.map_or(1.0, |own| own.0);
            let pairs = slopes.rb_mut().col_mut(place).iter_mut().zip(found.chunks_exact(count));
            pairs.for_each(|(slope, own)| *slope += factor * own[input]);
        }
        Ok(())
    }
}

/// The inputs of each block, from what `read` gives. Neighbours with the same points, as a system's
/// equations are, share one pass over the neurons.
pub(crate) fn read_all<'a, 'p: 'a>(
    blocks: impl IntoIterator<Item = &'a Block<'p>>,
    read: impl Fn(&Block<'p>, &[Input]) -> Mat<f64>,
) -> Vec<Mat<f64>> {
    let (blocks, mut all): (Vec<_>, _) = (blocks.into_iter().collect(), Vec::new());
    for group in blocks.chunk_by(|a, b| Arc::ptr_eq(&a.points, &b.points) && a.kind() == b.kind()) {
        if let [block] = group {
            all.push(read(block, block.inputs()));
            continue;
        }
        let mut inputs = Vec::new();
        let mut place = |input: &Input| {
            inputs.iter().position(|own| own == input).unwrap_or_else(|| {
                inputs.push(*input);
                inputs.len() - 1
            })
        };
        let places: Vec<Vec<usize>> =
            group.iter().map(|block| block.inputs().iter().map(&mut place).collect()).collect();
        let values = read(group[0], &inputs);
        let pick =
            |own: &Vec<usize>| Mat::from_fn(values.nrows(), own.len(), |p, k| values[(p, own[k])]);
        all.extend(places.iter().map(pick));
    }
    all
}

/// The same for one network.
pub(crate) fn inputs_of<'a, 'p: 'a>(
    blocks: impl IntoIterator<Item = &'a Block<'p>>,
    network: &Network,
) -> Vec<Mat<f64>> {
    read_all(blocks, |block, inputs| block.read(network, inputs))
}

/// Writes the Jacobian's rows from `first` on, given each block's weighted slopes.
pub(crate) fn fill_rows(
    blocks: &[Block<'_>],
    slopes: &[Mat<f64>],
    network: &Network,
    units: &[f64],
    first: usize,
    mut out: MatMut<'_, f64>,
) {
    let (threads, mut jobs) = (threads::useful(out.nrows() * network.effort()), Vec::new());
    for (index, range) in overlaps(blocks, first, out.nrows()) {
        let (own, below) = out.split_at_row_mut(range.len());
        jobs.push((index, range.start, own));
        out = below;
    }
    lm_core::map_jobs(threads, jobs, |(index, first, own)| {
        blocks[index].write_rows(network, first, slopes[index].as_ref(), units, own);
    });
}

pub(crate) fn row_count(blocks: &[Block<'_>]) -> usize {
    blocks.iter().map(Block::len).sum()
}

/// Each block with its range of rows.
pub(crate) fn spans<'a, 'p>(
    blocks: &'a [Block<'p>],
) -> impl Iterator<Item = (&'a Block<'p>, Range<usize>)> {
    blocks.iter().scan(0, |start, block| {
        *start += block.len();
        Some((block, *start - block.len()..*start))
    })
}

/// The blocks that meet the rows `first..first + count`: each one's index, and the range of its own
/// points there.
fn overlaps<'a>(
    blocks: &'a [Block<'_>],
    first: usize,
    count: usize,
) -> impl Iterator<Item = (usize, Range<usize>)> + 'a {
    spans(blocks).enumerate().filter_map(move |(index, (_, span))| {
        let (start, end) = (span.start.max(first), span.end.min(first + count));
        (start < end).then(|| (index, start - span.start..end - span.start))
    })
}
