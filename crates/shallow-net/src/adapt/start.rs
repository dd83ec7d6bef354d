//! What is settled before the first level: whether the problem is linear, and where to start if not.

use super::run::Task;
use crate::assemble::{Gauge, Rows, Setting};
use crate::factor::imitate;
use crate::meter::Meter;
use crate::network::{Frame, Network};
use crate::partition::{Leaf, Partition, Piecewise, Refinement, Site};
use crate::tuning::SMOOTHING;
use crate::{Activation, Error};
use faer::Mat;
use pde_problems::{Field, Kind, Points, Problem};

/// Whether every residual has the same slopes, and the value that they predict, for inputs of both
/// signs and many sizes.
pub(crate) fn is_linear(problem: &Problem) -> Result<bool, Error> {
    /// Enough to meet most branches of a residual, at sizes that show weak and saturating terms.
    const POINTS: usize = 64;
    const SIZES: [f64; 4] = [1e-3, -1.7, 1e7, -1e7];
    for constraint in problem.constraints().iter().chain(problem.interfaces()) {
        let (points, count) = (constraint.sample(POINTS, 0)?, constraint.inputs().len());
        let (mut values, mut first, mut slopes) =
            (vec![0.0; count], vec![0.0; count], vec![0.0; count]);
        for index in 0..points.len().min(2 * POINTS) {
            values.fill(0.0);
            let Ok(origin) = constraint.evaluate(&points, index, &values, &mut first) else {
                return Ok(false);
            };
            for size in SIZES {
                values
                    .iter_mut()
                    .enumerate()
                    .for_each(|(k, value)| *value = size * ((1 + index + 7 * k) as f64).sin());
                let Ok(found) = constraint.evaluate(&points, index, &values, &mut slopes) else {
                    return Ok(false);
                };
                let terms = || {
                    values.iter().zip(&first).map(|(value, slope)| value * slope).chain([origin])
                };
                if slopes != first
                    || (found - terms().sum::<f64>()).abs()
                        > 1e-9 * terms().map(f64::abs).sum::<f64>()
                {
                    return Ok(false);
                }
            }
        }
    }
    Ok(true)
}

/// The function that is zero, with the unknowns at their start.
pub(crate) fn zero(problem: &Problem, width: usize) -> Network {
    let (domain, unknowns) = (problem.domain(), problem.unknowns());
    let frame = Frame::of_box(domain.lower(), domain.upper(), domain.space_dimension());
    let mut network =
        Network::zero(Activation::Sine, frame, width, problem.fields().len(), unknowns.len());
    network.scalars_mut().iter_mut().zip(unknowns).for_each(|(value, unknown)| *value = unknown.1);
    network
}

/// The function about which the first level is linearised. For a nonlinear problem that is the
/// task's start, or else the problem's guesses, or else a smooth function that meets its conditions.
/// That also serves for the fields without a guess, where one is unknown.
pub(super) fn function(
    site: &Site<'_>,
    partition: &Partition,
    task: Task<'_>,
    meter: &Meter,
) -> Result<Piecewise, Error> {
    let mut function = match task.start {
        _ if task.linear => zero(site.problem, 0).into(),
        Some(start) => return Ok(start.clone()),
        None if is_guessed(site.problem) => {
            // A coefficient has no effect on a field that is zero.
            let fitted = !site.problem.unknown_fields().is_empty();
            let rest = fitted.then(|| smooth(site, partition, meter)).transpose()?;
            guess(site, &rest.unwrap_or_else(|| zero(site.problem, 0)).into(), meter)?
        }
        None => smooth(site, partition, meter)?.into(),
    };
    let scalars = zero(site.problem, 0);
    function
        .networks
        .iter_mut()
        .for_each(|network| network.scalars_mut().copy_from_slice(scalars.scalars()));
    Ok(function)
}

pub(super) fn is_guessed(problem: &Problem) -> bool {
    let point = problem.domain().sample(1, 0).unwrap_or_default();
    (0..problem.fields().len())
        .any(|field| problem.guess(Field::new(field), point.point(0)).is_some())
}

fn guess(site: &Site<'_>, rest: &Piecewise, meter: &Meter) -> Result<Piecewise, Error> {
    let width = if site.dimension() == 1 { 48 } else { 160 };
    let root = Partition::new(
        site,
        &vec![Refinement::Layer(site.layer_of(width, 1.0)?, false); site.cells.len().max(1)],
    )?;
    let networks = root.leaves.iter().map(|leaf| guess_on(site, leaf, rest, meter));
    Ok(root.function(networks.collect::<Result<_, _>>()?))
}

fn guess_on(
    site: &Site<'_>,
    leaf: &Leaf,
    rest: &Piecewise,
    meter: &Meter,
) -> Result<Network, Error> {
    let names = site.problem.fields();
    let points = &leaf.patches[0].train.points;
    let rest = rest.values_on(&leaf.network.field_inputs(), points);
    let values = Mat::from_fn(points.len(), names.len(), |p, field| {
        site.problem.guess(Field::new(field), points.point(p)).unwrap_or(rest[(p, field)])
    });
    for (field, name) in names.iter().enumerate() {
        if let Some(p) = values.col_as_slice(field).iter().position(|value| !value.is_finite()) {
            let reason = format!(
                "that of `{name}` is {} at {:?}; make it finite",
                values[(p, field)],
                points.point(p)
            );
            return Err(Error::option("guess", reason));
        }
    }
    imitate(leaf, |_: &Points| values.clone(), SMOOTHING * SMOOTHING, meter)
}

fn smooth(site: &Site<'_>, partition: &Partition, meter: &Meter) -> Result<Network, Error> {
    let (d, setting) = (site.dimension(), Setting::new(site, None, false));
    let network = Network { frame: site.frame.clone(), ..zero(site.problem, 16 * d.min(8)) };
    let mut network = network.placed(&vec![1.0; d], site.options.seed)?;
    let (gauge, mut conditions) = (Gauge::new(&site.frame, 0, setting.units.clone()), Vec::new());
    for patch in partition
        .leaves
        .iter()
        .flat_map(|leaf| &leaf.patches)
        .chain(partition.points.iter().flatten())
    {
        let block = setting.block(patch, &patch.train);
        if !matches!(
            block.kind(),
            Kind::Equation | Kind::Interface | Kind::Integral | Kind::Penalty
        ) {
            let values = block.values(&network);
            let mut rows = Rows::new(block, &patch.train, &values)?;
            rows.aim(values);
            rows.weigh(&gauge, 1.0, usize::MAX);
            conditions.push(rows);
        }
    }
    // The unknown scalars stay at their start.
    let mut units = setting.units;
    units.unknowns.fill(0.0);
    let units = units.of_columns(&network);
    Rows::plain(&conditions).solve(&mut network, &units, SMOOTHING, meter)?;
    Ok(network)
}
