//! From constraints and points to weighted rows of a least-squares problem.

mod block;
mod linear;
mod meter;
mod operator;
mod residuals;
mod scratch;
mod values;

pub(crate) use block::{Block, Source};
pub(crate) use linear::{Linear, Units};
pub(crate) use meter::Meter;
pub(crate) use operator::Operator;
pub use residuals::Residuals;
pub(crate) use values::Values;

use block::fill_rows;
use std::ops::Range;

/// The root mean square; zero of nothing.
pub(crate) fn rms(values: &[f64]) -> f64 {
    norm(values) / (values.len().max(1) as f64).sqrt()
}

pub(crate) fn norm(values: &[f64]) -> f64 {
    faer::ColRef::from_slice(values).norm_l2()
}

pub(crate) fn row_count(blocks: &[Block<'_>]) -> usize {
    blocks.iter().map(Block::len).sum()
}

/// Each block with its range of rows.
pub(crate) fn spans<'a, 'p>(
    blocks: &'a [Block<'p>],
) -> impl Iterator<Item = (&'a Block<'p>, Range<usize>)> {
    blocks.iter().scan(0, |start, block| {
        *start += block.len();
        Some((block, *start - block.len()..*start))
    })
}

/// The blocks that meet the rows `first..first + count`: each one's index, the range of its own
/// points there, and where those begin among the rows asked for.
fn overlaps<'a>(
    blocks: &'a [Block<'_>],
    first: usize,
    count: usize,
) -> impl Iterator<Item = (usize, Range<usize>, usize)> + 'a {
    spans(blocks).enumerate().filter_map(move |(index, (_, span))| {
        let (start, end) = (span.start.max(first), span.end.min(first + count));
        (start < end).then(|| (index, start - span.start..end - span.start, start - first))
    })
}

/// Runs `work` on an equal share of `rows` rows in each of `threads` threads.
fn share_rows<T: Send>(
    rows: usize,
    threads: usize,
    work: impl Fn(Range<usize>) -> T + Sync,
) -> Vec<T> {
    let share = &|k: usize| work(k * rows / threads..(k + 1) * rows / threads);
    if threads == 1 {
        return vec![share(0)];
    }
    let mut results: Vec<Option<T>> = (0..threads).map(|_| None).collect();
    rayon::in_place_scope(|scope| {
        let (own, others) = results.split_at_mut(1);
        others
            .iter_mut()
            .zip(1..)
            .for_each(|(result, k)| scope.spawn(move |_| *result = Some(share(k))));
        own[0] = Some(share(0));
    });
    results.into_iter().flatten().collect()
}
