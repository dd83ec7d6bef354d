//! Which leaves have more neurons than a function still needs.

use super::refine::Refiner;
use crate::Error;
use crate::assemble::{norm, ratio};
use crate::estimate::Assessment;
use crate::factor::imitate;
use crate::meter::Meter;
use crate::partition::{Leaf, Partition, Piecewise};
use crate::tuning::{AHEAD, CLOSE_FIT, SAFETY};
use pde_problems::Points;
use std::ops::Range;

impl Refiner<'_, '_> {
    /// New leaves of the usual degree, each for two siblings or for one wide leaf, which follow
    /// `function` well within their share of the tolerance.
    pub fn merges(
        &self,
        partition: &Partition,
        function: &Piecewise,
        assessment: &Assessment,
        tolerance: f64,
        meter: &Meter,
    ) -> Result<Vec<(Range<usize>, Leaf)>, Error> {
        let (layer, leaves) = (self.usual()?, &partition.leaves);
        let goal = AHEAD * SAFETY * tolerance / (leaves.len() as f64).sqrt();
        let wide = (0..leaves.len()).filter(|&leaf| leaves[leaf].layer.degree > layer.degree);
        let inputs = function.networks[0].field_inputs();
        let values = |points: &Points| function.values_on(&inputs, points);
        let attempt = |range: &Range<usize>, meter: &Meter| {
            let Some(leaf) = partition.around(self.site, range.clone(), &layer)? else {
                return Ok(None);
            };
            let network = imitate(&leaf, values, CLOSE_FIT.min(AHEAD * goal), meter)?;
            // The old leaves' points see what the new one's might pass over.
            let misfit = |old: usize| {
                let rule = &leaves[old].patches[0].check;
                let gaps =
                    network.values(&inputs, rule.points.coordinates()) - values(&rule.points);
                let gaps = faer::ColRef::from_slice(&rule.roots).as_diagonal() * gaps;
                let worst = gaps
                    .col_iter()
                    .zip(&assessment.sizes)
                    .map(|(gap, size)| ratio(gap.norm_l2(), *size));
                worst.fold(0.0, f64::max) * (rule.share / partition.share()).sqrt()
                    / norm(&rule.roots)
            };
            let close = range.clone().map(misfit).fold(0.0, f64::hypot) <= goal;
            Ok::<_, Error>(close.then(|| (range.clone(), leaf)))
        };
        let mut merges = Vec::<(Range<usize>, Leaf)>::new();
        for mut ranges in [partition.siblings(), wide.map(|leaf| leaf..leaf + 1).collect()] {
            ranges.retain(|range| {
                !merges.iter().any(|merge| merge.0.contains(&range.start))
                    && !assessment.leaves[range.clone()].iter().any(|leaf| leaf.error > goal)
            });
            for found in meter.map(ranges.len(), |index, meter| attempt(&ranges[index], meter)) {
                merges.extend(found?);
            }
        }
        Ok(merges)
    }
}
