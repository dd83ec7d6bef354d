//! The V-cycle, and the faer operator traits.

use crate::matrix::sparse_dot;
use crate::smoother::Smoother;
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

/// How the last level is solved.
#[derive(Clone, Debug)]
pub(crate) enum Coarsest {
    Inverted(Matrix, Mat<f64>),
    Smoothed(Smoother),
}

impl Coarsest {
    /// `noise` is the round-off of its entries, against its diagonal.
    pub fn new(
        matrix: Matrix,
        diagonal: &[f64],
        level: usize,
        symmetric: bool,
        noise: f64,
    ) -> Result<Self, Error> {
        // A zero on the caller's own diagonal is an error at any size.
        let matrix =
            if level == 0 { Smoother::new(matrix, diagonal, 0, symmetric)?.matrix } else { matrix };
        match Some(&matrix)
            .filter(|matrix| matrix.nrows() <= INVERTED_SIZE)
            .and_then(|matrix| pseudo_inverse(matrix, diagonal, noise.max(NULL_VALUE)))
        {
            Some(inverse) => Ok(Self::Inverted(matrix, inverse)),
            None => Ok(Self::Smoothed(Smoother::new(matrix, diagonal, level, symmetric)?)),
        }
    }

    pub fn matrix(&self) -> &Matrix {
        match self {
            Self::Inverted(matrix, _) | Self::Smoothed(Smoother { matrix, .. }) => matrix,
        }
    }
}

/// The matrix is first scaled to a unit diagonal, so that a small row is not taken for a null one.
fn pseudo_inverse(matrix: &Matrix, diagonal: &[f64], null: f64) -> Option<Mat<f64>> {
    let n = matrix.nrows();
    let scale: Vec<f64> = diagonal
        .iter()
        .map(|own| own.abs())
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
                    smoother.first(x, b, kept);
                    smoother.again(x, b, kept);
                }
            }
            return;
        };
        let (coarse_b, scratch) = scratch.split_at_mut(p.ncols());
        let (coarse_x, scratch) = scratch.split_at_mut(p.ncols());
        smoother.first(x, b, kept);
        self.restrictions[level].multiply(kept, coarse_b);
        self.cycle(level + 1, coarse_x, coarse_b, scratch);
        for (x, (columns, weights)) in x.iter_mut().zip(p.rows()) {
            *x += sparse_dot(columns, weights, coarse_x);
        }
        smoother.again(x, b, kept);
    }

    /// out = A x for the finest matrix, to round-off, from the halves that a sweep reads.
    pub(crate) fn multiply(&self, x: &[f64], out: &mut [f64]) {
        match self.levels.first() {
            Some(smoother) => smoother.multiply(x, out),
            None => self.finest().multiply(x, out),
        }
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
