use crate::BlockTree;
use faer::MatMut;
use faer::sparse::SymbolicSparseColMat;

/// Why a problem could not be evaluated. At a trial point it only rejects the step.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// The problem's own reason.
    #[error("{0}")]
    Message(String),
    /// The named optional method of [`LeastSquares`] was needed.
    #[error("its Jacobian form needs `LeastSquares::{0}`; implement that method")]
    NotProvided(&'static str),
}

impl Failure {
    /// A failure with the problem's own reason.
    pub fn new(reason: impl ToString) -> Self {
        Self::Message(reason.to_string())
    }
}

/// How a problem supplies its Jacobian.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum JacobianForm {
    /// Whole, by [`LeastSquares::jacobian`], or by central differences where that is left out.
    #[default]
    Dense,
    /// A block of rows at a time, by [`LeastSquares::jacobian_rows`]. The matrix is never stored,
    /// so it may have any number of rows.
    RowBlocks,
    /// The values of this fixed pattern, by [`LeastSquares::sparse_jacobian`].
    Sparse(SymbolicSparseColMat<usize>),
    /// Products alone, by [`LeastSquares::apply`] and [`LeastSquares::apply_transpose`].
    MatrixFree,
    /// The dense blocks of this tree's leaves, by [`LeastSquares::block_jacobian`]. Steps come from
    /// a [`TreeQr`](crate::TreeQr).
    Blocks(BlockTree),
    /// The small blocks of a graph, by [`LeastSquares::sparse_jacobian`].
    Graph(crate::BlockPattern),
}

/// The problem of minimising ½‖F(x)‖², with any numbers of residuals and unknowns.
///
/// Every method is given its point, so there is no state to roll back; `&mut self` is for scratch
/// space. Implement the first three methods, and those of the [`JacobianForm`] that you choose.
///
/// ```
/// use lm_core::{Failure, LeastSquares, Solver};
///
/// struct Rosenbrock;
///
/// impl LeastSquares for Rosenbrock {
///     fn unknown_count(&self) -> usize { 2 }
///     fn residual_count(&self) -> usize { 2 }
///     fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
///         out.copy_from_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
///         Ok(())
///     }
/// }
///
/// let report = Solver::new().solve(&mut Rosenbrock, &[-1.2, 1.0])?;
/// assert!((report.x()[1] - 1.0).abs() < 1e-9);
/// # Ok::<(), lm_core::Error>(())
/// ```
#[allow(unused_variables, reason = "the names document the optional methods")]
pub trait LeastSquares {
    /// The length of x.
    fn unknown_count(&self) -> usize;

    /// The length of F(x).
    fn residual_count(&self) -> usize;

    /// Writes F(x).
    fn residual(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure>;

    /// Which of the methods below supply the Jacobian. Asked once a run.
    fn jacobian_form(&self) -> JacobianForm {
        JacobianForm::Dense
    }

    /// Writes ∂Fᵢ/∂xⱼ to `out[(i, j)]`. `out` arrives zeroed, with contiguous columns.
    fn jacobian(&mut self, x: &[f64], out: MatMut<'_, f64>) -> Result<(), Failure> {
        Err(Failure::NotProvided("jacobian"))
    }

    /// Writes `out.nrows()` rows of the Jacobian, from row `first` on. `out` arrives zeroed, with
    /// contiguous columns.
    fn jacobian_rows(
        &mut self,
        x: &[f64],
        first: usize,
        out: MatMut<'_, f64>,
    ) -> Result<(), Failure> {
        Err(Failure::NotProvided("jacobian_rows"))
    }

    /// Writes the Jacobian's values in the order of the pattern: column by column.
    fn sparse_jacobian(&mut self, x: &[f64], values: &mut [f64]) -> Result<(), Failure> {
        Err(Failure::NotProvided("sparse_jacobian"))
    }

    /// Writes the blocks of one leaf of the tree. They arrive zeroed.
    fn block_jacobian(
        &mut self,
        x: &[f64],
        leaf: usize,
        blocks: &mut [MatMut<'_, f64>],
    ) -> Result<(), Failure> {
        Err(Failure::NotProvided("block_jacobian"))
    }

    /// Writes J(x) v. `out` arrives zeroed.
    fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        Err(Failure::NotProvided("apply"))
    }

    /// Writes J(x)ᵀ v. `out` arrives zeroed.
    fn apply_transpose(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        Err(Failure::NotProvided("apply_transpose"))
    }

    /// Writes the norms of a matrix-free Jacobian's columns; rough values serve. Without them, a
    /// problem of more than 100 unknowns is taken to have columns of like size.
    fn column_norms(&mut self, x: &[f64], out: &mut [f64]) -> Result<(), Failure> {
        Err(Failure::NotProvided("column_norms"))
    }
}
