//! Model matrices for benchmarks.

use faer::sparse::{SparseRowMat, SymbolicSparseRowMat};

/// The finite-difference Laplacian on a grid of `side` points along each of `dimension` axes.
pub fn poisson(side: usize, dimension: u32) -> SparseRowMat<u32, f64> {
    let size = side.pow(dimension);
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in 0..size {
        let strides = (0..dimension).map(|axis| side.pow(axis));
        let before = strides
            .clone()
            .rev()
            .filter(|stride| row / stride % side > 0)
            .map(|stride| row - stride);
        let after =
            strides.filter(|stride| row / stride % side + 1 < side).map(|stride| row + stride);
        for column in before.chain([row]).chain(after) {
            columns.push(column as u32);
            values.push(if column == row { 2.0 * f64::from(dimension) } else { -1.0 });
        }
        starts.push(columns.len() as u32);
    }
    SparseRowMat::new(SymbolicSparseRowMat::new_checked(size, size, starts, None, columns), values)
}

/// b = A x for xᵢ = sin i², counting from 1.
pub fn right_hand_side(matrix: &amg_coarsen::Matrix) -> Vec<f64> {
    let x: Vec<f64> = (1..=matrix.ncols()).map(|i| (i as f64).powi(2).sin()).collect();
    let mut b = vec![0.0; matrix.nrows()];
    matrix.entries().for_each(|(row, column, value)| b[row] += value * x[column]);
    b
}
