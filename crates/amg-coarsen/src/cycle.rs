//! The V-cycle, and the faer operator traits.

use crate::matrix::sparse_dot;
use crate::{Error, Hierarchy, Matrix};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::matrix_free::{LinOp, Precond};
use faer::{Accum, ColMut, ColRef, Mat, MatMut, MatRef, Par};

/// The largest last level that is inverted.
const INVERTED_SIZE: usize = 500;
/// Singular values below this share of the largest are the round-off of the Galerkin products.
const NULL_VALUE: f64 = 1e-12;

/// A matrix with what Gauss-Seidel needs of its diagonal.
#[derive(Clone, Debug)]
pub(crate) struct Smoother {
    pub matrix: Matrix,
    /// The place of each row's diagonal among all entries, and its reciprocal: zero for an empty row.
    diagonals: Vec<u32>,
    inverses: Vec<f64>,
}

impl Smoother {
    pub fn new(matrix: Matrix, level: usize) -> Result<Self, Error> {
        let (mut diagonals, mut inverses) =
            (Vec::with_capacity(matrix.nrows()), Vec::with_capacity(matrix.nrows()));
        for row in 0..matrix.nrows() {
            let (columns, values) = matrix.slices(row);
            let place = columns.iter().position(|&column| column as usize == row);
            if place.is_none() && !columns.is_empty() {
                return Err(Error::ZeroDiagonal { row, level });
            }
            diagonals.push(matrix.pattern.starts[row] + place.unwrap_or(0) as u32);
            inverses.push(place.map_or(0.0, |place| values[place].recip()));
        }
        Ok(Self { matrix, diagonals, inverses })
    }

    /// Row i of the strict lower triangle times x.
    #[inline(always)]
    fn lower(&self, i: usize, x: &[f64]) -> f64 {
        let range = self.matrix.pattern.starts[i] as usize..self.diagonals[i] as usize;
        sparse_dot(&self.matrix.pattern.columns[range.clone()], &self.matrix.values[range], x)
    }

    /// Row i of the strict upper triangle times x. It runs backwards, so that a backward sweep
    /// needs its newest value last.
    #[inline(always)]
    fn upper(&self, i: usize, x: &[f64]) -> f64 {
        let end = self.matrix.pattern.starts[i + 1] as usize;
        let range = end.min(self.diagonals[i] as usize + 1)..end;
        let entries =
            self.matrix.pattern.columns[range.clone()].iter().zip(&self.matrix.values[range]);
        entries.rev().fold(0.0, |sum, (&column, value)| sum + value * x[column as usize])
    }

    /// One symmetric sweep, which leaves in `kept` each row's b − Lx from the forward half. The
    /// backward half needs just that, so the pair costs one and a half passes over the matrix, or
    /// one if x starts from zero.
    fn sweep(&self, x: &mut [f64], b: &[f64], kept: &mut [f64], from_zero: bool) {
        let inverse = |i: usize| self.inverses[i];
        for i in 0..x.len() {
            let upper = if from_zero { 0.0 } else { self.upper(i, x) };
            let lower = self.lower(i, x);
            (kept[i], x[i]) = (b[i] - lower, (b[i] - upper - lower) * inverse(i));
        }
        for i in (0..x.len()).rev() {
            x[i] = (kept[i] - self.upper(i, x)) * inverse(i);
        }
    }

    /// Row i of b − Ax after a sweep, which made (D + U)x equal to `kept`.
    #[inline(always)]
    fn residual(&self, i: usize, x: &[f64], b: &[f64], kept: &[f64]) -> f64 {
        b[i] - kept[i] - self.lower(i, x)
    }
}

/// How the last level is solved.
#[derive(Clone, Debug)]
pub(crate) enum Coarsest {
    Inverted(Matrix, Mat<f64>),
    Smoothed(Smoother),
}

impl Coarsest {
    /// `noise` is the round-off of its entries, against its diagonal.
    pub fn new(matrix: Matrix, level: usize, noise: f64) -> Result<Self, Error> {
        // A zero on the caller's own diagonal is an error at any size.
        let matrix = if level == 0 { Smoother::new(matrix, 0)?.matrix } else { matrix };
        match Some(&matrix)
            .filter(|matrix| matrix.nrows() <= INVERTED_SIZE)
            .and_then(|matrix| pseudo_inverse(matrix, noise.max(NULL_VALUE)))
        {
            Some(inverse) => Ok(Self::Inverted(matrix, inverse)),
            None => Ok(Self::Smoothed(Smoother::new(matrix, level)?)),
        }
    }

    pub fn matrix(&self) -> &Matrix {
        match self {
            Self::Inverted(matrix, _) | Self::Smoothed(Smoother { matrix, .. }) => matrix,
        }
    }
}

/// The matrix is first scaled to a unit diagonal, so that a small row is not taken for a null one.
fn pseudo_inverse(matrix: &Matrix, null: f64) -> Option<Mat<f64>> {
    let n = matrix.nrows();
    let scale: Vec<f64> = (0..n)
        .map(|i| matrix.diagonal(i).abs())
        .map(|d| if d > 0.0 { 1.0 / d.sqrt() } else { 1.0 })
        .collect();
    let mut dense = Mat::zeros(n, n);
    matrix.entries().for_each(|(i, j, value)| dense[(i, j)] = scale[i] * value * scale[j]);
    let (mut values, mut u, mut v) = (Diag::zeros(n), Mat::zeros(n, n), Mat::zeros(n, n));
    let full = ComputeSvdVectors::Full;
    let mut memory =
        MemBuffer::new(svd_scratch::<f64>(n, n, full, full, Par::Seq, Default::default()));
    svd(
        dense.as_ref(),
        values.as_mut(),
        Some(u.as_mut()),
        Some(v.as_mut()),
        Par::Seq,
        MemStack::new(&mut memory),
        Default::default(),
    )
    .ok()?;
    let rank = (0..n).take_while(|&k| values[k] > null * values[0]).count();
    let left = Mat::from_fn(n, rank, |i, k| scale[i] * v[(i, k)] / values[k]);
    let right = Mat::from_fn(rank, n, |k, j| scale[j] * u[(j, k)]);
    matmul(dense.as_mut(), Accum::Replace, left, right, 1.0, Par::Seq);
    Some(dense)
}

impl Hierarchy {
    /// Writes the cycle's approximation of A⁻¹b on this level.
    pub(crate) fn cycle(&self, level: usize, x: &mut [f64], b: &[f64], scratch: &mut [f64]) {
        let (kept, scratch) = scratch.split_at_mut(x.len());
        let (Some(smoother), Some(p)) = (self.levels.get(level), self.interpolations.get(level))
        else {
            match &self.coarsest {
                Coarsest::Inverted(_, inverse) => {
                    matmul(
                        ColMut::from_slice_mut(x),
                        Accum::Replace,
                        inverse,
                        ColRef::from_slice(b),
                        1.0,
                        Par::Seq,
                    );
                }
                Coarsest::Smoothed(smoother) => {
                    [true, false].into_iter().for_each(|first| smoother.sweep(x, b, kept, first))
                }
            }
            return;
        };
        let (coarse_b, scratch) = scratch.split_at_mut(p.ncols());
        let (coarse_x, scratch) = scratch.split_at_mut(p.ncols());
        smoother.sweep(x, b, kept, true);
        coarse_b.fill(0.0);
        let weights = if level == 0 { &self.row_weights[..] } else { &[] };
        for i in 0..x.len() {
            let residual = smoother.residual(i, x, b, kept) * weights.get(i).unwrap_or(&1.0);
            p.row(i).for_each(|(j, weight)| coarse_b[j] += weight * residual);
        }
        self.cycle(level + 1, coarse_x, coarse_b, scratch);
        for (i, x) in x.iter_mut().enumerate() {
            let (columns, weights) = p.slices(i);
            *x += sparse_dot(columns, weights, coarse_x);
        }
        smoother.sweep(x, b, kept, false);
    }

    pub(crate) fn scratch_length(&self) -> usize {
        3 * self.matrices().map(Matrix::nrows).sum::<usize>() - 2 * self.finest().nrows()
    }
}

/// Calls `apply(out, rhs)` on each pair of columns, copying those that are not contiguous.
fn by_columns(
    out: MatMut<'_, f64>,
    rhs: MatRef<'_, f64>,
    shape: (usize, usize),
    mut apply: impl FnMut(&mut [f64], &[f64]),
) {
    // faer's operator traits cannot return an error, and its own operators assert the same.
    assert_eq!(
        (out.nrows(), rhs.nrows(), out.ncols()),
        (shape.0, shape.1, rhs.ncols()),
        "the operator's shape"
    );
    for (mut out, rhs) in out.col_iter_mut().zip(rhs.col_iter()) {
        match (out.as_mut().try_as_col_major_mut(), rhs.try_as_col_major()) {
            (Some(out), Some(rhs)) => apply(out.as_slice_mut(), rhs.as_slice()),
            _ => {
                let mut result = vec![0.0; shape.0];
                apply(&mut result, &rhs.iter().copied().collect::<Vec<_>>());
                out.copy_from(ColRef::from_slice(&result));
            }
        }
    }
}

impl LinOp<f64> for Hierarchy {
    fn apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::new::<f64>(self.scratch_length())
    }

    fn nrows(&self) -> usize {
        self.finest().nrows()
    }

    fn ncols(&self) -> usize {
        self.finest().ncols()
    }

    fn apply(&self, out: MatMut<'_, f64>, rhs: MatRef<'_, f64>, _: Par, stack: &mut MemStack) {
        let (mut scratch, _) = stack.make_with(self.scratch_length(), |_| 0.0);
        by_columns(out, rhs, (self.nrows(), self.ncols()), |x, b| {
            self.cycle(0, x, b, &mut scratch)
        });
    }

    fn conj_apply(
        &self,
        out: MatMut<'_, f64>,
        rhs: MatRef<'_, f64>,
        par: Par,
        stack: &mut MemStack,
    ) {
        self.apply(out, rhs, par, stack);
    }
}

impl Precond<f64> for Hierarchy {}

impl LinOp<f64> for Matrix {
    fn apply_scratch(&self, _: usize, _: Par) -> StackReq {
        StackReq::EMPTY
    }

    fn nrows(&self) -> usize {
        self.pattern.rows()
    }

    fn ncols(&self) -> usize {
        self.width
    }

    fn apply(&self, out: MatMut<'_, f64>, rhs: MatRef<'_, f64>, _: Par, _: &mut MemStack) {
        by_columns(out, rhs, (self.nrows(), self.ncols()), |out, x| self.multiply(x, out));
    }

    fn conj_apply(
        &self,
        out: MatMut<'_, f64>,
        rhs: MatRef<'_, f64>,
        par: Par,
        stack: &mut MemStack,
    ) {
        self.apply(out, rhs, par, stack);
    }
}
