//! Conjugate gradients on the damped normal equations, by products with J and Jᵀ alone.

use super::{Breakdown, LinearModel, Linearization};
use crate::vector::{add_scaled, dot, multiply};

/// By how much the model's gradient must fall in an ordinary step, and in a precise one.
const TRUNCATED: f64 = 1e-4;
const PRECISE: f64 = 1e-14;
/// Up to this many unknowns, truncation saves too little to be worth a poorer step.
const ALWAYS_PRECISE: usize = 100;
const MAX_ITERATIONS: usize = 5000;

pub(super) struct Cgls {
    /// θ in the paper's rule, which stops at ‖∇m(s)‖ ≤ θ‖s‖².
    inner_rule: Option<f64>,
    precise: bool,
    damping: f64,
    remainder: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    image: Vec<f64>,
}

impl Cgls {
    pub fn new(m: usize, n: usize, inner_rule: Option<f64>) -> Self {
        let zeros = vec![0.0; n];
        let (remainder, direction) = (zeros.clone(), zeros.clone());
        Self {
            inner_rule,
            precise: false,
            damping: 0.0,
            remainder,
            direction,
            product: zeros,
            image: vec![0.0; m],
        }
    }
}

impl LinearModel for Cgls {
    fn factor(
        &mut self,
        _: &mut Linearization<'_>,
        _: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        self.damping = damping;
        Ok(())
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        y: &mut [f64],
    ) -> Result<(), Breakdown> {
        self.remainder.copy_from_slice(y);
        self.direction.copy_from_slice(y);
        y.fill(0.0);
        let mut squares = dot(&self.remainder, &self.remainder);
        let precise = self.precise || self.inner_rule.is_some() || y.len() <= ALWAYS_PRECISE;
        let enough = squares.sqrt() * if precise { PRECISE } else { TRUNCATED };
        // Round-off delays convergence past the n iterations of exact arithmetic.
        for _ in 0..MAX_ITERATIONS.min(4 * y.len() + 10) {
            if squares.sqrt() <= enough.max(self.inner_rule.map_or(0.0, |theta| theta * dot(y, y)))
            {
                break;
            }
            self.product.copy_from_slice(&self.direction);
            multiply(&mut self.product, scale);
            at.jacobian.apply(&mut at.objective, &self.product, &mut self.image)?;
            let curvature = dot(&self.image, &self.image)
                + self.damping * dot(&self.direction, &self.direction);
            let length = squares / curvature;
            if !length.is_finite() {
                return Err(Breakdown);
            }
            at.jacobian.apply_transpose(&mut at.objective, &self.image, &mut self.product)?;
            multiply(&mut self.product, scale);
            add_scaled(&mut self.product, self.damping, &self.direction);
            add_scaled(y, length, &self.direction);
            add_scaled(&mut self.remainder, -length, &self.product);
            let previous = std::mem::replace(&mut squares, dot(&self.remainder, &self.remainder));
            let keep = squares / previous;
            self.direction.iter_mut().zip(&self.remainder).for_each(|(d, r)| *d = r + keep * *d);
        }
        Ok(())
    }

    fn damping_floor(&self) -> f64 {
        1e-24
    }

    fn set_precise(&mut self, precise: bool) {
        self.precise = precise;
    }
}
