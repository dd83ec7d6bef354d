//! The points at which a slice of the domain changes, as it moves along an axis.
//!
//! They are where faces meet, and where a sphere or a circle of such meetings turns back.

use super::piece::{Form, Piece, Window};
use crate::geometry::vector::{Vector, dot, shifted, unit};

/// Unit vectors with a smaller sine between them count as parallel.
const PARALLEL: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub point: Vector,
    /// Whether it lies on the faces that make it, and in the window.
    pub real: bool,
    /// Whether lengths go like a square root there.
    pub turning: bool,
}

/// What some faces have in common: a flat, or a sphere about `origin` within one.
#[derive(Clone, Copy)]
struct Meeting {
    origin: Vector,
    normals: [Vector; 3],
    count: usize,
    squared_radius: Option<f64>,
    bounds: Window,
}

impl Meeting {
    /// The part of `vector` that lies along the flat.
    fn along(&self, vector: Vector) -> Vector {
        self.normals[..self.count].iter().fold(vector, |rest, &n| shifted(rest, -dot(rest, n), n))
    }

    fn with_plane(mut self, origin: Vector, normal: Vector) -> Option<Self> {
        let along = self.along(normal);
        let sine = Some(dot(along, along).sqrt()).filter(|&sine| sine > PARALLEL)?;
        let distance = dot(shifted(origin, -1.0, self.origin), normal) / sine;
        self.normals[self.count] = along.map(|x| x / sine);
        self.origin = shifted(self.origin, distance, self.normals[self.count]);
        self.count += 1;
        self.squared_radius = self.squared_radius.map(|squared| squared - distance * distance);
        self.squared_radius.is_none_or(|squared| squared > 0.0).then_some(self)
    }

    fn with(mut self, form: Form, bounds: Window) -> Option<Self> {
        self.bounds = self.bounds.overlap(bounds)?;
        let (centre, radius) = match form {
            Form::Plane { origin, normal } => return self.with_plane(origin, normal),
            Form::Sphere { centre, radius } => (centre, radius),
        };
        let arm = shifted(centre, -1.0, self.origin);
        let Some(own) = self.squared_radius else {
            let off = shifted(arm, -1.0, self.along(arm));
            let squared = Some(radius * radius - dot(off, off)).filter(|&squared| squared > 0.0)?;
            return Some(Self {
                origin: shifted(centre, -1.0, off),
                squared_radius: Some(squared),
                ..self
            });
        };
        // Two spheres meet in their radical plane.
        let apart = Some(dot(arm, arm)).filter(|&squared| squared > 0.0)?;
        let share = 0.5 * (apart + own - radius * radius) / apart;
        self.with_plane(shifted(self.origin, share, arm), arm.map(|x| x / apart.sqrt()))
    }

    /// Its dimension as a set.
    fn dimension(&self) -> usize {
        3 - self.count - usize::from(self.squared_radius.is_some())
    }

    /// Appends its own events, and those of its meetings with `others`.
    fn explore(&self, axis: usize, others: &[(Form, Window)], events: &mut Vec<Event>) {
        let along = self.along(unit(axis));
        let (rise, dimension) = (dot(along, along).sqrt(), self.dimension());
        let mut add = |point, turning| {
            let real = self.bounds.contains(point) || (dimension > 0 && rise <= PARALLEL);
            events.push(Event { point, real, turning });
        };
        match self.squared_radius.map(f64::sqrt) {
            Some(radius) if dimension == 0 => {
                let ways = [0, 1, 2].map(|k| self.along(unit(k)));
                let way = ways.into_iter().max_by(|a, b| dot(*a, *a).total_cmp(&dot(*b, *b)));
                let way = way.expect("there are three");
                for sign in [-1.0, 1.0] {
                    add(shifted(self.origin, sign * radius / dot(way, way).sqrt(), way), false);
                }
            }
            _ if rise <= PARALLEL => add(self.origin, false),
            Some(radius) => {
                for sign in [-1.0, 1.0] {
                    add(shifted(self.origin, sign * radius / rise, along), true);
                }
            }
            None => {}
        }
        for (index, &(form, bounds)) in others.iter().enumerate().filter(|_| dimension > 0) {
            if let Some(meeting) = self.with(form, bounds) {
                meeting.explore(axis, &others[index + 1..], events);
            }
        }
    }
}

/// The events along `axis` in a window that is flat but along the `free` axes: all of them, or those
/// on one face. Bounds are taken as wider by `margin`.
pub(super) fn events(
    window: Window,
    free: &[usize],
    pieces: &[&Piece],
    on: Option<&Piece>,
    margin: Vector,
) -> Vec<Event> {
    let (bounds, mut events) = (window.widened(margin), Vec::new());
    let mut slice = Meeting {
        origin: window.centre(),
        normals: [[0.0; 3]; 3],
        count: 0,
        squared_radius: None,
        bounds,
    };
    for axis in (0..3).filter(|axis| !free.contains(axis)) {
        slice.normals[slice.count] = unit(axis);
        slice.count += 1;
    }
    let face = |piece: &Piece| Some((piece.form?, piece.bounds.widened(margin)));
    // The window's own ends need no finding, unless it is for where a face leaves it.
    let sides = free[usize::from(on.is_none())..].iter().flat_map(|&axis| {
        [window.lower, window.upper]
            .map(|origin| (Form::Plane { origin, normal: unit(axis) }, bounds))
    });
    let others = pieces.iter().filter(|piece| on.is_none_or(|on| on.index != piece.index));
    let others: Vec<_> = others.filter_map(|piece| face(piece)).chain(sides).collect();
    if let Some(start) =
        on.and_then(face).map_or(Some(slice), |(form, bounds)| slice.with(form, bounds))
    {
        start.explore(free[0], &others, &mut events);
    }
    events
}
