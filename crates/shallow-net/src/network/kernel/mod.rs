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

/// Below this many (point, neuron) pairs, a second thread costs more than it saves.
pub(crate) const PARALLEL_PAIRS: usize = 500_000;
/// The fewest points that are shared between threads.
const PARALLEL_POINTS: usize = 64;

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
    pub threads: usize,
}

impl Batch<'_> {
    /// Adds the value of each input to its column of `out`.
    pub fn add_values(self, out: MatMut<'_, f64>) {
        self.split(out, &|batch, out| batch.run(Values { out }));
    }

    /// Adds to `out` the derivatives of Σₛ slopes[(p, s)] · inputₛ(p) with respect to the first
    /// `out.ncols()` parameters: the linear ones, or all. Linear ones are in `units`, if given.
    pub fn add_jacobian(self, slopes: MatRef<'_, f64>, units: &[f64], out: MatMut<'_, f64>) {
        self.split(out, &|batch, out| {
            let slopes = slopes.subrows(batch.first - self.first, out.nrows());
            let hidden = out.ncols() > self.network.linear_count();
            batch.run(Rows {
                slopes,
                units,
                hidden,
                sink: Entries { out, overwrite: self.overwrite },
            });
        });
    }

    /// Adds to `out` the sum of those rows, for the linear parameters, on one thread.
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

    fn split(self, out: MatMut<'_, f64>, work: &(dyn Fn(Self, MatMut<'_, f64>) + Sync)) {
        if self.threads < 2
            || out.nrows() < PARALLEL_POINTS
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

#[inline(always)]
fn column<'a>(matrix: &'a mut MatMut<'_, f64>, index: usize) -> &'a mut [f64] {
    matrix
        .as_mut()
        .col_mut(index)
        .try_as_col_major_mut()
        .expect("contiguous columns")
        .as_slice_mut()
}
