//! `shallow-net`, tested through its public interface.

mod corners;
mod derivatives;
mod engineering;
mod fields;
mod inverse;
mod junctions;
mod local;
mod model;
mod options;
mod paper;
mod pitfalls;
#[cfg(feature = "files")]
mod results;
mod scalar;
mod solves;
mod sources;
mod switches;
mod time;
mod verdicts;

use shallow_net::ProblemBuilder;
use shallow_net::pde_problems::catalogue::Case;
use shallow_net::prelude::*;

/// The relative L2 error of a field at points that no solver has seen.
fn error(
    problem: &Problem,
    solution: &Solution,
    field: Field,
    exact: impl Fn(&[f64]) -> f64,
) -> f64 {
    let points = problem.domain().sample(3000, 0xfeed).unwrap();
    let pairs =
        solution.values(field, points.iter()).unwrap().into_iter().zip(points.iter().map(exact));
    let (gap, size) = pairs.fold((0.0_f64, 0.0_f64), |(gap, size), (found, exact)| {
        (gap.hypot(found - exact), size.hypot(exact))
    });
    gap / size
}

/// That of the worst field, against its range if that is less than its size.
fn case_error(case: &Case, solution: &Solution) -> f64 {
    let points = case.problem().domain().sample(3000, 0xfeed).unwrap();
    let in_field = |field| {
        let exact = |point: &[f64]| case.reference(field, point).unwrap();
        let mean = points.iter().map(exact).sum::<f64>() / points.len() as f64;
        let about = |centre: f64| points.iter().map(|p| exact(p) - centre).fold(0.0, f64::hypot);
        let offset = about(0.0) / (12f64.sqrt() * about(mean));
        error(case.problem(), solution, field, exact) * offset.max(1.0)
    };
    (0..solution.fields().len()).map(Field::new).map(in_field).fold(0.0, f64::max)
}

/// Holds a solution to its tolerance, and its estimate to its true error.
#[track_caller]
fn assert_trustworthy(solution: &Solution, error: f64) {
    let report = solution.report();
    assert!(
        report.is_solved() && error <= 5.0 * report.tolerance(),
        "true error {error:e}\n{report}"
    );
    assert!(
        error < 1e-12 || (error / 30.0..=error * 30.0).contains(&report.error_estimate()),
        "true error {error:e}\n{report}"
    );
}

#[track_caller]
fn assert_solves(
    builder: ProblemBuilder,
    tolerance: f64,
    exact: impl Fn(&[f64]) -> f64,
) -> Solution {
    let problem = builder.build().unwrap();
    let solution = Solver::new().tolerance(tolerance).solve(&problem).unwrap();
    assert_trustworthy(&solution, error(&problem, &solution, U, exact));
    solution
}

/// Solves with no option but the tolerance, and holds the first field to its values at some points.
#[track_caller]
fn assert_values<const D: usize>(
    builder: ProblemBuilder,
    tolerance: f64,
    values: &[([f64; D], f64)],
) -> Solution {
    let solution = Solver::new().tolerance(tolerance).solve(&builder.build().unwrap()).unwrap();
    assert!(solution.report().is_solved(), "{}", solution.report());
    for (point, exact) in values {
        let found = solution.value(U, point).unwrap();
        assert!(
            (found - exact).abs() <= 3.0 * tolerance * exact.abs(),
            "{found} for {exact} at {point:?}"
        );
    }
    solution
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(6),
        failure_persistence: None,
        ..Default::default()
    }
}
