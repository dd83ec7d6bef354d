//! The sizes of functions on a tree, measured at its leaves' probes.

use crate::assemble::{System, norm, ratio};
use crate::dense::product;
use crate::network::Network;
use crate::partition::{Leaf, Piecewise};
use crate::tuning::UNBOUNDED;
use faer::{Mat, MatRef};

/// The fields at a leaf's probes, times the roots of the probes' weights.
pub(crate) fn at_probes(leaf: &Leaf, network: &Network) -> Mat<f64> {
    rooted(leaf, network.values(&network.field_inputs(), &leaf.probes.0))
}

fn rooted(leaf: &Leaf, mut values: Mat<f64>) -> Mat<f64> {
    let roots: Vec<f64> = leaf.probes.1.iter().map(|weight| weight.sqrt()).collect();
    for field in 0..values.ncols() {
        values.col_as_slice_mut(field).iter_mut().zip(&roots).for_each(|(own, root)| *own *= root);
    }
    values
}

/// Each field's part in its root mean square over the domain, for each leaf: of the function that
/// `networks` make, or of its difference from one on another tree.
pub(crate) fn leaf_norms(
    system: &System<'_, '_>,
    networks: &[Network],
    other: Option<&Piecewise>,
) -> Vec<Vec<f64>> {
    let root = system.partition.share().sqrt();
    system.map(|index| {
        let (leaf, network) = (&system.locals[index].leaf, &networks[index]);
        let (mut values, d) = (at_probes(leaf, network), network.dimension());
        if let Some(other) = other {
            values -= rooted(
                leaf,
                other.values(&network.field_inputs(), values.nrows(), &|k| {
                    &leaf.probes.0[k * d..][..d]
                }),
            );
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

/// Each leaf's neurons at its probes, for measuring many functions on one tree.
pub(crate) struct Probes<'a, 'p> {
    system: &'a System<'a, 'p>,
    bases: Vec<Mat<f64>>,
}

impl<'a, 'p> Probes<'a, 'p> {
    pub fn new(system: &'a System<'a, 'p>) -> Self {
        let bases = system.map(|leaf| {
            let leaf = &system.locals[leaf].leaf;
            let mut basis = Mat::zeros(leaf.probes.1.len(), leaf.network.stride());
            leaf.network.basis(&leaf.probes.0, basis.as_mut());
            rooted(leaf, basis)
        });
        Self { system, bases }
    }

    /// For each column of a leaf's `own` unknowns, one with each field at its probes, divided by its size.
    pub fn sample(&self, leaf: usize, own: &Mat<f64>, sizes: &[f64]) -> Mat<f64> {
        let (basis, network) = (&self.bases[leaf], self.system.stacked(leaf, own.as_ref()));
        let outputs =
            MatRef::from_column_major_slice(network.outputs(), basis.ncols(), network.fields);
        let values = product(basis, outputs);
        let mut all = Mat::zeros(sizes.len() * basis.nrows(), own.ncols());
        for j in 0..own.ncols() {
            let parts = all.col_as_slice_mut(j).chunks_mut(basis.nrows());
            for (field, (part, &size)) in parts.zip(sizes).enumerate() {
                let pairs = part.iter_mut().zip(values.col_as_slice(j * sizes.len() + field));
                pairs.for_each(|(to, value)| *to = ratio(*value, size));
            }
        }
        all
    }
}
