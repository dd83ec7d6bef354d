//! Sets in space: primitives and their combinations.

use super::curve::encloses;
use super::level::Level;
use super::outline::Stroke;
use super::polygon::{self, Vertex};
use super::vector::{Affine, Vector, dot, padded, unit};
use std::f64::consts::TAU;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Shape {
    /// In no dimensions, the one point on which an ordinary differential equation lives.
    Box {
        lower: Vec<f64>,
        upper: Vec<f64>,
    },
    Ball {
        centre: Vec<f64>,
        radius: f64,
    },
    Polygon(Vec<Vertex>),
    Outline(Vec<Stroke>),
    Level(Level),
    Moved(Affine, Arc<Shape>),
    /// A plane shape between two heights. A box always trims its ends, so it has no faces there.
    Prism(Arc<Shape>, f64, f64),
    Named(String, Arc<Shape>),
    /// With the first part's share of the proposals.
    Union(Arc<Shape>, Arc<Shape>, f64),
    /// The smaller part first.
    Intersection(Arc<Shape>, Arc<Shape>),
    Difference(Arc<Shape>, Arc<Shape>),
}

impl Shape {
    pub fn contains(&self, point: &[f64]) -> bool {
        match self {
            Self::Box { lower, upper } => {
                (0..lower.len()).all(|k| (lower[k]..=upper[k]).contains(&point[k]))
            }
            Self::Ball { centre, radius } => {
                centre.iter().zip(point).map(|(c, x)| ((x - c) / radius).powi(2)).sum::<f64>()
                    <= 1.0
            }
            Self::Polygon(vertices) => polygon::contains(vertices, [point[0], point[1]]),
            Self::Outline(strokes) => {
                encloses(strokes.iter().map(|own| &own.curve), [point[0], point[1]])
            }
            Self::Level(level) => level.value(padded(point)) <= 0.0,
            Self::Moved(map, shape) => shape.contains(&map.invert(padded(point))),
            Self::Named(_, shape) | Self::Prism(shape, ..) => shape.contains(point),
            Self::Union(a, b, _) => a.contains(point) || b.contains(point),
            Self::Intersection(a, b) => a.contains(point) && b.contains(point),
            Self::Difference(a, b) => a.contains(point) && !b.contains(point),
        }
    }

    /// The least and greatest value of a coordinate, or wider bounds for a combination.
    pub fn extent(&self, axis: usize) -> (f64, f64) {
        let hull = |a: (f64, f64), b: (f64, f64)| (a.0.min(b.0), a.1.max(b.1));
        match self {
            Self::Box { lower, upper } => (lower[axis], upper[axis]),
            Self::Ball { centre, radius } => (centre[axis] - radius, centre[axis] + radius),
            Self::Named(_, shape) | Self::Difference(shape, _) => shape.extent(axis),
            Self::Union(a, b, _) => hull(a.extent(axis), b.extent(axis)),
            Self::Intersection(a, b) => {
                let (a, b) = (a.extent(axis), b.extent(axis));
                (a.0.max(b.0), a.1.min(b.1))
            }
            _ => (0.0 - self.reach(unit(axis).map(|x| -x)), self.reach(unit(axis))),
        }
    }

    /// The greatest inner product of its points with `way`, or a bound on it, in up to three dimensions.
    pub fn reach(&self, way: Vector) -> f64 {
        let of_box = |lower: &[f64], upper: &[f64]| {
            (0..lower.len()).map(|k| (way[k] * lower[k]).max(way[k] * upper[k])).sum()
        };
        match self {
            Self::Box { lower, upper } | Self::Level(Level { lower, upper, .. }) => {
                of_box(lower, upper)
            }
            Self::Ball { centre, radius } => {
                dot(padded(centre), way) + radius * dot(padded(&way[..centre.len()]), way).sqrt()
            }
            Self::Polygon(vertices) => {
                vertices.iter().map(|own| dot(padded(own), way)).fold(f64::MIN, f64::max)
            }
            Self::Outline(strokes) => {
                strokes.iter().map(|own| own.curve.reach([way[0], way[1]])).fold(f64::MIN, f64::max)
            }
            Self::Moved(map, shape) => {
                dot(map.shift, way) + shape.reach(map.columns.map(|column| dot(column, way)))
            }
            Self::Prism(base, bottom, top) => base.reach(way) + (way[2] * bottom).max(way[2] * top),
            Self::Named(_, shape) | Self::Difference(shape, _) => shape.reach(way),
            Self::Union(a, b, _) => a.reach(way).max(b.reach(way)),
            Self::Intersection(a, b) => a.reach(way).min(b.reach(way)),
        }
    }

    /// The logarithm of the volume from which `propose` draws.
    pub fn log_volume(&self) -> f64 {
        match self {
            Self::Box { lower, upper } => lower.iter().zip(upper).map(|(a, b)| (b - a).ln()).sum(),
            Self::Ball { centre, radius } => ball_volume(centre.len(), *radius),
            Self::Polygon(_)
            | Self::Outline(_)
            | Self::Level(_)
            | Self::Moved(..)
            | Self::Prism(..) => (0..3)
                .map(|axis| self.extent(axis))
                .filter(|(a, b)| a < b)
                .map(|(a, b)| (b - a).ln())
                .sum(),
            Self::Named(_, shape) | Self::Intersection(shape, _) | Self::Difference(shape, _) => {
                shape.log_volume()
            }
            Self::Union(a, _, share) => a.log_volume() - share.ln(),
        }
    }

    /// Maps a point of the unit cube, with two coordinates to spare, to `out`, and says whether that
    /// lies in the shape. Those that do are uniform in it.
    pub fn propose(&self, cube: &mut [f64], out: &mut [f64]) -> bool {
        match self {
            Self::Ball { centre, radius } if centre.len() > 1 => {
                direction(&cube[1..], out);
                let distance = radius * cube[0].powf(1.0 / centre.len() as f64);
                out.iter_mut().zip(centre).for_each(|(x, c)| *x = c + distance * *x);
                true
            }
            Self::Named(_, shape) => shape.propose(cube, out),
            Self::Union(a, _, share) if cube[0] < *share => {
                cube[0] /= share;
                a.propose(cube, out)
            }
            Self::Union(a, b, share) => {
                cube[0] = (cube[0] - share) / (1.0 - share);
                b.propose(cube, out) && !a.contains(out)
            }
            Self::Intersection(a, b) => a.propose(cube, out) && b.contains(out),
            Self::Difference(a, b) => a.propose(cube, out) && !b.contains(out),
            _ => {
                for (axis, x) in out.iter_mut().enumerate() {
                    let (lower, upper) = self.extent(axis);
                    *x = lower + cube[axis] * (upper - lower);
                }
                self.contains(out)
            }
        }
    }

    /// The same for many points. Of the holes that are cut out one after another, it asks only those
    /// that a point lies level with.
    pub fn proposer(&self) -> impl Fn(&mut [f64], &mut [f64]) -> bool {
        let (mut uncut, mut holes) = (self, Vec::new());
        while let Self::Difference(rest, hole) = uncut {
            holes.push((hole.extent(0), &**hole));
            uncut = rest;
        }
        move |cube, out| {
            uncut.propose(cube, out)
                && !holes.iter().any(|&((lower, upper), hole)| {
                    (lower <= out[0]) & (out[0] <= upper) && hole.contains(out)
                })
        }
    }

    pub fn is_box(&self) -> bool {
        match self {
            Self::Named(_, shape) => shape.is_box(),
            shape => matches!(shape, Self::Box { .. }),
        }
    }
}

/// The logarithm of a ball's volume.
pub(super) fn ball_volume(dimension: usize, radius: f64) -> f64 {
    let steps = (2..=dimension).rev().step_by(2).map(|d| (TAU / d as f64).ln());
    steps.sum::<f64>() + (dimension % 2) as f64 * 2f64.ln() + dimension as f64 * radius.ln()
}

/// Maps the unit cube, with a coordinate to spare, evenly onto the unit sphere.
pub(super) fn direction(cube: &[f64], out: &mut [f64]) {
    let (sin, cos) = (TAU * cube[0]).sin_cos();
    match out.len() {
        2 => out.copy_from_slice(&[cos, sin]),
        3 => {
            let height = 2.0 * cube[1] - 1.0;
            let radius = (1.0 - height * height).sqrt();
            out.copy_from_slice(&[radius * cos, radius * sin, height]);
        }
        _ => {
            // Box and Muller's normal deviates point evenly in all directions.
            for (pair, uniform) in out.chunks_mut(2).zip(cube.chunks(2)) {
                let (radius, (sin, cos)) =
                    ((-2.0 * uniform[1].ln()).sqrt(), (TAU * uniform[0]).sin_cos());
                pair.iter_mut().zip([cos, sin]).for_each(|(x, unit)| *x = radius * unit);
            }
            let length = out.iter().map(|x| x * x).sum::<f64>().sqrt();
            out.iter_mut().for_each(|x| *x /= length);
        }
    }
}
