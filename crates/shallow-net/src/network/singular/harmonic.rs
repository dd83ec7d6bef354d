//! The local solutions of elliptic equations at a corner or in a hole, in a plane that may be sheared.

use crate::network::complex::Complex;
use crate::network::lanes::{Lanes, apart};
use faer::c64;
use pde_problems::Derivative;
use pulp::Simd;

/// Re or Im of ζ^(power + i twist) · ζ̄^conjugate, times log ζ if `logarithm`, where ζ = y/(1 + bend · y)
/// and y is the complex number (ξ₀ + slope · ξ₁)/unit, for ξ = x − origin. The branch cut runs from
/// y = 0 to y = −1/bend. A unit that is unbounded at its origin counts as zero there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Harmonic {
    pub origin: [f64; 2],
    pub unit: [f64; 2],
    pub slope: [f64; 2],
    pub bend: f64,
    pub power: f64,
    pub twist: f64,
    pub conjugate: f64,
    pub logarithm: bool,
    pub imaginary: bool,
}

/// The Taylor coefficients of an analytic function, at a group of points.
type Series<S> = [Complex<S>; Derivative::MAX_ORDER + 1];

/// A derivative of order n as Σₖ cₖ ∂ⁿ⁻ᵏ ∂̄ᵏ, where ∂ and ∂̄ are along x₀ + slope · x₁ and its conjugate.
pub(crate) fn split(slope: c64, derivative: &Derivative) -> [c64; Derivative::MAX_ORDER + 1] {
    let along = [[c64::ONE, c64::ONE, c64::ZERO], [slope, slope.conj(), c64::ZERO]];
    let square = 1.0 + slope * slope;
    let laplacian = [square, (2.0 + 2.0 * slope.norm_sqr()).into(), square.conj()];
    let factors = (derivative.axes().iter().map(|&axis| along[axis]))
        .chain(std::iter::repeat_n(laplacian, derivative.laplacians()));
    factors.fold(std::array::from_fn(|k| f64::from(k == 0).into()), |product, factor| {
        std::array::from_fn(|k| (0..=k.min(2)).map(|j| factor[j] * product[k - j]).sum())
    })
}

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
            twist: 0.0,
            conjugate: 0.0,
            logarithm: false,
            imaginary: false,
        }
    }

    fn is_bounded(&self) -> bool {
        let degree = self.power + self.conjugate;
        degree > 0.0 || (degree == 0.0 && (self.imaginary || !self.logarithm))
    }

    fn shares_site(&self, other: &Self) -> bool {
        (self.origin, self.unit, self.slope, self.bend)
            == (other.origin, other.unit, other.slope, other.bend)
    }

    /// Writes the series of log ζ, as far as `out` goes. Returns 0 for a point at the origin, else 1.
    #[inline(always)]
    fn log_series<S: Simd>(
        &self,
        simd: S,
        points: &[[f64; 3]],
        out: &mut [Complex<S>],
    ) -> Lanes<S> {
        let scale = c64::new(self.unit[0], self.unit[1]).inv();
        let (mut y, slope) = (Complex::new(simd, c64::ONE), c64::new(self.slope[0], self.slope[1]));
        let mut away = y.re;
        for (p, point) in points.iter().enumerate() {
            let mut at = (point[0] - self.origin[0] + slope * (point[1] - self.origin[1])) * scale;
            // At the origin itself, the limit along the unit.
            if at.norm_sqr() < 1e-60 {
                (at, away.numbers_mut()[p]) = (c64::from(1e-30), 0.0);
            }
            (y.re.numbers_mut()[p], y.im.numbers_mut()[p]) = (at.re, at.im);
        }
        let far = Complex { re: y.re.mul_add(self.bend, 1.0), im: y.im * self.bend }.inverse();
        out[0] = apart!(simd, (y * far).ln());
        if out.len() == 1 {
            return away;
        }
        let scale = Complex::new(simd, -scale);
        let steps = [scale * y.inverse(), scale * far * self.bend];
        let mut powers = steps;
        for (n, coefficient) in out.iter_mut().enumerate().skip(1) {
            *coefficient = (powers[1] - powers[0]) * (1.0 / n as f64);
            powers = [powers[0] * steps[0], powers[1] * steps[1]];
        }
        away
    }
}

/// Writes the series of a power of ζ, times log ζ if `logarithm`, as far as that of `log` goes.
#[inline(always)]
fn raise<S: Simd>(log: &[Complex<S>], power: c64, logarithm: bool, out: &mut Series<S>) {
    /// Deep within its hole a multipole levels off, so that even its derivatives stay finite.
    const MOST: f64 = 400.0;
    let exponent = log[0] * power;
    let exponent = Complex { re: -(-exponent.re).at_least(-MOST), ..exponent };
    out[0] = apart!(log[0].re.simd(), exponent.exp());
    for n in 1..log.len() {
        let mut sum = log[1] * out[n - 1];
        for k in 2..=n {
            sum = sum + log[k] * out[n - k] * k as f64;
        }
        out[n] = sum * (power / n as f64);
    }
    // From the top down, so that each product reads the power's own coefficients.
    for n in (0..if logarithm { log.len() } else { 0 }).rev() {
        let mut sum = log[0] * out[n];
        for k in 1..=n {
            sum = sum + log[k] * out[n - k];
        }
        out[n] = sum;
    }
}

/// What one unit after another needs at a group of points. Neighbours share what they can.
pub(super) struct Workspace<S: Simd> {
    last: Option<Harmonic>,
    /// The series of log ζ and of the unit's function of ζ; and those of the powers of ζ whose
    /// conjugates this site has called for.
    log: Series<S>,
    analytic: Series<S>,
    conjugates: Vec<(f64, Series<S>)>,
    away: Lanes<S>,
    /// The slope that the terms are for.
    slope: Option<[f64; 2]>,
    /// For each derivative: its order, its factors of the series' products, and its complex value.
    terms: Vec<(usize, [c64; Derivative::MAX_ORDER + 1], Complex<S>)>,
}

impl<S: Simd> Workspace<S> {
    #[inline(always)]
    pub fn new(simd: S) -> Self {
        let zero = Complex::new(simd, c64::ZERO);
        let (log, analytic, conjugates, terms) = ([zero; _], [zero; _], Vec::new(), Vec::new());
        Self { last: None, log, analytic, conjugates, away: zero.re, slope: None, terms }
    }

    /// Moves on to other points.
    #[inline(always)]
    pub fn restart(&mut self) {
        self.last = None;
    }

    /// Appends a unit's derivatives. Those above `order` are known to vanish.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        unit: &Harmonic,
        (derivatives, order): (&[Derivative], usize),
        points: &[[f64; 3]],
        out: &mut Vec<Lanes<S>>,
    ) {
        let (simd, last) = (self.away.simd(), self.last.replace(*unit));
        if self.slope.replace(unit.slope) != Some(unit.slope) {
            let (slope, zero) = (c64::new(unit.slope[0], unit.slope[1]), self.log[0].zero());
            let factorial = |n: usize| (1..=n).product::<usize>() as f64;
            self.terms.clear();
            for derivative in derivatives {
                let (n, mut factors) = (derivative.order(), split(slope, derivative));
                (0..=n).for_each(|k| factors[k] *= factorial(k) * factorial(n - k));
                self.terms.push((n, factors, zero));
            }
        }
        let last = last.filter(|last| last.shares_site(unit));
        if last.is_none() {
            self.away = apart!(simd, unit.log_series(simd, points, &mut self.log[..=order]));
            self.conjugates.clear();
        }
        if last.is_none_or(|last| Harmonic { imaginary: unit.imaginary, ..last } != *unit) {
            let (log, power) = (&self.log[..=order], c64::new(unit.power, unit.twist));
            apart!(simd, raise(log, power, unit.logarithm, &mut self.analytic));
            let mut conjugate = self.conjugates.iter().position(|own| own.0 == unit.conjugate);
            if unit.conjugate != 0.0 && conjugate.is_none() {
                conjugate = Some(self.conjugates.len());
                let (_, series) = self.conjugates.push_mut((unit.conjugate, self.log));
                apart!(simd, raise(log, unit.conjugate.into(), false, series));
            }
            apart!(simd, self.multiply(conjugate));
        }
        let bounded = unit.is_bounded();
        for (_, _, value) in &self.terms {
            let part = if unit.imaginary { value.im } else { value.re };
            out.push(if bounded { part } else { part * self.away });
        }
    }

    /// Leibniz's rule for the product of the functions of ζ and of ζ̄, if there is one of ζ̄.
    #[inline(always)]
    fn multiply(&mut self, conjugate: Option<usize>) {
        let Some(index) = conjugate else {
            for (order, factors, value) in &mut self.terms {
                *value = self.analytic[*order] * factors[0];
            }
            return;
        };
        let series = &self.conjugates[index].1;
        for (order, factors, value) in &mut self.terms {
            let mut sum = value.zero();
            for k in 0..=*order {
                if factors[k] != c64::ZERO {
                    sum = sum + self.analytic[*order - k] * factors[k] * series[k].conj();
                }
            }
            *value = sum;
        }
    }
}
