//! Problems with local features, and what a solution of many leaves offers.

use crate::{assert_solves, assert_trustworthy, case_error, error};
use shallow_net::Reason;
use shallow_net::pde_problems::Derivative;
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

/// Holds every derivative at a point to a difference of the one before it, and the function to its file.
fn assert_consistent(solution: &Solution, point: &[f64]) {
    let at = |axes: &[usize], step: f64| {
        let mut point = point.to_vec();
        point[1] += step;
        solution.evaluate(U, Derivative::along(axes), [point]).unwrap()[0]
    };
    let last = point.len() - 1;
    for axes in [&[][..], &[0], &[1, last], &[0, 1, 1]] {
        let (found, wanted) =
            (at(&[axes, &[1]].concat(), 0.0), (at(axes, 1e-5) - at(axes, -1e-5)) / 2e-5);
        assert!(
            (found - wanted).abs() < 1e-5 * wanted.abs().max(1.0),
            "{axes:?}: {found} for {wanted}"
        );
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    solution.save(file.path()).unwrap();
    assert_eq!(Solution::load(file.path()).unwrap().value(U, point).unwrap(), at(&[], 0.0));
}

#[test]
fn holes_with_sources_off_their_centres_need_few_leaves() {
    let centres = [[0.2, 0.25], [0.52, 0.3], [0.8, 0.2], [0.27, 0.7], [0.71, 0.74]];
    let exact = move |p: &[f64]| {
        centres.iter().map(|c| (p[0] - c[0] - 0.017).hypot(p[1] - c[1] + 0.009).ln()).sum()
    };
    let plate = centres
        .iter()
        .map(|&c| Domain::ball(c, 0.05))
        .fold(Domain::unit_cube(2), Domain::difference);
    let plate = Problem::on(plate).equation(|at| at.dxx(U) + at.dyy(U));
    let solution = assert_solves(plate.dirichlet(Boundary::All, U, exact), 1e-8, exact);
    assert!(solution.networks().len() <= 40, "{}", solution.networks().len());
    assert_consistent(&solution, &[0.33, 0.31]);
    // A grid over the bounding box may well hit a centre.
    assert!(solution.evaluate(U, Derivative::along(&[0, 0, 1, 1]), centres).is_ok());

    let exact = |p: &[f64]| (p[0] - 0.44).hypot(p[1] - 0.4).hypot(p[2] - 0.58).recip();
    let block = Problem::on(Domain::unit_cube(3).difference(Domain::ball([0.4, 0.45, 0.55], 0.2)));
    let block = block.equation(|at| at.laplacian(U)).dirichlet(Boundary::All, U, exact);
    let solution = assert_solves(block, 1e-4, exact);
    assert_eq!(solution.networks().len(), 1);
    assert_consistent(&solution, &[0.6, 0.7, 0.3]);
}

#[test]
fn a_corner_of_a_sheared_equation_gets_its_own_singular_solutions() {
    // With ξ = x − y/2 and η = y/2, the equation is Laplace's. The L's edges lie at 0 and 315 degrees then.
    let power = 4.0 / 7.0;
    let exact = move |p: &[f64]| {
        let (xi, eta) = (p[0] - 0.5 * p[1], 0.5 * p[1]);
        let angle = (eta.atan2(xi) + 0.3).rem_euclid(std::f64::consts::TAU) - 0.3;
        xi.hypot(eta).powf(power) * (power * angle).sin() + xi.exp() * eta.cos()
    };
    let plate =
        Domain::cuboid([-1.0; 2], [1.0; 2]).difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
    let plate = Problem::on(plate).equation(|at| at.dxx(U) + 2.0 * at.dxy(U) + 2.0 * at.dyy(U));
    let plate = plate.dirichlet(Boundary::All, U, exact).build().unwrap();
    let solution = Solver::new().tolerance(1e-9).solve(&plate).unwrap();
    // On this one leaf, the estimate is ten to some hundred times the error.
    let report = solution.report();
    assert!(report.is_solved(), "{report}");
    assert!(error(&plate, &solution, U, exact) < report.error_estimate(), "{report}");
    assert_eq!(solution.networks().len(), 1);
    assert_consistent(&solution, &[-0.2, 0.1]);
}

#[test]
fn a_corner_keeps_its_units_among_many_leaves() {
    // The edge along x is insulated. The other is too for the first power, and held for the second.
    for (power, insulated) in [(2.0 / 3.0, true), (1.0 / 3.0, false)] {
        let bump = |p: &[f64]| (-60.0 * ((p[0] + 0.6).powi(2) + (p[1] - 0.7).powi(2))).exp();
        let exact = move |p: &[f64]| {
            let angle = (p[1].atan2(p[0]) + 0.3).rem_euclid(std::f64::consts::TAU) - 0.3;
            p[0].hypot(p[1]).powf(power) * (power * angle).cos() + bump(p)
        };
        let edges = Boundary::matching(move |p| {
            (p[0] > 0.0 && p[1].abs() < 1e-12) || (insulated && p[1] < 0.0 && p[0].abs() < 1e-12)
        });
        let plate = Domain::cuboid([-1.2, -0.9], [1.0; 2])
            .difference(Domain::cuboid([0.0, -2.0], [2.0, 0.0]));
        let plate = Problem::on(plate)
            .equation(move |at| {
                let squares = (at.x() + 0.6).powi(2) + (at.y() - 0.7).powi(2);
                at.laplacian(U) - 240.0 * (60.0 * squares - 1.0) * bump(at.point())
            })
            .neumann(edges.clone(), U, |_| 0.0)
            .dirichlet(Boundary::All.except(edges), U, exact);
        let leaves = assert_solves(plate, 1e-5, exact).networks().len();
        assert!((2..80).contains(&leaves), "{leaves} leaves");
    }
}

#[test]
fn a_tolerance_at_round_off_does_not_use_up_the_budget() {
    let case = catalogue::case("sines-2d", None).unwrap();
    let solution = Solver::new().tolerance(1e-14).effort(0.02).solve(case.problem()).unwrap();
    let report = solution.report();
    assert!(matches!(report.reason(), None | Some(Reason::RoundOff)), "{report}");
    assert!(report.error_estimate() < 1e-13, "{report}");
}

#[test]
fn sharp_sources_and_singular_corners_take_few_levels() {
    for (sharpness, tolerance) in [(3000.0, 1e-7), (1000.0, 1e-6)] {
        let case = catalogue::case("peaks", Some(sharpness)).unwrap();
        let solution = Solver::new().tolerance(tolerance).solve(case.problem()).unwrap();
        assert_trustworthy(&solution, case_error(&case, &solution));
        assert!(solution.report().iterations() <= 4, "{}", solution.report().iterations());
    }
    // The wall's values jump at a corner, where each halving only halves the error.
    let exact = |p: &[f64]| p[1].atan2(p[0]);
    let plate = Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U));
    let problem = plate.dirichlet(Boundary::All, U, exact).build().unwrap();
    let solution = Solver::new().tolerance(1e-6).solve(&problem).unwrap();
    assert!(solution.report().is_solved() && error(&problem, &solution, U, exact) < 1e-6);
    assert!(solution.report().iterations() <= 8, "{}", solution.report().iterations());
}

#[test]
fn a_goal_feels_the_corners_that_its_heat_has_to_pass() {
    let case = catalogue::case("thermal-bridge", None).unwrap();
    let solution = Solver::new().tolerance(5e-5).solve(case.problem()).unwrap();
    let error = (solution.value(U, [0.0, 0.0475]).unwrap() / 7.064_168 - 1.0).abs();
    assert!(solution.report().is_solved() && error < 5e-5, "{error:e}\n{}", solution.report());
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
    let [alone, shared] = [1, 3]
        .map(|count| Solver::new().tolerance(1e-5).threads(count).solve(case.problem()).unwrap());
    assert_trustworthy(&shared, case_error(&case, &shared));
    assert_eq!(alone.report().error_estimate(), shared.report().error_estimate());
}
