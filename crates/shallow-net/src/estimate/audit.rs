//! A last look at many even points, which finds what lies between the leaves' own.

use super::evidence::{attribute, weighted_norm};
use crate::assemble::{Rows, Source, System, inputs_of, norm};
use crate::partition::{Piecewise, Rule};
use crate::{Error, threads};
use pde_problems::{Constraint, Kind};
use std::sync::Arc;

/// The points for each axis of a constraint's set, and the most for any.
const POINTS: (usize, usize) = (64, 4096);

/// For each leaf and field, the size of the error that would leave the residuals found in it. Dear
/// solves get `more` points.
pub(crate) fn audit(
    system: &System<'_, '_>,
    function: &Piecewise,
    more: usize,
) -> Result<Vec<Vec<f64>>, Error> {
    let (site, fields) = (system.setting.site, function.networks[0].fields);
    let mut errors = vec![vec![0.0; fields]; system.locals.len()];
    let audited = site.constraints().filter(|(_, constraint)| {
        constraint.dimension() > 0
            && !matches!(constraint.kind(), Kind::Periodic | Kind::Integral | Kind::Penalty)
    });
    let (equations, conditions): (Vec<_>, Vec<_>) =
        audited.partition(|own| own.1.kind() == Kind::Equation);
    let plain = system.setting.linear && site.divides();
    // All equations have one set, and so share their points.
    let sets = equations.chunks(usize::MAX).chain(conditions.chunks(1));
    let found = threads::map(sets, |set| {
        let (index, constraint) = set[0];
        let least =
            POINTS.0.saturating_pow(constraint.dimension() as u32).clamp(8 * POINTS.0, POINTS.1);
        let has_data = |own: &Constraint| own.may_read_place() || own.may_read_time();
        let count = match constraint.kind() {
            // Constant coefficients and sources have nothing to hide between a leaf's Gauss points.
            Kind::Equation if plain && !set.iter().any(|own| has_data(own.1)) => 8 * POINTS.0,
            Kind::Equation => least.max(more),
            _ => least,
        };
        let points =
            site.scatter(constraint, count, site.options.seed.wrapping_add(0xa0d1 + index as u64))?;
        let groups = function.groups(points.len(), &|k| points.point(k), None);
        let found = threads::map(0..groups.len(), |group| {
            let ((leaf, members), mut errors) = (&groups[group], vec![0.0; fields]);
            let local = &system.locals[*leaf];
            // A point that falls into a tiny leaf stands for no more than that leaf.
            let roots = vec![(members.len() as f64).sqrt().recip(); members.len()];
            let rule = Arc::new(Rule::plain(points.select(members), roots));
            let blocks: Vec<_> = set
                .iter()
                .map(|own| system.setting.block_of(Source::Stated(own.1), &rule))
                .collect();
            let filled = norm(&local.leaf.patches[0].train.roots);
            for (values, block) in inputs_of(&blocks, &function.networks[*leaf]).iter().zip(blocks)
            {
                let mut rows = Rows::new(block, &rule, values)?;
                rows.weigh(&local.gauge, 1.0, 1);
                let size = filled * weighted_norm(&rows, &rows.misfit);
                attribute(&rows, &local.gauge, size, &mut errors);
            }
            Ok::<_, pde_problems::Error>(errors)
        });
        Ok::<_, Error>(groups.into_iter().zip(found))
    });
    for set in found {
        for ((leaf, _), found) in set? {
            let pairs = errors[leaf].iter_mut().zip(found?);
            pairs.for_each(|(error, found)| *error = norm(&[*error, found]));
        }
    }
    Ok(errors)
}
