//! One function in every form of Jacobian, with every linear solver that takes that form.

use lm_core::faer::sparse::SymbolicSparseColMat;
use lm_core::faer::{Mat, MatMut, c64};
use lm_core::{Failure, JacobianForm, LeastSquares, LinearSolver};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Dense,
    Differenced,
    RowBlocks,
    Sparse,
    MatrixFree,
}

pub const PAIRS: [(Form, LinearSolver); 11] = [
    (Form::Dense, LinearSolver::Qr),
    (Form::Dense, LinearSolver::Cholesky),
    (Form::Dense, LinearSolver::DualCholesky),
    (Form::Dense, LinearSolver::Direct),
    (Form::Dense, LinearSolver::Cgls),
    (Form::Differenced, LinearSolver::Auto),
    (Form::RowBlocks, LinearSolver::Auto),
    (Form::RowBlocks, LinearSolver::Cgls),
    (Form::Sparse, LinearSolver::Cholesky),
    (Form::Sparse, LinearSolver::Cgls),
    (Form::MatrixFree, LinearSolver::Auto),
];

/// A function over complex numbers, whose exact Jacobian comes from a complex step.
pub struct Function<F> {
    pub form: Form,
    pub unknowns: usize,
    pub function: F,
}

impl<F: Fn(&[c64]) -> Vec<c64>> Function<F> {
    pub fn matrix(&self, x: &[f64]) -> Mat<f64> {
        let columns: Vec<_> = (0..x.len())
            .map(|j| {
                let mut z: Vec<c64> = x.iter().map(c64::from).collect();
                z[j].im = 1e-80;
                (self.function)(&z)
            })
            .collect();
        Mat::from_fn(columns[0].len(), x.len(), |i, j| columns[j][i].im * 1e80)
    }
}

impl<F: Fn(&[c64]) -> Vec<c64>> LeastSquares for Function<F> {
    fn unknown_count(&self) -> usize {
        self.unknowns
    }

    fn residual_count(&self) -> usize {
        (self.function)(&vec![c64::from(1.0); self.unknowns]).len()
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let z: Vec<c64> = x.iter().map(c64::from).collect();
        out.iter_mut().zip((self.function)(&z)).for_each(|(out, value)| *out = value.re);
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        let (m, n) = (self.residual_count(), self.unknowns);
        match self.form {
            Form::Dense | Form::Differenced => JacobianForm::Dense,
            Form::RowBlocks => JacobianForm::RowBlocks,
            Form::MatrixFree => JacobianForm::MatrixFree,
            Form::Sparse => {
                let (starts, rows) =
                    ((0..=n).map(|j| j * m).collect(), (0..m * n).map(|k| k % m).collect());
                JacobianForm::Sparse(SymbolicSparseColMat::new_checked(m, n, starts, None, rows))
            }
        }
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        if self.form == Form::Differenced {
            return Err(Failure::NotProvided("jacobian"));
        }
        self.jacobian_rows(x, 0, out)
    }

    fn jacobian_rows(
        &mut self,
        x: &[f64],
        first: usize,
        mut out: MatMut<'_, f64>,
    ) -> Result<(), Failure> {
        let rows = out.nrows();
        out.copy_from(self.matrix(x).subrows(first, rows));
        Ok(())
    }

    fn sparse_jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Failure> {
        let matrix = self.matrix(x);
        values
            .iter_mut()
            .enumerate()
            .for_each(|(k, value)| *value = matrix[(k % matrix.nrows(), k / matrix.nrows())]);
        Ok(())
    }

    fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let matrix = self.matrix(x);
        out.iter_mut()
            .zip(matrix.row_iter())
            .for_each(|(out, row)| *out = row.iter().zip(v).map(|(a, b)| a * b).sum());
        Ok(())
    }

    fn apply_transpose(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let matrix = self.matrix(x);
        out.iter_mut()
            .zip(matrix.col_iter())
            .for_each(|(out, col)| *out = col.iter().zip(v).map(|(a, b)| a * b).sum());
        Ok(())
    }
}
