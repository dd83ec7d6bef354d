//! From constraints and points to weighted rows of a least-squares problem.

mod block;
mod linear;
mod meter;
mod operator;
mod residuals;
mod scratch;
mod threads;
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

/// The blocks that meet the rows `first..first + count`: each one's index, and the range of its own
/// points there.
fn overlaps<'a>(
    blocks: &'a [Block<'_>],
    first: usize,
    count: usize,
) -> impl Iterator<Item = (usize, Range<usize>)> + 'a {
    spans(blocks).enumerate().filter_map(move |(index, (_, span))| {
        let (start, end) = (span.start.max(first), span.end.min(first + count));
        (start < end).then(|| (index, start - span.start..end - span.start))
    })
}
