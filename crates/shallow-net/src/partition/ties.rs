//! Patches that tie leaves together through unknowns of their own: the two sides of an interface,
//! and the parts of an integral.

use super::leaf::Leaf;
use super::rule::{Patch, Sample, Subject};
use super::site::Site;
use crate::Error;
use crate::tuning::BESIDE;
use pde_problems::{Constraint, Quadrature};
use std::sync::Arc;

/// Some patches, each as its leaf and its place among that leaf's rows.
#[derive(Clone, Debug)]
pub(crate) struct Tie {
    pub members: Vec<(usize, usize)>,
    /// What the integrals over them add up to. Without it, there are two, and they are equal at
    /// every point.
    pub total: Option<f64>,
}

/// The patches of the two sides, for each constraint on each piece of the interface between two
/// leaves. In one region there are none unless a flux jumps between them, or they share a junction:
/// the modes of a trace would not hold its units together.
pub(super) fn between(site: &Site<'_>, leaves: [&Leaf; 2]) -> Result<Vec<[Patch; 2]>, Error> {
    let [Some(first), Some(second)] = leaves.map(|leaf| leaf.cell.as_ref()) else {
        return Ok(Vec::new());
    };
    let is_shared = |point: &&[f64]| leaves.iter().all(|own| own.network.frame.gap(point) < BESIDE);
    let points = leaves.iter().flat_map(|leaf| leaf.singular_points());
    let ends: Vec<&[f64]> = points.filter(|_| site.cells.len() > 1).filter(is_shared).collect();
    let regions = leaves.map(Leaf::region);
    if regions[0] == regions[1] && ends.is_empty() && !site.problem.has_varying_flux() {
        return Ok(Vec::new());
    }
    let nodes = |leaf: &Leaf| site.nodes(&leaf.layer) + leaf.beyond();
    let nodes = nodes(leaves[0]).max(nodes(leaves[1]));
    // Points that are drawn towards an end lie further apart elsewhere.
    let nodes = if ends.is_empty() { nodes } else { nodes + nodes / 2 };
    let constraints =
        || site.problem.interfaces().iter().enumerate().filter(|own| own.1.joins(regions));
    let mut train = first.interface(second, nodes)?;
    let is_smooth = regions[0] == regions[1]
        && !train.iter().any(|sides| constraints().any(|own| jumps(own.1, sides, site)));
    if is_smooth && ends.is_empty() {
        return Ok(Vec::new());
    }
    let mut check = first.interface(second, nodes + 1)?;
    for [own, other] in train.iter_mut().chain(&mut check) {
        // The two sides of a jump lie a hair apart, over which a junction's flux changes too much.
        if is_smooth {
            other.clone_from(own);
        }
        // Plain Gauss points miss so much of that flux that heat would leak.
        [own, other].into_iter().for_each(|rule| rule.crowd_towards(&ends));
    }
    let (mut check, mut patches) =
        (Some(check).filter(|check| check.len() == train.len()).into_iter().flatten(), Vec::new());
    let low = leaves.map(|leaf| leaf.layer.low_degree()).into_iter().min();
    for train in train {
        let check = check.next();
        let rules = [0, 1].map(|side| {
            let frame = &leaves[side].network.frame;
            let sample =
                |sides: &[Quadrature; 2]| Sample::interface(&sides[side], frame, &site.frame);
            sample(&train).into_rules(check.as_ref().map(sample), frame, low)
        });
        patches.extend(constraints().map(|(index, _)| {
            rules.clone().map(|rules| Patch::new(Subject::Interface(index), rules))
        }));
    }
    Ok(patches)
}

/// Whether a constraint gives other numbers on the two sides for the same inputs.
fn jumps(constraint: &Constraint, sides: &[Quadrature; 2], site: &Site<'_>) -> bool {
    let (inputs, count) = (vec![0.5; constraint.inputs().len()], sides[0].weights().len());
    // A section stands for all times, and is probed at three.
    let times = site.instants.iter().map(Some).chain(site.instants.is_empty().then_some(None));
    times.flat_map(|time| (0..count).map(move |p| (time, p))).any(|(time, p)| {
        let [a, b] = sides.each_ref().map(|side| {
            let (mut slopes, points) = (inputs.clone(), side.points());
            let time = time.or(points.point(p).last()).copied().unwrap_or_default();
            let value =
                constraint.evaluate_at(time, points, p, &inputs, &mut slopes).unwrap_or(0.0);
            [slopes, vec![value]].concat()
        });
        let size = faer::ColRef::from_slice(&a).norm_l2();
        a.iter().zip(&b).any(|(a, b)| (a - b).abs() > 1e-10 * size)
    })
}

/// A leaf's patches of an integral with this index among the problem's constraints.
pub(super) fn integrals(
    site: &Site<'_>,
    leaf: &Arc<Leaf>,
    (index, constraint): (usize, &Constraint),
) -> Result<Vec<Patch>, Error> {
    let (Some(cell), frame) = (&leaf.cell, &leaf.network.frame) else { return Ok(Vec::new()) };
    let sample = |rule: Quadrature| match rule.points().normal(0) {
        [] => Sample::inside(rule, frame, &site.frame),
        _ => Sample::surface(rule, &site.frame),
    };
    let [train, check] =
        [0, 1].map(|more| constraint.quadrature(cell, site.nodes(&leaf.layer) + more));
    let (train, check) = (train?, check?);
    let mut check = Some(check).filter(|check| check.len() == train.len()).into_iter().flatten();
    let patch = |train| {
        Patch::new(
            Subject::Stated(index),
            sample(train).into_rules(check.next().map(sample), frame, Some(0)),
        )
    };
    Ok(train.into_iter().map(patch).collect())
}
