//! Solving with a factor: up the tree and down again. Reading the factor takes most of the time.

use super::analysis::{Source, Step};
use super::front::Front;
use super::layout::{BlockTree, Node};
use crate::householder::Side;
use crate::threads::{share_jobs, wait};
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
    pub fn least_squares<T: Side>(&self, right: &[T]) -> Vec<T> {
        let projected = self.up(|node, front, passed| match self.tree.nodes[node] {
            Node::Leaf(leaf) => {
                let blocks = self.tree.leaves[leaf].spans().map(|span| &right[span]);
                front.project_leaf(&blocks.collect::<Vec<_>>())
            }
            Node::Join(..) => front.project_join(passed),
        });
        let mut x = vec![T::default(); self.tree.columns];
        self.down(&projected, &mut x);
        x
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
        self.down(&halfway, right);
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

    /// Substitutes back from the root, for the right sides that `up` gave.
    fn down<T: Side>(&self, sides: &[OnceLock<Vec<T>>], x: &mut [T]) {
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
            pairs.for_each(|(&column, &value)| x[column as usize] = value);
        }
    }
}
