//! Gauss rules line by line, in bands that end at the events, so that each integrand is smooth.
//!
//! This is the dimension reduction of R. Saye (SIAM J. Sci. Comput. 37, 2015), with the roots in
//! closed form, and with a change of variable in place of subdivision where a curve turns.

use super::events::{Event, events};
use super::gauss::Rules;
use super::piece::{Form, Local, Piece, Window};
use crate::geometry::vector::{Vector, dot, shifted, unit};
use std::f64::consts::{PI, TAU};

/// In units of the coordinates' round-off: ends closer than `SNAP` are one, and `STEP` leads off a
/// face. Shapes are kept out to `MARGIN` around a box.
pub(super) const SNAP: f64 = 4.0;
const STEP: f64 = 8.0;
pub(super) const MARGIN: f64 = 16.0;
/// A turning point further than this share of a band from it leaves Gauss's rule fast enough.
const NEAR: f64 = 0.25;

/// It still slows the rule as much as a band of this many times its distance would.
const FELT: f64 = 8.0;
/// Where a stretch is tested: off its middle, which is where symmetric shapes touch.
const PROBE: f64 = 0.381_966;

pub(super) type Test<'a> = &'a dyn Fn(Vector) -> bool;
/// Takes a point with its weight.
pub(super) type Emit<'a> = &'a mut dyn FnMut(Vector, f64);

/// What the rules of one box are made from.
pub(super) struct Sweep<'a> {
    pub window: Window,
    pub shape: &'a Local,
    pub pieces: Vec<&'a Piece>,
    pub rules: &'a Rules,
    pub round_off: Vector,
    /// The points that a line gets if it is as long as `scale`.
    pub count: usize,
    pub scale: Vector,
}

/// Where a set lies: `solid` is constant between events, and `chosen` may change anywhere.
#[derive(Clone, Copy)]
pub(super) struct Set<'a> {
    pub solid: Test<'a>,
    pub chosen: Option<Test<'a>>,
}

impl Sweep<'_> {
    /// The domain within the window. In a flat one, that is where it lies on both sides.
    pub fn interior(&self, space: usize, emit: Emit<'_>) {
        let free = self.free_axes(self.window, space);
        let step = [0, 1, 2].map(|k| STEP * self.round_off[k] * f64::from(!free.contains(&k)));
        let solid = |point| {
            self.shape.contains(shifted(point, 1.0, step))
                && (free.len() == space || self.shape.contains(shifted(point, -1.0, step)))
        };
        self.volume(self.window, &free, 1.0, Set { solid: &solid, chosen: None }, emit);
    }

    /// The part of a face that bounds the domain within the window, and that `chosen` accepts.
    /// `sign` turns the face's normal into the outward one.
    pub fn wall(&self, piece: &Piece, sign: f64, space: usize, chosen: Test<'_>, emit: Emit<'_>) {
        let solid = |point| self.bounds_domain(piece, sign, point);
        let set = Set { solid: &solid, chosen: Some(chosen) };
        if let Some(axis) = piece.form.and_then(Form::axis) {
            // A wall on the window's side belongs to the window that has the domain beside it.
            let (plane, outward) = (piece.bounds.lower[axis], sign * piece.normal([0.0; 3])[axis]);
            let inner = plane - outward * SNAP * self.round_off[axis];
            let owned = self.window.lower[axis] < inner && inner <= self.window.upper[axis];
            if let Some(window) =
                self.window.fixed(axis, plane).overlap(piece.bounds).filter(|_| owned)
            {
                let free = self.free_axes(window, space);
                if free.len() + 1 == space {
                    self.volume(window, &free, 1.0, set, emit);
                }
            }
            return;
        }
        let free = self.free_axes(self.window, space);
        if free.len() < space {
            return;
        }
        let Some(form) = piece.form.filter(|_| self.is_classical()) else {
            return self.scan_wall(piece, &free, set, emit);
        };
        match form {
            // A band of a sphere has the area of the cylinder around it.
            Form::Sphere { radius, .. } if space == 3 => {
                for (x, weight) in self.bands(self.window, &free, Some(piece)) {
                    self.arcs(
                        self.window.fixed(free[0], x),
                        &free[1..],
                        piece,
                        weight * radius,
                        set,
                        emit,
                    );
                }
            }
            Form::Sphere { radius, .. } => self.arcs(self.window, &free, piece, radius, set, emit),
            Form::Plane { origin, normal } => {
                let way = [-normal[1], normal[0], 0.0];
                let found = self.events(self.window, &free, Some(piece));
                let real = found.iter().filter(|event| event.real);
                let ends = real.map(|event| dot(shifted(event.point, -1.0, origin), way)).collect();
                let share = (way[0] / self.scale[0]).hypot(way[1] / self.scale[1]);
                let snap = SNAP * dot(way.map(f64::abs), self.round_off);
                let count = |length: f64| self.share_of_points(length * share);
                self.curve(ends, snap, &|t| shifted(origin, t, way), &count, set, emit);
            }
        }
    }

    /// Whether the domain ends at a point of a face, whose normal `sign` turns outward.
    pub(super) fn bounds_domain(&self, piece: &Piece, sign: f64, point: Vector) -> bool {
        let normal = piece.normal(point);
        let step = sign * STEP * dot(normal.map(f64::abs), self.round_off);
        !self.shape.contains(shifted(point, step, normal))
            && self.shape.contains(shifted(point, -step, normal))
    }

    /// Whether all faces are planes and spheres.
    fn is_classical(&self) -> bool {
        self.pieces.iter().all(|piece| piece.form.is_some())
    }

    /// The axes along which a window is not flat. Lines run along the last, which the slanted and
    /// curved faces cross most squarely.
    fn free_axes(&self, window: Window, space: usize) -> Vec<usize> {
        let mut free: Vec<usize> = (0..space).filter(|&k| window.size()[k] > 0.0).collect();
        let oblique = self.pieces.iter().filter(|piece| piece.form.and_then(Form::axis).is_none());
        let normals = oblique.map(|piece| piece.normal(window.centre()).map(f64::abs));
        let crossing = normals.fold([0.0; 3], |sum, normal| shifted(sum, 1.0, normal));
        free.sort_by(|&a, &b| crossing[a].total_cmp(&crossing[b]));
        free
    }

    /// Gauss points crowd at the ends, so a stretch there has the square root of its share of them.
    pub(super) fn share_of_points(&self, share: f64) -> usize {
        let count = (self.count as f64 * share.min(PI).sqrt()).round() as usize;
        if share > 1.0 + 1e-9 { count } else { (count + 2).min(self.count) }
    }

    fn events(&self, window: Window, free: &[usize], on: Option<&Piece>) -> Vec<Event> {
        // A meeting at a flat angle is placed far less well than round-off.
        let margin = shifted(self.round_off.map(|r| MARGIN * r), 1e-9, self.window.size());
        events(window, free, &self.pieces, on, margin)
    }

    fn volume(&self, window: Window, free: &[usize], weight: f64, set: Set<'_>, emit: Emit<'_>) {
        match *free {
            [] if (set.solid)(window.lower) && set.chosen.is_none_or(|test| test(window.lower)) => {
                emit(window.lower, weight);
            }
            [] => {}
            _ if !self.is_classical() => self.scan_volume(window, free, set, emit),
            [axis] => {
                let found = self.events(window, free, None);
                let ends = ends(&found, window, axis);
                let count = |length: f64| self.share_of_points(length / self.scale[axis]);
                let (place, snap) = (|x| window.fixed(axis, x).lower, SNAP * self.round_off[axis]);
                self.curve(ends, snap, &place, &count, set, &mut |point, own| {
                    emit(point, weight * own)
                });
            }
            [axis, ..] => {
                for (x, own) in self.bands(window, free, None) {
                    self.volume(window.fixed(axis, x), &free[1..], weight * own, set, emit);
                }
            }
        }
    }

    /// The rule along the first free axis: for the whole window, or for one face.
    fn bands(&self, window: Window, free: &[usize], on: Option<&Piece>) -> Vec<(f64, f64)> {
        let (axis, found) = (free[0], self.events(window, free, on));
        let snap = SNAP * self.round_off[axis];
        let turns = || found.iter().filter(|event| event.turning).map(|event| event.point[axis]);
        let radii = self.pieces.iter().filter_map(|piece| match piece.form? {
            Form::Sphere { radius, .. } => Some(2.0 * radius),
            Form::Plane { .. } => None,
        });
        let scale = radii.fold(self.scale[axis], f64::min);
        let band = |(a, b): (f64, f64)| {
            let reach = NEAR * (b - a);
            let below = turns().filter(|x| (a - reach..=a + snap).contains(x)).reduce(f64::max);
            let above = turns().filter(|x| (b - snap..=b + reach).contains(x)).reduce(f64::min);
            let gaps = turns().map(|x| (a - x).max(x - b)).filter(|&gap| gap > reach);
            let scale = gaps.fold(scale, |scale, gap| scale.min(FELT * gap));
            let count = self.share_of_points(((b - a) / scale).min(1.0));
            // The change of variable spreads the points by half at the far end.
            let more = if below.or(above).is_some() { count / 2 } else { 0 };
            self.rules.mapped((a, b), (below, above), count + more)
        };
        stretches(ends(&found, window, axis), snap).into_iter().flat_map(band).collect()
    }

    /// The circle in which a sphere meets a window with two free axes. `factor` weighs its angle.
    fn arcs(
        &self,
        window: Window,
        free: &[usize],
        piece: &Piece,
        factor: f64,
        set: Set<'_>,
        emit: Emit<'_>,
    ) {
        let (found, [a, b]) = (self.events(window, free, Some(piece)), [free[0], free[1]]);
        let [first, second, ..] = found[..] else { return };
        // The first two are where the circle turns back, whether or not they lie in the window.
        let (mut centre, radius) = (window.lower, 0.5 * (second.point[a] - first.point[a]));
        (centre[a], centre[b]) = (first.point[a] + radius, first.point[b]);
        let angle = |event: &Event| (event.point[b] - centre[b]).atan2(event.point[a] - centre[a]);
        let mut ends: Vec<f64> = found.iter().filter(|event| event.real).map(angle).collect();
        ends.extend(ends.iter().copied().reduce(f64::min).map(|least| least + TAU));
        let place =
            |t: f64| shifted(shifted(centre, radius * t.cos(), unit(a)), radius * t.sin(), unit(b));
        let share = (radius / self.scale[a].min(self.scale[b])).max(1.0);
        let solid = |point| window.contains(point) && (set.solid)(point);
        let (snap, count) =
            (SNAP * (self.round_off[a] + self.round_off[b]) / radius, |angle: f64| {
                self.share_of_points(angle * share)
            });
        let set = Set { solid: &solid, ..set };
        self.curve(ends, snap, &place, &count, set, &mut |point, own| emit(point, factor * own));
    }

    /// A rule on each stretch of a curve that lies in `set`. `ends` are its events.
    pub(super) fn curve(
        &self,
        ends: Vec<f64>,
        snap: f64,
        place: &dyn Fn(f64) -> Vector,
        count: &dyn Fn(f64) -> usize,
        set: Set<'_>,
        emit: Emit<'_>,
    ) {
        let solid = |&(a, b): &(f64, f64)| (set.solid)(place(a + PROBE * (b - a)));
        for (a, b) in stretches(ends, snap).into_iter().filter(solid) {
            let parts = match set.chosen {
                Some(chosen) => self.runs((a, b), snap, &|t| chosen(place(t))),
                None => vec![(a, b)],
            };
            for (a, b) in parts {
                self.rules.on(a, b, count(b - a)).for_each(|(t, weight)| emit(place(t), weight));
            }
        }
    }

    /// The parts of a stretch where `test` holds, as far as a rule's points tell them apart.
    fn runs(&self, (a, b): (f64, f64), snap: f64, test: &dyn Fn(f64) -> bool) -> Vec<(f64, f64)> {
        let nodes = self.rules.on(a, b, self.count).map(|node| node.0);
        let samples: Vec<_> = [a + 0.5 * snap]
            .into_iter()
            .chain(nodes)
            .chain([b - 0.5 * snap])
            .map(|t| (t, test(t)))
            .collect();
        let mut ends = vec![a, b];
        for pair in samples.windows(2).filter(|pair| pair[0].1 != pair[1].1) {
            let mut bracket = [pair[0].0, pair[1].0];
            for _ in 0..f64::MANTISSA_DIGITS {
                let middle = f64::midpoint(bracket[0], bracket[1]);
                bracket[usize::from(test(middle) == pair[1].1)] = middle;
            }
            ends.push(bracket[0]);
        }
        let mut runs = stretches(ends, snap);
        runs.retain(|&(a, b)| test(f64::midpoint(a, b)));
        runs
    }
}

/// The window's ends along an axis, and the real events between them.
fn ends(events: &[Event], window: Window, axis: usize) -> Vec<f64> {
    let (low, high) = (window.lower[axis], window.upper[axis]);
    let real = events.iter().filter(|event| event.real).map(|event| event.point[axis]);
    real.filter(|x| (low..high).contains(x)).chain([low, high]).collect()
}

/// The intervals between `ends`, of which those within `snap` of each other count as one.
fn stretches(mut ends: Vec<f64>, snap: f64) -> Vec<(f64, f64)> {
    ends.sort_by(f64::total_cmp);
    ends.dedup_by(|next, kept| *next - *kept <= snap);
    ends.windows(2).map(|pair| (pair[0], pair[1])).collect()
}
