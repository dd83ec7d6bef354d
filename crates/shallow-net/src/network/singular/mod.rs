//! Hidden units for singularities.
//!
//! A ridge function is constant along lines, so no number of them can be rough at one point only.
//! These units are the local solutions of an elliptic equation, or the heat equation, at such a point.

mod harmonic;
mod pole;
mod thermal;

pub(crate) use harmonic::{Harmonic, split};
pub(crate) use pole::Pole;
pub(crate) use thermal::Thermal;

use super::Frame;
use super::lanes::{Lanes, apart};
use pde_problems::Derivative;
use pulp::Simd;
use std::slice::Chunks;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Singularity {
    Harmonic(Harmonic),
    Pole(Pole),
    Thermal(Thermal),
}

impl Singularity {
    /// Numbers that are equal for units that lie alike in frames of one shape.
    pub fn in_frame(&self, frame: &Frame) -> Vec<f64> {
        let (lengths, rest): (&[f64], _) = match self {
            Self::Harmonic(own) => {
                let kind = f64::from(own.logarithm) + 2.0 * f64::from(own.imaginary);
                let rest = [own.bend, own.power, own.twist, own.conjugate, kind];
                (&own.unit, [&own.slope[..], &rest].concat())
            }
            Self::Pole(own) => (std::slice::from_ref(&own.unit), Vec::new()),
            Self::Thermal(own) => (&own.unit, vec![own.order.into()]),
        };
        // The offset makes a place matter relative to the frame, and not to its own size.
        let place =
            self.origin().iter().enumerate().map(|(axis, &x)| 3.0 + frame.normalize(axis, x));
        place.chain(lengths.iter().map(|own| own / frame.radius[0])).chain(rest).collect()
    }

    /// The point at which it is singular.
    pub fn origin(&self) -> &[f64] {
        match self {
            Self::Harmonic(own) => &own.origin,
            Self::Pole(own) => &own.origin,
            Self::Thermal(own) => &own.origin,
        }
    }

    fn is_harmonic(&self) -> bool {
        matches!(
            self,
            Self::Pole(_)
                | Self::Harmonic(Harmonic { slope: Harmonic::UPRIGHT, conjugate: 0.0, .. })
        )
    }
}

/// Some derivatives of some units, at one group of points after another.
pub(super) struct Evaluator<'a, S: Simd> {
    simd: S,
    /// None, if all their derivatives are zero.
    units: &'a [Singularity],
    derivatives: Vec<Derivative>,
    /// The highest of those that do not vanish.
    order: usize,
    plane: harmonic::Workspace<S>,
    out: Vec<Lanes<S>>,
}

impl<'a, S: Simd> Evaluator<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, units: &'a [Singularity], derivatives: Vec<Derivative>) -> Self {
        let sheared = !units.iter().all(Singularity::is_harmonic);
        let needed = derivatives.iter().filter(|own| sheared || own.laplacians() == 0);
        let order = needed.map(Derivative::order).max();
        let (plane, out) = (harmonic::Workspace::new(simd), Vec::new());
        let units = if order.is_some() { units } else { &[] };
        Self { simd, units, derivatives, order: order.unwrap_or(0), plane, out }
    }

    pub fn is_empty(&self) -> bool {
        self.units.is_empty()
    }

    /// The derivatives of each unit at up to `Lanes::COUNT` points. Neighbours that share an origin or a
    /// power share the work.
    #[inline(always)]
    pub fn evaluate(&mut self, points: &[[f64; 3]]) -> Chunks<'_, Lanes<S>> {
        let Self { simd, units, ref derivatives, order, ref mut plane, ref mut out } = *self;
        let (mut in_space, mut last_thermal) = (None, None);
        plane.restart();
        out.clear();
        for unit in units {
            match unit {
                Singularity::Harmonic(unit) => {
                    apart!(simd, plane.evaluate(unit, (derivatives, order), points, out));
                }
                Singularity::Pole(unit) => {
                    let (points, terms) = in_space.get_or_insert_with(|| {
                        let mut axes = [Lanes::new(simd, 0.0); 3];
                        for (p, point) in points.iter().enumerate() {
                            (0..3).for_each(|k| axes[k].numbers_mut()[p] = point[k]);
                        }
                        let terms = derivatives.iter().map(|own| (own.order(), pole::terms(own)));
                        (axes, terms.collect::<Vec<_>>())
                    });
                    apart!(simd, unit.evaluate(points, terms, out));
                }
                Singularity::Thermal(unit) => {
                    let (_, site) = match &last_thermal {
                        Some(last @ (before, _)) if unit.shares_site(before) => last,
                        _ => last_thermal.insert((*unit, unit.site(simd, points))),
                    };
                    for derivative in derivatives {
                        out.push(apart!(simd, unit.derivative(site, derivative)));
                    }
                }
            }
        }
        out.chunks(derivatives.len().max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::super::lanes::instruction_sets;
    use super::*;
    use faer::c64;
    use proptest::prelude::*;
    use pulp::WithSimd;
    use std::f64::consts::PI;

    /// The value and the two first derivatives of one unit at one point.
    struct At(Singularity, [f64; 2]);

    impl WithSimd for At {
        type Output = [f64; 3];

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            let (units, derivatives) = ([self.0], [&[][..], &[0], &[1]].map(Derivative::along));
            let mut all = Evaluator::new(simd, &units, derivatives.to_vec());
            let out = all.evaluate(&[[0.5; 3], [self.1[0], self.1[1], 0.0]]).next().unwrap();
            [0, 1, 2].map(|k| out[k].numbers()[1])
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 2000, rng_seed: proptest::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

        #[test]
        fn harmonic_units_match_complex_arithmetic(decade in -8.0..2.0, angle in -PI..PI, power in -16.0..7.0, bent: bool, logarithm: bool, imaginary: bool) {
            let (z, bend) = (c64::from_polar(10f64.powf(decade), angle), f64::from(bent));
            let unit = Harmonic { bend, power, logarithm, imaginary, ..Harmonic::new([0.0; 2], [0.6, -0.8]) };
            let y = z / c64::new(0.6, -0.8);
            let (log, rate) = ((y / (1.0 + bend * y)).ln(), 1.0 / (z * (1.0 + bend * y)));
            let plain = (power * log).exp();
            let (value, slope) = if logarithm { (plain * log, plain * rate * (power * log + 1.0)) } else { (plain, plain * rate * power) };
            // An error in the logarithm is multiplied by the power.
            let slack = 8.0 * f64::EPSILON * ((1.0 + power.abs()) * (1.0 + log.norm())).powi(2) * plain.norm();
            for arch in instruction_sets() {
                let found = arch.dispatch(At(Singularity::Harmonic(unit), [z.re, z.im]));
                for (k, wanted) in [value, slope, slope * c64::I].into_iter().enumerate() {
                    let (wanted, size) = (if imaginary { wanted.im } else { wanted.re }, if k == 0 { 1.0 } else { rate.norm() + 1.0 / z.norm() });
                    prop_assert!((found[k] - wanted).abs() <= slack * size, "{arch:?} {k}: {} for {wanted}", found[k]);
                }
            }
        }

        #[test]
        fn twisted_units_with_conjugates_match_finite_differences(x in 0.3..2.0, y in -1.0..1.0, power in -2.0..3.0, twist in -2.0..2.0, conjugate in 0..4, logarithm: bool, imaginary: bool) {
            let (slope, conjugate) = (c64::new(0.2, 1.3), f64::from(conjugate));
            let unit = Harmonic { slope: [slope.re, slope.im], power, twist, conjugate, logarithm, imaginary, ..Harmonic::new([0.0; 2], [1.0, 0.0]) };
            let exact = |x: f64, y: f64| {
                let log = (x + slope * y).ln();
                let own = (c64::new(power, twist) * log + conjugate * log.conj()).exp() * if logarithm { log } else { c64::ONE };
                if imaginary { own.im } else { own.re }
            };
            let h = 1e-6;
            let wanted = [exact(x, y), (exact(x + h, y) - exact(x - h, y)) / (2.0 * h), (exact(x, y + h) - exact(x, y - h)) / (2.0 * h)];
            let found = pulp::Arch::new().dispatch(At(Singularity::Harmonic(unit), [x, y]));
            let size = wanted.iter().fold(1.0, |size: f64, own| size.max(own.abs()));
            prop_assert!((0..3).all(|k| (found[k] - wanted[k]).abs() < 1e-6 * size), "{found:?} for {wanted:?}");
        }

        #[test]
        fn the_first_integral_of_erfc_has_its_closed_form(x in 0.0..3.0_f64, t in -0.5..2.0_f64) {
            let unit = Singularity::Thermal(Thermal { origin: [0.0; 2], unit: [1.0; 2], order: 1 });
            let (bell, erfc) = ((-x * x / t).exp() / (PI * t).sqrt(), libm::erfc(x / t.sqrt()));
            let wanted = if t > 0.0 { [t * bell - x * erfc, -erfc, 0.5 * bell] } else { [0.0; 3] };
            for arch in instruction_sets() {
                let found = arch.dispatch(At(unit, [x, t]));
                prop_assert!((0..3).all(|k| (found[k] - wanted[k]).abs() < 1e-14), "{arch:?}: {found:?} for {wanted:?}");
            }
        }
    }
}
