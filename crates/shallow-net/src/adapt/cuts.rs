//! Where a leaf is cut: along which axes, and at what place on each.

use super::edges::{Edge, sample, sharpest, zoom};
use crate::assemble::{Local, Rows, Setting, System, norm};
use crate::estimate::Indicator;
use crate::network::Network;
use crate::partition::{Holes, Leaf, Refinement, Site, is_convex, is_reentrant};
use crate::tuning::{AT_THE_END, ROUGH, SLENDER};
use faer::RowMut;
use pde_problems::{Derivative, Field, Input, Kind};

/// The least size of a leaf, in units of its coordinates' round-off.
const THINNEST: f64 = 64.0;
/// The lines through a leaf that are searched for jumps: two cross a part that fills a third of it.
const LINES: usize = 6;
/// Enough on each for a jump to stand out from the smooth part of data that a leaf nearly resolves.
const SAMPLES: usize = 16;

/// The (axis, place) of each cut of a leaf whose function is `network`. Without the fields' `sizes`
/// nothing is known of that function, and it is cut along every axis.
pub(super) fn cuts<'p>(
    setting: &Setting<'_, 'p>,
    local: &Local<'p>,
    network: &Network,
    known: Option<(&[f64], Indicator)>,
) -> Vec<(usize, f64)> {
    let (site, leaf, frame) = (setting.site, &local.leaf, &local.leaf.network.frame);
    let fits = |&(axis, at): &(usize, f64)| {
        (at - leaf.lower[axis]).min(leaf.upper[axis] - at) > THINNEST * site.slack(axis)
    };
    let axes = 0..frame.radius.len();
    // Halving only ever comes close to a jump in the data, or to a corner.
    let mut cuts: Vec<_> = axes
        .clone()
        .filter_map(|axis| {
            Some((axis, named(site, leaf, axis).or_else(|| jump(setting, local, network, axis))?))
        })
        .filter(fits)
        .collect();
    if cuts.is_empty() {
        let place = |axis: usize| {
            // A thin layer of a material is worth a leaf of its own.
            let reach = if site.cells.len() > 1 { 1.0 - 1e-6 } else { AT_THE_END };
            let inner = |point: &&[f64]| {
                axis < point.len()
                    && leaf.holds(point)
                    && frame.normalize(axis, point[axis]).abs() < reach
            };
            let end = known.map_or(0.0, |known| known.1.centre[axis]);
            // A quarter is near the best ratio for grading towards a singularity (Gui and Babuška).
            let graded = if end.abs() > AT_THE_END { 0.5 * end.signum() } else { 0.0 };
            // A material's convex corner is singular too, and for the leaves on both sides.
            (site.corners.iter().flatten())
                .filter(|own| is_reentrant(own) || (site.cells.len() > 1 && is_convex(own)))
                .map(|corner| &corner.point[..])
                .chain(site.enrichments[leaf.region()].sources())
                .find(inner)
                .map(|point| {
                    site.enrichments[leaf.region()]
                        .beside_corners(site.problem, frame, axis)
                        .unwrap_or(point[axis])
                })
                .unwrap_or(frame.centre[axis] + graded * frame.radius[axis])
        };
        let rough: Vec<usize> =
            known.map_or(axes.collect(), |known| rough_axes(leaf, network, known.0));
        // What lies at the end of a long root needs leaves that are about square.
        let is_needless = |axis: usize| {
            let at_end =
                |long: usize| known.is_some_and(|own| own.1.centre[long].abs() > AT_THE_END);
            let mut others = rough.iter().filter(|&&long| long.max(axis) < frame.space);
            frame.radius == site.frame.radius
                && others
                    .any(|&long| at_end(long) && frame.radius[long] >= SLENDER * frame.radius[axis])
        };
        cuts = rough
            .iter()
            .copied()
            .filter(|&axis| !is_needless(axis))
            .map(|axis| (axis, place(axis)))
            .filter(fits)
            .collect();
    }
    // The longest side is cut first, so that its faces are short.
    let length = |cut: &(usize, f64)| frame.radius[cut.0] / site.frame.radius[cut.0];
    cuts.sort_by(|a, b| length(b).total_cmp(&length(a)));
    cuts
}

/// The cuts of a box that close in on each point source within it, by quarters, until a leaf is
/// the source's own box. Every part gets the `layer`.
pub(super) fn towards_sources(
    site: &Site<'_>,
    [lower, upper]: [Vec<f64>; 2],
    layer: &Refinement,
) -> Refinement {
    let cut = |[low, high]: &[Vec<f64>; 2]| {
        let overlaps = (0..low.len()).all(|k| low[k] < upper[k] && lower[k] < high[k]);
        let gaps = (0..low.len()).flat_map(|k| {
            [(k, low[k], lower[k] - low[k]), (k, high[k], upper[k] - high[k])]
                .into_iter()
                .zip([-1.0, 1.0])
        });
        let ((axis, end, gap), _) = gaps
            .filter(|(own, sign)| overlaps && sign * own.2 > site.slack(own.0))
            .max_by(|a, b| a.0.2.abs().total_cmp(&b.0.2.abs()))?;
        // On a line, the solution is smooth right up to the source.
        let near = low.len() == 1 || gap.abs() < 4.0 * (high[axis] - low[axis]);
        Some((axis, if near { end } else { end + 0.25 * gap }))
    };
    let Some((axis, at)) = site.problem.sources().find_map(cut) else { return layer.clone() };
    let parts = parts([lower, upper], axis, at).map(|part| towards_sources(site, part, layer));
    Refinement::Cut { axis, at, children: Box::new(parts) }
}

/// The cuts of a box that pass between its holes, until those are apart. Every part gets the `layer`.
pub(super) fn between_holes(
    holes: &Holes,
    bounds: [Vec<f64>; 2],
    layer: &Refinement,
) -> Refinement {
    let Some((axis, at)) = holes.cut(&bounds) else { return layer.clone() };
    let parts = parts(bounds, axis, at).map(|part| between_holes(holes, part, layer));
    Refinement::Cut { axis, at, children: Box::new(parts) }
}

/// The two sides of a cut through a box.
pub(super) fn parts([lower, upper]: [Vec<f64>; 2], axis: usize, at: f64) -> [[Vec<f64>; 2]; 2] {
    let (mut end, mut start) = (upper.clone(), lower.clone());
    (end[axis], start[axis]) = (at, at);
    [[lower, end], [start, upper]]
}

/// Whether a flux may jump within a leaf. Its strong form would not see that.
pub(crate) fn hides_interface<'p>(setting: &Setting<'_, 'p>, local: &Local<'p>) -> bool {
    let (site, leaf) = (setting.site, &local.leaf);
    let rule = &leaf.patches[0].check;
    site.problem.has_varying_flux()
        && (0..site.frame.space).any(|axis| {
            let (margin, mut lines) = (
                THINNEST * site.slack(axis),
                rule.points.iter().step_by(rule.roots.len().div_ceil(4 * LINES)),
            );
            lines.any(|line| {
                let mut to: Vec<f64> = line
                    .iter()
                    .copied()
                    .chain(setting.instant.as_ref().map(|own| own.time))
                    .collect();
                let mut data = |x: f64| {
                    to[axis] = x;
                    site.problem.flux_slopes(leaf.region(), &to)
                };
                let samples = sample(
                    &mut data,
                    [leaf.lower[axis] + margin, leaf.upper[axis] - margin],
                    2 * SAMPLES,
                );
                sharpest(&samples).and_then(|three| zoom(&mut data, three, Edge::Jump)).is_some()
            })
        })
}

/// The axes along which a leaf's function varies fastest, by its fourth derivatives.
fn rough_axes(leaf: &Leaf, network: &Network, sizes: &[f64]) -> Vec<usize> {
    let (d, order) = (network.dimension(), Derivative::MAX_ORDER);
    let input = |k: usize| Input::Field(Field::new(k / d), Derivative::along(&vec![k % d; order]));
    let values = network
        .values(&(0..d * network.fields).map(input).collect::<Vec<_>>(), &leaf.probes.coordinates);
    let frequency = |axis: usize| {
        let fields = sizes
            .iter()
            .enumerate()
            .map(|(field, size)| norm(values.col_as_slice(field * d + axis)) / size);
        fields.fold(0.0, f64::max).powf(1.0 / order as f64) * network.frame.radius[axis]
    };
    let frequencies: Vec<f64> = (0..d).map(frequency).collect();
    let fastest = frequencies.iter().copied().fold(0.0, f64::max);
    // Beside a wall that crosses the leaf, the function has no preferred axis for long.
    let least = if leaf.is_cut() { ROUGH * ROUGH } else { ROUGH };
    (0..d).filter(|&axis| !fastest.is_normal() || frequencies[axis] >= least * fastest).collect()
}

/// The break of a table along `axis` that is nearest to a leaf's middle, if the leaf has one.
fn named(site: &Site<'_>, leaf: &Leaf, axis: usize) -> Option<f64> {
    let (frame, margin) = (&leaf.network.frame, THINNEST * site.slack(axis));
    let (breaks, distance) =
        (site.problem.breaks(axis), |at: &f64| (at - frame.centre[axis]).abs());
    let next = breaks.partition_point(|&at| at < frame.centre[axis]);
    let beside = breaks.iter().copied().skip(next.saturating_sub(1)).take(2);
    beside
        .filter(|at| distance(at) + margin < frame.radius[axis])
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// Whether each equation has the same data at all points of all leaves.
pub(super) fn is_uniform(system: &System<'_, '_>) -> bool {
    let same = |(own, first): (&Rows<'_>, &Rows<'_>)| {
        let all = |own: &[f64], first: f64| own.iter().all(|value| *value == first);
        let slopes = |k: usize| all(own.slopes.col_as_slice(k), first.slopes[(0, k)]);
        all(&own.targets, first.targets[0]) && (0..own.slopes.ncols()).all(slopes)
    };
    system.locals.iter().all(|local| {
        let pairs = local.rows.iter().zip(&system.locals[0].rows);
        pairs.filter(|own| own.0.block.kind() == Kind::Equation).all(same)
    })
}

/// Whether an equation's data jump in a leaf or on its faces.
pub(super) fn has_jump<'p>(
    setting: &Setting<'_, 'p>,
    local: &Local<'p>,
    network: &Network,
) -> bool {
    (0..setting.site.dimension()).any(|axis| !jumps(setting, local, network, axis, true).is_empty())
}

/// Whether an equation changes its branch with the solution within a leaf, as at an obstacle.
pub(super) fn switches<'p>(
    setting: &Setting<'_, 'p>,
    local: &Local<'p>,
    network: &Network,
) -> bool {
    let (leaf, d) = (&local.leaf, setting.site.dimension());
    let middle = &leaf.probes.coordinates[leaf.probes.roots.len() / 2 * d..][..d];
    let along = |rows: &Rows<'_>, axis: usize| {
        let inputs = |point: &[f64], out: &mut [f64]| {
            RowMut::from_slice_mut(out)
                .copy_from(network.values(rows.block.inputs(), point).row(0));
        };
        let mut data = rows.data_along((&local.gauge, None), &inputs, middle, axis);
        // The residual itself is only noise along the solution.
        let mut slopes = |x: f64| data(x).map(|own| own[..own.len() - 1].to_vec());
        let samples = sample(&mut slopes, [leaf.lower[axis], leaf.upper[axis]], SAMPLES);
        sharpest(&samples).and_then(|three| zoom(&mut slopes, three, Edge::Jump)).is_some()
    };
    let mut equations = local.rows.iter().filter(|rows| rows.block.kind() == Kind::Equation);
    !setting.linear
        && setting.instant.is_none()
        && equations.any(|rows| (0..d).any(|axis| along(rows, axis)))
}

/// A place along `axis` at which they jump on two lines through the leaf.
fn jump<'p>(
    setting: &Setting<'_, 'p>,
    local: &Local<'p>,
    network: &Network,
    axis: usize,
) -> Option<f64> {
    let (site, found) = (setting.site, jumps(setting, local, network, axis, false));
    let repeated = |&(k, (line, at)): &(usize, &(usize, f64))| {
        let same =
            |other: &(usize, f64)| other.0 != *line && (at - other.1).abs() <= site.slack(axis);
        (site.dimension() == 1 && setting.linear) || found[..k].iter().any(same)
    };
    found.iter().enumerate().find(repeated).map(|(_, jump)| jump.1)
}

/// The largest jump of each equation's data on a few lines along `axis`, as (line, place).
fn jumps<'p>(
    setting: &Setting<'_, 'p>,
    local: &Local<'p>,
    network: &Network,
    axis: usize,
    faces: bool,
) -> Vec<(usize, f64)> {
    let (site, leaf, d) = (setting.site, &local.leaf, setting.site.dimension());
    let lines = leaf
        .probes
        .coordinates
        .chunks(d)
        .step_by(leaf.probes.roots.len().div_ceil(LINES))
        .take(if d == 1 { 2 - usize::from(setting.linear) } else { LINES });
    let uniform = |values: &[f64]| values.iter().all(|value| *value == values[0]);
    let varies = |rows: &&Rows<'_>| {
        faces
            || !uniform(&rows.targets)
            || !(0..rows.slopes.ncols()).all(|k| uniform(rows.slopes.col_as_slice(k)))
    };
    let margin = THINNEST * site.slack(axis);
    let inset = |inner: bool| if faces && inner { -margin } else { margin };
    let (lower, upper) = (leaf.lower[axis], leaf.upper[axis]);
    let span = [lower + inset(lower > site.lower[axis]), upper - inset(upper < site.upper[axis])];
    let mut found = Vec::new();
    for rows in local.rows.iter().filter(|rows| rows.block.kind() == Kind::Equation).filter(varies)
    {
        let on_line = |(k, line)| {
            // Constant fields near the solution's own, since a nonlinear term may swamp the data at
            // zero. Each line has others, so a switch with the solution is not found twice.
            let levels = (!setting.linear).then(|| network.values(&network.field_inputs(), line));
            let level = |input: usize| match (rows.block.inputs()[input], &levels) {
                (Input::Field(field, Derivative::VALUE), Some(levels)) => {
                    levels[(0, field.index())]
                }
                _ => 0.0,
            };
            let constant = |_: &[f64], out: &mut [f64]| {
                out.iter_mut().enumerate().for_each(|(input, out)| *out = level(input));
            };
            let mut data =
                rows.data_along((&local.gauge, setting.instant.as_ref()), &constant, line, axis);
            let samples = sample(&mut data, span, SAMPLES);
            Some((k, zoom(&mut data, sharpest(&samples)?, Edge::Jump)?.0))
        };
        found.extend(lines.clone().enumerate().filter_map(on_line));
    }
    found
}
