//! The pieces of an outline. Lines, arcs and cubics are all ratios of cubic polynomials.

use super::polygon::Vertex;

/// Coefficients from the constant on.
type Cubic = [f64; 4];

fn value(cubic: Cubic, t: f64) -> f64 {
    cubic.iter().rfold(0.0, |sum, c| sum * t + c)
}

fn slope([_, b, c, d]: Cubic) -> Cubic {
    [b, 2.0 * c, 3.0 * d, 0.0]
}

/// The zero of a function between two places at which it has these values, of either sign: by false
/// position with the Illinois rule, which halves the weight of an end that stays.
pub(crate) fn zero(f: impl Fn(f64) -> f64, mut kept: (f64, f64), mut last: (f64, f64)) -> f64 {
    let width = f64::EPSILON * (kept.0.abs() + last.0.abs());
    for step in 0..4 * f64::MANTISSA_DIGITS {
        let (secant, middle) = (
            last.0 - last.1 * (last.0 - kept.0) / (last.1 - kept.1),
            f64::midpoint(kept.0, last.0),
        );
        if last.1 == 0.0 || (last.0 - kept.0).abs() <= width {
            break;
        }
        // Every fourth step halves, which a jump or an infinite value needs.
        let inside = (secant - kept.0) * (last.0 - secant) >= 0.0 && step % 4 != 3;
        let place = if inside { secant } else { middle };
        let next = (place, f(place));
        kept = if (next.1 > 0.0) == (last.1 > 0.0) { (kept.0, 0.5 * kept.1) } else { last };
        last = next;
    }
    last.0
}

/// t ↦ start + (x(t), y(t))/w(t), for t from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Curve {
    /// Bézier's control points, and their weights.
    pub points: [Vertex; 4],
    pub weights: [f64; 4],
}

impl Curve {
    pub fn cubic(points: [Vertex; 4]) -> Self {
        Self { points, weights: [1.0; 4] }
    }

    /// The conic with one control point of this weight: a line if that lies halfway with weight 1.
    pub fn conic(start: Vertex, control: Vertex, end: Vertex, weight: f64) -> Self {
        let inner = |end: Vertex| {
            [0, 1].map(|k| end[k] + (control[k] - end[k]) * 2.0 * weight / (1.0 + 2.0 * weight))
        };
        let raised = (1.0 + 2.0 * weight) / 3.0;
        Self { points: [start, inner(start), inner(end), end], weights: [1.0, raised, raised, 1.0] }
    }

    /// The polynomial with these weighted values at the control points.
    fn polynomial(&self, of: impl Fn(Vertex) -> f64) -> Cubic {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| self.weights[k] * of(self.points[k]));
        [a, 3.0 * (b - a), 3.0 * (a - 2.0 * b + c), d - a + 3.0 * (b - c)]
    }

    /// The point, and the derivative with respect to t.
    pub fn at(&self, t: f64) -> (Vertex, Vertex) {
        let (start, below) = (self.points[0], self.polynomial(|_| 1.0));
        let [x, y] = [0, 1].map(|k| {
            let above = self.polynomial(|point| point[k] - start[k]);
            let own = value(above, t) / value(below, t);
            (
                start[k] + own,
                (value(slope(above), t) - own * value(slope(below), t)) / value(below, t),
            )
        });
        ([x.0, y.0], [x.1, y.1])
    }

    /// Each t at which the curve crosses the line on which `side` is zero. An end on the line counts
    /// as being on its negative side, so that pieces agree at their joints.
    pub fn crossings(&self, side: impl Fn(Vertex) -> f64, found: &mut impl FnMut(f64)) {
        let cubic = self.polynomial(&side);
        let [c, b, a, _] = slope(cubic);
        let q = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
        let mut turns = [q / a, c / q].map(|t| if (0.0..1.0).contains(&t) { t } else { 0.0 });
        turns.sort_by(f64::total_cmp);
        let [first, second] = turns.map(|t| (t, value(cubic, t)));
        for pair in [(0.0, cubic[0]), first, second, (1.0, side(self.points[3]))].windows(2) {
            if (pair[0].1 > 0.0) != (pair[1].1 > 0.0) {
                found(zero(|t| value(cubic, t), pair[0], pair[1]));
            }
        }
    }

    /// The t at which `measure` of the point is largest, given its slope with the point's rate.
    pub fn best(
        &self,
        measure: impl Fn(Vertex) -> f64,
        rate: impl Fn((Vertex, Vertex)) -> f64,
    ) -> f64 {
        /// No cubic turns twice within one of these steps, but at a cusp.
        const STEPS: u32 = 16;
        let sample = |k: u32| {
            (f64::from(k) / f64::from(STEPS), rate(self.at(f64::from(k) / f64::from(STEPS))))
        };
        let peaks =
            (0..STEPS).map(|k| (sample(k), sample(k + 1))).filter(|(a, b)| a.1 > 0.0 && b.1 <= 0.0);
        let all = peaks.map(|(a, b)| zero(|t| rate(self.at(t)), a, b)).chain([0.0, 1.0]);
        all.max_by(|&a, &b| measure(self.at(a).0).total_cmp(&measure(self.at(b).0))).unwrap_or(0.0)
    }

    /// The greatest inner product of its points with `way`.
    pub fn reach(&self, way: Vertex) -> f64 {
        let along = |vector: Vertex| vector[0] * way[0] + vector[1] * way[1];
        let inner = along(self.at(self.best(along, |own| along(own.1))).0);
        inner.max(along(self.points[0])).max(along(self.points[3]))
    }

    /// The direction to the right of the curve, at its point nearest to `point`.
    pub fn normal(&self, point: Vertex) -> Vertex {
        let nearness = |own: Vertex| -(own[0] - point[0]).hypot(own[1] - point[1]);
        let t = self.best(nearness, |(own, rate)| {
            (point[0] - own[0]) * rate[0] + (point[1] - own[1]) * rate[1]
        });
        // A control point on an end leaves no rate there.
        let rate = self.at(t.clamp(1e-12, 1.0 - 1e-12)).1;
        [rate[1], -rate[0]]
    }
}

/// Whether a closed chain of curves holds a point, by the parity of its crossings to the right.
pub(super) fn encloses<'a>(curves: impl Iterator<Item = &'a Curve>, point: Vertex) -> bool {
    let mut inside = false;
    for curve in curves.filter(|curve| curve.points.iter().any(|own| own[0] >= point[0])) {
        curve.crossings(|own| own[1] - point[1], &mut |t| inside ^= curve.at(t).0[0] > point[0]);
    }
    inside
}
