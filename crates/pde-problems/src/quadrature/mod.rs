//! Quadrature for the part of a box that lies in a domain, and for the boundary within it.

mod crowd;
mod events;
mod gauss;
mod interface;
mod piece;
mod scan;
mod sweep;

use crate::geometry::Face;
use crate::geometry::vector::{Vector, padded};
use crate::{Domain, Error, Points};
use gauss::Rules;
use piece::{Local, Piece, Window};
use std::collections::BTreeMap;
use std::sync::Arc;
use sweep::{MARGIN, SNAP, Sweep};

/// The most points along an axis that may be asked for.
const MAX_COUNT: usize = gauss::MAX_NODES / 2;
/// A box near more faces is integrated in halves, as each face's events cut bands through all of it.
const MOST_PIECES: usize = 12;
/// How often, at most: faces that meet in a point stay together however small the box.
const MOST_HALVINGS: usize = 12;

/// Whether a boundary point, with its face and outward normal, is wanted.
pub(crate) type Choice<'a> = &'a dyn Fn(&Face, &[f64], &[f64]) -> bool;

/// Points with the positive weights that make their sum an integral.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Quadrature {
    pub(crate) points: Points,
    weights: Vec<f64>,
}

impl Quadrature {
    /// The points. On the boundary they have normals.
    pub fn points(&self) -> &Points {
        &self.points
    }

    /// The length, area or volume that each point stands for, time included.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The integral of a function.
    pub fn integrate(&self, f: impl Fn(&[f64]) -> f64) -> f64 {
        self.points.iter().zip(&self.weights).map(|(point, weight)| weight * f(point)).sum()
    }

    /// The points and their weights.
    pub fn into_parts(self) -> (Points, Vec<f64>) {
        (self.points, self.weights)
    }
}

/// A box together with the shapes of a domain that come near it.
///
/// Its rules are Gauss rules on pieces that end where the boundary's do. So they converge
/// geometrically on smooth functions, and miss no sliver or hole above round-off. A cell that is cut
/// from another looks only at that one's shapes.
///
/// ```
/// use pde_problems::Domain;
///
/// let plate = Domain::unit_cube(2).difference(Domain::ball([0.5, 0.5], 0.25));
/// let quarter = plate.cell()?.within(&[0.0, 0.0], &[0.5, 0.5])?;
/// let area = quarter.interior(12)?.integrate(|_| 1.0);
/// assert!((area - (0.25 - std::f64::consts::PI / 64.0)).abs() < 1e-14);
/// # Ok::<(), pde_problems::Error>(())
/// ```
#[derive(Clone)]
pub struct Cell {
    lower: Vec<f64>,
    upper: Vec<f64>,
    shape: Local,
    pieces: Vec<Arc<Piece>>,
    shared: Arc<Shared>,
}

/// What all cells of a domain have in common.
struct Shared {
    /// The region of a problem that they cover, if not all of it.
    region: Option<usize>,
    space: usize,
    round_off: Vector,
    rules: Rules,
}

fn invalid(reason: impl Into<String>) -> Error {
    Error::InvalidCell { reason: reason.into() }
}

impl Domain {
    /// The bounding box as a [`Cell`]. The domain must have at most three axes in space.
    pub fn cell(&self) -> Result<Cell, Error> {
        self.cell_of(None)
    }

    /// The same for a `region` of a larger domain, whose round-off it then shares.
    pub(crate) fn cell_of(&self, region: Option<(usize, &Self)>) -> Result<Cell, Error> {
        self.validate()?;
        let (whole, region) = (region.map_or(self, |own| own.1), region.map(|own| own.0));
        let (space, lower, upper) = (self.space_dimension(), self.lower(), self.upper());
        if space > 3 {
            return Err(invalid(format!(
                "the domain has {space} axes in space; above 3, use `sample`"
            )));
        }
        let size = |k: usize| {
            if k < space { whole.lower()[k].abs().max(whole.upper()[k].abs()) } else { 0.0 }
        };
        let round_off = [0, 1, 2].map(|k| 8.0 * f64::EPSILON * size(k));
        let piece = |(index, face)| Arc::new(Piece::new(index, face, space));
        let whole = Cell {
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            shape: Local::Mixed(Arc::clone(&self.shape)),
            pieces: self.faces().into_iter().enumerate().map(piece).collect(),
            shared: Arc::new(Shared { region, space, round_off, rules: Rules::new() }),
        };
        whole.within(lower, upper)
    }
}

impl Cell {
    /// The lower corner, with time last.
    pub fn lower(&self) -> &[f64] {
        &self.lower
    }

    /// The upper corner.
    pub fn upper(&self) -> &[f64] {
        &self.upper
    }

    /// The index of the problem's region that it covers; `None` for a cell of the whole domain.
    pub fn region(&self) -> Option<usize> {
        self.shared.region
    }

    /// Whether any boundary may pass through it.
    pub fn is_near_boundary(&self) -> bool {
        !self.pieces.is_empty()
    }

    /// The cell of a box within this one. Where its corners agree along an axis it is a section,
    /// whose interior is where the domain lies on both sides.
    pub fn within(&self, lower: &[f64], upper: &[f64]) -> Result<Self, Error> {
        let nested = |k: usize| [self.lower[k], lower[k], upper[k], self.upper[k]].is_sorted();
        if [lower.len(), upper.len()] != [self.lower.len(); 2] || !(0..lower.len()).all(nested) {
            return Err(invalid(format!(
                "the box from {lower:?} to {upper:?} must lie within the one from {:?} to {:?}",
                self.lower, self.upper
            )));
        }
        let near = self.window(lower, upper).widened(self.shared.round_off.map(|r| MARGIN * r));
        let shape = self.shape.within(near);
        let pieces: Vec<_> = match shape {
            Local::Uniform(_) => Vec::new(),
            Local::Mixed(_) => {
                self.pieces.iter().filter(|piece| piece.meets(near)).cloned().collect()
            }
        };
        Ok(Self {
            shape: if pieces.is_empty() {
                Local::Uniform(shape.contains(near.centre()))
            } else {
                shape
            },
            pieces,
            lower: lower.to_vec(),
            upper: upper.to_vec(),
            shared: Arc::clone(&self.shared),
        })
    }

    /// A rule for the part of the box that lies in the domain. A line across the whole box gets
    /// `count` points, from 1 to 256, and a shorter one fewer.
    pub fn interior(&self, count: usize) -> Result<Quadrature, Error> {
        self.interior_around(count, &[])
    }

    /// The same in parts that meet at each of some `points` in space, if they are within the box. The
    /// rule is densest there, as for an integrand that is rough at those.
    pub fn interior_around(&self, count: usize, points: &[&[f64]]) -> Result<Quadrature, Error> {
        let mut rule = self.blank(count)?;
        self.add_interior(self, (count, &self.times(count)), points, &mut rule)?;
        Ok(rule)
    }

    fn add_interior(
        &self,
        part: &Self,
        nodes @ (count, times): (usize, &[(f64, f64)]),
        points: &[&[f64]],
        rule: &mut Quadrature,
    ) -> Result<(), Error> {
        let (lower, upper, space) = (&part.lower, &part.upper, self.shared.space);
        let holds = |own: &&&[f64]| {
            own.len() == space && (0..space).all(|k| (lower[k]..=upper[k]).contains(&own[k]))
        };
        let mut cuts = points.iter().filter(holds).flat_map(|own| own.iter().copied().enumerate());
        let Some((axis, at)) = cuts.find(|&(k, at)| lower[k] < at && at < upper[k]) else {
            return self.for_each_part(part, count, MOST_HALVINGS, &mut |sweep| {
                sweep.interior(space, &mut |at, weight| self.push(rule, times, at, None, weight));
            });
        };
        Points::check_size(lower.len(), rule.weights.len())?;
        part.sides(axis, at)?.iter().try_for_each(|own| self.add_interior(own, nodes, points, rule))
    }

    /// The two sides of a cut.
    fn sides(&self, axis: usize, at: f64) -> Result<[Self; 2], Error> {
        let (mut start, mut end) = (self.lower.clone(), self.upper.clone());
        (start[axis], end[axis]) = (at, at);
        Ok([self.within(&self.lower, &end)?, self.within(&start, &self.upper)?])
    }

    /// A rule for each face of the boundary in space, with `count` as for
    /// [`interior`](Self::interior). Boundary on the box's own side belongs to it if the domain does.
    pub fn boundary(&self, count: usize) -> Result<Vec<Quadrature>, Error> {
        self.walls(count, &|_, _, _| true)
    }

    /// Those rules for the points that are `chosen`.
    pub(crate) fn walls(&self, count: usize, chosen: Choice<'_>) -> Result<Vec<Quadrature>, Error> {
        let (blank, times, space) = (self.blank(count)?, self.times(count), self.shared.space);
        let mut rules = BTreeMap::new();
        self.for_each_part(self, count, MOST_HALVINGS, &mut |sweep| {
            for (rank, piece) in sweep.pieces.iter().enumerate() {
                for sign in [1.0, -1.0] {
                    let normal = |point| piece.normal(point).map(|n| sign * n + 0.0);
                    let wanted = |point: Vector| {
                        let normal = normal(point);
                        let takes =
                            |piece: &Piece| chosen(&piece.face, &point[..space], &normal[..space]);
                        // Where faces coincide, the first that is wanted has the point.
                        let taken = |other: &&Piece| {
                            other.carries(point, normal, self.shared.round_off.map(|r| SNAP * r))
                                && takes(other)
                        };
                        takes(piece) && !sweep.pieces[..rank].iter().any(taken)
                    };
                    sweep.wall(piece, sign, space, &wanted, &mut |point, weight| {
                        let rule =
                            rules.entry((piece.index, sign > 0.0)).or_insert_with(|| blank.clone());
                        self.push(rule, &times, point, Some(normal(point)), weight);
                    });
                }
            }
        })?;
        Ok(rules.into_values().collect())
    }

    fn window(&self, lower: &[f64], upper: &[f64]) -> Window {
        let space = self.shared.space;
        Window { lower: padded(&lower[..space]), upper: padded(&upper[..space]) }
    }

    fn blank(&self, count: usize) -> Result<Quadrature, Error> {
        if !(1..=MAX_COUNT).contains(&count) {
            return Err(invalid(format!("{count} points along an axis; ask for 1 to {MAX_COUNT}")));
        }
        let free = self.lower.iter().zip(&self.upper).filter(|(a, b)| a < b).count();
        Points::check_size(self.lower.len(), count.pow(free as u32) * (1 + self.pieces.len() / 2))?;
        let points =
            Points { region: self.shared.region, ..Points::with_capacity(self.lower.len(), 0)? };
        Ok(Quadrature { points, weights: Vec::new() })
    }

    /// The rule in time. Without a span of time it has one point, of weight 1.
    fn times(&self, count: usize) -> Vec<(f64, f64)> {
        match (self.lower.get(self.shared.space), self.upper.last()) {
            (Some(&start), Some(&end)) if start < end => {
                self.shared.rules.on(start, end, count).collect()
            }
            (start, _) => vec![(start.copied().unwrap_or_default(), 1.0)],
        }
    }

    fn push(
        &self,
        rule: &mut Quadrature,
        times: &[(f64, f64)],
        point: Vector,
        normal: Option<Vector>,
        weight: f64,
    ) {
        let (space, timed) = (self.shared.space, self.lower.len() > self.shared.space);
        for &(time, share) in times {
            rule.points.coordinates.extend(point[..space].iter().chain(timed.then_some(&time)));
            rule.points.normals.extend(normal.iter().flat_map(|normal| &normal[..space]));
            rule.weights.push(weight * share);
        }
    }

    /// Visits `part` of this cell, in halves while it is near many faces.
    fn for_each_part(
        &self,
        part: &Self,
        count: usize,
        halvings: usize,
        visit: &mut dyn FnMut(&Sweep<'_>),
    ) -> Result<(), Error> {
        let (window, scale) =
            (self.window(&part.lower, &part.upper), self.window(&self.lower, &self.upper).size());
        let free = (0..3).filter(|&k| scale[k] > 0.0);
        if part.pieces.len() <= MOST_PIECES || halvings == 0 || free.clone().count() < 2 {
            let (Shared { rules, round_off, .. }, shape) = (&*self.shared, &part.shape);
            let pieces = part.pieces.iter().map(|piece| &**piece).collect();
            visit(&Sweep { window, shape, pieces, rules, round_off: *round_off, count, scale });
            return Ok(());
        }
        let longest = free.max_by(|&a, &b| window.size()[a].total_cmp(&window.size()[b]));
        let axis = longest.unwrap_or(0);
        let halves = part.sides(axis, window.centre()[axis])?;
        halves.iter().try_for_each(|half| self.for_each_part(half, count, halvings - 1, visit))
    }
}

impl std::fmt::Debug for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Cell({:?} to {:?}, near {} faces)", self.lower, self.upper, self.pieces.len())
    }
}
