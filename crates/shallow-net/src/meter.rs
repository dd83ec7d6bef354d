//! The count of work by which a solve keeps to its budget.

use crate::clock::Stopwatch;
use crate::{Error, threads};
use faer::Par;
use lm_core::StreamingQr;
use std::cell::Cell;

/// The flops that take as long as one neuron at one point in a kernel.
const FLOPS_PER_ENTRY: f64 = 80.0;
/// The neurons that take as long as one call of a user's residual.
pub(crate) const NEURONS_PER_CALL: usize = 100;
/// How much slower flops are when each needs a number from memory.
const READING: f64 = 10.0;

/// The threads to use, and the work done so far. Decisions rest on `work`, never on the clock.
#[derive(Debug, Default)]
pub(crate) struct Meter {
    pub threads: usize,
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
        parallelism(self.threads)
    }

    /// `work` for each index below `count`, on its threads. Each job has a meter of its own.
    pub fn map<T: Send>(&self, count: usize, work: impl Fn(usize, &Self) -> T + Sync) -> Vec<T> {
        let threads = if count == 1 { self.threads } else { 1 };
        let job = |index: usize| {
            let own = Self::new(threads);
            (work(index, &own), own)
        };
        let collect = |(result, own): (T, Self)| {
            self.absorb(&own, count);
            result
        };
        threads::map(0..count, job).into_iter().map(collect).collect()
    }

    /// Counts the work of one of so many `jobs` that shared the threads.
    pub fn absorb(&self, other: &Self, jobs: usize) {
        let (flops, seconds) = other.algebra.get();
        self.add(other.work.get() - flops);
        self.add_algebra(flops, seconds / self.threads.min(jobs) as f64);
        self.factorizations.update(|count| count + other.factorizations.get());
    }

    pub fn add(&self, flops: f64) {
        self.work.update(|work| work + flops);
    }

    pub fn add_kernel(&self, rows: usize, columns: usize) {
        self.add(FLOPS_PER_ENTRY * rows as f64 * columns as f64);
    }

    /// Counts a pass over some points, and over some pairs of a point and a neuron.
    pub fn add_pass(&self, (points, pairs): (usize, usize)) {
        self.add(FLOPS_PER_ENTRY * (pairs + NEURONS_PER_CALL * points) as f64);
    }

    /// Counts dense linear algebra.
    pub fn add_algebra(&self, flops: f64, seconds: f64) {
        self.add(flops);
        self.algebra.update(|(before, spent)| (before + flops, spent + seconds));
    }

    /// Runs and counts dense linear algebra.
    pub fn time_algebra<T>(&self, flops: f64, work: impl FnOnce() -> T) -> T {
        let started = Stopwatch::start();
        let result = work();
        self.add_algebra(flops, started.elapsed().as_secs_f64());
        result
    }

    /// Counts algebra that waits for memory.
    pub fn add_reading(&self, flops: f64, seconds: f64) {
        self.add((READING - 1.0) * flops);
        self.add_algebra(flops, seconds);
    }

    /// Runs and counts that.
    pub fn time_reading<T>(&self, flops: f64, work: impl FnOnce() -> T) -> T {
        let (started, result) = (Stopwatch::start(), work());
        self.add_reading(flops, started.elapsed().as_secs_f64());
        result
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

/// That of dense factorisations.
pub(crate) fn parallelism(threads: usize) -> Par {
    match threads {
        #[cfg(feature = "threads")]
        2.. => Par::rayon(threads),
        _ => Par::Seq,
    }
}
