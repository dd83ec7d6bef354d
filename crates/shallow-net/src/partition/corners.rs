//! Singular units for the leaves at a re-entrant corner, where the Laplacian leads in the plane.
//!
//! Halving gains a factor of 2.5 a level at such a corner, and these units all of it at once.

use crate::network::{Frame, Harmonic, Singularity};
use crate::tuning::SMOOTH_POWER;
use pde_problems::{Corner, Derivative, Domain, Input, Kind, Problem};
use std::f64::consts::PI;

/// The corners that turn inward by enough to spoil a solution's second derivatives badly.
pub(super) fn reentrant(domain: &Domain) -> Vec<Corner> {
    let mut corners = domain.corners();
    corners.retain(|corner| corner.angle > 1.1 * PI);
    corners
}

/// Whether the local solutions at a corner are those of Laplace's equation.
pub(super) fn are_harmonic(problem: &Problem) -> bool {
    let equations =
        problem.constraints().iter().filter(|constraint| constraint.kind() == Kind::Equation);
    let mut leading =
        equations.flat_map(|equation| equation.inputs()).filter_map(|input| match input {
            Input::Field(_, derivative) if derivative.order() > 1 => Some(*derivative),
            _ => None,
        });
    let harmonic = leading.next() == Some(Derivative::LAPLACIAN)
        && leading.all(|other| other == Derivative::LAPLACIAN);
    harmonic
        && problem.regions().is_empty()
        && problem.fields().len() == 1
        && problem.domain().dimension() == 2
}

/// The units of the corner in a leaf's box, if it has just one.
pub(super) fn units(corners: &[Corner], frame: &Frame, domain: &Domain) -> Vec<Singularity> {
    /// The points at which a branch cut is seen to stay out of the domain.
    const PROBES: u32 = 200;
    let holds = |point: &[f64; 2]| (0..2).all(|k| frame.normalize(k, point[k]).abs() <= 1.0 + 1e-9);
    let [&Corner { point, angle, bisector, .. }] =
        corners.iter().filter(|corner| holds(&corner.point)).collect::<Vec<_>>()[..]
    else {
        return Vec::new();
    };
    let size = frame.radius[0].hypot(frame.radius[1]);
    let outward = |step: u32| {
        [0, 1].map(|k| point[k] - 2.0 * size * f64::from(step) / f64::from(PROBES) * bisector[k])
    };
    if (1..=PROBES).map(outward).take_while(holds).any(|point| domain.contains(&point)) {
        return Vec::new();
    }
    // Whole multiples of π/angle serve like conditions on both edges, and half ones mixed conditions.
    let powers =
        (1..).map(|k| f64::from(k) * 0.5 * PI / angle).take_while(|&power| power < SMOOTH_POWER);
    let unit = |power, imaginary| {
        let unit = bisector.map(|x| size * x);
        Singularity::Harmonic(Harmonic {
            origin: point,
            unit,
            bend: 0.0,
            power,
            logarithm: false,
            imaginary,
        })
    };
    let fractional = powers.filter(|power| (power - power.round()).abs() > 1e-6);
    fractional.flat_map(|power| [unit(power, false), unit(power, true)]).collect()
}
