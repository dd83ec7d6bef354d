//! The solutions of a system's leading terms in the whole plane (Costabel and Dauge, Math. Nachr.
//! 162, 1993).
//!
//! For each complex root μ of the symbol's determinant, with ζ = x + μy, and for any analytic F, field f
//! is Σⱼ cⱼ ζ̄ʲ/j! · F⁽ᵈ⁺ʲ⁾(ζ), where d is its deficit. A root has as many such families as it is multiple.

use super::leading::{Leading, Row};
use super::span::null_space;
use crate::dense::{Lu, eigen};
use crate::network::split;
use faer::{Mat, c64};
use std::f64::consts::TAU;

/// Round-off parts a fourfold root by about this share of its size.
const CLUSTER: f64 = 1e-3;
/// A coefficient this small beside the largest is round-off.
pub(super) const ROUNDED: f64 = 1e-10;

/// The families of one root in the upper half plane. Those of its conjugate are their conjugates.
pub(super) struct Families {
    pub slope: c64,
    /// A column for each family, with c₀ of every field, then c₁ and so on.
    pub coefficients: Mat<c64>,
}

impl Families {
    /// `None` unless the system is elliptic.
    pub fn all(leading: &Leading) -> Option<Vec<Self>> {
        let of_root = |(slope, count): (c64, usize)| {
            let matrix = apply(&leading.equations, slope, leading.deficits.len(), count);
            let rows: Vec<_> = matrix.row_iter().map(|row| row.iter().copied().collect()).collect();
            Self { slope, coefficients: null_space(&rows, rows.len(), rows.len() - count, 0.0) }
        };
        Some(roots(leading)?.into_iter().map(of_root).collect())
    }

    pub fn count(&self) -> usize {
        self.coefficients.ncols()
    }

    /// The number of powers of ζ̄ that a field has.
    pub fn depth(&self, field: usize) -> usize {
        let of = |j: usize| {
            self.coefficients.row(j * self.coefficients.nrows() / self.count() + field).norm_max()
        };
        let most = (0..self.count()).map(of).fold(0.0, f64::max);
        (0..self.count()).rfind(|&j| of(j) > ROUNDED * most).map_or(0, |j| j + 1)
    }
}

/// The matrix that takes the first `count` coefficients of all fields to those of each row's value.
/// Along ζ a derivative leaves them as they are, and along ζ̄ it shifts them by one.
pub(super) fn apply(rows: &[Row], slope: c64, fields: usize, count: usize) -> Mat<c64> {
    let mut matrix = Mat::zeros(count * rows.len(), count * fields);
    for (index, row) in rows.iter().enumerate() {
        for (field, derivative, factor) in &row.terms {
            for (shift, part) in split(slope, derivative).iter().enumerate() {
                for j in shift..count {
                    matrix[((j - shift) * rows.len() + index, j * fields + field)] += factor * part;
                }
            }
        }
    }
    matrix
}

/// Those in the upper half plane, each with its multiplicity.
fn roots(leading: &Leading) -> Option<Vec<(c64, usize)>> {
    let weights: usize = leading.equations.iter().map(|row| row.weight).sum();
    let degree = weights.checked_sub(leading.deficits.iter().sum()).filter(|&own| own > 0)?;
    // The determinant's coefficients, from its values at the roots of unity.
    let node = |k: usize| c64::cis(TAU * k as f64 / (degree + 1) as f64);
    let value = |k: usize| {
        Lu::new(apply(&leading.equations, node(k), leading.deficits.len(), 1)).determinant()
    };
    let values: Vec<c64> = (0..=degree).map(value).collect();
    let coefficient = |n: usize| (0..=degree).map(|k| (values[k] * node(k * n).conj()).re).sum();
    let coefficients: Vec<f64> = (0..=degree).map(coefficient).collect();
    let most = coefficients.iter().fold(0.0, |most: f64, own| most.max(own.abs()));
    (coefficients[degree].abs() > ROUNDED * most).then_some(())?;
    let companion = Mat::from_fn(degree, degree, |i, j| match j + 1 == degree {
        true => -coefficients[i] / coefficients[degree],
        false => f64::from(i == j + 1),
    });
    let mut upper = eigen(&companion, None)?;
    upper.retain(|root| root.im > CLUSTER * root.norm());
    (2 * upper.len() == degree).then_some(())?;
    let mut roots = Vec::new();
    while let Some(&first) = upper.first() {
        let near = |root: &mut c64| (*root - first).norm() < CLUSTER * first.norm();
        let cluster: Vec<c64> = upper.extract_if(.., near).collect();
        let mean = cluster.iter().sum::<c64>() / cluster.len() as f64;
        roots.push((if (mean - c64::I).norm() < ROUNDED { c64::I } else { mean }, cluster.len()));
    }
    Some(roots)
}
