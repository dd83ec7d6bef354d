//! The solution of Laplace's equation in space around a point source.

use super::super::lanes::Lanes;
use pde_problems::Derivative;
use pulp::Simd;

/// 1/‖y‖, where y = (x − origin)/unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Pole {
    pub origin: [f64; 3],
    pub unit: f64,
}

/// One term of a derivative of f(‖y‖²/2): the order of f's own derivative, and the power of each
/// coordinate that it is multiplied by.
pub(super) type Term = (usize, [u8; 3]);

/// Those of a derivative. A Laplacian has none.
pub(super) fn terms(derivative: &Derivative) -> Vec<Term> {
    let along = |terms: Vec<Term>, &axis: &usize| {
        let of_term = |(order, powers): Term| {
            let (mut raised, mut lowered) = (powers, powers);
            (raised[axis], lowered[axis]) = (powers[axis] + 1, powers[axis].saturating_sub(1));
            std::iter::repeat_n((order, lowered), powers[axis].into()).chain([(order + 1, raised)])
        };
        terms.into_iter().flat_map(of_term).collect()
    };
    derivative
        .axes()
        .iter()
        .fold(vec![(0, [0; 3]); usize::from(derivative.laplacians() == 0)], along)
}

impl Pole {
    /// Appends each derivative, given as its order and its terms, at a group of points.
    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(
        &self,
        points: &[Lanes<S>; 3],
        derivatives: &[(usize, Vec<Term>)],
        out: &mut Vec<Lanes<S>>,
    ) {
        let (mut y, mut squares) = (*points, points[0].all(0.0));
        for (y, origin) in y.iter_mut().zip(self.origin) {
            *y = (*y - origin) * self.unit.recip();
            squares = y.mul_add(*y, squares);
        }
        // At the pole itself, any large and finite value will do.
        let inverse = squares.all(1.0) / squares.at_least(1e-30);
        let mut value = inverse;
        for number in value.numbers_mut() {
            *number = number.sqrt();
        }
        for (order, terms) in derivatives {
            let mut sum = value.all(0.0);
            for &(steps, powers) in terms {
                let mut term = value;
                for step in 0..steps {
                    term = term * inverse * -((2 * step + 1) as f64);
                }
                for (y, power) in y.iter().zip(powers) {
                    for _ in 0..power {
                        term = term * *y;
                    }
                }
                sum = sum + term;
            }
            out.push(sum * self.unit.powi(-(*order as i32)));
        }
    }
}
