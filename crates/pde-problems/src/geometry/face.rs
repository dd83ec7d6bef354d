//! The smooth pieces of a primitive's boundary.

use super::polygon::Vertex;
use super::shape::Shape;
use std::f64::consts::TAU;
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
