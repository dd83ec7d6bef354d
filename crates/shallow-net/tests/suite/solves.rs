//! The default solver on the catalogue's quicker cases, and on problems from outside it.

use crate::{assert_solves, assert_trustworthy, case_error};
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::f64::consts::PI;

#[test]
fn the_quicker_cases_meet_their_targets_and_looser_tolerances_cost_less() {
    let slow = [
        "helmholtz-2d",
        "burgers",
        "heat-4d",
        "gaussian-5d",
        "poisson2d-cg",
        "poisson3d-cg",
        "ns2d-c",
        "allen-cahn",
        "moving-spot",
        "drum",
        "robertson",
        "van-der-pol",
        "heat2d",
        "ks",
        "gs",
        "point-source",
        "thermal-bridge",
        "nafems-le1",
        "cylinder",
        "l-drum",
        "poisson-inv",
    ];
    let local = ["peak", "front", "perforated", "short-waves", "cantilever", "lid", "cavity-3d"];
    for case in catalogue::names()
        .filter(|name| !slow.iter().chain(&local).any(|slow| name.starts_with(slow)))
        .map(|name| catalogue::case(name, None).unwrap())
    {
        let [loose, tight] = [1e-3, case.target()].map(|tolerance| {
            Solver::new().tolerance(tolerance).seed(1234).solve(case.problem()).unwrap()
        });
        [&loose, &tight]
            .into_iter()
            .for_each(|solution| assert_trustworthy(solution, case_error(&case, solution)));
        // A loose tolerance may prefer placed neurons to a few trained ones.
        let work = |solution: &Solution| solution.report().factorization_work().0;
        assert!(work(&loose) <= 2.0 * work(&tight) + 1e7, "{}", case.name());
    }
}

#[test]
fn a_lone_network_finds_a_frequency_that_beats_polynomials() {
    let (case, solver) = (catalogue::case("gaussian-5d", None).unwrap(), Solver::new());
    let found = solver.clone().tolerance(1e-4).solve(case.problem()).unwrap();
    assert_trustworthy(&found, case_error(&case, &found));
    let low = solver.width(found.networks()[0].width()).frequency([0.3]);
    let low = low.tolerance(1e-4).solve(case.problem()).unwrap();
    assert!(1.5 * case_error(&case, &found) < case_error(&case, &low));
}

#[test]
fn a_shock_is_followed_in_time() {
    let case = catalogue::case("burgers", Some(0.02)).unwrap();
    let solution = Solver::new().tolerance(1e-4).solve(case.problem()).unwrap();
    assert_trustworthy(&solution, case_error(&case, &solution));
}

#[test]
fn a_source_and_a_wave_speed_with_jumps() {
    let case = catalogue::case("helmholtz-2d-four-layers", None).unwrap();
    let solution = Solver::new().tolerance(1e-6).solve(case.problem()).unwrap();
    assert_trustworthy(&solution, case_error(&case, &solution));
}

#[test]
fn the_torsion_of_a_square_bar_keeps_its_digits_at_the_corners() {
    let problem = Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U) + 1.0).dirichlet(
        Boundary::All,
        U,
        |_| 0.0,
    );
    assert_solves(problem, 1e-10, |p| {
        // The series converges fastest along the axis on which the point is further from the edge.
        let (x, y) =
            if (p[1] - 0.5).abs() < (p[0] - 0.5).abs() { (p[0], p[1]) } else { (p[1], p[0]) };
        let term = |n: f64| {
            4.0 / n.powi(3) * (n * x).sin() * ((-n * y).exp() + (-n * (1.0 - y)).exp())
                / (1.0 + (-n).exp())
        };
        x * (1.0 - x) / 2.0 - (0..1000).map(|k| term(f64::from(2 * k + 1) * PI)).sum::<f64>()
    });
}

#[test]
fn a_quenched_rod_is_solved_though_its_ends_contradict_its_initial_state() {
    let rod = Problem::on(Domain::unit_cube(1).during(0.0, 0.2))
        .equation(|at| at.dt(U) - at.dxx(U))
        .initial(U, |_| 1.0)
        .dirichlet(Boundary::All, U, |_| 0.0);
    let series = |p: &[f64], term: fn(f64, f64) -> f64| {
        (0..1000)
            .map(|k| f64::from(2 * k + 1) * PI)
            .map(|n| term(n, p[0]) * (-n * n * p[1]).exp())
            .sum::<f64>()
    };
    let solution = assert_solves(rod, 1e-8, |p| series(p, |n, x| 4.0 / n * (n * x).sin()));
    let slope = series(&[0.1, 0.01], |n, x| -4.0 * n * n * (n * x).cos());
    approx::assert_relative_eq!(
        solution.derivative(U, &[0, 1], &[0.1, 0.01]).unwrap(),
        slope,
        max_relative = 1e-5
    );
}

#[test]
fn a_clamped_plate_and_a_minimal_surface() {
    let plate = Problem::on(Domain::ball([0.0, 0.0], 1.0)).equation(|at| at.bilaplacian(U) - 64.0);
    assert_solves(
        plate.dirichlet(Boundary::All, U, |_| 0.0).neumann(Boundary::All, U, |_| 0.0),
        1e-9,
        |p| (1.0 - p[0] * p[0] - p[1] * p[1]).powi(2),
    );
    let scherk = |p: &[f64]| (p[0].cos() / p[1].cos()).ln();
    let curvature = |at: &At<'_>| {
        (1.0 + at.dy(U).powi(2)) * at.dxx(U) - 2.0 * at.dx(U) * at.dy(U) * at.dxy(U)
            + (1.0 + at.dx(U).powi(2)) * at.dyy(U)
    };
    assert_solves(
        Problem::on(Domain::cuboid([-1.0, -1.0], [1.0, 1.0])).equation(curvature).dirichlet(
            Boundary::All,
            U,
            scherk,
        ),
        1e-8,
        scherk,
    );
}

#[test]
fn layers_in_the_data_are_found() {
    let u = |p: &[f64]| (500.0 * (p[0] - 0.37)).atan();
    let source = |s: f64| -5e5 * s / (1.0 + s * s).powi(2);
    assert_solves(
        Problem::on(Domain::unit_cube(1))
            .equation(move |at| at.dxx(U) - source(500.0 * (at.x() - 0.37)))
            .dirichlet(Boundary::All, U, u),
        1e-9,
        u,
    );
    let u = |p: &[f64]| p[0].powf(1.5);
    assert_solves(
        Problem::on(Domain::unit_cube(1))
            .equation(|at| at.dxx(U) - 0.75 / at.x().sqrt())
            .dirichlet(Boundary::All, U, u),
        1e-8,
        u,
    );
}

#[test]
fn a_guess_picks_the_upper_branch_of_bratus_problem() {
    let bratu =
        || {
            Problem::on(Domain::unit_cube(1))
                .equation(|at| at.dxx(U) + at.value(U).exp())
                .dirichlet(Boundary::All, U, |_| 0.0)
        };
    let branch = |theta: f64| {
        move |p: &[f64]| -2.0 * (((p[0] - 0.5) * theta / 2.0).cosh() / (theta / 4.0).cosh()).ln()
    };
    assert_solves(
        bratu(),
        1e-11,
        branch((0..99).fold(1.0, |theta: f64, _| 2f64.sqrt() * (theta / 4.0).cosh())),
    );
    assert_solves(
        bratu().guess(U, |p| 4.0 * (PI * p[0]).sin()),
        1e-10,
        branch((0..99).fold(10.0, |theta: f64, _| 4.0 * (theta / 2f64.sqrt()).acosh())),
    );
}

#[test]
fn long_and_growing_initial_value_problems_are_marched() {
    let pendulum = Problem::on(Domain::time(0.0, 2000.0))
        .equation(|at| at.dtt(U) + at.value(U))
        .initial(U, |_| 1.0)
        .initial_rate(U, |_| 0.0);
    let solution = assert_solves(pendulum, 1e-8, |p| p[0].cos());
    assert!(
        solution.networks().len() > 1
            && (solution.derivative(U, &[0], &[1234.5]).unwrap() + 1234.5_f64.sin()).abs() < 1e-7
    );
    assert_solves(
        Problem::on(Domain::interval(0.0, 30.0)).equation(|at| at.dx(U) - at.value(U)).value_at(
            [0.0],
            U,
            1.0,
        ),
        1e-9,
        |p| p[0].exp(),
    );
}

#[test]
fn a_field_that_vanishes_beside_fields_of_other_units() {
    let (profile, p) = (|p: &[f64]| 1e4 * p[1] * (1e-3 - p[1]), W);
    let channel = Problem::on(Domain::cuboid([0.0, 0.0], [4e-3, 1e-3]))
        .equation(move |at| 1e-3 * at.laplacian(U) - at.dx(p))
        .equation(move |at| 1e-3 * at.laplacian(V) - at.dy(p))
        .equation(|at| at.dx(U) + at.dy(V))
        .dirichlet(Boundary::All, U, profile)
        .dirichlet(Boundary::All, V, |_| 0.0)
        .value_at([0.0, 0.0], p, 0.0);
    approx::assert_relative_eq!(
        assert_solves(channel, 1e-9, profile).value(p, [4e-3, 5e-4]).unwrap(),
        -0.08,
        max_relative = 1e-8
    );
}
