//! Sparse Cholesky on the normal equations, with the ordering found once a run.

use super::{Breakdown, LinearModel, Linearization};
use crate::Error;
use crate::error::MAX_ENTRIES;
use crate::evaluate::Storage;
use crate::vector::column_mut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::sparse::{FaerError, SparseColMat, SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, Par, Side};

pub(super) struct SparseCholesky {
    /// [J S; √λ I], whose Gram matrix has a full diagonal whatever the pattern of J.
    stacked: SparseColMat<usize, f64>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    memory: MemBuffer,
    gram_flops: f64,
}

impl SparseCholesky {
    pub fn new(jacobian: SparseColMatRef<'_, usize, f64>) -> Result<Self, Error> {
        let (m, n) = jacobian.shape();
        let too_large = |entries| Error::TooLarge {
            what: "the sparse factor",
            entries,
            remedy: "use `LinearSolver::Cgls`",
        };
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
        let symbolic = gram(&stacked)
            .and_then(|gram| {
                factorize_symbolic_cholesky(
                    gram.symbolic(),
                    Side::Lower,
                    SymmetricOrdering::Amd,
                    Default::default(),
                )
            })
            .map_err(|_| too_large(usize::MAX))?;
        if symbolic.len_val() > MAX_ENTRIES {
            return Err(too_large(symbolic.len_val()));
        }
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let memory =
            MemBuffer::new(scratch.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Ok(Self {
            stacked,
            factor: vec![0.0; symbolic.len_val()],
            symbolic,
            memory,
            gram_flops: 2.0 * products as f64,
        })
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
        // Counted as if the factor's columns were equally long.
        at.objective.work.factorization_flops +=
            self.gram_flops + (self.factor.len() as f64).powi(2) / scale.len() as f64;
        let stack = MemStack::new(&mut self.memory);
        self.symbolic
            .factorize_numeric_llt(
                &mut self.factor,
                gram.as_ref(),
                Side::Lower,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .map(drop)
            .map_err(|_| Breakdown)
    }

    fn solve_normal(
        &mut self,
        at: &mut Linearization<'_>,
        _: &[f64],
        g: &mut [f64],
    ) -> Result<(), Breakdown> {
        at.objective.work.factorization_flops += 4.0 * self.factor.len() as f64;
        let stack = MemStack::new(&mut self.memory);
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column_mut(g),
            Par::Seq,
            stack,
        );
        Ok(())
    }
}
