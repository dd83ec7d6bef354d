//! Complex numbers in vector registers.

use super::elementary::{atan2, exp, ln, sin_cos};
use super::lanes::Lanes;
use faer::c64;
use pulp::Simd;
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy)]
pub(super) struct Complex<S: Simd> {
    pub re: Lanes<S>,
    pub im: Lanes<S>,
}

impl<S: Simd> Complex<S> {
    #[inline(always)]
    pub fn new(simd: S, value: c64) -> Self {
        Self { re: Lanes::new(simd, value.re), im: Lanes::new(simd, value.im) }
    }

    #[inline(always)]
    pub fn zero(self) -> Self {
        Self::new(self.re.simd(), c64::ZERO)
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: -self.im }
    }

    #[inline(always)]
    fn squared_size(self) -> Lanes<S> {
        self.re.mul_add(self.re, self.im * self.im)
    }

    #[inline(always)]
    pub fn inverse(self) -> Self {
        let scale = self.re.all(1.0) / self.squared_size();
        Self { re: self.re * scale, im: -self.im * scale }
    }

    /// The principal branch.
    #[inline(always)]
    pub fn ln(self) -> Self {
        Self { re: ln(self.squared_size()) * 0.5, im: atan2(self.im, self.re) }
    }

    #[inline(always)]
    pub fn exp(self) -> Self {
        let (size, (sin, cos)) = (exp(-(-self.re).at_least(-710.0)).0, sin_cos(self.im));
        Self { re: size * cos, im: size * sin }
    }
}

impl<S: Simd> Add for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl<S: Simd> Sub for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}

impl<S: Simd> Mul for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: self.re.mul_add(other.re, -self.im * other.im),
            im: self.re.mul_add(other.im, self.im * other.re),
        }
    }
}

impl<S: Simd> Mul<f64> for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: f64) -> Self {
        Self { re: self.re * other, im: self.im * other }
    }
}

impl<S: Simd> Mul<c64> for Complex<S> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: c64) -> Self {
        self * Self::new(self.re.simd(), other)
    }
}
