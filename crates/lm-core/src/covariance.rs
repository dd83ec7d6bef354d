use crate::evaluate::{Jacobian, Objective, Storage};
use crate::{Error, Failure, LeastSquares, Solver};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Accum, Mat, MatRef, Par};

/// Singular values of the column-scaled Jacobian below this share of the largest count as zero.
const EXACT_RANK_TOLERANCE: f64 = 1e-13;
/// The same for central differences, which keep about ten digits.
const DIFFERENCED_RANK_TOLERANCE: f64 = 1e-9;
/// An unknown with more than this share of its square in the null space is not determined.
const NULL_SHARE: f64 = 1e-10;

/// The covariance s²(JᵀJ)⁻¹ of fitted unknowns, where s² = ‖r‖²/(m − rank).
#[derive(Clone, Debug)]
pub struct Covariance {
    matrix: Mat<f64>,
    rank: usize,
    residual_variance: f64,
}

impl Covariance {
    /// The matrix. An unknown that the data do not determine has an infinite variance, as have
    /// all where no degree of freedom is left to estimate s².
    pub fn matrix(&self) -> MatRef<'_, f64> {
        self.matrix.as_ref()
    }

    /// The square roots of the matrix's diagonal.
    pub fn standard_errors(&self) -> Vec<f64> {
        self.matrix.diagonal().column_vector().iter().map(|variance| variance.sqrt()).collect()
    }

    /// The numerical rank of the Jacobian, with its columns scaled to unit norm.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// Whether some combination of the unknowns has no effect on the residual.
    pub fn is_rank_deficient(&self) -> bool {
        self.rank < self.matrix.ncols()
    }

    /// s². If the weights are exactly 1/σ, divide the matrix by it.
    pub fn residual_variance(&self) -> f64 {
        self.residual_variance
    }
}

impl Solver {
    /// The covariance at the minimum `x`, under this solver's weights and loss. Damping, scaling
    /// and bounds play no part in it, and residuals of weight zero do not count.
    pub fn covariance(
        &self,
        problem: &mut dyn LeastSquares,
        x: &[f64],
    ) -> Result<Covariance, Error> {
        let mut objective = Objective::new(problem, self);
        let point = objective.start(x)?;
        let mut jacobian = Jacobian::new(&objective)?;
        jacobian.reserve_triangle()?;
        jacobian.update(&mut objective, &point)?;
        if !matches!(jacobian.storage, Storage::RowBlocks) {
            jacobian.densify(&mut objective)?;
        }
        let (m, n) = jacobian.shape();
        let differenced = objective.work.residual_evaluations > 1;
        let factor = jacobian.triangle(&mut objective, &point)?.factor();
        let norms: Vec<f64> =
            factor.col_iter().map(|column| column.norm_l2().max(f64::MIN_POSITIVE)).collect();
        let (values, vectors) =
            right_singular(Mat::from_fn(n, n, |i, j| factor[(i, j)] / norms[j]).as_ref())?;
        let tolerance = if differenced { DIFFERENCED_RANK_TOLERANCE } else { EXACT_RANK_TOLERANCE };
        let rank = (0..n).take_while(|&k| values[k] > tolerance * values[0]).count();

        let counted =
            self.weights.as_ref().map_or(m, |weights| weights.iter().filter(|&&w| w > 0.0).count());
        let spare = counted.saturating_sub(rank);
        let residual_variance =
            if spare > 0 { 2.0 * point.cost / spare as f64 } else { f64::INFINITY };
        let root = Mat::from_fn(n, rank, |i, k| vectors[(i, k)] / values[k] / norms[i]);
        let mut matrix = Mat::zeros(n, n);
        if spare > 0 {
            matmul(
                matrix.as_mut(),
                Accum::Replace,
                root.as_ref(),
                root.transpose(),
                residual_variance,
                Par::Seq,
            );
        }
        for i in
            (0..n).filter(|&i| spare == 0 || vectors.get(i, rank..).squared_norm_l2() > NULL_SHARE)
        {
            matrix.row_mut(i).fill(0.0);
            matrix.col_mut(i).fill(0.0);
            matrix[(i, i)] = f64::INFINITY;
        }
        Ok(Covariance { matrix, rank, residual_variance })
    }
}

fn right_singular(matrix: MatRef<'_, f64>) -> Result<(Diag<f64>, Mat<f64>), Error> {
    let n = matrix.ncols();
    let (mut values, mut vectors) = (Diag::zeros(n), Mat::zeros(n, n));
    let scratch = svd_scratch::<f64>(
        n,
        n,
        ComputeSvdVectors::No,
        ComputeSvdVectors::Full,
        Par::Seq,
        Default::default(),
    );
    let mut memory = MemBuffer::new(scratch);
    svd(
        matrix,
        values.as_mut(),
        None,
        Some(vectors.as_mut()),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .map_err(|_| Failure::new("the Jacobian's singular values did not converge"))?;
    Ok((values, vectors))
}
