//! faer's sparse Cholesky factorisation, with the ordering found once.

use super::Breakdown;
use crate::Error;
use crate::error::MAX_ENTRIES;
use crate::vector::column_mut;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, Index, Par, Side};

pub(super) struct Llt<I: Index> {
    symbolic: SymbolicCholesky<I>,
    factor: Vec<f64>,
    memory: MemBuffer,
}

pub(super) fn too_large(entries: usize) -> Error {
    Error::TooLarge { what: "the sparse factor", entries, remedy: "use `LinearSolver::Cgls`" }
}

impl<I: Index> Llt<I> {
    /// For matrices whose upper triangle has this pattern.
    pub fn new(pattern: SymbolicSparseColMatRef<'_, I>) -> Result<Self, Error> {
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(|_| too_large(usize::MAX))?;
        if symbolic.len_val() > MAX_ENTRIES {
            return Err(too_large(symbolic.len_val()));
        }
        let scratch = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let memory =
            MemBuffer::new(scratch.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)));
        Ok(Self { factor: vec![0.0; symbolic.len_val()], symbolic, memory })
    }

    /// The flops of a factorisation, as if the factor's columns were equally long, and of a solve.
    pub fn flops(&self) -> (f64, f64) {
        let entries = self.factor.len() as f64;
        (entries * entries / self.symbolic.nrows().max(1) as f64, 4.0 * entries)
    }

    pub fn factor(&mut self, matrix: SparseColMatRef<'_, I, f64>) -> Result<(), Breakdown> {
        let (stack, (shift, options)) = (MemStack::new(&mut self.memory), Default::default());
        let result = self.symbolic.factorize_numeric_llt(
            &mut self.factor,
            matrix,
            Side::Upper,
            shift,
            Par::Seq,
            stack,
            options,
        );
        result.map(drop).map_err(|_| Breakdown)
    }

    pub fn solve(&mut self, g: &mut [f64]) {
        let stack = MemStack::new(&mut self.memory);
        LltRef::new(&self.symbolic, &self.factor).solve_in_place_with_conj(
            Conj::No,
            column_mut(g),
            Par::Seq,
            stack,
        );
    }
}
