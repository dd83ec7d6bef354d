//! Plane shapes that are drawn piece by piece.

use super::curve::Curve;
use super::polygon::{self, Vertex};
use std::f64::consts::{FRAC_PI_2, TAU};

/// The most pieces of an outline. The test for crossings is quadratic in them.
const MAX_PIECES: usize = 500;

/// One piece, with its name if it has one.
#[derive(Clone, Debug)]
pub(crate) struct Stroke {
    pub curve: Curve,
    pub straight: bool,
    pub name: Option<String>,
}

/// A closed chain of lines, arcs and cubic curves, for [`Domain::outline`](crate::Domain::outline).
///
/// ```
/// use pde_problems::{Domain, Outline};
///
/// let arch = Outline::new([1.0, 0.0]).arc([0.0, 1.0], [-1.0, 0.0]).named("roof").close();
/// let area = Domain::outline(arch).cell()?.interior(20)?.integrate(|_| 1.0);
/// assert!((area - std::f64::consts::FRAC_PI_2).abs() < 1e-9);
/// # Ok::<(), pde_problems::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Outline {
    start: Vertex,
    strokes: Vec<Stroke>,
    /// The first stroke of the piece that was drawn last.
    last: usize,
}

impl Outline {
    /// Starts at a point.
    pub fn new(start: [f64; 2]) -> Self {
        Self { start, strokes: Vec::new(), last: 0 }
    }

    /// A straight line on to `end`.
    pub fn line(self, end: [f64; 2]) -> Self {
        let start = self.end();
        self.draw(
            [Curve::conic(start, [0, 1].map(|k| f64::midpoint(start[k], end[k])), end, 1.0)],
            true,
        )
    }

    /// The arc of a circle on through `middle` to `end`.
    pub fn arc(self, middle: [f64; 2], end: [f64; 2]) -> Self {
        let start = self.end();
        let [a, b] = [middle, end].map(|point| [point[0] - start[0], point[1] - start[1]]);
        let (cross, [aa, bb]) =
            (2.0 * (a[0] * b[1] - a[1] * b[0]), [a, b].map(|v| v[0] * v[0] + v[1] * v[1]));
        let arm = [(a[1] * bb - b[1] * aa) / cross, (b[0] * aa - a[0] * bb) / cross];
        let to = [b[0] + arm[0], b[1] + arm[1]];
        let angle = (arm[0] * to[1] - arm[1] * to[0]).atan2(arm[0] * to[0] + arm[1] * to[1]);
        let sweep = cross.signum() * (cross.signum() * angle).rem_euclid(TAU);
        let count = (sweep.abs() / FRAC_PI_2 - 1e-9).ceil().max(1.0);
        let (half, turned) = (0.5 * sweep / count, |angle: f64, factor: f64| {
            let (sin, cos) = angle.sin_cos();
            let own = [cos * arm[0] - sin * arm[1], sin * arm[0] + cos * arm[1]];
            [0, 1].map(|k| start[k] + (factor * own[k] - arm[k]))
        });
        let node = |k: f64| if k == count { end } else { turned(2.0 * k * half, 1.0) };
        let part = |k: f64| {
            Curve::conic(
                node(k),
                turned((2.0 * k + 1.0) * half, half.cos().recip()),
                node(k + 1.0),
                half.cos(),
            )
        };
        self.draw((0..count as u32).map(f64::from).map(part), false)
    }

    /// Bézier's cubic on to `end`, with these two control points.
    pub fn cubic(self, first: [f64; 2], second: [f64; 2], end: [f64; 2]) -> Self {
        let curve = Curve::cubic([self.end(), first, second, end]);
        self.draw([curve], false)
    }

    /// A straight line back to the start, unless it is there already.
    pub fn close(self) -> Self {
        let start = self.start;
        if self.end() == start { self } else { self.line(start) }
    }

    /// Names the piece just drawn, for [`Boundary::named`](crate::Boundary::named).
    pub fn named(mut self, name: impl Into<String>) -> Self {
        let name = Some(name.into());
        self.strokes[self.last..].iter_mut().for_each(|stroke| stroke.name.clone_from(&name));
        self
    }

    fn end(&self) -> Vertex {
        self.strokes.last().map_or(self.start, |stroke| stroke.curve.points[3])
    }

    fn draw(mut self, curves: impl IntoIterator<Item = Curve>, straight: bool) -> Self {
        self.last = self.strokes.len();
        self.strokes.extend(curves.into_iter().map(|curve| Stroke { curve, straight, name: None }));
        self
    }

    /// The strokes, or what is wrong with them.
    pub(super) fn checked(mut self) -> Result<Vec<Stroke>, String> {
        /// The chords by which a curve is searched for crossings.
        const CHORDS: u32 = 16;
        self.strokes.retain(|stroke| {
            stroke.curve.points.iter().any(|point| *point != stroke.curve.points[0])
        });
        let numbers = || self.strokes.iter().flat_map(|stroke| stroke.curve.points.as_flattened());
        if self.strokes.len() > MAX_PIECES || numbers().any(|x| !x.is_finite()) {
            return Err(format!(
                "an outline takes at most {MAX_PIECES} pieces, with finite points, and no arc through three on a line"
            ));
        }
        let (start, end, size) =
            (self.start, self.end(), numbers().fold(0.0, |size, x| x.abs().max(size)));
        if (end[0] - start[0]).hypot(end[1] - start[1]) > 64.0 * f64::EPSILON * size {
            return Err(format!(
                "an outline is open: it starts at {start:?} and ends at {end:?}; end it with `close`"
            ));
        }
        self.strokes.last_mut().into_iter().for_each(|last| last.curve.points[3] = start);
        // Uneven chords keep a symmetric crossing off their ends.
        let chords = |stroke: &Stroke| {
            let (curve, count) = (stroke.curve, if stroke.straight { 1 } else { CHORDS });
            (0..count).map(move |k| curve.at((f64::from(k) / f64::from(count)).powf(1.1)).0)
        };
        let vertices: Vec<Vertex> = self.strokes.iter().flat_map(chords).collect();
        if let Some((_, point)) = polygon::crossing(&vertices) {
            return Err(format!(
                "an outline crosses itself near {point:?}; draw its pieces in order around it"
            ));
        } else if vertices.is_empty() || polygon::area(&vertices) == 0.0 {
            return Err("an outline has no area; draw it around something".into());
        }
        Ok(self.strokes)
    }
}
