//! The error in the numbers that a problem names. A stress at a point can be a hundred times less
//! accurate than its field is in the mean.

use super::evidence::Evidence;
use crate::Error;
use crate::assemble::{Local, Rows, Source, norm, ratio};
use crate::factor::Factor;
use crate::meter::Meter;
use crate::network::{Batch, Network};
use crate::partition::Rule;
use faer::Mat;
use pde_problems::Constraint;
use std::sync::Arc;

/// What one goal makes of a level's errors, relative to its own value.
pub(super) struct Goal {
    /// For each leaf and field, the effect of a rough error of size 1.
    pub sensitivities: Vec<Vec<f64>>,
    /// The effect of the error that spreads.
    pub spread: f64,
}

/// `correction` is the error that spreads. With a `dual` factor, each leaf counts at least by the
/// goal's own dual weight, which is large wherever the goal's heat or force has to pass a corner.
pub(super) fn goal(
    evidence: &Evidence<'_, '_>,
    goal: &Constraint,
    networks: &[Network],
    correction: &[Network],
    dual: Option<(&Factor, &Meter)>,
) -> Result<Goal, Error> {
    let system = evidence.system;
    let mut gradient = vec![0.0; system.columns];
    let (point, fields) = (goal.sample(1, 0)?, networks[0].fields);
    let single = goal.dimension() == 0 && point.normal(0).is_empty();
    let owner = single.then(|| system.partition.owner(point.point(0)));
    let (mut value, mut spread, mut sensitivities) =
        (0.0, 0.0, vec![vec![0.0; fields]; networks.len()]);
    for (leaf, local) in system.locals.iter().enumerate() {
        let degree = local.leaf.layer.degree;
        let rules = match (owner, &local.leaf.cell) {
            (Some(owner), _) => {
                (owner == leaf).then(|| (point.clone(), vec![1.0])).into_iter().collect()
            }
            (None, Some(cell)) => goal
                .quadrature(cell, degree + 2)?
                .into_iter()
                .map(|rule| rule.into_parts())
                .collect(),
            (None, None) => Vec::new(),
        };
        for (points, weights) in rules {
            let rule =
                Arc::new(Rule::plain(points, weights.iter().map(|weight| weight.sqrt()).collect()));
            let block = system.setting.block_of(Source::Stated(goal), &rule);
            let values = block.values(&networks[leaf]);
            let (rows, measure) = (Rows::new(block, &rule, &values)?, norm(&rule.roots).powi(2));
            value += measure * rows.mean(&rows.misfit);
            spread += measure * rows.mean(&rows.apply(&correction[leaf]));
            let slopes = Mat::from_fn(weights.len(), rows.slopes.ncols(), |p, input| {
                weights[p] * rows.slopes[(p, input)]
            });
            let (units, locate) = (&local.units, |p: usize| rule.points.point(p));
            let mut own = vec![0.0; units.len()];
            Batch::new(&local.leaf.network, rows.block.inputs(), &locate).add_row_sum(
                slopes.as_ref(),
                units,
                &mut own,
            );
            system
                .parameters(leaf)
                .zip(local.row(own))
                .for_each(|(column, own)| gradient[column] += own);
            // At a point, a polynomial is up to about its degree times its mean size, and the errors
            // of other leaves, whose low moments vanish, fade like a high multipole. In an integral,
            // all but about one part in the degree cancels.
            for other in if single { 0..networks.len() } else { leaf..leaf + 1 } {
                let (Local { gauge, leaf: own, .. }, place) =
                    (&*system.locals[other], point.point(0));
                let distance = place
                    .iter()
                    .enumerate()
                    .map(|(k, &x)| own.network.frame.normalize(k, x).abs())
                    .fold(1.0, f64::max);
                let peak = if single {
                    degree as f64 / distance.powi(place.len() as i32 + 1)
                } else {
                    measure / degree as f64
                };
                let responses = rows.responses(gauge).into_iter().zip(&gauge.units.fields);
                sensitivities[other]
                    .iter_mut()
                    .zip(responses)
                    .for_each(|(own, (response, unit))| *own += peak * response / unit);
            }
        }
    }
    if let Some((factor, meter)) = dual {
        factor.solve_normal(&mut gradient, meter)?;
        meter.add_pass(system.pass());
        let weights = evidence.sizes(&evidence.image(&system.changes(&gradient)));
        for ((own, local), weight) in sensitivities.iter_mut().zip(&system.locals).zip(weights) {
            let pairs = own.iter_mut().zip(&local.gauge.units.fields);
            pairs.for_each(|(own, unit)| *own = own.max(weight / unit));
        }
    }
    sensitivities.iter_mut().flatten().for_each(|own| *own = ratio(*own, value.abs()));
    Ok(Goal { sensitivities, spread: ratio(spread.abs(), value.abs()) })
}
