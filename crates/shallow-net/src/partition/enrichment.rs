//! Singular units for the leaves at a re-entrant corner or a round hole of a scalar elliptic problem.
//!
//! Halving gains a factor of 2.5 a level at such a corner, and a hole needs leaves of its own size.
//! The local solutions of the equation's leading terms gain all of that at once.

use crate::network::{Frame, Harmonic, Pole, Singularity, spiral, width_of};
use crate::tuning::{MULTIPOLES, SMOOTH_POWER};
use faer::c64;
use pde_problems::{Corner, Domain, Input, Kind, Points, Problem};
use std::f64::consts::PI;

/// Beyond this gap to a hole's centre, in half widths, each degree of a leaf gains over four times.
const REACH: f64 = 2.0;

/// Whether a corner turns inward by enough to spoil a solution's second derivatives badly.
pub(crate) fn is_reentrant(corner: &&Corner) -> bool {
    corner.angle > 1.1 * PI
}

/// A re-entrant corner, and what its local solutions depend on.
#[derive(Clone, Copy)]
struct Wedge {
    corner: Corner,
    /// The μ for which any analytic function of x + μy solves the leading terms there.
    slope: Option<c64>,
    /// Whether one edge has its value given, and the other its slope.
    mixed: bool,
}

/// The places that get units.
#[derive(Default)]
pub(crate) struct Enrichment {
    corners: Vec<Wedge>,
    /// The centres and radii of those at which the Laplacian leads.
    holes: Vec<(Vec<f64>, f64)>,
}

impl Enrichment {
    pub fn new(problem: &Problem, corners: &[Corner]) -> Self {
        let domain = problem.domain();
        if domain.has_time() || !problem.regions().is_empty() || problem.fields().len() > 1 {
            return Self::default();
        }
        let step = f64::EPSILON.sqrt() * (domain.upper()[0] - domain.lower()[0]);
        let slope = |corner: &Corner| {
            let inside = [0, 1].map(|k| corner.point[k] + step * corner.bisector[k]);
            let [[a, b, _], [_, c, _], _] = leading(problem, &inside)?;
            Some(c64::new(-b / c, (a / c - (b / c).powi(2)).sqrt()))
                .filter(|own| own.im.is_normal())
        };
        let wedge = |corner: &Corner| Wedge {
            corner: *corner,
            slope: slope(corner),
            mixed: is_mixed(problem, corner.point, step).unwrap_or(true),
        };
        let is_isotropic = |(centre, radius): &(Vec<f64>, f64)| {
            let axes = || 0..centre.len();
            let beside = axes().flat_map(|axis| [1.001, -1.001].map(|side| (axis, side)));
            let mut beside = beside.map(|(axis, side)| {
                axes().map(|k| centre[k] + f64::from(k == axis) * side * radius).collect::<Vec<_>>()
            });
            beside.find_map(|point| leading(problem, &point)).is_some_and(|own| {
                axes().all(|i| axes().all(|j| own[i][j] == f64::from(i == j) * own[0][0]))
            })
        };
        let disks = domain.round_holes().into_iter().map(|own| (own.0.to_vec(), own.1));
        let balls = domain.spherical_holes().into_iter().map(|own| (own.0.to_vec(), own.1));
        Self {
            corners: corners.iter().filter(is_reentrant).map(wedge).collect(),
            holes: disks.chain(balls).filter(is_isotropic).collect(),
        }
    }

    /// Those of a leaf with this frame and degree.
    pub fn units(&self, frame: &Frame, degree: usize, domain: &Domain) -> Vec<Singularity> {
        let mut units = self.at_corner(frame, domain).unwrap_or_default();
        let size = frame.radius.iter().copied().fold(0.0, f64::max);
        let near = self.holes.iter().filter_map(|(centre, radius)| {
            let gap = |k: usize| ((centre[k] - frame.centre[k]).abs() - frame.radius[k]).max(0.0);
            let gap = (0..centre.len()).map(gap).fold(0.0, f64::hypot) / size;
            // The further a hole is, the more of it the neurons follow by themselves.
            let order = MULTIPOLES * degree as f64 / (1.0 + REACH * gap);
            (gap < REACH).then_some((centre, *radius, order as usize))
        });
        let of_hole = |(centre, radius, order): (&Vec<f64>, f64, usize)| match centre[..] {
            [x, y, z] => in_ball([x, y, z], radius, order).collect::<Vec<_>>(),
            _ => in_disk([centre[0], centre[1]], radius, order).collect(),
        };
        // A leaf that would have more units than neurons has to be cut in any case.
        let most = width_of(degree, frame.radius.len());
        let multipoles: Vec<_> = near.flat_map(of_hole).take(most + 1).collect();
        units.extend(Some(multipoles).filter(|all| all.len() <= most).into_iter().flatten());
        units
    }

    /// The place along `axis` that is nearest to a box's middle, and halfway between two of its holes.
    /// A trace is a polynomial, and so has to keep its distance from them.
    pub fn between_holes(&self, frame: &Frame, axis: usize) -> Option<f64> {
        let meets = |(centre, radius): &&(Vec<f64>, f64)| {
            (0..centre.len())
                .all(|k| (centre[k] - frame.centre[k]).abs() < frame.radius[k] + radius)
        };
        let spans =
            self.holes.iter().filter(meets).map(|own| [-own.1, own.1].map(|r| own.0[axis] + r));
        let (mut spans, mut end): (Vec<_>, _) = (spans.collect(), None::<f64>);
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let gaps = spans.iter().filter_map(|&[low, high]| {
            let before = end.replace(end.map_or(high, |end| end.max(high)))?;
            (before < low).then_some(f64::midpoint(before, low))
        });
        let off = |at: &f64| frame.normalize(axis, *at).abs();
        gaps.filter(|at| off(at) < 0.5).min_by(|a, b| off(a).total_cmp(&off(b)))
    }

    /// A place along `axis` that keeps away from the corners in a box, if those can have units: a
    /// trace through a corner could not follow them.
    pub fn beside_corners(&self, frame: &Frame, axis: usize) -> Option<f64> {
        let held = self.corners.iter().filter(|own| holds(frame, &own.corner.point));
        let places = held.map(|own| own.slope.map(|_| own.corner.point[axis]));
        let mut places: Vec<f64> = places.collect::<Option<_>>()?;
        places.sort_by(f64::total_cmp);
        let [low, high] = [-1.0, 1.0].map(|side| frame.centre[axis] + side * frame.radius[axis]);
        // Each place comes with the gap that it lies in. A third of the way out grades the leaves.
        let outer = [(*places.first()?, low), (*places.last()?, high)]
            .map(|(from, end)| ((end - from).abs(), from + (end - from) / 3.0));
        let inner = places.windows(2).map(|own| (own[1] - own[0], f64::midpoint(own[0], own[1])));
        inner.chain(outer).max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    /// The units of the corner in a leaf's box, if it has just one.
    fn at_corner(&self, frame: &Frame, domain: &Domain) -> Option<Vec<Singularity>> {
        /// The points at which a branch cut is seen to stay out of the domain.
        const PROBES: u32 = 200;
        let holds = |point: &[f64; 2]| holds(frame, point);
        let mut held = self.corners.iter().filter(|own| holds(&own.corner.point));
        let &Wedge { corner, slope, mixed } = held.next().filter(|_| held.next().is_none())?;
        let (Corner { point, angle, bisector, .. }, slope) = (corner, slope?);
        let size = frame.radius[0].hypot(frame.radius[1]);
        let outward = |step: u32| {
            [0, 1]
                .map(|k| point[k] - 2.0 * size * f64::from(step) / f64::from(PROBES) * bisector[k])
        };
        if (1..=PROBES).map(outward).take_while(holds).any(|point| domain.contains(&point)) {
            return None;
        }
        // The corner as it looks in the plane of x + μy.
        let turned = |turn: f64| {
            let way = c64::new(bisector[0], bisector[1]) * c64::cis(turn);
            way.re + slope * way.im
        };
        let (unit, half) = (size * turned(0.0), |side: f64| {
            (turned(0.5 * side * angle) / turned(0.0)).arg().abs()
        });
        let angle = half(1.0) + half(-1.0);
        // Whole multiples of π/angle serve like conditions on both edges, and half ones mixed or Robin's.
        // The lowest hides its flux between the points, and so must not be there without cause.
        let powers = (if mixed { 1 } else { 2 }..)
            .map(|k| f64::from(k) * 0.5 * PI / angle)
            .take_while(|&power| power < SMOOTH_POWER);
        let plain =
            Harmonic { slope: [slope.re, slope.im], ..Harmonic::new(point, [unit.re, unit.im]) };
        let fractional = powers.filter(|power| (power - power.round()).abs() > 1e-6);
        Some(fractional.flat_map(|power| both(Harmonic { power, ..plain })).collect())
    }
}

fn holds(frame: &Frame, point: &[f64; 2]) -> bool {
    (0..2).all(|k| frame.normalize(k, point[k]).abs() <= 1.0 + 1e-9)
}

/// Whether some conditions within `reach` of a point read a slope, and others do not.
fn is_mixed(problem: &Problem, point: [f64; 2], reach: f64) -> Option<bool> {
    let [lower, upper] = [-reach, reach].map(|step| point.map(|x| x + step));
    let cell = problem.domain().cell().ok()?.within(&lower, &upper).ok()?;
    let mut found = [false; 2];
    for own in problem.constraints().iter().filter(|own| own.kind() == Kind::Boundary) {
        let is_slope = |input: &Input| matches!(input, Input::Field(_, own) if own.order() > 0);
        found[usize::from(own.inputs().iter().any(is_slope))] |=
            !own.quadrature(&cell, 1).ok()?.is_empty();
    }
    Some(found[0] == found[1])
}

/// The slopes of the one equation's second derivatives at a point of the domain, where all its
/// inputs are zero. `None` if it has higher ones.
fn leading(problem: &Problem, point: &[f64]) -> Option<[[f64; 3]; 3]> {
    let equation = problem.constraints().iter().find(|own| own.kind() == Kind::Equation)?;
    let (zeros, mut matrix) = (vec![0.0; equation.inputs().len()], [[0.0; 3]; 3]);
    let (points, mut slopes) =
        (Points::from_coordinates(point.len(), point.to_vec()), zeros.clone());
    problem.domain().contains(point).then_some(())?;
    equation.evaluate(&points, 0, &zeros, &mut slopes).ok()?;
    for (input, slope) in equation.inputs().iter().zip(slopes) {
        let Input::Field(_, derivative) = input else { continue };
        match (derivative.order(), derivative.axes()) {
            (3.., _) => return None,
            (2, &[i, j]) => {
                [(i, j), (j, i)].into_iter().for_each(|(i, j)| matrix[i][j] += 0.5 * slope)
            }
            (2, _) => (0..point.len()).for_each(|k| matrix[k][k] += slope),
            _ => {}
        }
    }
    (matrix[0][0] != 0.0).then_some(matrix)
}

fn both(unit: Harmonic) -> [Singularity; 2] {
    [false, true].map(|imaginary| Singularity::Harmonic(Harmonic { imaginary, ..unit }))
}

/// The logarithm, and Laurent's terms up to an order.
fn in_disk(centre: [f64; 2], radius: f64, order: usize) -> impl Iterator<Item = Singularity> {
    let plain = Harmonic::new(centre, [radius, 0.0]);
    let terms = (1..=order).flat_map(move |k| both(Harmonic { power: -(k as f64), ..plain }));
    [Singularity::Harmonic(Harmonic { logarithm: true, ..plain })].into_iter().chain(terms)
}

/// As many poles as there are multipoles up to an order: one at the centre, and the rest around it.
fn in_ball(centre: [f64; 3], radius: f64, order: usize) -> impl Iterator<Item = Singularity> {
    /// Their distance from the centre, in radii. Closer in, they would need weights that cancel.
    const SHELL: f64 = 0.3;
    let count = order * (order + 2);
    let around = (0..count).map(move |k| spiral(k as f64, 1.0 - (2 * k + 1) as f64 / count as f64));
    [[0.0; 3]].into_iter().chain(around).map(move |way| {
        let origin = [0, 1, 2].map(|k| centre[k] + SHELL * radius * way[k]);
        Singularity::Pole(Pole { origin, unit: radius })
    })
}
