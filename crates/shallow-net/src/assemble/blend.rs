//! A leaf's unknowns, where the singular units of corners enter only in blends over all fields.
//!
//! The unknowns are the linear parameters in their order, but for the weights of those units. The
//! blends take their place, and stand just before the unknown scalars.

use super::gauge::Units;
use crate::dense::product;
use crate::partition::{Fingerprint, Leaf};
use faer::{Mat, MatMut, MatRef};

#[derive(Debug)]
pub(crate) struct Blends {
    /// A column of norm 1 for each, in the fields' units, with a row for each of the `blended` parameters.
    weights: Mat<f64>,
    blended: Vec<usize>,
    /// The other output weights.
    free: Vec<usize>,
}

impl Blends {
    /// `None` if the leaf has none.
    pub(super) fn new(leaf: &Leaf, units: &Units) -> Option<Self> {
        let (network, count) = (&leaf.network, leaf.corner_units());
        (count > 0).then_some(())?;
        let mut weights = Mat::from_fn(leaf.blends.nrows(), leaf.blends.ncols(), |row, blend| {
            leaf.blends[(row, blend)] / units.fields[row / count]
        });
        for mut blend in weights.col_iter_mut() {
            blend /= blend.norm_l2();
        }
        let (blended, free) =
            (0..network.outputs().len()).partition(|&index| leaf.is_blended(index));
        Some(Self { weights, blended, free })
    }

    /// The unknowns, without the scalars.
    pub(super) fn count(&self) -> usize {
        self.free.len() + self.weights.ncols()
    }

    /// The output weights of some unknowns, followed by whatever follows those.
    pub(super) fn expand(&self, unknowns: &[f64]) -> Vec<f64> {
        let (own, rest) = unknowns.split_at(self.count());
        let blended =
            product(&self.weights, faer::ColRef::from_slice(&own[self.free.len()..]).as_mat());
        let mut all = vec![0.0; self.free.len() + self.blended.len()];
        let pairs =
            self.free.iter().zip(own).chain(self.blended.iter().zip(blended.col_as_slice(0)));
        pairs.for_each(|(&index, value)| all[index] = *value);
        all.extend(rest);
        all
    }

    /// The unknowns of output weights in which no unit of a corner has a part.
    pub(super) fn select(&self, outputs: &[f64]) -> Vec<f64> {
        let mut unknowns: Vec<f64> = self.free.iter().map(|&index| outputs[index]).collect();
        unknowns.resize(self.count(), 0.0);
        unknowns
    }

    /// What a width becomes with a column for each output weight in place of the unknowns.
    pub(super) fn widen(&self, width: usize) -> usize {
        width + self.blended.len() - self.weights.ncols()
    }

    /// Writes such wide rows for the unknowns.
    pub(super) fn narrow(&self, wide: MatRef<'_, f64>, mut out: MatMut<'_, f64>) {
        let rest = self.free.len() + self.blended.len()..wide.ncols();
        for (to, from) in (0..).zip(self.free.iter().copied()).chain((self.count()..).zip(rest)) {
            out.as_mut().col_mut(to).copy_from(wide.col(from));
        }
        for (blend, weights) in self.weights.col_iter().enumerate() {
            let mut to = out.as_mut().col_mut(self.free.len() + blend);
            to.fill(0.0);
            for (&from, &weight) in
                self.blended.iter().zip(weights.iter()).filter(|own| *own.1 != 0.0)
            {
                faer::zip!(&mut to, wide.col(from))
                    .for_each(|faer::unzip!(to, from)| *to += weight * from);
            }
        }
    }

    pub(super) fn fingerprint(&self, key: &mut Fingerprint) {
        self.weights.col_iter().for_each(|blend| key.places(blend.iter().copied()));
    }
}
