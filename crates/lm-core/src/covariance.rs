use crate::evaluate::{Jacobian, Objective, Storage};
use crate::{Error, Failure, LeastSquares, Loss, Solver};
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

/// The covariance s²(JᵀJ)⁻¹ of fitted unknowns, where s² = ‖r‖²/(m − rank). With
/// [known σ](Solver::sigmas), s² is left out. Under a robust loss, s² is Huber's (Robust Statistics, 7.6).
#[derive(Clone, Debug)]
pub struct Covariance {
    matrix: Mat<f64>,
    rank: usize,
    residual_variance: f64,
    /// The unknowns that are not fixed, and the residuals that count less the rank.
    free: usize,
    spare: usize,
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
        self.rank < self.free
    }

    /// The residuals that count, less the rank.
    pub fn degrees_of_freedom(&self) -> usize {
        self.spare
    }

    /// The correlations. An unknown that is fixed or not determined has none with any other.
    pub fn correlations(&self) -> Mat<f64> {
        let errors = self.standard_errors();
        Mat::from_fn(errors.len(), errors.len(), |i, j| match self.matrix[(i, j)] {
            _ if i == j => 1.0,
            0.0 => 0.0,
            entry => entry / errors[i] / errors[j],
        })
    }

    /// s², which is the reduced χ².
    pub fn residual_variance(&self) -> f64 {
        self.residual_variance
    }
}

impl Solver {
    /// The covariance at the minimum `x`, under this solver's weights and loss. Damping and scaling
    /// play no part in it, and residuals of weight zero do not count. An unknown that equal bounds fix
    /// has no error; other bounds play no part.
    pub fn covariance(
        &self,
        problem: &mut dyn LeastSquares,
        x: &[f64],
    ) -> Result<Covariance, Error> {
        // Whatever the loss, the slopes are those of the weighted residuals.
        let plain = self.clone().loss(Loss::Squared);
        let mut objective = Objective::new(problem, &plain);
        let point = objective.start(x)?;
        self.validate(point.raw.len(), x)?;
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
        let fixed = |j: usize| self.bounds.as_ref().is_some_and(|bounds| bounds.fixes(j));
        let scaled =
            Mat::from_fn(n, n, |i, j| if fixed(j) { 0.0 } else { factor[(i, j)] / norms[j] });
        let (values, vectors) = right_singular(scaled.as_ref())?;
        let tolerance = if differenced { DIFFERENCED_RANK_TOLERANCE } else { EXACT_RANK_TOLERANCE };
        let rank = (0..n).take_while(|&k| values[k] > tolerance * values[0]).count();

        let counted =
            (0..m).filter(|&row| self.weights.as_ref().is_none_or(|weights| weights[row] > 0.0));
        let influences: Vec<(f64, f64)> =
            counted.map(|row| self.loss.influence(point.residual[row])).collect();
        let (spare, residual_variance) =
            (influences.len().saturating_sub(rank), variance(&influences, rank));
        let variance = if self.known_sigmas { 1.0 } else { residual_variance };
        let root = Mat::from_fn(n, rank, |i, k| {
            if fixed(i) { 0.0 } else { vectors[(i, k)] / values[k] / norms[i] }
        });
        let mut matrix = Mat::zeros(n, n);
        if variance.is_finite() {
            matmul(
                matrix.as_mut(),
                Accum::Replace,
                root.as_ref(),
                root.transpose(),
                variance,
                Par::Seq,
            );
        }
        let open = |i: usize| {
            variance.is_infinite() || vectors.get(i, rank..).squared_norm_l2() > NULL_SHARE
        };
        for i in (0..n).filter(|&i| !fixed(i) && open(i)) {
            matrix.row_mut(i).fill(0.0);
            matrix.col_mut(i).fill(0.0);
            matrix[(i, i)] = f64::INFINITY;
        }
        Ok(Covariance {
            matrix,
            rank,
            residual_variance,
            free: (0..n).filter(|&j| !fixed(j)).count(),
            spare,
        })
    }
}

/// s² from each residual's ψ and ψ′. For squares, that is their sum for each degree of freedom.
fn variance(influences: &[(f64, f64)], rank: usize) -> f64 {
    let count = influences.len() as f64;
    let mean = |of: &dyn Fn(&(f64, f64)) -> f64| influences.iter().map(of).sum::<f64>() / count;
    let (slope, share) = (mean(&|own| own.1), rank as f64 / count);
    if influences.len() <= rank || slope <= 0.0 {
        return f64::INFINITY;
    }
    let correction = 1.0 + share * mean(&|own| (own.1 / slope - 1.0).powi(2));
    (correction / slope).powi(2) * mean(&|own| own.0 * own.0) / (1.0 - share)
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
