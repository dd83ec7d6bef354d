//! The activations and their derivatives, a run of arguments at a time.

use super::elementary::{SIN_COS_RANGE, exp_negative, ln_1p, sin_cos};

/// The arguments handled at once: with their derivatives they stay in the first-level cache.
pub(super) const CHUNK: usize = 512;
/// Orders 0 to 4, and one more for the derivative with respect to a hidden weight.
pub(super) const ORDERS: usize = 6;

/// The function σ of the hidden layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activation {
    /// (eᶻ − 1)/(eᶻ + 1), which is tanh(z/2).
    Sigmoid,
    /// tanh z.
    Tanh,
    /// eᶻ/(eᶻ + 1).
    Logistic,
    /// log(eᶻ + 1).
    Softplus,
    /// sin z.
    Sine,
}

/// Arguments, and the derivatives of σ at them.
#[repr(align(64))]
pub(super) struct Derivatives {
    pub z: [f64; CHUNK],
    orders: [[f64; CHUNK]; ORDERS],
    /// tanh and its first derivative, of which all the others are polynomials.
    tanh: [f64; CHUNK],
    slope: [f64; CHUNK],
}

impl Derivatives {
    pub fn new() -> Self {
        Self {
            z: [0.0; CHUNK],
            orders: [[0.0; CHUNK]; ORDERS],
            tanh: [0.0; CHUNK],
            slope: [0.0; CHUNK],
        }
    }

    /// Fills the orders whose bits are set in `wanted`, for the first `count` arguments.
    #[inline(always)]
    pub fn fill<const FUSED: bool>(&mut self, activation: Activation, wanted: u8, count: usize) {
        let count = count.min(CHUNK);
        if activation == Activation::Sine {
            return self.fill_sine::<FUSED>(count);
        }
        // The others are built on tanh(rate · z).
        let rate = if activation == Activation::Tanh { 1.0 } else { 0.5 };
        for p in 0..count {
            let (small, minus_one) = exp_negative::<FUSED>(-2.0 * rate * self.z[p].abs());
            let inverse = 1.0 / (1.0 + small);
            self.tanh[p] = (minus_one * inverse).copysign(self.z[p]);
            self.slope[p] = 4.0 * small * inverse * inverse;
        }
        let integrals = usize::from(activation == Activation::Softplus);
        let logistic = matches!(activation, Activation::Logistic | Activation::Softplus);
        for order in 0..ORDERS {
            if wanted >> order & 1 == 0 {
                continue;
            }
            let (z, t, s, out) = (&self.z, &self.tanh, &self.slope, &mut self.orders[order]);
            let factor =
                if logistic { 0.5 } else { 1.0 } * f64::powi(rate, order as i32 - integrals as i32);
            macro_rules! each {
                (|$p:ident| $value:expr) => {
                    for $p in 0..count {
                        out[$p] = $value;
                    }
                };
            }
            match order.checked_sub(integrals) {
                None => {
                    each!(|p| z[p].max(0.0) + ln_1p::<FUSED>(exp_negative::<FUSED>(-z[p].abs()).0))
                }
                // 1 + t would cancel on the left, where it equals s/(1 − t).
                Some(0) if logistic => {
                    each!(|p| 0.5 * if t[p] < 0.0 { s[p] / (1.0 - t[p]) } else { 1.0 + t[p] })
                }
                Some(0) => each!(|p| t[p]),
                Some(1) => each!(|p| factor * s[p]),
                Some(2) => each!(|p| -2.0 * factor * t[p] * s[p]),
                Some(3) => each!(|p| factor * s[p] * (4.0 - 6.0 * s[p])),
                Some(4) => each!(|p| factor * t[p] * s[p] * (24.0 * s[p] - 8.0)),
                Some(_) => each!(|p| factor * s[p] * (16.0 - 120.0 * s[p] * t[p] * t[p])),
            }
        }
    }

    #[inline(always)]
    fn fill_sine<const FUSED: bool>(&mut self, count: usize) {
        let [sin, cos, ..] = &mut self.orders;
        let mut far = 0_u64;
        for p in 0..count {
            (sin[p], cos[p]) = sin_cos::<FUSED>(self.z[p]);
            far |= u64::from(self.z[p].abs() > SIN_COS_RANGE);
        }
        if far != 0 {
            for p in (0..count).filter(|&p| self.z[p].abs() > SIN_COS_RANGE) {
                (sin[p], cos[p]) = self.z[p].sin_cos();
            }
        }
    }

    /// A derivative that `fill` was asked for, as a sign and values. The sine's repeat, so any
    /// order of it can be had.
    #[inline(always)]
    pub fn get(&self, activation: Activation, order: usize) -> (f64, &[f64; CHUNK]) {
        match activation {
            Activation::Sine => (if order & 2 == 0 { 1.0 } else { -1.0 }, &self.orders[order & 1]),
            _ => (1.0, &self.orders[order]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::kernel::{Kernel, run_on};
    use super::*;
    use proptest::prelude::*;
    use pulp::Arch;

    struct Fill<'a>(Activation, &'a mut Derivatives);

    impl Kernel for Fill<'_> {
        #[inline(always)]
        fn run<const FUSED: bool>(self) {
            self.1.fill::<FUSED>(self.0, 0x3f, CHUNK);
        }
    }

    fn instruction_sets() -> Vec<Arch> {
        let mut sets = vec![Arch::Scalar, Arch::new()];
        #[cfg(target_arch = "x86_64")]
        sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
        sets
    }

    /// σ and σ′ from `std`.
    fn expected(activation: Activation, z: f64) -> [f64; 2] {
        let logistic = |z: f64| 1.0 / (1.0 + (-z).exp());
        match activation {
            Activation::Sigmoid => [(z / 2.0).tanh(), 0.5 / (z / 2.0).cosh().powi(2)],
            Activation::Tanh => [z.tanh(), 1.0 / z.cosh().powi(2)],
            Activation::Logistic => [logistic(z), logistic(z) * logistic(-z)],
            Activation::Softplus => [z.max(0.0) + (-z.abs()).exp().ln_1p(), logistic(z)],
            Activation::Sine => [z.sin(), z.cos()],
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(3), failure_persistence: None, ..Default::default() })]

        #[test]
        fn every_instruction_set_is_within_a_few_ulp_of_std(size in prop_oneof![-3.0..7.0, -300.0..300.0], shares in proptest::collection::vec(-1.0..1.0, CHUNK)) {
            let mut found = Derivatives::new();
            found.z = std::array::from_fn(|p| shares[p] * 10f64.powf(size));
            for arch in instruction_sets() {
                for activation in [Activation::Sigmoid, Activation::Tanh, Activation::Logistic, Activation::Softplus, Activation::Sine] {
                    run_on(arch, Fill(activation, &mut found));
                    for (p, &z) in found.z.iter().enumerate() {
                        for (order, wanted) in expected(activation, z).into_iter().enumerate() {
                            let ulp = [3.0, 6.0][order] * f64::EPSILON * wanted.abs() + 1e-306;
                            prop_assert!((found.orders[order][p] - wanted).abs() <= ulp, "{arch:?} {activation:?} order {order} at {z}");
                        }
                        prop_assert!(found.orders.iter().all(|order| order[p].is_finite()));
                    }
                }
            }
        }
    }
}
