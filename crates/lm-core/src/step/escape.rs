//! Leaving a point at which some unknowns have no slope, where no linear model can see a way down.

use crate::Outcome;
use crate::evaluate::Point;
use crate::linear::Linearization;

/// The lengths of the probes, against an unknown's size.
const LENGTHS: [f64; 6] = [1e-3, 1e-2, 0.1, 0.3, 0.7, 2.0];
/// Each of up to this many unknowns is also probed by itself.
const MOST_SINGLES: usize = 16;
/// A smaller change, against the terms that changed, is round-off.
const MEASURABLE: f64 = 1e-12;

pub(crate) enum Escape {
    /// The trial point has a lower cost.
    Found,
    /// There is nothing against convergence.
    Minimum,
    Stuck(Outcome),
}

/// Probes the free unknowns whose columns are zero: alone, and together, as a product needs.
pub(crate) fn escape(at: &mut Linearization<'_>, trial: &mut Point) -> Escape {
    let (options, x) = (at.objective.options, &at.point.x);
    let free = |j: &usize| !options.bounds.as_ref().is_some_and(|bounds| bounds.fixes(*j));
    let idle = || (0..x.len()).filter(free).filter(|&j| at.jacobian.column_norms[j] == 0.0);
    let (Some(first), count, mut level) = (idle().next(), idle().count(), false) else {
        return Escape::Minimum;
    };
    let singles = if count <= MOST_SINGLES { count } else { 0 };
    // After the single ones come all alike, and all with alternating signs.
    let share = |pattern: usize, k: usize| match pattern.checked_sub(singles) {
        None => f64::from(k == pattern),
        Some(alternating) => [1.0, -1.0][k * alternating % 2],
    };
    for length in LENGTHS {
        for (pattern, sign) in (0..singles + 2).flat_map(|own| [(own, 1.0), (own, -1.0)]) {
            trial.x.copy_from_slice(x);
            for (k, j) in idle().enumerate() {
                let own = if x[j] == 0.0 { 1.0 } else { x[j].abs() };
                let moved = x[j]
                    + sign
                        * length
                        * share(pattern, k)
                        * options.scales.as_ref().map_or(own, |all| all[j]);
                trial.x[j] =
                    options.bounds.as_ref().map_or(moved, |bounds| bounds.nearest(j, moved));
            }
            if trial.x == *x || at.objective.evaluate(trial).is_err() {
                continue;
            }
            let changed = || at.point.residual.iter().zip(&trial.residual).filter(|(a, b)| a != b);
            let fall: f64 = changed().map(|(a, b)| (a - b) * (a + b)).sum();
            if fall > MEASURABLE * changed().map(|(a, _)| a * a).sum::<f64>() {
                return Escape::Found;
            }
            level |= changed().next().is_none();
        }
    }
    // An unknown without any effect is no failure beside others that have one.
    let flat = level && count == (0..x.len()).filter(free).count();
    if flat { Escape::Stuck(Outcome::Flat { unknown: first }) } else { Escape::Minimum }
}
