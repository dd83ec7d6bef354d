//! The corners and round holes of a domain, where solutions stop being smooth.

use super::polygon::{self, Vertex};
use super::{Domain, Face, Surface};
use std::f64::consts::{PI, TAU};

/// The search for corners is quadratic in the edges, and an outline with more stands for a curve.
const MAX_EDGES: usize = 256;

/// A point where two straight edges of a plane domain meet.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Corner {
    /// Where it lies.
    pub point: [f64; 2],
    /// The inner angle in radians, which is above π at a re-entrant corner.
    pub angle: f64,
    /// The unit vector that halves that angle.
    pub bisector: [f64; 2],
}

impl Domain {
    /// The corners of a domain with two space axes and at most 256 edges; none for any other.
    pub fn corners(&self) -> Vec<Corner> {
        let alone = self.vertices().into_iter().filter(|own| own.len() == 1);
        alone.flatten().flatten().collect()
    }

    /// The same, and also each wedge at a point where several touch, as the squares of a chessboard do.
    pub fn wedges(&self) -> Vec<Corner> {
        self.vertices().into_iter().flatten().flatten().collect()
    }

    /// The wedges at each point where edges meet, with `None` for one that is only a straight side.
    fn vertices(&self) -> Vec<Vec<Option<Corner>>> {
        let faces = if self.space_dimension() == 2 { self.faces() } else { Vec::new() };
        let edges: Vec<_> = faces.iter().filter_map(Face::segment).collect();
        if edges.is_empty() || edges.len() > MAX_EDGES {
            return Vec::new();
        }
        let near = 1e3 * self.tolerance(&[1.0, 1.0]);
        let crossings = (0..edges.len())
            .flat_map(|i| (0..i).map(move |j| (i, j)))
            .filter_map(|(i, j)| polygon::meeting(edges[i], edges[j]));
        let mut found: Vec<Vec<Option<Corner>>> = Vec::new();
        for point in
            edges.iter().flat_map(|&(a, b)| [a, b]).chain(crossings.map(|crossing| crossing.0))
        {
            if found.iter().flatten().flatten().all(|own| distance(own.point, point) > near) {
                let wedges = self.wedges_at(point, &edges, near);
                found.extend(wedges.iter().any(Option::is_some).then_some(wedges));
            }
        }
        found
    }

    /// The centre and radius of each disk that was cut from a domain with two space axes.
    pub fn round_holes(&self) -> Vec<([f64; 2], f64)> {
        let hole = |face: &Face| match face.surface {
            Surface::Sphere { ref centre, radius }
                if centre.len() == 2 && !self.covers([centre[0], centre[1]]) =>
            {
                let outside = |k: u32| (TAU * f64::from(k) / 32.0).sin_cos();
                let at = |(sin, cos): (f64, f64), reach: f64| {
                    self.covers([centre[0] + reach * cos, centre[1] + reach * sin])
                };
                (0..32)
                    .map(outside)
                    .any(|way| at(way, 1.001 * radius) && !at(way, 0.999 * radius))
                    .then_some(([centre[0], centre[1]], radius))
            }
            _ => None,
        };
        self.faces().iter().filter_map(hole).collect()
    }

    /// The centre and radius of each ball that was cut from a domain with three space axes.
    pub fn spherical_holes(&self) -> Vec<([f64; 3], f64)> {
        let hole = |face: &Face| {
            let Surface::Sphere { ref centre, radius } = face.surface else { return None };
            let centre: [f64; 3] = centre[..].try_into().ok()?;
            // Towards the 26 neighbours of a cube.
            let at = |way: u32, reach: f64| {
                let way = [1, 3, 9].map(|digit| f64::from(way / digit % 3) - 1.0);
                let step = reach * radius / way[0].hypot(way[1]).hypot(way[2]).max(1.0);
                let point = [0, 1, 2].map(|k| centre[k] + step * way[k]);
                self.contains(&[&point[..], &self.lower()[3..]].concat())
            };
            let walled = (0..27).any(|way| at(way, 1.001) && !at(way, 0.999));
            (walled && !at(0, 0.0)).then_some((centre, radius))
        };
        let faces = if self.space_dimension() == 3 { self.faces() } else { Vec::new() };
        faces.iter().filter_map(hole).collect()
    }

    fn covers(&self, point: Vertex) -> bool {
        self.contains(&[&point[..], &self.lower()[2..]].concat())
    }

    /// The edges through `point` cut its surroundings into sectors. Neighbours in the domain make a wedge.
    fn wedges_at(
        &self,
        point: Vertex,
        edges: &[(Vertex, Vertex)],
        near: f64,
    ) -> Vec<Option<Corner>> {
        let passes = |&&(a, b): &&(Vertex, Vertex)| {
            let off_line = ((b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0]))
                .abs()
                / distance(a, b);
            off_line < 1e-3 * near
                && distance(a, point).max(distance(b, point)) < distance(a, b) + near
        };
        let ends = edges
            .iter()
            .filter(passes)
            .flat_map(|&(a, b)| [a, b])
            .filter(|&end| distance(end, point) > near);
        let mut rays: Vec<f64> =
            ends.map(|end| (end[1] - point[1] + 0.0).atan2(end[0] - point[0])).collect();
        rays.sort_by(f64::total_cmp);
        rays.dedup_by(|a, b| *a - *b < 1e-9);
        let count = rays.len();
        let opening = |k: usize| rays.get(k + 1).copied().unwrap_or(rays[0] + TAU) - rays[k];
        let probe = |k: usize| (rays[k] + 0.5 * opening(k)).sin_cos();
        let inside: Vec<bool> = (0..count)
            .map(probe)
            .map(|(sin, cos)| self.covers([point[0] + near * cos, point[1] + near * sin]))
            .collect();
        let wedge = |start: usize| {
            let run = (start..start + count).map(|k| k % count).take_while(|&k| inside[k]);
            let angle: f64 = run.map(opening).sum();
            let (sin, cos) = (rays[start] + 0.5 * angle).sin_cos();
            // A straight angle counts only where the user put a vertex, not where shapes were joined.
            let counts = (angle - PI).abs() > 1e-9 || count == 2;
            counts.then_some(Corner { point, angle, bisector: [cos, sin] })
        };
        let starts = (0..count).filter(|&k| inside[k] && !inside[(k + count - 1) % count]);
        starts.map(wedge).collect()
    }
}

fn distance(a: Vertex, b: Vertex) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}
