//! The network, and its exact derivatives.

mod activation;
mod complex;
mod elementary;
mod kernel;
mod lanes;
mod placement;
mod singular;
mod subtracted;
mod time;

pub use activation::Activation;
pub(crate) use kernel::{Batch, CHUNK, Locate};
pub(crate) use placement::{degree_of, nyquist, reach, spiral, width_of};
pub(crate) use singular::{Harmonic, Pole, Singularity, Thermal, split};
pub(crate) use subtracted::Subtracted;
pub(crate) use time::legendre;

use crate::Error;
use crate::error::check_count;
use faer::Mat;
use pde_problems::{Derivative, Field, Input, Problem};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// The most parameters of one network.
pub(crate) const MAX_PARAMETERS: usize = 1 << 22;

/// The map from a problem's coordinates to a network's: (x − centre)/radius.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Frame {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
    /// The number of leading axes that the Laplacian runs over.
    pub space: usize,
}

impl Frame {
    /// The frame that sends a box to [−1, 1] along every axis.
    pub fn of_box(lower: &[f64], upper: &[f64], space: usize) -> Self {
        let (centre, radius) =
            lower.iter().zip(upper).map(|(a, b)| (a + 0.5 * (b - a), 0.5 * (b - a))).unzip();
        Self { centre, radius, space }
    }

    #[inline]
    pub fn normalize(&self, axis: usize, x: f64) -> f64 {
        (x - self.centre[axis]) / self.radius[axis]
    }

    /// The distance of a point from its box, in half the longest side.
    pub fn gap(&self, point: &[f64]) -> f64 {
        let along = |k: usize| ((point[k] - self.centre[k]).abs() - self.radius[k]).max(0.0);
        let size = self.radius.iter().copied().fold(0.0, f64::max);
        (0..point.len()).map(along).fold(0.0, f64::hypot) / size
    }
}

/// A network with one hidden layer that all fields share: u_f(x) = Σᵢ v_fi σ(wᵢ·x + bᵢ) + d_f.
///
/// Its parameters stand in this order: for each field, v and then d; the problem's unknown
/// scalars; for each axis, that component of every wᵢ; and b. A network of the default solver
/// works in scaled coordinates, and may have singular units for corners and holes, whose weights
/// follow v. Its output weights may be polynomials of time, whose constant terms these are. The
/// model file spells out all three.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub(crate) activation: Activation,
    pub(crate) frame: Frame,
    pub(crate) width: usize,
    pub(crate) singularities: Vec<Singularity>,
    pub(crate) fields: usize,
    pub(crate) unknowns: usize,
    pub(crate) parameters: Vec<f64>,
    /// The outputs that the Legendre polynomials of time multiply, from degree 1 on.
    pub(crate) later: Vec<f64>,
}

impl Network {
    /// A network for `problem` with standard normal weights and biases, in the problem's own
    /// coordinates. It has at most 2²² parameters.
    pub fn random(
        problem: &Problem,
        activation: Activation,
        width: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let (dimension, fields) = (problem.domain().dimension(), problem.fields().len());
        check_count("width", width, MAX_PARAMETERS / (dimension + fields + 2))?;
        let frame = Frame {
            centre: vec![0.0; dimension],
            radius: vec![1.0; dimension],
            space: problem.domain().space_dimension(),
        };
        let mut network = Self::zero(activation, frame, width, fields, problem.unknowns().len());
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        network.parameters.fill_with(|| rng.sample(StandardNormal));
        network
            .scalars_mut()
            .iter_mut()
            .zip(problem.unknowns())
            .for_each(|(value, unknown)| *value = unknown.1);
        Ok(network)
    }

    /// The activation.
    pub fn activation(&self) -> Activation {
        self.activation
    }

    /// The number of neurons.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of coordinates, time included.
    pub fn dimension(&self) -> usize {
        self.frame.centre.len()
    }

    /// All parameters.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// The same network with other parameters, such as those that a run of `lm-core` found.
    pub fn with_parameters(&self, parameters: &[f64]) -> Result<Self, Error> {
        if parameters.len() != self.parameters.len()
            || parameters.iter().any(|value| !value.is_finite())
        {
            return Err(Error::option(
                "parameters",
                format!("the network takes {} finite numbers", self.parameters.len()),
            ));
        }
        Ok(Self { parameters: parameters.to_vec(), ..self.clone() })
    }

    /// A derivative of a field at each of `points`.
    pub fn evaluate(
        &self,
        field: Field,
        derivative: Derivative,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Vec<f64>, Error> {
        let coordinates = self.check_query(field, derivative, points)?;
        Ok(self.values(&[Input::Field(field, derivative)], &coordinates).col_as_slice(0).to_vec())
    }

    /// Checks a request for values, and returns its points end to end.
    pub(crate) fn check_query(
        &self,
        field: Field,
        derivative: Derivative,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<Vec<f64>, Error> {
        let dimension = self.dimension();
        if field.index() >= self.fields {
            return Err(Error::query(format!(
                "there is no field {}; the {} fields count from 0",
                field.index(),
                self.fields
            )));
        }
        if derivative.order() > Derivative::MAX_ORDER
            || derivative.axes().iter().any(|&axis| axis >= dimension)
        {
            return Err(Error::query(format!(
                "derivatives go up to order 4, along axes 0 to {}",
                dimension - 1
            )));
        }
        let mut coordinates = Vec::new();
        for point in points {
            let point = point.as_ref();
            if point.len() != dimension || point.iter().any(|x| !x.is_finite()) {
                return Err(Error::query(format!(
                    "the point {point:?} needs {dimension} finite coordinates, with time last"
                )));
            }
            coordinates.extend(point);
        }
        Ok(coordinates)
    }

    pub(crate) fn zero(
        activation: Activation,
        frame: Frame,
        width: usize,
        fields: usize,
        unknowns: usize,
    ) -> Self {
        let parameters =
            vec![0.0; fields * (width + 1) + unknowns + (frame.centre.len() + 1) * width];
        Self {
            activation,
            frame,
            width,
            singularities: Vec::new(),
            fields,
            unknowns,
            parameters,
            later: Vec::new(),
        }
    }

    /// The same network with these singular units, of zero weight, in place of its own.
    pub(crate) fn with_singularities(&self, singularities: &[Singularity]) -> Self {
        let outputs = (0..self.fields).flat_map(|field| {
            let neurons = &self.parameters[self.output_index(field, 0)..][..self.width];
            neurons
                .iter()
                .copied()
                .chain(singularities.iter().map(|_| 0.0))
                .chain([self.parameters[self.bias_index(field)]])
        });
        let parameters = outputs
            .chain(self.parameters[self.output_index(self.fields, 0)..].iter().copied())
            .collect();
        Self {
            singularities: singularities.to_vec(),
            parameters,
            frame: self.frame.clone(),
            later: Vec::new(),
            ..*self
        }
    }

    /// Sets the linear parameters from numbers in `units`, if those are given.
    pub(crate) fn set_linear(&mut self, values: &[f64], units: &[f64]) {
        for (index, (to, value)) in self.parameters.iter_mut().zip(values).enumerate() {
            *to = value * units.get(index).unwrap_or(&1.0);
        }
    }

    /// A column for each input, and a row for each of the points that stand end to end in `coordinates`.
    pub(crate) fn values(&self, inputs: &[Input], coordinates: &[f64]) -> Mat<f64> {
        let dimension = self.dimension();
        self.values_at(inputs, coordinates.len() / dimension, &|k| {
            &coordinates[k * dimension..][..dimension]
        })
    }

    /// The same for `count` points that are given by their indices.
    pub(crate) fn values_at(&self, inputs: &[Input], count: usize, locate: Locate<'_>) -> Mat<f64> {
        if !self.later.is_empty() {
            return self.values_in_time(inputs, count, locate);
        }
        let mut out = Mat::zeros(count, inputs.len());
        crate::threads::by_rows(self.effort(), out.as_mut(), |first, piece| {
            Batch { first, ..Batch::new(self, inputs, &|index| locate(index)) }.add_values(piece);
        });
        out
    }

    /// A column for each neuron and singular unit, and then for the constant 1, with its value at
    /// each of the points in `coordinates`.
    pub(crate) fn basis(&self, coordinates: &[f64]) -> Mat<f64> {
        let (dimension, mut single) = (
            self.dimension(),
            Self::zero(self.activation, self.frame.clone(), self.width, 1, 0)
                .with_singularities(&self.singularities),
        );
        single.parameters[self.stride()..].copy_from_slice(&self.parameters[self.linear_count()..]);
        let locate = |index: usize| &coordinates[index * dimension..][..dimension];
        let (inputs, mut out) =
            (single.field_inputs(), Mat::zeros(coordinates.len() / dimension, self.stride()));
        crate::threads::by_rows(self.effort(), out.as_mut(), |first, piece| {
            let (batch, ones) =
                (Batch::new(&single, &inputs, &locate), Mat::ones(piece.nrows(), 1));
            Batch { first, ..batch }.add_jacobian(ones.as_ref(), &[], piece);
        });
        out
    }

    /// The inputs that are the fields' values.
    pub(crate) fn field_inputs(&self) -> Vec<Input> {
        (0..self.fields).map(|field| Input::Field(Field::new(field), Derivative::VALUE)).collect()
    }

    /// The number of leading parameters on which every input depends linearly.
    pub(crate) fn linear_count(&self) -> usize {
        self.fields * self.stride() + self.unknowns
    }

    /// The neurons that take as long to evaluate as all its hidden units.
    pub(crate) fn effort(&self) -> usize {
        self.width + 3 * self.singularities.len()
    }

    /// The number of linear parameters of each field.
    #[inline]
    pub(crate) fn stride(&self) -> usize {
        self.width + self.singularities.len() + 1
    }

    pub(crate) fn bias_index(&self, field: usize) -> usize {
        self.output_index(field, self.stride() - 1)
    }

    /// Singular units are numbered after the neurons.
    #[inline]
    pub(crate) fn output_index(&self, field: usize, neuron: usize) -> usize {
        field * self.stride() + neuron
    }

    /// Axis `dimension` stands for the neuron's bias.
    #[inline]
    pub(crate) fn hidden_index(&self, axis: usize, neuron: usize) -> usize {
        self.linear_count() + axis * self.width + neuron
    }

    /// The parameter that an input contains as a plain term: an unknown, or a field's bias.
    fn constant_index(&self, input: &Input) -> Option<usize> {
        match *input {
            Input::Field(field, Derivative::VALUE) => Some(self.bias_index(field.index())),
            Input::Unknown(index) => Some(self.output_index(self.fields, index)),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn weight(&self, axis: usize, neuron: usize) -> f64 {
        self.parameters[self.hidden_index(axis, neuron)]
    }

    /// Sets a neuron's weights, followed by its bias.
    pub(crate) fn set_neuron(&mut self, neuron: usize, weights: impl IntoIterator<Item = f64>) {
        for (axis, weight) in weights.into_iter().enumerate() {
            let index = self.hidden_index(axis, neuron);
            self.parameters[index] = weight;
        }
    }

    /// The values of the problem's unknown scalars.
    pub(crate) fn scalars(&self) -> &[f64] {
        &self.parameters[self.output_index(self.fields, 0)..self.linear_count()]
    }

    /// The same function with these unknown scalars.
    pub(crate) fn with_scalars(&self, values: &[f64]) -> Self {
        let parameters = [self.outputs(), values, &self.parameters[self.linear_count()..]].concat();
        Self { parameters, unknowns: values.len(), ..self.clone() }
    }

    pub(crate) fn scalars_mut(&mut self) -> &mut [f64] {
        let range = self.output_index(self.fields, 0)..self.linear_count();
        &mut self.parameters[range]
    }

    /// Where each kind of per-neuron parameter starts: every field's v, every axis's w, and b.
    pub(crate) fn neuron_blocks(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.fields)
            .map(|field| self.output_index(field, 0))
            .chain((0..=self.dimension()).map(|axis| self.hidden_index(axis, 0)))
    }

    /// The parameters that belong to no neuron: each field's others, and the unknowns.
    pub(crate) fn shared_indices(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.fields)
            .flat_map(|field| self.output_index(field, self.width)..=self.bias_index(field))
            .chain(self.output_index(self.fields, 0)..self.linear_count())
    }

    /// The network of these neurons alone.
    pub(crate) fn select(&self, neurons: &[usize]) -> Self {
        let mut narrow = Self::zero(
            self.activation,
            self.frame.clone(),
            neurons.len(),
            self.fields,
            self.unknowns,
        )
        .with_singularities(&self.singularities);
        let blocks = narrow.neuron_blocks().zip(self.neuron_blocks());
        let mut moves: Vec<_> = blocks
            .flat_map(|(to, from)| {
                neurons.iter().enumerate().map(move |(k, neuron)| (to + k, from + neuron))
            })
            .collect();
        moves.extend(narrow.shared_indices().zip(self.shared_indices()));
        moves.into_iter().for_each(|(to, from)| narrow.parameters[to] = self.parameters[from]);
        narrow
    }
}
