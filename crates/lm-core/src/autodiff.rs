//! Exact derivatives of functions that are generic over their number type, by `num-dual`.

use crate::Problem;
use num_dual::{Derivative, DualNum, DualSVec64};

/// The unknowns that one pass differentiates for.
const LANES: usize = 8;

/// `f64`, or a number that carries derivatives. It has the functions of [`DualNum`], takes an `f64`
/// on the right of an operator or a comparison, and is made by `T::from(1.5)`.
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<T: DualNum<Primitive = f64> + Copy> Real for T {}

/// Residuals that are written once, for [`Problem::exact`].
///
/// ```
/// use lm_core::{Problem, Real, Residuals, Solver};
///
/// struct Rosenbrock;
///
/// impl Residuals for Rosenbrock {
///     fn residuals<T: Real>(&self, x: &[T], out: &mut [T]) {
///         out.copy_from_slice(&[(x[1] - x[0] * x[0]) * 10.0, x[0] - 1.0]);
///     }
/// }
///
/// let report = Solver::new().solve(&mut Problem::exact(2, 2, Rosenbrock), &[-1.2, 1.0])?;
/// assert!((report.x()[1] - 1.0).abs() < 1e-12);
/// # Ok::<(), lm_core::Error>(())
/// ```
pub trait Residuals {
    /// Writes F(x).
    fn residuals<T: Real>(&self, x: &[T], out: &mut [T]);
}

/// A value with a slope of 1 in one of N lanes, or in none.
pub(crate) fn seeded<const N: usize>(value: f64, lane: usize) -> DualSVec64<N> {
    let mut slopes = [0.0; N];
    let Some(slope) = slopes.get_mut(lane) else { return value.into() };
    *slope = 1.0;
    DualSVec64::new(value, Derivative::some(slopes.into()))
}

pub(crate) fn slopes<const N: usize>(number: &DualSVec64<N>) -> [f64; N] {
    number.eps.0.map_or([0.0; N], Into::into)
}

impl<'a> Problem<'a> {
    /// The problem with these residuals and their exact dense Jacobian. Needs the feature `autodiff`.
    pub fn exact(unknowns: usize, residuals: usize, function: impl Residuals + 'a) -> Self {
        let (function, mut inputs, mut outputs) =
            (std::rc::Rc::new(function), Vec::new(), Vec::new());
        let plain = std::rc::Rc::clone(&function);
        Self::new(unknowns, residuals, move |x, out| plain.residuals(x, out)).with_jacobian(
            move |x, mut out| {
                for first in (0..unknowns).step_by(LANES) {
                    inputs.clear();
                    inputs.extend(
                        x.iter()
                            .enumerate()
                            .map(|(j, &x)| seeded::<LANES>(x, j.wrapping_sub(first))),
                    );
                    outputs.clear();
                    outputs.resize(residuals, 0.0.into());
                    function.residuals(&inputs, &mut outputs);
                    for (row, output) in outputs.iter().enumerate() {
                        (first..unknowns)
                            .zip(slopes(output))
                            .for_each(|(column, slope)| out[(row, column)] = slope);
                    }
                }
            },
        )
    }
}
