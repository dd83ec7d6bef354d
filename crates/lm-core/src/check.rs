use crate::evaluate::{Differences, Jacobian, Objective, Storage};
use crate::vector::norm;
use crate::{Error, LeastSquares, Solver};
use faer::Mat;
use std::fmt;

/// Central differences agree with a right Jacobian far more closely than this.
const AGREEMENT: f64 = 1e-5;

/// The entry in which a Jacobian differs most from central differences.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct JacobianCheck {
    /// The residual's index.
    pub row: usize,
    /// The unknown's index.
    pub column: usize,
    /// The problem's value.
    pub supplied: f64,
    /// The value by differences.
    pub differenced: f64,
    /// Their difference beyond round-off, over the norm of the column.
    pub relative_error: f64,
}

impl JacobianCheck {
    /// Whether the relative error is at most 10⁻⁵.
    pub fn passed(&self) -> bool {
        self.relative_error <= AGREEMENT
    }
}

impl fmt::Display for JacobianCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = if self.passed() { "agrees with differences" } else { "is wrong" };
        let Self { row, column, supplied, differenced, .. } = self;
        write!(
            f,
            "the Jacobian {verdict}: its worst entry, ({row}, {column}), is {supplied:e} against {differenced:e}"
        )
    }
}

/// Holds a problem's Jacobian at `x`, in any form, against central differences. A matrix-free one
/// is checked through both of its products. The matrix must fit in memory as a dense one.
pub fn check_jacobian(problem: &mut dyn LeastSquares, x: &[f64]) -> Result<JacobianCheck, Error> {
    let options = Solver::new();
    let mut objective = Objective::new(problem, &options);
    let point = objective.start(x)?;
    let mut jacobian = Jacobian::new(&objective)?;
    let (m, n) = jacobian.shape();
    crate::error::check_size("the dense Jacobian", m, n)?;
    jacobian.update(&mut objective, &point)?;
    if objective.work.residual_evaluations > 1 {
        return Err(Error::option("Jacobian check", "the problem supplies no Jacobian to check"));
    }
    let mut transposed =
        Mat::zeros(n, if matches!(jacobian.storage, Storage::MatrixFree) { m } else { 0 });
    for row in 0..transposed.ncols() {
        let unit: Vec<f64> = (0..m).map(|i| f64::from(i == row)).collect();
        jacobian.apply_transpose(&mut objective, &unit, transposed.col_as_slice_mut(row))?;
    }
    let (mut differences, mut expected) = (Differences::new(m, n), Mat::zeros(m, n));
    differences.fill(&mut objective, &point, &mut expected)?;
    let mut worst = JacobianCheck { relative_error: -1.0, ..JacobianCheck::default() };
    for matrix in [jacobian.densify(&mut objective)?, transposed.transpose()] {
        for column in 0..n {
            let size = norm(expected.col_as_slice(column))
                .max(matrix.col(column).norm_l2())
                .max(f64::MIN_POSITIVE);
            let noise = 8.0 * f64::EPSILON * differences.magnitude / differences.steps[column];
            for (row, &supplied) in matrix.col(column).iter().enumerate() {
                let differenced = expected[(row, column)];
                let gap = ((supplied - differenced).abs() - noise).max(0.0) / size;
                let relative_error = if supplied.is_finite() { gap } else { f64::INFINITY };
                if relative_error > worst.relative_error {
                    worst = JacobianCheck { row, column, supplied, differenced, relative_error };
                }
            }
        }
    }
    Ok(worst)
}
