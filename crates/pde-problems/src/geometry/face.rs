//! The smooth pieces of a primitive's boundary.

use super::polygon::{self, Vertex};
use super::shape::{Shape, ball_volume, direction};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Surface {
    /// A side of the primitive's box.
    Side {
        axis: usize,
        upper: bool,
    },
    /// An edge with the primitive on its left.
    Edge(Vertex, Vertex),
    Sphere {
        centre: Vec<f64>,
        radius: f64,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub surface: Surface,
    pub primitive: Arc<Shape>,
    pub names: Vec<String>,
}

impl Face {
    /// Maps a point of the unit cube to a point of the face, with the primitive's outward normal.
    pub fn place(&self, cube: &[f64], point: &mut [f64], normal: &mut [f64]) {
        match &self.surface {
            Surface::Side { axis, upper } => {
                for (k, x) in point.iter_mut().enumerate() {
                    let (low, high) = self.primitive.extent(k);
                    (*x, normal[k]) = match (k == *axis, upper) {
                        (true, false) => (low, -1.0),
                        (true, true) => (high, 1.0),
                        (false, _) => (low + cube[k - usize::from(k > *axis)] * (high - low), 0.0),
                    };
                }
            }
            Surface::Edge(a, b) => {
                let along = [b[0] - a[0], b[1] - a[1]];
                let length = along[0].hypot(along[1]);
                point.copy_from_slice(&[0, 1].map(|k| a[k] + cube[0] * along[k]));
                normal.copy_from_slice(&[along[1] / length, -along[0] / length]);
            }
            Surface::Sphere { centre, radius } => {
                direction(cube, normal);
                (0..point.len()).for_each(|k| point[k] = centre[k] + radius * normal[k]);
            }
        }
    }

    /// The logarithm of the face's area.
    pub fn log_area(&self, dimension: usize) -> f64 {
        match &self.surface {
            Surface::Side { axis, .. } => {
                let (low, high) = self.primitive.extent(*axis);
                self.primitive.log_volume() - (high - low).ln()
            }
            Surface::Edge(a, b) => (b[0] - a[0]).hypot(b[1] - a[1]).ln(),
            Surface::Sphere { radius, .. } => {
                ball_volume(dimension, *radius) + (dimension as f64 / radius).ln()
            }
        }
    }

    /// The ends of a straight face in the plane.
    pub(super) fn segment(&self) -> Option<(Vertex, Vertex)> {
        let end = |along: f64| {
            let mut point = [0.0; 2];
            self.place(&[along], &mut point, &mut [0.0; 2]);
            point
        };
        (!matches!(self.surface, Surface::Sphere { .. })).then(|| (end(0.0), end(1.0)))
    }
}

impl Shape {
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
}
