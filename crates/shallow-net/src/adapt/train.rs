//! Variable projection: training the hidden weights with the output layer solved at every step.

use crate::assemble::{Linear, Rows, System, norm};
use crate::clock::Stopwatch;
use crate::meter::Meter;
use crate::partition::{Layer, Piecewise, Refinement};
use crate::tuning::{CLOSE_FIT, NEGLIGIBLE, PROGRESS, SMOOTHING, WINDOW};
use crate::{Error, Network, threads};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder as reflect;
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::reborrow::{Reborrow, ReborrowMut};
use faer::{ColRef, Conj, Mat, MatMut, Par};
use lm_core::{Failure, LeastSquares};
use std::ops::ControlFlow;
use std::sync::Arc;

/// The most steps of training. It usually takes half of them.
pub(super) const MOST_STEPS: usize = 150;

/// The level's residual, with the ridge's rows, as a function of the hidden weights.
struct Projected<'a> {
    system: &'a Linear<'a>,
    meter: &'a Meter,
    network: Network,
    units: Vec<f64>,
    /// The Householder factors of the output layer's matrix, if they belong to `network`.
    basis: Mat<f64>,
    factors: Mat<f64>,
    current: bool,
    residual: Mat<f64>,
    rows: Mat<f64>,
    /// The time spent in the kernels.
    seconds: f64,
}

impl<'a> Projected<'a> {
    fn new(system: &'a Linear<'a>, network: Network, units: Vec<f64>, meter: &'a Meter) -> Self {
        let (n, all) = (network.linear_count(), network.parameters.len());
        let m = system.targets.len() + n;
        let block = qr::recommended_block_size::<f64>(m, n);
        Self {
            system,
            meter,
            units,
            network,
            basis: Mat::zeros(m, n),
            factors: Mat::zeros(block, n),
            current: false,
            seconds: 0.0,
            residual: Mat::zeros(m, 1),
            rows: Mat::zeros(m - n, all),
        }
    }

    /// Solves the output layer for these hidden weights, and leaves the residual.
    fn settle(&mut self, hidden: &[f64]) -> Result<(), Failure> {
        let (system, n) = (self.system, self.units.len());
        if self.current && self.network.parameters[n..] == *hidden {
            return Ok(());
        }
        self.network.parameters[n..].copy_from_slice(hidden);
        let rows = system.targets.len();
        self.seconds +=
            assemble(self.system, self.meter, &self.network, &self.units, self.basis.as_mut());
        (0..n).for_each(|j| {
            self.basis[(rows + j, j)] = CLOSE_FIT * self.basis.col(j).norm_l2().max(SMOOTHING)
        });
        let mut memory = scratch(self.factors.nrows(), n);
        self.current = qr::qr_in_place(
            self.basis.as_mut(),
            self.factors.as_mut(),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .rank
            == n;
        if !self.current {
            return Err(Failure::new("the output layer is singular"));
        }
        self.meter.add_algebra(2.0 * (rows * n * n) as f64, 0.0);
        let mut residual = std::mem::replace(&mut self.residual, Mat::new());
        residual.fill(0.0);
        residual.get_mut(..rows, 0).copy_from(ColRef::from_slice(&system.targets));
        let mut output = self.project(residual.as_mut());
        self.residual = residual;
        solve_upper_triangular_in_place(self.basis.get(..n, ..), output.as_mut(), Par::Seq);
        self.network.set_linear(output.col_as_slice(0), &self.units);
        Ok(())
    }

    /// Removes from each column its part in the output layer's span, and returns that part's coordinates.
    fn project(&self, columns: MatMut<'_, f64>) -> Mat<f64> {
        let (basis, factors) = (self.basis.as_ref(), self.factors.as_ref());
        let ((m, n), count) = (basis.shape(), columns.ncols());
        self.meter.add_algebra(8.0 * (m * n * count) as f64, 0.0);
        let (mut coordinates, threads) = (Mat::zeros(n, count), threads::useful(m * count));
        let width = count.div_ceil(threads).max(1);
        let jobs =
            threads::columns(columns, width).zip(threads::columns(coordinates.as_mut(), width));
        lm_core::map_jobs(threads, jobs, |(mut own, mut coordinates)| {
            let mut memory = scratch(factors.nrows(), own.ncols());
            let stack = MemStack::new(&mut memory);
            reflect::apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj(
                basis,
                factors,
                Conj::No,
                own.rb_mut(),
                Par::Seq,
                stack,
            );
            coordinates.copy_from(own.rb().get(..n, ..));
            own.rb_mut().get_mut(..n, ..).fill(0.0);
            reflect::apply_block_householder_sequence_on_the_left_in_place_with_conj(
                basis,
                factors,
                Conj::No,
                own,
                Par::Seq,
                stack,
            );
        });
        coordinates
    }
}

/// The memory for making or applying a `block` of reflections, to so many `columns`.
fn scratch(block: usize, columns: usize) -> MemBuffer {
    MemBuffer::new(faer::linalg::temp_mat_scratch::<f64>(block, columns))
}

/// Overwrites `out` with the level's rows above zeros, and returns the time that took.
fn assemble(
    system: &Linear<'_>,
    meter: &Meter,
    network: &Network,
    units: &[f64],
    mut out: MatMut<'_, f64>,
) -> f64 {
    let (rows, started) = (system.targets.len(), Stopwatch::start());
    out.rb_mut().get_mut(rows.., ..).fill(0.0);
    system.fill(network, units, 0, out.get_mut(..rows, ..));
    meter.add_kernel(rows, network.effort());
    started.elapsed().as_secs_f64()
}

impl LeastSquares for Projected<'_> {
    fn unknown_count(&self) -> usize {
        self.network.parameters.len() - self.units.len()
    }

    fn residual_count(&self) -> usize {
        self.basis.nrows()
    }

    fn residual(&mut self, hidden: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.settle(hidden)?;
        out.iter_mut()
            .zip(self.residual.col_as_slice(0))
            .for_each(|(out, unexplained)| *out = -unexplained);
        Ok(())
    }

    /// Kaufman's Jacobian, which leaves out a term that vanishes with the residual.
    fn jacobian(&mut self, hidden: &[f64], mut out: MatMut<'_, f64>) -> Result<(), Failure> {
        self.settle(hidden)?;
        self.seconds += assemble(self.system, self.meter, &self.network, &[], self.rows.as_mut());
        out.rb_mut()
            .get_mut(..self.rows.nrows(), ..)
            .copy_from(self.rows.get(.., self.units.len()..));
        self.project(out);
        Ok(())
    }
}

/// If the root's layer is one to train: the same level with that layer trained on its linearised
/// rows, until their residual is well within the tolerance or has stopped falling.
pub(super) fn hidden_layer<'a, 'p>(
    system: System<'a, 'p>,
    about: &Piecewise,
    tolerance: f64,
    meter: &Meter,
) -> Result<System<'a, 'p>, Error> {
    let local = &system.locals[0];
    if !local.leaf.layer.trained {
        return Ok(system);
    }
    let (rows, network) = (Rows::plain(&local.rows), &local.leaf.network);
    let (n, mut problem) = (
        network.linear_count(),
        Projected::new(&rows, network.clone(), local.units.clone(), meter),
    );
    let solver = lm_core::Solver::new()
        .scale_columns(false)
        .residual_tolerance((NEGLIGIBLE * tolerance).max(f64::EPSILON) * norm(&rows.targets))
        .max_iterations(MOST_STEPS)
        .parallelism(meter.par());
    let (mut costs, started) = (Vec::new(), Stopwatch::start());
    let result = solver.solve_observed(&mut problem, &network.parameters[n..], |step| {
        costs.push(step.cost);
        let slow = costs.len() > WINDOW && step.cost > PROGRESS * costs[costs.len() - 1 - WINDOW];
        if slow { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    });
    // A start that cannot be evaluated is left as it is, and loses on its estimate.
    let Ok(report) = result else { return Ok(system) };
    meter.add_run(&report, started.elapsed().as_secs_f64() - problem.seconds);
    let mut layer = Layer {
        network: local.leaf.layer.network.clone(),
        bases: Default::default(),
        ..*local.leaf.layer
    };
    let first = layer.network.linear_count();
    layer.network.parameters[first..].copy_from_slice(report.x());
    let partition = system
        .partition
        .refine(system.setting.site, &[Some(Refinement::Layer(Arc::new(layer), false))])?;
    System::new(system.setting.clone(), partition, about, None)
}
