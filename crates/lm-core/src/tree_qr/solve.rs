//! Solving with a factor: up the tree and down again. Reading the factor takes most of the time.

use super::analysis::{Source, Step};
use super::front::Front;
use super::layout::{BlockTree, Node};
use crate::householder::{LINE, Line, Side};
use crate::threads::{share_jobs, wait};
use faer::{Mat, MatMut};
use std::ops::Range;
use std::sync::OnceLock;

/// A tree with the front of each node, and with the source of that.
pub(super) struct Factored<'a> {
    pub tree: &'a BlockTree,
    pub steps: &'a [Step],
    pub fronts: Vec<(&'a Front, &'a Source)>,
    /// The nodes by their heights. Like ones follow each other, and so find their front in the cache.
    pub order: &'a [usize],
    pub threads: usize,
}

impl Factored<'_> {
    /// The minimiser for a right side with an entry for each row.
    pub fn least_squares(&self, right: &[f64]) -> Vec<f64> {
        let mut x = vec![0.0; self.tree.columns];
        let project = |leaf: usize, front: &Front| {
            let leaf = &self.tree.leaves[leaf];
            front.project_leaf(leaf, &right[leaf.first_row..])
        };
        self.down(&self.projected(project), |column, value| x[column] = value);
        x
    }

    /// The minimisers for `count` right sides, whose rows `fill` writes leaf by leaf on so many `threads`.
    pub fn many(
        &self,
        count: usize,
        threads: usize,
        fill: impl Fn(usize, MatMut<'_, f64>) + Sync,
    ) -> Mat<f64> {
        let batches = || (0..count).step_by(LINE).map(|first| first..count.min(first + LINE));
        let projected = vec![OnceLock::<Vec<Vec<Line>>>::new(); self.tree.leaves.len()];
        let leaves = self.order.iter().map_while(|&node| match self.tree.nodes[node] {
            Node::Leaf(leaf) => Some((leaf, self.fronts[node].0)),
            Node::Join(..) => None,
        });
        // The tallest come first, so that the threads end together.
        let mut leaves: Vec<_> = leaves.collect();
        leaves.sort_by_cached_key(|own| std::cmp::Reverse(self.tree.leaves[own.0].rows()));
        // No thread waits for another here, since `fill` may panic.
        share_jobs(threads.min(leaves.len()), leaves.into_iter(), |(index, front)| {
            let leaf = &self.tree.leaves[index];
            let mut right = Mat::zeros(leaf.rows(), count);
            fill(index, right.as_mut());
            let project = |batch: Range<usize>| {
                let mut rows = vec![Line::ZERO; right.nrows()];
                for (lane, side) in batch.map(|j| right.col_as_slice(j)).enumerate() {
                    rows.iter_mut().zip(side).for_each(|(row, entry)| row.0[lane] = *entry);
                }
                front.project_leaf(leaf, &rows)
            };
            projected[index].get_or_init(|| batches().map(project).collect());
        });
        let mut x = Mat::zeros(self.tree.columns, count);
        for (index, batch) in batches().enumerate() {
            let sides = self.projected(|leaf, _| projected[leaf].wait()[index].clone());
            self.down(&sides, |column, line: Line| {
                batch.clone().zip(line.0).for_each(|(j, value)| x[(column, j)] = value);
            });
        }
        x
    }

    /// Qᵀb for each node, given that for each leaf.
    fn projected<T: Side>(
        &self,
        of_leaf: impl Fn(usize, &Front) -> Vec<T> + Sync,
    ) -> Vec<OnceLock<Vec<T>>> {
        self.up(|node, front, passed| match self.tree.nodes[node] {
            Node::Leaf(leaf) => of_leaf(leaf, front),
            Node::Join(..) => front.project_join(passed),
        })
    }

    /// Overwrites `right` with (RᵀR)⁻¹ `right`.
    pub fn normal(&self, right: &mut [f64]) {
        let halfway = self.up(|node, front, passed| {
            let (mut own, columns) = (front.zeros(), &self.steps[node].columns[..front.eliminated]);
            own.iter_mut().zip(columns).for_each(|(own, &column)| *own = right[column as usize]);
            if let Source::Join { places, .. } = self.fronts[node].1 {
                for (entries, places) in passed.into_iter().zip(places) {
                    let pairs = entries.iter().zip(places);
                    pairs.for_each(|(entry, &place)| own[place as usize] += entry);
                }
            }
            front.triangle.substitute_forward(front.eliminated, &mut own);
            own
        });
        self.down(&halfway, |column, value| right[column] = value);
    }

    /// `work` for each node, given what its children's results have past their eliminated columns.
    /// Threads claim nodes in order, so each waits only for nodes that are being worked on.
    fn up<T: Side>(
        &self,
        work: impl Fn(usize, &Front, [&[T]; 2]) -> Vec<T> + Sync,
    ) -> Vec<OnceLock<Vec<T>>> {
        let results = vec![OnceLock::<Vec<T>>::new(); self.steps.len()];
        share_jobs(self.threads, self.order.iter(), |&node| {
            let of = |child: usize| &wait(&results[child])[self.steps[child].eliminated..];
            let passed = match self.tree.nodes[node] {
                Node::Leaf(_) => [&[][..]; 2],
                Node::Join(first, second) => [of(first), of(second)],
            };
            results[node].get_or_init(|| work(node, self.fronts[node].0, passed));
        });
        results
    }

    /// Substitutes back from the root, for the right sides that `up` gave, and sets each column.
    fn down<T: Side>(&self, sides: &[OnceLock<Vec<T>>], mut set: impl FnMut(usize, T)) {
        let results = vec![OnceLock::<Vec<T>>::new(); self.steps.len()];
        share_jobs(self.threads, self.order.iter().rev(), |&node| {
            let (front, mut own) = (self.fronts[node].0, sides[node].wait().clone());
            if let Some((parent, side)) = self.steps[node].parent
                && let Source::Join { places, .. } = self.fronts[parent].1
            {
                let (known, outer) = (wait(&results[parent]), &mut own[front.eliminated..]);
                let pairs = outer.iter_mut().zip(&places[side]);
                pairs.for_each(|(own, &place)| *own = known[place as usize]);
            }
            front.triangle.substitute_back(front.eliminated, &mut own);
            results[node].get_or_init(|| own);
        });
        for (step, own) in self.steps.iter().zip(&results) {
            let pairs = step.columns[..step.eliminated].iter().zip(own.wait());
            pairs.for_each(|(&column, &value)| set(column as usize, value));
        }
    }
}
