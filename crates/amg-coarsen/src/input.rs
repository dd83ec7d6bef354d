//! Adapters from faer's matrices to the one row format.

use crate::error::check_size;
use crate::{Error, Matrix};
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Index, Mat, MatRef};

mod sealed {
    pub trait Sealed {
        fn to_matrix(&self) -> Result<crate::Matrix, crate::Error>;
    }
}
pub(crate) use sealed::Sealed;

/// A faer matrix of `f64`: dense, CSR or CSC, with any index type, owned, borrowed or a view.
pub trait Input: Sealed {}

impl<T: Sealed> Input for T {}

impl<T: Sealed> Sealed for &T {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        (*self).to_matrix()
    }
}

impl Sealed for MatRef<'_, f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        check_size(self.nrows().max(self.ncols()))?;
        if self.row_stride() == 1 && self.col_stride() != 1 {
            // Read in the order of storage; errors are named after the transposition.
            return copy_dense(self.transpose())?.transpose().check_finite();
        }
        copy_dense(*self)?.check_finite()
    }
}

impl<I: Index> Sealed for SparseRowMatRef<'_, I, f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        copy_rows(*self)?.check_finite()
    }
}

impl<I: Index> Sealed for SparseColMatRef<'_, I, f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        copy_rows(self.transpose())?.transpose().check_finite()
    }
}

impl Sealed for Mat<f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        self.as_ref().to_matrix()
    }
}

impl<I: Index> Sealed for SparseRowMat<I, f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        self.as_ref().to_matrix()
    }
}

impl<I: Index> Sealed for SparseColMat<I, f64> {
    fn to_matrix(&self) -> Result<Matrix, Error> {
        self.as_ref().to_matrix()
    }
}

fn copy_dense(input: MatRef<'_, f64>) -> Result<Matrix, Error> {
    let entries =
        input.row_iter().map(|row| row.iter().filter(|&&value| value != 0.0).count()).sum();
    check_size(entries)?;
    let mut matrix = Matrix::with_capacity(input.nrows(), input.ncols(), entries);
    for row in input.row_iter() {
        row.iter().zip(0..).for_each(|(&value, column)| matrix.push(column, value));
        matrix.end_row()?;
    }
    Ok(matrix)
}

fn copy_rows<I: Index>(input: SparseRowMatRef<'_, I, f64>) -> Result<Matrix, Error> {
    let entries = input.compute_nnz();
    check_size(input.nrows().max(input.ncols()).max(entries))?;
    let mut matrix = Matrix::with_capacity(input.nrows(), input.ncols(), entries);
    let mut sorted = Vec::new();
    for row in 0..input.nrows() {
        let (columns, values) = (input.symbolic().col_idx_of_row_raw(row), input.val_of_row(row));
        let pairs = columns.iter().zip(values).map(|(column, &value)| (column.zx() as u32, value));
        // Without early exits, these tests take several entries at a time.
        let rising = columns.array_windows().fold(true, |all, [a, b]| all & (a < b));
        if rising && values.iter().fold(true, |all, &value| all & (value != 0.0)) {
            matrix.pattern.columns.extend(pairs.map(|entry| entry.0));
            matrix.values.extend_from_slice(values);
        } else {
            sorted.clear();
            sorted.extend(pairs);
            sorted.sort_by_key(|&(column, _)| column);
            for repeats in sorted.chunk_by(|a, b| a.0 == b.0) {
                matrix.push(repeats[0].0, repeats.iter().map(|&(_, value)| value).sum());
            }
        }
        matrix.end_row()?;
    }
    Ok(matrix)
}
