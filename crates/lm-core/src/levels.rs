//! The coarse levels that a caller supplies.

use crate::error::{check_length, check_size};
use crate::evaluate::Storage;
use crate::linear::Linearization;
use crate::vector::{add_scaled, column, column_mut, first_non_finite};
use crate::{Error, Failure, JacobianForm, LeastSquares};
use faer::sparse::SparseColMat;
use faer::sparse::linalg::matmul::{dense_sparse_matmul, sparse_dense_matmul};
use faer::{Accum, Mat, MatMut, Par};

/// The prolongation P from a level to the one above it, and the restriction R = σPᵀ.
#[derive(Clone, Debug)]
pub struct Transfer {
    prolongation: SparseColMat<usize, f64>,
    pub(crate) sigma: f64,
}

impl Transfer {
    /// `prolongation` has a row for each fine unknown and a column for each coarse one.
    pub fn new(prolongation: SparseColMat<usize, f64>, sigma: f64) -> Result<Self, Error> {
        if !(sigma.is_finite() && sigma > 0.0) {
            return Err(Error::option("transfer", format!("σ is {sigma}; it must be positive")));
        }
        if let Some((_, value)) = first_non_finite(prolongation.val()) {
            return Err(Error::option("transfer", format!("the prolongation holds {value}")));
        }
        Ok(Self { prolongation, sigma })
    }

    /// factor · Pᵀ fine.
    pub(crate) fn transposed(&self, fine: &[f64], factor: f64) -> Vec<f64> {
        let mut coarse = vec![0.0; self.prolongation.ncols()];
        let out = column_mut(&mut coarse).transpose_mut();
        dense_sparse_matmul(
            out,
            Accum::Add,
            column(fine).transpose(),
            self.prolongation.as_ref(),
            factor,
            Par::Seq,
        );
        coarse
    }

    pub(crate) fn prolong(&self, coarse: &[f64], fine: &mut [f64]) {
        sparse_dense_matmul(
            column_mut(fine),
            Accum::Replace,
            self.prolongation.as_ref(),
            column(coarse),
            1.0,
            Par::Seq,
        );
    }

    /// The cost of one product with P or R.
    pub(crate) fn flops(&self) -> f64 {
        2.0 * self.prolongation.val().len() as f64
    }
}

/// A coarse level: its model, and the transfer to the level above it.
pub struct Level<'a> {
    pub(crate) problem: Option<Box<dyn LeastSquares + 'a>>,
    pub(crate) transfer: Transfer,
}

impl<'a> Level<'a> {
    /// A level with a function of its own. It is started at R x, and given the linear term that
    /// makes its gradient there equal to R∇f.
    pub fn new(problem: impl LeastSquares + 'a, transfer: Transfer) -> Self {
        Self { problem: Some(Box::new(problem)), transfer }
    }

    /// The Galerkin level s ↦ F(x + P s): the level above, confined to the range of P. It keeps a
    /// damping of its own, and works best where P has orthonormal columns.
    pub fn galerkin(transfer: Transfer) -> Self {
        Self { problem: None, transfer }
    }

    /// Checks that each transfer joins the sizes above and below it.
    pub(crate) fn validate(levels: &[Self], mut unknowns: usize) -> Result<(), Error> {
        for level in levels {
            let prolongation = &level.transfer.prolongation;
            check_length("a column of a prolongation", unknowns, prolongation.nrows())?;
            unknowns = level
                .problem
                .as_ref()
                .map_or(prolongation.ncols(), |problem| problem.unknown_count());
            check_length("a row of a prolongation", unknowns, prolongation.ncols())?;
        }
        Ok(())
    }
}

impl std::fmt::Debug for Level<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Level({} unknowns)", self.transfer.prolongation.ncols())
    }
}

/// The problem s ↦ F(x + P s).
pub(crate) struct Subspace<'a> {
    fine: &'a mut dyn LeastSquares,
    origin: &'a [f64],
    transfer: &'a Transfer,
    x: Vec<f64>,
    jacobian: Mat<f64>,
    /// The flops of the products J P.
    pub flops: f64,
}

impl<'a> Subspace<'a> {
    pub fn new(at: &'a mut Linearization<'_>, transfer: &'a Transfer) -> Result<Self, Error> {
        let ((m, n), coarse) = (at.jacobian.shape(), transfer.prolongation.ncols());
        let stored = if matches!(at.jacobian.storage, Storage::RowBlocks) { n } else { coarse };
        check_size("a Galerkin level's Jacobian", m.max(n), stored)?;
        let origin = &at.point.x;
        Ok(Self {
            fine: &mut *at.objective.problem,
            origin,
            transfer,
            x: origin.clone(),
            jacobian: Mat::new(),
            flops: 0.0,
        })
    }

    fn move_to(&mut self, s: &[f64]) {
        self.transfer.prolong(s, &mut self.x);
        add_scaled(&mut self.x, 1.0, self.origin);
    }
}

impl LeastSquares for Subspace<'_> {
    fn unknown_count(&self) -> usize {
        self.transfer.prolongation.ncols()
    }

    fn residual_count(&self) -> usize {
        self.fine.residual_count()
    }

    fn residual(&mut self, s: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        self.move_to(s);
        self.fine.residual(&self.x, out)
    }

    /// J P. Where the fine problem has no Jacobian, its `NotProvided` has this one differenced.
    fn jacobian(&mut self, s: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        self.move_to(s);
        let (p, rows) = (self.transfer.prolongation.as_ref(), out.nrows());
        match self.fine.jacobian_form() {
            JacobianForm::Sparse(pattern) => {
                let mut values = vec![0.0; pattern.row_idx().len()];
                self.fine.sparse_jacobian(&self.x, &mut values)?;
                self.flops += 2.0 * (values.len() * p.ncols()) as f64;
                sparse_dense_matmul(
                    out,
                    Accum::Add,
                    SparseColMat::new(pattern, values).as_ref(),
                    p.to_dense().as_ref(),
                    1.0,
                    Par::Seq,
                );
            }
            JacobianForm::MatrixFree => {
                let (p, mut image) = (p.to_dense(), vec![0.0; rows]);
                for (j, mut out) in out.col_iter_mut().enumerate() {
                    image.fill(0.0);
                    self.fine.apply(&self.x, p.col_as_slice(j), &mut image)?;
                    out.copy_from(column(&image).col(0));
                }
            }
            form => {
                self.jacobian.resize_with(rows, self.x.len(), |_, _| 0.0);
                self.jacobian.fill(0.0);
                match form {
                    JacobianForm::RowBlocks => {
                        self.fine.jacobian_rows(&self.x, 0, self.jacobian.as_mut())?
                    }
                    _ => self.fine.jacobian(&self.x, self.jacobian.as_mut())?,
                }
                self.flops += rows as f64 * self.transfer.flops();
                dense_sparse_matmul(out, Accum::Add, self.jacobian.as_ref(), p, 1.0, Par::Seq);
            }
        }
        Ok(())
    }
}
