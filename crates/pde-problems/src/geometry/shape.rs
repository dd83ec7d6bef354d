//! Sets in space: primitives and their combinations.

use super::polygon::{self, Vertex};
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
            Self::Named(_, shape) => shape.contains(point),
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
            Self::Polygon(vertices) => vertices
                .iter()
                .map(|v| (v[axis], v[axis]))
                .fold((f64::INFINITY, f64::NEG_INFINITY), hull),
            Self::Named(_, shape) | Self::Difference(shape, _) => shape.extent(axis),
            Self::Union(a, b, _) => hull(a.extent(axis), b.extent(axis)),
            Self::Intersection(a, b) => {
                let (a, b) = (a.extent(axis), b.extent(axis));
                (a.0.max(b.0), a.1.min(b.1))
            }
        }
    }

    /// The logarithm of the volume from which `propose` draws.
    pub fn log_volume(&self) -> f64 {
        match self {
            Self::Box { lower, upper } => lower.iter().zip(upper).map(|(a, b)| (b - a).ln()).sum(),
            Self::Ball { centre, radius } => ball_volume(centre.len(), *radius),
            Self::Polygon(_) => {
                (0..2).map(|axis| self.extent(axis)).map(|(a, b)| (b - a).ln()).sum()
            }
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
            Self::Box { .. } | Self::Ball { .. } | Self::Polygon(_) => {
                for (axis, x) in out.iter_mut().enumerate() {
                    let (lower, upper) = self.extent(axis);
                    *x = lower + cube[axis] * (upper - lower);
                }
                self.contains(out)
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
