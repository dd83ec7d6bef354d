//! The vector kernels: derivatives of the fields at many points, and rows of the Jacobian.
//!
//! Every derivative has the closed form ∂^α u = Σᵢ vᵢ F(wᵢ) σ^(|α|)(zᵢ), with F(w) = w^α, times
//! ‖w‖² for each Laplacian. The kernels take one neuron at a time over a chunk of points, so that
//! every inner loop runs down a column. They never call a user's code.

use super::activation::{CHUNK, Derivatives};
use super::elementary::mul_add;
use super::{Activation, Network, singular};
use faer::reborrow::ReborrowMut;
use faer::{MatMut, MatRef};
use pde_problems::{Derivative, Input};
use pulp::{Arch, Simd, WithSimd};
use std::f64::consts::FRAC_PI_2;

/// Loops over arguments are padded to this, so that they have no scalar tail.
const PADDING: usize = 16;
/// Below this many (point, neuron) pairs, a second thread costs more than it saves.
pub(crate) const PARALLEL_PAIRS: usize = 500_000;

/// The coordinates of the point with each index.
pub(crate) type Locate<'a> = &'a (dyn Fn(usize) -> &'a [f64] + Sync);

pub(super) trait Kernel {
    fn run<const FUSED: bool>(self);
}

/// Compiles `kernel` for each instruction set, and runs the version for `arch`.
pub(super) fn run_on(arch: Arch, kernel: impl Kernel) {
    struct Dispatch<K>(K);
    impl<K: Kernel> WithSimd for Dispatch<K> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            if size_of::<S::f64s>() > size_of::<f64>() {
                self.0.run::<true>()
            } else {
                self.0.run::<false>()
            }
        }
    }
    arch.dispatch(Dispatch(kernel));
}

/// What a kernel works on: the rows of its output are the points from `first` on.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub network: &'a Network,
    pub inputs: &'a [Input],
    pub locate: Locate<'a>,
    pub first: usize,
    /// What the result is multiplied by before it is added to the output.
    pub sign: f64,
    /// Whether a Jacobian replaces the output instead.
    pub overwrite: bool,
    pub threads: usize,
}

impl Batch<'_> {
    /// Adds the value of each input to its column of `out`.
    pub fn add_values(self, out: MatMut<'_, f64>) {
        self.split(out, &|batch, out| run_on(Arch::new(), Values { batch, out }));
    }

    /// Adds to `out` the derivatives of Σₛ slopes[(p, s)] · inputₛ(p) with respect to the first
    /// `out.ncols()` parameters: the linear ones, or all.
    pub fn add_jacobian(self, slopes: MatRef<'_, f64>, out: MatMut<'_, f64>) {
        self.split(out, &|batch, out| {
            let slopes = slopes.subrows(batch.first - self.first, out.nrows());
            run_on(Arch::new(), Rows { batch, slopes, out });
        });
    }

    fn split(self, out: MatMut<'_, f64>, work: &(dyn Fn(Self, MatMut<'_, f64>) + Sync)) {
        if self.threads < 2
            || out.nrows() < 2 * PADDING
            || out.nrows() * self.network.width < PARALLEL_PAIRS
        {
            return work(self, out);
        }
        let (threads, rows) =
            (self.threads / 2, out.nrows() * (self.threads / 2) / self.threads / 8 * 8);
        let (top, bottom) = out.split_at_row_mut(rows);
        let second = Self { first: self.first + rows, threads: self.threads - threads, ..self };
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| Self { threads, ..self }.split(top, work));
            second.split(bottom, work);
        });
    }
}

/// Aligned, so that no vector load straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
struct Chunk([f64; CHUNK]);

/// One neuron over one chunk of points.
struct Sweep<'a> {
    batch: Batch<'a>,
    /// Each field input with its index.
    terms: Vec<(usize, usize, Derivative)>,
    /// The chunk's coordinates in the network's frame, axis by axis.
    coordinates: Vec<Chunk>,
    /// The neuron's weights in the problem's units.
    weights: Vec<f64>,
    sigma: Derivatives,
    wanted: u8,
    /// 1 for a sine neuron that is a quarter turn ahead of the one whose values `sigma` holds.
    turns: usize,
    count: usize,
}

impl<'a> Sweep<'a> {
    fn new(batch: Batch<'a>, hidden: bool) -> Self {
        let term = |(index, input): (usize, &Input)| match *input {
            Input::Field(field, derivative) => Some((index, field.index(), derivative)),
            _ => None,
        };
        let terms: Vec<_> = batch.inputs.iter().enumerate().filter_map(term).collect();
        let wanted =
            terms.iter().fold(0, |bits, term| bits | if hidden { 3 } else { 1 } << term.2.order());
        let dimension = batch.network.dimension();
        let (coordinates, weights) = (vec![Chunk([0.0; CHUNK]); dimension], vec![0.0; dimension]);
        Self {
            batch,
            terms,
            coordinates,
            weights,
            sigma: Derivatives::new(),
            wanted,
            turns: 0,
            count: 0,
        }
    }

    fn load(&mut self, start: usize, count: usize) {
        self.count = count;
        for p in 0..count {
            let point = (self.batch.locate)(self.batch.first + start + p);
            for (axis, column) in self.coordinates.iter_mut().enumerate() {
                column.0[p] = self.batch.network.frame.normalize(axis, point[axis]);
            }
        }
    }

    #[inline(always)]
    fn activate<const FUSED: bool>(&mut self, neuron: usize) {
        let network = self.batch.network;
        let (d, previous) = (network.dimension(), neuron.wrapping_sub(1));
        let ahead = network.activation == Activation::Sine
            && neuron > 0
            && network.weight(d, neuron) == FRAC_PI_2
            && network.weight(d, previous) == 0.0;
        self.turns = usize::from(
            ahead
                && (0..d)
                    .all(|axis| network.weight(axis, neuron) == network.weight(axis, previous)),
        );
        if self.turns == 1 {
            return;
        }
        let padded = self.count.next_multiple_of(PADDING).min(CHUNK);
        let z = &mut self.sigma.z[..padded];
        z.fill(network.weight(network.dimension(), neuron));
        for (axis, column) in self.coordinates.iter().enumerate() {
            let weight = network.weight(axis, neuron);
            self.weights[axis] = weight / network.frame.radius[axis];
            for (z, &x) in z.iter_mut().zip(&column.0) {
                *z = mul_add::<FUSED>(weight, x, *z);
            }
        }
        self.sigma.fill::<FUSED>(network.activation, self.wanted, padded);
    }

    /// The present neuron's σ of this order, as a sign and values.
    #[inline(always)]
    fn sigma(&self, order: usize) -> (f64, &[f64]) {
        let (sign, values) = self.sigma.get(self.batch.network.activation, order + self.turns);
        (sign, values)
    }

    /// Calls `visit(point, input, parameter, value)` for each singular unit's part in each input.
    fn visit_singularities(&self, start: usize, mut visit: impl FnMut(usize, usize, usize, f64)) {
        let (batch, network) = (self.batch, self.batch.network);
        let derivatives: Vec<Derivative> = self.terms.iter().map(|term| term.2).collect();
        for p in (0..self.count).filter(|_| !network.singularities.is_empty()) {
            singular::evaluate(
                &network.singularities,
                &derivatives,
                (batch.locate)(batch.first + start + p),
                |unit, k, value| {
                    let (index, field, _) = self.terms[k];
                    visit(
                        p,
                        index,
                        network.output_index(field, network.width + unit),
                        batch.sign * value,
                    );
                },
            );
        }
    }

    #[inline(always)]
    fn squared_norm(&self) -> f64 {
        self.weights[..self.batch.network.frame.space].iter().map(|w| w * w).sum()
    }

    /// F(w), with the batch's sign.
    #[inline(always)]
    fn factor(&self, derivative: &Derivative) -> f64 {
        let product = derivative
            .axes()
            .iter()
            .fold(self.batch.sign, |product, &axis| product * self.weights[axis]);
        (0..derivative.laplacians()).fold(product, |product, _| product * self.squared_norm())
    }

    /// The derivative of `factor` with respect to the stored weight of `axis`.
    fn factor_slope(&self, derivative: &Derivative, axis: usize) -> f64 {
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

#[inline(always)]
fn column<'a>(matrix: &'a mut MatMut<'_, f64>, index: usize) -> &'a mut [f64] {
    matrix
        .rb_mut()
        .col_mut(index)
        .try_as_col_major_mut()
        .expect("contiguous columns")
        .as_slice_mut()
}

/// out += factor · a · ±b, entry by entry.
#[inline(always)]
fn add_product<const FUSED: bool>(
    out: &mut [f64],
    factor: f64,
    a: &[f64],
    (sign, b): (f64, &[f64]),
) {
    let factor = sign * factor;
    for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
        *out = mul_add::<FUSED>(factor * a, b, *out);
    }
}

struct Values<'a, 'b> {
    batch: Batch<'a>,
    out: MatMut<'b, f64>,
}

impl Kernel for Values<'_, '_> {
    #[inline(always)]
    fn run<const FUSED: bool>(mut self) {
        let (network, mut sweep) = (self.batch.network, Sweep::new(self.batch, false));
        for start in (0..self.out.nrows()).step_by(CHUNK) {
            let count = CHUNK.min(self.out.nrows() - start);
            let mut out = self.out.rb_mut().subrows_mut(start, count);
            sweep.load(start, count);
            for neuron in 0..network.width {
                sweep.activate::<FUSED>(neuron);
                for (index, field, derivative) in &sweep.terms {
                    let (sign, sigma) = sweep.sigma(derivative.order());
                    let factor = sign
                        * network.parameters[network.output_index(*field, neuron)]
                        * sweep.factor(derivative);
                    for (out, &sigma) in column(&mut out, *index).iter_mut().zip(sigma) {
                        *out = mul_add::<FUSED>(factor, sigma, *out);
                    }
                }
            }
            sweep.visit_singularities(start, |p, index, parameter, value| {
                out[(p, index)] += network.parameters[parameter] * value
            });
            for (index, input) in self.batch.inputs.iter().enumerate() {
                if let Some(parameter) = network.constant_index(input) {
                    column(&mut out, index)
                        .iter_mut()
                        .for_each(|out| *out += self.batch.sign * network.parameters[parameter]);
                }
            }
        }
    }
}

struct Rows<'a, 'b, 'c> {
    batch: Batch<'a>,
    slopes: MatRef<'b, f64>,
    out: MatMut<'c, f64>,
}

impl Kernel for Rows<'_, '_, '_> {
    #[inline(always)]
    fn run<const FUSED: bool>(mut self) {
        let network = self.batch.network;
        let hidden = self.out.ncols() > network.linear_count();
        let cleared: Vec<usize> = network
            .neuron_blocks()
            .filter(|&block| self.batch.overwrite && (hidden || block < network.linear_count()))
            .collect();
        let (mut sweep, mut by_bias) = (Sweep::new(self.batch, hidden), [0.0; CHUNK]);
        for start in (0..self.out.nrows()).step_by(CHUNK) {
            let count = CHUNK.min(self.out.nrows() - start);
            let mut out = self.out.rb_mut().subrows_mut(start, count);
            let slice = |index: usize| {
                self.slopes
                    .col(index)
                    .subrows(start, count)
                    .try_as_col_major()
                    .expect("contiguous columns")
                    .as_slice()
            };
            let slopes: Vec<&[f64]> = (0..self.slopes.ncols()).map(slice).collect();
            sweep.load(start, count);
            network
                .shared_indices()
                .filter(|_| self.batch.overwrite)
                .for_each(|parameter| column(&mut out, parameter).fill(0.0));
            for neuron in 0..network.width {
                // Cleared here, so that the columns pass through the cache once.
                for block in &cleared {
                    column(&mut out, block + neuron).fill(0.0);
                }
                sweep.activate::<FUSED>(neuron);
                for (index, field, derivative) in &sweep.terms {
                    let to = column(&mut out, network.output_index(*field, neuron));
                    add_product::<FUSED>(
                        to,
                        sweep.factor(derivative),
                        slopes[*index],
                        sweep.sigma(derivative.order()),
                    );
                }
                if !hidden {
                    continue;
                }
                by_bias.fill(0.0);
                for (index, field, derivative) in &sweep.terms {
                    let (output, order) = (
                        network.parameters[network.output_index(*field, neuron)],
                        derivative.order(),
                    );
                    add_product::<FUSED>(
                        &mut by_bias,
                        output * sweep.factor(derivative),
                        slopes[*index],
                        sweep.sigma(order + 1),
                    );
                    for axis in 0..network.dimension() {
                        let factor = output * sweep.factor_slope(derivative, axis);
                        if factor != 0.0 {
                            add_product::<FUSED>(
                                column(&mut out, network.hidden_index(axis, neuron)),
                                factor,
                                slopes[*index],
                                sweep.sigma(order),
                            );
                        }
                    }
                }
                for (axis, x) in
                    sweep.coordinates.iter().map(|x| &x.0).chain([&[1.0; CHUNK]]).enumerate()
                {
                    add_product::<FUSED>(
                        column(&mut out, network.hidden_index(axis, neuron)),
                        1.0,
                        x,
                        (1.0, &by_bias),
                    );
                }
            }
            sweep.visit_singularities(start, |p, index, parameter, value| {
                out[(p, parameter)] += slopes[index][p] * value
            });
            for (input, slopes) in self.batch.inputs.iter().zip(slopes) {
                if let Some(parameter) = network.constant_index(input) {
                    column(&mut out, parameter)
                        .iter_mut()
                        .zip(slopes)
                        .for_each(|(out, slope)| *out += self.batch.sign * slope);
                }
            }
        }
    }
}
