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
    /// The neuron's weights in the frame and in the problem's units, its bias, and a bound on z.
    stored: Vec<f64>,
    weights: Vec<f64>,
    bias: f64,
    reach: f64,
}

impl<'a, S: Simd> Sweep<'a, S> {
    pub fn new(simd: S, batch: Batch<'a>) -> Self {
        let (activation, dimension) = (batch.network.activation, batch.network.dimension());
        let term = |(input, read): (usize, &Input)| {
            let Input::Field(field, derivative) = *read else { return None };
            let orders = [0, 1, 2].map(|k| activation.derivative(derivative.order() + k));
            Some(Term { input, field: field.index(), derivative, orders })
        };
        let mut terms: Vec<Term> = batch.inputs.iter().enumerate().filter_map(term).collect();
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
            weights: vec![0.0; dimension],
            bias: 0.0,
            reach: 0.0,
        }
    }

    /// Moves to a chunk. Its last group is filled up with the frame's centre.
    #[inline(always)]
    pub fn load(&mut self, start: usize, count: usize) {
        let (frame, d, lanes) = (&self.batch.network.frame, self.stored.len(), Lanes::<S>::COUNT);
        (self.start, self.count, self.groups, self.extent) =
            (start, count, count.div_ceil(lanes), 0.0);
        self.coordinates.clear();
        self.coordinates.resize(self.groups * d, Lanes::new(self.simd, 0.0));
        for p in 0..count {
            let point = (self.batch.locate)(self.batch.first + start + p);
            for (axis, to) in self.coordinates[p / lanes * d..][..d].iter_mut().enumerate() {
                let x = frame.normalize(axis, point[axis]);
                (to.numbers_mut()[p % lanes], self.extent) = (x, self.extent.max(x.abs()));
            }
        }
    }

    /// Moves to a neuron, and returns how many it stands for: two if it is a sine and the next its
    /// cosine, whose derivatives are its own of one order more.
    #[inline(always)]
    pub fn select<const SINE: bool>(&mut self, neuron: usize) -> usize {
        let (network, d) = (self.batch.network, self.stored.len());
        self.bias = network.weight(d, neuron);
        self.reach = self.bias.abs();
        let mut paired = SINE
            && self.bias == 0.0
            && neuron + 1 < network.width
            && network.weight(d, neuron + 1) == FRAC_PI_2;
        for axis in 0..d {
            let weight = network.weight(axis, neuron);
            (self.stored[axis], self.weights[axis]) = (weight, weight / network.frame.radius[axis]);
            self.reach += weight.abs() * self.extent;
            paired = paired && network.weight(axis, neuron + 1) == weight;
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

    #[inline(always)]
    fn squared_norm(&self) -> f64 {
        self.weights[..self.batch.network.frame.space].iter().map(|w| w * w).sum()
    }

    /// F(w), with the batch's sign.
    #[inline(always)]
    pub fn factor(&self, derivative: &Derivative) -> f64 {
        let product = derivative
            .axes()
            .iter()
            .fold(self.batch.sign, |product, &axis| product * self.weights[axis]);
        (0..derivative.laplacians()).fold(product, |product, _| product * self.squared_norm())
    }

    /// The derivative of `factor` with respect to the stored weight of `axis`.
    pub fn factor_slope(&self, derivative: &Derivative, axis: usize) -> f64 {
        let (axes, power, frame) =
            (derivative.axes(), derivative.laplacians() as i32, &self.batch.network.frame);
        let without = |skip: usize| {
            (0..axes.len()).filter(|&k| k != skip).map(|k| self.weights[axes[k]]).product::<f64>()
        };
        let mut slope: f64 = (0..axes.len()).filter(|&k| axes[k] == axis).map(without).sum();
        if power > 0 {
            let norm = self.squared_norm();
            let own = if axis < frame.space {
                2.0 * f64::from(power) * self.weights[axis] * without(usize::MAX)
            } else {
                0.0
            };
            slope = (slope * norm + own) * if power > 1 { norm } else { 1.0 };
        }
        self.batch.sign * slope / frame.radius[axis]
    }
}
