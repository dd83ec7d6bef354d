//! Gram and Schmidt's process for a few short vectors, which may be dependent or zero.

use faer::{Mat, c64};

/// Takes from `vector` its parts along an orthonormal basis, and returns the length of the rest.
fn reduce(vector: &mut [c64], basis: &[Vec<c64>]) -> f64 {
    for other in basis {
        let share: c64 = vector.iter().zip(other).map(|(own, other)| own * other.conj()).sum();
        vector.iter_mut().zip(other).for_each(|(own, other)| *own -= share * other);
    }
    vector.iter().map(c64::norm_sqr).sum::<f64>().sqrt()
}

/// Adds to a basis the candidate that is furthest from it, while it has under `most` vectors and
/// that distance is above `least`.
fn extend(basis: &mut Vec<Vec<c64>>, mut candidates: Vec<Vec<c64>>, most: usize, least: f64) {
    while basis.len() < most {
        let lengths = candidates.iter_mut().map(|own| reduce(own, basis)).enumerate();
        let best = lengths.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|best| best.1 > least);
        let Some((index, length)) = best else { break };
        basis.push(candidates.swap_remove(index).iter().map(|own| own / length).collect());
    }
}

/// Orthonormal columns of this `size` that all `rows` take to zero. At most `rank` rows count, and
/// none that is within `least` of the span of the others.
pub(super) fn null_space(rows: &[Vec<c64>], size: usize, rank: usize, least: f64) -> Mat<c64> {
    let mut basis = Vec::new();
    extend(
        &mut basis,
        rows.iter().map(|row| row.iter().map(c64::conj).collect()).collect(),
        rank,
        least,
    );
    let (rank, axis) =
        (basis.len(), |k: usize| (0..size).map(|i| f64::from(i == k).into()).collect());
    extend(&mut basis, (0..size).map(axis).collect(), size, 0.0);
    Mat::from_fn(size, basis.len() - rank, |i, j| basis[rank + j][i])
}
