//! Coarse networks and transfers from algebraic multigrid on the neurons (the paper's section 4.2.2).

use crate::assemble::{Block, row_count};
use crate::methods::residuals::Residuals;
use crate::{Error, Network};
use amg_coarsen::{Interpolation, Matrix, Measure, Splitting, Strength};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::sparse::{SparseColMat, Triplet};
use faer::{Accum, Mat, Par};
use lm_core::{LeastSquares, Transfer};

/// The paper's ε_AMG.
pub(super) const THETA: f64 = 0.9;

/// Which couplings between neurons count as strong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coupling {
    /// Negative ones, then a pass over the positive F-F ones: the paper's text.
    NegativeThenPositive,
    /// Large ones of either sign, with no such pass: the package that the paper ran.
    Magnitude,
}

pub(crate) fn split(
    matrix: &Matrix,
    coupling: Coupling,
    theta: f64,
) -> Result<(Strength, Splitting), Error> {
    let mut strength = Strength::new(
        matrix,
        if coupling == Coupling::Magnitude { Measure::Magnitude } else { Measure::Negative },
        theta,
    )?;
    let mut splitting = Splitting::ruge_stuben(&strength);
    if coupling == Coupling::NegativeThenPositive {
        splitting.positive_pass(matrix, &mut strength, theta)?;
    }
    Ok((strength, splitting))
}

/// The paper's matrix A = Σ F_ξᵀF_ξ/‖F_ξ‖∞ over each kind ξ of neuron parameter, and its flops.
pub(super) fn coupling_matrix(
    blocks: &[Block<'_>],
    network: &Network,
) -> Result<(Matrix, f64), Error> {
    let (rows, width) = (row_count(blocks), network.width);
    let mut jacobian = Mat::zeros(rows, network.parameters.len());
    Residuals::of_all(blocks, network)
        .jacobian(&network.parameters, jacobian.as_mut())
        .map_err(lm_core::Error::from)?;
    let (mut sum, mut flops) = (Mat::zeros(width, width), 0.0);
    for start in network.neuron_blocks() {
        let (block, mut row_sums) = (jacobian.subcols(start, width), vec![0.0; rows]);
        (start..start + width).for_each(|j| {
            row_sums
                .iter_mut()
                .zip(jacobian.col_as_slice(j))
                .for_each(|(sum, entry)| *sum += entry.abs())
        });
        let (norm, full) =
            (row_sums.into_iter().fold(f64::MIN_POSITIVE, f64::max), BlockStructure::Rectangular);
        triangular::matmul(
            sum.as_mut(),
            BlockStructure::TriangularLower,
            Accum::Add,
            block.transpose(),
            full,
            block,
            full,
            1.0 / norm,
            Par::Seq,
        );
        flops += (rows * width * width) as f64;
    }
    // Mirrored tile by tile, to stay in cache. A neuron with no effect at all keeps a unit diagonal.
    const TILE: usize = 32;
    for (left, top) in (0..width)
        .step_by(TILE)
        .flat_map(|left| (left..width).step_by(TILE).map(move |top| (left, top)))
    {
        for j in left..width.min(left + TILE) {
            (top.max(j + 1)..width.min(top + TILE)).for_each(|i| sum[(j, i)] = sum[(i, j)]);
        }
    }
    (0..width).for_each(|i| sum[(i, i)] = if sum[(i, i)] > 0.0 { sum[(i, i)] } else { 1.0 });
    Ok((Matrix::new(sum.transpose())?, flops))
}

/// The entries (fine neuron, coarse neuron, weight) of a prolongation.
pub(super) type Weights = Vec<(usize, usize, f64)>;

pub(super) fn direct(
    matrix: &Matrix,
    strength: &Strength,
    splitting: &Splitting,
) -> Result<Matrix, Error> {
    Ok(Interpolation::Direct.build(matrix, strength, splitting)?)
}

/// A basis of the range of `interpolation` with orthonormal columns, and its flops. The identity on
/// the C rows keeps PᵀP safely positive definite.
pub(super) fn orthonormal(interpolation: &Matrix) -> (Weights, f64) {
    let (mut basis, n) = (interpolation.to_dense(), interpolation.ncols());
    let mut gram = Mat::zeros(n, n);
    matmul(gram.as_mut(), Accum::Replace, basis.transpose(), &basis, 1.0, Par::Seq);
    let mut memory =
        MemBuffer::new(cholesky_in_place_scratch::<f64>(n, Par::Seq, Default::default()));
    if cholesky_in_place(
        gram.as_mut(),
        Default::default(),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .is_ok()
    {
        solve_lower_triangular_in_place(gram.as_ref(), basis.as_mut().transpose_mut(), Par::Seq);
    }
    let entries = (0..n)
        .flat_map(|j| (0..basis.nrows()).map(move |i| (i, j)))
        .map(|(i, j)| (i, j, basis[(i, j)]));
    (entries.filter(|entry| entry.2 != 0.0).collect(), 3.0 * (basis.nrows() * n * n) as f64)
}

/// The transfer that applies `weights` to each kind of neuron parameter, and carries the output
/// biases and the unknowns unchanged.
pub(super) fn transfer(
    fine: &Network,
    coarse: &Network,
    weights: &Weights,
    sigma: f64,
) -> Result<Transfer, Error> {
    let blocks = fine.neuron_blocks().zip(coarse.neuron_blocks());
    let mut entries: Vec<_> = blocks
        .flat_map(|(row, column)| {
            weights.iter().map(move |&(i, j, weight)| Triplet::new(row + i, column + j, weight))
        })
        .collect();
    // With R = σPᵀ, this factor makes restriction and prolongation together the identity on them.
    entries.extend(
        fine.shared_indices()
            .zip(coarse.shared_indices())
            .map(|(i, j)| Triplet::new(i, j, sigma.sqrt().recip())),
    );
    let prolongation = SparseColMat::try_new_from_triplets(
        fine.parameters.len(),
        coarse.parameters.len(),
        &entries,
    );
    Ok(Transfer::new(
        prolongation.map_err(|_| {
            Error::option("width", "the transfer does not fit in memory; use fewer neurons")
        })?,
        sigma,
    )?)
}

/// The parameters R x of the coarse network.
pub(super) fn restrict(fine: &Network, coarse: &mut Network, weights: &Weights, sigma: f64) {
    for (from, to) in fine.neuron_blocks().zip(coarse.neuron_blocks().collect::<Vec<_>>()) {
        let restricted = &mut coarse.parameters[to..to + coarse.width];
        restricted.fill(0.0);
        weights.iter().for_each(|&(i, j, weight)| {
            restricted[j] += sigma * weight * fine.parameters[from + i]
        });
    }
}
