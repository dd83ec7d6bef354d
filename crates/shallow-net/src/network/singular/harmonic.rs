//! The local solutions of Laplace's equation at a corner or in a hole.

use crate::network::complex::Complex;
use crate::network::lanes::{Lanes, apart};
use faer::c64;
use pde_problems::Derivative;
use pulp::Simd;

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

/// The Taylor coefficients of an analytic function, at a group of points.
pub(super) type Series<S> = [Complex<S>; Derivative::MAX_ORDER + 1];

impl Harmonic {
    pub(super) fn shares_site(&self, other: &Self) -> bool {
        (self.origin, self.unit, self.bend) == (other.origin, other.unit, other.bend)
    }

    pub(super) fn shares_series(&self, other: &Self) -> bool {
        self.shares_site(other) && (self.power, self.logarithm) == (other.power, other.logarithm)
    }

    /// Writes the series of log ζ, as far as `out` goes.
    #[inline(always)]
    pub(super) fn log_series<S: Simd>(&self, simd: S, points: &[[f64; 2]], out: &mut [Complex<S>]) {
        let scale = c64::new(self.unit[0], self.unit[1]).inv();
        let mut y = Complex::new(simd, c64::ONE);
        for (p, point) in points.iter().enumerate() {
            let at = c64::new(point[0] - self.origin[0], point[1] - self.origin[1]) * scale;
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
        out[0] = apart!(log[0].re.simd(), (log[0] * self.power).exp());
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

    /// ∂/∂x₀ is d/dz and ∂/∂x₁ is i d/dz, so the Laplacian vanishes.
    #[inline(always)]
    pub(super) fn derivative<S: Simd>(
        &self,
        series: &Series<S>,
        derivative: &Derivative,
    ) -> Lanes<S> {
        if derivative.laplacians() > 0 {
            return series[0].re.all(0.0);
        }
        // The imaginary part is the real part after three quarter turns.
        let turns = derivative.axes().iter().sum::<usize>() + 3 * usize::from(self.imaginary);
        let (coefficient, factorial) =
            (&series[derivative.order()], (1..=derivative.order()).product::<usize>() as f64);
        let part = if turns % 2 == 0 { coefficient.re } else { coefficient.im };
        part * (factorial * [1.0, -1.0, -1.0, 1.0][turns % 4])
    }
}
