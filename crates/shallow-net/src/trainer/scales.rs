//! Units for the fields, and weights for the rows, that make a problem free of its own units.
//!
//! A row is divided by its response to a wave of one unit at the network's frequency. Its
//! weighted residual then reads as the size of the error that could hide behind it.

use super::focus::Focus;
use super::stage::Stage;
use crate::collocation::{Linear, Source, Units, norm, rms, spans};
use pde_problems::{Input, Kind};
use std::f64::consts::FRAC_PI_2;

/// The frequency of the smoothest mode on [−1, 1].
pub(super) const LOWEST_FREQUENCY: f64 = FRAC_PI_2;
/// No row counts as less responsive than this share of its block's median.
const WEAKEST_ROW: f64 = 0.1;

/// The size of an input for a wave of unit height with these wavenumbers.
fn response(input: &Input, wavenumbers: &[f64], space: usize) -> f64 {
    let Input::Field(_, derivative) = input else { return 1.0 };
    let laplacian: f64 = wavenumbers[..space].iter().map(|k| k * k).sum();
    derivative.axes().iter().map(|&axis| wavenumbers[axis]).product::<f64>()
        * laplacian.powi(derivative.laplacians() as i32)
}

fn wavenumbers(stage: &Stage<'_>, frequency: &[f64]) -> Vec<f64> {
    frequency
        .iter()
        .zip(&stage.frame.radius)
        .map(|(frequency, radius)| frequency.max(LOWEST_FREQUENCY) / radius)
        .collect()
}

/// The units that bring the blocks' responses to all fields, unknowns and data closest together,
/// in the least-squares sense of their logarithms (the scaling of Curtis and Reid).
pub(super) fn units(stage: &Stage<'_>, system: &Linear<'_>, frequency: &[f64]) -> Units {
    /// How much the data count against the equations' own balance.
    const DATA_WEIGHT: f64 = 0.01;
    let (problem, wavenumbers) = (stage.context.problem, wavenumbers(stage, frequency));
    let (fields, count) =
        (problem.fields().len(), problem.fields().len() + problem.unknowns().len());
    // For each block: (column, log size, weight), where column `count` is the data, of unit 1.
    let mut table: Vec<Vec<(usize, f64, f64)>> = Vec::new();
    for ((block, span), slopes) in spans(&system.blocks).zip(&system.slopes).filter(|_| count > 1) {
        let mut sizes = vec![0.0_f64; count + 1];
        for (index, input) in block.inputs().iter().enumerate() {
            let column = if let Input::Field(field, _) = input {
                field.index()
            } else if let Input::Unknown(k) = input {
                fields + k
            } else {
                continue;
            };
            sizes[column] = sizes[column].hypot(
                rms(slopes.col_as_slice(index)) * response(input, &wavenumbers, stage.frame.space),
            );
        }
        sizes[count] = rms(&system.targets[span]);
        table.push(
            sizes
                .iter()
                .enumerate()
                .filter(|(_, size)| size.is_normal())
                .map(|(column, size)| (column, size.ln(), 1.0))
                .collect(),
        );
    }
    // Data that are round-off against other data must not count, so they only break ties.
    let mut logs = vec![0.0; count + 1];
    for sweep in 0..if count > 1 { 200 } else { 0 } {
        let (mut sums, mut weights) = (vec![0.0; count + 1], vec![0.0; count + 1]);
        for row in &table {
            for &(column, size, _) in row {
                for &(other, other_size, _) in row.iter().filter(|entry| entry.0 != column) {
                    let weight = if column == count || other == count {
                        if sweep < 20 { DATA_WEIGHT } else { 1e-6 }
                    } else {
                        1.0
                    };
                    sums[column] += weight * (other_size + logs[other] - size);
                    weights[column] += weight;
                }
            }
        }
        (0..count).filter(|&column| weights[column] > 0.0).for_each(|column| {
            logs[column] = 0.5 * (logs[column] + sums[column] / weights[column])
        });
    }
    let mut units: Vec<f64> = logs[..count].iter().map(|log| (log - logs[0]).exp()).collect();
    if let Some(&(anchor, unit)) = stage.context.options.field_scales.first() {
        let factor = unit / units[anchor.index()];
        units.iter_mut().for_each(|unit| *unit *= factor);
        stage
            .context
            .options
            .field_scales
            .iter()
            .for_each(|(field, unit)| units[field.index()] = *unit);
    }
    Units { unknowns: units.split_off(fields), fields: units }
}

/// The response of each row of a block, at its present weight, to waves of `frequency`.
pub(super) fn responses(
    stage: &Stage<'_>,
    system: &Linear<'_>,
    index: usize,
    units: &Units,
    frequency: &[f64],
    focus: &Focus,
) -> Vec<f64> {
    let (block, slopes, d) = (&system.blocks[index], &system.slopes[index], stage.dimension());
    let (even, axes) = (
        wavenumbers(stage, frequency),
        (0..d)
            .map(|axis| (0..d).map(|k| f64::from(k == axis)).collect::<Vec<_>>())
            .collect::<Vec<_>>(),
    );
    let reads_fields = block.inputs().iter().any(|input| matches!(input, Input::Field(..)));
    let factors = |wavenumbers: &[f64]| -> Vec<f64> {
        let counts = |input: &Input| f64::from(!reads_fields || matches!(input, Input::Field(..)));
        block
            .inputs()
            .iter()
            .map(|input| {
                counts(input) * units.of(input) * response(input, wavenumbers, stage.frame.space)
            })
            .collect()
    };
    let (mut local, mut terms) = (factors(&even), vec![0.0; block.inputs().len()]);
    let mut row = |p: usize| {
        if !focus.is_empty() {
            let point = stage.frame.inward(block.points.point(p));
            local = factors(
                &even
                    .iter()
                    .zip(&axes)
                    .map(|(k, axis)| k * (1.0 + 0.5 * focus.density(&point, axis)))
                    .collect::<Vec<_>>(),
            );
        }
        terms
            .iter_mut()
            .zip(&local)
            .enumerate()
            .for_each(|(input, (term, factor))| *term = (slopes[(p, input)] * factor).abs());
        let largest = terms.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
        largest * terms.iter().map(|term| (term / largest).powi(2)).sum::<f64>().sqrt()
    };
    (0..block.len()).map(&mut row).collect()
}

/// The share of its weight that a row keeps near a re-entrant corner. Second derivatives are not
/// square integrable there, and plain least squares would converge to another function.
fn relief(stage: &Stage<'_>, point: &[f64]) -> f64 {
    const REACH: f64 = 0.5;
    const LEAST: f64 = 1e-3;
    let radius = &stage.frame.radius;
    let distance = |corner: &[f64; 2]| {
        ((point[0] - corner[0]) / radius[0]).hypot((point[1] - corner[1]) / radius[1])
    };
    stage
        .context
        .corners
        .iter()
        .map(|corner| distance(corner) / REACH)
        .fold(1.0, f64::min)
        .max(LEAST)
}

/// The norm of `rows` with each counting for the volume that it stands for: less in a thin layer,
/// and in full at a corner, so that no error hides in the relief there.
pub(super) fn volume_norm(
    stage: &Stage<'_>,
    system: &Linear<'_>,
    focus: &Focus,
    rows: &[f64],
) -> f64 {
    let points = system
        .blocks
        .iter()
        .flat_map(|block| block.points.iter().map(|point| (block.kind(), point)));
    let weigh = |((kind, point), row): ((Kind, &[f64]), &f64)| {
        let crowding = if focus.is_empty() {
            1.0
        } else {
            focus.crowding(&stage.frame.inward(point)).max(1.0)
        };
        row / crowding.sqrt() / if kind == Kind::Equation { relief(stage, point) } else { 1.0 }
    };
    norm(&points.zip(rows).map(weigh).collect::<Vec<_>>())
}

/// Weighs every row so that each block's norm is a root mean square in the fields' units.
pub(super) fn weigh(
    stage: &Stage<'_>,
    system: &mut Linear<'_>,
    units: &Units,
    frequency: &[f64],
    focus: &Focus,
    trust: f64,
) {
    let options = stage.context.options;
    for index in 0..system.blocks.len() {
        let responses = responses(stage, system, index, units, frequency, focus);
        let block = &system.blocks[index];
        let mut sorted: Vec<f64> =
            responses.iter().copied().filter(|response| response.is_normal()).collect();
        if sorted.is_empty() {
            continue;
        }
        let middle = sorted.len() / 2;
        let floor = WEAKEST_ROW * *sorted.select_nth_unstable_by(middle, f64::total_cmp).1;
        let mut weight = match block.kind() {
            Kind::Equation => 1.0,
            Kind::Observation => trust,
            _ => options.condition_weight,
        } / (block.len() as f64).sqrt();
        if let Source::Stated(constraint) = block.source {
            weight *= options
                .weights
                .iter()
                .filter(|(name, _)| name == constraint.name())
                .map(|(_, weight)| weight)
                .product::<f64>();
        }
        let factors: Vec<f64> = responses
            .iter()
            .zip(block.points.iter())
            .map(|(response, point)| weight * relief(stage, point) / response.max(floor))
            .collect();
        system.reweigh(index, &factors);
    }
}
