//! Invariants, on seeded random problems.

use crate::forms::{Form, Function, PAIRS};
use lm_core::faer::linalg::solvers::SolveLstsq;
use lm_core::faer::{Mat, Par, c64};
use lm_core::{Solver, StreamingQr};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn decay(p: &[c64], data: &[f64]) -> Vec<c64> {
    let time = |i: usize| 0.4 * i as f64;
    data.iter()
        .enumerate()
        .map(|(i, noise)| {
            p[0] * (-p[1] * time(i)).exp() + p[2] - (3.0 * (-time(i)).exp() + 1.0 + noise)
        })
        .collect()
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn rescaling_x_and_r_changes_nothing(noise in vec(-0.1..0.1, 12), powers in vec(-40..40, 4), pair in 0..PAIRS.len()) {
        let (form, linear) = PAIRS[pair];
        let solver = Solver::new().linear_solver(linear);
        // Powers of two scale without rounding, so even the path must be the same.
        let units: Vec<f64> = powers.iter().map(|&power| 2f64.powi(power)).collect();
        let plain = solver.solve(&mut Function { form, unknowns: 3, function: |p: &[c64]| decay(p, &noise) }, &[1.0, 2.0, 0.5]).unwrap();
        let function = |p: &[c64]| decay(&[p[0] / units[0], p[1] / units[1], p[2] / units[2]], &noise).iter().map(|r| r * units[3]).collect();
        let scaled = solver.solve(&mut Function { form, unknowns: 3, function }, &[units[0], 2.0 * units[1], 0.5 * units[2]]).unwrap();
        prop_assert!(plain.converged() && scaled.converged());
        prop_assert_eq!(plain.work().iterations(), scaled.work().iterations());
        for (j, unit) in units[..3].iter().enumerate() {
            prop_assert!((scaled.x()[j] / unit - plain.x()[j]).abs() < 1e-9);
        }
    }

    #[test]
    fn bounded_minima_meet_the_optimality_conditions(entries in vec(-1.0..1.0, 48), target in vec(-4.0..4.0, 8), pair in 0..PAIRS.len()) {
        let (form, linear) = PAIRS[pair];
        let function = |x: &[c64]| {
            assert!(x.iter().all(|x| (-0.5..=1.0).contains(&x.re)), "evaluated out of bounds");
            (0..8).map(|i| (0..6).map(|j| entries[6 * i + j] * x[j]).sum::<c64>() + 0.1 * x[i % 6].powi(3) - target[i]).collect()
        };
        let mut problem = Function { form, unknowns: 6, function };
        let report = Solver::new().linear_solver(linear).bounds([-0.5; 6], [1.0; 6]).solve(&mut problem, &[1.0, -0.5, 0.0, 0.0, 0.3, 1.0]).unwrap();
        prop_assert!(report.converged(), "{}", report);
        let jacobian = problem.matrix(report.x());
        for (j, &x) in report.x().iter().enumerate() {
            let gradient: f64 = jacobian.col(j).iter().zip(report.residual()).map(|(a, b)| a * b).sum();
            prop_assert!(gradient.abs() < 1e-5 || (x == -0.5 && gradient > 0.0) || (x == 1.0 && gradient < 0.0), "{x} {gradient}");
        }
    }

    #[test]
    fn streaming_qr_matches_qr_of_the_whole_matrix(n in 1..90_usize, extra in 0..60_usize, block in 1..70_usize, ridge in 0.01..1.0) {
        let m = n / 2 + extra + 1;
        let entry = |i: usize, j: usize| ((i * 131 + j * 17 + i * j) as f64).sin();
        let mut qr = StreamingQr::new(n, ridge).unwrap();
        for first in (0..m).step_by(block) {
            qr.fold(Mat::from_fn(block.min(m - first), n + 1, |i, j| entry(first + i, j)).as_mut(), Par::Seq).unwrap();
        }
        let stacked = Mat::from_fn(m + n, n + 1, |i, j| if i < m { entry(i, j) } else if i - m == j { ridge } else { 0.0 });
        let expected = stacked.get(.., ..n).qr().solve_lstsq(stacked.get(.., n..));
        prop_assert!(qr.solve().iter().zip(expected.col(0).iter()).all(|(a, b)| (a - b).abs() < 1e-9));
        prop_assert!((qr.residual_norm() - (stacked.get(.., ..n) * expected - stacked.get(.., n..)).norm_l2()).abs() < 1e-10);
    }
}

#[test]
fn many_row_blocks_give_the_dense_result() {
    let noise: Vec<f64> = (0..2500).map(|i| 0.01 * f64::from(i * i).sin()).collect();
    let solver =
        Solver::new().weights((0..2500).map(|i| 1.0 + f64::from(i % 3)).collect::<Vec<_>>());
    let [dense, blocks] = [Form::Dense, Form::RowBlocks].map(|form| {
        solver
            .solve(
                &mut Function { form, unknowns: 3, function: |p: &[c64]| decay(p, &noise) },
                &[1.0, 2.0, 0.5],
            )
            .unwrap()
    });
    assert!(
        blocks.converged() && dense.x().iter().zip(blocks.x()).all(|(a, b)| (a - b).abs() < 1e-9)
    );
}

/// Also where the pool has fewer threads than are asked for, and the caller is its only one.
#[cfg(feature = "rayon")]
#[test]
fn threads_fold_and_merge_to_the_same_solution() {
    let (m, n) = (1001, 523);
    let rows = Mat::from_fn(2 * m, n + 1, |i, j| ((i * 131 + j * 17 + i * j) as f64).sin());
    let stacked = rows.get(.., ..n).qr().solve_lstsq(rows.get(.., n..));
    for (asked, pool) in [(2, 2), (3, 1), (7, 3)] {
        let solve = || {
            let [mut qr, other] = [0, m].map(|first| {
                let mut qr = StreamingQr::new(n, 0.0).unwrap();
                qr.fold(rows.subrows(first, m).to_owned().as_mut(), Par::rayon(asked)).unwrap();
                qr
            });
            qr.merge(other, Par::rayon(asked)).unwrap();
            qr.solve()
        };
        let found =
            rayon::ThreadPoolBuilder::new().num_threads(pool).build().unwrap().install(solve);
        assert!(found.iter().zip(stacked.col(0).iter()).all(|(a, b)| (a - b).abs() < 1e-10));
        assert_eq!(found, solve(), "the pool must not change the result");
    }
}
