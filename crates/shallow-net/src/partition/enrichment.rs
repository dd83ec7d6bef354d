//! Singular units for the leaves at the corners, junctions and point sources of an elliptic problem.
//!
//! Halving gains a factor of 2.5 a level at a re-entrant corner. The local solutions of the equation's
//! leading terms gain all of that at once.

use super::holes::Holes;
use super::junctions::at_junctions;
use super::wedge::{Wedge, is_convex, is_reentrant};
use crate::network::{Frame, Singularity, Subtracted};
use faer::Mat;
use pde_problems::{Corner, Domain, Problem};
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The gap to a junction, in half widths, within which a leaf gets its units. Thin layers put many so close.
const REACH: f64 = 1.0;

/// The widest angle between the walls of a crack or a slot.
pub(super) const OPENING: f64 = 0.25 * PI;

/// A point this close to a side of a box, in half widths, lies on it.
const EDGE: f64 = 1e-9;

/// A box with more corners has to be cut in any case, and is not worth their eigenvalue problems.
const MOST_CORNERS: usize = 8;

/// Whether it is the tip of a crack.
pub(super) fn is_tip(corner: &Corner) -> bool {
    corner.angle > 2.0 * PI - OPENING
}

/// A corner, whose local solutions are worked out when a leaf first asks for them.
type Place = (Corner, OnceLock<Option<Wedge>>);

/// A source whose field is subtracted and leaves a rough rest. In the plane, that has units.
type Source = (Vec<f64>, Option<Wedge>);

/// The places that get units in one region.
#[derive(Default)]
pub(crate) struct Enrichment {
    /// Those of the domain that the region has to itself.
    corners: Vec<Place>,
    /// The region's sectors where it meets others.
    junctions: Vec<(Corner, Wedge)>,
    sources: Vec<Source>,
    pub holes: Holes,
}

impl Enrichment {
    /// That of each of the `regions`, given the `corners` of each.
    pub fn all(
        problem: &Problem,
        regions: &[Domain],
        corners: &[Vec<Corner>],
        known: Option<&Subtracted>,
    ) -> Vec<Self> {
        let domain = problem.domain();
        if domain.has_time() {
            return regions.iter().map(|_| Self::default()).collect();
        }
        let outer = if regions.len() > 1 { &domain.corners() } else { &corners[0] };
        let is_outer = |own: &&Corner| outer.iter().any(|other| is_same(own, other, domain));
        let source = |own: &Singularity| match own {
            Singularity::Harmonic(unit) => (own.origin().to_vec(), Some(Wedge::at_source(unit))),
            _ => (own.origin().to_vec(), None),
        };
        let sources = known.filter(|own| own.leaves_rough).map_or(&[][..], Subtracted::units);
        let of_region = |(region, corners): (&Domain, &Vec<Corner>)| Self {
            corners: corners.iter().filter(is_outer).map(|&own| (own, OnceLock::new())).collect(),
            junctions: Vec::new(),
            sources: sources
                .iter()
                .filter(|own| region.contains(own.origin()))
                .map(source)
                .collect(),
            holes: Holes::new(problem, region),
        };
        let mut all: Vec<Self> = regions.iter().zip(corners).map(of_region).collect();
        if regions.len() > 1 && problem.fields().len() == 1 {
            for (region, corner, wedge) in at_junctions(problem, corners.concat()) {
                all[region].junctions.push((corner, wedge));
            }
        }
        all
    }

    /// The units of a leaf in this `region`, and their blends as [`Leaf`](super::Leaf) has them.
    /// Corners that do not turn inward count only if `all` do.
    pub fn at_corners(
        &self,
        (problem, region): (&Problem, &Domain),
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
        let clear = near.filter(|own| few && is_clear(&own.0, frame, region));
        let mut wedges: Vec<&Wedge> = clear.filter_map(|own| wedge(problem, own)).collect();
        let junctions = self.few_junctions(frame).filter(|own| is_clear(&own.0, frame, region));
        wedges.extend(junctions.map(|own| &own.1));
        wedges.extend(self.few_sources(frame).filter_map(|own| own.1.as_ref()));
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

    /// A place along `axis` that keeps away from the re-entrant corners and the sources in a box, if those
    /// can have units: a trace through one could not follow them.
    pub fn beside_corners(&self, problem: &Problem, frame: &Frame, axis: usize) -> Option<f64> {
        let held = self.held(frame, false);
        let places = held.map(|own| wedge(problem, own).map(|_| own.0.point[axis]));
        let sources = self.sources_in(frame).map(|own| own.1.as_ref().map(|_| own.0[axis]));
        let mut places: Vec<f64> = places.chain(sources).collect::<Option<_>>()?;
        places.sort_by(f64::total_cmp);
        let [low, high] = [-1.0, 1.0].map(|side| frame.centre[axis] + side * frame.radius[axis]);
        // Each place comes with the gap that it lies in. A third of the way out grades the leaves.
        let outer = [(*places.first()?, low), (*places.last()?, high)]
            .map(|(from, end)| ((end - from).abs(), from + (end - from) / 3.0));
        let inner = places.windows(2).map(|own| (own[1] - own[0], f64::midpoint(own[0], own[1])));
        inner.chain(outer).max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
    }

    /// The points at which the region turns, where it meets others.
    pub fn junctions(&self) -> impl Iterator<Item = &[f64]> {
        let turning = self
            .junctions
            .iter()
            .map(|own| &own.0)
            .filter(|own| is_reentrant(own) || is_convex(own));
        turning.map(|own| &own.point[..])
    }

    /// The points of the sources that leave a rough rest.
    pub fn sources(&self) -> impl Iterator<Item = &[f64]> {
        self.sources.iter().map(|own| &own.0[..])
    }

    /// The points of those in a box that is worth their units.
    pub fn sources_among_few(&self, frame: &Frame) -> Vec<&[f64]> {
        self.few_sources(frame).map(|own| &own.0[..]).collect()
    }

    fn few_sources(&self, frame: &Frame) -> impl Iterator<Item = &Source> {
        let few = self.sources_in(frame).count() <= MOST_CORNERS;
        self.sources_in(frame).filter(move |_| few)
    }

    fn sources_in(&self, frame: &Frame) -> impl Iterator<Item = &Source> {
        self.sources.iter().filter(|own| holds(frame, &own.0))
    }

    /// Those in or near a box; if they are too many, those in it, or else none.
    fn few_junctions(&self, frame: &Frame) -> impl Iterator<Item = &(Corner, Wedge)> {
        let within = move |reach: f64| {
            self.junctions.iter().filter(move |own| frame.gap(&own.0.point) <= reach)
        };
        [REACH, EDGE]
            .into_iter()
            .find(|&own| within(own).count() <= MOST_CORNERS)
            .into_iter()
            .flat_map(within)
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

fn holds(frame: &Frame, point: &[f64]) -> bool {
    (0..point.len()).all(|k| frame.normalize(k, point[k]).abs() <= 1.0 + EDGE)
}

fn is_same(own: &Corner, other: &Corner, domain: &Domain) -> bool {
    let size = |k: usize| domain.upper()[k] - domain.lower()[k];
    (own.angle - other.angle).abs() < EDGE
        && (0..2).all(|k| (own.point[k] - other.point[k]).abs() <= EDGE * size(k))
}
