//! Where the neurons of a network stand.

use super::focus::{Focus, dot};
use super::stage::Stage;
use crate::{Activation, Error, Network};
use pde_problems::Domain;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The fractional part of the golden ratio, whose multiples spread most evenly.
const GOLDEN: f64 = 0.618_033_988_749_894_9;
/// The slope of a tanh neuron over the frequency that it is to resolve. The other ridges are half as steep.
const TANH_SLOPE: f64 = 0.12;
/// The share of the neurons that go on ladders, if there are layers.
const LADDER_SHARE: f64 = 0.6;
/// How far past the frame's box the centres of even neurons reach.
const OVERHANG: f64 = 1.15;

/// The hidden layer of a level, but for the scale of its weights.
pub(super) struct Placement<'a> {
    pub stage: &'a Stage<'a>,
    pub activation: Activation,
    pub width: usize,
    pub focus: &'a Focus,
    pub seed: u64,
}

/// The radius of the ball of frequencies that `width` waves fill at Nyquist's density on [−1, 1]ᵈ.
pub(super) fn nyquist(width: usize, dimension: usize) -> f64 {
    let log_volume = (2..=dimension).rev().step_by(2).map(|d| (TAU / d as f64).ln()).sum::<f64>()
        + (dimension % 2) as f64 * 2f64.ln();
    PI * (((width as f64).ln() - log_volume) / dimension as f64).exp()
}

impl Placement<'_> {
    /// The network, with zero output, that resolves `frequency[k]` along each axis k of the frame.
    pub fn network(&self, frequency: &[f64]) -> Result<Network, Error> {
        let mut network = self.stage.blank(self.activation, self.width);
        let mut rng = ChaCha8Rng::seed_from_u64(self.seed);
        if self.activation == Activation::Sine {
            self.place_waves(&mut network, frequency, rng.random())?;
        } else {
            self.place_ridges(&mut network, frequency, rng.random())?;
        }
        Ok(network)
    }

    /// Unit vectors spread evenly over a half sphere.
    fn directions(&self, count: usize, shift: f64) -> Result<Vec<Vec<f64>>, Error> {
        Ok(match self.stage.dimension() {
            1 => vec![vec![1.0]; count],
            2 => (0..count)
                .map(|i| (PI * (shift + GOLDEN * i as f64)).sin_cos())
                .map(|(sin, cos)| vec![cos, sin])
                .collect(),
            d => {
                let ball = Domain::ball(vec![0.0; d], 1.0).sample(count, self.seed)?;
                ball.iter()
                    .map(|point| point.iter().map(|x| x / dot(point, point).sqrt()).collect())
                    .collect()
            }
        })
    }

    /// A sine and a cosine for each of some frequencies that fill an ellipsoid evenly. The kernels
    /// evaluate such a pair at the cost of one.
    fn place_waves(
        &self,
        network: &mut Network,
        frequency: &[f64],
        shift: f64,
    ) -> Result<(), Error> {
        let pairs = self.width.div_ceil(2);
        let directions = self.directions(pairs, shift)?;
        for neuron in 0..self.width {
            let radius = (((neuron / 2) as f64 + 0.75 + 0.25 * shift) / pairs as f64)
                .powf(1.0 / frequency.len() as f64);
            let weights = directions[neuron / 2]
                .iter()
                .zip(frequency)
                .map(|(unit, frequency)| radius * unit * frequency);
            network
                .set_neuron(neuron, weights.chain([if neuron % 2 == 1 { FRAC_PI_2 } else { 0.0 }]));
        }
        Ok(())
    }

    /// Ridges spread evenly across the box, and more on the ladders of the focus.
    fn place_ridges(
        &self,
        network: &mut Network,
        frequency: &[f64],
        shift: f64,
    ) -> Result<(), Error> {
        let d = frequency.len();
        let gain = TANH_SLOPE * if self.activation == Activation::Tanh { 1.0 } else { 2.0 };
        let ladder =
            if self.focus.is_empty() { 0 } else { (self.width as f64 * LADDER_SHARE) as usize };
        let even = self.width - ladder;
        let (even_share, ladder_share) =
            (even as f64 / self.width as f64, ladder as f64 / self.width as f64);
        for (neuron, direction) in self.directions(even, shift)?.into_iter().enumerate() {
            let weights: Vec<f64> = direction
                .iter()
                .zip(frequency)
                .map(|(unit, frequency)| gain * even_share.powf(1.0 / d as f64) * unit * frequency)
                .collect();
            let reach = if d <= 2 {
                weights.iter().map(|w| w.abs()).sum()
            } else {
                dot(&weights, &weights).sqrt() * 1.5
            };
            let offset =
                (2.0 * (neuron as f64 + shift) / even as f64 - 1.0) * (OVERHANG * reach + 1.0);
            network.set_neuron(neuron, weights.into_iter().chain([offset]));
        }
        let tilts = Domain::unit_cube(d).sample(ladder, self.seed)?;
        for (rung, tilt) in tilts.iter().enumerate() {
            let (layer, share) = self.focus.rung((rung as f64 + shift) / ladder as f64);
            let position = layer.position(share, 0.2);
            let centre: Vec<f64> = layer.normal.iter().map(|n| n * position).collect();
            let across = layer
                .normal
                .iter()
                .zip(frequency)
                .map(|(n, frequency)| n * frequency)
                .fold(0.0, f64::hypot);
            let slope = gain
                * across
                * (ladder_share * self.focus.density(&centre, &layer.normal) + even_share);
            let sideways: Vec<f64> = tilt
                .iter()
                .zip(frequency)
                .map(|(u, frequency)| gain * frequency * (2.0 * u - 1.0))
                .collect();
            let excess = slope - dot(&sideways, &layer.normal);
            let weights =
                sideways.iter().zip(&layer.normal).map(|(sideways, n)| sideways + excess * n);
            network.set_neuron(even + rung, weights.chain([-slope * position]));
        }
        Ok(())
    }
}
