//! The tests that end a run. Each reports its value beside its threshold.

use crate::linear::Linearization;
use crate::vector::{SAFE_SQUARES, norm, scaled_norm};
use crate::{Criterion, Outcome};

/// Where no step lowers the cost, a gradient this close to orthogonal still marks a minimum: the
/// decrease left is its square, which is at the round-off of a cost with some cancellation.
const STATIONARY_COSINE: f64 = 1e-6;
/// The round-off of a residual, in units of ε times its terms.
const ROUND_OFF: f64 = 16.0 * f64::EPSILON;

/// An unknown has vanished at this share of its largest size, where its square is near round-off.
const VANISHED: f64 = 1e-7;

fn converged(criterion: Criterion, value: f64, threshold: f64) -> Option<Outcome> {
    (value <= threshold).then_some(Outcome::Converged { criterion, value, threshold })
}

pub(crate) struct Stopping {
    start_residual: f64,
}

impl Stopping {
    pub fn new(at: &Linearization<'_>) -> Self {
        Self { start_residual: norm(&at.point.residual) }
    }

    pub fn small_residual(at: &Linearization<'_>) -> Option<Outcome> {
        let squares = 2.0 * at.point.cost;
        let length =
            if SAFE_SQUARES.contains(&squares) { squares.sqrt() } else { norm(&at.point.residual) };
        converged(Criterion::Residual, length, at.objective.options.residual_tolerance)
    }

    pub fn small_gradient(at: &Linearization<'_>, gradient: &[f64]) -> Option<Outcome> {
        converged(Criterion::Gradient, norm(gradient), at.objective.options.gradient_tolerance)
    }

    /// The tests on a step. They mean convergence only for a step that damping has not shortened.
    pub fn small_step(at: &Linearization<'_>, step: &[f64], predicted: f64) -> Option<Outcome> {
        let (options, norms, x) = (at.objective.options, &at.jacobian.column_norms, &at.point.x);
        if options.step_tolerance > 0.0 {
            // An unknown that is zero at the minimum is measured against the round-off of the others.
            let noise = ROUND_OFF * scaled_norm(norms, x);
            let relative = |j: usize| {
                if (norms[j] * step[j]).abs() <= noise { 0.0 } else { (step[j] / x[j]).abs() }
            };
            let largest = (0..x.len()).map(relative).fold(0.0, f64::max);
            if let Some(outcome) = converged(Criterion::Step, largest, options.step_tolerance) {
                return Some(outcome);
            }
        }
        let relative = predicted.abs() / at.jacobian.live_cost;
        converged(Criterion::Decrease, relative, options.decrease_tolerance)
            .filter(|_| options.decrease_tolerance > 0.0)
    }

    /// Towards a singular root at zero no relative test can hold, but all of x and the residual vanish
    /// against the start. This means convergence only once progress has slowed.
    pub fn vanished(&self, at: &Linearization<'_>, peaks: &[f64]) -> Option<Outcome> {
        let near_zero = at.point.x.iter().zip(peaks).all(|(x, peak)| x.abs() <= VANISHED * peak);
        near_zero.then(|| {
            converged(
                Criterion::RoundOff,
                norm(&at.point.residual),
                ROUND_OFF * self.start_residual,
            )
        })?
    }

    /// The outcome where no step lowers the cost: a minimum to round-off, or a stall.
    pub fn exhausted(&self, at: &Linearization<'_>, gradient: &[f64], peaks: &[f64]) -> Outcome {
        let (norms, residual) = (&at.jacobian.column_norms, (2.0 * at.jacobian.live_cost).sqrt());
        let cosines = gradient
            .iter()
            .zip(norms)
            .filter(|(_, norm)| **norm > 0.0)
            .map(|(g, norm)| (g / norm / residual).abs());
        let cosine = cosines.fold(0.0, f64::max);
        let noise = (ROUND_OFF * scaled_norm(norms, &at.point.x)).max(at.jacobian.noise());
        // A residual with round-off δ hides any decrease below δ‖r‖, so any cosine below √(δ/‖r‖).
        let hidden = (noise / residual).sqrt().clamp(STATIONARY_COSINE, 0.1);
        converged(Criterion::RoundOff, residual, noise)
            .or(self.vanished(at, peaks))
            .or(converged(Criterion::RoundOff, cosine, hidden))
            .unwrap_or(Outcome::Stalled { cosine })
    }
}
