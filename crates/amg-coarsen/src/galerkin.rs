use crate::error::check_match;
use crate::{Error, Matrix};

/// The coarse matrix PᵀAP.
pub fn galerkin(matrix: &Matrix, interpolation: &Matrix) -> Result<Matrix, Error> {
    matrix.check_square()?;
    check_match("the interpolation", matrix.nrows(), interpolation.nrows())?;
    triple(&interpolation.transpose(), matrix, interpolation)
}

/// The product of two matrices.
pub(crate) fn product(left: &Matrix, right: &Matrix) -> Result<Matrix, Error> {
    let mut out = Matrix::with_capacity(left.nrows(), right.ncols(), left.entry_count());
    let mut sum = Accumulator::new(right.ncols());
    for i in 0..left.nrows() {
        left.row(i).for_each(|(k, value)| sum.add(right.slices(k), value));
        sum.end_row(&mut out)?;
    }
    out.check_finite()
}

/// RAP.
pub(crate) fn triple(
    restriction: &Matrix,
    matrix: &Matrix,
    interpolation: &Matrix,
) -> Result<Matrix, Error> {
    let width = interpolation.ncols();
    let mut coarse = Matrix::with_capacity(width, width, 2 * matrix.entry_count());
    // One row of PᵀA at a time, so that neither PᵀA nor AP is ever stored.
    let (mut half, mut full) = (Accumulator::new(matrix.ncols()), Accumulator::new(width));
    for i in 0..width {
        restriction.row(i).for_each(|(k, weight)| half.add(matrix.slices(k), weight));
        half.drain(|k, value| full.add(interpolation.slices(k as usize), value));
        full.end_row(&mut coarse)?;
    }
    coarse.values.shrink_to_fit();
    coarse.pattern.columns.shrink_to_fit();
    coarse.check_finite()
}

/// A sparse sum of rows.
struct Accumulator {
    sums: Vec<f64>,
    seen: Vec<bool>,
    touched: Vec<u32>,
    count: usize,
}

impl Accumulator {
    fn new(width: usize) -> Self {
        Self {
            sums: vec![0.0; width],
            seen: vec![false; width],
            touched: vec![0; width + 1],
            count: 0,
        }
    }

    /// Free of branches: whether a column is new cannot be predicted.
    #[inline]
    fn add(&mut self, (columns, values): (&[u32], &[f64]), factor: f64) {
        let (sums, touched, mut count) = (&mut self.sums[..], &mut self.touched[..], self.count);
        let seen = &mut self.seen[..sums.len()];
        for (&column, value) in columns.iter().zip(values) {
            sums[column as usize] += factor * value;
            touched[count] = column;
            count += usize::from(!std::mem::replace(&mut seen[column as usize], true));
        }
        self.count = count;
    }

    fn end_row(&mut self, out: &mut Matrix) -> Result<(), Error> {
        self.touched[..self.count].sort_unstable();
        self.drain(|j, value| out.push(j, value));
        out.end_row()
    }

    #[inline]
    fn drain(&mut self, mut visit: impl FnMut(u32, f64)) {
        for &column in &self.touched[..std::mem::take(&mut self.count)] {
            self.seen[column as usize] = false;
            visit(column, std::mem::take(&mut self.sums[column as usize]));
        }
    }
}
