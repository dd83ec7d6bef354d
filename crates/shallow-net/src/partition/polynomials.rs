//! Polynomials that are orthonormal on a set of weighted points.

use faer::linalg::matmul::matmul;
use faer::{Accum, Col, Mat, Par};

/// A polynomial that is this close to the span of the earlier ones adds nothing on the set, as y
/// adds nothing to x on a slanted line.
const DEPENDENT: f64 = 1e-6;

/// The product of Chebyshev polynomials of these (axis, degree).
pub(super) type Term = Vec<(usize, usize)>;

pub(super) fn degree(term: &Term) -> usize {
    term.iter().map(|factor| factor.1).sum()
}

/// All terms up to a total degree in the axes along which the points differ, lowest first.
pub(super) fn terms(coordinates: &[f64], dimension: usize, most: usize) -> Vec<Term> {
    let varies =
        |&axis: &usize| coordinates.chunks(dimension).any(|point| point[axis] != coordinates[axis]);
    let mut terms = vec![Term::new()];
    for axis in (0..dimension).filter(varies) {
        for index in 0..terms.len() {
            for power in 1..=most - degree(&terms[index]) {
                terms.push([&terms[index][..], &[(axis, power)]].concat());
            }
        }
    }
    terms.sort_by_key(degree);
    terms
}

/// A column √ωᵢ q(xᵢ) for each orthonormal polynomial q, where `roots` are the √ωᵢ, and the terms
/// that gave them by Gram and Schmidt's process. A dependent term gives a zero column if `all`.
pub(super) fn orthonormal(
    coordinates: &[f64],
    roots: &[f64],
    terms: Vec<Term>,
    all: bool,
) -> (Mat<f64>, Vec<Term>) {
    let highest = terms.last().map_or(0, degree);
    let d = coordinates.len() / roots.len();
    let chebyshev: Vec<Mat<f64>> =
        (0..d).map(|axis| table(coordinates[axis..].iter().step_by(d), highest)).collect();
    let (mut basis, mut kept) = (Mat::zeros(roots.len(), terms.len()), Vec::new());
    let mut overlaps = Col::zeros(terms.len());
    for term in terms {
        let own = basis.col_as_slice_mut(kept.len());
        own.copy_from_slice(roots);
        for &(axis, power) in &term {
            own.iter_mut().zip(chebyshev[axis].col_as_slice(power)).for_each(|(q, t)| *q *= t);
        }
        let (earlier, later) = basis.as_mut().split_at_col_mut(kept.len());
        let (earlier, mut own, mut overlaps) =
            (earlier.as_ref(), later.col_mut(0), overlaps.get_mut(..kept.len()));
        let before = own.norm_l2();
        // Twice is enough (Kahan and Parlett).
        for _ in 0..2 {
            matmul(
                overlaps.as_mut(),
                Accum::Replace,
                earlier.transpose(),
                own.as_ref(),
                1.0,
                Par::Seq,
            );
            matmul(own.as_mut(), Accum::Add, earlier, overlaps.as_ref(), -1.0, Par::Seq);
        }
        let after = own.norm_l2();
        let independent = after > DEPENDENT * before;
        own *= if independent { after.recip() } else { 0.0 };
        kept.extend((independent || all).then_some(term));
    }
    basis.truncate(roots.len(), kept.len());
    (basis, kept)
}

/// The Chebyshev polynomials of some numbers' own span.
fn table<'a>(numbers: impl Iterator<Item = &'a f64> + Clone, highest: usize) -> Mat<f64> {
    let along = || numbers.clone().copied();
    let (low, high) = (along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max));
    let scaled: Vec<f64> =
        along().map(|x| ((x - low) - (high - x)) / (high - low).max(f64::MIN_POSITIVE)).collect();
    let mut table = Mat::ones(scaled.len(), highest + 1);
    for power in 1..=highest {
        for (p, x) in scaled.iter().enumerate() {
            table[(p, power)] = if power == 1 {
                *x
            } else {
                2.0 * x * table[(p, power - 1)] - table[(p, power - 2)]
            };
        }
    }
    table
}
