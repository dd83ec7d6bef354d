//! Domains beyond boxes, balls and polygons: curved, turned and extruded ones.

use super::level::Level;
use super::shape::Shape;
use super::vector::{Affine, dot, padded, unit};
use super::{Domain, Outline};
use std::sync::Arc;

/// The share of its size by which a shape reaches past a box that trims it.
const OVERHANG: f64 = 0.01;

impl Domain {
    /// The ellipse or ellipsoid around `centre`, with these half-axes along the coordinates.
    pub fn ellipsoid(centre: impl AsRef<[f64]>, half_axes: impl AsRef<[f64]>) -> Self {
        let (centre, axes) = (centre.as_ref(), half_axes.as_ref());
        let spans = centre
            .iter()
            .zip(axes)
            .all(|(c, a)| *a > 0.0 && ((c + a) - (c - a)).is_normal() && (a * a).is_normal());
        if !(2..=3).contains(&centre.len()) || axes.len() != centre.len() || !spans {
            return Self::faulty(format!(
                "an ellipsoid around {centre:?} with half-axes {axes:?} needs two or three of each, finite and positive"
            ));
        }
        let columns = [0, 1, 2].map(|k| unit(k).map(|x| x * axes.get(k).unwrap_or(&1.0)));
        let ball = Shape::Ball { centre: vec![0.0; centre.len()], radius: 1.0 };
        Self::new(
            centre.len(),
            Shape::Moved(Affine { columns, shift: padded(centre) }, Arc::new(ball)),
        )
    }

    /// The solid cylinder around the line from `start` to `end`.
    pub fn cylinder(start: [f64; 3], end: [f64; 3], radius: f64) -> Self {
        let way = [0, 1, 2].map(|k| end[k] - start[k]);
        let (upright, tilt) = (
            Self::ball([0.0; 2], radius).extruded(0.0, dot(way, way).sqrt()),
            way[0].hypot(way[1]),
        );
        let axis = if tilt > 0.0 { [-way[1], way[0], 0.0] } else { unit(0) };
        upright.rotated_about([0.0; 3], axis, tilt.atan2(way[2])).translated(start)
    }

    /// The plane shape within an outline, which must be closed and not cross itself.
    pub fn outline(outline: Outline) -> Self {
        outline.checked().map_or_else(Self::faulty, |strokes| Self::new(2, Shape::Outline(strokes)))
    }

    /// The points of a box, in up to three dimensions, at which a smooth `function` is at most zero.
    /// A part or a gap narrower than a fiftieth of the box may be missed.
    pub fn level_set(
        lower: impl AsRef<[f64]>,
        upper: impl AsRef<[f64]>,
        function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let (bounds, (lower, upper)) =
            (Self::cuboid(&lower, &upper), overhanging(lower.as_ref(), upper.as_ref()));
        if bounds.validate().is_err() {
            return bounds;
        } else if lower.len() > 3 {
            return Self::faulty(
                "a level set has at most three dimensions; use balls and boxes beyond".into(),
            );
        }
        let level = Level { function: Arc::new(function), lower, upper };
        bounds.intersection(Self::new(level.lower.len(), Shape::Level(level)))
    }

    /// This plane shape, drawn out along z from `bottom` to `top`. Its names stay with its walls.
    pub fn extruded(self, bottom: f64, top: f64) -> Self {
        if self.validate().is_err() {
            return self;
        } else if self.has_time() || self.dimension() != 2 {
            return Self::faulty(
                "only a plane shape can be extruded; add time with `during` afterwards".into(),
            );
        }
        let (mut lower, mut upper) =
            overhanging(&[self.lower(), &[bottom]].concat(), &[self.upper(), &[top]].concat());
        let prism = Shape::Prism(Arc::clone(&self.shape), lower[2], upper[2]);
        (lower[2], upper[2]) = (bottom, top);
        Self::cuboid(lower, upper)
            .intersection(self.reshaped(3, prism, |point| point[..2].to_vec()))
    }

    /// This shape, moved by `offset`.
    pub fn translated(self, offset: impl AsRef<[f64]>) -> Self {
        self.moved(offset.as_ref().len(), Affine::translation(padded(offset.as_ref())))
    }

    /// This plane shape, turned counter-clockwise about `centre` by `angle` radians.
    pub fn rotated(self, centre: [f64; 2], angle: f64) -> Self {
        self.moved(2, Affine::rotation(padded(&centre), unit(2), angle))
    }

    /// This solid, turned by `angle` radians about the line through `centre` along `axis`:
    /// counter-clockwise as seen from where the axis points to.
    pub fn rotated_about(self, centre: [f64; 3], axis: [f64; 3], angle: f64) -> Self {
        let angle = if dot(axis, axis).is_normal() { angle } else { f64::NAN };
        self.moved(3, Affine::rotation(centre, axis, angle))
    }

    fn moved(self, space: usize, map: Affine) -> Self {
        let finite = map.columns.as_flattened().iter().chain(&map.shift).all(|x| x.is_finite());
        if self.validate().is_err() {
            return self;
        } else if self.has_time() || space != self.dimension() || space > 3 || !finite {
            return Self::faulty("move a shape of up to three dimensions by finite numbers, as many as it has axes, and add time afterwards".into());
        }
        let shape = self.shape.moved(&map, space);
        self.reshaped(space, shape, move |point| map.invert(padded(point))[..space].to_vec())
    }
}

fn overhanging(lower: &[f64], upper: &[f64]) -> (Vec<f64>, Vec<f64>) {
    lower.iter().zip(upper).map(|(a, b)| (a - OVERHANG * (b - a), b + OVERHANG * (b - a))).unzip()
}

impl Shape {
    /// The image under a rigid map. Boxes, balls and polygons stay such where they can.
    fn moved(self: &Arc<Self>, map: &Affine, space: usize) -> Self {
        let (inner, image) = (
            |shape: &Arc<Self>| Arc::new(shape.moved(map, space)),
            |point: &[f64]| map.apply(padded(point))[..space].to_vec(),
        );
        let vertex = |point: &[f64; 2]| [0, 1].map(|k| image(point)[k]);
        match &**self {
            Self::Box { lower, upper } if map.keeps_axes() => {
                let (lower, upper) = image(lower)
                    .into_iter()
                    .zip(image(upper))
                    .map(|(a, b)| (a.min(b), a.max(b)))
                    .unzip();
                Self::Box { lower, upper }
            }
            Self::Box { lower: a, upper: b } if space == 2 => Self::Polygon(
                [[a[0], a[1]], [b[0], a[1]], [b[0], b[1]], [a[0], b[1]]]
                    .iter()
                    .map(vertex)
                    .collect(),
            ),
            Self::Ball { centre, radius } => Self::Ball { centre: image(centre), radius: *radius },
            Self::Polygon(vertices) => Self::Polygon(vertices.iter().map(vertex).collect()),
            Self::Outline(strokes) => {
                let mut strokes = strokes.clone();
                strokes.iter_mut().for_each(|stroke| {
                    stroke.curve.points = stroke.curve.points.each_ref().map(vertex)
                });
                Self::Outline(strokes)
            }
            Self::Moved(first, shape) => Self::Moved(first.then(map), Arc::clone(shape)),
            Self::Named(name, shape) => Self::Named(name.clone(), inner(shape)),
            Self::Union(a, b, share) => Self::Union(inner(a), inner(b), *share),
            Self::Intersection(a, b) => Self::Intersection(inner(a), inner(b)),
            Self::Difference(a, b) => Self::Difference(inner(a), inner(b)),
            Self::Box { .. } | Self::Level(_) | Self::Prism(..) => {
                Self::Moved(*map, Arc::clone(self))
            }
        }
    }
}
