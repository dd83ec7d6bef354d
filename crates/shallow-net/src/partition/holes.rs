//! Multipoles for the leaves at a round hole or inclusion, which would else have to be of its own size.

use super::principal::Principal;
use crate::network::{Frame, Harmonic, Pole, Singularity, spiral, width_of};
use crate::tuning::MULTIPOLES;
use pde_problems::{Domain, Problem};

/// Beyond this gap to a hole's centre, in half widths, each degree of a leaf gains over four times.
const REACH: f64 = 2.0;

/// The centres and radii of a region's holes at which the Laplacian leads.
#[derive(Default)]
pub(crate) struct Holes(Vec<(Vec<f64>, f64)>);

impl Holes {
    pub(super) fn new(problem: &Problem, region: &Domain) -> Self {
        let is_isotropic = |(centre, radius): &(Vec<f64>, f64)| {
            let axes = || 0..centre.len();
            let beside = axes().flat_map(|axis| [1.001, -1.001].map(|side| (axis, side)));
            let beside = beside.map(|(axis, side)| {
                axes().map(|k| centre[k] + f64::from(k == axis) * side * radius).collect::<Vec<_>>()
            });
            beside
                .filter(|own| region.contains(own))
                .find_map(|own| Principal::new(problem, &own))
                .is_some_and(|own| own.is_isotropic())
        };
        let disks = region.round_holes().into_iter().map(|own| (own.0.to_vec(), own.1));
        let balls = region.spherical_holes().into_iter().map(|own| (own.0.to_vec(), own.1));
        let holes = disks.chain(balls).filter(|_| problem.fields().len() == 1);
        Self(holes.filter(is_isotropic).collect())
    }

    /// The units of the holes in or near a leaf with this frame and degree.
    pub fn units(&self, frame: &Frame, degree: usize) -> Vec<Singularity> {
        let near = self.0.iter().filter_map(|(centre, radius)| {
            let gap = frame.gap(centre);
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

    /// The (axis, place) of a cut between the holes of a box, across the longest side that has one.
    pub fn cut(&self, [lower, upper]: &[Vec<f64>; 2]) -> Option<(usize, f64)> {
        let frame = Frame::of_box(lower, upper, lower.len());
        let cuts = (0..lower.len()).filter_map(|k| Some((k, self.between(&frame, k)?)));
        cuts.max_by(|a, b| frame.radius[a.0].total_cmp(&frame.radius[b.0]))
    }

    /// The place along `axis` that is nearest to a box's middle, and halfway between two of its holes.
    /// A trace is a polynomial, and so has to keep its distance from them.
    fn between(&self, frame: &Frame, axis: usize) -> Option<f64> {
        let meets = |(centre, radius): &&(Vec<f64>, f64)| {
            (0..centre.len())
                .all(|k| (centre[k] - frame.centre[k]).abs() < frame.radius[k] + radius)
        };
        let spans = self.0.iter().filter(meets).map(|own| [-own.1, own.1].map(|r| own.0[axis] + r));
        let (mut spans, mut end): (Vec<_>, _) = (spans.collect(), None::<f64>);
        spans.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let gaps = spans.iter().filter_map(|&[low, high]| {
            let before = end.replace(end.map_or(high, |end| end.max(high)))?;
            (before < low).then_some(f64::midpoint(before, low))
        });
        let off = |at: &f64| frame.normalize(axis, *at).abs();
        gaps.filter(|at| off(at) < 0.5).min_by(|a, b| off(a).total_cmp(&off(b)))
    }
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
