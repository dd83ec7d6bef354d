//! The part of the domain that one network covers, and the points on it.

use super::Context;
use super::focus::{Focus, dot};
use crate::collocation::{Block, Source};
use crate::network::{Frame, Network, Singularity};
use crate::{Activation, Error};
use pde_problems::{Constraint, Derivative, Field, Input, Kind, Points};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::f64::consts::FRAC_PI_2;

/// How far points are drawn towards the sides of the bounding box: 1 would be Chebyshev's spacing.
/// Fits to smooth functions go wrong first at the edges.
const EDGE_PULL: f64 = 0.9;
/// The points on which the solution's norm is measured.
const PROBES: usize = 512;

/// The whole domain, or one slab of time.
pub(super) struct Stage<'a> {
    pub context: &'a Context<'a>,
    pub frame: Frame,
    /// The span of the last coordinate.
    pub span: (f64, f64),
    /// The solution of the slab before, which supplies the initial state.
    pub previous: Option<&'a Network>,
    /// Uniform points, end to end.
    pub probes: Vec<f64>,
}

impl<'a> Stage<'a> {
    pub fn whole(context: &'a Context<'a>) -> Result<Self, Error> {
        let domain = context.problem.domain();
        let last = domain.dimension() - 1;
        Self::slab(context, (domain.lower()[last], domain.upper()[last]), None)
    }

    pub fn slab(
        context: &'a Context<'a>,
        span: (f64, f64),
        previous: Option<&'a Network>,
    ) -> Result<Self, Error> {
        let domain = context.problem.domain();
        let (mut lower, mut upper, last) =
            (domain.lower().to_vec(), domain.upper().to_vec(), domain.dimension() - 1);
        (lower[last], upper[last]) = span;
        let mut stage = Self {
            context,
            frame: Frame::of_box(&lower, &upper, domain.space_dimension()),
            span,
            previous,
            probes: Vec::new(),
        };
        let probes = domain.sample(if last == 0 { PROBES / 2 } else { PROBES }, context.seed())?;
        stage.probes = probes
            .iter()
            .flat_map(|point| point[..last].iter().copied().chain([stage.squeeze(point[last])]))
            .collect();
        Ok(stage)
    }

    pub fn dimension(&self) -> usize {
        self.frame.centre.len()
    }

    /// The singular units on offer. A slab has none, as the next could not carry them on.
    pub fn singularities(&self) -> &'a [Singularity] {
        let (domain, last) = (self.context.problem.domain(), self.dimension() - 1);
        if self.span == (domain.lower()[last], domain.upper()[last]) {
            &self.context.singularities
        } else {
            &[]
        }
    }

    /// The zero function with this many neurons, and the unknowns at their starting values.
    pub fn blank(&self, activation: Activation, width: usize) -> Network {
        let problem = self.context.problem;
        let mut network = Network::zero(
            activation,
            self.frame.clone(),
            width,
            problem.fields().len(),
            problem.unknowns().len(),
        );
        network
            .scalars_mut()
            .iter_mut()
            .zip(problem.unknowns())
            .for_each(|(value, unknown)| *value = unknown.1);
        network
    }

    /// Maps a last coordinate of the whole domain into this stage's span.
    fn squeeze(&self, x: f64) -> f64 {
        let (domain, last) = (self.context.problem.domain(), self.dimension() - 1);
        let whole = (domain.lower()[last], domain.upper()[last]);
        if whole == self.span {
            return x;
        }
        self.span.0 + (x - whole.0) / (whole.1 - whole.0) * (self.span.1 - self.span.0)
    }

    /// Fresh points for every constraint that holds here, with `interior` for each equation.
    pub fn sample(&self, interior: usize, focus: &Focus) -> Result<Vec<Block<'a>>, Error> {
        let (problem, dimension) = (self.context.problem, self.dimension() as f64);
        // As dense along each axis as the interior, and twice that in the plane, where it is cheap.
        let per_face = (interior as f64).powf(1.0 - 1.0 / dimension)
            * if dimension == 2.0 { 2.0 } else { 1.0 };
        let count =
            |faces: f64| (faces * per_face).min(0.5 * interior as f64).max(4.0 * faces) as usize;
        let mut blocks: Vec<Block<'a>> = Vec::new();
        for constraint in problem.constraints() {
            let count = match constraint.kind() {
                Kind::Equation => interior,
                Kind::Boundary if focus.corners => {
                    2 * count(8.0).max(4 * self.singularities().len())
                }
                Kind::Boundary => count(
                    2.0 * self.frame.space as f64
                        * if problem.domain().is_box() { 1.0 } else { 2.0 },
                ),
                _ => count(2.0),
            };
            if self.previous.is_none()
                || (constraint.dimension() > 0 && constraint.kind() != Kind::Initial)
            {
                blocks.push(Block::new(
                    Source::Stated(constraint),
                    self.place(constraint, count, focus, None)?,
                ));
            }
        }
        if let Some((previous, equation)) = self.previous.zip(
            problem.constraints().iter().find(|constraint| constraint.kind() == Kind::Equation),
        ) {
            let last = self.dimension() - 1;
            let points = self.place(
                equation,
                if last == 0 { 1 } else { count(2.0) },
                focus,
                Some(self.span.0),
            )?;
            for field in (0..problem.fields().len()).map(Field::new) {
                for order in 0..problem.order(field, last) {
                    let input = Input::Field(field, Derivative::along(&[last; 4][..order]));
                    blocks.push(Block::imitating(previous, input, points.clone()));
                }
            }
        }
        Ok(blocks)
    }

    /// Samples a constraint, and moves its points into the span, towards the edges and the focus.
    /// With `time`, they all have that last coordinate.
    fn place(
        &self,
        constraint: &Constraint,
        count: usize,
        focus: &Focus,
        time: Option<f64>,
    ) -> Result<Points, Error> {
        let mut points = constraint.sample(count, self.context.seed())?;
        if constraint.dimension() == 0 {
            return Ok(points);
        }
        let (mut rng, last) =
            (ChaCha8Rng::seed_from_u64(self.context.seed()), self.dimension() - 1);
        let (shift, total) = (rng.random::<f64>(), points.len());
        let near = self.skin(constraint, if time.is_none() { total / 4 } else { 0 })?;
        // `pinned` is the direction in which a point must not move, and `inner` its place in the frame.
        let [mut to, mut pinned, mut inner] = [0; 3].map(|_| vec![0.0; last + 1]);
        for index in 0..total {
            to.copy_from_slice(
                near.get(total - 1 - index).map_or(points.point(index), Vec::as_slice),
            );
            to[last] = time.unwrap_or(self.squeeze(to[last]));
            constraint.relocate(&mut points, index, &to);
            if focus.corners
                && constraint.kind() == Kind::Boundary
                && index % 3 == 0
                && self.crowd(constraint, &mut points, index)
            {
                continue;
            }
            for (axis, &x) in points.point(index).iter().enumerate() {
                pinned[axis] =
                    points.normal(index).get(axis).map_or(0.0, |n| n * self.frame.radius[axis]);
                inner[axis] = self.frame.normalize(axis, x);
            }
            pinned[last] += f64::from(time.is_some() || constraint.kind() == Kind::Initial);
            let share = if focus.is_empty() { 0 } else { total / 2 };
            if index < share {
                focus.attract(&mut inner, &pinned, (index as f64 + shift) / share as f64);
            } else if total - index > near.len() {
                let pull = EDGE_PULL * FRAC_PI_2;
                inner
                    .iter_mut()
                    .zip(&pinned)
                    .filter(|(_, pinned)| **pinned == 0.0)
                    .for_each(|(x, _)| *x = (pull * *x).sin() / pull.sin());
            }
            for (axis, &x) in points.point(index).iter().enumerate() {
                let moved = inner[axis] != self.frame.normalize(axis, x);
                to[axis] = if moved { self.frame.denormalize(axis, inner[axis]) } else { x };
            }
            if inner.iter().all(|x| x.abs() <= 1.0 + 1e-12) {
                constraint.relocate(&mut points, index, &to);
            }
        }
        Ok(points)
    }

    /// Moves a boundary point along its edge to the nearest corner there, so that such points spread
    /// evenly over the decades of distance. Returns whether there is one.
    fn crowd(&self, constraint: &Constraint, points: &mut Points, index: usize) -> bool {
        const DECADES: f64 = 5.0;
        let (point, normal) = (points.point(index), points.normal(index));
        let offsets = self
            .singularities()
            .iter()
            .map(|unit| (unit.origin(), [0, 1].map(|k| point[k] - unit.origin()[k])));
        let on_edge = offsets
            .filter(|(_, offset)| dot(offset, normal).abs() <= 1e-9 * dot(offset, offset).sqrt());
        let Some((corner, offset)) =
            on_edge.min_by(|a, b| dot(&a.1, &a.1).total_cmp(&dot(&b.1, &b.1)))
        else {
            return false;
        };
        let (length, size) = (
            dot(&offset, &offset).sqrt(),
            if self.frame.space == 1 {
                self.frame.radius[1]
            } else {
                self.frame.radius[0].min(self.frame.radius[1])
            },
        );
        // Distances from the corner are evenly spread already, and serve as the exponents.
        let factor = size / length * 10f64.powf(-DECADES * (4.0 * length / size).fract());
        constraint.relocate(points, index, &[0, 1].map(|k| corner[k] + factor * offset[k]))
    }

    /// Points just inside the boundary of a domain that is no box, for an equation.
    fn skin(&self, constraint: &Constraint, count: usize) -> Result<Vec<Vec<f64>>, Error> {
        /// The depth of the skin, in the frame.
        const DEPTH: f64 = 0.1;
        let problem = self.context.problem;
        if constraint.kind() != Kind::Equation || problem.domain().is_box() {
            return Ok(Vec::new());
        }
        let walls: Vec<_> =
            problem.constraints().iter().filter(|wall| wall.kind() == Kind::Boundary).collect();
        let (mut rng, mut skin) = (ChaCha8Rng::seed_from_u64(self.context.seed()), Vec::new());
        for wall in &walls {
            let points = wall.sample(count / walls.len(), self.context.seed())?;
            for (index, point) in points.iter().enumerate() {
                let (depth, mut point) =
                    (DEPTH * rng.random_range(0.03..1.0_f64).powi(2), point.to_vec());
                points
                    .normal(index)
                    .iter()
                    .enumerate()
                    .for_each(|(axis, n)| point[axis] -= depth * n * self.frame.radius[axis]);
                skin.extend(problem.domain().contains(&point).then_some(point));
            }
        }
        skin.truncate(count);
        Ok(skin)
    }
}
