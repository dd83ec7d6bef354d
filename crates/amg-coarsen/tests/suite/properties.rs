//! The fast stages against the slow ones, and their invariants, on seeded random matrices.

use crate::slow;
use amg_coarsen::faer::dyn_stack::{MemBuffer, MemStack};
use amg_coarsen::faer::linalg::solvers::Solve;
use amg_coarsen::faer::matrix_free::LinOp;
use amg_coarsen::faer::{Mat, Par};
use amg_coarsen::{
    Coarsening, Interpolation, Matrix, Measure, Scaling, Splitting, Strength, galerkin, truncate,
};
use proptest::prelude::*;

/// Nonsymmetric, of mixed sign, diagonally dominant, and with many ties.
fn matrices() -> impl Strategy<Value = Mat<f64>> {
    (1..28_usize, 1..12_u32).prop_flat_map(|(n, sparsity)| {
        let entry = prop_oneof![sparsity => Just(0.0), 1 => Just(-1.0), 1 => -2.0..1.0];
        proptest::collection::vec(entry, n * n).prop_map(move |entries: Vec<f64>| {
            Mat::from_fn(n, n, |i, j| {
                if i == j {
                    0.5 + entries[i * n..][..n].iter().map(|a| a.abs()).sum::<f64>()
                } else {
                    entries[i * n + j]
                }
            })
        })
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: proptest::test_runner::RngSeed::Fixed(4), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_stage_matches_its_definition(a in matrices(), theta in 0.0..1.0, negative: bool, symmetric: bool) {
        let (a, theta) = if symmetric { (&a + a.transpose(), 0.0) } else { (a, theta) };
        let (measure, size): (_, fn(f64) -> f64) = if negative { (Measure::Negative, |a| -a) } else { (Measure::Magnitude, f64::abs) };
        let (matrix, strong, n) = (Matrix::new(&a).unwrap(), slow::strength(&a, size, theta), a.nrows());
        let strength = Strength::new(&matrix, measure, theta).unwrap();
        prop_assert!(strength.pairs().eq((0..n * n).map(|k| (k / n, k % n)).filter(|&(i, j)| strong[i][j])));
        let splitting = Splitting::ruge_stuben(&strength);
        prop_assert_eq!(splitting.is_coarse(), slow::splitting(&strong));
        for rule in [Interpolation::Direct, Interpolation::Classical] {
            let p = rule.build(&matrix, &strength, &splitting).unwrap();
            let expected = slow::interpolation(&a, &strong, splitting.is_coarse(), rule == Interpolation::Classical);
            prop_assert!((p.to_dense() - &expected).norm_max() < 1e-12);
            prop_assert!((galerkin(&matrix, &p).unwrap().to_sparse().to_dense() - expected.transpose() * &a * &expected).norm_max() < 1e-10);
        }
    }

    #[test]
    fn the_second_pass_gives_every_strong_fine_pair_a_common_coarse_point(a in matrices(), theta in 0.0..1.0) {
        let (strength, strong) = (Strength::new(&Matrix::new(&a).unwrap(), Measure::Magnitude, theta).unwrap(), slow::strength(&a, f64::abs, theta));
        let mut splitting = Splitting::ruge_stuben(&strength);
        let first: Vec<usize> = splitting.coarse_points().collect();
        splitting.second_pass(&strength).unwrap();
        let coarse = splitting.is_coarse();
        prop_assert!(first.iter().all(|&point| coarse[point]));
        for (i, j) in strength.pairs().filter(|&(i, j)| !coarse[i] && !coarse[j]) {
            prop_assert!(splitting.coarse_points().any(|k| strong[i][k] && strong[j][k]));
        }
    }

    #[test]
    fn the_positive_pass_leaves_no_strong_positive_coupling_without_a_coarse_point(a in matrices(), theta in 0.1..1.0) {
        let (matrix, large, n) = (Matrix::new(&a).unwrap(), slow::strength(&a, f64::abs, theta), a.nrows());
        let mut strength = Strength::new(&matrix, Measure::Negative, theta).unwrap();
        let mut splitting = Splitting::ruge_stuben(&strength);
        let before = splitting.clone();
        splitting.positive_pass(&matrix, &mut strength, theta).unwrap();
        let (coarse, positive) = (splitting.is_coarse(), |i: usize, j: usize| large[i][j] && a[(i, j)] > 0.0);
        for i in (0..n).filter(|&i| !coarse[i] && (0..n).any(|j| positive(i, j) && !coarse[j])) {
            prop_assert!(strength.pairs().any(|(row, j)| row == i && positive(i, j) && coarse[j]));
        }
        prop_assert!((0..n).all(|j| coarse[j] == before.is_coarse()[j] || (0..n).any(|i| positive(i, j))));
    }

    #[test]
    fn truncation_and_scaling_keep_what_they_promise(a in matrices(), threshold in 0.0..1.0) {
        let matrix = Matrix::new(&a).unwrap();
        let cut = truncate(&matrix, threshold).unwrap().to_dense();
        for (before, after) in a.row_iter().zip(cut.row_iter()) {
            let positive = |row: amg_coarsen::faer::RowRef<'_, f64>| row.iter().map(|w| w.max(0.0)).sum::<f64>();
            prop_assert!((positive(before) - positive(after)).abs() < 1e-12);
            prop_assert!(before.iter().zip(after.iter()).all(|(w, kept)| (*kept != 0.0) == (*w != 0.0 && w.abs() >= threshold * before.norm_max())));
        }
        let infinity = |m: Mat<f64>| m.row_iter().map(|row| row.norm_l1()).fold(0.0, f64::max);
        let (p, sigma) = Scaling::InfinityNorm.apply(&matrix);
        prop_assert!((infinity(p.to_dense()) - 1.0).abs() < 1e-12 && (sigma * infinity(p.transpose().to_dense()) - 1.0).abs() < 1e-12);
        let (p, sigma) = Scaling::LargestEntry.apply(&matrix);
        prop_assert_eq!((p.to_dense().norm_max(), sigma), (1.0, 1.0));
    }

    #[test]
    fn the_cycle_is_smoothing_correction_and_smoothing(a in matrices()) {
        let (n, hierarchy) = (a.nrows(), Coarsening::new().second_pass(false).coarsest_size(1).max_levels(2).build(Matrix::new(&a).unwrap()).unwrap());
        let (identity, mut cycle) = (Mat::<f64>::identity(n, n), Mat::zeros(n, n));
        hierarchy.apply(cycle.as_mut(), identity.transpose(), Par::Seq, MemStack::new(&mut MemBuffer::new(hierarchy.apply_scratch(n, Par::Seq))));
        let after = |part: Mat<f64>| &identity - part.partial_piv_lu().solve(&a);
        let triangle = |keep: fn(usize, usize) -> bool| Mat::from_fn(n, n, |i, j| if keep(i, j) { a[(i, j)] } else { 0.0 });
        let sweep = after(triangle(|i, j| i <= j)) * after(triangle(|i, j| i >= j));
        let error = hierarchy.interpolations().first().map_or(Mat::zeros(n, n), |p| {
            let p = p.to_dense();
            &sweep * (&identity - &p * (p.transpose() * &a * &p).partial_piv_lu().solve(p.transpose() * &a)) * &sweep
        });
        prop_assert!((&identity - cycle * &a - error).norm_max() < 1e-10);
    }
}
