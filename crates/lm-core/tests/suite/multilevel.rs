//! Multilevel runs on Bratu's equation u″ + eᵘ = 0, with geometric transfers.

use lm_core::faer::sparse::{SparseColMat, Triplet};
use lm_core::{Iteration, Level, Problem, Solver, Transfer};
use std::ops::ControlFlow::{self, Continue};

/// Scaled so that every grid's cost approximates the same integral.
fn bratu(n: usize) -> Problem<'static> {
    let h = 1.0 / (n + 1) as f64;
    let weight = h.sqrt();
    Problem::new(n, n, move |u, r| {
        let at = |i: usize| u.get(i).copied().unwrap_or(0.0);
        (0..n).for_each(|i| {
            r[i] =
                weight * ((at(i.wrapping_sub(1)) - 2.0 * u[i] + at(i + 1)) / (h * h) + u[i].exp())
        });
    })
    .with_jacobian(move |u, mut j| {
        for i in 0..n {
            j[(i, i)] = weight * (u[i].exp() - 2.0 / (h * h));
            if i > 0 {
                (j[(i, i - 1)], j[(i - 1, i)]) = (weight / (h * h), weight / (h * h));
            }
        }
    })
}

/// Linear interpolation from `coarse` points to 2·coarse + 1, with full weighting.
pub fn interpolation(coarse: usize) -> Transfer {
    let entries: Vec<_> = (0..coarse)
        .flat_map(|j| {
            [0.5, 1.0, 0.5].into_iter().enumerate().map(move |(k, w)| Triplet::new(2 * j + k, j, w))
        })
        .collect();
    Transfer::new(
        SparseColMat::try_new_from_triplets(2 * coarse + 1, coarse, &entries).unwrap(),
        0.5,
    )
    .unwrap()
}

fn own_levels() -> [Level<'static>; 2] {
    [15, 7].map(|n| Level::new(bratu(n), interpolation(n)))
}

fn quiet(_: &Iteration<'_>) -> ControlFlow<()> {
    Continue(())
}

fn solver() -> Solver {
    Solver::paper().gradient_tolerance(1e-8).initial_damping(1e3)
}

fn assert_is_the_solution(x: &[f64]) {
    let one_level = solver().solve(&mut bratu(31), &[0.0; 31]).unwrap();
    assert!(x.iter().zip(one_level.x()).all(|(a, b)| (a - b).abs() < 1e-8));
    // u(½) = 2 log cosh(θ/4), where θ = √2 cosh(θ/4).
    let theta = (0..60).fold(1.0, |theta: f64, _| 2f64.sqrt() * (theta / 4.0).cosh());
    assert!((x[15] - 2.0 * (theta / 4.0).cosh().ln()).abs() < 1e-4);
}

#[test]
fn three_levels_accept_steps_from_both_coarse_levels() {
    for mut levels in [own_levels(), [15, 7].map(|n| Level::galerkin(interpolation(n)))] {
        let report =
            solver().solve_multilevel(&mut bratu(31), &mut levels, &[0.0; 31], quiet).unwrap();
        let work = report.levels();
        assert!(
            report.converged() && work[0].coarse_accepted > 0 && work[1].coarse_accepted > 0,
            "{report} {work:#?}"
        );
        assert!(work[1].iterations() <= 10 * work[0].coarse_tried && work[2].flops() > 0.0);
        assert_is_the_solution(report.x());
    }
}

#[test]
fn nested_iteration_climbs_the_levels() {
    let mut seen = Vec::new();
    let report = solver()
        .solve_nested(&mut bratu(31), &mut own_levels(), &[0.0; 31], |step| {
            seen.push(step.level);
            Continue(())
        })
        .unwrap();
    seen.dedup();
    assert!(report.converged() && seen == [2, 1, 0]);
    assert_is_the_solution(report.x());
}

/// Under heavy damping a coarse step is −P g/λ, for the coarse model's gradient g. That must be
/// R∇f, and the gain ratio 1, however little the coarse function resembles the fine one.
#[test]
fn the_coarse_model_has_the_restricted_gradient() {
    use proptest::prelude::*;
    let config = ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(2),
        failure_persistence: None,
        ..Default::default()
    };
    proptest!(config, |(target in proptest::collection::vec(1.0..3.0, 3), bend in -2.0..2.0_f64, sigma in 0.3..3.0)| {
        let p = [0.5, 1.0, 0.7];
        let entries: Vec<_> = (0..3).map(|i| Triplet::new(i, 0, p[i])).collect();
        let transfer = Transfer::new(SparseColMat::try_new_from_triplets(3, 1, &entries).unwrap(), sigma).unwrap();
        let mut fine = Problem::new(3, 3, |x, r| (0..3).for_each(|i| r[i] = x[i] - target[i]));
        let coarse = Problem::new(1, 1, move |x, r| r[0] = (bend * x[0]).exp() + 4.0);
        let mut steps = Vec::new();
        let solver = Solver::paper().initial_damping(1e7).coarse_iterations(1).max_iterations(2);
        solver.solve_multilevel(&mut fine, &mut [Level::new(coarse, transfer)], &[0.0; 3], |step| {
            steps.push((step.x.to_vec(), step.damping, step.coarse, step.gain_ratio));
            Continue(())
        }).unwrap();
        let [(before, damping, false, _), (after, _, true, ratio)] = &steps[..] else { panic!("{steps:?}") };
        let restricted: f64 = (0..3).map(|i| sigma * p[i] * (before[i] - target[i])).sum();
        prop_assert!(((before[1] - after[1]) * damping / restricted - 1.0).abs() < 1e-4 && (ratio - 1.0).abs() < 1e-4);
    });
}
