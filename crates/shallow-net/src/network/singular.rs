//! Hidden units for the singularities of problems with two coordinates.
//!
//! A ridge function is constant along lines, so no number of them can be rough at one point only.
//! These units are the local solutions of Laplace's equation, or the heat equation, at such a point.

use faer::c64;
use pde_problems::Derivative;
use std::f64::consts::FRAC_2_SQRT_PI;

const ORDERS: usize = Derivative::MAX_ORDER + 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Singularity {
    Harmonic(Harmonic),
    Thermal(Thermal),
}

impl Singularity {
    pub fn origin(&self) -> [f64; 2] {
        match self {
            Self::Harmonic(Harmonic { origin, .. }) | Self::Thermal(Thermal { origin, .. }) => {
                *origin
            }
        }
    }
}

/// Fₖ = τ^(k/2) iᵏerfc(ξ/√τ) for τ > 0, and zero before, where (ξ, τ) = (point − origin)/unit.
/// It answers a boundary value that departs from the initial state like τ^(k/2).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Thermal {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub order: u8,
}

impl Thermal {
    /// ∂Fₖ/∂ξ = −Fₖ₋₁ and ∂Fₖ/∂τ = Fₖ₋₂/4, and 2k Fₖ = τ Fₖ₋₂ − 2ξ Fₖ₋₁ leads to either side.
    fn derivative(&self, point: &[f64], derivative: &Derivative) -> f64 {
        let [xi, tau] = [0, 1].map(|axis| (point[axis] - self.origin[axis]) / self.unit[axis]);
        if tau <= 0.0 || xi * xi > 700.0 * tau {
            return 0.0;
        }
        let in_time = derivative.axes().iter().filter(|&&axis| axis == 1).count() as i32;
        let in_space = derivative.order() as i32 - in_time;
        let wanted = i32::from(self.order) - in_space - 2 * in_time;
        // Fₖ₋₁ and Fₖ, from k = 0.
        let mut pair =
            (FRAC_2_SQRT_PI * (-xi * xi / tau).exp() / tau.sqrt(), libm::erfc(xi / tau.sqrt()));
        (1..=wanted)
            .for_each(|k| pair = (pair.1, (tau * pair.0 - 2.0 * xi * pair.1) / f64::from(2 * k)));
        (wanted + 1..=0)
            .rev()
            .for_each(|k| pair = ((f64::from(2 * k) * pair.1 + 2.0 * xi * pair.0) / tau, pair.0));
        pair.1 * (-self.unit[0]).powi(-in_space) * (4.0 * self.unit[1]).powi(-in_time)
    }
}

/// Re or Im of ζ^power, times log ζ if `logarithm`, where ζ = y/(1 + bend · y) and y is the
/// complex number (x₀ + i x₁ − origin)/unit. The branch cut runs from y = 0 to y = −1/bend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Harmonic {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub bend: f64,
    pub power: f64,
    pub logarithm: bool,
    pub imaginary: bool,
}

/// The Taylor coefficients of an analytic function.
type Series = [c64; ORDERS];

impl Harmonic {
    fn log_series(&self, point: &[f64], order: usize) -> Series {
        let scale = c64::new(self.unit[0], self.unit[1]).inv();
        let y = c64::new(point[0] - self.origin[0], point[1] - self.origin[1]) * scale;
        // At the origin itself, the limit along the unit.
        let y = if y.norm_sqr() < 1e-60 { c64::from(1e-30) } else { y };
        let far = (1.0 + self.bend * y).inv();
        let (mut series, steps) =
            ([(y * far).ln(); ORDERS], [-scale / y, -scale * self.bend * far]);
        let mut powers = steps;
        for (n, coefficient) in series.iter_mut().enumerate().take(order + 1).skip(1) {
            *coefficient = (powers[1] - powers[0]) / n as f64;
            powers = [powers[0] * steps[0], powers[1] * steps[1]];
        }
        series
    }

    fn series(&self, log: &Series, order: usize) -> Series {
        let mut power = [(self.power * log[0]).exp(); ORDERS];
        for n in 1..=order {
            power[n] = (1..=n).map(|k| k as f64 * log[k] * power[n - k]).sum::<c64>()
                * (self.power / n as f64);
        }
        if !self.logarithm {
            return power;
        }
        std::array::from_fn(|n| {
            if n <= order { (0..=n).map(|k| log[k] * power[n - k]).sum() } else { c64::default() }
        })
    }

    /// ∂/∂x₀ is d/dz and ∂/∂x₁ is i d/dz, so the Laplacian vanishes.
    fn derivative(&self, series: &Series, derivative: &Derivative) -> f64 {
        if derivative.laplacians() > 0 {
            return 0.0;
        }
        let turn = |(value, n): (c64, f64), &axis: &usize| {
            (value * if axis == 0 { c64::from(n) } else { c64::new(0.0, n) }, n + 1.0)
        };
        let value = derivative.axes().iter().fold((series[derivative.order()], 1.0), turn).0;
        if self.imaginary { value.im } else { value.re }
    }
}

/// Calls `visit(unit, k, value)` with derivative k of each unit at `point`. Neighbours that share
/// an origin or a power share the work.
pub(super) fn evaluate(
    units: &[Singularity],
    derivatives: &[Derivative],
    point: &[f64],
    mut visit: impl FnMut(usize, usize, f64),
) {
    let order = derivatives.iter().map(|derivative| derivative.axes().len()).max().unwrap_or(0);
    let annihilated = derivatives.iter().all(|derivative| derivative.laplacians() > 0);
    let (mut log, mut series, mut last) = (Series::default(), Series::default(), None::<&Harmonic>);
    for (index, unit) in units.iter().enumerate() {
        let unit = match unit {
            Singularity::Harmonic(_) if annihilated => continue,
            Singularity::Harmonic(unit) => unit,
            Singularity::Thermal(unit) => {
                derivatives.iter().enumerate().for_each(|(k, derivative)| {
                    visit(index, k, unit.derivative(point, derivative))
                });
                continue;
            }
        };
        let before = last.replace(unit).filter(|before| {
            (before.origin, before.unit, before.bend) == (unit.origin, unit.unit, unit.bend)
        });
        if before.is_none() {
            log = unit.log_series(point, order);
        }
        if before
            .is_none_or(|before| (before.power, before.logarithm) != (unit.power, unit.logarithm))
        {
            series = unit.series(&log, order);
        }
        derivatives
            .iter()
            .enumerate()
            .for_each(|(k, derivative)| visit(index, k, unit.derivative(&series, derivative)));
    }
}
