//! Eight numbers that are worked on together.
//!
//! Everything here must inline into a kernel, whose instruction set a closure would not inherit.

use bytemuck::{Pod, Zeroable};
use pulp::Simd;

/// The numbers in a cache line, and in the widest vector register.
pub(crate) const LINE: usize = 8;

/// One row of a panel: its entries in eight neighbouring columns.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [f64; LINE]);

impl Line {
    pub const ZERO: Self = Self([0.0; LINE]);

    /// Starts to bring it into the cache, where the processor can be told to.
    #[inline(always)]
    pub fn prefetch(&self) {
        #[cfg(target_arch = "x86_64")]
        if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(self.0.as_ptr().cast());
        }
    }

    /// Adds the product of each pair of entries.
    #[inline(always)]
    pub fn add_products<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        let (a, b) = (S::as_simd_f64s(&a.0).0, S::as_simd_f64s(&b.0).0);
        let sums = S::as_mut_simd_f64s(&mut self.0).0;
        for k in 0..LINE / S::F64_LANES {
            sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
        }
    }

    #[inline(always)]
    pub fn add_times<S: Simd>(&mut self, simd: S, factor: f64, other: &Self) {
        self.add_products(simd, &Self([factor; LINE]), other);
    }

    #[inline(always)]
    pub fn products<S: Simd>(mut self, simd: S, other: &Self) -> Self {
        let (own, other) = (S::as_mut_simd_f64s(&mut self.0).0, S::as_simd_f64s(&other.0).0);
        for k in 0..LINE / S::F64_LANES {
            own[k] = simd.mul_f64s(own[k], other[k]);
        }
        self
    }

    #[inline(always)]
    pub fn times<S: Simd>(self, simd: S, factor: f64) -> Self {
        self.products(simd, &Self([factor; LINE]))
    }

    #[inline(always)]
    pub fn dot<S: Simd>(&self, simd: S, other: &Self) -> f64 {
        let (a, b) = (S::as_simd_f64s(&self.0).0, S::as_simd_f64s(&other.0).0);
        let mut sum = simd.mul_f64s(a[0], b[0]);
        for k in 1..LINE / S::F64_LANES {
            sum = simd.mul_add_e_f64s(a[k], b[k], sum);
        }
        simd.reduce_sum_f64s(sum)
    }
}

/// The sums that keep the multipliers busy while each waits for its last result.
pub(super) const CHAINS: usize = 4;

#[inline(always)]
pub(super) fn total<S: Simd>(simd: S, [mut a, b, mut c, d]: [Line; CHAINS]) -> Line {
    a.add_times(simd, 1.0, &b);
    c.add_times(simd, 1.0, &d);
    a.add_times(simd, 1.0, &c);
    a
}

/// The sum of `rows`, each times its own of the `factors`.
#[inline(always)]
pub(crate) fn combine<S: Simd>(simd: S, rows: &[Line], factors: &[f64]) -> Line {
    let ((rows, last_rows), (factors, last_factors)) =
        (rows.as_chunks::<CHAINS>(), factors[..rows.len()].as_chunks::<CHAINS>());
    let mut sums = [Line::ZERO; CHAINS];
    for (rows, factors) in rows.iter().zip(factors) {
        for k in 0..CHAINS {
            sums[k].add_times(simd, factors[k], &rows[k]);
        }
    }
    for (row, &factor) in last_rows.iter().zip(last_factors) {
        sums[0].add_times(simd, factor, row);
    }
    total(simd, sums)
}
