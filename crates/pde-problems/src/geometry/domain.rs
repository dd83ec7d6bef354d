use super::boundary::Predicate;
use super::shape::Shape;
use super::{Face, Halton, polygon};
use crate::Error;
use crate::points::Points;
use std::sync::Arc;

const MAX_DIMENSION: usize = 256;
/// The most primitives and names in one domain, which bounds the depth of recursion.
const MAX_PIECES: usize = 1000;
/// How many points in a row may miss before a set is taken to be empty.
const MAX_MISSES: usize = 200_000;

/// Where a problem lives: a set in space, perhaps times an interval of time.
///
/// A malformed domain is reported when it is used, so that the constructors can be chained.
#[derive(Clone)]
#[must_use]
pub struct Domain {
    pub(crate) shape: Arc<Shape>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    time: bool,
    pub(super) parts: Vec<(String, Predicate)>,
    pieces: usize,
    fault: Option<String>,
}

impl Domain {
    /// The interval from `start` to `end`.
    pub fn interval(start: f64, end: f64) -> Self {
        Self::cuboid([start], [end])
    }

    /// The box between two corners, in up to 256 dimensions.
    pub fn cuboid(lower: impl AsRef<[f64]>, upper: impl AsRef<[f64]>) -> Self {
        let (lower, upper) = (lower.as_ref(), upper.as_ref());
        if lower.len() != upper.len() || !lower.iter().zip(upper).all(|(&a, &b)| is_span(a, b)) {
            return Self::faulty(format!(
                "a box from {lower:?} to {upper:?} needs finite corners of one length, each coordinate rising"
            ));
        }
        Self::primitive(lower.len(), || Shape::Box { lower: lower.to_vec(), upper: upper.to_vec() })
    }

    /// The box from 0 to 1 along every axis.
    pub fn unit_cube(dimension: usize) -> Self {
        Self::primitive(dimension, || Shape::Box {
            lower: vec![0.0; dimension],
            upper: vec![1.0; dimension],
        })
    }

    /// The ball around `centre`: a disk in the plane.
    pub fn ball(centre: impl AsRef<[f64]>, radius: f64) -> Self {
        let centre = centre.as_ref();
        if !centre.iter().all(|c| is_span(c - radius, c + radius)) {
            return Self::faulty(format!(
                "a ball of radius {radius} around {centre:?} needs a finite centre and a positive radius"
            ));
        }
        Self::primitive(centre.len(), || Shape::Ball { centre: centre.to_vec(), radius })
    }

    /// The polygon through up to 2,000 `vertices`, in either direction. Its edges must not cross.
    pub fn polygon(vertices: impl AsRef<[[f64; 2]]>) -> Self {
        polygon::checked(vertices.as_ref())
            .map_or_else(Self::faulty, |vertices| Self::primitive(2, || Shape::Polygon(vertices)))
    }

    /// An interval of time with no space, for ordinary differential equations.
    pub fn time(start: f64, end: f64) -> Self {
        Self::new(0, Shape::Box { lower: Vec::new(), upper: Vec::new() }).during(start, end)
    }

    /// This set times an interval of time, which becomes the last coordinate.
    pub fn during(mut self, start: f64, end: f64) -> Self {
        if self.time || !is_span(start, end) {
            self.fault.get_or_insert(format!(
                "time from {start} to {end} must be finite, rising, and given once"
            ));
            return self;
        }
        self.lower.push(start);
        self.upper.push(end);
        Self { time: true, ..self }
    }

    /// The points in either set.
    pub fn union(self, other: Self) -> Self {
        self.combine(other, |a, b| {
            let share = 1.0 / (1.0 + (b.log_volume() - a.log_volume()).exp());
            Shape::Union(a, b, share)
        })
    }

    /// The points in both sets.
    pub fn intersection(self, other: Self) -> Self {
        self.combine(other, |a, b| {
            if a.log_volume() <= b.log_volume() {
                Shape::Intersection(a, b)
            } else {
                Shape::Intersection(b, a)
            }
        })
    }

    /// This set with `other` cut out.
    pub fn difference(self, other: Self) -> Self {
        self.combine(other, Shape::Difference)
    }

    /// Names this shape's boundary, for [`Boundary::named`](crate::Boundary::named).
    pub fn named(self, name: impl Into<String>) -> Self {
        if self.pieces >= MAX_PIECES {
            return Self::too_many_pieces();
        }
        Self {
            shape: Arc::new(Shape::Named(name.into(), self.shape)),
            pieces: self.pieces + 1,
            ..self
        }
    }

    /// Names the boundary points whose coordinates in space satisfy `predicate`.
    pub fn with_part(
        mut self,
        name: impl Into<String>,
        predicate: impl Fn(&[f64]) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.parts.push((name.into(), Arc::new(predicate)));
        self
    }

    /// The number of coordinates, time included.
    pub fn dimension(&self) -> usize {
        self.lower.len()
    }

    /// The number of coordinates in space.
    pub fn space_dimension(&self) -> usize {
        self.dimension() - usize::from(self.time)
    }

    /// Whether the last coordinate is time.
    pub fn has_time(&self) -> bool {
        self.time
    }

    /// The lower corner of the bounding box.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper corner of the bounding box.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// Whether the domain was made as one box.
    pub fn is_box(&self) -> bool {
        self.shape.is_box()
    }

    /// Whether `point` lies in the domain. On the boundary, round-off decides.
    pub fn contains(&self, point: &[f64]) -> bool {
        let space = self.space_dimension();
        point.len() == self.dimension()
            && self.shape.contains(point)
            && (!self.time || (self.lower[space]..=self.upper[space]).contains(&point[space]))
    }

    /// `count` low-discrepancy points, uniform in the domain. Each seed gives other points.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Points, Error> {
        self.validate()?;
        let space = self.space_dimension();
        let mut points = Points::with_capacity(self.dimension(), count)?;
        let mut halton = Halton::new(self.dimension() + if self.is_box() { 0 } else { 2 }, seed);
        let (mut cube, mut point, mut misses) = (Vec::new(), vec![0.0; self.dimension()], 0);
        let propose = self.shape.proposer();
        while points.len() < count {
            cube.clear();
            cube.extend(self.place_time(halton.next(), &mut point));
            if propose(&mut cube, &mut point[..space]) {
                points.coordinates.extend(&point);
                misses = 0;
            } else if misses == MAX_MISSES {
                return Err(Error::InvalidDomain { reason: "it is empty, or a sliver of the shapes that it is cut from; check how they overlap".into() });
            } else {
                misses += 1;
            }
        }
        Ok(points)
    }

    /// The index of the first of some sets in space that holds a point, or all but holds it; else 0.
    /// The point may have a time as well.
    pub fn find(sets: &[Self], point: &[f64]) -> usize {
        let Some(space) =
            sets.first().map(Self::space_dimension).filter(|&space| space <= point.len().min(3))
        else {
            return 0;
        };
        let holder = |nudge: usize| {
            sets.iter().position(|set| {
                let step = |k: usize| {
                    [0.0, 1.0, -1.0][nudge / 3_usize.pow(k as u32) % 3]
                        * 16.0
                        * set.tolerance(&super::vector::unit(k)[..space])
                };
                set.shape
                    .contains(&[0, 1, 2].map(|k| if k < space { point[k] + step(k) } else { 0.0 }))
            })
        };
        (0..3_usize.pow(space as u32)).find_map(holder).unwrap_or(0)
    }

    /// Whether `point` lies in the domain or, to within a millionth of its size, on its boundary.
    pub(crate) fn touches(&self, point: &[f64]) -> bool {
        const TRIES: usize = 256;
        let mut halton = Halton::new(if self.contains(point) { 0 } else { point.len() }, 0);
        let nudged = |cube: &[f64]| -> Vec<f64> {
            let nudge = |k: usize| {
                1e-6 * (self.upper[k] - self.lower[k]) * cube.get(k).map_or(0.0, |u| 2.0 * u - 1.0)
            };
            // Sent inward at the bounding box, where a corner in many dimensions is a small target.
            let inward = |k: usize| {
                if point[k] <= self.lower[k] {
                    nudge(k).abs()
                } else if point[k] >= self.upper[k] {
                    -nudge(k).abs()
                } else {
                    nudge(k)
                }
            };
            (0..point.len()).map(|k| point[k] + inward(k)).collect()
        };
        (0..TRIES).any(|_| self.contains(&nudged(halton.next())))
    }

    /// The set in space.
    pub(crate) fn space(&self) -> Self {
        let space = ..self.space_dimension();
        let (lower, upper) = (self.lower[space].to_vec(), self.upper[space].to_vec());
        Self { lower, upper, time: false, ..self.clone() }
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.fault.clone().map_or(Ok(()), |reason| Err(Error::InvalidDomain { reason }))
    }

    pub(crate) fn faces(&self) -> Vec<Face> {
        let mut faces = Vec::new();
        self.shape.collect_faces(&[], &mut faces);
        faces
    }

    /// Sets the time of `point` from the first coordinate of `cube`, and returns the others.
    pub(crate) fn place_time<'a>(&self, cube: &'a [f64], point: &mut [f64]) -> &'a [f64] {
        if self.time {
            let axis = self.space_dimension();
            point[axis] = self.lower[axis] + cube[0] * (self.upper[axis] - self.lower[axis]);
        }
        &cube[usize::from(self.time)..]
    }

    /// A distance along `normal` that is above round-off and below any feature.
    pub(crate) fn tolerance(&self, normal: &[f64]) -> f64 {
        let along = |k: usize| {
            (1e-10 * (self.upper[k] - self.lower[k]))
                .max(16.0 * f64::EPSILON * self.upper[k].abs().max(self.lower[k].abs()))
        };
        normal.iter().enumerate().map(|(k, n)| n.abs() * along(k)).sum()
    }

    /// Whether a point of `face` lies on the final boundary. If so, `normal` is turned outward.
    pub(crate) fn orient(&self, face: &Face, point: &[f64], normal: &mut [f64]) -> bool {
        let step = self.tolerance(normal);
        let [ahead, behind] = [step, -step].map(|step| {
            point.iter().zip(&*normal).map(|(x, n)| x + step * n).collect::<Vec<f64>>()
        });
        let inward = self.shape.contains(&ahead);
        if inward {
            normal.iter_mut().for_each(|n| *n = 0.0 - *n);
        }
        face.primitive.contains(&ahead) != face.primitive.contains(&behind)
            && inward != self.shape.contains(&behind)
    }

    pub(super) fn new(space: usize, shape: Shape) -> Self {
        let (lower, upper) = (0..space).map(|axis| shape.extent(axis)).unzip();
        Self {
            shape: Arc::new(shape),
            lower,
            upper,
            time: false,
            parts: Vec::new(),
            pieces: 1,
            fault: None,
        }
    }

    /// Another shape with this one's named parts, whose predicates get the points that `back` gives.
    pub(super) fn reshaped(
        self,
        space: usize,
        shape: Shape,
        back: impl Fn(&[f64]) -> Vec<f64> + Clone + Send + Sync + 'static,
    ) -> Self {
        let part = |(name, predicate): (String, Predicate)| {
            let back = back.clone();
            (name, Arc::new(move |point: &[f64]| predicate(&back(point))) as Predicate)
        };
        Self {
            parts: self.parts.into_iter().map(part).collect(),
            pieces: self.pieces,
            ..Self::new(space, shape)
        }
    }

    fn primitive(space: usize, shape: impl FnOnce() -> Shape) -> Self {
        if !(1..=MAX_DIMENSION).contains(&space) {
            return Self::faulty(format!(
                "a shape has {space} dimensions; give it 1 to {MAX_DIMENSION}"
            ));
        }
        Self::new(space, shape())
    }

    pub(super) fn faulty(reason: String) -> Self {
        Self { fault: Some(reason), ..Self::unit_cube(1) }
    }

    fn too_many_pieces() -> Self {
        Self::faulty(format!(
            "it has more than {MAX_PIECES} shapes and names; use polygons to merge some"
        ))
    }

    fn combine(self, other: Self, join: impl FnOnce(Arc<Shape>, Arc<Shape>) -> Shape) -> Self {
        let (space, pieces) = (self.dimension(), self.pieces + other.pieces);
        if let Some(reason) = self.fault.or(other.fault) {
            return Self::faulty(reason);
        }
        if self.time || other.time || space != other.lower.len() {
            return Self::faulty(
                "combine shapes of one dimension, and add time with `during` afterwards".into(),
            );
        }
        if pieces > MAX_PIECES {
            return Self::too_many_pieces();
        }
        let domain = Self {
            parts: [self.parts, other.parts].concat(),
            pieces,
            ..Self::new(space, join(self.shape, other.shape))
        };
        if !(0..space).all(|k| is_span(domain.lower[k], domain.upper[k])) {
            return Self::faulty("an intersection is empty; make its shapes overlap".into());
        }
        domain
    }

    /// Moves each side of the bounding box in to a flat face that a cut has left outermost.
    pub(crate) fn tighten(&mut self) {
        const PROBES: usize = 256;
        let space = self.space_dimension();
        if self.pieces == 1 {
            return;
        }
        let (mut point, mut normal) = (vec![0.0; space], vec![0.0; space]);
        // For each side: the outermost signed coordinate, and whether a flat face lies there.
        let mut reach = vec![[(f64::NEG_INFINITY, false); 2]; space];
        let mut halton = Halton::new(space + 1, 0);
        let faces = self.faces();
        for face in &faces {
            for _ in 0..(PROBES * 100 / faces.len()).clamp(4, PROBES) {
                face.place(halton.next(), &mut point, &mut normal);
                let beyond = |k: usize| -point[k] > reach[k][0].0 || point[k] > reach[k][1].0;
                if (0..space).any(beyond) && self.orient(face, &point, &mut normal) {
                    for (k, sides) in reach.iter_mut().enumerate() {
                        for (side, sign) in sides.iter_mut().zip([-1.0, 1.0]) {
                            if sign * point[k] > side.0 {
                                *side = (sign * point[k], sign * normal[k] == 1.0);
                            }
                        }
                    }
                }
            }
        }
        for (k, [low, high]) in reach.into_iter().enumerate() {
            self.lower[k] = if low.1 { -low.0 } else { self.lower[k] };
            self.upper[k] = if high.1 { high.0 } else { self.upper[k] };
        }
    }
}

fn is_span(start: f64, end: f64) -> bool {
    (end - start).is_normal() && start < end
}

impl std::fmt::Debug for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Domain")
            .field("shape", &self.shape)
            .field("lower", &self.lower)
            .field("upper", &self.upper)
            .finish_non_exhaustive()
    }
}
