use crate::error::check_match;
use crate::{Error, Matrix, pages};

/// The coarse matrix PᵀAP.
pub fn galerkin(matrix: &Matrix, interpolation: &Matrix) -> Result<Matrix, Error> {
    matrix.check_square()?;
    check_match("the interpolation", matrix.nrows(), interpolation.nrows())?;
    Ok(triple(&interpolation.transpose(), matrix, interpolation, |_, _, _| false)?.0)
}

/// The product of two matrices.
pub(crate) fn product(left: &Matrix, right: &Matrix) -> Result<Matrix, Error> {
    let mut out = Matrix::with_capacity(left.nrows(), right.ncols(), left.entry_count());
    let mut sum = Accumulator::new(right.ncols());
    for row in left.rows() {
        let count = sum.add(row, right);
        sum.append(count, &mut out)?;
    }
    out.check_finite()
}

/// RAP and its diagonal, without the entries (i, k, value) of RA that are `negligible`.
pub(crate) fn triple(
    restriction: &Matrix,
    matrix: &Matrix,
    interpolation: &Matrix,
    negligible: impl Fn(usize, usize, f64) -> bool,
) -> Result<(Matrix, Vec<f64>), Error> {
    let width = interpolation.ncols();
    let mut coarse = Matrix::with_capacity(width, width, 2 * matrix.entry_count());
    // One row of PᵀA at a time, so that neither PᵀA nor AP is ever stored.
    let (mut half, mut full) = (Accumulator::new(matrix.ncols()), Accumulator::new(width));
    let mut diagonal = pages::with_capacity(width);
    for (i, row) in restriction.rows().enumerate() {
        let count = half.add(row, matrix);
        let row = half.take(count, |k, value| !negligible(i, k, value));
        let count = full.add(row, interpolation);
        diagonal.push(full.sums[i]);
        full.append(count, &mut coarse)?;
    }
    coarse.values.shrink_to_fit();
    coarse.pattern.columns.shrink_to_fit();
    Ok((coarse.check_finite()?, diagonal))
}

/// The columns and values of a sparse row.
type Row<'a> = (&'a [u32], &'a [f64]);

/// Work space for sparse rows times a matrix.
struct Accumulator {
    sums: Vec<f64>,
    seen: Vec<bool>,
    /// The last product.
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Accumulator {
    fn new(width: usize) -> Self {
        let (columns, values) = (vec![0; width], vec![0.0; width]);
        Self { sums: pages::zeros(width), seen: vec![false; width], columns, values }
    }

    /// Leaves the product in `sums`, and returns the number of its `columns`. Inlined, it runs out of registers.
    #[inline(never)]
    fn add(&mut self, (rows, factors): Row<'_>, matrix: &Matrix) -> usize {
        let (sums, touched, mut count) = (&mut self.sums[..], &mut self.columns[..], 0);
        let (starts, columns) = (&matrix.pattern.starts[..], &matrix.pattern.columns[..]);
        let (seen, values) = (&mut self.seen[..sums.len()], &matrix.values[..columns.len()]);
        for (&row, &factor) in rows.iter().zip(factors) {
            let range = starts[row as usize] as usize..starts[row as usize + 1] as usize;
            for (&column, value) in columns[range.clone()].iter().zip(&values[range]) {
                sums[column as usize] += factor * value;
                if !seen[column as usize] {
                    (seen[column as usize], touched[count]) = (true, column);
                    count += 1;
                }
            }
        }
        count
    }

    /// Clears the sums, and returns those that are to be kept.
    #[inline]
    fn take(&mut self, count: usize, keep: impl Fn(usize, f64) -> bool) -> Row<'_> {
        let (sums, columns) = (&mut self.sums[..], &mut self.columns[..count]);
        let (seen, values, mut kept) = (&mut self.seen[..sums.len()], &mut self.values[..count], 0);
        for place in 0..count {
            let column = columns[place];
            let value = std::mem::take(&mut sums[column as usize]);
            seen[column as usize] = false;
            if keep(column as usize, value) {
                (columns[kept], values[kept]) = (column, value);
                kept += 1;
            }
        }
        (&columns[..kept], &values[..kept])
    }

    /// Makes the product the next row of `out`.
    fn append(&mut self, count: usize, out: &mut Matrix) -> Result<(), Error> {
        self.columns[..count].sort_unstable();
        let (columns, values) = self.take(count, |_, value| value != 0.0);
        out.pattern.columns.extend_from_slice(columns);
        out.values.extend_from_slice(values);
        out.end_row()
    }
}
