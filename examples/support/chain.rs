//! Broyden's tridiagonal function, a least-squares problem of any size: rᵢ = (3 − 2xᵢ)xᵢ − xᵢ₋₁ − 2xᵢ₊₁ + 1.

use faer::sparse::SymbolicSparseColMat;
use lm_core::Problem;

/// Writes (diagonal · vᵢ − below · vᵢ₋₁ − above · vᵢ₊₁) for each i.
fn tridiagonal(
    diagonal: impl Fn(usize) -> f64,
    [below, above]: [f64; 2],
    v: &[f64],
    out: &mut [f64],
) {
    let at = |i: usize| v.get(i).copied().unwrap_or(0.0);
    out.iter_mut().enumerate().for_each(|(i, out)| {
        *out = diagonal(i) * v[i] - below * at(i.wrapping_sub(1)) - above * at(i + 1)
    });
}

fn problem(n: usize) -> Problem<'static> {
    Problem::new(n, n, |x, out| {
        tridiagonal(|i| 3.0 - 2.0 * x[i], [1.0, 2.0], x, out);
        out.iter_mut().for_each(|out| *out += 1.0);
    })
}

/// With a sparse Jacobian.
pub fn sparse(n: usize) -> Problem<'static> {
    let entries =
        move || (0..n).flat_map(move |j| (j.saturating_sub(1)..n.min(j + 2)).map(move |i| (i, j)));
    let starts = (0..=n).map(|j| (3 * j).saturating_sub(1) - usize::from(j == n)).collect();
    let pattern = SymbolicSparseColMat::new_checked(
        n,
        n,
        starts,
        None,
        entries().map(|entry| entry.0).collect(),
    );
    problem(n).with_sparse_jacobian(pattern, move |x, values| {
        values
            .iter_mut()
            .zip(entries())
            .for_each(|(value, (i, j))| *value = [-2.0, 3.0 - 4.0 * x[j], -1.0][i + 1 - j]);
    })
}

/// With products alone.
pub fn matrix_free(n: usize) -> Problem<'static> {
    let product = |sides: [f64; 2]| {
        move |x: &[f64], v: &[f64], out: &mut [f64]| {
            tridiagonal(|i| 3.0 - 4.0 * x[i], sides, v, out)
        }
    };
    problem(n).with_products(product([1.0, 2.0]), product([2.0, 1.0]))
}
