//! Small dense algebra that keeps to a solve's own threads. faer's operators and its convenient
//! decompositions would take all cores, from rayon's global pool.

use crate::network::CHUNK;
use crate::threads;
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::evd::{ComputeEigenvectors, evd_real, evd_scratch};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflect_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect,
};
use faer::linalg::lu::partial_pivoting::{factor as lu, solve as substitution};
use faer::linalg::matmul::{dot::inner_prod, matmul};
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::mat::AsMatRef;
use faer::perm::Perm;
use faer::traits::ComplexField;
use faer::{Accum, ColRef, Conj, Mat, MatMut, MatRef, Par, c64};

/// The products of two numbers that take as long as one neuron at one point.
const PRODUCTS_PER_PAIR: usize = 16;

fn with_stack<T>(size: StackReq, work: impl FnOnce(&mut MemStack) -> T) -> T {
    work(MemStack::new(&mut MemBuffer::new(size)))
}

/// faer's own operator for this starts rayon's global pool, to ask for its size.
pub(crate) fn dot(a: ColRef<'_, f64>, b: ColRef<'_, f64>) -> f64 {
    inner_prod(a.transpose(), Conj::No, b, Conj::No)
}

pub(crate) fn product(
    left: impl AsMatRef<T = f64, Rows = usize, Cols = usize>,
    right: impl AsMatRef<T = f64, Rows = usize, Cols = usize>,
) -> Mat<f64> {
    let (left, right) = (left.as_mat_ref(), right.as_mat_ref());
    let mut out = Mat::zeros(left.nrows(), right.ncols());
    let threads = threads::useful(left.nrows() * left.ncols() * right.ncols() / PRODUCTS_PER_PAIR);
    lm_core::map_jobs(threads, threads::pieces(out.as_mut(), CHUNK), |(first, own)| {
        let left = left.subrows(first, own.nrows());
        add_product(own, left, right, 1.0);
    });
    out
}

/// Adds `factor` times a product to `out`. A thin one is made in pieces that faer does not block,
/// since its first blocked product reads the caches of all cores from the system. On two that takes a
/// millisecond, which is a fifth of a small solve.
pub(crate) fn add_product(
    mut out: MatMut<'_, f64>,
    left: MatRef<'_, f64>,
    right: MatRef<'_, f64>,
    factor: f64,
) {
    /// faer blocks no product that takes less work than one of squares with this side.
    const SIDE: usize = 16;
    let width = match SIDE.pow(3) / (left.nrows() * left.ncols()).max(1) {
        _ if left.nrows() > SIDE && out.ncols() >= 4 => out.ncols(),
        // Single columns beat so few.
        ..4 => 1,
        width => width,
    };
    for first in (0..out.ncols()).step_by(width) {
        let count = width.min(out.ncols() - first);
        let (own, right) = (out.as_mut().subcols_mut(first, count), right.subcols(first, count));
        matmul(own, Accum::Add, left, right, factor, Par::Seq);
    }
}

/// A square matrix, factored with partial pivoting.
pub(crate) struct Lu<T> {
    factors: Mat<T>,
    rows: Perm<usize>,
    swaps: usize,
}

impl<T: ComplexField + Copy> Lu<T> {
    pub fn new(mut factors: Mat<T>) -> Self {
        let n = factors.nrows();
        let (mut forward, mut back) = (vec![0; n], vec![0; n]);
        let size = lu::lu_in_place_scratch::<usize, T>(n, n, Par::Seq, Default::default());
        let swaps = with_stack(size, |stack| {
            let (own, params) = (factors.as_mut(), Default::default());
            lu::lu_in_place(own, &mut forward, &mut back, Par::Seq, stack, params).0
        });
        let rows = Perm::new_checked(forward.into(), back.into(), n);
        Self { factors, rows, swaps: swaps.transposition_count }
    }

    pub fn pivots(&self) -> impl Iterator<Item = T> {
        self.factors.diagonal().column_vector().iter().copied()
    }

    pub fn determinant(&self) -> T
    where
        T: std::iter::Product + std::ops::Neg<Output = T>,
    {
        let product: T = self.pivots().product();
        if self.swaps % 2 == 1 { -product } else { product }
    }

    pub fn solve_in_place(&self, right: MatMut<'_, T>) {
        let (factors, n) = (self.factors.as_ref(), right.nrows());
        let size = substitution::solve_in_place_scratch::<usize, T>(n, right.ncols(), Par::Seq);
        with_stack(size, |stack| {
            substitution::solve_in_place(
                factors,
                factors,
                self.rows.as_ref(),
                right,
                Par::Seq,
                stack,
            );
        });
    }

    pub fn inverse(&self) -> Mat<T> {
        let mut inverse = Mat::identity(self.factors.nrows(), self.factors.nrows());
        self.solve_in_place(inverse.as_mut());
        inverse
    }
}

/// Q, with as many columns as the matrix or its rows, and R.
pub(crate) fn thin_qr(mut matrix: Mat<f64>) -> [Mat<f64>; 2] {
    let (m, n) = matrix.shape();
    let (size, block) = (m.min(n), qr::recommended_block_size::<f64>(m, n));
    let (mut weights, mut q) = (Mat::zeros(block, size), Mat::identity(m, size));
    let factoring = qr::qr_in_place_scratch::<f64>(m, n, block, Par::Seq, Default::default());
    with_stack(factoring.or(reflect_scratch::<f64>(m, block, size)), |stack| {
        qr::qr_in_place(matrix.as_mut(), weights.as_mut(), Par::Seq, stack, Default::default());
        reflect(matrix.subcols(0, size), weights.as_ref(), Conj::No, q.as_mut(), Par::Seq, stack);
    });
    [q, Mat::from_fn(size, n, |i, j| if i <= j { matrix[(i, j)] } else { 0.0 })]
}

/// The eigenvalues, and if wanted their `vectors`. A complex pair has the real and the imaginary part of one.
pub(crate) fn eigen(matrix: &Mat<f64>, vectors: Option<MatMut<'_, f64>>) -> Option<Vec<c64>> {
    let n = Some(matrix.nrows()).filter(|_| matrix.is_all_finite())?;
    let (mut re, mut im) = (Diag::zeros(n), Diag::zeros(n));
    let (left, right) = (ComputeEigenvectors::No, ComputeEigenvectors::Yes);
    with_stack(evd_scratch::<f64>(n, left, right, Par::Seq, Default::default()), |stack| {
        let (re, im) = (re.as_mut(), im.as_mut());
        evd_real(matrix.as_ref(), re, im, None, vectors, Par::Seq, stack, Default::default()).ok()
    })?;
    Some((0..n).map(|k| c64::new(re[k], im[k])).collect())
}

/// The same with a vector for each. Round-off can turn a double eigenvalue into a Jordan block, one
/// of whose vectors is zero. Other round-off parts it again.
pub(crate) fn eigenpairs(matrix: &Mat<f64>) -> Option<(Vec<c64>, Mat<f64>)> {
    let (n, unit) = (matrix.nrows(), 16.0 * f64::EPSILON * matrix.norm_max());
    (0..8).find_map(|tries| {
        let noise = |i: usize, j: usize| unit * ((tries * (1 + i + j * j)) as f64).sin();
        let (own, mut vectors) = (matrix + Mat::from_fn(n, n, noise), Mat::zeros(n, n));
        let values = eigen(&own, Some(vectors.as_mut()))?;
        let whole = vectors.col_iter().all(|own| own.norm_l2().is_normal());
        whole.then_some((values, vectors))
    })
}

pub(crate) fn least_singular_value(matrix: &Mat<f64>) -> Option<f64> {
    let ((m, n), none) = (matrix.shape(), ComputeSvdVectors::No);
    let mut values = Diag::zeros(m.min(n));
    with_stack(svd_scratch::<f64>(m, n, none, none, Par::Seq, Default::default()), |stack| {
        svd(matrix.as_ref(), values.as_mut(), None, None, Par::Seq, stack, Default::default()).ok()
    })?;
    values.column_vector().iter().next_back().copied()
}

#[cfg(test)]
mod tests {
    use super::*;
    use faer::mat;

    #[test]
    fn a_double_eigenvalue_gets_two_vectors_whatever_its_round_off() {
        let mut defective = 0;
        for k in 0..4000 {
            let noise = |i: usize, j: usize| 4e-16 * ((k * (1 + i + 5 * j * j)) as f64).sin();
            let own = |i: usize, j: usize| f64::from(i == j) * [0.3, 1.0, 1.0][i] + noise(i, j);
            let (matrix, mut plain) = (Mat::from_fn(3, 3, own), Mat::zeros(3, 3));
            eigen(&matrix, Some(plain.as_mut())).unwrap();
            defective += usize::from(plain.col_iter().any(|own| own.norm_l2() == 0.0));
            let (values, vectors) = eigenpairs(&matrix).unwrap();
            for (value, vector) in values.iter().zip(vectors.col_iter()) {
                let left = &matrix * vector - vector * value.re;
                assert!(left.norm_l2() < 1e-13 * vector.norm_l2(), "{k}");
            }
        }
        assert!(defective > 0);
    }

    #[test]
    fn the_factors_give_back_their_matrix() {
        let tall = Mat::from_fn(1300, 40, |i, j| ((i * i + 7 * j * j + i * j) as f64).sin());
        let [q, r] = thin_qr(tall.clone());
        assert!((lm_core::with_threads(2, || product(&q, &r)) - &tall).norm_max() < 1e-12);
        assert!((product(q.transpose(), &q) - Mat::<f64>::identity(40, 40)).norm_max() < 1e-13);

        let lu = Lu::new(mat![[0.0, 2.0], [4.0, 1.0]]);
        assert_eq!((lu.determinant(), lu.inverse()), (-8.0, mat![[-0.125, 0.25], [0.5, 0.0]]));
        let least = least_singular_value(&mat![[0.0, 3.0], [-5.0, 0.0], [0.0, 0.0]]).unwrap();
        assert!((least - 3.0).abs() < 1e-14);
    }

    #[test]
    fn a_product_is_added_whole_whatever_its_pieces() {
        for (m, k, n) in [(0, 5, 3), (3, 0, 4), (10, 15, 70), (10, 200, 7), (17, 30, 40), (2, 2, 0)]
        {
            let entry = |i: usize, j: usize| ((i * i + 3 * j + i * j) as f64).sin();
            let (left, right) = (Mat::from_fn(m, k, entry), Mat::from_fn(k, n, entry));
            let mut out = Mat::from_fn(m, n, entry);
            add_product(out.as_mut(), left.as_ref(), right.as_ref(), -2.0);
            let sum = |i, j| (0..k).map(|l| entry(i, l) * entry(l, j)).sum::<f64>();
            assert!(
                (out - Mat::from_fn(m, n, |i, j| entry(i, j) - 2.0 * sum(i, j))).norm_max() < 1e-12
            );
        }
    }

    #[test]
    fn a_complex_pair_spans_the_plane_that_it_turns() {
        let mut vectors = Mat::zeros(3, 3);
        let matrix = mat![[1.0, -2.0, 0.0], [2.0, 1.0, 0.0], [0.0, 0.0, 7.0]];
        let values = eigen(&matrix, Some(vectors.as_mut())).unwrap();
        let pair: Vec<usize> = (0..3).filter(|&k| values[k].im != 0.0).collect();
        let [a, b] = pair[..] else { panic!("{values:?}") };
        assert!((values[a] - values[b].conj()).norm() + (values[a].im.abs() - 2.0).abs() < 1e-14);
        let area = vectors[(0, a)] * vectors[(1, b)] - vectors[(1, a)] * vectors[(0, b)];
        assert!(area.abs() > 0.1 && vectors[(2, a)].hypot(vectors[(2, b)]) < 1e-14);
        assert!(eigen(&mat![[f64::NAN]], None).is_none());
    }
}
