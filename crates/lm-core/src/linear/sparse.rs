//! Sparse Cholesky on the normal equations, with the ordering found once a run.

use super::llt::{Llt, too_large};
use super::{Breakdown, LinearModel, Linearization};
use crate::Error;
use crate::error::MAX_ENTRIES;
use crate::evaluate::Storage;
use faer::Par;
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::sparse::{FaerError, SparseColMat, SparseColMatRef, SymbolicSparseColMat};

pub(super) struct SparseCholesky {
    /// [J S; √λ I], whose Gram matrix has a full diagonal whatever the pattern of J.
    stacked: SparseColMat<usize, f64>,
    llt: Llt<usize>,
    gram_flops: f64,
}

impl SparseCholesky {
    pub fn new(jacobian: SparseColMatRef<'_, usize, f64>) -> Result<Self, Error> {
        let (m, n) = jacobian.shape();
        let (mut starts, mut rows, mut row_lengths) = (vec![0], Vec::new(), vec![0_usize; m]);
        for j in 0..n {
            let column = jacobian.symbolic().row_idx_of_col_raw(j);
            column.iter().for_each(|&row| row_lengths[row] += 1);
            rows.extend(column.iter().copied().chain([m + j]));
            starts.push(rows.len());
        }
        // One long row fills the Gram matrix.
        let products =
            row_lengths.iter().fold(0_usize, |sum, length| sum.saturating_add(length * length));
        let gram_entries = products.min(n.saturating_mul(n));
        if gram_entries > MAX_ENTRIES / 4 {
            return Err(too_large(gram_entries.saturating_mul(4)));
        }
        let values = vec![1.0; rows.len()];
        let stacked = SparseColMat::new(
            SymbolicSparseColMat::new_unsorted_checked(m + n, n, starts, None, rows),
            values,
        );
        let llt = Llt::new(gram(&stacked).map_err(|_| too_large(usize::MAX))?.symbolic())?;
        Ok(Self { stacked, llt, gram_flops: 2.0 * products as f64 })
    }
}

fn gram(matrix: &SparseColMat<usize, f64>) -> Result<SparseColMat<usize, f64>, FaerError> {
    sparse_sparse_matmul(
        matrix.as_ref().transpose().to_col_major()?.as_ref(),
        matrix.as_ref(),
        1.0,
        Par::Seq,
    )
}

impl LinearModel for SparseCholesky {
    fn factor(
        &mut self,
        at: &mut Linearization<'_>,
        scale: &[f64],
        damping: f64,
    ) -> Result<(), Breakdown> {
        let Storage::Sparse(jacobian) = &at.jacobian.storage else {
            unreachable!("chosen for sparse Jacobians")
        };
        let entries = scale.iter().enumerate().flat_map(|(j, &scale)| {
            jacobian.val_of_col(j).iter().map(move |entry| scale * entry).chain([damping.sqrt()])
        });
        self.stacked.val_mut().iter_mut().zip(entries).for_each(|(to, from)| *to = from);
        let gram = gram(&self.stacked).map_err(|_| Breakdown)?;
        at.objective.work.factorization_flops += self.gram_flops + self.llt.flops().0;
        self.llt.factor(gram.as_ref())
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += self.llt.flops().1;
        self.llt.solve(g);
        Ok(())
    }
}
