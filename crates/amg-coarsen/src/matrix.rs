//! The one row format that every stage works on.

use crate::error::check_size;
use crate::{Error, Input, pages};
use faer::Mat;
use faer::sparse::{SparseRowMat, SymbolicSparseRowMat};
use std::ops::Range;

/// Where the entries of a matrix lie, row by row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    pub starts: Vec<u32>,
    pub columns: Vec<u32>,
}

impl Pattern {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = pages::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: pages::with_capacity(entries) }
    }

    #[inline]
    pub fn rows(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.range(row)]
    }

    #[inline]
    pub fn end_row(&mut self) {
        self.starts.push(self.columns.len() as u32);
    }

    /// The transposed pattern, with sorted rows. `moved(from, to)` is told where each entry goes.
    pub fn transpose(&self, width: usize, mut moved: impl FnMut(usize, usize)) -> Self {
        // Shifted by one, the starts serve as the cursors and end up in place.
        let mut starts = pages::zeros::<u32>(width + 2);
        self.columns.iter().for_each(|&column| starts[column as usize + 2] += 1);
        (2..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut columns = pages::zeros(self.columns.len());
        for row in 0..self.rows() {
            for (from, &column) in self.range(row).zip(self.row(row)) {
                let cursor = &mut starts[column as usize + 1];
                columns[*cursor as usize] = row as u32;
                moved(from, *cursor as usize);
                *cursor += 1;
            }
        }
        starts.pop();
        Self { starts, columns }
    }
}

/// A sparse matrix with finite entries, sorted rows and no stored zeros.
///
/// It holds at most 2³¹ − 1 rows, columns and entries, and is a faer `LinOp`.
#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub(crate) pattern: Pattern,
    pub(crate) values: Vec<f64>,
    pub(crate) width: usize,
}

impl Matrix {
    /// Copies a dense, CSR or CSC faer matrix. Repeated entries are added.
    pub fn new(input: impl Input) -> Result<Self, Error> {
        input.to_matrix()
    }

    /// The number of rows.
    pub fn nrows(&self) -> usize {
        self.pattern.rows()
    }

    /// The number of columns.
    pub fn ncols(&self) -> usize {
        self.width
    }

    /// The number of entries that are not zero.
    pub fn entry_count(&self) -> usize {
        self.values.len()
    }

    /// Every (row, column, value), row by row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + '_ {
        (0..self.nrows())
            .flat_map(move |row| self.row(row).map(move |(column, value)| (row, column, value)))
    }

    /// The transposed matrix.
    #[must_use]
    pub fn transpose(&self) -> Self {
        let mut values = pages::zeros(self.values.len());
        let pattern = self.pattern.transpose(self.width, |from, to| values[to] = self.values[from]);
        Self { pattern, values, width: self.nrows() }
    }

    /// A copy as a faer CSR matrix.
    pub fn to_sparse(&self) -> SparseRowMat<usize, f64> {
        let widen = |indices: &[u32]| indices.iter().map(|&index| index as usize).collect();
        let (starts, columns) = (widen(&self.pattern.starts), widen(&self.pattern.columns));
        SparseRowMat::new(
            SymbolicSparseRowMat::new_checked(self.nrows(), self.width, starts, None, columns),
            self.values.clone(),
        )
    }

    /// A copy as a dense faer matrix.
    pub fn to_dense(&self) -> Mat<f64> {
        let mut dense = Mat::zeros(self.nrows(), self.width);
        self.entries().for_each(|(row, column, value)| dense[(row, column)] = value);
        dense
    }

    pub(crate) fn with_capacity(rows: usize, width: usize, entries: usize) -> Self {
        Self {
            pattern: Pattern::with_capacity(rows, entries),
            values: pages::with_capacity(entries),
            width,
        }
    }

    #[inline]
    pub(crate) fn slices(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.pattern.range(row);
        (&self.pattern.columns[range.clone()], &self.values[range])
    }

    /// The same of every row in turn, with fewer checks of bounds.
    #[inline]
    pub(crate) fn rows(&self) -> impl Iterator<Item = (&[u32], &[f64])> {
        let columns = &self.pattern.columns[..];
        let values = &self.values[..columns.len()];
        self.pattern.starts.array_windows().map(move |&[start, end]| {
            let range = start as usize..end as usize;
            (&columns[range.clone()], &values[range])
        })
    }

    #[inline]
    pub(crate) fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone + '_ {
        let (columns, values) = self.slices(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    /// Appends an entry to the open row, unless it is zero.
    #[inline]
    pub(crate) fn push(&mut self, column: u32, value: f64) {
        if value != 0.0 {
            self.pattern.columns.push(column);
            self.values.push(value);
        }
    }

    #[inline]
    pub(crate) fn end_row(&mut self) -> Result<(), Error> {
        self.pattern.end_row();
        check_size(self.values.len())
    }

    #[inline]
    pub(crate) fn diagonal(&self, row: usize) -> f64 {
        self.row(row).find(|&(column, _)| column == row).map_or(0.0, |(_, value)| value)
    }

    pub(crate) fn diagonals(&self) -> Vec<f64> {
        pages::collect((0..self.nrows()).map(|row| self.diagonal(row)))
    }

    /// out = A x.
    pub(crate) fn multiply(&self, x: &[f64], out: &mut [f64]) {
        for (out, (columns, values)) in out.iter_mut().zip(self.rows()) {
            *out = sparse_dot(columns, values, x);
        }
    }

    /// The entries whose row and column are to be kept.
    pub(crate) fn filtered(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let mut out = Self::with_capacity(self.nrows(), self.width, self.values.len());
        for i in 0..self.nrows() {
            self.row(i)
                .filter(|entry| keep(i, entry.0))
                .for_each(|(j, value)| out.push(j as u32, value));
            out.pattern.end_row();
        }
        out
    }

    /// About how far a square matrix is from its transpose, in the worst row and against that row's
    /// size. One product with their difference shows that (Freivalds's test).
    pub(crate) fn asymmetry(&self) -> f64 {
        let rough = |i: u32| 1.0 + f64::from(i.wrapping_mul(0x9e37_79b9) >> 8) * 6e-8;
        let mut gaps = pages::zeros::<[f64; 2]>(self.nrows());
        for ((columns, values), i) in self.rows().zip(0..) {
            let (own, mut sum, mut size) = (rough(i), 0.0, 0.0);
            for (&j, value) in columns.iter().zip(values) {
                (sum, size) = (sum + value * rough(j), size + value.abs());
                gaps[j as usize][0] -= value * own;
            }
            gaps[i as usize] = [gaps[i as usize][0] + sum, size];
        }
        gaps.iter()
            .map(|&[gap, size]| if gap == 0.0 { 0.0 } else { (gap.abs() / size).min(1.0) })
            .fold(0.0, f64::max)
    }

    pub(crate) fn check_square(&self) -> Result<(), Error> {
        if self.nrows() == self.width {
            Ok(())
        } else {
            Err(Error::NotSquare { rows: self.nrows(), columns: self.width })
        }
    }

    /// Only an empty row may have a zero there.
    pub(crate) fn check_diagonal(&self, diagonal: &[f64], level: usize) -> Result<(), Error> {
        let lacks = |&row: &usize| diagonal[row] == 0.0 && !self.pattern.row(row).is_empty();
        (0..diagonal.len())
            .find(lacks)
            .map_or(Ok(()), |row| Err(Error::ZeroDiagonal { row, level }))
    }

    pub(crate) fn check_finite(self) -> Result<Self, Error> {
        if self.values.iter().fold(true, |finite, value| finite & value.is_finite()) {
            return Ok(self);
        }
        let (row, column, value) =
            self.entries().find(|entry| !entry.2.is_finite()).unwrap_or_default();
        Err(Error::NonFinite { row, column, value })
    }
}

#[inline(always)]
pub(crate) fn sparse_dot(columns: &[u32], values: &[f64], x: &[f64]) -> f64 {
    let mut sum = 0.0;
    for (&column, value) in columns.iter().zip(values) {
        sum += value * x[column as usize];
    }
    sum
}

/// Whether an entry is lost in the rounding of the diagonal entries of both its row and its column.
/// Assembly leaves many such where terms cancel, and so does a Galerkin product.
#[inline(always)]
pub(crate) fn is_negligible(value: f64, row: f64, column: impl FnOnce() -> f64) -> bool {
    value.abs() <= f64::EPSILON * row.abs() && value.abs() <= f64::EPSILON * column().abs()
}
