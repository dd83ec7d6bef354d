//! The local solutions of Laplace's equation at a corner or in a hole, in a plane that may be sheared.

use crate::network::complex::Complex;
use crate::network::lanes::{Lanes, apart};
use faer::c64;
use pde_problems::Derivative;
use pulp::Simd;

/// Re or Im of ζ^power, times log ζ if `logarithm`, where ζ = y/(1 + bend · y) and y is the
/// complex number (ξ₀ + slope · ξ₁)/unit, for ξ = x − origin. The branch cut runs from y = 0 to y = −1/bend.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Harmonic {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub slope: [f64; 2],
    pub bend: f64,
    pub power: f64,
    pub logarithm: bool,
    pub imaginary: bool,
}

/// The Taylor coefficients of an analytic function, at a group of points.
pub(super) type Series<S> = [Complex<S>; Derivative::MAX_ORDER + 1];

impl Harmonic {
    /// The slope at which the Laplacian vanishes.
    pub const UPRIGHT: [f64; 2] = [0.0, 1.0];

    /// The constant 1, for other units to start from.
    pub fn new(origin: [f64; 2], unit: [f64; 2]) -> Self {
        Self {
            origin,
            unit,
            slope: Self::UPRIGHT,
            bend: 0.0,
            power: 0.0,
            logarithm: false,
            imaginary: false,
        }
    }

    pub(super) fn shares_site(&self, other: &Self) -> bool {
        (self.origin, self.unit, self.slope, self.bend)
            == (other.origin, other.unit, other.slope, other.bend)
    }

    pub(super) fn shares_series(&self, other: &Self) -> bool {
        self.shares_site(other) && (self.power, self.logarithm) == (other.power, other.logarithm)
    }

    /// Writes the series of log ζ, as far as `out` goes.
    #[inline(always)]
    pub(super) fn log_series<S: Simd>(&self, simd: S, points: &[[f64; 3]], out: &mut [Complex<S>]) {
        let scale = c64::new(self.unit[0], self.unit[1]).inv();
        let (mut y, slope) = (Complex::new(simd, c64::ONE), c64::new(self.slope[0], self.slope[1]));
        for (p, point) in points.iter().enumerate() {
            let at = (point[0] - self.origin[0] + slope * (point[1] - self.origin[1])) * scale;
            // At the origin itself, the limit along the unit.
            let at = if at.norm_sqr() < 1e-60 { c64::from(1e-30) } else { at };
            (y.re.numbers_mut()[p], y.im.numbers_mut()[p]) = (at.re, at.im);
        }
        let far = Complex { re: y.re.mul_add(self.bend, 1.0), im: y.im * self.bend }.inverse();
        out[0] = apart!(simd, (y * far).ln());
        if out.len() == 1 {
            return;
        }
        let scale = Complex::new(simd, -scale);
        let steps = [scale * y.inverse(), scale * far * self.bend];
        let mut powers = steps;
        for (n, coefficient) in out.iter_mut().enumerate().skip(1) {
            *coefficient = (powers[1] - powers[0]) * (1.0 / n as f64);
            powers = [powers[0] * steps[0], powers[1] * steps[1]];
        }
    }

    /// Writes the series of the unit's complex function, as far as `log` goes.
    #[inline(always)]
    pub(super) fn series<S: Simd>(&self, log: &[Complex<S>], out: &mut Series<S>) {
        /// Deep within its hole a multipole levels off, so that even its derivatives stay finite.
        const MOST: f64 = 400.0;
        let exponent = log[0] * self.power;
        let exponent = Complex { re: -(-exponent.re).at_least(-MOST), ..exponent };
        out[0] = apart!(log[0].re.simd(), exponent.exp());
        for n in 1..log.len() {
            let mut sum = log[1] * out[n - 1];
            for k in 2..=n {
                sum = sum + log[k] * out[n - k] * k as f64;
            }
            out[n] = sum * (self.power / n as f64);
        }
        // From the top down, so that each product reads the power's own coefficients.
        for n in (0..if self.logarithm { log.len() } else { 0 }).rev() {
            let mut sum = log[0] * out[n];
            for k in 1..=n {
                sum = sum + log[k] * out[n - k];
            }
            out[n] = sum;
        }
    }

    /// ∂/∂x₀ is d/dz and ∂/∂x₁ is the slope times that.
    #[inline(always)]
    pub(super) fn derivative<S: Simd>(
        &self,
        series: &Series<S>,
        derivative: &Derivative,
    ) -> Lanes<S> {
        let (slope, order) = (c64::new(self.slope[0], self.slope[1]), derivative.order());
        let factor = slope.powi(derivative.axes().iter().sum::<usize>() as i32)
            * (1.0 + slope * slope).powi(derivative.laplacians() as i32)
            * if self.imaginary { -c64::I } else { c64::ONE }
            * (1..=order).product::<usize>() as f64;
        match series.get(order).filter(|_| factor != c64::ZERO) {
            Some(own) => own.re.mul_add(factor.re, own.im * -factor.im),
            None => series[0].re.all(0.0),
        }
    }
}
