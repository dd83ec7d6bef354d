//! The local solutions of the heat equation at the start of time.

use crate::network::lanes::Lanes;
use pde_problems::Derivative;
use pulp::Simd;
use std::f64::consts::FRAC_2_SQRT_PI;

/// Fₖ = τ^(k/2) iᵏerfc(ξ/√τ) for τ > 0, and zero before, where (ξ, τ) = (point − origin)/unit.
/// It answers a boundary value that departs from the initial state like τ^(k/2).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thermal {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub order: u8,
}

/// What the units of one origin share at a group of points.
pub(super) struct Site<S: Simd> {
    xi: Lanes<S>,
    tau: Lanes<S>,
    /// F₋₁ and F₀.
    pair: (Lanes<S>, Lanes<S>),
}

impl Thermal {
    pub(super) fn shares_site(&self, other: &Self) -> bool {
        (self.origin, self.unit) == (other.origin, other.unit)
    }

    #[inline(always)]
    pub(super) fn site<S: Simd>(&self, simd: S, points: &[[f64; 3]]) -> Site<S> {
        let zero = Lanes::new(simd, 0.0);
        let mut site = Site { xi: zero, tau: zero.all(1.0), pair: (zero, zero) };
        for (p, point) in points.iter().enumerate() {
            let [xi, tau] = [0, 1].map(|axis| (point[axis] - self.origin[axis]) / self.unit[axis]);
            if tau > 0.0 && xi * xi <= 700.0 * tau {
                (site.xi.numbers_mut()[p], site.tau.numbers_mut()[p]) = (xi, tau);
                site.pair.0.numbers_mut()[p] = FRAC_2_SQRT_PI * (-xi * xi / tau).exp() / tau.sqrt();
                site.pair.1.numbers_mut()[p] = libm::erfc(xi / tau.sqrt());
            }
        }
        site
    }

    /// ∂Fₖ/∂ξ = −Fₖ₋₁ and ∂Fₖ/∂τ = Fₖ₋₂/4, and 2k Fₖ = τ Fₖ₋₂ − 2ξ Fₖ₋₁ leads to either side.
    #[inline(always)]
    pub(super) fn derivative<S: Simd>(&self, site: &Site<S>, derivative: &Derivative) -> Lanes<S> {
        let in_time = derivative.axes().iter().filter(|&&axis| axis == 1).count() as i32;
        let in_space = derivative.order() as i32 - in_time;
        let wanted = i32::from(self.order) - in_space - 2 * in_time;
        let (twice, mut pair) = (site.xi * 2.0, site.pair);
        for k in 1..=wanted {
            pair = (pair.1, (site.tau * pair.0 - twice * pair.1) * (0.5 / f64::from(k)));
        }
        for k in (wanted + 1..=0).rev() {
            pair = ((pair.1 * f64::from(2 * k) + twice * pair.0) / site.tau, pair.0);
        }
        pair.1 * ((-self.unit[0]).powi(-in_space) * (4.0 * self.unit[1]).powi(-in_time))
    }
}
