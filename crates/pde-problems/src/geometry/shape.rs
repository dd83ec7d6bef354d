//! Sets in space: primitives and their combinations.

use super::face::{Face, Surface, ball_volume, direction};
use super::polygon::{self, Vertex};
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

    /// Appends the faces of every primitive, each with the names of the shapes around it.
    pub fn collect_faces(self: &Arc<Self>, names: &[String], faces: &mut Vec<Face>) {
        let mut add = |surface| {
            faces.push(Face { surface, primitive: Arc::clone(self), names: names.to_vec() })
        };
        match &**self {
            Self::Ball { centre, radius } if centre.len() > 1 => {
                add(Surface::Sphere { centre: centre.clone(), radius: *radius })
            }
            Self::Box { lower: corner, .. } | Self::Ball { centre: corner, .. } => {
                (0..corner.len()).for_each(|axis| {
                    [false, true].into_iter().for_each(|upper| add(Surface::Side { axis, upper }))
                });
            }
            Self::Polygon(vertices) => {
                let counter_clockwise = polygon::area(vertices) > 0.0;
                polygon::edges(vertices).for_each(|(a, b)| {
                    add(if counter_clockwise { Surface::Edge(a, b) } else { Surface::Edge(b, a) })
                });
            }
            Self::Named(name, shape) => {
                shape.collect_faces(&[names, std::slice::from_ref(name)].concat(), faces)
            }
            Self::Union(a, b, _) | Self::Intersection(a, b) | Self::Difference(a, b) => {
                a.collect_faces(names, faces);
                b.collect_faces(names, faces);
            }
        }
    }

    pub fn is_box(&self) -> bool {
        match self {
            Self::Named(_, shape) => shape.is_box(),
            shape => matches!(shape, Self::Box { .. }),
        }
    }
}
