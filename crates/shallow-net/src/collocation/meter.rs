use super::scratch::Scratch;
use crate::Error;
use faer::linalg::matmul::matmul;
use faer::{Accum, ColMut, ColRef, MatRef, Par};
use lm_core::StreamingQr;
use std::cell::Cell;
use std::time::Instant;

/// The flops that take as long as one neuron at one point in a kernel.
const FLOPS_PER_ENTRY: f64 = 80.0;
/// The flops that take as long as fetching one entry of a matrix from memory.
const FLOPS_PER_READ: f64 = 18.0;
/// A product with a vector gains nothing from threads if the matrix has fewer entries.
const PARALLEL_ENTRIES: usize = 500_000;

/// The threads and memory to use, and the work done so far. Decisions rest on `work`, never on the clock.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub threads: usize,
    pub scratch: Scratch,
    /// Flops, with kernels counted at their equivalent.
    pub work: Cell<f64>,
    pub factorizations: Cell<usize>,
    /// The flops and seconds of factorisations and their products.
    pub algebra: Cell<(f64, f64)>,
}

impl Meter {
    pub fn new(threads: usize) -> Self {
        Self { threads, ..Self::default() }
    }

    pub fn par(&self) -> Par {
        if self.threads > 1 { Par::rayon(self.threads) } else { Par::Seq }
    }

    pub fn add(&self, flops: f64) {
        self.work.update(|work| work + flops);
    }

    pub fn add_kernel(&self, rows: usize, columns: usize) {
        self.add(FLOPS_PER_ENTRY * rows as f64 * columns as f64);
    }

    /// Counts calls of the user's residuals, each like a hundred neurons.
    pub fn add_evaluations(&self, rows: usize) {
        self.add_kernel(rows, 100);
    }

    /// Counts dense linear algebra.
    pub fn add_algebra(&self, flops: f64, seconds: f64) {
        self.add(flops);
        self.algebra.update(|(before, spent)| (before + flops, spent + seconds));
    }

    /// Runs and counts dense linear algebra.
    pub fn time_algebra<T>(&self, flops: f64, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        self.add_algebra(flops, started.elapsed().as_secs_f64());
        result
    }

    /// The product of a matrix and a vector.
    pub fn multiply(&self, matrix: MatRef<'_, f64>, right: &[f64]) -> Vec<f64> {
        let (mut out, entries) = (vec![0.0; matrix.nrows()], matrix.nrows() * matrix.ncols());
        let par = if entries > PARALLEL_ENTRIES { self.par() } else { Par::Seq };
        let (to, right) = (ColMut::from_slice_mut(&mut out), ColRef::from_slice(right));
        self.time_algebra(2.0 * entries as f64, || {
            matmul(to, Accum::Replace, matrix, right, 1.0, par)
        });
        self.add(FLOPS_PER_READ * entries as f64);
        out
    }

    /// Overwrites `right` with (RᵀR)⁻¹ `right`.
    pub fn solve_normal(&self, qr: &StreamingQr, right: &mut [f64]) -> Result<(), Error> {
        Ok(self.time_algebra(2.0 * (right.len() as f64).powi(2), || qr.solve_normal(right))?)
    }

    /// Raises the ridge of `qr` to about `ridge`.
    pub fn add_ridge(&self, qr: &mut StreamingQr, ridge: f64) -> Result<(), Error> {
        let n = qr.factor().ncols();
        let diagonal = StreamingQr::new(n, ridge)?;
        Ok(self.time_algebra(2.0 / 3.0 * (n as f64).powi(3), || qr.merge(diagonal, self.par()))?)
    }

    /// Counts a run of `lm-core` that spent `seconds` outside the kernels.
    pub fn add_run(&self, report: &lm_core::Report, seconds: f64) {
        self.add_algebra(report.work().flops(), seconds);
        self.factorizations.update(|count| count + report.work().jacobian_evaluations);
    }
}
