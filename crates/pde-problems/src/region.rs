//! The sets on which constraints hold, and how points are put on them.

use crate::geometry::{Face, Halton, Surface};
use crate::{Boundary, Cell, Domain, Error, Points, Quadrature};

/// The points by which a face is searched for a boundary part: first few, then many if none is found.
const PROBES: [usize; 2] = [256, 32_768];

#[derive(Clone, Debug)]
pub(crate) enum Region {
    Interior,
    /// All of space at the first time.
    Initial,
    Terminal,
    /// A point in space at all times.
    Line(Vec<f64>),
    Boundary(Part),
    Fixed(Points),
    /// The part of the domain that the problem's region of this index is.
    Within(usize),
    /// The interface between two regions, with the normal out of the first; and all but some.
    Between([usize; 2]),
    Interfaces(Vec<[usize; 2]>),
}

/// A boundary part, as the faces that carry it.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    boundary: Boundary,
    /// For a periodic condition, the axis along which each point needs a partner.
    period: Option<usize>,
    /// Each face with its share of the points, and the share of the face that belongs to the part.
    faces: Vec<(Face, f64, f64)>,
}

impl Part {
    pub fn new(domain: &Domain, boundary: Boundary, period: Option<usize>) -> Result<Self, String> {
        let (faces, space) = (domain.faces(), domain.space_dimension());
        boundary.validate(domain, &faces)?;
        let mut part = Self { boundary, period, faces: Vec::new() };
        let (mut point, mut normal) = (vec![0.0; space], vec![0.0; space]);
        for probes in PROBES {
            // Many faces are short ones, and share the probes of a hundred.
            let probes = if space == 1 && faces.iter().all(Face::is_flat) {
                1
            } else {
                (probes * 100 / faces.len().max(100)).max(4)
            };
            for face in &faces {
                let mut halton = Halton::new(space + 1, 0);
                let mut hit = |_: &usize| {
                    face.place(halton.next(), &mut point, &mut normal);
                    part.admits(domain, face, &point, &mut normal)
                };
                let kept = (0..probes).filter(&mut hit).count() as f64 / probes as f64;
                if kept > 0.0 {
                    part.faces.push((face.clone(), face.log_area(space) + kept.ln(), kept));
                }
            }
            if !part.faces.is_empty() {
                part.share_out();
                return Ok(part);
            }
        }
        Err(match period {
            Some(_) => "no point of the lower side has a partner on the upper side; the domain needs two flat sides there".into(),
            None => "this part of the boundary is empty; check its predicate or side, and use `value_at` for single points".into(),
        })
    }

    /// Turns log areas into shares: half by area, and half evenly, so that no small face is starved.
    fn share_out(&mut self) {
        let largest = self.faces.iter().map(|face| face.1).fold(f64::NEG_INFINITY, f64::max);
        let (total, count) = (
            self.faces.iter().map(|face| (face.1 - largest).exp()).sum::<f64>(),
            self.faces.len() as f64,
        );
        self.faces
            .iter_mut()
            .for_each(|face| face.1 = 0.5 * (face.1 - largest).exp() / total + 0.5 / count);
    }

    /// Whether a point of `face` is in the part. If so, `normal` is turned outward.
    fn admits(&self, domain: &Domain, face: &Face, point: &[f64], normal: &mut [f64]) -> bool {
        domain.orient(face, point, normal) && self.selects(domain, face, point, normal)
    }

    /// Whether a boundary point, with its outward normal, is in the part.
    fn selects(&self, domain: &Domain, face: &Face, point: &[f64], normal: &[f64]) -> bool {
        self.boundary.selects(domain, face, point, normal)
            && self.period.is_none_or(|axis| {
                let mut partner = [point, &domain.lower()[point.len()..]].concat();
                partner[axis] = domain.upper()[axis] - domain.tolerance(normal);
                domain.contains(&partner)
            })
    }

    fn push(
        &self,
        domain: &Domain,
        points: &mut Points,
        face: usize,
        point: &[f64],
        normal: &[f64],
    ) {
        points.coordinates.extend(point);
        points.normals.extend(normal);
        points.faces.push(face);
        self.pair(domain, points);
    }

    /// Gives their partners to the points that need one and have none.
    fn pair(&self, domain: &Domain, points: &mut Points) {
        let Some(axis) = self.period else { return };
        let first = points.partners.len();
        points.partners.extend(&points.coordinates[first..]);
        for partner in points.partners[first..].chunks_mut(domain.dimension()) {
            partner[axis] = domain.upper()[axis];
        }
    }

    fn sample(&self, domain: &Domain, count: usize, seed: u64) -> Result<Points, Error> {
        let (dimension, space) = (domain.dimension(), domain.space_dimension());
        let mut points = Points::with_capacity(dimension, count)?;
        let (mut point, mut normal) = (vec![0.0; dimension], vec![0.0; space]);
        for (index, (face, share, kept)) in self.faces.iter().enumerate() {
            let wanted = if dimension == 1 { 1 } else { (share * count as f64).ceil() as usize };
            let goal = points.len() + wanted;
            let mut halton = Halton::new(
                dimension + 1,
                seed.wrapping_mul(0x9e37_79b9).wrapping_add(index as u64),
            );
            for _ in 0..(20.0 * wanted as f64 / kept) as usize {
                face.place(
                    domain.place_time(halton.next(), &mut point),
                    &mut point[..space],
                    &mut normal,
                );
                if self.admits(domain, face, &point[..space], &mut normal) {
                    self.push(domain, &mut points, index, &point, &normal);
                }
                if points.len() == goal {
                    break;
                }
            }
        }
        Ok(points)
    }
}

impl Region {
    /// Some points, each with a value.
    pub fn fixed(domain: &Domain, data: &[(Vec<f64>, f64)]) -> Result<Self, String> {
        let mut points = Points::with_capacity(domain.dimension(), data.len())
            .map_err(|error| error.to_string())?;
        for (point, value) in data {
            if point.len() != domain.dimension() {
                return Err(format!(
                    "the point {point:?} needs {} coordinates, with time last",
                    domain.dimension()
                ));
            }
            if !domain.touches(point) {
                return Err(format!(
                    "the point {point:?} is outside the domain; remove it or enlarge the domain"
                ));
            }
            if !value.is_finite() {
                return Err(format!("the value at {point:?} is {value}; remove it"));
            }
            points.coordinates.extend(point);
            points.targets.push(*value);
        }
        if data.is_empty() {
            Err("there are none; give at least one".into())
        } else {
            Ok(Self::Fixed(points))
        }
    }

    pub fn at(point: &[f64]) -> Self {
        Self::Fixed(Points::from_coordinates(point.len(), point.to_vec()))
    }

    /// The time of an initial or terminal condition.
    fn instant(&self, domain: &Domain) -> f64 {
        let corner = if matches!(self, Self::Terminal) { domain.upper() } else { domain.lower() };
        corner[domain.dimension() - 1]
    }

    /// The dimension of the set: zero for finitely many points.
    pub fn dimension(&self, domain: &Domain) -> usize {
        match self {
            Self::Interior | Self::Within(_) => domain.dimension(),
            Self::Between(_) | Self::Interfaces(_) => domain.dimension() - 1,
            Self::Initial | Self::Terminal | Self::Boundary(_) => domain.dimension() - 1,
            Self::Line(_) => 1,
            Self::Fixed(_) => 0,
        }
    }

    pub fn sample(&self, domain: &Domain, count: usize, seed: u64) -> Result<Points, Error> {
        let dimension = domain.dimension();
        match self {
            Self::Interior | Self::Within(_) => domain.sample(count, seed),
            // These only serve to probe a residual.
            Self::Between(_) | Self::Interfaces(_) => {
                let points = domain.sample(count, seed)?;
                Ok(Points { normals: vec![1.0; count * domain.space_dimension()], ..points })
            }
            Self::Line(place) => {
                let (mut points, mut halton) =
                    (Points::with_capacity(dimension, count)?, Halton::new(1, seed));
                let mut point = [place, &[0.0][..]].concat();
                for _ in 0..count {
                    domain.place_time(halton.next(), &mut point);
                    points.coordinates.extend(&point);
                }
                Ok(points)
            }
            Self::Initial | Self::Terminal => {
                let mut points = domain.sample(if dimension == 1 { 1 } else { count }, seed)?;
                points
                    .coordinates
                    .chunks_mut(dimension)
                    .for_each(|point| point[dimension - 1] = self.instant(domain));
                Ok(points)
            }
            Self::Boundary(part) => part.sample(domain, count, seed),
            Self::Fixed(points) => Ok(points.clone()),
        }
    }

    pub fn quadrature(
        &self,
        domain: &Domain,
        cell: &Cell,
        count: usize,
    ) -> Result<Vec<Quadrature>, Error> {
        let last = domain.dimension() - 1;
        if cell.lower().len() != domain.dimension() {
            return Err(Error::InvalidCell { reason: "take the cell from this domain".into() });
        }
        let mut rules = match self {
            Self::Interior => vec![cell.interior(count)?],
            Self::Within(region) if cell.region() == Some(*region) => vec![cell.interior(count)?],
            Self::Initial | Self::Terminal
                if [cell.lower()[last], cell.upper()[last]].contains(&self.instant(domain)) =>
            {
                let [lower, upper] = [cell.lower(), cell.upper()]
                    .map(|corner| [&corner[..last], &[self.instant(domain)]].concat());
                vec![cell.within(&lower, &upper)?.interior(count)?]
            }

            Self::Boundary(part) => {
                let mut rules = cell.walls(count, &|face, point, normal| {
                    // A region's walls are also its interfaces.
                    let outer = || {
                        let beyond =
                            point.iter().zip(normal).map(|(x, n)| x + domain.tolerance(normal) * n);
                        !domain.shape.contains(&beyond.collect::<Vec<_>>())
                    };
                    part.selects(domain, face, point, normal)
                        && (cell.region().is_none() || outer())
                })?;
                rules.retain(|rule| cell.region().is_none() || !is_speck(rule, cell, domain));
                rules.iter_mut().for_each(|rule| part.pair(domain, &mut rule.points));
                rules
            }
            _ => Vec::new(),
        };
        rules.retain(|rule| !rule.points.is_empty());
        Ok(rules)
    }

    /// The region's points on a Cartesian grid over a box. A node on several faces takes the first.
    pub fn grid(&self, domain: &Domain, per_axis: usize) -> Result<Points, Error> {
        if let Self::Fixed(points) = self {
            return Ok(points.clone());
        } else if let Self::Line(_) = self {
            return self.sample(domain, per_axis, 0);
        }
        let (dimension, space) = (domain.dimension(), domain.space_dimension());
        let count = per_axis.saturating_pow(dimension as u32);
        let mut points = Points::with_capacity(dimension, count)?;
        for node in 0..count {
            let steps: Vec<usize> =
                (0..dimension).map(|k| node / per_axis.pow(k as u32) % per_axis).collect();
            let share = |k: usize| steps[k] as f64 / (per_axis - 1) as f64;
            let point: Vec<f64> = (0..dimension)
                .map(|k| (1.0 - share(k)) * domain.lower()[k] + share(k) * domain.upper()[k])
                .collect();
            match self {
                Self::Boundary(part) => {
                    for (index, (face, ..)) in part.faces.iter().enumerate() {
                        let Surface::Side { axis, upper } = face.surface else { continue };
                        let mut normal = vec![0.0; space];
                        normal[axis] = if upper { 1.0 } else { -1.0 };
                        if steps[axis] == usize::from(upper) * (per_axis - 1)
                            && part.admits(domain, face, &point[..space], &mut normal)
                        {
                            part.push(domain, &mut points, index, &point, &normal);
                            break;
                        }
                    }
                }
                Self::Initial | Self::Terminal if point[space] != self.instant(domain) => {}
                _ => points.coordinates.extend(point),
            }
        }
        Ok(points)
    }

    pub fn relocate(&self, domain: &Domain, points: &mut Points, index: usize, to: &[f64]) -> bool {
        let (dimension, space) = (domain.dimension(), domain.space_dimension());
        let from = points.point(index);
        if from.len() != dimension || to.len() != dimension {
            return false;
        }
        let allowed = match self {
            Self::Fixed(_) | Self::Between(_) | Self::Interfaces(_) => false,
            Self::Interior | Self::Within(_) => domain.contains(to),
            Self::Initial | Self::Terminal => domain.contains(to) && to[space] == from[space],
            Self::Line(place) => {
                to[..space] == *place
                    && (domain.lower()[space]..=domain.upper()[space]).contains(&to[space])
            }
            Self::Boundary(part) => {
                let in_time = (space..dimension)
                    .all(|k| (domain.lower()[k]..=domain.upper()[k]).contains(&to[k]));
                let face = points
                    .faces
                    .get(index)
                    .and_then(|&face| part.faces.get(face))
                    .map(|face| &face.0);
                let normal = points.normal(index);
                let off_plane: f64 =
                    normal.iter().zip(to).zip(from).map(|((n, to), from)| n * (to - from)).sum();
                let slides = |face: &Face| {
                    face.is_flat()
                        && off_plane.abs() <= 1e-5 * domain.tolerance(normal)
                        && part.admits(domain, face, &to[..space], &mut normal.to_vec())
                };
                in_time && (to[..space] == from[..space] || face.is_some_and(slides))
            }
        };
        if allowed {
            points.coordinates[index * dimension..][..dimension].copy_from_slice(to);
            if let Self::Boundary(Part { period: Some(axis), .. }) = self {
                let partner =
                    points.partners.iter_mut().skip(index * dimension).zip(to).enumerate();
                partner.filter(|(k, _)| k != axis).for_each(|(_, (x, to))| *x = *to);
            }
        }
        allowed
    }
}

/// Whether a rule is only the end of an interface, which comes within the tolerance of the boundary.
fn is_speck(rule: &Quadrature, cell: &Cell, domain: &Domain) -> bool {
    /// The tolerances that such an end is long, at an angle of half a degree; and the most of its cell.
    const LENGTH: (f64, f64) = (100.0, 1e-3);
    let (space, sides) = (domain.space_dimension(), cell.lower().iter().zip(cell.upper()));
    let sides: Vec<f64> = sides.map(|(low, high)| high - low).collect();
    let longest = sides[..space].iter().copied().fold(0.0, f64::max);
    let length = (LENGTH.0 * domain.tolerance(&vec![1.0; space])).min(LENGTH.1 * longest);
    let time = sides.get(space).copied().filter(|&own| own > 0.0).unwrap_or(1.0);
    space > 1 && rule.integrate(|_| 1.0) < length * longest.powi(space as i32 - 2) * time
}
