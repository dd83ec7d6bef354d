//! Multifrontal QR: each leaf's own columns are eliminated by one small QR, and the shared ones
//! from the leaves up.

mod analysis;
mod front;
mod layout;
mod schedule;
mod solve;

pub(crate) use layout::Leaf;
pub use layout::{BlockTree, Subtree};

use crate::Error;
use crate::error::{check_length, check_ridge};
use crate::householder::Pool;
use crate::threads::useful;
use analysis::{Key, Recipe, Source, Step};
use faer::{Mat, MatMut, MatRef, Par};
use front::Front;
use layout::Node;
use schedule::{Handed, Schedule};
use solve::Factored;
use std::collections::hash_map::Entry::{Occupied, Vacant};
use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, OnceLock};

/// The linear least-squares problem min ‖A x − b‖² + ridge² ‖x‖², for a matrix with the pattern of
/// a [`BlockTree`]. It is nested dissection with the accuracy of Householder QR.
///
/// One factorisation serves any number of right sides. Given another tree, it keeps the factor of
/// every subtree whose leaves have the keys that they had. That takes memory, so a factor above
/// 16 MB keeps only those of its leaves, until a later tree has once missed the others.
///
/// ```
/// use lm_core::{BlockTree, TreeQr, faer::{Par, mat}};
///
/// // Two lines with slopes x₀ and x₁, and the intercept x₂ in common.
/// let mut tree = BlockTree::new(3);
/// let first = tree.leaf(vec![0, 2], vec![(2, 2)], None);
/// let second = tree.leaf(vec![1, 2], vec![(2, 2)], None);
/// tree.join(first, second);
///
/// let mut qr = TreeQr::new();
/// qr.analyze(tree, 0.0)?;
/// qr.factor(Par::Seq, |_leaf, blocks| blocks[0].copy_from(mat![[1.0, 1.0], [2.0, 1.0]]))?;
/// let x = qr.solve(&[7.0, 9.0, 8.0, 11.0])?;
/// assert!((x[1] - 3.0).abs() < 1e-14 && (x[2] - 5.0).abs() < 1e-14);
/// # Ok::<(), lm_core::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct TreeQr {
    tree: BlockTree,
    ridge: f64,
    steps: Vec<Step>,
    /// The nodes by their heights and recipes.
    order: Vec<usize>,
    /// The bytes that a solve reads, and the threads that the factor was made with.
    read: usize,
    threads: usize,
    /// Each distinct recipe by its number.
    entries: BTreeMap<u64, Entry>,
    /// The last number that was given out.
    count: u64,
    pool: Pool,
    /// Whether joins drop the rows that they pass on, and whether those have ever been missed.
    frugal: bool,
    missed: bool,
}

#[derive(Debug)]
struct Entry {
    recipe: Arc<Recipe>,
    flops: f64,
    bytes: usize,
    /// The first node that has it.
    node: usize,
    front: OnceLock<Front>,
}

impl Entry {
    fn new(recipe: &Arc<Recipe>, node: usize) -> Self {
        let (flops, bytes) = (recipe.flops(), recipe.bytes());
        Self { recipe: Arc::clone(recipe), flops, bytes, node, front: OnceLock::new() }
    }

    fn children(&self) -> &[u64] {
        if let Source::Join { children, .. } = &self.recipe.source { children } else { &[] }
    }

    /// Whether it is a base that leaves share.
    fn is_base(&self) -> bool {
        matches!(self.recipe.source, Source::Leaf { key: Key::Base(_), .. })
    }
}

/// What errors call it.
const RIGHT: &str = "the right-hand side";
/// The bytes from which a factor no longer fits a cache, and writing it to fresh memory is dear.
const LARGE: usize = 16 << 20;
/// The share of a factorisation from which it counts that joins have to be made again.
const MISSED: f64 = 0.05;

/// What a factorisation will take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The flops for the factors that are not at hand.
    pub flops: f64,
    /// The flops of each solve.
    pub solve_flops: f64,
    /// The memory of all factors.
    pub bytes: usize,
}

impl TreeQr {
    /// A solver that has no matrix yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the pattern and ridge of the next matrix, and frees the factors that it does not need.
    /// Nothing large is allocated before [`factor`](Self::factor). No front has over 16,384 columns.
    pub fn analyze(&mut self, tree: BlockTree, ridge: f64) -> Result<Forecast, Error> {
        check_ridge(ridge)?;
        let mut old = std::mem::take(&mut self.entries);
        let before: usize = old.values().map(|entry| entry.bytes).sum();
        self.steps.clear();
        if ridge != self.ridge {
            old.clear();
        }
        let mut known: foldhash::HashMap<Arc<Recipe>, u64> =
            old.iter().map(|(&number, entry)| (Arc::clone(&entry.recipe), number)).collect();
        self.count += 1;
        self.steps = analysis::steps(&tree, self.count, |recipe, node| {
            let known = known.entry(Arc::new(recipe));
            let number = match &known {
                Occupied(own) => *own.get(),
                Vacant(_) => {
                    self.count += 1;
                    self.count
                }
            };
            self.entries.entry(number).or_insert_with(|| {
                old.remove(&number)
                    .map_or_else(|| Entry::new(known.key(), node), |entry| Entry { node, ..entry })
            });
            known.or_insert(number);
            number
        })?;
        (self.tree, self.ridge) = (tree, ridge);
        self.order = (0..self.steps.len()).collect();
        self.order.sort_by_key(|&node| (self.steps[node].height, self.steps[node].recipe));
        let read = |step: &Step| {
            let Entry { recipe, bytes, .. } = &self.entries[&step.recipe];
            let base = if let Source::Leaf { base, .. } = recipe.source { base } else { None };
            bytes + base.map_or(0, |base| self.entries[&base.1].recipe.fold_bytes())
        };
        self.read = self.steps.iter().map(read).sum();
        let bytes: usize = self.entries.values().map(|entry| entry.bytes).sum();
        // The heap has what the last factor took, and hands it back to the same threads.
        self.pool.expect(bytes.saturating_sub(before));
        self.missed |= self.forget_trimmed() > MISSED * self.flops();
        self.frugal = bytes > LARGE && !self.missed;
        Ok(Forecast { flops: self.flops(), solve_flops: 0.5 * self.read as f64, bytes })
    }

    /// Forgets the joins whose dropped rows a missing front needs, and returns their flops.
    fn forget_trimmed(&mut self) -> f64 {
        let (mut needed, mut flops) = (HashSet::new(), 0.0);
        // Children have lower numbers than their parents.
        for (number, entry) in self.entries.iter_mut().rev() {
            let trimmed = entry.front.get().is_some_and(|front| !front.triangle.is_whole());
            if trimmed && needed.contains(number) {
                (entry.front, flops) = (OnceLock::new(), flops + entry.flops);
            }
            needed.extend(entry.children().iter().copied().filter(|_| entry.front.get().is_none()));
        }
        flops
    }

    /// Factors the matrix that was last analysed. `fill(leaf, blocks)` writes a leaf's entries into
    /// its zeroed blocks, whose columns are contiguous. It is called only for leaves whose factor is
    /// not at hand. Where leaves [share a base](BlockTree::set_base), the blocks that are not wanted
    /// have no rows.
    ///
    /// The solves use the same threads. No result depends on their number.
    pub fn factor(
        &mut self,
        par: Par,
        fill: impl Fn(usize, &mut [MatMut<'_, f64>]) + Sync,
    ) -> Result<(), Error> {
        /// The flops in separate fronts that are worth starting a thread for.
        const LEAST_FLOPS: f64 = 2e6;
        self.threads = par.degree();
        // An earlier call may have failed halfway.
        self.forget_trimmed();
        let mut missing: Vec<_> =
            self.entries.iter().filter(|own| own.1.front.get().is_none()).collect();
        missing.sort_by_key(|own| self.steps[own.1.node].parent);
        let threads = useful(self.threads.min(missing.len()), self.flops() / LEAST_FLOPS);
        let make = |number: u64, handed: Handed<Front>| {
            let entry = &self.entries[&number];
            let front = self.front(entry, &handed, &fill, par)?;
            drop(handed);
            let trims = self.frugal && !entry.children().is_empty() && front.passes_on();
            let (kept, whole) =
                if trims { (front.trimmed((&self.pool, par)), Some(front)) } else { (front, None) };
            entry.front.get_or_init(|| kept);
            Ok(whole)
        };
        let (bases, rest): (Vec<_>, _) = missing.into_iter().partition(|own| own.1.is_base());
        [bases, rest].iter().try_for_each(|part| {
            Schedule::new(part.iter().map(|own| (*own.0, own.1.children()))).run(threads, make)
        })
    }

    /// The minimiser for the right side `right`, which has an entry for each row. A column that no
    /// leaf has gets zero. Others are not finite if they are dependent and the ridge is zero.
    pub fn solve(&self, right: &[f64]) -> Result<Vec<f64>, Error> {
        let factored = self.factored()?;
        check_length(RIGHT, self.tree.rows, right.len())?;
        Ok(factored.least_squares(right))
    }

    /// The minimiser for each column of `right`. Eight take little longer than two do one by one.
    pub fn solve_many(&self, right: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let factored = self.factored()?;
        check_length(RIGHT, self.tree.rows, right.nrows())?;
        let fill = |leaf: usize, mut own: MatMut<'_, f64>| {
            own.copy_from(right.subrows(self.tree.leaves[leaf].first_row, own.nrows()));
            Ok::<(), Error>(())
        };
        let parts = factored.many(right.ncols(), self.threads, fill, |_, x| x)?;
        let mut x = Mat::zeros(self.tree.columns, right.ncols());
        for (leaf, part) in self.tree.leaves.iter().zip(parts) {
            let pairs = leaf.columns.iter().zip(part.row_iter());
            pairs.for_each(|(&column, values)| x.row_mut(column).copy_from(values));
        }
        Ok(x)
    }

    /// The same leaf by leaf, for `count` right sides. `fill(leaf, rows)` writes a leaf's part of them
    /// into a zeroed matrix with contiguous columns. `read(leaf, x)` makes its result from the minimisers,
    /// which have a row for each of its columns. If `fill` fails, the error is that of the first such leaf.
    pub fn solve_by_leaves<T: Send, E: From<Error> + Send>(
        &self,
        count: usize,
        fill: impl Fn(usize, MatMut<'_, f64>) -> Result<(), E> + Sync,
        read: impl Fn(usize, Mat<f64>) -> T + Sync,
    ) -> Result<Vec<T>, E> {
        self.factored()?.many(count, self.threads, fill, read)
    }

    /// Overwrites `right`, which has an entry for each column, with (AᵀA + ridge² I)⁻¹ `right`.
    /// Columns that no leaf has are left alone.
    pub fn solve_normal(&self, right: &mut [f64]) -> Result<(), Error> {
        let factored = self.factored()?;
        check_length(RIGHT, self.tree.columns, right.len())?;
        factored.normal(right);
        Ok(())
    }

    fn flops(&self) -> f64 {
        self.missing().map(|entry| entry.flops).sum()
    }

    fn missing(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.front.get().is_none())
    }

    fn factored(&self) -> Result<Factored<'_>, Error> {
        /// The bytes that are worth starting a thread for.
        const LEAST_BYTES: f64 = 8e6;
        /// Fronts with fewer bytes on average are read sooner than they are passed to another core.
        const LEAST_FRONT: usize = 64 << 10;
        let front = |step: &Step| {
            let entry = &self.entries[&step.recipe];
            Some((entry.front.get()?, &entry.recipe.source))
        };
        let fronts = self.steps.iter().map(front).collect::<Option<Vec<_>>>();
        let unready = || Error::option("order of calls", "solve after `analyze` and `factor`");
        let fronts = fronts.filter(|fronts| !fronts.is_empty()).ok_or_else(unready)?;
        let shared = if self.read < LEAST_FRONT * fronts.len() { 0 } else { self.read };
        let threads = useful(self.threads, shared as f64 / LEAST_BYTES);
        Ok(Factored { tree: &self.tree, steps: &self.steps, fronts, order: &self.order, threads })
    }

    fn front(
        &self,
        Entry { recipe, node, .. }: &Entry,
        handed: &Handed<Front>,
        fill: impl Fn(usize, &mut [MatMut<'_, f64>]),
        par: Par,
    ) -> Result<Front, Error> {
        let done = |number: u64| match handed.iter().find(|own| own.0 == number) {
            Some((_, whole)) => whole,
            None => self.entries[&number].front.get().expect("it was made before"),
        };
        match (&recipe.source, self.tree.nodes[*node]) {
            (Source::Leaf { places, sharers, base, .. }, Node::Leaf(index)) => {
                let (leaf, wanted) = (&self.tree.leaves[index], recipe.wanted());
                let mut lines = self.pool.zeros(leaf.lines(&wanted), par.degree());
                fill(index, &mut leaf.views(&wanted, &mut lines));
                let blocks = leaf.views(&wanted, &mut lines);
                // Each leaf that has a column bears its share of that column's ridge.
                let ridges = sharers.iter().map(|&count| self.ridge / f64::from(count).sqrt());
                let rows = (&blocks[..], base.map(|base| done(base.1)));
                let front = Front::of_leaf(recipe, rows, places, ridges, (&self.pool, par));
                // An entry that is not finite spreads to its column's diagonal.
                let suspects = blocks.iter().zip(leaf.spans());
                for (block, span) in suspects.filter(|_| !front.triangle.has_finite_diagonal()) {
                    if let Some((row, j, value)) = non_finite(block.as_ref()) {
                        let (row, column) = (span.start + row, leaf.columns[j]);
                        return Err(Error::NonFiniteJacobian { row, column, value });
                    }
                }
                Ok(front)
            }
            (Source::Join { children, places }, _) => {
                Ok(Front::of_join(recipe, children.map(done), places, (&self.pool, par)))
            }
            (Source::Leaf { .. }, Node::Join(..)) => unreachable!("a recipe fits its node"),
        }
    }
}

/// The row, column and value of an entry that is not finite.
fn non_finite(block: MatRef<'_, f64>) -> Option<(usize, usize, f64)> {
    (0..block.ncols())
        .flat_map(|j| (0..block.nrows()).map(move |row| (row, j, block[(row, j)])))
        .find(|entry| !entry.2.is_finite())
}
