//! The fields of point sources in closed form, which the networks only have to add to.

use super::{Activation, Frame, Harmonic, Network, Pole, Singularity};
use faer::Mat;
use pde_problems::{Input, Points};

/// The share of the domain's size around a source in which an equation's terms cancel to round-off.
const CORE: f64 = 1e-6;

/// A sum of fundamental solutions, in a problem with one field.
#[derive(Debug)]
pub(crate) struct Subtracted {
    network: Network,
    /// The length of the domain's diagonal.
    size: f64,
    /// Whether the equation has more than the terms that they solve, so that the rest is not smooth.
    pub leaves_rough: bool,
}

impl Subtracted {
    /// None yet, on a domain with this frame and so many unknown scalars.
    pub fn new(frame: Frame, unknowns: usize) -> Self {
        let size = 2.0 * frame.radius.iter().copied().fold(0.0, f64::hypot);
        let network = Network::zero(Activation::Sine, frame, 0, 1, unknowns);
        Self { network, size, leaves_rough: false }
    }

    /// Adds a multiple of log |ξ₀ + slope ξ₁|, for the way ξ from `origin` over the domain's size.
    pub fn add_logarithm(&mut self, origin: [f64; 2], slope: [f64; 2], weight: f64) {
        // A unit counts as zero at its origin, which so has the value of the core's edge.
        let plain = Harmonic::new(origin, [CORE * self.size, 0.0]);
        let unit = Singularity::Harmonic(Harmonic { slope, logarithm: true, ..plain });
        self.network = with_units(&self.network, &[unit], &[weight, weight * CORE.ln()]);
    }

    /// Adds a multiple of 1/r.
    pub fn add_pole(&mut self, origin: [f64; 3], weight: f64) {
        let unit = Singularity::Pole(Pole { origin, unit: self.size });
        self.network = with_units(&self.network, &[unit], &[weight / self.size, 0.0]);
    }

    /// One for each source.
    pub fn units(&self) -> &[Singularity] {
        &self.network.singularities
    }

    /// Whether a point lies in a source's core, where no equation is asked to hold.
    pub fn hides(&self, point: &[f64]) -> bool {
        self.near(point, CORE * self.size).is_some()
    }

    fn near(&self, point: &[f64], reach: f64) -> Option<&[f64]> {
        let is_near = |own: &&[f64]| own.iter().zip(point).all(|(a, b)| (a - b).abs() < reach);
        self.units().iter().map(Singularity::origin).find(is_near)
    }

    /// What they add to `inputs`, at `count` of the points from the `first` on.
    pub fn values(
        &self,
        inputs: &[Input],
        points: &Points,
        first: usize,
        count: usize,
    ) -> Mat<f64> {
        self.network.values_at(inputs, count, &|index| points.point(first + index))
    }

    /// Their values at points that each stand for all within this `reach`, and so must not meet a peak.
    pub fn blunted(&self, coordinates: &[f64], reach: f64) -> Mat<f64> {
        let mut moved = coordinates.to_vec();
        for point in moved.chunks_mut(self.network.dimension()) {
            if let Some(source) = self.near(point, reach) {
                point[0] = source[0] + reach;
            }
        }
        self.network.values(&self.network.field_inputs(), &moved)
    }

    /// The sum of these and a network.
    pub fn added_to(&self, network: &Network) -> Network {
        with_units(network, self.units(), self.network.outputs())
    }
}

/// A network of one field with further `units`. `outputs` has their weights, and then a constant to add.
fn with_units(network: &Network, units: &[Singularity], outputs: &[f64]) -> Network {
    let mut sum = network.with_singularities(&[&network.singularities, units].concat());
    let (own, bias) = network.outputs().split_at(network.bias_index(0));
    sum.set_linear(&[own, outputs].concat(), &[]);
    sum.parameters[own.len() + units.len()] += bias[0];
    sum
}
