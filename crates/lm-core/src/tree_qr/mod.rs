//! Multifrontal QR: each leaf's own columns are eliminated by one small QR, and the shared ones
//! from the leaves up.

mod analysis;
mod apply;
mod front;
mod layout;

pub use layout::{BlockTree, Subtree};

use crate::Error;
use crate::error::{check_length, check_ridge};
use crate::vector::first_non_finite;
use analysis::{Recipe, Source, Step};
use faer::{Mat, MatRef, Par};
use front::{Front, LINE, zeros};
use layout::Node;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Mutex, OnceLock, PoisonError};

/// The linear least-squares problem min ‖A x − b‖² + ridge² ‖x‖², for a matrix with the pattern of
/// a [`BlockTree`]. It is nested dissection with the accuracy of Householder QR.
///
/// One factorisation serves any number of right sides. Given another tree, it keeps the factor of
/// every subtree whose leaves have the keys that they had.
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
    /// Each distinct recipe by its number.
    entries: BTreeMap<u64, Entry>,
    /// The last number that was given out.
    count: u64,
}

#[derive(Debug)]
struct Entry {
    recipe: Recipe,
    /// The first node that has it.
    node: usize,
    front: OnceLock<Front>,
}

/// What a factorisation will take.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Forecast {
    /// The flops for the factors that are not at hand.
    pub flops: f64,
    /// The flops of each solve.
    pub solve_flops: f64,
    /// The memory of all factors, and of the work on the largest.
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
        self.steps.clear();
        if ridge != self.ridge {
            old.clear();
        }
        let mut known: HashMap<Recipe, u64> =
            old.iter().map(|(&number, entry)| (entry.recipe.clone(), number)).collect();
        self.count += 1;
        self.steps = analysis::steps(&tree, self.count, |recipe, node| {
            let number = known.get(&recipe).copied().unwrap_or_else(|| {
                self.count += 1;
                known.insert(recipe.clone(), self.count);
                self.count
            });
            self.entries.entry(number).or_insert_with(|| {
                let front = old.remove(&number).map(|entry| entry.front).unwrap_or_default();
                Entry { recipe, node, front }
            });
            number
        })?;
        (self.tree, self.ridge) = (tree, ridge);
        let entries = || self.entries.values();
        let work = entries().map(|entry| entry.recipe.size.pow(2)).max().unwrap_or(0);
        let read = self.steps.iter().map(|step| self.entries[&step.recipe].recipe.bytes());
        Ok(Forecast {
            flops: self.missing().map(|entry| entry.recipe.flops()).sum(),
            solve_flops: read.map(|bytes| 0.5 * bytes as f64).sum(),
            bytes: entries().map(|entry| entry.recipe.bytes()).sum::<usize>()
                + size_of::<f64>() * work,
        })
    }

    /// Factors the matrix that was last analysed. `fill(leaf, blocks)` writes a leaf's entries into
    /// its zeroed blocks. It is called only for leaves whose factor is not at hand.
    ///
    /// Threads take whole leaves and joins, so the result does not depend on their timing.
    pub fn factor(
        &mut self,
        par: Par,
        fill: impl Fn(usize, &mut [Mat<f64>]) + Sync,
    ) -> Result<(), Error> {
        let height = |entry: &Entry| self.steps[entry.node].height;
        let mut missing: Vec<&Entry> = self.missing().collect();
        missing.sort_by_key(|entry| height(entry));
        let mut memory = Vec::new();
        for wave in missing.chunk_by(|a, b| height(a) == height(b)) {
            let inner = if wave.len() == 1 { par } else { Par::Seq };
            share(wave, par, &mut memory, |entry, memory| {
                let front = self.front(entry, &fill, memory, inner)?;
                entry.front.get_or_init(|| front);
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The minimiser for the right side `right`, which has an entry for each row. A column that no
    /// leaf has gets zero. Others are not finite if they are dependent and the ridge is zero.
    pub fn solve(&self, right: &[f64]) -> Result<Vec<f64>, Error> {
        Ok(self.solve_together(right.as_chunks::<1>().0)?.into_flattened())
    }

    /// The minimiser for each column of `right`. Eight take little longer than two do one by one.
    pub fn solve_many(&self, right: MatRef<'_, f64>) -> Result<Mat<f64>, Error> {
        let mut x = Mat::zeros(self.tree.columns, right.ncols());
        for first in (0..right.ncols()).step_by(LINE) {
            let (count, mut rows) =
                (LINE.min(right.ncols() - first), vec![[0.0; LINE]; right.nrows()]);
            for (lane, side) in right.subcols(first, count).col_iter().enumerate() {
                rows.iter_mut().zip(side.iter()).for_each(|(row, entry)| row[lane] = *entry);
            }
            let solved = self.solve_together(&rows)?;
            let solved = MatRef::from_row_major_slice(solved.as_flattened(), solved.len(), LINE);
            x.subcols_mut(first, count).copy_from(solved.subcols(0, count));
        }
        Ok(x)
    }

    fn solve_together<const N: usize>(&self, right: &[[f64; N]]) -> Result<Vec<[f64; N]>, Error> {
        let fronts = self.fronts()?;
        check_length("the right-hand side", self.tree.rows, right.len())?;
        let (mut x, mut passed) = (vec![[0.0; N]; self.tree.columns], Vec::<Vec<[f64; N]>>::new());
        let mut memory = Vec::new();
        for ((step, front), &node) in self.steps.iter().zip(&fronts).zip(&self.tree.nodes) {
            let mut top = match node {
                Node::Leaf(leaf) => front.project_leaf(
                    self.tree.leaves[leaf].spans().map(|span| &right[span]).collect(),
                    &mut memory,
                ),
                Node::Join(first, second) => {
                    let [first, second] = [first, second].map(|k| std::mem::take(&mut passed[k]));
                    front.project_join([&first, &second], &mut memory)
                }
            };
            passed.push(top.split_off(step.eliminated));
            step.columns.iter().zip(top).for_each(|(&column, y)| x[column as usize] = y);
        }
        sweep(self.steps.iter().zip(fronts).rev(), &mut x, Front::substitute_back);
        Ok(x)
    }

    /// Overwrites `right`, which has an entry for each column, with (AᵀA + ridge² I)⁻¹ `right`.
    /// Columns that no leaf has are left alone.
    pub fn solve_normal(&self, right: &mut [f64]) -> Result<(), Error> {
        let steps = self.steps.iter().zip(self.fronts()?);
        check_length("the right-hand side", self.tree.columns, right.len())?;
        let (right, _) = right.as_chunks_mut::<1>();
        sweep(steps.clone(), right, Front::substitute_forward);
        sweep(steps.rev(), right, Front::substitute_back);
        Ok(())
    }

    fn missing(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.front.get().is_none())
    }

    fn fronts(&self) -> Result<Vec<&Front>, Error> {
        let fronts = self.steps.iter().map(|step| self.entries[&step.recipe].front.get());
        let unready = || Error::option("order of calls", "solve after `analyze` and `factor`");
        fronts.collect::<Option<Vec<_>>>().filter(|fronts| !fronts.is_empty()).ok_or_else(unready)
    }

    fn front(
        &self,
        Entry { recipe, node, .. }: &Entry,
        fill: impl Fn(usize, &mut [Mat<f64>]),
        memory: &mut Vec<f64>,
        par: Par,
    ) -> Result<Front, Error> {
        match (&recipe.source, self.tree.nodes[*node]) {
            (Source::Leaf { places, sharers, .. }, Node::Leaf(index)) => {
                let (leaf, mut blocks) =
                    (&self.tree.leaves[index], self.tree.leaves[index].blank());
                fill(index, &mut blocks);
                leaf.check(&blocks)?;
                for (block, span) in blocks.iter().zip(leaf.spans()) {
                    if let Some((row, j, value)) = non_finite(block) {
                        let (row, column) = (span.start + row, leaf.columns[j]);
                        return Err(Error::NonFiniteJacobian { row, column, value });
                    }
                }
                // Each leaf that has a column bears its share of that column's ridge.
                let ridges = sharers.iter().map(|&count| self.ridge / f64::from(count).sqrt());
                Ok(Front::of_leaf(recipe, blocks, places, ridges, memory, par))
            }
            (Source::Join { children, places }, _) => {
                let child = |number| self.entries[&number].front.get().expect("a lower wave");
                Ok(Front::of_join(recipe, children.map(child), places, memory, par))
            }
            (Source::Leaf { .. }, Node::Join(..)) => unreachable!("a recipe fits its node"),
        }
    }
}

/// The row, column and value of an entry that is not finite.
fn non_finite(block: &Mat<f64>) -> Option<(usize, usize, f64)> {
    (0..block.ncols())
        .filter(|&j| !block.col(j).sum().is_finite())
        .find_map(|j| first_non_finite(block.col_as_slice(j)).map(|(row, value)| (row, j, value)))
}

/// Applies `solve` to each front's part of `x` in turn.
fn sweep<'a, const N: usize>(
    steps: impl Iterator<Item = (&'a Step, &'a Front)>,
    x: &mut [[f64; N]],
    solve: fn(&Front, &mut [[f64; N]]),
) {
    let mut memory = Vec::new();
    for (step, front) in steps {
        let (part, _) = zeros(&mut memory, N * step.columns.len()).as_chunks_mut();
        part.iter_mut().zip(&step.columns).for_each(|(to, &column)| *to = x[column as usize]);
        solve(front, part);
        step.columns.iter().zip(&*part).for_each(|(&column, &value)| x[column as usize] = value);
    }
}

/// Each thread takes the next job until none is left. The calling one works in `memory`.
fn share<T: Sync>(
    jobs: &[T],
    par: Par,
    memory: &mut Vec<f64>,
    work: impl Fn(&T, &mut Vec<f64>) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let (queue, failure) = (Mutex::new(jobs.iter()), OnceLock::new());
    let run = |memory: &mut Vec<f64>| {
        let claim = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        if let Err(error) = std::iter::from_fn(claim).try_for_each(|job| work(job, memory)) {
            failure.get_or_init(|| error);
        }
    };
    crate::on_threads(par.degree().min(jobs.len()), || run(&mut Vec::new()), || run(memory));
    failure.into_inner().map_or(Ok(()), Err)
}
