use crate::{Failure, JacobianForm, LeastSquares};
use faer::MatMut;
use faer::sparse::SymbolicSparseColMat;

type Fill<'a> = Box<dyn FnMut(&[f64], &mut [f64]) + 'a>;
type FillMatrix<'a> = Box<dyn FnMut(&[f64], MatMut<'_, f64>) + 'a>;
type Product<'a> = Box<dyn FnMut(&[f64], &[f64], &mut [f64]) + 'a>;

enum Derivatives<'a> {
    Differences,
    Dense(FillMatrix<'a>),
    Sparse(SymbolicSparseColMat<usize>, Fill<'a>),
    MatrixFree(Product<'a>, Product<'a>),
}

/// A least-squares problem made of closures. Write NaN where a residual is not defined.
pub struct Problem<'a> {
    unknowns: usize,
    residuals: usize,
    residual: Fill<'a>,
    derivatives: Derivatives<'a>,
}

impl<'a> Problem<'a> {
    /// The problem whose residuals `residual(x, out)` writes. Its Jacobian is taken by central
    /// differences until one is supplied.
    pub fn new(
        unknowns: usize,
        residuals: usize,
        residual: impl FnMut(&[f64], &mut [f64]) + 'a,
    ) -> Self {
        Self {
            unknowns,
            residuals,
            residual: Box::new(residual),
            derivatives: Derivatives::Differences,
        }
    }

    /// Supplies a dense Jacobian, as [`LeastSquares::jacobian`] does.
    #[must_use]
    pub fn with_jacobian(self, jacobian: impl FnMut(&[f64], MatMut<'_, f64>) + 'a) -> Self {
        Self { derivatives: Derivatives::Dense(Box::new(jacobian)), ..self }
    }

    /// Supplies a sparse Jacobian: `values(x, out)` writes the pattern's values column by column.
    #[must_use]
    pub fn with_sparse_jacobian(
        self,
        pattern: SymbolicSparseColMat<usize>,
        values: impl FnMut(&[f64], &mut [f64]) + 'a,
    ) -> Self {
        Self { derivatives: Derivatives::Sparse(pattern, Box::new(values)), ..self }
    }

    /// Supplies a matrix-free Jacobian: the closures take `(x, v, out)` and write J v and Jᵀ v.
    #[must_use]
    pub fn with_products(
        self,
        apply: impl FnMut(&[f64], &[f64], &mut [f64]) + 'a,
        apply_transpose: impl FnMut(&[f64], &[f64], &mut [f64]) + 'a,
    ) -> Self {
        let derivatives = Derivatives::MatrixFree(Box::new(apply), Box::new(apply_transpose));
        Self { derivatives, ..self }
    }
}

impl std::fmt::Debug for Problem<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Problem({} residuals, {} unknowns)", self.residuals, self.unknowns)
    }
}

impl LeastSquares for Problem<'_> {
    fn unknown_count(&self) -> usize {
        self.unknowns
    }

    fn residual_count(&self) -> usize {
        self.residuals
    }

    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        (self.residual)(x, out);
        Ok(())
    }

    fn jacobian_form(&self) -> JacobianForm {
        match &self.derivatives {
            Derivatives::Differences | Derivatives::Dense(_) => JacobianForm::Dense,
            Derivatives::Sparse(pattern, _) => JacobianForm::Sparse(pattern.clone()),
            Derivatives::MatrixFree(..) => JacobianForm::MatrixFree,
        }
    }

    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        let Derivatives::Dense(fill) = &mut self.derivatives else {
            return Err(Failure::NotProvided("jacobian"));
        };
        fill(x, out);
        Ok(())
    }

    fn sparse_jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Failure> {
        let Derivatives::Sparse(_, fill) = &mut self.derivatives else {
            return Err(Failure::NotProvided("sparse_jacobian"));
        };
        fill(x, values);
        Ok(())
    }

    fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let Derivatives::MatrixFree(product, _) = &mut self.derivatives else {
            return Err(Failure::NotProvided("apply"));
        };
        product(x, v, out);
        Ok(())
    }

    fn apply_transpose(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        let Derivatives::MatrixFree(_, product) = &mut self.derivatives else {
            return Err(Failure::NotProvided("apply_transpose"));
        };
        product(x, v, out);
        Ok(())
    }
}
