//! A Jacobian that is kept as the dense blocks of a tree's leaves.

use crate::error::{check_length, check_size};
use crate::threads::{map_jobs, useful_for_entries};
use crate::tree_qr::Leaf;
use crate::vector::{add_scaled, dot, first_non_finite, multiply, norm};
use crate::{BlockTree, Error, LeastSquares};
use faer::Mat;
use std::ops::Range;

pub(crate) struct Blocks {
    pub tree: BlockTree,
    pub leaves: Vec<Vec<Mat<f64>>>,
    threads: usize,
}

impl Blocks {
    pub fn new(mut tree: BlockTree, (m, n): (usize, usize), threads: usize) -> Result<Self, Error> {
        check_length("a column of the block tree", m, tree.nrows())?;
        check_length("a row of the block tree", n, tree.ncols())?;
        tree.validate()?;
        let shapes = tree.leaves.iter().flat_map(|leaf| &leaf.blocks);
        check_size("the Jacobian's blocks", shapes.map(|(rows, width)| rows * width).sum(), 1)?;
        // The entries change from point to point.
        tree.leaves.iter_mut().for_each(|leaf| leaf.key = None);
        let blank = |&(rows, width): &(usize, usize)| Mat::zeros(rows, width);
        let leaves = tree.leaves.iter().map(|leaf| leaf.blocks.iter().map(blank).collect());
        Ok(Self { leaves: leaves.collect(), tree, threads })
    }

    /// Evaluates the blocks at `x`, scales their rows, and writes the columns' norms.
    pub fn fill(
        &mut self,
        problem: &mut dyn LeastSquares,
        x: &[f64],
        row_scale: &[f64],
        norms: &mut [f64],
    ) -> Result<(), Error> {
        norms.fill(0.0);
        for (index, (leaf, blocks)) in self.tree.leaves.iter().zip(&mut self.leaves).enumerate() {
            let entries = blocks.iter().map(|block| block.nrows() * block.ncols()).sum();
            let threads = useful_for_entries(self.threads, entries);
            map_jobs(threads, stretches_mut(leaf, blocks), |(_, _, entries)| entries.fill(0.0));
            let mut views: Vec<_> = blocks.iter_mut().map(Mat::as_mut).collect();
            problem.block_jacobian(x, index, &mut views)?;
            let scaled =
                map_jobs(threads, stretches_mut(leaf, blocks), |(first, column, entries)| {
                    multiply(entries, row_scale.get(first..).unwrap_or_default());
                    (first, column, norm(entries), entries)
                });
            for (first, column, norm, entries) in scaled {
                norms[column] = norms[column].hypot(norm);
                if !norms[column].is_finite() {
                    let (at, value) = first_non_finite(entries).unwrap_or((0, norms[column]));
                    return Err(Error::NonFiniteJacobian { row: first + at, column, value });
                }
            }
        }
        Ok(())
    }

    /// Each block with its rows and its columns.
    fn placed(&self) -> impl Iterator<Item = (Range<usize>, &[usize], &Mat<f64>)> {
        self.tree.leaves.iter().zip(&self.leaves).flat_map(|(leaf, blocks)| {
            let pairs = leaf.spans().zip(blocks);
            pairs.map(|(rows, block)| (rows, &leaf.columns[..block.ncols()], block))
        })
    }

    pub fn entry_count(&self) -> usize {
        self.leaves.iter().flatten().map(|block| block.nrows() * block.ncols()).sum()
    }

    /// out = J v.
    pub fn apply(&self, v: &[f64], mut out: &mut [f64]) {
        /// The rows of a piece, whose sums stay in the first-level cache.
        const HEIGHT: usize = 512;
        let pieces = self.placed().flat_map(|(rows, columns, block)| {
            let own = out.split_off_mut(..rows.len()).expect("an entry for each row");
            let pieces = (0..).step_by(HEIGHT).zip(own.chunks_mut(HEIGHT));
            pieces.map(move |(first, own)| (first, columns, block, own))
        });
        let threads = useful_for_entries(self.threads, self.entry_count());
        map_jobs(threads, pieces, |(first, columns, block, own)| {
            own.fill(0.0);
            for (j, &column) in columns.iter().enumerate() {
                add_scaled(own, v[column], &block.col_as_slice(j)[first..]);
            }
        });
    }

    /// out += Jᵀ v.
    pub fn add_transposed(&self, v: &[f64], out: &mut [f64]) {
        let stretches = self.placed().flat_map(|(rows, columns, block)| {
            let own = &v[rows];
            columns.iter().enumerate().map(move |(j, &column)| (column, block.col_as_slice(j), own))
        });
        let threads = useful_for_entries(self.threads, self.entry_count());
        let sums = map_jobs(threads, stretches, |(column, entries, v)| (column, dot(entries, v)));
        sums.into_iter().for_each(|(column, sum)| out[column] += sum);
    }
}

/// Each stretch of a column in a leaf's blocks: its first row, its column, and its entries.
fn stretches_mut<'a>(
    leaf: &'a Leaf,
    blocks: &'a mut [Mat<f64>],
) -> impl Iterator<Item = (usize, usize, &'a mut [f64])> {
    blocks.iter_mut().zip(leaf.spans()).flat_map(|(block, rows)| {
        block.col_iter_mut().zip(&leaf.columns).map(move |(own, &column)| {
            let own = own.try_as_col_major_mut().expect("contiguous columns");
            (rows.start, column, own.as_slice_mut())
        })
    })
}
