//! A Jacobian that is kept as the dense blocks of a tree's leaves.

use crate::error::{check_length, check_size};
use crate::vector::{add_scaled, dot, first_non_finite, multiply, norm};
use crate::{BlockTree, Error, LeastSquares};
use faer::Mat;
use std::ops::Range;

pub(crate) struct Blocks {
    pub tree: BlockTree,
    pub leaves: Vec<Vec<Mat<f64>>>,
}

impl Blocks {
    pub fn new(mut tree: BlockTree, m: usize, n: usize) -> Result<Self, Error> {
        check_length("a column of the block tree", m, tree.nrows())?;
        check_length("a row of the block tree", n, tree.ncols())?;
        tree.validate()?;
        let shapes = tree.leaves.iter().flat_map(|leaf| &leaf.blocks);
        check_size("the Jacobian's blocks", shapes.map(|(rows, width)| rows * width).sum(), 1)?;
        // The entries change from point to point.
        tree.leaves.iter_mut().for_each(|leaf| leaf.key = None);
        let blank = |&(rows, width): &(usize, usize)| Mat::zeros(rows, width);
        let leaves = tree.leaves.iter().map(|leaf| leaf.blocks.iter().map(blank).collect());
        Ok(Self { leaves: leaves.collect(), tree })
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
            blocks.iter_mut().for_each(|block| block.fill(0.0));
            let mut views: Vec<_> = blocks.iter_mut().map(Mat::as_mut).collect();
            problem.block_jacobian(x, index, &mut views)?;
            for (block, span) in blocks.iter_mut().zip(leaf.spans()) {
                for (j, &column) in leaf.columns[..block.ncols()].iter().enumerate() {
                    let entries = block.col_as_slice_mut(j);
                    multiply(entries, row_scale.get(span.start..).unwrap_or_default());
                    norms[column] = norms[column].hypot(norm(entries));
                    if !norms[column].is_finite() {
                        let (at, value) = first_non_finite(entries).unwrap_or((0, norms[column]));
                        let row = span.start + at;
                        return Err(Error::NonFiniteJacobian { row, column, value });
                    }
                }
            }
        }
        Ok(())
    }

    /// Each stretch of a column that is stored: its rows, its column, and its entries.
    fn stretches(&self) -> impl Iterator<Item = (Range<usize>, usize, &[f64])> {
        self.tree.leaves.iter().zip(&self.leaves).flat_map(|(leaf, blocks)| {
            blocks.iter().zip(leaf.spans()).flat_map(move |(block, span)| {
                (0..block.ncols())
                    .map(move |j| (span.clone(), leaf.columns[j], block.col_as_slice(j)))
            })
        })
    }

    pub fn entry_count(&self) -> usize {
        self.leaves.iter().flatten().map(|block| block.nrows() * block.ncols()).sum()
    }

    /// out = J v.
    pub fn apply(&self, v: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        self.stretches().for_each(|(rows, j, entries)| add_scaled(&mut out[rows], v[j], entries));
    }

    /// out += Jᵀ v.
    pub fn add_transposed(&self, v: &[f64], out: &mut [f64]) {
        self.stretches().for_each(|(rows, j, entries)| out[j] += dot(entries, &v[rows]));
    }
}
