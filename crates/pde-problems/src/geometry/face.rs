//! The smooth pieces of a primitive's boundary.

use super::curve::Curve;
use super::level::Level;
use super::polygon::{self, Vertex};
use super::shape::{Shape, ball_volume, direction};
use super::vector::{Affine, Vector, dot, normalized, padded, shifted, unit};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) enum Surface {
    /// A side of the primitive's box.
    Side {
        axis: usize,
        upper: bool,
    },
    /// A straight edge.
    Edge(Vertex, Vertex),
    Sphere {
        centre: Vec<f64>,
        radius: f64,
    },
    Curve(Curve),
    Level(Level),
    Moved(Affine, Box<Face>),
    /// The face of a plane shape, between two heights.
    Wall(Box<Face>, f64, f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Face {
    pub surface: Surface,
    pub primitive: Arc<Shape>,
    pub names: Vec<String>,
}

impl Face {
    /// Maps a point of the unit cube to a point of the face, with a unit normal. A level set
    /// may give NaN.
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
            Surface::Curve(curve) => {
                let (own, rate) = curve.at(cube[0]);
                point.copy_from_slice(&own);
                normal.copy_from_slice(&normalized([rate[1], -rate[0], 0.0])[..2]);
            }
            Surface::Level(level) => {
                // The last number picks a line's axis, and then one of its crossings.
                let (space, mut found) = (point.len(), Vec::new());
                let (pick, size) =
                    (cube[space - 1] * space as f64, |k: usize| level.upper[k] - level.lower[k]);
                let axis = (pick as usize).min(space - 1);
                let share =
                    |k: usize| if k == axis { 0.0 } else { cube[k - usize::from(k > axis)] };
                let origin = padded(
                    &(0..space).map(|k| level.lower[k] + share(k) * size(k)).collect::<Vec<_>>(),
                );
                level.crossings(origin, unit(axis), (0.0, size(axis)), &mut |s| found.push(s));
                let own = shifted(
                    origin,
                    *found.get((pick.fract() * found.len() as f64) as usize).unwrap_or(&f64::NAN),
                    unit(axis),
                );
                point.copy_from_slice(&own[..space]);
                normal.copy_from_slice(&level.normal(own)[..space]);
            }
            Surface::Moved(map, face) => {
                face.place(cube, point, normal);
                point.copy_from_slice(&map.apply(padded(point))[..normal.len()]);
                normal.copy_from_slice(&map.normal(padded(normal))[..point.len()]);
            }
            Surface::Wall(face, bottom, top) => {
                face.place(&cube[1..], &mut point[..2], &mut normal[..2]);
                (point[2], normal[2]) = (bottom + cube[0] * (top - bottom), 0.0);
            }
        }
    }

    /// A unit normal at a point of the face, in up to three dimensions.
    pub fn normal(&self, point: Vector) -> Vector {
        match &self.surface {
            Surface::Side { axis, .. } => unit(*axis),
            Surface::Edge(a, b) => normalized([b[1] - a[1], a[0] - b[0], 0.0]),
            Surface::Sphere { centre, .. } => normalized(shifted(point, -1.0, padded(centre))),
            Surface::Curve(curve) => normalized(padded(&curve.normal([point[0], point[1]]))),
            Surface::Level(level) => level.normal(point),
            Surface::Moved(map, face) => map.normal(face.normal(map.invert(point))),
            Surface::Wall(face, ..) => face.normal(padded(&point[..2])),
        }
    }

    /// Each s in a range at which origin + s·way crosses the face, or the plane of a box's side.
    pub fn crossings(
        &self,
        origin: Vector,
        way: Vector,
        range: (f64, f64),
        found: &mut dyn FnMut(f64),
    ) {
        let mut within = |s: f64| {
            if (range.0..=range.1).contains(&s) {
                found(s);
            }
        };
        let side =
            |point: Vertex| (point[0] - origin[0]) * way[1] - (point[1] - origin[1]) * way[0];
        let along = |point: Vertex| dot(shifted(padded(&point), -1.0, origin), way) / dot(way, way);
        match &self.surface {
            Surface::Side { axis, upper } => {
                let (low, high) = self.primitive.extent(*axis);
                within((if *upper { high } else { low } - origin[*axis]) / way[*axis]);
            }
            &Surface::Edge(a, b) if (side(a) > 0.0) != (side(b) > 0.0) => {
                within(along([0, 1].map(|k| a[k] + side(a) / (side(a) - side(b)) * (b[k] - a[k]))));
            }
            Surface::Edge(..) => {}
            Surface::Sphere { centre, radius } => {
                let arm = shifted(origin, -1.0, padded(centre));
                let nearest = -dot(arm, way) / dot(way, way);
                let off = shifted(arm, nearest, way);
                let half = ((radius * radius - dot(off, off)) / dot(way, way)).sqrt();
                [nearest - half, nearest + half].into_iter().for_each(within);
            }
            Surface::Curve(curve) => curve.crossings(side, &mut |t| within(along(curve.at(t).0))),
            Surface::Level(level) => level.crossings(origin, way, range, found),
            Surface::Moved(map, face) => {
                face.crossings(map.invert(origin), map.invert_way(way), range, found)
            }
            Surface::Wall(face, ..) => {
                face.crossings(padded(&origin[..2]), padded(&way[..2]), range, found)
            }
        }
    }

    /// The greatest inner product of its points with `way`, or a bound on it.
    pub fn reach(&self, way: Vector) -> f64 {
        match &self.surface {
            Surface::Side { axis, upper } => {
                let ((low, high), mut rest) = (self.primitive.extent(*axis), way);
                rest[*axis] = 0.0;
                self.primitive.reach(rest) + way[*axis] * if *upper { high } else { low }
            }
            Surface::Edge(a, b) => dot(padded(a), way).max(dot(padded(b), way)),
            Surface::Sphere { .. } | Surface::Level(_) => self.primitive.reach(way),
            Surface::Curve(curve) => curve.reach([way[0], way[1]]),
            Surface::Moved(map, face) => {
                dot(map.shift, way) + face.reach(map.columns.map(|column| dot(column, way)))
            }
            Surface::Wall(face, bottom, top) => {
                face.reach(way) + (way[2] * bottom).max(way[2] * top)
            }
        }
    }

    pub fn is_level(&self) -> bool {
        match &self.surface {
            Surface::Moved(_, face) | Surface::Wall(face, ..) => face.is_level(),
            surface => matches!(surface, Surface::Level(_)),
        }
    }

    /// Whether it lies in a plane.
    pub fn is_flat(&self) -> bool {
        match &self.surface {
            Surface::Side { .. } | Surface::Edge(..) => true,
            Surface::Sphere { .. } | Surface::Curve(_) | Surface::Level(_) => false,
            Surface::Moved(_, face) | Surface::Wall(face, ..) => face.is_flat(),
        }
    }

    /// The logarithm of the face's area; for a curved one, of a like size.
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
            _ => {
                let sizes =
                    [0, 1, 2].map(|k| self.reach(unit(k)) + self.reach(unit(k).map(|x| -x)));
                0.5 * (dimension - 1) as f64 * dot(sizes, sizes).ln()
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
        self.is_flat().then(|| (end(0.0), end(1.0)))
    }
}

impl Shape {
    /// Appends the faces of every primitive, each with the names of the shapes around it.
    pub fn collect_faces(self: &Arc<Self>, names: &[String], faces: &mut Vec<Face>) {
        let face = |surface| Face { surface, primitive: Arc::clone(self), names: names.to_vec() };
        let mut add = |surface| faces.push(face(surface));
        let inner = |shape: &Arc<Self>| {
            let mut faces = Vec::new();
            shape.collect_faces(names, &mut faces);
            faces.into_iter()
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
            Self::Outline(strokes) => faces.extend(strokes.iter().map(|own| {
                let [start, .., end] = own.curve.points;
                let mut face = face(if own.straight {
                    Surface::Edge(start, end)
                } else {
                    Surface::Curve(own.curve)
                });
                face.names.extend(own.name.clone());
                face
            })),
            Self::Level(level) => add(Surface::Level(level.clone())),
            Self::Moved(map, shape) => faces.extend(inner(shape).map(|own| Face {
                primitive: Arc::new(Self::Moved(*map, Arc::clone(&own.primitive))),
                names: own.names.clone(),
                surface: Surface::Moved(*map, Box::new(own)),
            })),
            &Self::Prism(ref base, bottom, top) => faces.extend(inner(base).map(|own| Face {
                primitive: Arc::new(Self::Prism(Arc::clone(&own.primitive), bottom, top)),
                names: own.names.clone(),
                surface: Surface::Wall(Box::new(own), bottom, top),
            })),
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
