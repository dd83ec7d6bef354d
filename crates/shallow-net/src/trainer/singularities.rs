//! Which singular units a plane domain calls for.

use crate::network::Singularity;
use pde_problems::{Corner, Domain};
use std::f64::consts::PI;

/// The most corners, and the most holes, that get units.
const MAX_SITES: usize = 16;
/// Above this power a corner is smooth enough for the neurons.
const SMOOTH_POWER: f64 = 6.5;
/// The orders of the multipoles in a hole.
const MULTIPOLES: u32 = 16;

/// The corners that are most singular, first.
pub(super) fn corners(domain: &Domain) -> Vec<Corner> {
    let mut corners = domain.corners();
    corners.sort_by(|a, b| (b.angle > PI).cmp(&(a.angle > PI)).then((b.angle - PI).abs().total_cmp(&(a.angle - PI).abs())));
    corners.truncate(MAX_SITES);
    corners
}

/// The expansions of harmonic functions at each corner and in each round hole.
pub(super) fn units(domain: &Domain) -> Vec<Singularity> {
    if domain.has_time() || domain.dimension() != 2 {
        return Vec::new();
    }
    let size = (domain.upper()[0] - domain.lower()[0]).hypot(domain.upper()[1] - domain.lower()[1]);
    let both = |unit: Singularity| [false, true].map(|imaginary| Singularity { imaginary, ..unit });
    let source = |origin, radius| Singularity { origin, unit: [radius, 0.0], bend: 0.0, power: 0.0, logarithm: true, imaginary: false };
    let (mut units, mut poles) = (Vec::new(), Vec::new());
    for Corner { point, angle, bisector, .. } in corners(domain) {
        // The branch cut leaves along the outer bisector, and ends midway if it would enter again.
        let outward = |distance: f64| [point[0] - distance * bisector[0], point[1] - distance * bisector[1]];
        let gap = (1..=1000).map(|step| size * f64::from(step) / 1000.0).find(|&distance| domain.contains(&outward(distance)));
        let length = gap.map_or(size, |gap| 0.5 * gap);
        poles.extend(gap.map(|_| source(outward(length), length)));
        // The angle itself, for boundary values that jump at the corner.
        let jump = Singularity { origin: point, unit: bisector.map(|x| length * x), bend: f64::from(gap.is_some()), power: 0.0, logarithm: true, imaginary: true };
        units.push(jump);
        // Whole multiples of π/angle serve like conditions on both edges, and half ones mixed conditions.
        let highest = if gap.is_some() { 0.5 * SMOOTH_POWER } else { SMOOTH_POWER };
        for power in (1..).map(|k| f64::from(k) * 0.5 * PI / angle).take_while(|&power| power < highest) {
            let whole = (power - power.round()).abs() < 1e-6;
            units.extend(both(Singularity { power: if whole { power.round() } else { power }, logarithm: whole, ..jump }));
        }
    }
    units.extend(poles);
    for (centre, radius) in domain.round_holes().into_iter().take(MAX_SITES) {
        units.push(source(centre, radius));
        units.extend((1..=MULTIPOLES).flat_map(|k| both(Singularity { power: -f64::from(k), logarithm: false, ..source(centre, radius) })));
    }
    units
}
