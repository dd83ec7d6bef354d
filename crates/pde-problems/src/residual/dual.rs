//! Forward-mode numbers.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

/// The inputs that one pass differentiates for. A residual that reads more takes more passes.
pub(crate) const LANES: usize = 8;

/// A number that carries its derivatives, so that no Jacobian has to be written.
///
/// It mixes with `f64` in arithmetic and comparisons, and has the usual functions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dual {
    pub(crate) value: f64,
    pub(crate) slopes: [f64; LANES],
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident: |$x:ident, $y:pat_param| $slope:expr;)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self) -> Self {
            let ($x, value) = (self.value, self.value.$name());
            let $y = value;
            let _ = $x;
            self.chain(value, $slope)
        }
    )*};
}

impl Dual {
    /// The number without its derivatives: for branching, not for building a residual.
    pub fn value(self) -> f64 {
        self.value
    }

    /// Applies a function of your own, given its value and derivative at [`value`](Self::value).
    #[must_use]
    #[inline]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        // An infinite slope must not spoil the inputs that this number does not depend on.
        Self {
            value,
            slopes: self.slopes.map(|inner| if inner == 0.0 { 0.0 } else { inner * slope }),
        }
    }

    functions! {
        /// The absolute value.
        abs: |x, _| x.signum();
        /// The square root.
        sqrt: |x, y| 0.5 / y;
        /// The cube root.
        cbrt: |x, y| 1.0 / (3.0 * y * y);
        /// The reciprocal.
        recip: |x, y| -y * y;
        /// The exponential.
        exp: |x, y| y;
        /// eˣ − 1.
        exp_m1: |x, _| x.exp();
        /// The natural logarithm.
        ln: |x, _| 1.0 / x;
        /// log(1 + x).
        ln_1p: |x, _| 1.0 / (1.0 + x);
        /// The logarithm to base 10.
        log10: |x, _| std::f64::consts::LOG10_E / x;
        /// The sine.
        sin: |x, _| x.cos();
        /// The cosine.
        cos: |x, _| -x.sin();
        /// The tangent.
        tan: |x, y| 1.0 + y * y;
        /// The inverse sine.
        asin: |x, _| 1.0 / (1.0 - x * x).sqrt();
        /// The inverse cosine.
        acos: |x, _| -1.0 / (1.0 - x * x).sqrt();
        /// The inverse tangent.
        atan: |x, _| 1.0 / (1.0 + x * x);
        /// The hyperbolic sine.
        sinh: |x, _| x.cosh();
        /// The hyperbolic cosine.
        cosh: |x, _| x.sinh();
        /// The hyperbolic tangent.
        tanh: |x, _| x.cosh().powi(-2);
        /// The inverse hyperbolic sine.
        asinh: |x, _| 1.0 / x.hypot(1.0);
    }

    /// 1 with the number's sign.
    #[must_use]
    pub fn signum(self) -> Self {
        self.value.signum().into()
    }

    /// The error function.
    #[must_use]
    pub fn erf(self) -> Self {
        self.chain(
            libm::erf(self.value),
            std::f64::consts::FRAC_2_SQRT_PI * (-self.value * self.value).exp(),
        )
    }

    /// The nearest number from `low` to `high`.
    #[must_use]
    pub fn clamp(self, low: impl Into<Self>, high: impl Into<Self>) -> Self {
        self.max(low).min(high)
    }

    /// The length of the vector (self, other). At zero, its slopes are zero.
    #[must_use]
    pub fn hypot(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        let length = self.value.hypot(other.value);
        let share = |part: f64| if length == 0.0 { 0.0 } else { part / length };
        self.combine(other, length, share(self.value), share(other.value))
    }

    /// The angle of the vector (other, self).
    #[must_use]
    pub fn atan2(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        let length = self.value.hypot(other.value);
        self.chain(self.value.atan2(other.value), other.value / length / length)
            + other.chain(0.0, -self.value / length / length)
    }

    /// An integer power.
    #[must_use]
    pub fn powi(self, power: i32) -> Self {
        let slope = if power == 0 {
            0.0
        } else {
            f64::from(power) * self.value.powi(power.saturating_sub(1))
        };
        self.chain(self.value.powi(power), slope)
    }

    /// A real power, which may itself depend on fields or unknowns.
    #[must_use]
    pub fn powf(self, power: impl Into<Self>) -> Self {
        let power: Self = power.into();
        let value = self.value.powf(power.value);
        let by_base =
            if power.value == 0.0 { 0.0 } else { power.value * self.value.powf(power.value - 1.0) };
        let by_power = if value == 0.0 { 0.0 } else { value * self.value.ln() };
        self.chain(value, by_base) + power.chain(0.0, by_power)
    }

    /// The larger of two numbers; NaN if either is.
    #[must_use]
    pub fn max(self, other: impl Into<Self>) -> Self {
        let other: Self = other.into();
        if self >= other || self.value.is_nan() { self } else { other }
    }

    /// The smaller of two numbers; NaN if either is.
    #[must_use]
    pub fn min(self, other: impl Into<Self>) -> Self {
        -(-self).max(-other.into())
    }

    #[inline]
    fn scaled(self, value: f64, by: f64) -> Self {
        Self { value, slopes: std::array::from_fn(|lane| by * self.slopes[lane]) }
    }

    #[inline]
    fn combine(self, other: Self, value: f64, by_self: f64, by_other: f64) -> Self {
        Self {
            value,
            slopes: std::array::from_fn(|lane| {
                by_self * self.slopes[lane] + by_other * other.slopes[lane]
            }),
        }
    }
}

impl From<f64> for Dual {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, slopes: [0.0; LANES] }
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $assign:ident $assign_method:ident: |$a:ident, $b:ident| $rule:expr;)*) => {$(
        impl $trait for Dual {
            type Output = Dual;
            #[inline]
            fn $method(self, other: Dual) -> Dual {
                let ($a, $b) = (self.value, other.value);
                let (value, by_self, by_other) = $rule;
                self.combine(other, value, by_self, by_other)
            }
        }
        impl $trait<f64> for Dual {
            type Output = Dual;
            #[inline]
            fn $method(self, other: f64) -> Dual {
                let ($a, $b) = (self.value, other);
                let (value, by_self, _) = $rule;
                self.scaled(value, by_self)
            }
        }
        impl $trait<Dual> for f64 {
            type Output = Dual;
            #[inline]
            fn $method(self, other: Dual) -> Dual {
                let ($a, $b) = (self, other.value);
                let (value, _, by_other) = $rule;
                other.scaled(value, by_other)
            }
        }
        impl<T: Into<Dual>> $assign<T> for Dual {
            fn $assign_method(&mut self, other: T) {
                *self = $trait::<Dual>::$method(*self, other.into());
            }
        }
    )*};
}

operators! {
    Add add AddAssign add_assign: |a, b| (a + b, 1.0, 1.0);
    Sub sub SubAssign sub_assign: |a, b| (a - b, 1.0, -1.0);
    Mul mul MulAssign mul_assign: |a, b| (a * b, b, a);
    Div div DivAssign div_assign: |a, b| (a / b, 1.0 / b, -a / b / b);
}

impl Neg for Dual {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, slopes: self.slopes.map(Neg::neg) }
    }
}

impl Sum for Dual {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), Add::add)
    }
}

impl<T: Into<Dual> + Copy> PartialEq<T> for Dual {
    fn eq(&self, other: &T) -> bool {
        self.value == (*other).into().value
    }
}

impl<T: Into<Dual> + Copy> PartialOrd<T> for Dual {
    fn partial_cmp(&self, other: &T) -> Option<Ordering> {
        self.value.partial_cmp(&(*other).into().value)
    }
}

impl PartialEq<Dual> for f64 {
    fn eq(&self, other: &Dual) -> bool {
        *self == other.value
    }
}

impl PartialOrd<Dual> for f64 {
    fn partial_cmp(&self, other: &Dual) -> Option<Ordering> {
        self.partial_cmp(&other.value)
    }
}
