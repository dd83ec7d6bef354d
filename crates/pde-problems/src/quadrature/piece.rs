//! The faces of primitives as planes and spheres, and the part of a shape that matters in a box.

use crate::geometry::vector::{Vector, dot, padded, shifted, unit};
use crate::geometry::{Face, Shape, Surface};
use std::sync::Arc;

/// A closed box, which may be flat.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub lower: Vector,
    pub upper: Vector,
}

impl Window {
    pub fn widened(self, by: Vector) -> Self {
        Self { lower: shifted(self.lower, -1.0, by), upper: shifted(self.upper, 1.0, by) }
    }

    pub fn overlap(self, other: Self) -> Option<Self> {
        let lower = [0, 1, 2].map(|k| self.lower[k].max(other.lower[k]));
        let upper = [0, 1, 2].map(|k| self.upper[k].min(other.upper[k]));
        (0..3).all(|k| lower[k] <= upper[k]).then_some(Self { lower, upper })
    }

    pub fn contains(self, point: Vector) -> bool {
        (0..3).all(|k| (self.lower[k]..=self.upper[k]).contains(&point[k]))
    }

    pub fn centre(self) -> Vector {
        [0, 1, 2].map(|k| f64::midpoint(self.lower[k], self.upper[k]))
    }

    pub fn size(self) -> Vector {
        shifted(self.upper, -1.0, self.lower)
    }

    /// The slice in which `axis` has this value.
    pub fn fixed(mut self, axis: usize, value: f64) -> Self {
        (self.lower[axis], self.upper[axis]) = (value, value);
        self
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Plane { origin: Vector, normal: Vector },
    Sphere { centre: Vector, radius: f64 },
}

impl Form {
    /// The distance of `point` along the normal, and that unit normal.
    pub fn offset(self, point: Vector) -> (f64, Vector) {
        match self {
            Self::Plane { origin, normal } => (dot(shifted(point, -1.0, origin), normal), normal),
            Self::Sphere { centre, radius } => {
                let arm = shifted(point, -1.0, centre);
                let length = dot(arm, arm).sqrt().max(f64::MIN_POSITIVE);
                (length - radius, arm.map(|x| x / length))
            }
        }
    }

    fn meets(self, window: Window) -> bool {
        let (middle, half) = (window.centre(), window.size().map(|size| 0.5 * size));
        match self {
            Self::Plane { normal, .. } => {
                self.offset(middle).0.abs() <= dot(normal.map(f64::abs), half)
            }
            Self::Sphere { centre, radius } => {
                let arm = shifted(middle, -1.0, centre).map(f64::abs);
                let (near, far) =
                    (shifted(arm, -1.0, half).map(|x| x.max(0.0)), shifted(arm, 1.0, half));
                (dot(near, near)..=dot(far, far)).contains(&(radius * radius))
            }
        }
    }

    /// The axis of a plane that is normal to one.
    pub fn axis(self) -> Option<usize> {
        let Self::Plane { normal, .. } = self else { return None };
        (0..3).find(|&axis| normal.map(f64::abs) == unit(axis))
    }
}

/// A face, which lies within `bounds`.
#[derive(Debug)]
pub(super) struct Piece {
    /// Its place among the domain's faces.
    pub index: usize,
    pub face: Face,
    /// Its plane or sphere, if its meetings with other such have closed forms.
    pub form: Option<Form>,
    pub bounds: Window,
}

impl Piece {
    pub fn new(index: usize, face: Face, space: usize) -> Self {
        let (bounds, normal) = (hull(|way| face.reach(way), space), face.normal([0.0; 3]));
        let form = match face.surface {
            Surface::Side { .. } => Some(Form::Plane { origin: bounds.lower, normal }),
            Surface::Edge(start, _) => Some(Form::Plane { origin: padded(&start), normal }),
            Surface::Sphere { ref centre, radius } => {
                Some(Form::Sphere { centre: padded(centre), radius })
            }
            _ => Some(Form::Plane { origin: bounds.lower, normal })
                .filter(|form| face.is_flat() && form.axis().is_some()),
        };
        Self { index, face, form, bounds }
    }

    pub fn meets(&self, window: Window) -> bool {
        self.bounds.overlap(window).is_some() && self.form.is_none_or(|form| form.meets(window))
    }

    pub fn normal(&self, point: Vector) -> Vector {
        self.form.map_or_else(|| self.face.normal(point), |form| form.offset(point).1)
    }

    /// Whether a point lies on it, to within `snap` along its `normal`.
    pub fn carries(&self, point: Vector, normal: Vector, snap: Vector) -> bool {
        let (reach, mut near) = (dot(normal.map(f64::abs), snap), false);
        if self.bounds.widened(snap).contains(point) {
            self.face.crossings(point, normal, (-reach, reach), &mut |_| near = true);
        }
        near && dot(self.normal(point), normal).abs() > 1.0 - 1e-12
    }
}

/// The box around a set with this greatest inner product with each direction.
fn hull(reach: impl Fn(Vector) -> f64, space: usize) -> Window {
    let side = |sign: f64| {
        [0, 1, 2].map(|k| if k < space { sign * reach(unit(k).map(|x| sign * x)) } else { 0.0 })
    };
    Window { lower: side(-1.0), upper: side(1.0) }
}

/// A shape as it is within one box.
#[derive(Clone, Debug)]
pub(super) enum Local {
    /// It holds all of the box, or none of it.
    Uniform(bool),
    Mixed(Arc<Shape>),
}

impl Local {
    pub fn contains(&self, point: Vector) -> bool {
        match self {
            Self::Uniform(inside) => *inside,
            Self::Mixed(shape) => shape.contains(&point),
        }
    }

    /// Drops all that makes no difference within `window`.
    pub fn within(&self, window: Window) -> Self {
        match self {
            Self::Uniform(_) => self.clone(),
            Self::Mixed(shape) => prune(shape, window),
        }
    }
}

fn prune(shape: &Arc<Shape>, window: Window) -> Local {
    use Local::{Mixed, Uniform};
    let (both, mixed) = (|a, b| (prune(a, window), prune(b, window)), |new| Mixed(Arc::new(new)));
    let primitive = |crossed: bool| match crossed {
        true => Mixed(Arc::clone(shape)),
        false => Uniform(shape.contains(&window.centre())),
    };
    match &**shape {
        Shape::Box { lower, upper } => {
            let bounds = Window { lower: padded(lower), upper: padded(upper) };
            let holds = shape.contains(&window.lower) && shape.contains(&window.upper);
            primitive(!holds && bounds.overlap(window).is_some())
        }
        &Shape::Ball { ref centre, radius } => {
            primitive(Form::Sphere { centre: padded(centre), radius }.meets(window))
        }
        Shape::Polygon(vertices) => mixed(Shape::Polygon(shortened(vertices, window))),
        Shape::Level(_) => Mixed(Arc::clone(shape)),
        Shape::Outline(_) | Shape::Moved(..) | Shape::Prism(..) => {
            primitive(hull(|way| shape.reach(way), 3).overlap(window).is_some())
        }
        Shape::Named(_, inner) => prune(inner, window),
        Shape::Union(a, b, share) => match both(a, b) {
            (Uniform(true), _) | (_, Uniform(true)) => Uniform(true),
            (Uniform(false), rest) | (rest, Uniform(false)) => rest,
            (Mixed(a), Mixed(b)) => mixed(Shape::Union(a, b, *share)),
        },
        Shape::Intersection(a, b) => match both(a, b) {
            (Uniform(false), _) | (_, Uniform(false)) => Uniform(false),
            (Uniform(true), rest) | (rest, Uniform(true)) => rest,
            (Mixed(a), Mixed(b)) => mixed(Shape::Intersection(a, b)),
        },
        Shape::Difference(a, b) => match both(a, b) {
            (Uniform(false), _) | (_, Uniform(true)) => Uniform(false),
            (rest, Uniform(false)) => rest,
            (Uniform(true), Mixed(b)) => {
                let everything = Shape::Box { lower: Vec::new(), upper: Vec::new() };
                mixed(Shape::Difference(Arc::new(everything), b))
            }
            (Mixed(a), Mixed(b)) => mixed(Shape::Difference(a, b)),
        },
    }
}

/// The polygon without each vertex that lies beyond one side of `window` with both its neighbours.
fn shortened(vertices: &[[f64; 2]], window: Window) -> Vec<[f64; 2]> {
    let mut kept = vec![vertices[0]];
    for (index, &vertex) in vertices.iter().enumerate().skip(1) {
        let three = [kept[kept.len() - 1], vertex, vertices[(index + 1) % vertices.len()]];
        let beyond = |k: usize| {
            three.iter().all(|v| v[k] < window.lower[k])
                || three.iter().all(|v| v[k] > window.upper[k])
        };
        kept.extend((!beyond(0) && !beyond(1)).then_some(vertex));
    }
    kept
}
