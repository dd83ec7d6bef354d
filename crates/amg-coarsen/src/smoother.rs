//! Symmetric Gauss-Seidel sweeps.
//!
//! They gather along the rows of the matrix's upper triangle and scatter down the columns of its
//! lower one. For a symmetric matrix those are the same numbers, so only half of it is read.

use crate::{Error, Matrix};

/// A strict upper triangle. Each step of a sweep waits for the last one through the entries next to
/// the diagonal, so those are kept apart, and that value never leaves its register.
#[derive(Clone, Debug)]
struct Half {
    next: Vec<f64>,
    far: Matrix,
}

impl Half {
    /// With the diagonal.
    fn of(matrix: &Matrix) -> (Self, Vec<f64>) {
        let size = matrix.nrows();
        let mut far = Matrix::with_capacity(size, size, matrix.entry_count() / 2);
        let (mut diagonal, mut next) = (vec![0.0; size], vec![0.0; size]);
        for row in 0..size {
            for (column, value) in matrix.row(row) {
                if column > row + 1 {
                    far.push(column as u32, value);
                } else if column > row {
                    next[row] = value;
                } else if column == row {
                    diagonal[row] = value;
                }
            }
            far.pattern.end_row();
        }
        (Self { next, far }, diagonal)
    }

    /// `sum` less the far part of row i times x.
    #[inline(always)]
    fn gather(&self, i: usize, mut sum: f64, x: &[f64]) -> f64 {
        self.far.row(i).for_each(|(column, value)| sum -= value * x[column]);
        sum
    }

    /// Takes that part times `own` off `sums`.
    #[inline(always)]
    fn scatter(&self, i: usize, own: f64, sums: &mut [f64]) {
        self.far.row(i).for_each(|(column, value)| sums[column] -= value * own);
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Smoother {
    pub matrix: Matrix,
    /// The reciprocal of each diagonal entry; zero for an empty row.
    inverses: Vec<f64>,
    /// That of the matrix, and that of its transpose if it differs.
    upper: Half,
    lower: Option<Half>,
}

impl Smoother {
    pub fn new(matrix: Matrix, level: usize, symmetric: bool) -> Result<Self, Error> {
        let (upper, mut inverses) = Half::of(&matrix);
        let lacks = |&row: &usize| inverses[row] == 0.0 && !matrix.pattern.row(row).is_empty();
        if let Some(row) = (0..matrix.nrows()).find(lacks) {
            return Err(Error::ZeroDiagonal { row, level });
        }
        inverses.iter_mut().for_each(|own| *own = if *own == 0.0 { 0.0 } else { own.recip() });
        let lower = (!symmetric).then(|| Half::of(&matrix.transpose()).0);
        Ok(Self { matrix, inverses, upper, lower })
    }

    /// A sweep from zero, which leaves b − Ax in `residual`.
    pub fn first(&self, x: &mut [f64], b: &[f64], residual: &mut [f64]) {
        self.forward(b, residual, |_| 0.0);
        let lower = self.lower.as_ref().unwrap_or(&self.upper);
        // The backward half makes (D + U)x equal to what the forward half has kept.
        self.backward(x, residual, |i, own, residual| {
            residual[i] = b[i] - residual[i];
            lower.scatter(i, own, residual);
            if let Some(after) = residual.get_mut(i + 1) {
                *after -= lower.next[i] * own;
            }
        });
    }

    /// A sweep from `x`.
    pub fn again(&self, x: &mut [f64], b: &[f64], kept: &mut [f64]) {
        let after = |i: usize| self.upper.next[i] * x.get(i + 1).unwrap_or(&0.0);
        self.forward(b, kept, |i| self.upper.gather(i, -after(i), x));
        self.backward(x, kept, |_, _, _| {});
    }

    /// Keeps each row's b − Lx, given its −Ux. That is all that the backward half needs.
    #[inline(always)]
    fn forward(&self, b: &[f64], kept: &mut [f64], known: impl Fn(usize) -> f64) {
        let (lower, mut carried) = (self.lower.as_ref().unwrap_or(&self.upper), 0.0);
        kept.copy_from_slice(b);
        for (i, (inverse, next)) in self.inverses.iter().zip(&lower.next).enumerate() {
            let sum = (kept[i] + known(i)) - carried;
            kept[i] -= carried;
            carried = next * inverse * sum;
            lower.scatter(i, inverse * sum, kept);
        }
    }

    /// `found` is shown each new value.
    #[inline(always)]
    fn backward(&self, x: &mut [f64], kept: &mut [f64], found: impl Fn(usize, f64, &mut [f64])) {
        let mut own = 0.0;
        for (i, (inverse, next)) in self.inverses.iter().zip(&self.upper.next).enumerate().rev() {
            own = inverse * self.upper.gather(i, kept[i], x) - next * inverse * own;
            x[i] = own;
            found(i, own, kept);
        }
    }
}
