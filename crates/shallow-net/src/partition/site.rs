//! Making the leaves of one tree: their layers, and their places in it.

use super::enrichment::Enrichment;
use super::fingerprint::Fingerprint;
use super::leaf::{Layer, Leaf, MOST_NODES};
use super::probes::Probes;
use super::scatter::scatter;
use super::slits::Slits;
use super::template::Templates;
use crate::network::{Frame, Network, degree_of, reach, width_of};
use crate::options::Options;
use crate::tuning::{BESIDE, FLOOR, NEGLIGIBLE, SLENDER};
use crate::{Activation, Error};
use pde_problems::{
    Cell, Constraint, Corner, Derivative, Domain, Field, Input, Kind, Points, Problem,
};
use std::sync::Arc;

/// What all leaves of one tree are made from: a problem, over all of time or one slab of it.
pub(crate) struct Site<'p> {
    pub problem: &'p Problem,
    pub options: &'p Options,
    pub tolerance: f64,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub frame: Frame,
    /// The inputs that an earlier slab hands over; none on the first.
    pub(super) carried: Vec<Input>,
    pub continues: bool,
    /// Whether it is one instant of a problem with time.
    pub is_section: bool,
    /// The cell of each region's root, if Gauss rules serve.
    pub cells: Vec<Cell>,
    /// For a section, some times at which to look at its data.
    pub instants: Vec<f64>,
    /// The corners of each region.
    pub corners: Vec<Vec<Corner>>,
    /// For each region.
    pub enrichments: Vec<Enrichment>,
    pub(super) slits: Slits,
    pub templates: Arc<Templates>,
}

/// A problem's regions, or its domain.
fn regions(problem: &Problem) -> &[Domain] {
    if problem.regions().is_empty() {
        std::slice::from_ref(problem.domain())
    } else {
        problem.regions()
    }
}

impl<'p> Site<'p> {
    /// `span` is that of the last coordinate.
    pub fn new(
        problem: &'p Problem,
        options: &'p Options,
        span: (f64, f64),
        tolerance: f64,
    ) -> Result<Self, Error> {
        let (domain, last) = (problem.domain(), problem.domain().dimension() - 1);
        let (mut lower, mut upper) = (domain.lower().to_vec(), domain.upper().to_vec());
        let continues = span.0 > lower[last];
        (lower[last], upper[last]) = span;
        let fields = (0..problem.fields().len()).map(Field::new).filter(|_| continues);
        let rates = |field| {
            (0..problem.order(field, last))
                .map(move |k| Input::Field(field, Derivative::along(&[last; 4][..k])))
        };
        let gauss = last < 3 && options.points.is_none();
        let tied = !problem.interfaces().is_empty()
            || problem.sources().count() > 0
            || problem.constraints().iter().any(|own| own.kind() == Kind::Integral);
        if (tied && !gauss)
            || (options.is_single() && problem.regions().len() + problem.sources().count() > 0)
        {
            let reason = "regions, point sources, integrals and fluxes that vary need a tree: at most three coordinates, or three in space and first order in time, and no option that fixes one network";
            return Err(Error::option("problem", reason));
        }
        let sets = regions(problem);
        // Where a material touches itself in a point, it meets another there.
        let of_set = if sets.len() > 1 { Domain::wedges } else { Domain::corners };
        let corners: Vec<_> = sets.iter().map(of_set).collect();
        let in_span = |cell: &Cell| {
            let [lower, upper] = [
                (cell.lower(), span.0.max(cell.lower()[last])),
                (cell.upper(), span.1.min(cell.upper()[last])),
            ]
            .map(|(corner, end)| [&corner[..last], &[end]].concat());
            cell.within(&lower, &upper)
        };
        Ok(Self {
            frame: Frame::of_box(&lower, &upper, domain.space_dimension()),
            carried: fields.flat_map(rates).collect(),
            cells: if gauss {
                problem.cells()?.iter().map(in_span).collect::<Result<_, _>>()?
            } else {
                Vec::new()
            },
            enrichments: Enrichment::all(problem, sets, &corners, options.subtracted.as_deref()),
            slits: match &corners[..] {
                [own] if last == 1 && !domain.has_time() => Slits::new(domain, own),
                _ => Slits::default(),
            },
            corners,
            instants: Vec::new(),
            templates: Arc::default(),
            problem,
            options,
            tolerance,
            lower,
            upper,
            continues,
            is_section: false,
        })
    }

    /// That of a problem's section. Its singular solutions are not Laplace's, so it gets no units.
    pub fn section(
        section: &'p Problem,
        (start, end): (f64, f64),
        options: &'p Options,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let (domain, last) = (section.domain(), section.domain().dimension() - 1);
        let site =
            Self::new(section, options, (domain.lower()[last], domain.upper()[last]), tolerance)?;
        Ok(Self {
            is_section: true,
            instants: vec![start, f64::midpoint(start, end), end],
            enrichments: site.corners.iter().map(|_| Enrichment::default()).collect(),
            ..site
        })
    }

    pub fn dimension(&self) -> usize {
        self.lower.len()
    }

    /// Whether it has only a part of the problem's time.
    pub fn is_slab(&self) -> bool {
        let [whole, own] = self.spans();
        whole != own
    }

    /// The (axis, place) at which a box has to be cut, whatever the solution is.
    pub(super) fn forced_cut(&self, cell: &Cell) -> Option<(usize, f64)> {
        self.overlong(cell).or_else(|| self.cornered(cell)).or_else(|| self.parted(cell))
    }

    /// Through the corner of a material that is nearest to a box's middle. Those close to a side wait
    /// for the estimate, as their cut would leave a sliver.
    fn cornered(&self, cell: &Cell) -> Option<(usize, f64)> {
        let frame = Frame::of_box(cell.lower(), cell.upper(), self.frame.space);
        let junctions = self.enrichments[cell.region()?].junctions();
        let cuts = junctions
            .filter(|own| frame.gap(own) < BESIDE)
            .flat_map(|own| [(0, own[0]), (1, own[1])]);
        let off = |&(axis, at): &(usize, f64)| frame.normalize(axis, at).abs();
        let gain = |own: &(usize, f64)| (1.0 - off(own)) * frame.radius[own.0];
        cuts.filter(|own| off(own) < 1.0 - BESIDE).max_by(|a, b| gain(a).total_cmp(&gain(b)))
    }

    /// Where to halve a box of a material that is too long for its thickness. Its rows would be
    /// weighed by the fast variation across it, while its error spreads along it, as in a fin.
    fn overlong(&self, cell: &Cell) -> Option<(usize, f64)> {
        let (size, axes) = (|k: usize| cell.upper()[k] - cell.lower()[k], 0..self.frame.space);
        let (long, thin) = (
            axes.clone().max_by(|&a, &b| size(a).total_cmp(&size(b)))?,
            axes.map(size).fold(f64::MAX, f64::min),
        );
        // No side is cut into more pieces than this for its shape alone.
        let least = (self.upper[long] - self.lower[long])
            * NEGLIGIBLE.powf((self.frame.space as f64 - 1.0).recip());
        (self.cells.len() > 1 && size(long) > least.max(SLENDER * thin))
            .then(|| (long, cell.lower()[long] + 0.5 * size(long)))
    }

    /// Where to cut a box that has a part of the domain on each side of a slit.
    fn parted(&self, cell: &Cell) -> Option<(usize, f64)> {
        let (lower, upper) = (cell.lower(), cell.upper());
        let is_filled = |lower: &[f64], upper: &[f64]| {
            let rule = cell.within(lower, upper).and_then(|part| part.interior(2));
            rule.is_ok_and(|rule| !rule.points().is_empty())
        };
        self.slits.through(self.problem.domain(), [lower, upper]).find(|&(axis, at)| {
            let (mut end, mut start) = (upper.to_vec(), lower.to_vec());
            (end[axis], start[axis]) = (at, at);
            let inside = (at - lower[axis]).min(upper[axis] - at) > self.slack(axis);
            self.divides() && inside && is_filled(lower, &end) && is_filled(&start, upper)
        })
    }

    /// Whether leaves may be halved.
    pub fn divides(&self) -> bool {
        !self.cells.is_empty() && !self.options.is_single()
    }

    /// The constraints that hold here, each with its index. Later slabs have none at single points.
    pub fn constraints(&self) -> impl Iterator<Item = (usize, &'p Constraint)> + '_ {
        let holds = |constraint: &Constraint| match constraint.kind() {
            Kind::Initial => !self.continues && !self.is_section,
            _ => !self.continues || constraint.dimension() > 0,
        };
        self.problem
            .constraints()
            .iter()
            .enumerate()
            .filter(move |(_, constraint)| holds(constraint))
    }

    /// About `count` even points of a constraint within this slab.
    pub fn scatter(
        &self,
        constraint: &Constraint,
        count: usize,
        seed: u64,
    ) -> Result<Points, Error> {
        scatter(constraint, count, seed, self.spans(), None)
    }

    pub(super) fn spans(&self) -> [(f64, f64); 2] {
        let (domain, last) = (self.problem.domain(), self.dimension() - 1);
        [(domain.lower()[last], domain.upper()[last]), (self.lower[last], self.upper[last])]
    }

    /// The layer that stands for the polynomials of a degree, or the caller's.
    pub fn layer(&self, degree: usize) -> Result<Arc<Layer>, Error> {
        self.layer_of(self.options.width.unwrap_or(width_of(degree, self.dimension())), 1.0)
    }

    /// A layer of any width, at `stretch` times the usual frequency.
    pub fn layer_of(&self, width: usize, stretch: f64) -> Result<Arc<Layer>, Error> {
        let (d, options) = (self.dimension(), self.options);
        let (degree, activation) =
            (degree_of(width, d), options.activation.unwrap_or(Activation::Sine));
        // On a line, all digits cost next to nothing.
        let floor = FLOOR * if d == 1 { 0.0 } else { self.tolerance }.clamp(1e-11, 1e-2);
        let usual = match activation {
            Activation::Sine => reach(degree, floor),
            _ => 0.5 * crate::network::nyquist(width, d),
        };
        let frequency = options.frequency(d).unwrap_or(vec![stretch * usual; d]);
        let (fields, unknowns) = (self.problem.fields().len(), self.problem.unknowns().len());
        let network = Network::zero(activation, self.frame.clone(), width, fields, unknowns)
            .placed(&frequency, options.seed)?;
        Ok(Arc::new(Layer {
            network,
            degree,
            frequency: frequency.into_iter().fold(0.0, f64::max),
            trained: false,
            bases: Default::default(),
        }))
    }

    /// The Gauss points that a line across a leaf needs.
    pub(super) fn nodes(&self, layer: &Layer) -> usize {
        // On a line, and for ridges with their poles, no other axis adds points to spare.
        let spare = match self.dimension() {
            _ if layer.trained => 2 * layer.degree + 8,
            _ if layer.network.activation != Activation::Sine => 2 + layer.degree / 2,
            // A step pays for each point in every stage and iteration. Fewer still cost more leaves.
            1 if self.is_section => 2 + layer.degree / 4,
            1 => 2 + layer.degree / 2,
            2 => 2,
            _ => 1,
        };
        (layer.degree + spare).max((1.3 * layer.frequency) as usize + 4)
    }

    /// The leaf of a cell or, without one, of the root. `None` if no part of it is in the domain.
    pub(super) fn leaf(
        &self,
        cell: Option<Cell>,
        layer: &Arc<Layer>,
        widened: bool,
    ) -> Result<Option<Leaf>, Error> {
        let (lower, upper) = cell
            .as_ref()
            .map_or((&self.lower[..], &self.upper[..]), |cell| (cell.lower(), cell.upper()));
        let (lower, upper, nodes) = (lower.to_vec(), upper.to_vec(), self.nodes(layer));
        let frame = Frame::of_box(&lower, &upper, self.frame.space);
        // Most problems that end on the root are smooth, and would only pay for the units of convex corners.
        let all = frame.radius != self.frame.radius;
        let region = cell.as_ref().and_then(Cell::region).unwrap_or(0);
        let (enrichment, set) = (&self.enrichments[region], &regions(self.problem)[region]);
        let (mut units, blends) = enrichment.at_corners((self.problem, set), &frame, all);
        let multipoles = enrichment.holes.units(&frame, layer.degree);
        let cell = cell.filter(|_| nodes <= MOST_NODES);
        units.extend(&multipoles);
        let patches = match &cell {
            Some(cell) => self.gauss_patches(cell, &frame, layer, multipoles.len())?,
            None => self.scattered_patches(layer)?,
        };
        let Some(interior) = patches.first().map(|patch| &patch.check) else { return Ok(None) };
        let mut key = Fingerprint::default();
        key.sizes(layer.network.parameters.iter().copied());
        key.sizes(frame.radius.iter().map(|radius| radius / frame.radius[0]));
        units.iter().for_each(|unit| key.sizes(unit.in_frame(&frame)));
        let has_likes = all && units.is_empty() && !interior.is_partial();
        let network = Network { frame, ..layer.network.clone() }.with_singularities(&units);
        Ok(Some(Leaf {
            probes: Probes::new(interior, &network, has_likes.then_some(&layer.bases)),
            claims: cell.as_ref().map_or(Ok(Vec::new()), |cell| self.claims(cell))?,
            network,
            blends,
            layer: Arc::clone(layer),
            key: key.finish(),
            lower,
            upper,
            cell,
            patches,
            widened,
        }))
    }

    /// A point on a cut goes to the leaf above it, unless it is on a wall of the leaf below.
    fn claims(&self, cell: &Cell) -> Result<Vec<[Vec<f64>; 2]>, Error> {
        /// Three Gauss points span all but this share of their own spread, at each end.
        const BEYOND: f64 = 0.15;
        let mut claims = Vec::new();
        for wall in cell.boundary(3)? {
            let (points, mut claim) =
                (wall.points(), [cell.lower().to_vec(), cell.upper().to_vec()]);
            let on_side = |&k: &usize| {
                points.normal(0)[k] == 1.0
                    && cell.upper()[k] < self.upper[k]
                    && points.point(0)[k] >= cell.upper()[k] - self.slack(k)
            };
            let Some(axis) = (0..self.frame.space).find(on_side) else { continue };
            for k in 0..self.dimension() {
                let along = || points.iter().map(|point| point[k]);
                let (low, high) =
                    (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
                let spread = if k == axis { 0.0 } else { BEYOND * (high - low) };
                claim[0][k] = (low - spread).max(claim[0][k]) - 2.0 * self.slack(k);
                claim[1][k] = (high + spread).min(claim[1][k]) + 2.0 * self.slack(k);
            }
            claims.push(claim);
        }
        Ok(claims)
    }

    /// Coordinates closer than this along an axis are the same but for round-off.
    pub fn slack(&self, axis: usize) -> f64 {
        let domain = self.problem.domain();
        64.0 * f64::EPSILON * domain.lower()[axis].abs().max(domain.upper()[axis].abs())
    }
}
