//! Kernels for matrices of a few rows, which are stored column by column.

/// out += sign · A Bᵀ, for A with `height` rows and B with `width`. The columns of `out` are `stride` apart.
#[inline(always)]
pub(super) fn add_product(
    out: &mut [f64],
    stride: usize,
    (a, height): (&[f64], usize),
    b: (&[f64], usize),
    sign: f64,
) {
    // The sizes of points, poses and cameras stay in registers.
    match height {
        3 => fixed::<3>(out, stride, a, b, sign),
        6 => fixed::<6>(out, stride, a, b, sign),
        7 => fixed::<7>(out, stride, a, b, sign),
        9 => fixed::<9>(out, stride, a, b, sign),
        _ => {
            for (a, b) in a.chunks_exact(height).zip(b.0.chunks_exact(b.1)) {
                for (out, factor) in out.chunks_mut(stride).zip(b) {
                    out.iter_mut().zip(a).for_each(|(out, entry)| *out += sign * factor * entry);
                }
            }
        }
    }
}

#[inline(always)]
fn fixed<const H: usize>(
    out: &mut [f64],
    stride: usize,
    a: &[f64],
    (b, width): (&[f64], usize),
    sign: f64,
) {
    let columns = a.as_chunks::<H>().0;
    for j in 0..width {
        let Some(out) = out[j * stride..].first_chunk_mut::<H>() else { return };
        let mut sum = *out;
        for (k, column) in columns.iter().enumerate() {
            let factor = sign * b[k * width + j];
            (0..H).for_each(|i| sum[i] += factor * column[i]);
        }
        *out = sum;
    }
}

/// Replaces the lower triangle by its Cholesky factor, with the diagonal inverted. False if there is none.
#[inline(always)]
pub(super) fn factor(matrix: &mut [f64], n: usize) -> bool {
    for j in 0..n {
        let pivot = matrix[j * n + j];
        if !(pivot > 0.0 && pivot.is_finite()) {
            return false;
        }
        let inverse = pivot.sqrt().recip();
        matrix[j * n + j] = inverse;
        (j + 1..n).for_each(|i| matrix[j * n + i] *= inverse);
        for k in j + 1..n {
            (k..n).for_each(|i| matrix[k * n + i] -= matrix[j * n + i] * matrix[j * n + k]);
        }
    }
    true
}

/// x = L⁻¹ x.
#[inline(always)]
pub(super) fn forward(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    for j in 0..n {
        x[j] *= factor[j * n + j];
        (j + 1..n).for_each(|i| x[i] -= factor[j * n + i] * x[j]);
    }
}

/// x = (L Lᵀ)⁻¹ x.
#[inline(always)]
pub(super) fn solve(factor: &[f64], x: &mut [f64]) {
    let n = x.len();
    forward(factor, x);
    for j in (0..n).rev() {
        x[j] =
            (x[j] - (j + 1..n).map(|i| factor[j * n + i] * x[i]).sum::<f64>()) * factor[j * n + j];
    }
}
