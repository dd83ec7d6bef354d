//! Singular units for the leaves at a corner or a round hole of an elliptic problem.
//!
//! Halving gains a factor of 2.5 a level at a re-entrant corner, and a hole needs leaves of its own size.
//! The local solutions of the equation's leading terms gain all of that at once.

use super::wedge::Wedge;
use crate::network::{Frame, Harmonic, Pole, Singularity, spiral, width_of};
use crate::tuning::MULTIPOLES;
use faer::Mat;
use pde_problems::{Corner, Domain, Input, Kind, Points, Problem};
use std::f64::consts::PI;
use std::sync::OnceLock;

/// Beyond this gap to a hole's centre, in half widths, each degree of a leaf gains over four times.
const REACH: f64 = 2.0;

/// The widest angle between the walls of a crack or a slot.
pub(super) const OPENING: f64 = 0.25 * PI;

/// A point this close to a side of a box, in half widths, lies on it.
const EDGE: f64 = 1e-9;

/// A box with more corners has to be cut in any case, and is not worth their eigenvalue problems.
const MOST_CORNERS: usize = 8;

/// Whether a corner turns inward by enough to spoil a solution's second derivatives badly.
pub(crate) fn is_reentrant(corner: &&Corner) -> bool {
    corner.angle > 1.1 * PI
}

/// Whether it is the tip of a crack.
pub(super) fn is_tip(corner: &Corner) -> bool {
    corner.angle > 2.0 * PI - OPENING
}

/// A corner, whose local solutions are worked out when a leaf first asks for them.
type Place = (Corner, OnceLock<Option<Wedge>>);

/// The places that get units.
#[derive(Default)]
pub(crate) struct Enrichment {
    corners: Vec<Place>,
    /// The centres and radii of those at which the Laplacian leads.
    holes: Vec<(Vec<f64>, f64)>,
}

impl Enrichment {
    pub fn new(problem: &Problem, corners: &[Corner]) -> Self {
        let domain = problem.domain();
        if domain.has_time() || !problem.regions().is_empty() {
            return Self::default();
        }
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
        let holes = disks.chain(balls).filter(|_| problem.fields().len() == 1);
        Self {
            corners: corners.iter().map(|&corner| (corner, OnceLock::new())).collect(),
            holes: holes.filter(is_isotropic).collect(),
        }
    }

    /// The units of the corners in a leaf's box, and their blends as [`Leaf`](super::Leaf) has them.
    /// Corners that do not turn inward count only if `all` do.
    pub fn at_corners(
        &self,
        problem: &Problem,
        frame: &Frame,
        all: bool,
    ) -> (Vec<Singularity>, Mat<f64>) {
        let all = all && self.held(frame, true).count() <= MOST_CORNERS;
        let few = self.held(frame, all).count() <= MOST_CORNERS;
        // Only the units of its tip can tell the two sides of a slanted crack apart.
        let cracks = self.corners.iter().filter(|(own, _)| {
            is_tip(own) && !holds(frame, &own.point) && behind(own, frame, 1.0 - EDGE).is_some()
        });
        let near = self.held(frame, all).chain(cracks).take(MOST_CORNERS);
        let clear = near.filter(|own| few && is_clear(&own.0, frame, problem.domain()));
        let wedges: Vec<&Wedge> = clear.filter_map(|own| wedge(problem, own)).collect();
        let units: Vec<_> =
            wedges.iter().flat_map(|own| own.units(frame)).map(Singularity::Harmonic).collect();
        let (fields, mut first) = (problem.fields().len(), 0);
        let mut blends = Mat::zeros(fields * units.len(), 0);
        for wedge in wedges {
            let own: Vec<_> = (0..fields).map(|field| wedge.blends(frame, field)).collect();
            let ((count, more), before) = (own[0].shape(), blends.ncols());
            blends.resize_with(blends.nrows(), before + more, |_, _| 0.0);
            for (field, own) in own.iter().enumerate() {
                blends
                    .submatrix_mut(field * units.len() + first, before, count, more)
                    .copy_from(own);
            }
            first += count;
        }
        (units, blends)
    }

    /// The units of the holes in or near a leaf with this frame and degree.
    pub fn at_holes(&self, frame: &Frame, degree: usize) -> Vec<Singularity> {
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
        if multipoles.len() <= most { multipoles } else { Vec::new() }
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

    /// A place along `axis` that keeps away from the re-entrant corners in a box, if those can have units: a
    /// trace through a corner could not follow them.
    pub fn beside_corners(&self, problem: &Problem, frame: &Frame, axis: usize) -> Option<f64> {
        let held = self.held(frame, false);
        let places = held.map(|own| wedge(problem, own).map(|_| own.0.point[axis]));
        let mut places: Vec<f64> = places.collect::<Option<_>>()?;
        places.sort_by(f64::total_cmp);
        let [low, high] = [-1.0, 1.0].map(|side| frame.centre[axis] + side * frame.radius[axis]);
        // Each place comes with the gap that it lies in. A third of the way out grades the leaves.
        let outer = [(*places.first()?, low), (*places.last()?, high)]
            .map(|(from, end)| ((end - from).abs(), from + (end - from) / 3.0));
        let inner = places.windows(2).map(|own| (own[1] - own[0], f64::midpoint(own[0], own[1])));
        inner.chain(outer).max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    fn held<'a>(&'a self, frame: &'a Frame, all: bool) -> impl Iterator<Item = &'a Place> {
        self.corners
            .iter()
            .filter(move |own| holds(frame, &own.0.point) && (all || is_reentrant(&&own.0)))
    }
}

fn wedge<'a>(problem: &Problem, (corner, wedge): &'a Place) -> Option<&'a Wedge> {
    wedge.get_or_init(|| Wedge::new(problem, corner)).as_ref()
}

/// The distances behind a corner between which its branch cut runs through a box, times a `scale`.
fn behind(corner: &Corner, frame: &Frame, scale: f64) -> Option<[f64; 2]> {
    let mut span = [0.0, f64::INFINITY];
    for k in 0..2 {
        let to = |side: f64| frame.centre[k] + side * scale * frame.radius[k];
        let [a, b] = [-1.0, 1.0].map(|side| (corner.point[k] - to(side)) / corner.bisector[k]);
        span = [a.min(b).max(span[0]), a.max(b).min(span[1])];
    }
    (span[0] < span[1]).then_some(span)
}

/// Whether that cut stays out of the part of the domain that is in a box.
fn is_clear(corner: &Corner, frame: &Frame, domain: &Domain) -> bool {
    /// The points at which it is seen to.
    const PROBES: u32 = 200;
    let step = 2.0 * frame.radius[0].hypot(frame.radius[1]) / f64::from(PROBES);
    behind(corner, frame, 1.0 + EDGE).is_none_or(|[near, far]| {
        let lengths = (1..=PROBES).map(|k| near + f64::from(k) * step).take_while(|&own| own < far);
        let point = |length: f64| [0, 1].map(|k| corner.point[k] - length * corner.bisector[k]);
        !lengths.map(point).any(|point| domain.contains(&point))
    })
}

fn holds(frame: &Frame, point: &[f64; 2]) -> bool {
    (0..2).all(|k| frame.normalize(k, point[k]).abs() <= 1.0 + EDGE)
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
