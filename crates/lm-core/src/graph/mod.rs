//! Blocks of residuals over blocks of parameters, as in bundle adjustment and pose graphs.

mod chart;
mod problem;
pub mod rotation;
mod terms;

pub use terms::Term;

use crate::error::{check_length, check_size};
use crate::evaluate::{Jacobian, Objective, Storage};
use crate::linear::Schur;
use crate::{Error, Iteration, Loss, Report, Solver};
use faer::Mat;
use problem::Compiled;
use std::any::Any;
use std::ops::{ControlFlow, Range};
use terms::{Group, Terms};

/// A variance this many times that of an unknown by itself has lost its digits in the normal equations.
const UNDETERMINED: f64 = 1e13;

/// A block of parameters in the [`Graph`] that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(usize);

struct Entry {
    values: Range<usize>,
    rotation: bool,
    fixed: bool,
}

/// Blocks of parameters, and [`Term`]s that each read a few of them. The sparsity follows from that,
/// and the derivatives are exact. Needs the feature `autodiff`.
///
/// ```
/// use lm_core::{Graph, Loss, Real, Solver, Term};
///
/// /// A measured distance between two points in the plane.
/// struct Range(f64);
///
/// impl Term<1, 4> for Range {
///     fn residuals<T: Real>(&self, &[ax, ay, bx, by]: &[T; 4]) -> [T; 1] {
///         [((ax - bx).powi(2) + (ay - by).powi(2)).sqrt() - self.0]
///     }
/// }
///
/// let mut graph = Graph::new();
/// let boat = graph.block([1.0, 1.0]);
/// for (place, range) in [([0.0, 0.0], 5.0), ([3.0, 0.0], 4.0), ([0.0, 4.0], 3.0)] {
///     let beacon = graph.block(place);
///     graph.fix(beacon, true)?;
///     graph.add(Range(range), &[boat, beacon], Loss::Huber(1.0))?;
/// }
/// assert!(graph.solve(&Solver::new())?.converged());
/// assert!((graph.values(boat)?[1] - 4.0).abs() < 1e-9 && graph.covariance(&[boat])?[(0, 0)] < 1.0);
/// # Ok::<(), lm_core::Error>(())
/// ```
#[derive(Default)]
pub struct Graph {
    values: Vec<f64>,
    blocks: Vec<Entry>,
    groups: Vec<Box<dyn Group>>,
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let terms: usize = self.groups.iter().map(|group| group.shape()[0]).sum();
        write!(f, "Graph({} blocks, {terms} terms)", self.blocks.len())
    }
}

impl Graph {
    /// A graph with nothing in it.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a block that starts from these values.
    pub fn block(&mut self, values: impl AsRef<[f64]>) -> Block {
        let start = self.values.len();
        self.values.extend(values.as_ref());
        self.blocks.push(Entry { values: start..self.values.len(), rotation: false, fixed: false });
        Block(self.blocks.len() - 1)
    }

    /// Adds a block whose first four values are a quaternion [w, x, y, z] that is kept at length 1.
    /// The `rest` may be nothing, a position, or all of a camera. Its unknowns are a vector of rotation
    /// in the outer frame, and then the rest.
    pub fn rotation(&mut self, quaternion: [f64; 4], rest: impl AsRef<[f64]>) -> Block {
        let length = crate::vector::norm(&quaternion);
        let block = self.block([&quaternion.map(|entry| entry / length), rest.as_ref()].concat());
        self.blocks[block.0].rotation = true;
        block
    }

    fn entry(&self, block: Block) -> Result<&Entry, Error> {
        self.blocks
            .get(block.0)
            .ok_or_else(|| Error::option("block", "it belongs to another graph"))
    }

    /// Holds a block at its values, or frees it.
    pub fn fix(&mut self, block: Block, fixed: bool) -> Result<(), Error> {
        self.entry(block)?;
        self.blocks[block.0].fixed = fixed;
        Ok(())
    }

    /// A block's values: after a solve, the best that were found.
    pub fn values(&self, block: Block) -> Result<&[f64], Error> {
        Ok(&self.values[self.entry(block)?.values.clone()])
    }

    /// Adds a term that reads these blocks, which differ. The loss acts on the length of its residuals.
    pub fn add<T: Term<M, N> + 'static, const M: usize, const N: usize>(
        &mut self,
        term: T,
        blocks: &[Block],
        loss: Loss,
    ) -> Result<(), Error> {
        const { assert!(0 < M && M < 1 << 16 && N < 1 << 16, "a term has 1 to 65,535 residuals") };
        let (mut reads, mut count) = ([0; N], 0);
        check_size("the graph's values", self.values.len(), 1)?;
        for (index, &block) in blocks.iter().enumerate() {
            let places = self.entry(block)?.values.clone();
            if blocks[..index].contains(&block) {
                return Err(Error::option("term", "it reads one block twice; give it once"));
            }
            reads
                .iter_mut()
                .skip(count)
                .zip(places.clone())
                .for_each(|(read, place)| *read = place as u32);
            count += places.len();
        }
        check_length("the list of a term's values", N, count)?;
        if !(loss.scale() > 0.0 && loss.scale().is_finite()) {
            return Err(Error::option(
                "loss scale",
                format!("it is {}, but must be finite and positive", loss.scale()),
            ));
        }
        let mut groups = self.groups.iter_mut().map(|group| &mut **group as &mut dyn Any);
        match groups.find_map(|group| group.downcast_mut::<Terms<T, M, N>>()) {
            Some(group) => group.0.push((term, reads, loss)),
            None => self.groups.push(Box::new(Terms(vec![(term, reads, loss)]))),
        }
        Ok(())
    }

    /// Minimises the cost, and keeps the best values. The report's x, and any bounds or scales, have
    /// the unknowns of the free blocks in turn. Residuals and weights go by the terms' types, each in
    /// the order in which it was added.
    pub fn solve(&mut self, solver: &Solver) -> Result<Report, Error> {
        self.solve_observed(solver, |_| ControlFlow::Continue(()))
    }

    /// As [`solve`](Self::solve), showing each step to `observer`, which may stop the run.
    pub fn solve_observed(
        &mut self,
        solver: &Solver,
        observer: impl FnMut(&Iteration<'_>) -> ControlFlow<()>,
    ) -> Result<Report, Error> {
        let mut problem = Compiled::new(self)?;
        let start = problem.chart.start();
        let report = solver.solve_observed(&mut problem, &start, observer)?;
        problem.chart.move_to(report.x());
        self.values = problem.chart.values;
        Ok(report)
    }

    /// The part of (JᵀJ)⁻¹ for the unknowns of these blocks, at their present values. It takes one
    /// factorisation, and a solve for each unknown. A fixed block has zeros.
    pub fn covariance(&self, blocks: &[Block]) -> Result<Mat<f64>, Error> {
        let (mut problem, solver, mut columns) = (Compiled::new(self)?, Solver::new(), Vec::new());
        for &block in blocks {
            let (entry, free) = (self.entry(block)?, &problem.chart.free);
            let first = free
                .binary_search_by_key(&entry.values.start, |own| own.place)
                .ok()
                .map(|k| free[k].column);
            columns.extend(
                (0..entry.values.len() - usize::from(entry.rotation)).map(|k| Some(first? + k)),
            );
        }
        check_size("the covariance", columns.len(), columns.len())?;
        let (start, mut out) = (problem.chart.start(), Mat::zeros(columns.len(), columns.len()));
        let mut objective = Objective::new(&mut problem, &solver);
        let (point, mut jacobian) = (objective.start(&start)?, Jacobian::new(&objective)?);
        jacobian.update(&mut objective, &point)?;
        let Storage::Links(links, values) = &jacobian.storage else {
            unreachable!("a graph has links")
        };
        let (mut schur, norms) = (Schur::new(links, point.raw.len())?, &jacobian.column_norms);
        // A block that nothing reads does not spoil the others.
        schur
            .prepare(links, values, |j| f64::from(norms[j] == 0.0))
            .map_err(|_| Error::Undetermined)?;
        for (j, column) in columns.iter().enumerate().filter_map(|(j, own)| Some((j, (*own)?))) {
            let mut unit = vec![0.0; start.len()];
            unit[column] = 1.0;
            schur.solve(links, values, &mut unit);
            if !(f64::MIN_POSITIVE..UNDETERMINED).contains(&(unit[column] * norms[column].powi(2)))
            {
                return Err(Error::Undetermined);
            }
            columns
                .iter()
                .enumerate()
                .for_each(|(i, row)| out[(i, j)] = row.map_or(0.0, |row| unit[row]));
        }
        Ok(out)
    }
}
