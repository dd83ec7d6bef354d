//! Which singular units a problem with two coordinates calls for.

use crate::network::{Harmonic, Singularity, Thermal};
use pde_problems::{Constraint, Corner, Derivative, Domain, Field, Input, Kind, Problem};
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
    corners.sort_by(|a, b| {
        (b.angle > PI)
            .cmp(&(a.angle > PI))
            .then((b.angle - PI).abs().total_cmp(&(a.angle - PI).abs()))
    });
    corners.truncate(MAX_SITES);
    corners
}

pub(super) fn units(problem: &Problem) -> Vec<Singularity> {
    match problem.domain() {
        domain if domain.dimension() != 2 => Vec::new(),
        domain if domain.has_time() => {
            thermal(problem).into_iter().map(Singularity::Thermal).collect()
        }
        domain => harmonic(domain).into_iter().map(Singularity::Harmonic).collect(),
    }
}

/// The expansions at both ends of an interval, at the first time, for each diffusivity there.
fn thermal(problem: &Problem) -> Vec<Thermal> {
    const ORDERS: u8 = 8;
    let (lower, upper, mut units) =
        (problem.domain().lower(), problem.domain().upper(), Vec::new());
    let equations =
        problem.constraints().iter().filter(|constraint| constraint.kind() == Kind::Equation);
    for (equation, field) in equations.flat_map(|equation| {
        (0..problem.fields().len()).map(move |field| (equation, Field::new(field)))
    }) {
        for (origin, side) in [([lower[0], lower[1]], 1.0), ([upper[0], lower[1]], -1.0)] {
            let Some(diffusivity) = diffusivity(problem, equation, field, origin) else { continue };
            let duration = upper[1] - lower[1];
            let first = Thermal {
                origin,
                unit: [side * (4.0 * diffusivity * duration).sqrt(), duration],
                order: 0,
            };
            if !units.contains(&first) && units.len() < MAX_SITES * usize::from(ORDERS) {
                units.extend((0..ORDERS).map(|order| Thermal { order, ..first }));
            }
        }
    }
    units
}

/// The κ for which the equation's leading terms at `point` are u_t − κ u_xx, if there is one.
fn diffusivity(
    problem: &Problem,
    equation: &Constraint,
    field: Field,
    point: [f64; 2],
) -> Option<f64> {
    let (mut points, inputs) = (equation.sample(1, 0).ok()?, equation.inputs());
    let values: Vec<f64> = inputs
        .iter()
        .map(|input| if let Input::Unknown(k) = input { problem.unknowns()[*k].1 } else { 0.0 })
        .collect();
    let mut slopes = values.clone();
    equation
        .relocate(&mut points, 0, &point)
        .then(|| equation.evaluate(&points, 0, &values, &mut slopes))?
        .ok()?;
    let slope = |derivative| {
        inputs
            .iter()
            .position(|input| *input == Input::Field(field, derivative))
            .map_or(0.0, |index| slopes[index])
    };
    let diffusivity = -(slope(Derivative::LAPLACIAN) + slope(Derivative::along(&[0, 0])))
        / slope(Derivative::along(&[1]));
    (diffusivity.is_normal() && diffusivity > 0.0).then_some(diffusivity)
}

/// The expansions at each corner and in each round hole.
fn harmonic(domain: &Domain) -> Vec<Harmonic> {
    let size = (domain.upper()[0] - domain.lower()[0]).hypot(domain.upper()[1] - domain.lower()[1]);
    let both = |unit: Harmonic| [false, true].map(|imaginary| Harmonic { imaginary, ..unit });
    let source = |origin, radius| Harmonic {
        origin,
        unit: [radius, 0.0],
        bend: 0.0,
        power: 0.0,
        logarithm: true,
        imaginary: false,
    };
    let (mut units, mut poles) = (Vec::new(), Vec::new());
    for Corner { point, angle, bisector, .. } in corners(domain) {
        // The branch cut leaves along the outer bisector, and ends midway if it would enter again.
        let outward =
            |distance: f64| [point[0] - distance * bisector[0], point[1] - distance * bisector[1]];
        let gap = (1..=1000)
            .map(|step| size * f64::from(step) / 1000.0)
            .find(|&distance| domain.contains(&outward(distance)));
        let length = gap.map_or(size, |gap| 0.5 * gap);
        poles.extend(gap.map(|_| source(outward(length), length)));
        // The angle itself, for boundary values that jump at the corner.
        let jump = Harmonic {
            origin: point,
            unit: bisector.map(|x| length * x),
            bend: f64::from(gap.is_some()),
            power: 0.0,
            logarithm: true,
            imaginary: true,
        };
        units.push(jump);
        // Whole multiples of π/angle serve like conditions on both edges, and half ones mixed conditions.
        let highest = if gap.is_some() { 0.5 * SMOOTH_POWER } else { SMOOTH_POWER };
        for power in
            (1..).map(|k| f64::from(k) * 0.5 * PI / angle).take_while(|&power| power < highest)
        {
            let whole = (power - power.round()).abs() < 1e-6;
            units.extend(both(Harmonic {
                power: if whole { power.round() } else { power },
                logarithm: whole,
                ..jump
            }));
        }
    }
    units.extend(poles);
    for (centre, radius) in domain.round_holes().into_iter().take(MAX_SITES) {
        units.push(source(centre, radius));
        units.extend((1..=MULTIPOLES).flat_map(|k| {
            both(Harmonic { power: -f64::from(k), logarithm: false, ..source(centre, radius) })
        }));
    }
    units
}
