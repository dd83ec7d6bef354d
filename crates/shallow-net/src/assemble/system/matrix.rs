//! A system's matrix: the pattern of each leaf's blocks, and their entries.

use super::System;
use crate::assemble::local::Local;
use crate::assemble::rows::Rows;
use crate::assemble::traces::Trace;
use crate::partition::Fingerprint;
use crate::tuning::{FACE_RIDGE, RIDGE};
use faer::{Mat, MatMut};
use lm_core::BlockTree;

/// The blocks of a leaf that its neighbours have no part in: for its points, and for its moments.
const OWN_BLOCKS: usize = 2;
/// Fewer rows of faces than this gain less from a narrow block of their own than they lose in speed.
const LEAST_ROWS: usize = 16;

impl System<'_, '_> {
    /// A leaf's traces, each once: a root that meets itself has two ports on a joint.
    fn distinct(&self, leaf: usize) -> impl Iterator<Item = &Trace> {
        self.ports[leaf].chunk_by(|a, b| a.0 == b.0).flat_map(|ports| &self.traces[ports[0].0])
    }

    /// The ridge that it needs.
    pub fn ridge(&self) -> f64 {
        if self.traces.is_empty() || self.setting.site.dimension() == 1 {
            RIDGE
        } else {
            FACE_RIDGE * self.setting.units.heavy
        }
    }

    /// The pattern, in which leaves with the same matrix have the same key.
    pub fn tree(&self) -> BlockTree {
        let mut tree = BlockTree::new(self.columns);
        let add = |((columns, blocks), [own, key]): (_, [u128; 2])| {
            let subtree = tree.leaf(columns, blocks, Some(key));
            tree.set_base(OWN_BLOCKS, own);
            subtree
        };
        let leaves = self.map(|leaf| (self.pattern(leaf), self.keys(leaf)));
        let leaves = leaves.into_iter().map(add).collect();
        // The rows of integrals are one more leaf, after all others.
        let columns: Vec<usize> =
            self.sums.iter().flat_map(|sum| &sum.terms).map(|term| term.0).collect();
        let shape = vec![(self.sums.len(), columns.len())];
        let sums = (!columns.is_empty()).then(|| tree.leaf(columns, shape, None));
        let all = self.order.join(leaves, |first, second| tree.join(first, second));
        if let Some(sums) = sums {
            tree.join(all, sums);
        }
        tree
    }

    /// Those of a leaf's own blocks, and of all.
    fn keys(&self, leaf: usize) -> [u128; 2] {
        let (local, mut key) = (&self.locals[leaf], Fingerprint::default());
        key.exact(local.key);
        key.sizes(
            self.knots[leaf]
                .iter()
                .flat_map(|knot| [knot.index as f64, knot.unit * local.rows[knot.index].inverse]),
        );
        let own = key.finish();
        self.links(leaf).for_each(|(_, port, trace)| trace.fingerprint(&port, local, &mut key));
        [own, key.finish()]
    }

    /// A leaf's columns, and the shapes of its blocks. Those of its faces have the traces so far.
    pub(in crate::assemble) fn pattern(&self, leaf: usize) -> (Vec<usize>, Vec<(usize, usize)>) {
        let local = &self.locals[leaf];
        let traces = self.distinct(leaf).flat_map(|trace| trace.column..trace.column + trace.modes);
        let tied = self.knots[leaf].iter().flat_map(|knot| knot.column..knot.column + knot.count);
        let mut columns: Vec<usize> = self.parameters(leaf).chain(tied).collect();
        let width = columns.len();
        columns.extend(traces);
        let body = local.rows.iter().map(|rows| rows.height).sum();
        let low = local.rows.iter().map(Rows::moment_count).sum();
        let mut blocks = vec![(body, width), (low, width)];
        for ports in self.ports[leaf].chunk_by(|a, b| a.0 == b.0) {
            let (traces, last) = (&self.traces[ports[0].0], blocks.len() - 1);
            let height = |&(joint, number): &(usize, usize)| {
                traces.iter().map(|trace| trace.height(&self.port(joint, number))).sum::<usize>()
            };
            let rows: usize = ports.iter().map(height).sum();
            let width = blocks[last].1 + traces.iter().map(|trace| trace.modes).sum::<usize>();
            if last >= OWN_BLOCKS && blocks[last].0 < LEAST_ROWS {
                blocks[last] = (blocks[last].0 + rows, width);
            } else {
                blocks.push((rows, width));
            }
        }
        (columns, blocks)
    }

    /// Writes a leaf's blocks: with its own slopes, or with others for each of its patches.
    /// A block without rows is not wanted.
    pub fn fill(&self, leaf: usize, slopes: Option<&[Mat<f64>]>, blocks: &mut [MatMut<'_, f64>]) {
        let Some(blends) = self.locals.get(leaf).and_then(|local| local.blends.as_ref()) else {
            return self.fill_by_parameters(leaf, slopes, blocks);
        };
        // One allocation, which the next leaf can have again.
        let shapes: Vec<_> =
            blocks.iter().map(|own| (own.nrows(), blends.widen(own.ncols()))).collect();
        let mut entries = vec![0.0; shapes.iter().map(|(rows, width)| rows * width).sum()];
        let mut rest = &mut entries[..];
        let view = |&(rows, width): &(usize, usize)| {
            let own = rest.split_off_mut(..rows * width).expect("entries for each block");
            MatMut::from_column_major_slice_mut(own, rows, width)
        };
        let mut wide: Vec<_> = shapes.iter().map(view).collect();
        self.fill_by_parameters(leaf, slopes, &mut wide);
        wide.iter()
            .zip(blocks)
            .for_each(|(wide, block)| blends.narrow(wide.as_ref(), block.as_mut()));
    }

    /// The same with a column for each linear parameter.
    fn fill_by_parameters(
        &self,
        leaf: usize,
        slopes: Option<&[Mat<f64>]>,
        blocks: &mut [MatMut<'_, f64>],
    ) {
        let (Some(local), [body, low, faces @ ..]) = (self.locals.get(leaf), &mut *blocks) else {
            let terms = self
                .sums
                .iter()
                .enumerate()
                .flat_map(|(row, sum)| sum.terms.iter().map(move |term| (row, term.1)));
            return terms
                .enumerate()
                .for_each(|(column, (row, weight))| blocks[0][(row, column)] = weight);
        };
        if body.nrows() > 0 {
            self.fill_own((leaf, local), slopes, [body.as_mut(), low.as_mut()]);
        }
        let (network, units, width) = (&local.leaf.network, &local.units, body.ncols());
        let mut links = self.links(leaf);
        for block in faces {
            let (mut own, mut traces) = block.as_mut().split_at_col_mut(width);
            let mut row = 0;
            while row < own.nrows()
                && let Some((_, port, trace)) = links.next()
            {
                let before = self.distinct(leaf).take_while(|other| other.column != trace.column);
                let (before, height) = (before.map(|other| other.modes).sum(), trace.height(&port));
                let to = traces.as_mut().submatrix_mut(row, before, height, trace.modes);
                trace.fill(
                    &port,
                    network,
                    units,
                    own.as_mut().submatrix_mut(row, 0, height, units.len()),
                    to,
                );
                row += height;
            }
        }
    }

    /// The blocks of a leaf's points and of its moments.
    fn fill_own(
        &self,
        (leaf, local): (usize, &Local<'_>),
        slopes: Option<&[Mat<f64>]>,
        [body, low]: [MatMut<'_, f64>; OWN_BLOCKS],
    ) {
        let (network, units) = (&local.leaf.network, &local.units);
        let ((mut own, mut low_ties), (mut body, mut ties)) =
            (low.split_at_col_mut(units.len()), body.split_at_col_mut(units.len()));
        let (mut first, mut row) = (0, 0);
        for (index, rows) in local.rows.iter().enumerate() {
            let (slopes, count) =
                (slopes.map_or(&rows.slopes, |all| &all[index]), rows.moment_count());
            rows.fill(
                slopes,
                network,
                units,
                body.as_mut().subrows_mut(first, rows.height),
                own.as_mut().subrows_mut(row, count),
            );
            if let Some(knot) = self.knot(leaf, index) {
                let before = self.knots[leaf]
                    .iter()
                    .take_while(|other| other.index != index)
                    .map(|other| other.count)
                    .sum();
                knot.fill(
                    rows,
                    ties.as_mut().submatrix_mut(first, before, rows.height, knot.count),
                    low_ties.as_mut().submatrix_mut(row, before, count, knot.count),
                );
            }
            (first, row) = (first + rows.height, row + count);
        }
    }
}
