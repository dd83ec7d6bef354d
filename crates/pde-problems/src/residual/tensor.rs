//! Vectors and tensors of numbers that carry their derivatives.

use super::Dual;
use std::array::from_fn;
use std::ops::{Add, Index, Mul, Neg, Sub};

/// A vector in up to three dimensions, such as a gradient or a flux. The axes that it lacks are zero.
#[derive(Clone, Copy, Debug, Default)]
pub struct Vector([Dual; 3]);

/// A tensor of second order in up to three dimensions, such as a strain or a stress. Indexing it
/// gives a row.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tensor([Vector; 3]);

impl Vector {
    /// The inner product.
    pub fn dot(self, other: Self) -> Dual {
        (0..3).map(|k| self.0[k] * other.0[k]).sum()
    }

    /// The length.
    pub fn norm(self) -> Dual {
        self.0[0].hypot(self.0[1]).hypot(self.0[2])
    }
}

impl Tensor {
    /// The identity, in all three dimensions.
    pub fn identity() -> Self {
        Self(from_fn(|i| Vector(from_fn(|j| f64::from(i == j).into()))))
    }

    /// The sum of the diagonal.
    pub fn trace(self) -> Dual {
        (0..3).map(|k| self.0[k].0[k]).sum()
    }

    /// The tensor with rows for columns.
    #[must_use]
    pub fn transpose(self) -> Self {
        Self(from_fn(|i| Vector(from_fn(|j| self.0[j].0[i]))))
    }

    /// The stress λ tr(ε) I + 2με of an isotropic solid with this strain: in a solid, or in plane strain.
    #[must_use]
    pub fn hooke(self, young: impl Into<Dual>, poisson: impl Into<Dual>) -> Self {
        let (young, poisson): (Dual, Dual) = (young.into(), poisson.into());
        self.isotropic(young / (1.0 + poisson), poisson / (1.0 - 2.0 * poisson))
    }

    /// The same for a thin plate, in plane stress. Its third row has no meaning.
    #[must_use]
    pub fn plane_stress(self, young: impl Into<Dual>, poisson: impl Into<Dual>) -> Self {
        let (young, poisson): (Dual, Dual) = (young.into(), poisson.into());
        self.isotropic(young / (1.0 + poisson), poisson / (1.0 - poisson))
    }

    fn isotropic(mut self, stiffness: Dual, share: Dual) -> Self {
        let swelling = share * self.trace();
        (0..3).for_each(|k| self.0[k].0[k] += swelling);
        self * stiffness
    }
}

macro_rules! algebra {
    ($($name:ident of $part:ident;)*) => {$(
        /// From up to three parts.
        impl<T: Into<$part>, const N: usize> From<[T; N]> for $name {
            fn from(parts: [T; N]) -> Self {
                const { assert!(N <= 3, "at most three axes") };
                parts.into_iter().map(Into::into).collect()
            }
        }
        /// From the first three parts.
        impl FromIterator<$part> for $name {
            fn from_iter<I: IntoIterator<Item = $part>>(parts: I) -> Self {
                let mut parts = parts.into_iter().fuse();
                Self(from_fn(|_| parts.next().unwrap_or_default()))
            }
        }
        impl Index<usize> for $name {
            type Output = $part;
            fn index(&self, axis: usize) -> &$part {
                &self.0[axis]
            }
        }
        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(from_fn(|k| self.0[k] + other.0[k]))
            }
        }
        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(from_fn(|k| self.0[k] - other.0[k]))
            }
        }
        impl Neg for $name {
            type Output = Self;
            fn neg(self) -> Self {
                Self(self.0.map(Neg::neg))
            }
        }
        algebra!($name times f64);
        algebra!($name times Dual);
    )*};
    ($name:ident times $number:ident) => {
        impl Mul<$number> for $name {
            type Output = Self;
            fn mul(self, factor: $number) -> Self {
                Self(self.0.map(|part| part * factor))
            }
        }
        impl Mul<$name> for $number {
            type Output = $name;
            fn mul(self, other: $name) -> $name {
                other * self
            }
        }
    };
}

algebra! {
    Vector of Dual;
    Tensor of Vector;
}

impl Mul<Vector> for Tensor {
    type Output = Vector;
    fn mul(self, vector: Vector) -> Vector {
        Vector(self.0.map(|row| row.dot(vector)))
    }
}
