//! What the kernels share: a chunk of points, and one neuron after another over it.

use super::Batch;
use crate::network::activation::{Form, Sigma};
use crate::network::lanes::Lanes;
use crate::network::singular::Evaluator;
use pde_problems::{Derivative, Input};
use pulp::Simd;
use std::f64::consts::FRAC_PI_2;
use std::slice::Chunks;

/// An input that is a derivative of a field.
pub(super) struct Term {
    pub input: usize,
    pub field: usize,
    pub derivative: Derivative,
    /// σ of the derivative's order, and of the next two if they may be needed.
    pub orders: [(f64, Form); 3],
    /// Where its factors start.
    first: usize,
}

pub(super) struct Sweep<'a, S: Simd> {
    simd: S,
    batch: Batch<'a>,
    /// In the order of their fields.
    pub terms: Vec<Term>,
    /// The chunk's first point in the batch, its points, and its groups of `Lanes::COUNT` points.
    start: usize,
    count: usize,
    pub groups: usize,
    /// Each group's coordinates in the network's frame, and the largest size of any.
    coordinates: Vec<Lanes<S>>,
    extent: f64,
    /// The hidden weights, and F(w) with the batch's sign: for each axis or distinct derivative,
    /// those of all neurons.
    hidden: &'a [f64],
    factors: Vec<f64>,
    /// The present neuron, its weights in the frame, its bias, and a bound on z.
    neuron: usize,
    stored: Vec<f64>,
    bias: f64,
    reach: f64,
}

/// Appends F(w) for each neuron, with the batch's sign, and returns where those start.
fn append_factors(all: &mut Vec<f64>, batch: Batch<'_>, derivative: &Derivative) -> usize {
    let (network, first) = (batch.network, all.len());
    let along = |axis: usize| {
        let stored = &network.parameters[network.hidden_index(axis, 0)..][..network.width];
        let radius = network.frame.radius[axis];
        stored.iter().map(move |weight| weight / radius)
    };
    all.resize(first + network.width, batch.sign);
    for &axis in derivative.axes() {
        all[first..].iter_mut().zip(along(axis)).for_each(|(own, weight)| *own *= weight);
    }
    for _ in 0..derivative.laplacians() {
        let mut squares = vec![0.0; network.width];
        for axis in 0..network.frame.space {
            squares.iter_mut().zip(along(axis)).for_each(|(sum, weight)| *sum += weight * weight);
        }
        all[first..].iter_mut().zip(squares).for_each(|(own, square)| *own *= square);
    }
    first
}

impl<'a, S: Simd> Sweep<'a, S> {
    pub fn new(simd: S, batch: Batch<'a>) -> Self {
        let (network, dimension) = (batch.network, batch.network.dimension());
        let (mut terms, mut factors) = (
            Vec::<Term>::with_capacity(batch.inputs.len()),
            Vec::with_capacity(batch.inputs.len() * network.width),
        );
        for (input, read) in batch.inputs.iter().enumerate() {
            let Input::Field(field, derivative) = *read else { continue };
            let (orders, first) = match terms.iter().find(|own| own.derivative == derivative) {
                Some(like) => (like.orders, like.first),
                None => (
                    [0, 1, 2].map(|k| network.activation.derivative(derivative.order() + k)),
                    append_factors(&mut factors, batch, &derivative),
                ),
            };
            terms.push(Term { input, field: field.index(), derivative, orders, first });
        }
        terms.sort_by_key(|term| term.field);
        Self {
            simd,
            batch,
            terms,
            start: 0,
            count: 0,
            groups: 0,
            coordinates: Vec::new(),
            extent: 0.0,
            stored: vec![0.0; dimension],
            hidden: &network.parameters[network.linear_count()..],
            factors,
            neuron: 0,
            bias: 0.0,
            reach: 0.0,
        }
    }

    /// Moves to a chunk. Its last group is filled up with the frame's centre.
    #[inline(always)]
    pub fn load(&mut self, start: usize, count: usize) {
        let (frame, d, lanes) = (&self.batch.network.frame, self.stored.len(), Lanes::<S>::COUNT);
        (self.start, self.count, self.groups) = (start, count, count.div_ceil(lanes));
        self.coordinates.clear();
        self.coordinates.resize(self.groups * d, Lanes::new(self.simd, 0.0));
        for p in 0..count {
            let point = (self.batch.locate)(self.batch.first + start + p);
            for (to, x) in self.coordinates[p / lanes * d..][..d].iter_mut().zip(point) {
                to.numbers_mut()[p % lanes] = *x;
            }
        }
        let mut extents = Lanes::new(self.simd, 0.0);
        for (group, axes) in self.coordinates.chunks_mut(d).enumerate() {
            for (axis, x) in axes.iter_mut().enumerate() {
                x.numbers_mut()[lanes.min(count - group * lanes)..].fill(frame.centre[axis]);
                *x = (*x - frame.centre[axis]) / frame.radius[axis];
                extents = (extents - x.abs()).if_negative(x.abs(), extents);
            }
        }
        self.extent = extents.numbers().iter().copied().fold(0.0, f64::max);
    }

    /// Moves to a neuron, and returns how many it stands for: two if it is a sine and the next its
    /// cosine, whose derivatives are its own of one order more.
    #[inline(always)]
    pub fn select<const SINE: bool>(&mut self, neuron: usize) -> usize {
        let (width, d) = (self.batch.network.width, self.stored.len());
        let biases = &self.hidden[d * width + neuron..];
        (self.neuron, self.bias, self.reach) = (neuron, biases[0], biases[0].abs());
        let mut paired = SINE && self.bias == 0.0 && biases.get(1) == Some(&FRAC_PI_2);
        for (axis, stored) in self.stored.iter_mut().enumerate() {
            let own = &self.hidden[axis * width + neuron..][..2];
            *stored = own[0];
            self.reach += own[0].abs() * self.extent;
            paired &= own[1] == own[0];
        }
        1 + usize::from(paired)
    }

    #[inline(always)]
    pub fn coordinates(&self, group: usize) -> &[Lanes<S>] {
        &self.coordinates[group * self.stored.len()..][..self.stored.len()]
    }

    #[inline(always)]
    pub fn activate<const SINE: bool>(&self, group: usize) -> Sigma<S> {
        let mut z = Lanes::new(self.simd, self.bias);
        for (x, &weight) in self.coordinates(group).iter().zip(&self.stored) {
            z = x.mul_add(weight, z);
        }
        Sigma::new::<SINE>(self.batch.network.activation, z, self.reach)
    }

    /// What gives the terms of the network's singular units, unless all those are zero.
    #[inline(always)]
    pub fn singular(&self) -> Option<Evaluator<'a, S>> {
        let units = &self.batch.network.singularities[..];
        if units.is_empty() {
            return None;
        }
        let derivatives = self.terms.iter().map(|term| term.derivative).collect();
        Some(Evaluator::new(self.simd, units, derivatives)).filter(|own| !own.is_empty())
    }

    /// Their parts in the terms at a group of points, unit by unit and without the batch's sign.
    #[inline(always)]
    pub fn singular_parts<'b>(
        &self,
        group: usize,
        units: &'b mut Option<Evaluator<'_, S>>,
    ) -> Chunks<'b, Lanes<S>> {
        let (batch, Some(units)) = (self.batch, units) else { return [].chunks(1) };
        let points: Vec<[f64; 3]> = (group * Lanes::<S>::COUNT..self.count)
            .take(Lanes::<S>::COUNT)
            .map(|p| (batch.locate)(batch.first + self.start + p))
            .map(|point| [point[0], point[1], point.get(2).copied().unwrap_or(0.0)])
            .collect();
        units.evaluate(&points)
    }

    /// F(w), with the batch's sign.
    #[inline(always)]
    pub fn factor(&self, term: &Term) -> f64 {
        self.factors[term.first + self.neuron]
    }

    /// The derivative of `factor` with respect to the stored weight of `axis`.
    pub fn factor_slope(&self, derivative: &Derivative, axis: usize) -> f64 {
        let (axes, power, frame) =
            (derivative.axes(), derivative.laplacians() as i32, &self.batch.network.frame);
        let weight = |axis: usize| self.stored[axis] / frame.radius[axis];
        let without = |skip: usize| {
            (0..axes.len()).filter(|&k| k != skip).map(|k| weight(axes[k])).product::<f64>()
        };
        let mut slope: f64 = (0..axes.len()).filter(|&k| axes[k] == axis).map(without).sum();
        if power > 0 {
            let norm = (0..frame.space).map(|k| weight(k) * weight(k)).sum::<f64>();
            let own = if axis < frame.space {
                2.0 * f64::from(power) * weight(axis) * without(usize::MAX)
            } else {
                0.0
            };
            slope = (slope * norm + own) * if power > 1 { norm } else { 1.0 };
        }
        self.batch.sign * slope / frame.radius[axis]
    }
}
