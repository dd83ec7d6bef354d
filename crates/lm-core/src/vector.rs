//! Slices seen as faer columns.

use faer::{ColRef, MatMut, MatRef};

/// Sums of squares between these have lost nothing to underflow or overflow.
pub(crate) const SAFE_SQUARES: std::ops::Range<f64> = 1e-280..1e280;

pub(crate) fn column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub(crate) fn column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

/// A column of a matrix whose columns are contiguous, if it has so many.
pub(crate) fn column_of(matrix: MatRef<'_, f64>, j: usize) -> Option<&[f64]> {
    let own = (j < matrix.ncols()).then(|| matrix.col(j))?;
    // So few entries are contiguous whatever their stride.
    Some(match own.nrows() {
        0 => &[],
        1 => std::slice::from_ref(own.get(0)),
        _ => own.try_as_col_major().expect("contiguous columns").as_slice(),
    })
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    /// Below this length, choosing vector instructions costs more than they save.
    const SHORT: usize = 16;
    if a.len() < SHORT {
        return a.iter().zip(b).map(|(a, b)| a * b).sum();
    }
    let (a, b) = (ColRef::from_slice(a).transpose(), ColRef::from_slice(b));
    faer::linalg::matmul::dot::inner_prod(a, faer::Conj::No, b, faer::Conj::No)
}

pub(crate) fn norm(a: &[f64]) -> f64 {
    let squares = dot(a, a);
    if SAFE_SQUARES.contains(&squares) { squares.sqrt() } else { ColRef::from_slice(a).norm_l2() }
}

/// ‖diag(scale) a‖.
pub(crate) fn scaled_norm(scale: &[f64], a: &[f64]) -> f64 {
    scale.iter().zip(a).map(|(s, a)| (s * a).powi(2)).sum::<f64>().sqrt()
}

/// y += alpha x.
pub(crate) fn add_scaled(y: &mut [f64], alpha: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += alpha * x);
}

/// y = diag(scale) y. An empty `scale` stands for the identity.
/// A factor of zero leaves nothing, not even NaN.
pub(crate) fn multiply(y: &mut [f64], scale: &[f64]) {
    y.iter_mut().zip(scale).for_each(|(own, &by)| *own = if by == 0.0 { 0.0 } else { *own * by });
}

pub(crate) fn negate(y: &mut [f64]) {
    y.iter_mut().for_each(|y| *y = -*y);
}

pub(crate) fn first_non_finite(values: &[f64]) -> Option<(usize, f64)> {
    values.iter().copied().enumerate().find(|(_, value)| !value.is_finite())
}
