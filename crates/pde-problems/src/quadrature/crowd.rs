//! Rules on a straight edge for integrands that are singular at its ends.

use super::Quadrature;

/// The share of an edge's length within which a point counts as at its end.
const AT_THE_END: f64 = 0.02;
/// The share of it by which round-off may bend or break an edge.
const STRAIGHT: f64 = 1e-8;

impl Quadrature {
    /// Draws the points of a rule on one straight edge in the plane towards those of its ends at which
    /// one of `places` lies. They end up at most 1.5 times as far apart for each. Any other rule stays as it is.
    pub fn crowd_towards(&mut self, places: &[&[f64]]) {
        let Some((centre, tangent, length)) = places.first().and_then(|_| self.edge()) else {
            return;
        };
        for side in [-1.0, 1.0] {
            let end = [0, 1].map(|k| centre[k] - 0.5 * side * length * tangent[k]);
            let is_end = |own: &&[f64]| matches!(own, [x, y] if (x - end[0]).hypot(y - end[1]) < AT_THE_END * length);
            if !places.iter().any(is_end) {
                continue;
            }
            for (point, weight) in self.points.coordinates.chunks_mut(2).zip(&mut self.weights) {
                let t =
                    side * (0..2).map(|k| tangent[k] * (point[k] - end[k])).sum::<f64>() / length;
                // This map of [0, 1] begins as the cube does, and ends as the identity does.
                let moved = t * t * t * (6.0 - 8.0 * t + 3.0 * t * t);
                (0..2).for_each(|k| point[k] += side * length * (moved - t) * tangent[k]);
                *weight *= t * t * (18.0 - 32.0 * t + 15.0 * t * t);
            }
        }
    }

    /// The centre, the direction and the length of the edge that it covers.
    fn edge(&self) -> Option<([f64; 2], [f64; 2], f64)> {
        let (&[_, _], &[x, y]) = (self.points.iter().next()?, self.points.normal(0)) else {
            return None;
        };
        let length = self.integrate(|_| 1.0);
        let centre = [0, 1].map(|k| self.integrate(|point| point[k]) / length);
        let spread = |way: [f64; 2]| {
            let along =
                |p: &[f64]| (way[0] * (p[0] - centre[0]) + way[1] * (p[1] - centre[1])) / length;
            self.integrate(|point| along(point).powi(2)) / length
        };
        // Only an unbroken interval has so small a second moment.
        let is_edge =
            spread([x, y]) < STRAIGHT * STRAIGHT && (12.0 * spread([-y, x]) - 1.0).abs() < STRAIGHT;
        is_edge.then_some((centre, [-y, x], length))
    }
}
