//! What each field's error is measured against: its size, or its range where an offset hides that.

use crate::assemble::{System, norm, ratio, rms};
use crate::network::Network;
use crate::tuning::VANISHING;

/// The range of an even ramp over its standard deviation: √12.
pub(crate) const RANGE: f64 = 3.464_101_615_137_754_6;
/// No field is held to less than this share of its size, which is about the round-off of a solve.
const ROUNDING: f64 = 1e4 * f64::EPSILON;

/// The measure of a field that has these values at even points.
pub(crate) fn size_or_range(values: &[f64]) -> f64 {
    let (size, mean) = (rms(values), values.iter().sum::<f64>() / values.len().max(1) as f64);
    let range = RANGE * rms(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    if range < f64::EPSILON.sqrt() * size { size } else { range.min(size) }
}

/// What is asked of an estimate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Demand<'a> {
    /// The least size that each field is measured against, if any.
    pub sizes: &'a [f64],
    /// Each field's mean over earlier times, if there are any. Its variation is taken about that.
    pub centres: &'a [f64],
    pub tolerance: f64,
    /// Whether to look into stability and uniqueness.
    pub unique: bool,
    /// Whether the constraints can be met whatever their data, which leaves no imbalance to look for.
    pub consistent: bool,
}

/// A field's mean in a leaf, its root mean square, and that about the mean.
#[derive(Clone, Copy)]
pub(super) struct Moments {
    pub mean: f64,
    pub size: f64,
    pub variation: f64,
}

pub(super) struct Sizes {
    /// For each leaf and field.
    pub leaves: Vec<Vec<Moments>>,
    /// For each field, what its error is measured against, and its mean.
    pub fields: Vec<f64>,
    pub means: Vec<f64>,
    /// Its root mean square, whatever size was demanded. That of a field of zero is its measure.
    pub wholes: Vec<f64>,
    /// The largest of those measures in its field's units, and whether all are zero.
    pub scale: f64,
    pub zero: bool,
}

impl Sizes {
    /// `errors` has each field's absolute error, roughly.
    pub fn new(
        system: &System<'_, '_>,
        networks: &[Network],
        errors: &[f64],
        demand: Demand<'_>,
    ) -> Self {
        let leaves = system.map(|leaf| moments(system, leaf, &networks[leaf]));
        let domain = system.partition.share();
        let shares: Vec<f64> = system.locals.iter().map(|own| own.leaf.share() / domain).collect();
        let overall = |of: &dyn Fn(usize) -> f64| {
            norm(
                &shares
                    .iter()
                    .enumerate()
                    .map(|(k, share)| share.sqrt() * of(k))
                    .collect::<Vec<_>>(),
            )
        };
        let mean = |field: usize| {
            leaves.iter().zip(&shares).map(|(own, share)| share * own[field].mean).sum()
        };
        let means: Vec<f64> = (0..errors.len()).map(mean).collect();
        let measure = |field: usize| {
            let (size, centre) = (
                overall(&|leaf| leaves[leaf][field].size),
                *demand.centres.get(field).unwrap_or(&means[field]),
            );
            let range = RANGE
                * overall(&|leaf| {
                    leaves[leaf][field].variation.hypot(leaves[leaf][field].mean - centre)
                });
            // A field that is constant varies by its error alone: by round-off, or by what other fields pass on.
            let least = match range <= VANISHING.0 * errors[field] {
                true if range < f64::EPSILON.sqrt() * size => 1.0,
                true if errors.len() > 1 => VANISHING.1,
                _ => 0.0,
            };
            let least = size * f64::max(least, ROUNDING / demand.tolerance);
            let unit = overall(&|leaf| system.locals[leaf].gauge.units.fields[field]);
            (range.max(least).min(size).max(*demand.sizes.get(field).unwrap_or(&0.0)), unit)
        };
        let (mut fields, units): (Vec<f64>, Vec<f64>) = (0..errors.len()).map(measure).unzip();
        let zero = fields.iter().all(|&size| size == 0.0);
        let scale =
            fields.iter().zip(&units).map(|(size, unit)| ratio(*size, *unit)).fold(0.0, f64::max);
        let mut wholes = Vec::new();
        for (field, (size, unit)) in fields.iter_mut().zip(&units).enumerate() {
            // An offset tells a field from zero, however small its range is.
            let (whole, noise) =
                (overall(&|leaf| leaves[leaf][field].size), VANISHING.0 * errors[field]);
            if size.max(whole) <= noise && *size < VANISHING.1 * scale * unit {
                *size = scale * unit;
            }
            wholes.push(if whole <= noise { *size } else { whole });
        }
        Self { leaves, fields, means, wholes, scale, zero }
    }
}

fn moments(system: &System<'_, '_>, leaf: usize, network: &Network) -> Vec<Moments> {
    let leaf = &system.locals[leaf].leaf;
    let (mut values, roots) = (leaf.probes.values(network.outputs()), leaf.probes.roots.iter());
    if let Some(known) = &system.setting.site.options.subtracted {
        let spacing = norm(&leaf.network.frame.radius) / leaf.layer.degree as f64;
        values += leaf.probes.rooted(known.blunted(&leaf.probes.coordinates, spacing));
    }
    let of_field = |field: usize| {
        let values = values.col_as_slice(field);
        let mean = values.iter().zip(roots.clone()).map(|(value, root)| value * root).sum::<f64>()
            / roots.clone().map(|root| root * root).sum::<f64>();
        let about: Vec<f64> =
            values.iter().zip(roots.clone()).map(|(value, root)| value - mean * root).collect();
        let root = leaf.share().sqrt();
        Moments { mean, size: norm(values) / root, variation: norm(&about) / root }
    };
    (0..network.fields).map(of_field).collect()
}
