//! Shapes that are given by the sign of a function.

use super::curve::zero;
use super::vector::{Vector, normalized, shifted, unit};
use crate::problem::Data;

/// The points of a box at which a function is at most zero.
#[derive(Clone)]
pub(crate) struct Level {
    pub function: Data,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Level {
    pub fn value(&self, point: Vector) -> f64 {
        let value = (self.function)(&point[..self.lower.len()]);
        if value.is_nan() { f64::MAX } else { value }
    }

    /// The direction of the gradient, by differences of fourth order.
    pub fn normal(&self, point: Vector) -> Vector {
        let slope = |axis: usize| {
            let Some(upper) = self.upper.get(axis) else { return 0.0 };
            let step = 0.25 * f64::EPSILON.powf(0.2) * (upper - self.lower[axis]);
            let rise = |steps: f64| {
                self.value(shifted(point, steps * step, unit(axis)))
                    - self.value(shifted(point, -steps * step, unit(axis)))
            };
            (8.0 * rise(1.0) - rise(2.0)) / step
        };
        normalized([0, 1, 2].map(slope))
    }

    /// Each s in a range at which origin + s·way changes sides.
    pub fn crossings(
        &self,
        origin: Vector,
        way: Vector,
        (start, end): (f64, f64),
        found: &mut dyn FnMut(f64),
    ) {
        /// Across the whole box. Between them the function may turn once.
        const SAMPLES: f64 = 48.0;
        let pace = (0..self.lower.len())
            .map(|k| way[k].abs() / (self.upper[k] - self.lower[k]))
            .fold(0.0, f64::max);
        let count = (SAMPLES * (pace * (end - start)).min(1.0)).ceil().max(2.0);
        let (f, step) = (|s: f64| self.value(shifted(origin, s, way)), (end - start) / count);
        let mut samples: Vec<(f64, f64)> = (-1..=count as i32 + 1)
            .map(|k| start + step * f64::from(k))
            .map(|s| (s, f(s)))
            .collect();
        // Where it turns back towards its own side, it may have touched the other in between.
        for k in (1..samples.len() - 1).rev() {
            let [before, own, after] = [k - 1, k, k + 1].map(|k| samples[k]);
            let beside = if own.1 > 0.0 {
                before.1.min(after.1) - own.1
            } else {
                own.1 - before.1.max(after.1)
            };
            if beside > 0.0 && own.1.abs() <= (before.1 + after.1 - 2.0 * own.1).abs() {
                let slope = |s: f64| f(s + 1e-4 * step) - f(s - 1e-4 * step);
                let turn = zero(slope, (before.0, slope(before.0)), (after.0, slope(after.0)));
                samples.insert(k + usize::from(turn > own.0), (turn, f(turn)));
            }
        }
        let changes = samples.windows(2).filter(|pair| (pair[0].1 > 0.0) != (pair[1].1 > 0.0));
        changes
            .map(|pair| zero(f, pair[0], pair[1]))
            .filter(|s| (start..=end).contains(s))
            .for_each(found);
    }
}

impl std::fmt::Debug for Level {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Level({:?} to {:?})", self.lower, self.upper)
    }
}
