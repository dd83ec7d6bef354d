//! One constraint on one patch, linearised: a row for each point, and heavy rows for its low moments.

use super::block::{Block, Source, row_count};
use super::gauge::{Gauge, norm, rms};
use super::instant::{Instant, Stage};
use super::linear::{Linear, add_products};
use crate::dense::{add_product, dot};
use crate::meter::NEURONS_PER_CALL;
use crate::network::Network;
use crate::partition::{Fingerprint, Rule};
use crate::threads;
use crate::tuning::{MOST_ROWS, PROGRESS, WEAKEST_ROW};
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{ColMut, ColRef, Mat, MatMut, MatRef};
use pde_problems::{Error, Input, Kind};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct Rows<'p> {
    pub block: Block<'p>,
    pub rule: Arc<Rule>,
    /// For each point and input, the residual's slope; and Σ slope · input at the solution.
    pub slopes: Mat<f64>,
    pub targets: Vec<f64>,
    /// The residual of the function linearised about.
    pub misfit: Vec<f64>,
    /// One over the response of each point's row, and of all together.
    pub inverses: Vec<f64>,
    pub inverse: f64,
    /// What the rows are multiplied by beyond that.
    gain: f64,
    heavy: f64,
    /// The rows that the points are added into.
    pub height: usize,
}

/// A matrix in groups of columns, each of which stays in the cache while it is worked on.
fn columns(matrix: MatMut<'_, f64>) -> impl Iterator<Item = MatMut<'_, f64>> {
    /// Whole tiles of faer's products, whatever the vectors.
    const WIDTH: usize = 48;
    threads::columns(matrix, WIDTH)
}

impl<'p> Rows<'p> {
    /// Linearises about the function that has `values`. The rows still have to be weighed.
    pub fn new(block: Block<'p>, rule: &Arc<Rule>, values: &Mat<f64>) -> Result<Self, Error> {
        let (mut misfit, mut slopes) =
            (vec![0.0; block.len()], Mat::zeros(values.nrows(), values.ncols()));
        block.residuals(0, values.as_ref(), &mut misfit, Some(slopes.as_mut()))?;
        let (targets, inverses) = (Vec::new(), Vec::new());
        Ok(Self {
            height: block.len(),
            block,
            rule: Arc::clone(rule),
            slopes,
            targets,
            misfit,
            inverses,
            inverse: 1.0,
            gain: 1.0,
            heavy: 1.0,
        })
    }

    /// The same for several blocks.
    pub fn all<'a>(
        blocks: Vec<Block<'p>>,
        rules: impl Iterator<Item = &'a Arc<Rule>>,
        values: &[Mat<f64>],
    ) -> Result<Vec<Self>, Error> {
        let threads = threads::useful(row_count(&blocks) * NEURONS_PER_CALL);
        let jobs = blocks.into_iter().zip(rules.zip(values));
        let all = lm_core::map_jobs(threads, jobs, |(block, own)| Self::new(block, own.0, own.1));
        all.into_iter().collect()
    }

    /// Sets the targets, in which unknown scalars stand for their change.
    pub fn aim(&mut self, mut values: Mat<f64>) {
        for (index, input) in self.block.inputs().iter().enumerate() {
            if matches!(input, Input::Unknown(_)) {
                values.col_mut(index).fill(0.0);
            }
        }
        self.targets = self.misfit.iter().map(|misfit| -misfit).collect();
        add_products(&mut self.targets, &self.slopes, values.as_ref());
    }

    /// Σ slope · input at each point, for a change of the solution.
    pub fn apply(&self, change: &Network) -> Vec<f64> {
        self.apply_to(&self.block.values(change))
    }

    /// The same for the change that has these inputs.
    pub fn apply_to(&self, values: &Mat<f64>) -> Vec<f64> {
        let mut out = vec![0.0; self.block.len()];
        add_products(&mut out, &self.slopes, values.as_ref());
        out
    }

    /// The true residual at each point of the function that has these inputs.
    pub fn misfit_of(&self, values: &Mat<f64>) -> Result<Vec<f64>, Error> {
        let mut misfit = vec![0.0; self.block.len()];
        self.block.residuals(0, values.as_ref(), &mut misfit, None)?;
        Ok(misfit)
    }

    /// The response of each input. Unknowns count only where no field is read.
    fn factors(&self, gauge: &Gauge) -> Vec<f64> {
        let is_field = |input: &Input| matches!(input, Input::Field(..));
        let reads_fields = self.block.inputs().iter().any(is_field);
        self.block
            .inputs()
            .iter()
            .map(|input| f64::from(is_field(input) || !reads_fields) * gauge.response(input))
            .collect()
    }

    /// The root mean square of each input's slope.
    pub fn typical_slopes(&self) -> Vec<f64> {
        let total = norm(&self.rule.roots);
        let typical = |input: usize| {
            let slopes = self.slopes.col_as_slice(input).iter().zip(&self.rule.roots);
            norm(&slopes.map(|(slope, root)| slope * root).collect::<Vec<_>>()) / total
        };
        (0..self.slopes.ncols()).map(typical).collect()
    }

    /// The root mean square response to each field.
    pub fn responses(&self, gauge: &Gauge) -> Vec<f64> {
        let mut responses = vec![0.0_f64; gauge.units.fields.len()];
        for (input, slope) in self.block.inputs().iter().zip(self.typical_slopes()) {
            if let Input::Field(field, _) = input {
                responses[field.index()] =
                    responses[field.index()].hypot(slope * gauge.response(input));
            }
        }
        responses
    }

    /// One over the response to all inputs together; 1 if there is none.
    pub fn inverse_response(&self, gauge: &Gauge) -> f64 {
        let parts: Vec<f64> = self
            .typical_slopes()
            .iter()
            .zip(self.factors(gauge))
            .map(|(slope, factor)| slope * factor)
            .collect();
        Some(norm(&parts).recip()).filter(|inverse| inverse.is_normal()).unwrap_or(1.0)
    }

    /// Sets the weights, for a network with `stride` unknowns a field.
    pub fn weigh(&mut self, gauge: &Gauge, gain: f64, stride: usize) {
        (self.inverse, self.gain, self.heavy) =
            (self.inverse_response(gauge), gain, gauge.units.heavy);
        let mut squares = vec![0.0; self.block.len()];
        for (input, factor) in self.factors(gauge).into_iter().enumerate() {
            let terms =
                self.slopes.col_as_slice(input).iter().map(|slope| slope * factor * self.inverse);
            squares.iter_mut().zip(terms).for_each(|(square, term)| *square += term * term);
        }
        let median = *squares.clone().select_nth_unstable_by(squares.len() / 2, f64::total_cmp).1;
        let floor = WEAKEST_ROW * if median.is_normal() { median.sqrt() } else { 1.0 };
        self.inverses =
            squares.into_iter().map(|square| self.inverse / square.sqrt().max(floor)).collect();
        // Data are fitted exactly as they are.
        self.height = match self.block.kind() {
            Kind::Observation | Kind::Interface => self.block.len(),
            _ => self.block.len().min(stride.saturating_mul(MOST_ROWS)),
        };
    }

    pub fn moment_count(&self) -> usize {
        self.rule.tests.ncols()
    }

    /// The factor of each point's row, beyond the root of its weight.
    pub fn factor(&self, point: usize) -> f64 {
        // An integral has its mean alone.
        if self.block.kind() == Kind::Integral {
            return 0.0;
        }
        let mixed = (point as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let flip = point >= self.height
            && (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 63 == 1;
        if flip { -self.gain * self.inverses[point] } else { self.gain * self.inverses[point] }
    }

    /// The factor of the moments' rows.
    pub fn moment_factor(&self) -> f64 {
        self.heavy * self.gain * self.inverse
    }

    /// The mean of a function with these values at the points.
    pub fn mean(&self, values: &[f64]) -> f64 {
        let weighted = values.iter().zip(&self.rule.roots).map(|(value, root)| value * root * root);
        weighted.sum::<f64>() / norm(&self.rule.roots).powi(2)
    }

    /// The low moments of a function with these values at the points.
    pub fn moments(&self, values: &[f64]) -> Vec<f64> {
        let rooted: Vec<f64> =
            values.iter().zip(&self.rule.roots).map(|(value, root)| value * root).collect();
        self.rule.tests.col_iter().map(|test| dot(test, ColRef::from_slice(&rooted))).collect()
    }

    /// Appends the rows of a function with these values at the points: to `body`, and to `low`.
    pub fn project(&self, values: &[f64], body: &mut Vec<f64>, low: &mut Vec<f64>) {
        let (first, low_first) = (body.len(), low.len());
        body.resize(first + self.height, 0.0);
        low.resize(low_first + self.moment_count(), 0.0);
        let [body, low] = [&mut body[first..], &mut low[low_first..]]
            .map(|own| ColMut::from_slice_mut(own).as_mat_mut());
        self.project_columns(ColRef::from_slice(values).as_mat(), body, low);
    }

    /// Adds the same for each column of `values` to two zero matrices.
    pub fn project_columns(
        &self,
        values: MatRef<'_, f64>,
        mut body: MatMut<'_, f64>,
        low: MatMut<'_, f64>,
    ) {
        let rooted = ColRef::from_slice(&self.rule.roots).as_diagonal() * values;
        add_product(low, self.rule.tests.transpose(), rooted.as_ref(), self.moment_factor());
        for first in (0..values.nrows()).step_by(self.height) {
            let points = first..values.nrows().min(first + self.height);
            let factors: Vec<f64> = points.clone().map(|point| self.factor(point)).collect();
            for (j, column) in body.rb_mut().col_iter_mut().enumerate() {
                let terms = rooted.col_as_slice(j)[points.clone()].iter().zip(&factors);
                column
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(row, (value, factor))| *row += value * factor);
            }
        }
    }

    /// Adds the same for the matrix, with these slopes, to two zero matrices.
    pub fn fill(
        &self,
        slopes: &Mat<f64>,
        network: &Network,
        units: &[f64],
        mut body: MatMut<'_, f64>,
        mut low: MatMut<'_, f64>,
    ) {
        let rooted = ColRef::from_slice(&self.rule.roots).as_diagonal() * slopes;
        let mut spare = Mat::zeros(self.height.min(self.block.len() - self.height), body.ncols());
        for first in (0..self.block.len()).step_by(self.height) {
            let count = self.height.min(self.block.len() - first);
            let mut rows = if first == 0 { body.rb_mut() } else { spare.get_mut(..count, ..) };
            self.block.write_rows(network, first, rooted.as_ref(), units, rows.rb_mut());
            let tests = self.rule.tests.subrows(first, count).transpose();
            let factors: Vec<f64> =
                (first..first + count).map(|point| self.factor(point)).collect();
            let spare = columns(spare.as_mut()).map(|own| (first > 0).then_some(own));
            let jobs = columns(body.rb_mut()).zip(columns(low.rb_mut())).zip(spare);
            let threads = threads::useful(count * network.stride());
            lm_core::map_jobs(threads, jobs, |((mut body, low), spare)| {
                let rows = spare.rb().map_or(body.rb(), |own| own.subrows(0, count));
                add_product(low, tests, rows, self.moment_factor());
                for (j, column) in body.rb_mut().col_iter_mut().enumerate() {
                    let column = column.try_as_col_major_mut().expect("contiguous columns");
                    let pairs = column.as_slice_mut().iter_mut().zip(&factors);
                    match &spare {
                        None => pairs.for_each(|(entry, factor)| *entry *= factor),
                        Some(spare) => (pairs.zip(spare.rb().col(j).iter()))
                            .for_each(|((entry, factor), more)| *entry += more * factor),
                    }
                }
            });
        }
    }

    /// A row for each point of all `patches`, and none for moments.
    pub fn plain(patches: &[Self]) -> Linear<'p> {
        let mut linear = Linear {
            blocks: patches.iter().map(|rows| rows.block.clone()).collect(),
            slopes: patches.iter().map(|rows| rows.slopes.clone()).collect(),
            targets: patches.iter().flat_map(|rows| &rows.targets).copied().collect(),
        };
        for (index, rows) in patches.iter().enumerate() {
            let factors =
                rows.rule.roots.iter().enumerate().map(|(point, root)| root * rows.factor(point));
            linear.reweigh(index, &factors.collect::<Vec<_>>());
        }
        linear
    }

    /// The data of a stated constraint on the line through `point` along `axis`: its slopes and its
    /// residual for the values that `inputs` writes at each place, in comparable units. `None` off its set.
    pub fn data_along<'a>(
        &'a self,
        (gauge, instant): (&'a Gauge, Option<&'a Instant<'p>>),
        inputs: &'a dyn Fn(&[f64], &mut [f64]),
        point: &[f64],
        axis: usize,
    ) -> impl FnMut(f64) -> Option<Vec<f64>> + use<'a, 'p> {
        let (mut to, count) = (point.to_vec(), self.slopes.ncols());
        let mut block = Block::new(self.block.source.clone(), self.block.points.select(&[0]));
        let size = self.inverse * rms(&self.targets);
        let responses: Vec<f64> =
            self.block.inputs().iter().map(|own| gauge.response(own)).collect();
        let mut values = vec![0.0; count];
        move |x| {
            let (&Source::Stated(constraint), mut data) =
                (&self.block.source, vec![0.0; count + 1])
            else {
                return None;
            };
            to[axis] = x;
            constraint.relocate(Arc::make_mut(&mut block.points), 0, &to).then_some(())?;
            block.stage = instant.map(|instant| Stage::new(instant, constraint, &block.points));
            let (slopes, residual) = data.split_at_mut(count);
            let out = MatMut::from_column_major_slice_mut(slopes, 1, count);
            inputs(&to, &mut values);
            let values = MatRef::from_column_major_slice(&values, 1, count);
            block.residuals(0, values, residual, Some(out)).ok()?;
            slopes.iter_mut().zip(&responses).for_each(|(slope, response)| *slope *= response);
            residual[0] /= if size > 0.0 { size } else { 1.0 };
            Some(data)
        }
    }

    /// Adds all that decides the matrix, on a leaf whose first radius is `length`.
    pub fn fingerprint(&self, gauge: &Gauge, length: f64, key: &mut Fingerprint) {
        key.exact(self.rule.key);
        key.sizes([self.gain, self.heavy, self.height as f64, self.moment_count() as f64]);
        for (index, input) in self.block.inputs().iter().enumerate() {
            let order = key.input(input);
            let factor = self.inverse * gauge.units.of(input) / length.powi(order as i32);
            key.sizes(self.slopes.col_as_slice(index).iter().map(|slope| factor * slope));
        }
    }

    /// The largest change from the slopes of `old`, as a share of its row's response. A constant
    /// responds to the value's slope alone, so a large change in that counts however small the slope is.
    pub fn change_from(&self, old: &Self, gauge: &Gauge) -> f64 {
        let of_input = |(index, input): (usize, &Input)| {
            let (new, before) = (self.slopes.col_as_slice(index), old.slopes.col_as_slice(index));
            let changes = new.iter().zip(before).map(|(new, old)| (new - old).abs());
            if matches!(input, Input::Field(_, own) if own.order() == 0)
                && norm(&changes.clone().collect::<Vec<_>>())
                    > PROGRESS * norm(new).min(norm(before))
            {
                return f64::INFINITY;
            }
            let changes = changes.zip(&old.inverses).map(|(change, inverse)| change * inverse);
            gauge.response(input) * changes.fold(0.0, f64::max)
        };
        self.block.inputs().iter().enumerate().map(of_input).fold(0.0, f64::max)
    }
}
