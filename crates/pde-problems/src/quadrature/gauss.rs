//! Gauss-Legendre rules, and their change of variable at a square-root singularity.

use std::f64::consts::PI;
use std::sync::OnceLock;

/// The most points of one rule.
pub(super) const MAX_NODES: usize = 512;

/// The rules on [0, 1] as (node, weight), each made when it is first needed.
pub(super) struct Rules(Vec<OnceLock<Vec<(f64, f64)>>>);

impl Rules {
    pub fn new() -> Self {
        Self((0..=MAX_NODES).map(|_| OnceLock::new()).collect())
    }

    /// The rule with `count` points from `a` to `b`.
    pub fn on(&self, a: f64, b: f64, count: usize) -> impl Iterator<Item = (f64, f64)> + '_ {
        let count = count.min(MAX_NODES);
        let rule = self.0[count].get_or_init(|| legendre(count));
        rule.iter().map(move |&(node, weight)| (a + (b - a) * node, (b - a) * weight))
    }

    /// The same for an integrand that goes like the square root of the distance to a point at or
    /// `below` a, or at or `above` b. In the new variable it is smooth.
    pub fn mapped(
        &self,
        (a, b): (f64, f64),
        (below, above): (Option<f64>, Option<f64>),
        count: usize,
    ) -> Vec<(f64, f64)> {
        match (below.map(|low| low.min(a)), above.map(|high| high.max(b))) {
            (None, None) => self.on(a, b, count).collect(),
            (Some(low), Some(high)) => {
                let angle = |x: f64| (x - low).sqrt().atan2((high - x).sqrt());
                let node = |(t, weight): (f64, f64)| {
                    (low + (high - low) * t.sin().powi(2), weight * (high - low) * (2.0 * t).sin())
                };
                self.on(angle(a), angle(b), count).map(node).collect()
            }
            (Some(end), None) | (None, Some(end)) => {
                let (sign, root) = ((a + b - 2.0 * end).signum(), |x: f64| (x - end).abs().sqrt());
                let node = |(t, weight): (f64, f64)| (end + sign * t * t, (2.0 * t * weight).abs());
                self.on(root(a), root(b), count).map(node).collect()
            }
        }
    }
}

/// Newton's method on the Legendre polynomial, from Tricomi's estimates of its roots.
fn legendre(count: usize) -> Vec<(f64, f64)> {
    /// The estimates have three digits, and each step doubles them.
    const STEPS: usize = 4;
    let n = count as f64;
    let estimate = |k: usize| {
        (1.0 - (n - 1.0) / (8.0 * n.powi(3))) * (PI * (k as f64 + 0.75) / (n + 0.5)).cos()
    };
    let mut roots: Vec<f64> = (0..count.div_ceil(2)).map(estimate).collect();
    let mut slopes = roots.clone();
    for _ in 0..STEPS {
        let mut pairs = vec![(0.0, 1.0); roots.len()];
        for k in (0..count).map(|k| k as f64) {
            let (rise, fall) = ((2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0));
            for (pair, x) in pairs.iter_mut().zip(&roots) {
                *pair = (pair.1, rise * x * pair.1 - fall * pair.0);
            }
        }
        for ((x, slope), (before, value)) in roots.iter_mut().zip(&mut slopes).zip(pairs) {
            *slope = n * (before - *x * value) / (1.0 - *x * *x);
            *x -= value / *slope;
        }
    }
    let node = |k: usize| {
        let half = k.min(count - 1 - k);
        let x = if half == k { roots[half] } else { -roots[half] };
        (0.5 * (1.0 - x), 1.0 / ((1.0 - x * x) * slopes[half].powi(2)))
    };
    (0..count).map(node).collect()
}
