//! How wrong a fit is, judged on points that it did not train on.

use super::fit::{Fit, Level};
use super::focus::dot;
use super::scales;
use super::stage::Stage;
use crate::collocation::{Linear, Operator, Units, norm, rms, spans};
use crate::{Error, Network};
use faer::Mat;
use pde_problems::Kind;

/// The correction sees most of the error, not all of it.
const CAUTION: f64 = 1.5;
/// An amplification above this is taken for a function that the problem cannot see.
const SINGULAR: f64 = 1e7;

/// The measures of one fit's error. All but the last two are relative to the solution's size.
#[derive(Clone, Debug)]
pub(super) struct Assessment {
    /// The correction that the fresh residual calls for within the network's span.
    pub correction: f64,
    /// The fresh residual as the error of a wave at the network's frequency: what the span misses.
    pub unresolved: f64,
    /// The fresh residual's smooth part as the error of a smooth function. It does not fall if the
    /// constraints contradict each other.
    pub inconsistency: f64,
    /// The misfit of the observations, if there are any.
    pub noise: f64,
    /// The largest ratio of a function's size to that of its linearised residual, where 1 is usual.
    pub amplification: f64,
    /// What each field's error is measured against.
    pub sizes: Vec<f64>,
}

impl Assessment {
    pub fn is_singular(&self) -> bool {
        self.amplification > SINGULAR
    }

    /// The estimate of the relative error; for a singular problem, of the distance to any solution.
    pub fn error(&self) -> f64 {
        let correction = if self.is_singular() { 0.0 } else { self.correction };
        let error = (CAUTION * correction).max(self.unresolved).max(self.inconsistency);
        if error.is_nan() { f64::INFINITY } else { error }
    }
}

/// The root mean square of each field of `network` over the stage.
pub(super) fn field_sizes(stage: &Stage<'_>, network: &Network) -> Vec<f64> {
    let values = network.values(&network.field_inputs(), &stage.probes);
    (0..network.fields).map(|field| rms(values.col_as_slice(field))).collect()
}

/// a/b, where nothing of nothing is nothing.
pub(super) fn ratio(a: f64, b: f64) -> f64 {
    if a == 0.0 {
        0.0
    } else if (a / b).is_nan() {
        f64::INFINITY
    } else {
        a / b
    }
}

/// The largest ratio of a field's error to its size.
pub(super) fn relative_size(errors: &[f64], sizes: &[f64]) -> f64 {
    errors.iter().zip(sizes).map(|(error, size)| ratio(*error, *size)).fold(0.0, f64::max)
}

/// The largest relative distance between the fields of two networks.
pub(super) fn distance(stage: &Stage<'_>, a: &Network, b: &Network, sizes: &[f64]) -> f64 {
    let [a, b] = [a, b].map(|network| network.values(&network.field_inputs(), &stage.probes));
    let gap = a - b;
    let errors: Vec<f64> = (0..sizes.len()).map(|field| rms(gap.col_as_slice(field))).collect();
    relative_size(&errors, sizes)
}

/// The true residual on fresh points, with zeros for observations; `None` if it is not finite.
pub(super) fn fresh_residual(level: &Level<'_>, fit: &Fit, linear: bool) -> Option<Vec<f64>> {
    let mut rows = if linear {
        fit.rows.clone()
    } else {
        level.check.true_residual(&fit.values, level.meter())?
    };
    forget_observations(&level.check, &mut rows);
    norm(&rows).is_finite().then_some(rows)
}

fn forget_observations(system: &Linear<'_>, rows: &mut [f64]) {
    spans(&system.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .for_each(|(_, span)| rows[span].fill(0.0));
}

/// The function that best explains `rows` of `system`. For the fresh residual, that is the error to
/// first order. `rows` are left with what it does not explain.
///
/// Both sets of rows sample the same integrals, so the training factor all but solves this problem.
/// Where it does not, conjugate gradients go on with it as their preconditioner.
pub(super) fn correction(
    level: &Level<'_>,
    system: &Operator<'_>,
    fit: &Fit,
    rows: &mut [f64],
) -> Result<Network, Error> {
    const ITERATIONS: usize = 6;
    /// A step of at least this length shows that the two sets agree. On a line, steps are cheap
    /// and go on regardless.
    const AGREEMENT: f64 = 0.5;
    let (network, size) = (&fit.network, norm(rows));
    let (mut change, mut direction) =
        (vec![0.0; network.linear_count()], vec![0.0; network.linear_count()]);
    let (unexplained, mut previous) = (rows, f64::INFINITY);
    let mut rows: Vec<f64> = unexplained.iter().map(|row| row / size).collect();
    for iteration in (0..ITERATIONS).filter(|_| size.is_normal()) {
        let gradient = system.apply_transpose(&rows);
        let mut step = gradient.clone();
        level.meter().solve_normal(&fit.factor, &mut step)?;
        let progress = dot(&gradient, &step);
        direction
            .iter_mut()
            .zip(step)
            .for_each(|(direction, step)| *direction = step + progress / previous * *direction);
        let image = system.apply(&direction);
        let length = dot(&image, &rows) / dot(&image, &image);
        if !length.is_finite() {
            break;
        }
        change
            .iter_mut()
            .zip(&direction)
            .for_each(|(change, direction)| *change += size * length * direction);
        rows.iter_mut().zip(image).for_each(|(row, image)| *row -= length * image);
        unexplained.iter_mut().zip(&rows).for_each(|(to, row)| *to = size * row);
        if length > AGREEMENT && iteration >= usize::from(level.stage.dimension() == 1) * 2 {
            break;
        }
        previous = progress;
    }
    Ok(system.function(&change))
}

/// The size in the fields' units that residuals are measured against.
fn scale(units: &Units, sizes: &[f64]) -> f64 {
    sizes.iter().zip(&units.fields).map(|(size, unit)| size / unit).fold(0.0, f64::max)
}

/// The largest relative size of `change` in any field or unknown. `errors` are its fields' sizes.
fn relative_change(
    level: &Level<'_>,
    fit: &Fit,
    change: &Network,
    errors: &[f64],
    sizes: &[f64],
) -> f64 {
    // An unknown that is zero is measured against the value that would matter.
    let least = 1e-2 * scale(&level.units, sizes);
    let scalars = change.scalars().iter().zip(fit.network.scalars()).zip(&level.units.unknowns);
    let in_scalars =
        scalars.map(|((change, value), unit)| ratio(change.abs(), value.abs().max(least * unit)));
    in_scalars.fold(relative_size(errors, sizes), f64::max)
}

/// `least_sizes` are sizes that the fields have had on earlier slabs.
pub(super) fn assess(
    level: &Level<'_>,
    fit: &Fit,
    linear: bool,
    least_sizes: &[f64],
) -> Result<Assessment, Error> {
    /// A field this close to its own error cannot be told from zero.
    const VANISHING: f64 = 30.0;
    let (stage, units) = (level.stage, &level.units);
    let mut sizes = field_sizes(stage, &fit.network);
    sizes.iter_mut().zip(least_sizes).for_each(|(size, least)| *size = size.max(*least));
    let (rows, scale) = (fresh_residual(level, fit, linear), scale(units, &sizes));
    let Some(rows) = rows.filter(|_| scale.is_finite()) else {
        let all = f64::INFINITY;
        return Ok(Assessment {
            correction: all,
            unresolved: all,
            inconsistency: all,
            noise: 1.0,
            amplification: 1.0,
            sizes,
        });
    };
    let mut unexplained = rows.clone();
    let check = level.operator(&level.check, fit);
    let change = correction(level, &check, fit, &mut unexplained)?;
    let errors = field_sizes(stage, &change);
    for ((size, error), unit) in sizes.iter_mut().zip(&errors).zip(&units.fields) {
        if *size < VANISHING * error.max(norm(&rows) * unit) && *size < 1e-3 * scale * unit {
            *size = scale * unit;
        }
    }
    let observed = spans(&level.check.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .map(|(_, span)| norm(&fit.rows[span]));
    let amplification = amplification(level, &check, fit)? / level.moments.softness;
    // A singular problem can add any amount of its null function, so its size means nothing.
    let scale = if amplification > SINGULAR {
        scale.min(norm(&level.check.targets) * level.moments.softness)
    } else {
        scale
    };
    Ok(Assessment {
        correction: relative_change(level, fit, &change, &errors, &sizes),
        unresolved: ratio(scales::volume_norm(stage, &level.check, &level.focus, &rows), scale),
        inconsistency: ratio(
            level.moments.largest(if amplification > SINGULAR { &rows } else { &unexplained }),
            scale,
        ),
        noise: ratio(observed.fold(0.0, f64::hypot) / level.trust, scale),
        amplification,
        sizes,
    })
}

/// Finds by inverse iteration the function that the training rows see least, and measures its size
/// against its linearised residual on the fresh rows.
fn amplification(level: &Level<'_>, check: &Operator<'_>, fit: &Fit) -> Result<f64, Error> {
    const ITERATIONS: usize = 3;
    let (network, stage, meter) = (&fit.network, level.stage, level.meter());
    let (probes, columns) = (stage.probes.len() / stage.dimension(), network.stride());
    let mut basis = meter.scratch.lend(probes, columns);
    network.basis(&stage.probes, basis.matrix_mut());
    let basis = basis.matrix();
    let mut values = Mat::from_fn(probes, network.fields, |p, field| {
        1.0 + ((p * (field + 2)) as f64).powi(2).sin()
    });
    // An unknown scalar counts like a field that has its value everywhere.
    let (scalars, weight) = (network.output_index(network.fields, 0), (probes as f64).sqrt());
    let mut output: Vec<f64> =
        (0..network.linear_count()).map(|k| (k as f64).powi(2).cos()).collect();
    for _ in 0..ITERATIONS {
        let size = values.norm_l2().hypot(weight * norm(&output[scalars..]));
        output[scalars..].iter_mut().for_each(|scalar| *scalar *= weight * weight / size);
        for (field, output) in output.chunks_mut(columns).take(network.fields).enumerate() {
            let overlaps = meter.multiply(basis.transpose(), values.col_as_slice(field));
            output.iter_mut().zip(overlaps).for_each(|(to, overlap)| *to = overlap / size);
        }
        meter.solve_normal(&fit.factor, &mut output)?;
        for (field, output) in output.chunks(columns).take(network.fields).enumerate() {
            values.col_as_slice_mut(field).copy_from_slice(&meter.multiply(basis, output));
        }
    }
    meter.add_kernel(probes, columns);
    let mut rows = check.apply(&output);
    spans(&level.check.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .for_each(|(_, span)| rows[span].iter_mut().for_each(|row| *row /= level.trust));
    Ok(ratio((values.norm_l2() / weight).hypot(norm(&output[scalars..])), norm(&rows)))
}

/// A second estimate, on many more points than a narrow network is checked on. It finds small
/// features of the data, and an error that the first points happened to cancel.
pub(super) fn audit(level: &Level<'_>, fit: &Fit, assessment: &Assessment) -> Result<f64, Error> {
    let (stage, points) = (level.stage, if level.stage.dimension() == 1 { 1024 } else { 4096 });
    let (observed, sizes) = (stage.context.has(Kind::Observation), &assessment.sizes);
    if !observed
        && level
            .check
            .blocks
            .iter()
            .any(|block| block.kind() == Kind::Equation && block.len() >= points / 3)
    {
        return Ok(0.0);
    }
    let mut system = Linear::new(stage.sample(points, &level.focus)?, &fit.network, level.meter())?;
    scales::weigh(stage, &mut system, &level.units, &level.frequency, &level.focus, level.trust);
    let mut rows = system.misfit.clone();
    forget_observations(&system, &mut rows);
    let mut error = 0.5
        * ratio(
            scales::volume_norm(stage, &system, &level.focus, &rows),
            scale(&level.units, sizes),
        );
    if !assessment.is_singular() {
        let operator = level.operator(&system, fit);
        let size = |rows: &mut [f64]| {
            let change = correction(level, &operator, fit, rows)?;
            Ok::<f64, Error>(relative_change(
                level,
                fit,
                &change,
                &field_sizes(stage, &change),
                sizes,
            ))
        };
        error = error.max(CAUTION * size(&mut rows)?);
        if observed {
            // With the observations' rows it shows how far their fit is from converged, which means
            // nothing far below their noise.
            error = error.max(size(&mut system.misfit.clone())? - 1e-3 * assessment.noise);
        }
    }
    Ok(error)
}

/// The standard error of each unknown scalar, from the scatter of the observations about the fit.
pub(super) fn standard_errors(level: &Level<'_>, fit: &Fit) -> Result<Vec<f64>, Error> {
    let (network, system) = (&fit.network, &level.train);
    if network.unknowns == 0 {
        return Ok(Vec::new());
    }
    let (rows, operator) = (system.residual(network, level.meter()), level.operator(system, fit));
    let observed: Vec<_> = spans(&system.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .map(|(_, span)| span)
        .collect();
    let count: usize = observed.iter().map(|span| span.len()).sum();
    let spare = count as f64 / (count as f64 - network.unknowns as f64).max(0.0);
    let standard_error = |unknown: usize| {
        // The unknown's response to each observation, whose noise is taken from its own block.
        let mut column = vec![0.0; network.linear_count()];
        column[network.output_index(network.fields, unknown)] = 1.0;
        level.meter().solve_normal(&fit.factor, &mut column)?;
        let response = operator.apply(&column);
        let spread = observed
            .iter()
            .map(|span| norm(&response[span.clone()]) * rms(&rows[span.clone()]))
            .fold(0.0, f64::hypot);
        Ok(if count == 0 {
            0.0
        } else if spare.is_finite() {
            spread * spare.sqrt() * level.units.unknowns[unknown]
        } else {
            f64::INFINITY
        })
    };
    (0..network.unknowns).map(standard_error).collect()
}
