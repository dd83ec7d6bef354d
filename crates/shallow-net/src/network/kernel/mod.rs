//! The vector kernels: derivatives of the fields at many points, and rows of the Jacobian.
//!
//! Every derivative has the closed form ∂^α u = Σᵢ vᵢ F(wᵢ) σ^(|α|)(zᵢ), with F(w) = w^α, times
//! ‖w‖² for each Laplacian. The kernels take one neuron at a time over a chunk of points, and go
//! from the coordinates to the result in registers. They never call a user's code.

mod rows;
mod sweep;
mod values;

use super::{Activation, Network};
use faer::{MatMut, MatRef};
use pde_problems::Input;
use pulp::{Arch, Simd, WithSimd};
use rows::{Entries, Rows, Totals};
use values::Values;

/// The points handled at once: their coordinates and slopes stay in the first-level cache.
pub(crate) const CHUNK: usize = 512;

/// The coordinates of the point with each index.
pub(crate) type Locate<'a> = &'a (dyn Fn(usize) -> &'a [f64] + Sync);

/// Work that is compiled for each instruction set, and for the sine apart from the other activations.
trait Kernel {
    fn run<S: Simd, const SINE: bool>(self, simd: S, batch: Batch<'_>);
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
}

impl<'a> Batch<'a> {
    /// All points, for a Jacobian that replaces the output.
    pub fn new(network: &'a Network, inputs: &'a [Input], locate: Locate<'a>) -> Self {
        Self { network, inputs, locate, first: 0, sign: 1.0, overwrite: true }
    }

    /// Adds the value of each input to its column of `out`.
    pub fn add_values(self, out: MatMut<'_, f64>) {
        self.run(Values { out });
    }

    /// Adds to `out` the derivatives of Σₛ slopes[(p, s)] · inputₛ(p) with respect to the first
    /// `out.ncols()` parameters: the linear ones, or all. Linear ones are in `units`, if given.
    pub fn add_jacobian(self, slopes: MatRef<'_, f64>, units: &[f64], out: MatMut<'_, f64>) {
        let hidden = out.ncols() > self.network.linear_count();
        self.run(Rows { slopes, units, hidden, sink: Entries { out, overwrite: self.overwrite } });
    }

    /// Adds to `out` the sum of those rows, for the linear parameters.
    pub fn add_row_sum(self, slopes: MatRef<'_, f64>, units: &[f64], out: &mut [f64]) {
        self.run(Rows { slopes, units, hidden: false, sink: Totals(out) });
    }

    /// Each input that has a parameter as a plain term, with that parameter.
    fn constants(&self) -> impl Iterator<Item = (usize, usize)> {
        let constant = |(index, input)| Some((index, self.network.constant_index(input)?));
        self.inputs.iter().enumerate().filter_map(constant)
    }

    fn run(self, kernel: impl Kernel) {
        struct Dispatch<'a, K, const SINE: bool>(Batch<'a>, K);
        impl<K: Kernel, const SINE: bool> WithSimd for Dispatch<'_, K, SINE> {
            type Output = ();
            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) {
                self.1.run::<S, SINE>(simd, self.0);
            }
        }
        if self.network.activation == Activation::Sine {
            Arch::new().dispatch(Dispatch::<_, true>(self, kernel));
        } else {
            Arch::new().dispatch(Dispatch::<_, false>(self, kernel));
        }
    }
}

#[inline(always)]
fn column<'a>(matrix: &'a mut MatMut<'_, f64>, index: usize) -> &'a mut [f64] {
    matrix
        .as_mut()
        .col_mut(index)
        .try_as_col_major_mut()
        .expect("contiguous columns")
        .as_slice_mut()
}
