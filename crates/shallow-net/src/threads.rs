//! Sharing work between threads. Its pieces do not depend on their number, so neither
//! do the results.

use crate::Network;
use crate::network::CHUNK;
use faer::MatMut;
use lm_core::share_jobs;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The (point, neuron) pairs that are worth calling a helper for.
const LEAST_PAIRS: usize = 100_000;

/// No lock is held across code that could panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How many of `threads` are of use for this many rows.
pub(crate) fn useful(threads: usize, rows: usize, network: &Network) -> usize {
    (rows * network.effort() / LEAST_PAIRS).min(rows.div_ceil(CHUNK)).clamp(1, threads)
}

/// The rows of `matrix` in pieces that suit the kernels, each with the index of its first.
pub(crate) fn pieces(matrix: MatMut<'_, f64>) -> impl Iterator<Item = (usize, MatMut<'_, f64>)> {
    let (rows, mut rest) = (matrix.nrows(), Some(matrix));
    (0..rows).step_by(CHUNK).map_while(move |first| {
        let (piece, below) = rest.take()?.split_at_row_mut(CHUNK.min(rows - first));
        rest = Some(below);
        Some((first, piece))
    })
}

/// `work(index)` for each index below `count`, in order.
pub(crate) fn map<T: Send>(
    threads: usize,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    let mut results: Vec<Option<T>> = (0..count).map(|_| None).collect();
    let threads = threads.min(count).max(1);
    // Each thread begins with the indices that it had last time, whose data are still in its cache.
    let mut rest = &mut results[..];
    let range = |seat: usize| {
        let own = seat * count / threads..(seat + 1) * count / threads;
        let slots = rest.split_off_mut(..own.len()).unwrap_or_default();
        Mutex::new(own.zip(slots))
    };
    let ranges: Vec<_> = (0..threads).map(range).collect();
    share_jobs(threads, 0..threads, |seat| {
        let own = std::iter::from_fn(|| lock(&ranges[seat]).next());
        let others = ranges.iter().flat_map(|range| std::iter::from_fn(|| lock(range).next_back()));
        own.chain(others).for_each(|(index, result)| *result = Some(work(index)));
    });
    drop(ranges);
    results.into_iter().flatten().collect()
}
