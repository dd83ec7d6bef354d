//! Where the neurons of a network stand, and how many stand for the polynomials of a degree.

use super::{Activation, Network};
use crate::Error;
use pde_problems::Domain;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// The fractional part of the golden ratio, whose multiples spread most evenly.
const GOLDEN: f64 = 0.618_033_988_749_894_9;
/// The slope of a tanh neuron over the frequency that it is to resolve. Its poles then lie as far
/// from the box as the sines' accuracy needs. The other ridges are half as steep.
const TANH_SLOPE: f64 = 0.12;

/// The radius of the ball of frequencies that `width` waves fill at Nyquist's density on [−1, 1]ᵈ.
pub(crate) fn nyquist(width: usize, dimension: usize) -> f64 {
    let log_volume = (2..=dimension).rev().step_by(2).map(|d| (TAU / d as f64).ln()).sum::<f64>()
        + (dimension % 2) as f64 * 2f64.ln();
    PI * (((width as f64).ln() - log_volume) / dimension as f64).exp()
}

/// The number of monomials of this degree.
fn homogeneous(degree: usize, dimension: usize) -> f64 {
    (1..dimension).map(|k| (degree + k) as f64 / k as f64).product::<f64>().round()
}

/// The neurons that span the polynomials up to `degree`, with the output bias. Sines stand for the
/// odd ones and cosines for the even ones, and they come in pairs.
pub(crate) fn width_of(degree: usize, dimension: usize) -> usize {
    // Those of the other parity are fewer.
    let pairs: f64 = (1..=degree).rev().step_by(2).map(|k| homogeneous(k, dimension)).sum();
    (2.0 * pairs) as usize
}

/// The highest degree that `width` neurons span, and at least 1.
pub(crate) fn degree_of(width: usize, dimension: usize) -> usize {
    // The pairs of each parity, summed as in `width_of`.
    let mut pairs = [0.0, homogeneous(1, dimension)];
    let exceeds = |&degree: &usize| {
        pairs[degree % 2] += homogeneous(degree, dimension);
        (2.0 * pairs[degree % 2]) as usize > width
    };
    (2..).find(exceeds).map_or(1, |degree| degree - 1)
}

/// The highest frequency on [−1, 1] at which waves span the polynomials of `degree` to within
/// `floor`. Lower ones span them better still, but only through weights that cancel.
///
/// Interpolating exp(ikx) in |k| ≤ R leaves a polynomial with the error (R/4)ⁿ/n!, n = degree + 1.
pub(crate) fn reach(degree: usize, floor: f64) -> f64 {
    let log_factorial: f64 = (1..=degree + 1).map(|k| (k as f64).ln()).sum();
    4.0 * ((floor.ln() + log_factorial) / (degree + 1) as f64).exp()
}

fn length(vector: &[f64]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

impl Network {
    /// Spreads the neurons so that they resolve `frequency[k]` along each axis k of the frame.
    pub(crate) fn placed(mut self, frequency: &[f64], seed: u64) -> Result<Self, Error> {
        let shift: f64 = ChaCha8Rng::seed_from_u64(seed).random();
        let scaled = |unit: &[f64], size: f64| -> Vec<f64> {
            unit.iter().zip(frequency).map(|(n, k)| size * n * k).collect()
        };
        if self.activation == Activation::Sine {
            let fill = length(frequency)
                / (frequency.len() as f64).sqrt()
                / nyquist(self.width.max(1), frequency.len());
            let waves = waves(frequency.len(), self.width, fill, (shift, seed))?;
            // The kernels evaluate a sine and its cosine at the cost of one.
            for neuron in 0..self.width {
                let bias = FRAC_PI_2 * (neuron % 2) as f64;
                self.set_neuron(neuron, scaled(&waves[neuron / 2], 1.0).into_iter().chain([bias]));
            }
            return Ok(self);
        }
        let slope = TANH_SLOPE * if self.activation == Activation::Tanh { 1.0 } else { 2.0 };
        for (neuron, direction) in
            directions(frequency.len(), self.width, (GOLDEN, shift), seed)?.iter().enumerate()
        {
            // Ridges cross the box evenly, and some stand beyond it.
            let weights = scaled(direction, slope);
            let across = weights.iter().map(|w| w.abs()).sum::<f64>().min(1.5 * length(&weights));
            let bias =
                (2.0 * (neuron as f64 + shift) / self.width as f64 - 1.0) * (1.15 * across + 1.0);
            self.set_neuron(neuron, weights.into_iter().chain([bias]));
        }
        Ok(self)
    }
}

/// A frequency in the unit ball for each pair of `width` neurons.
///
/// They lie on shells, each with as many as there are homogeneous polynomials of degree p, p − 2
/// and so on, for which interpolation is then well posed (Bos's arrays). The radii are Chebyshev's,
/// and become even as the waves `fill` the Nyquist frequency.
fn waves(
    dimension: usize,
    width: usize,
    fill: f64,
    (shift, seed): (f64, u64),
) -> Result<Vec<Vec<f64>>, Error> {
    let (degree, pairs) = (degree_of(width, dimension), width.div_ceil(2));
    let bend = FRAC_PI_2 * (1.0 - fill).max(0.1);
    let (mut waves, mut before) = (Vec::new(), 0.0);
    // On a line a shell is one pair, so the shells have to be as many.
    let degree = if dimension == 1 { 2 * pairs } else { degree };
    let total: f64 = (1..=degree).rev().step_by(2).map(|k| homogeneous(k, dimension)).sum();
    for k in (1..=degree).rev().step_by(2) {
        before += homogeneous(k, dimension);
        let count = (before / total * pairs as f64).round() as usize - waves.len();
        let radius = (bend * (k as f64 - 0.1 * shift) / degree as f64).sin() / bend.sin();
        let turn = (shift + GOLDEN * k as f64).fract();
        let shell =
            directions(dimension, count, (1.0 / count as f64, turn), seed.wrapping_add(k as u64))?;
        waves.extend(shell.into_iter().map(|unit| unit.into_iter().map(|n| radius * n).collect()));
    }
    Ok(waves)
}

/// The unit vector at a height that lies so many steps along Fibonacci's spiral.
pub(crate) fn spiral(steps: f64, height: f64) -> [f64; 3] {
    let ((sin, cos), radius) = ((TAU * GOLDEN * steps).sin_cos(), (1.0 - height * height).sqrt());
    [radius * cos, radius * sin, height]
}

/// Unit vectors spread evenly over a half sphere. In the plane they start at `shift`, and are `step`
/// apart, in half turns.
fn directions(
    dimension: usize,
    count: usize,
    (step, shift): (f64, f64),
    seed: u64,
) -> Result<Vec<Vec<f64>>, Error> {
    let indices = (0..count).map(|i| i as f64);
    Ok(match dimension {
        1 => vec![vec![1.0]; count],
        2 => indices
            .map(|i| (PI * (shift + step * i)).sin_cos())
            .map(|(sin, cos)| vec![cos, sin])
            .collect(),
        // In an order that keeps neighbours in the list far apart.
        3 if step != GOLDEN => {
            indices.map(|i| spiral(i + shift / GOLDEN, (i + 0.5) / count as f64).to_vec()).collect()
        }
        d => {
            let ball = Domain::ball(vec![0.0; d], 1.0).sample(count, seed)?;
            ball.iter().map(|point| point.iter().map(|x| x / length(point)).collect()).collect()
        }
    })
}
