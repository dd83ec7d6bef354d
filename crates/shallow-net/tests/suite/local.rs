//! Problems with local features, and what a solution of many leaves offers.

use crate::{assert_solves, assert_trustworthy, case_error};
use shallow_net::Reason;
use shallow_net::pde_problems::catalogue::{self, Variant};
use shallow_net::prelude::*;

#[test]
fn local_features_are_solved_wherever_they_lie_and_in_any_units() {
    let moved = Variant::new().shift(0.021).lengths(1e-6).fields(1e6);
    let cases = [
        ("peaks", 1e-5),
        ("front", 1e-4),
        ("perforated", 1e-3),
        ("notch", 1e-6),
        ("cantilever", 1e-4),
        ("cavity-3d", 1e-2),
    ];
    for (name, tolerance) in cases {
        let case = catalogue::variant(name, None, moved).unwrap();
        let solution = Solver::new().tolerance(tolerance).seed(9).solve(case.problem()).unwrap();
        assert!(solution.report().is_solved(), "{name}: {}", solution.report());
        if case.reference(U, case.problem().domain().lower()).is_some() {
            assert_trustworthy(&solution, case_error(&case, &solution));
        }
    }
}

#[test]
fn a_jump_in_the_source_is_found_wherever_it_lies() {
    for at in [0.3137, 0.5, 0.9211] {
        // u″ = 2 beyond `at`, and 0 before.
        let exact = move |p: &[f64]| (p[0] - at).max(0.0).powi(2) + p[0] * p[1];
        let plate = Problem::on(Domain::unit_cube(2))
            .equation(move |here| here.laplacian(U) - if here.x() > at { 2.0 } else { 0.0 })
            .dirichlet(Boundary::All, U, exact);
        assert!(assert_solves(plate, 1e-10, exact).networks().len() <= 8);
    }
}

#[test]
fn a_tiny_hole_is_no_contradiction() {
    let exact = |p: &[f64]| (p[0] - 0.371).hypot(p[1] - 0.613).ln();
    let plate = Problem::on(Domain::unit_cube(2).difference(Domain::ball([0.371, 0.613], 1e-4)))
        .equation(|at| at.laplacian(U))
        .dirichlet(Boundary::All, U, exact);
    assert_solves(plate, 1e-4, exact);
}

#[test]
fn a_wall_on_a_cut_is_evaluated_from_inside() {
    let exact = |p: &[f64]| (p[0] - 0.52).hypot(p[1] - 0.3).ln();
    for notch in [([0.5, 0.0], [1.0, 0.5]), ([0.25, 0.25], [0.75, 0.5])] {
        let domain = Domain::unit_cube(2).difference(Domain::cuboid(notch.0, notch.1));
        let plate =
            Problem::on(domain).equation(|at| at.laplacian(U)).dirichlet(Boundary::All, U, exact);
        let problem = plate.build().unwrap();
        let solution = Solver::new().tolerance(1e-8).solve(&problem).unwrap();
        assert!(solution.report().is_solved() && solution.networks().len() > 1);
        let walls = problem.constraints()[1].sample(500, 3).unwrap();
        for (value, point) in
            solution.values(U, walls.iter()).unwrap().into_iter().zip(walls.iter())
        {
            assert!((value - exact(point)).abs() < 1e-5, "{point:?}");
        }
    }
}

#[test]
fn the_memory_limit_ends_the_search_with_the_best_so_far() {
    let case = catalogue::case("peaks", None).unwrap();
    let solution = Solver::new().tolerance(1e-9).memory(30_000_000).solve(case.problem()).unwrap();
    let report = solution.report();
    assert_eq!((report.is_solved(), report.reason()), (false, Some(Reason::Memory)));
    assert!(report.advice().unwrap().contains("memory"));
    assert!(case_error(&case, &solution) < 5.0 * report.error_estimate());
    assert!(
        report.leaf_errors().len() == solution.networks().len() && solution.networks().len() > 1
    );
}

#[test]
fn threads_share_the_leaves() {
    let case = catalogue::case("front", None).unwrap();
    let solution = Solver::new().tolerance(1e-5).threads(3).solve(case.problem()).unwrap();
    assert_trustworthy(&solution, case_error(&case, &solution));
}
