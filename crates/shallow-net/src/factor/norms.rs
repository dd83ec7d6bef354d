//! The sizes of functions on a tree, measured at its leaves' probes.

use crate::assemble::{System, norm, ratio};
use crate::network::Network;
use crate::partition::Piecewise;
use crate::tuning::UNBOUNDED;
use faer::Mat;

/// Each field's part in its root mean square over the domain, for each leaf: of the function that
/// `networks` make, or of its difference from one on another tree.
pub(crate) fn leaf_norms(
    system: &System<'_, '_>,
    networks: &[Network],
    other: Option<&Piecewise>,
) -> Vec<Vec<f64>> {
    let root = system.partition.share().sqrt();
    system.map(|index| {
        let (probes, network) = (&system.locals[index].leaf.probes, &networks[index]);
        let (mut values, d) = (probes.values(network.outputs()), network.dimension());
        if let Some(other) = other {
            let locate = |k: usize| &probes.coordinates[k * d..][..d];
            let other = other.values(&network.field_inputs(), values.nrows(), &locate);
            values -= probes.rooted(other);
        }
        values.col_iter().map(|field| field.norm_l2() / root).collect()
    })
}

/// The same over all leaves.
pub(crate) fn field_norms(
    system: &System<'_, '_>,
    networks: &[Network],
    other: Option<&Piecewise>,
) -> Vec<f64> {
    over_all(&leaf_norms(system, networks, other))
}

pub(crate) fn over_all(leaves: &[Vec<f64>]) -> Vec<f64> {
    (0..leaves[0].len())
        .map(|field| norm(&leaves.iter().map(|own| own[field]).collect::<Vec<_>>()))
        .collect()
}

/// How much less a field's error counts in a leaf where it is so many `times` its overall size.
///
/// A pressure can be unbounded at a corner, and have no L2 norm. There it is measured against its
/// size in the leaf, as far as its unit has had to be raised.
pub(crate) fn allowance(system: &System<'_, '_>, leaf: usize, field: usize, times: f64) -> f64 {
    let raised = system.locals[leaf].gauge.units.fields[field] / system.setting.units.fields[field];
    let times = times.min(raised);
    (times / (1.0 + UNBOUNDED / times)).max(1.0)
}

/// For each column of a leaf's `own` unknowns, one with each field at its probes, divided by its size.
pub(crate) fn sample(
    system: &System<'_, '_>,
    leaf: usize,
    own: &Mat<f64>,
    sizes: &[f64],
) -> Mat<f64> {
    let values = system.locals[leaf].leaf.probes.values(&system.outputs(leaf, own.as_ref()));
    let mut all = Mat::zeros(sizes.len() * values.nrows(), own.ncols());
    for j in 0..own.ncols() {
        let parts = all.col_as_slice_mut(j).chunks_mut(values.nrows());
        for (field, (part, &size)) in parts.zip(sizes).enumerate() {
            let pairs = part.iter_mut().zip(values.col_as_slice(j * sizes.len() + field));
            pairs.for_each(|(to, value)| *to = ratio(*value, size));
        }
    }
    all
}
