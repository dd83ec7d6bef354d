//! The pattern of a matrix whose rows come in dense blocks, and the tree that orders them.

use crate::Error;
use crate::error::check_size;
use crate::householder::{LINE, Line};
use faer::MatMut;
use std::ops::Range;

/// The pattern of a matrix whose rows belong to the leaves of a binary tree. Each leaf's rows are
/// dense in a few columns, and zero in all others.
///
/// Leaves are numbered, and their rows stand, in the order in which they are added. A column is
/// eliminated in the smallest subtree that holds every leaf that has it, so join first the leaves
/// that share most. [`TreeQr`](crate::TreeQr) has an example.
#[derive(Clone, Debug, Default)]
pub struct BlockTree {
    pub(crate) columns: usize,
    pub(crate) rows: usize,
    pub(crate) leaves: Vec<Leaf>,
    /// Children stand before their parents.
    pub(crate) nodes: Vec<Node>,
}

/// A leaf, or leaves that have been joined. Each can be joined once.
#[derive(Debug)]
pub struct Subtree(usize);

#[derive(Clone, Debug)]
pub(crate) struct Leaf {
    pub columns: Vec<usize>,
    pub blocks: Vec<(usize, usize)>,
    pub first_row: usize,
    pub key: Option<u128>,
    /// The number of the blocks of its base, and their key.
    pub base: Option<(usize, u128)>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Node {
    Leaf(usize),
    Join(usize, usize),
}

impl Leaf {
    pub fn rows(&self) -> usize {
        self.blocks.iter().map(|block| block.0).sum()
    }

    /// The lines that the `wanted` blocks take.
    pub fn lines(&self, wanted: &Range<usize>) -> usize {
        self.blocks[wanted.clone()].iter().map(|(rows, width)| rows.div_ceil(LINE) * width).sum()
    }

    /// Each block in so many lines, with no rows in those that are not `wanted`.
    pub fn views<'a>(&self, wanted: &Range<usize>, lines: &'a mut [Line]) -> Vec<MatMut<'a, f64>> {
        let mut rest: &mut [f64] = bytemuck::cast_slice_mut(lines);
        let view = |(index, &(rows, width)): (usize, &(usize, usize))| {
            let rows = if wanted.contains(&index) { rows } else { 0 };
            let stride = rows.next_multiple_of(LINE);
            let own = rest.split_off_mut(..stride * width).expect("lines for each block");
            MatMut::from_column_major_slice_mut(own, stride, width).subrows_mut(0, rows)
        };
        self.blocks.iter().enumerate().map(view).collect()
    }

    /// The range of the whole matrix's rows that each block has.
    pub fn spans(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.blocks.iter().scan(self.first_row, |first, &(rows, _)| {
            *first += rows;
            Some(*first - rows..*first)
        })
    }
}

fn invalid(reason: &str) -> Error {
    Error::option("block tree", reason)
}

impl BlockTree {
    /// A matrix with this many columns, and no rows yet.
    pub fn new(columns: usize) -> Self {
        Self { columns, ..Self::default() }
    }

    /// Adds a leaf whose rows have entries in `columns` alone. They come in `blocks` of
    /// (rows, width), each of which has the first `width` of those columns. Narrow blocks are cheap
    /// if the columns that no other leaf has come first. Of two equally wide blocks the later is
    /// reflected first, so rows with large weights keep most digits there.
    ///
    /// A `key` is a promise: leaves with equal keys have equal entries, in this tree and in the last
    /// one that the same [`TreeQr`](crate::TreeQr) factored. They then share one factor.
    pub fn leaf(
        &mut self,
        columns: Vec<usize>,
        blocks: Vec<(usize, usize)>,
        key: Option<u128>,
    ) -> Subtree {
        let first_row = self.rows;
        self.rows = blocks.iter().fold(first_row, |rows, block| rows.saturating_add(block.0));
        self.leaves.push(Leaf { columns, blocks, first_row, key, base: None });
        self.add(Node::Leaf(self.leaves.len() - 1))
    }

    /// Makes the first `blocks` of the last leaf its *base*, whose key is a promise like the leaf's own.
    /// Leaves with one base share that part of their factors, if its columns are eliminated first.
    pub fn set_base(&mut self, blocks: usize, key: u128) {
        self.leaves.last_mut().into_iter().for_each(|leaf| leaf.base = Some((blocks, key)));
    }

    /// Joins two subtrees of this tree. In the end all must be joined into one.
    pub fn join(&mut self, first: Subtree, second: Subtree) -> Subtree {
        self.add(Node::Join(first.0, second.0))
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.columns
    }

    fn add(&mut self, node: Node) -> Subtree {
        self.nodes.push(node);
        Subtree(self.nodes.len() - 1)
    }

    /// Checks the pattern, and returns each node's parent. The root is its own.
    pub(crate) fn validate(&self) -> Result<Vec<usize>, Error> {
        check_size("the right-hand side", self.rows.max(self.columns), 1)?;
        let mut last_seen = vec![usize::MAX; self.columns];
        for (index, leaf) in self.leaves.iter().enumerate() {
            let mut fresh = |&column: &usize| {
                last_seen
                    .get_mut(column)
                    .is_some_and(|seen| std::mem::replace(seen, index) != index)
            };
            if !leaf.columns.iter().all(&mut fresh) {
                return Err(invalid("a leaf names a column twice, or one past the last"));
            }
            for &(rows, width) in &leaf.blocks {
                check_size("a leaf's block", rows, width)?;
                if width > leaf.columns.len() {
                    return Err(invalid("a block is wider than its leaf's list of columns"));
                }
            }
        }
        let mut parents: Vec<usize> = (0..self.nodes.len()).collect();
        for (index, node) in self.nodes.iter().enumerate() {
            let Node::Join(first, second) = *node else { continue };
            for child in [first, second] {
                if child >= index || parents[child] != child {
                    return Err(invalid("a subtree of another tree was joined; use this one's"));
                }
                parents[child] = index;
            }
        }
        if self.nodes.len() + 1 != 2 * self.leaves.len() {
            return Err(invalid("it needs one leaf at least, and all joined into one subtree"));
        }
        Ok(parents)
    }
}
