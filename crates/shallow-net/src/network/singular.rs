//! Hidden units for the singularities of plane domains.
//!
//! A ridge function is constant along lines, so no number of them can be rough at one point only.
//! These units are the real or imaginary parts of ζ^λ and ζ^λ log ζ around such a point.

use faer::c64;
use pde_problems::Derivative;

const ORDERS: usize = Derivative::MAX_ORDER + 1;

/// Re or Im of ζ^power, times log ζ if `logarithm`, where ζ = y/(1 + bend · y) and y is the
/// complex number (x₀ + i x₁ − origin)/unit. The branch cut runs from y = 0 to y = −1/bend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Singularity {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub bend: f64,
    pub power: f64,
    pub logarithm: bool,
    pub imaginary: bool,
}

/// The Taylor coefficients of an analytic function.
type Series = [c64; ORDERS];

impl Singularity {
    fn log_series(&self, point: &[f64], order: usize) -> Series {
        let scale = c64::new(self.unit[0], self.unit[1]).inv();
        let y = c64::new(point[0] - self.origin[0], point[1] - self.origin[1]) * scale;
        // At the origin itself, the limit along the unit.
        let y = if y.norm_sqr() < 1e-60 { c64::from(1e-30) } else { y };
        let far = (1.0 + self.bend * y).inv();
        let (mut series, steps) = ([(y * far).ln(); ORDERS], [-scale / y, -scale * self.bend * far]);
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
            power[n] = (1..=n).map(|k| k as f64 * log[k] * power[n - k]).sum::<c64>() * (self.power / n as f64);
        }
        if !self.logarithm {
            return power;
        }
        std::array::from_fn(|n| if n <= order { (0..=n).map(|k| log[k] * power[n - k]).sum() } else { c64::default() })
    }

    /// ∂/∂x₀ is d/dz and ∂/∂x₁ is i d/dz, so the Laplacian vanishes.
    fn derivative(&self, series: &Series, derivative: &Derivative) -> f64 {
        if derivative.laplacians() > 0 {
            return 0.0;
        }
        let turn = |(value, n): (c64, f64), &axis: &usize| (value * if axis == 0 { c64::from(n) } else { c64::new(0.0, n) }, n + 1.0);
        let value = derivative.axes().iter().fold((series[derivative.order()], 1.0), turn).0;
        if self.imaginary { value.im } else { value.re }
    }
}

/// Calls `visit(unit, k, value)` with derivative k of each unit at `point`. Neighbours that share
/// an origin or a power share the work.
pub(super) fn evaluate(units: &[Singularity], derivatives: &[Derivative], point: &[f64], mut visit: impl FnMut(usize, usize, f64)) {
    let order = derivatives.iter().map(|derivative| derivative.axes().len()).max().unwrap_or(0);
    if derivatives.iter().all(|derivative| derivative.laplacians() > 0) {
        return;
    }
    let (mut log, mut series) = (Series::default(), Series::default());
    for (index, unit) in units.iter().enumerate() {
        let before = index.checked_sub(1).map(|before| &units[before]).filter(|b| (b.origin, b.unit, b.bend) == (unit.origin, unit.unit, unit.bend));
        if before.is_none() {
            log = unit.log_series(point, order);
        }
        if before.is_none_or(|before| (before.power, before.logarithm) != (unit.power, unit.logarithm)) {
            series = unit.series(&log, order);
        }
        derivatives.iter().enumerate().for_each(|(k, derivative)| visit(index, k, unit.derivative(&series, derivative)));
    }
}
