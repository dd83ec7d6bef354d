//! Solving with a factor: up the tree and down again. Reading the factor takes most of the time.

use super::analysis::{Source, Step};
use super::front::Front;
use super::layout::{BlockTree, Leaf, Node};
use crate::Error;
use crate::error::check_size;
use crate::householder::{LINE, Line, Side};
use crate::threads::{map_jobs, share_jobs, wait};
use faer::{Mat, MatMut};
use std::sync::OnceLock;

/// For each node, an entry for each column of its front.
type Results<T> = Vec<OnceLock<Vec<T>>>;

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
        let (mut x, sides) = (vec![0.0; self.tree.columns], self.blank());
        self.up(self.order, &sides, |node, front, passed| match self.tree.nodes[node] {
            Node::Leaf(leaf) => {
                let leaf = &self.tree.leaves[leaf];
                front.project_leaf(
                    leaf,
                    &mut right[leaf.first_row..][..leaf.rows()].to_vec(),
                    self.threads,
                )
            }
            Node::Join(..) => front.project_join(passed, self.threads),
        });
        self.scatter(&self.down(self.order, &sides), &mut x);
        x
    }

    /// For each leaf, what `read` makes of its columns of the minimisers for `count` right sides, whose rows `fill` writes.
    /// A leaf's numbers mostly stay with one of the `threads`, and only those of joins pass between them.
    pub fn many<T: Send, E: From<Error> + Send>(
        &self,
        count: usize,
        threads: usize,
        fill: impl Fn(usize, MatMut<'_, f64>) -> Result<(), E> + Sync,
        read: impl Fn(usize, Mat<f64>) -> T + Sync,
    ) -> Result<Vec<T>, E> {
        let longest = self.tree.leaves.iter().map(Leaf::rows).fold(self.tree.columns, usize::max);
        check_size("the right-hand sides", longest, count)?;
        let batches = || (0..count).step_by(LINE).map(|first| first..count.min(first + LINE));
        let mut sides: Vec<Results<Line>> = batches().map(|_| self.blank()).collect();
        let leaves = || {
            let nodes = self.fronts.iter().enumerate();
            let leaves = nodes.filter_map(|(node, &(front, source))| match source {
                Source::Leaf { places, .. } => Some((node, front, places)),
                Source::Join { .. } => None,
            });
            leaves.zip(&self.tree.leaves).enumerate()
        };
        // No thread waits for another here, since `fill` may panic.
        let filled = map_jobs(threads, leaves(), |(index, ((node, front, _), leaf))| {
            let mut right = Mat::zeros(leaf.rows(), count);
            fill(index, right.as_mut())?;
            for (batch, sides) in batches().zip(&sides) {
                let mut rows = vec![Line::ZERO; right.nrows()];
                for (lane, side) in batch.map(|j| right.col_as_slice(j)).enumerate() {
                    rows.iter_mut().zip(side).for_each(|(row, entry)| row.0[lane] = *entry);
                }
                sides[node].get_or_init(|| front.project_leaf(leaf, &mut rows, self.threads));
            }
            Ok(())
        });
        filled.into_iter().collect::<Result<(), E>>()?;
        let joins = &self.order[self.tree.leaves.len()..];
        let solved = map_jobs(self.threads, &sides, |sides| {
            self.up(joins, sides, |_, front, passed| front.project_join(passed, self.threads));
            self.down(joins, sides)
        });
        // Each leaf's side is freed on the thread that made it.
        let mut taken = Vec::new();
        for (_, ((node, ..), _)) in leaves() {
            taken.extend(sides.iter_mut().filter_map(|sides| sides[node].take()));
        }
        let mut rest = &mut taken[..];
        let jobs = leaves().map(|(index, ((node, _, places), _))| {
            (index, node, places, rest.split_off_mut(..solved.len()).unwrap_or_default())
        });
        Ok(map_jobs(threads, jobs, |(index, node, places, sides)| {
            let mut x = Mat::zeros(places.len(), count);
            for ((batch, side), solved) in batches().zip(sides).zip(&solved) {
                let own = self.substitute(node, std::mem::take(side), solved);
                for (lane, j) in batch.enumerate() {
                    let pairs = x.col_as_slice_mut(j).iter_mut().zip(places);
                    pairs.for_each(|(x, &place)| *x = own[place as usize].0[lane]);
                }
            }
            read(index, x)
        }))
    }

    /// Overwrites `right` with (RᵀR)⁻¹ `right`.
    pub fn normal(&self, right: &mut [f64]) {
        let halfway = self.blank();
        self.up(self.order, &halfway, |node, front, passed| {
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
        self.scatter(&self.down(self.order, &halfway), right);
    }

    fn blank<T: Side>(&self) -> Results<T> {
        vec![OnceLock::new(); self.steps.len()]
    }

    /// `work` for each of the `nodes`, given what its children's results have past their eliminated
    /// columns. Threads claim nodes in order, so each waits only for nodes that are being worked on.
    fn up<T: Side>(
        &self,
        nodes: &[usize],
        results: &Results<T>,
        work: impl Fn(usize, &Front, [&[T]; 2]) -> Vec<T> + Sync,
    ) {
        share_jobs(self.threads, nodes.iter(), |&node| {
            let of = |child: usize| &wait(&results[child])[self.steps[child].eliminated..];
            let passed = match self.tree.nodes[node] {
                Node::Leaf(_) => [&[][..]; 2],
                Node::Join(first, second) => [of(first), of(second)],
            };
            results[node].get_or_init(|| work(node, self.fronts[node].0, passed));
        });
    }

    /// Substitutes back from the root through the `nodes`, for the right sides that `up` gave.
    fn down<T: Side>(&self, nodes: &[usize], sides: &Results<T>) -> Results<T> {
        let results = self.blank();
        share_jobs(self.threads, nodes.iter().rev(), |&node| {
            results[node]
                .get_or_init(|| self.substitute(node, sides[node].wait().clone(), &results));
        });
        results
    }

    /// The values of a node's columns from its `own` side, once its parent's are `solved`.
    fn substitute<T: Side>(&self, node: usize, mut own: Vec<T>, solved: &Results<T>) -> Vec<T> {
        let front = self.fronts[node].0;
        if let Some((parent, side)) = self.steps[node].parent
            && let Source::Join { places, .. } = self.fronts[parent].1
        {
            let (known, outer) = (wait(&solved[parent]), &mut own[front.eliminated..]);
            let pairs = outer.iter_mut().zip(&places[side]);
            pairs.for_each(|(own, &place)| *own = known[place as usize]);
        }
        front.triangle.substitute_back(front.eliminated, &mut own);
        own
    }

    fn scatter(&self, solved: &Results<f64>, x: &mut [f64]) {
        for (step, own) in self.steps.iter().zip(solved) {
            let pairs = step.columns[..step.eliminated].iter().zip(own.wait());
            pairs.for_each(|(&column, &value)| x[column as usize] = value);
        }
    }
}
