//! Far from the solution: a level as a nonlinear problem for `lm-core`'s loop.

use crate::Error;
use crate::assemble::{Block, Linear, Rows, Source, System, Units};
use crate::clock::Stopwatch;
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::{Leaf, Piecewise};
use crate::tuning::{CLOSE_FIT, NEGLIGIBLE, RIDGE, SMOOTHING};
use faer::{Mat, MatMut};
use lm_core::{Failure, JacobianForm, LeastSquares};
use pde_problems::Points;

/// The most steps on one level.
const MOST_STEPS: usize = 30;

struct Level<'a> {
    system: &'a System<'a, 'a>,
    /// The networks of the last Jacobian, which is asked for leaf by leaf.
    networks: Vec<Network>,
    seconds: f64,
}

impl LeastSquares for Level<'_> {
    fn unknown_count(&self) -> usize {
        self.system.columns
    }

    fn residual_count(&self) -> usize {
        self.system.tree().nrows()
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let started = Stopwatch::start();
        out.copy_from_slice(&self.system.residual(x).map_err(Failure::new)?);
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        JacobianForm::Blocks(self.system.tree())
    }

    fn block_jacobian(
        &mut self,
        x: &[f64],
        leaf: usize,
        blocks: &mut [MatMut<'_, f64>],
    ) -> Result<(), Failure> {
        let started = Stopwatch::start();
        if leaf == 0 {
            self.networks = self.system.networks(x);
        }
        if leaf == self.networks.len() {
            self.system.fill(leaf, None, blocks);
            return Ok(());
        }
        let slopes = |rows: &Rows<'_>| {
            let values = rows.block.values(&self.networks[leaf]);
            Rows::new(rows.block.clone(), &rows.rule, &values).map(|rows| rows.slopes)
        };
        let slopes =
            self.system.locals[leaf].rows.iter().map(slopes).collect::<Result<Vec<_>, _>>();
        self.system.fill(leaf, Some(&slopes.map_err(Failure::new)?), blocks);
        self.seconds += started.elapsed().as_secs_f64();
        Ok(())
    }
}

/// The networks that imitate `about`, and then, if `damped`, those that Levenberg-Marquardt leads to.
pub(super) fn descend(
    system: &System<'_, '_>,
    about: &Piecewise,
    damped: bool,
    meter: &Meter,
) -> Result<Vec<Network>, Error> {
    let copy = |leaf: usize, meter: &Meter| {
        let leaf = &system.partition.leaves[leaf];
        let values = |points: &Points| about.values_on(&leaf.network.field_inputs(), points);
        let mut network = imitate(leaf, values, CLOSE_FIT, meter)?;
        network.scalars_mut().copy_from_slice(about.networks[0].scalars());
        Ok(network)
    };
    let start =
        meter.map(system.locals.len(), copy).into_iter().collect::<Result<Vec<_>, Error>>()?;
    if !damped {
        return Ok(start);
    }
    let solver = lm_core::Solver::new()
        .scale_columns(false)
        .min_damping(RIDGE * RIDGE)
        .initial_damping(SMOOTHING * SMOOTHING)
        .decrease_tolerance(NEGLIGIBLE)
        .max_iterations(MOST_STEPS)
        .parallelism(meter.par());
    let (mut level, started) =
        (Level { system, networks: Vec::new(), seconds: 0.0 }, Stopwatch::start());
    // A start that cannot be evaluated is left as it is, and loses on its estimate.
    let Ok(report) = solver.solve(&mut level, &system.encode(&start)) else { return Ok(start) };
    meter.add_run(&report, started.elapsed().as_secs_f64() - level.seconds);
    (0..report.work().residual_evaluations + report.work().jacobian_evaluations)
        .for_each(|_| meter.add_pass(system.pass()));
    Ok(system.networks(report.x()))
}

/// The leaf's network that comes closest to the fields that `values` gives at any points,
/// without the units of corners.
pub(crate) fn imitate(
    leaf: &Leaf,
    values: impl Fn(&Points) -> Mat<f64>,
    ridge: f64,
    meter: &Meter,
) -> Result<Network, Error> {
    let (mut network, points) = (leaf.network.clone(), &leaf.patches[0].train.points);
    let values = values(points);
    let block = |(field, input)| {
        Block::new(Source::Values([input], values.col_as_slice(field).to_vec()), points.clone())
    };
    let mut units = Units {
        fields: vec![1.0; network.fields],
        unknowns: vec![1.0; network.unknowns],
        heavy: 1.0,
    }
    .of_columns(&network);
    (0..network.outputs().len()).filter(|&k| leaf.is_blended(k)).for_each(|k| units[k] = 0.0);
    Linear::new(network.field_inputs().into_iter().enumerate().map(block).collect())?.solve(
        &mut network,
        &units,
        ridge,
        meter,
    )?;
    Ok(network)
}
