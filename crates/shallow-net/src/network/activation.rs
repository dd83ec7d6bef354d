//! The activations and their derivatives, in vector registers.

use super::elementary::{SIN_COS_RANGE, exp, ln_1p, sin_cos};
use super::lanes::Lanes;
use pulp::Simd;
use std::hint::black_box;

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

/// How a derivative of σ is made of the parts in a [`Sigma`], but for a constant factor.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Odd,
    Even,
    /// odd · even.
    Product,
    /// odd · even · (1 + a · even).
    OddSeries(f64),
    /// even · (1 + a · even + b · even²).
    EvenSeries(f64, f64),
    Logistic,
    Softplus,
}

impl Activation {
    /// The factor and the form of a derivative: up to the fifth, or any of the sine's.
    pub(super) fn derivative(self, order: usize) -> (f64, Form) {
        let (height, order) = match (self, order) {
            (Self::Sine, _) => {
                return (
                    if order & 2 == 0 { 1.0 } else { -1.0 },
                    [Form::Odd, Form::Even][order & 1],
                );
            }
            (Self::Softplus, 0) => return (1.0, Form::Softplus),
            (Self::Softplus, 1) | (Self::Logistic, 0) => return (0.5, Form::Logistic),
            (Self::Softplus, _) => (0.5, order - 1),
            (Self::Logistic, _) => (0.5, order),
            (Self::Sigmoid | Self::Tanh, _) => (1.0, order),
        };
        let (factor, form) = [
            (1.0, Form::Odd),
            (4.0, Form::Even),
            (-8.0, Form::Product),
            (16.0, Form::EvenSeries(-6.0, 0.0)),
            (-32.0, Form::OddSeries(-12.0)),
            (64.0, Form::EvenSeries(-30.0, 120.0)),
        ][order.min(5)];
        (height * factor * self.rate().powi(order as i32), form)
    }

    /// All but the sine are built on tanh(rate · z).
    #[inline(always)]
    fn rate(self) -> f64 {
        if self == Self::Tanh { 1.0 } else { 0.5 }
    }
}

/// The two functions of which all derivatives of σ are made: the sine and the cosine, or tanh and a
/// quarter of its slope.
#[derive(Clone, Copy)]
pub(super) struct Sigma<S: Simd> {
    z: Lanes<S>,
    odd: Lanes<S>,
    even: Lanes<S>,
}

impl<S: Simd> Sigma<S> {
    /// No argument is larger than `reach`.
    #[inline(always)]
    pub fn new<const SINE: bool>(activation: Activation, z: Lanes<S>, reach: f64) -> Self {
        if !SINE {
            let (small, minus_one) = exp(z.abs() * (-2.0 * activation.rate()));
            let inverse = z.all(1.0) / (small + 1.0);
            return Self {
                z,
                odd: (-minus_one * inverse).times_sign(z),
                even: small * inverse * inverse,
            };
        }
        let (mut odd, mut even) = sin_cos(z);
        if reach > SIN_COS_RANGE {
            // Copies, so that the usual path keeps its numbers in registers.
            let [z, mut sines, mut cosines] = black_box([z, odd, even]);
            mend_far_sines(z.numbers(), sines.numbers_mut(), cosines.numbers_mut());
            (odd, even) = (sines, cosines);
        }
        Self { z, odd, even }
    }

    #[inline(always)]
    pub fn get<const SINE: bool>(self, form: Form) -> Lanes<S> {
        let Self { z, odd, even } = self;
        match form {
            Form::Odd => odd,
            Form::Even => even,
            _ if SINE => even,
            Form::Product => odd * even,
            Form::OddSeries(a) => even.mul_add(a, 1.0) * even * odd,
            Form::EvenSeries(a, b) => even.mul_add(b, a).mul_add(even, 1.0) * even,
            // Without `black_box`, the compiler works these two out ahead of the match, for every
            // activation, at twice the kernel's time.
            Form::Logistic => {
                // 1 + tanh would cancel on the left, where it equals slope/(1 − tanh).
                let tanh = black_box(odd);
                tanh.if_negative(even * -4.0 / (tanh - 1.0), tanh + 1.0)
            }
            Form::Softplus => {
                let z = black_box(z);
                z.at_least(0.0) + ln_1p(exp(-z.abs()).0)
            }
        }
    }
}

#[cold]
fn mend_far_sines(z: &[f64], sines: &mut [f64], cosines: &mut [f64]) {
    for (p, z) in z.iter().enumerate().filter(|(_, z)| z.abs() > SIN_COS_RANGE) {
        (sines[p], cosines[p]) = z.sin_cos();
    }
}

#[cfg(test)]
mod tests {
    use super::super::lanes::instruction_sets;
    use super::*;
    use proptest::prelude::*;
    use pulp::WithSimd;

    /// Orders 0 to 5 at each of some arguments.
    struct Derivatives<'a>(Activation, &'a [f64]);

    impl Derivatives<'_> {
        #[inline(always)]
        fn run<S: Simd, const SINE: bool>(self, simd: S) -> [Vec<f64>; 6] {
            let (mut orders, reach) = (
                std::array::from_fn(|_| self.1.to_vec()),
                self.1.iter().fold(0.0, |reach, z| z.abs().max(reach)),
            );
            for (order, out) in orders.iter_mut().enumerate() {
                let (factor, form) = self.0.derivative(order);
                for out in out.chunks_mut(Lanes::<S>::COUNT) {
                    let sigma = Sigma::new::<SINE>(self.0, Lanes::load(simd, out), reach);
                    (sigma.get::<SINE>(form) * factor).store(out);
                }
            }
            orders
        }
    }

    impl WithSimd for Derivatives<'_> {
        type Output = [Vec<f64>; 6];

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            if self.0 == Activation::Sine {
                self.run::<S, true>(simd)
            } else {
                self.run::<S, false>(simd)
            }
        }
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
        fn every_instruction_set_is_within_a_few_ulp_of_std(size in prop_oneof![-3.0..7.0, -300.0..300.0], shares in proptest::collection::vec(-1.0..1.0, 480..512)) {
            let arguments: Vec<f64> = shares.iter().map(|share| share * 10f64.powf(size)).collect();
            for arch in instruction_sets() {
                for activation in [Activation::Sigmoid, Activation::Tanh, Activation::Logistic, Activation::Softplus, Activation::Sine] {
                    let found = arch.dispatch(Derivatives(activation, &arguments));
                    for (p, &z) in arguments.iter().enumerate() {
                        for (order, wanted) in expected(activation, z).into_iter().enumerate() {
                            let ulp = [3.0, 6.0][order] * f64::EPSILON * wanted.abs() + 1e-306;
                            prop_assert!((found[order][p] - wanted).abs() <= ulp, "{arch:?} {activation:?} order {order} at {z}");
                        }
                        prop_assert!(found.iter().all(|order| order[p].is_finite()));
                    }
                }
            }
        }
    }
}
