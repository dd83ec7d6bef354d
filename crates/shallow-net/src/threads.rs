//! Sharing work within the team of threads that a solve has set up. No result depends on their number.

use crate::network::CHUNK;
use faer::MatMut;
use lm_core::{map_jobs, threads_at_hand};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The (point, neuron) pairs that are worth calling a helper for.
const LEAST_PAIRS: usize = 15_000;

/// No lock is held across code that could panic.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// How many threads are of use for work that takes as long as so many pairs.
pub(crate) fn useful(pairs: usize) -> usize {
    Some(pairs / LEAST_PAIRS).filter(|&worth| worth > 1).map_or(1, |own| own.min(threads_at_hand()))
}

/// The rows of `matrix` in pieces of this height, each with the index of its first.
pub(crate) fn pieces(
    matrix: MatMut<'_, f64>,
    height: usize,
) -> impl Iterator<Item = (usize, MatMut<'_, f64>)> {
    let (rows, mut rest) = (matrix.nrows(), Some(matrix));
    (0..rows).step_by(height).map_while(move |first| {
        let (piece, below) = rest.take()?.split_at_row_mut(height.min(rows - first));
        rest = Some(below);
        Some((first, piece))
    })
}

/// Its columns in pieces of this width.
pub(crate) fn columns(
    matrix: MatMut<'_, f64>,
    width: usize,
) -> impl Iterator<Item = MatMut<'_, f64>> {
    pieces(matrix.transpose_mut(), width).map(|piece| piece.1.transpose_mut())
}

/// `work` on the rows of `out`, each as dear as so many `neurons`: in pieces, each from its first
/// row on, if threads are of use.
pub(crate) fn by_rows(
    neurons: usize,
    out: MatMut<'_, f64>,
    work: impl Fn(usize, MatMut<'_, f64>) + Sync,
) {
    /// Pieces of fewer points would spend much of their time on moving to the next neuron.
    const LEAST_ROWS: usize = 64;
    let (rows, count) = (out.nrows(), useful(out.nrows() * neurons));
    if count == 1 || rows <= LEAST_ROWS {
        return work(0, out);
    }
    // As many even pieces for each thread.
    let height =
        rows.div_ceil(count * rows.div_ceil(count * CHUNK)).next_multiple_of(LEAST_ROWS / 2);
    map_jobs(count, pieces(out, height.max(LEAST_ROWS)), |(first, own)| work(first, own));
}

/// `work` for each job, in order.
pub(crate) fn map<J: Send, T: Send>(
    jobs: impl IntoIterator<Item = J>,
    work: impl Fn(J) -> T + Sync,
) -> Vec<T> {
    map_jobs(threads_at_hand(), jobs, work)
}

/// The same for two jobs.
pub(crate) fn pair<J: Send, T: Send>(jobs: [J; 2], work: impl Fn(J) -> T + Sync) -> [T; 2] {
    map(jobs, work).try_into().unwrap_or_else(|_| unreachable!("a result for each job"))
}
