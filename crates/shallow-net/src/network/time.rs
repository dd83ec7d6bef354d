//! Networks in time: output weights that are polynomials of it, and a network stopped or reversed.

use super::{Batch, Frame, Locate, Network};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pde_problems::{Derivative, Field, Input};

/// The derivatives of one `order` of the first `count` Legendre polynomials, with a row for each place.
pub(crate) fn legendre(count: usize, order: usize, places: &[f64]) -> Mat<f64> {
    let lower = order.checked_sub(1).map(|order| legendre(count, order, places));
    let mut own = Mat::zeros(places.len(), count);
    own.col_mut(0).fill(f64::from(order == 0));
    // Bonnet's recursion, differentiated.
    for k in 1..count {
        for (p, x) in places.iter().enumerate() {
            let (n, before) = (k as f64, if k > 1 { own[(p, k - 2)] } else { 0.0 });
            let lower = lower.as_ref().map_or(0.0, |lower| order as f64 * lower[(p, k - 1)]);
            own[(p, k)] =
                ((2.0 * n - 1.0) * (x * own[(p, k - 1)] + lower) - (n - 1.0) * before) / n;
        }
    }
    own
}

impl Network {
    /// The output weights and biases of all fields.
    pub(crate) fn outputs(&self) -> &[f64] {
        &self.parameters[..self.fields * self.stride()]
    }

    /// The same neurons with these outputs, for as many fields as they make up.
    pub(crate) fn with_outputs(&self, mut outputs: Vec<f64>) -> Self {
        let fields = outputs.len() / self.stride();
        outputs.extend(&self.parameters[self.outputs().len()..]);
        let (frame, singularities) = (self.frame.clone(), self.singularities.clone());
        Self { fields, parameters: outputs, later: Vec::new(), frame, singularities, ..*self }
    }

    /// Takes the fields as equal groups, one for each column of `matrix`, and returns the network
    /// with a group for each of its rows.
    pub(crate) fn mixed(&self, matrix: MatRef<'_, f64>) -> Self {
        let (rows, groups) = (self.outputs().len() / matrix.ncols(), matrix.nrows());
        let mut outputs = vec![0.0; rows * groups];
        matmul(
            MatMut::from_column_major_slice_mut(&mut outputs, rows, groups),
            Accum::Replace,
            MatRef::from_column_major_slice(self.outputs(), rows, matrix.ncols()),
            matrix.transpose(),
            1.0,
            Par::Seq,
        );
        self.with_outputs(outputs)
    }

    /// For a network in space whose groups of `fields` are the coefficients of Legendre's
    /// polynomials on a span of time: that function of space and time.
    pub(crate) fn over_time(&self, fields: usize, (start, end): (f64, f64)) -> Self {
        let (mut timed, time) = (self.folded(fields), Frame::of_box(&[start], &[end], 0));
        let biases = timed.hidden_index(self.dimension(), 0);
        timed.parameters.splice(biases..biases, vec![0.0; self.width]);
        timed.frame.centre.extend(time.centre);
        timed.frame.radius.extend(time.radius);
        timed
    }

    /// The network with a group of fields for each term in time.
    pub(crate) fn unfolded(&self) -> Self {
        self.with_outputs([self.outputs(), &self.later].concat())
    }

    /// The inverse of that, for groups of this many fields.
    pub(crate) fn folded(&self, fields: usize) -> Self {
        let (first, later) = self.outputs().split_at(fields * self.stride());
        Self { later: later.to_vec(), ..self.with_outputs(first.to_vec()) }
    }

    /// [`values_at`](Self::values_at) for output weights that change with time.
    pub(super) fn values_in_time(
        &self,
        inputs: &[Input],
        count: usize,
        locate: Locate<'_>,
    ) -> Mat<f64> {
        let (all, time) = (self.unfolded(), self.frame.space);
        let (terms, mut out) = (all.fields / self.fields, Mat::zeros(count, inputs.len()));
        let times: Vec<f64> =
            (0..count).map(|p| self.frame.normalize(time, locate(p)[time])).collect();
        for (column, input) in inputs.iter().enumerate() {
            let Input::Field(field, derivative) = *input else {
                out.col_mut(column)
                    .fill(self.constant_index(input).map_or(0.0, |k| self.parameters[k]));
                continue;
            };
            let (axes, rates) =
                derivative.axes().split_at(derivative.axes().partition_point(|&k| k < time));
            let in_space = (0..derivative.laplacians())
                .fold(Derivative::along(axes), |own, _| own.then_laplacian());
            let term =
                |k: usize| Input::Field(Field::new(k * self.fields + field.index()), in_space);
            let (parts, mut values) =
                ((0..terms).map(term).collect::<Vec<_>>(), Mat::zeros(count, terms));
            Batch::new(&all, &parts, &|k| locate(k)).add_values(values.as_mut());
            let scale = self.frame.radius[time].powi(-(rates.len() as i32));
            let basis = legendre(terms, rates.len(), &times);
            for p in 0..count {
                let pairs = values.row(p).iter().zip(basis.row(p).iter());
                out[(p, column)] = scale * pairs.map(|(a, b)| a * b).sum::<f64>();
            }
        }
        out
    }

    /// The function that keeps, all along the last axis, the values that this one has at `time`.
    pub(crate) fn frozen_at(&self, time: f64) -> Self {
        let (axis, mut frozen) = (self.dimension() - 1, self.clone());
        for neuron in 0..self.width {
            frozen.parameters[self.hidden_index(axis + 1, neuron)] +=
                self.weight(axis, neuron) * self.frame.normalize(axis, time);
            frozen.parameters[self.hidden_index(axis, neuron)] = 0.0;
        }
        frozen
    }

    /// Turns u(x, t) into u(x, −t). It has no singular units.
    pub(crate) fn reverse(&mut self) {
        let (axis, length) = (self.dimension() - 1, self.outputs().len());
        self.frame.centre[axis] *= -1.0;
        let weights = self.hidden_index(axis, 0);
        let odd = self.later.chunks_mut(length).step_by(2).flatten();
        odd.chain(&mut self.parameters[weights..][..self.width]).for_each(|weight| *weight *= -1.0);
    }
}
