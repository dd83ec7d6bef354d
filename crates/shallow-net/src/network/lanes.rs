//! Arithmetic on several vector registers at once, for any instruction set.
//!
//! An activation is one long chain of dependent instructions. Four chains side by side keep the
//! processor busy while each waits for its last result.
//!
//! Everything here must inline into the kernel, whose instruction set a closure would not inherit.

use pulp::Simd;
use std::ops::{Add, Div, Mul, Neg, Sub};

const VECTORS: usize = 4;

/// A number for each of `Self::COUNT` points.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Lanes<S: Simd> {
    vectors: [S::f64s; VECTORS],
    simd: S,
}

/// The lanes whose vectors are `$value`, in which each name stands for the matching vector.
macro_rules! each {
    ($simd:ident, $first:ident = $from:expr $(, $name:ident = $other:expr)* => $value:expr) => {{
        let mut out = $from;
        let $simd = out.simd;
        for k in 0..VECTORS {
            let $first = out.vectors[k];
            $(let $name = $other.vectors[k];)*
            out.vectors[k] = $value;
        }
        out
    }};
}

/// Works out `$value` in a function of its own, with the instruction set of `$simd`. Without
/// optimisation every inlined step keeps its own stack, and a whole kernel's would be a megabyte.
macro_rules! apart {
    ($simd:expr, $value:expr) => {
        $crate::network::lanes::call_apart(
            $simd,
            #[inline(always)]
            || $value,
        )
    };
}
pub(super) use apart;

/// The bound makes a closure `FnOnce` only. Any other is called through a shim that does not inline.
#[inline(always)]
pub(super) fn call_apart<T>(simd: impl Simd, work: impl FnOnce() -> T) -> T {
    simd.vectorize(work)
}

impl<S: Simd> Lanes<S> {
    pub const COUNT: usize = VECTORS * S::F64_LANES;

    #[inline(always)]
    pub fn new(simd: S, value: f64) -> Self {
        Self { vectors: [simd.splat_f64s(value); VECTORS], simd }
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.simd
    }

    /// `value` in every lane.
    #[inline(always)]
    pub fn all(self, value: f64) -> Self {
        Self::new(self.simd, value)
    }

    /// The first numbers of `from`, and zeros past its end.
    #[inline(always)]
    pub fn load(simd: S, from: &[f64]) -> Self {
        let mut out = Self::new(simd, 0.0);
        match from.get(..Self::COUNT) {
            Some(full) => out.numbers_mut().copy_from_slice(full),
            None => {
                for k in 0..VECTORS {
                    let start = from.len().min(k * S::F64_LANES);
                    out.vectors[k] = simd.partial_load_f64s(&from[start..]);
                }
            }
        }
        out
    }

    /// Writes as many numbers as fit at the start of `to`.
    #[inline(always)]
    pub fn store(self, to: &mut [f64]) {
        match to.get_mut(..Self::COUNT) {
            Some(full) => full.copy_from_slice(self.numbers()),
            None => {
                for k in 0..VECTORS {
                    let start = to.len().min(k * S::F64_LANES);
                    self.simd.partial_store_f64s(&mut to[start..], self.vectors[k]);
                }
            }
        }
    }

    #[inline(always)]
    pub fn numbers(&self) -> &[f64] {
        pulp::bytemuck::cast_slice(&self.vectors)
    }

    #[inline(always)]
    pub fn numbers_mut(&mut self) -> &mut [f64] {
        pulp::bytemuck::cast_slice_mut(&mut self.vectors)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        let (simd, [a, b, c, d]) = (self.simd, self.vectors);
        simd.reduce_sum_f64s(simd.add_f64s(simd.add_f64s(a, b), simd.add_f64s(c, d)))
    }

    /// self · factor + term, rounded once if the instruction set can.
    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<S>, term: impl Operand<S>) -> Self {
        let (factor, term) = (factor.lanes(self), term.lanes(self));
        each!(simd, a = self, b = factor, c = term => simd.mul_add_e_f64s(a, b, c))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        each!(simd, a = self => simd.abs_f64s(a))
    }

    /// The larger of this and `floor`. A NaN stays.
    #[inline(always)]
    pub fn at_least(mut self, floor: f64) -> Self {
        for number in self.numbers_mut() {
            *number = if *number < floor { floor } else { *number };
        }
        self
    }

    /// `then` where this number's binary form has `bit`, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn if_bit(self, bit: u64, then: Self, otherwise: Self) -> Self {
        each!(simd, a = self, b = then, c = otherwise => {
            let kept = simd.and_u64s(simd.transmute_u64s_f64s(a), simd.splat_u64s(bit));
            simd.select_f64s(simd.equal_u64s(kept, simd.splat_u64s(0)), c, b)
        })
    }

    /// `then` where this number has its sign bit set, and `otherwise` elsewhere.
    #[inline(always)]
    pub fn if_negative(self, then: Self, otherwise: Self) -> Self {
        self.if_bit(1 << 63, then, otherwise)
    }

    /// Negated where `other` has its sign bit set.
    #[inline(always)]
    pub fn times_sign(self, other: Self) -> Self {
        each!(simd, a = self, b = other => {
            simd.xor_f64s(a, simd.and_f64s(b, simd.splat_f64s(-0.0)))
        })
    }

    /// Changes each number's binary form.
    #[inline(always)]
    pub fn map_bits(mut self, change: impl Fn(u64) -> u64) -> Self {
        for number in self.numbers_mut() {
            *number = f64::from_bits(change(number.to_bits()));
        }
        self
    }
}

/// Lanes, or one number for all of them.
pub(super) trait Operand<S: Simd> {
    fn lanes(self, like: Lanes<S>) -> Lanes<S>;
}

impl<S: Simd> Operand<S> for Lanes<S> {
    #[inline(always)]
    fn lanes(self, _: Self) -> Self {
        self
    }
}

impl<S: Simd> Operand<S> for f64 {
    #[inline(always)]
    fn lanes(self, like: Lanes<S>) -> Lanes<S> {
        like.all(self)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl<S: Simd, T: Operand<S>> $name<T> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                let other = other.lanes(self);
                each!(simd, a = self, b = other => simd.$instruction(a, b))
            }
        }
    )*};
}

operators!(Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        each!(simd, a = self => simd.neg_f64s(a))
    }
}

/// Every instruction set that this processor has.
#[cfg(test)]
pub(super) fn instruction_sets() -> Vec<pulp::Arch> {
    let mut sets = vec![pulp::Arch::Scalar, pulp::Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(pulp::Arch::V3));
    sets
}
