//! Small problems on which PDE solvers are known to go wrong. Those of geometry and of the
//! statement are tested in `pde-problems`.

use crate::{assert_solves, assert_trustworthy, case_error};
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use shallow_net::{Method, PaperSolver, ProblemBuilder, Report, Verdict};
use std::f64::consts::PI;

fn report(builder: ProblemBuilder, tolerance: f64) -> Report {
    Solver::new()
        .tolerance(tolerance)
        .effort(0.05)
        .solve(&builder.build().unwrap())
        .unwrap()
        .report()
        .clone()
}

#[test]
fn a_source_that_gives_nan_names_its_equation_and_point() {
    let problem = Problem::on(Domain::unit_cube(1))
        .equation(|at| at.dxx(U) - (0.9 - at.x()).sqrt())
        .named("balance")
        .dirichlet(Boundary::All, U, |_| 0.0)
        .build()
        .unwrap();
    for result in
        [
            Solver::new().solve(&problem),
            PaperSolver::new(Method::Mlm)
                .solve(&problem, 1e-3, |_| std::ops::ControlFlow::Continue(())),
        ]
    {
        let message = result.unwrap_err().to_string();
        assert!(message.contains("balance") && message.contains("NaN at [0.9"), "{message}");
    }
}

#[test]
fn a_steel_rod_is_as_accurate_as_a_unit_one() {
    let rod = Problem::on(Domain::interval(0.0, 3.0))
        .equation(|at| 2e11 * 1e-4 * at.dxx(U) + 1000.0)
        .dirichlet(Boundary::Left, U, |_| 0.0)
        .neumann(Boundary::Right, U, |_| 0.0);
    assert_solves(rod, 1e-13, |p| 5e-5 * p[0] * (3.0 - p[0] / 2.0));
}

#[test]
fn the_units_of_x_and_u_do_not_matter() {
    for (length, size) in [(1.0, 1.0), (1e6, 1e6), (1e-6, 1e6), (1e6, 1e-6), (1e-6, 1e-6)] {
        let u = move |p: &[f64]| size * (3.0 * p[0] / length + 1.0).cos() * (p[1] / length).exp();
        let cubic = move |u: Dual| u.powi(3) / (size * length).powi(2);
        let nonlinear = Problem::on(Domain::cuboid([0.0, 0.0], [length, length]))
            .equation(move |at| {
                at.laplacian(U) - cubic(at.value(U))
                    + cubic(u(at.point()).into())
                    + 8.0 * u(at.point()) / length / length
            })
            .dirichlet(Boundary::All.except(Boundary::Top), U, u)
            .neumann(Boundary::Top, U, move |p| u(p) / length);
        assert_solves(nonlinear, 1e-12, u);
        let system = Problem::on(Domain::time(0.0, 10.0 * length))
            .equation(move |at| length * at.dt(U) - size * size * at.value(V))
            .equation(move |at| at.dt(V) + at.value(U) / size / size / length)
            .initial(U, |_| 0.0)
            .initial(V, move |_| 1.0 / size);
        assert_solves(system, 1e-12, move |p| size * (p[0] / length).sin());
        let layer = Problem::on(Domain::interval(0.0, length))
            .equation(move |at| at.dx(U) - 1e-3 * length * at.dxx(U) - size / length)
            .dirichlet(Boundary::All, U, |_| 0.0);
        assert_solves(layer, 1e-10, move |p| {
            size * (p[0] / length - (1e3 * (p[0] / length - 1.0)).exp())
        });
    }
}

#[test]
fn poisson_is_solved_at_any_frequency_up_to_200() {
    for nu in (0..=50).map(|k| 1.0 + 3.98 * f64::from(k)) {
        let case = catalogue::case("poisson-1d", Some(nu)).unwrap();
        let solution = Solver::new().tolerance(1e-9).solve(case.problem()).unwrap();
        assert_trustworthy(&solution, case_error(&case, &solution));
    }
}

#[test]
fn problems_without_a_solution_are_not_solved() {
    let line = || Problem::on(Domain::unit_cube(1));
    for tolerance in [1e-2, 1e-10] {
        for problem in [
            line().equation(|at| at.dxx(U) - 1.0).neumann(Boundary::All, U, |_| 0.0),
            line().equation(|at| at.dx(U) - 1.0).dirichlet(Boundary::All, U, |_| 0.0),
            line().equation(|at| at.dxx(U) + 4.0 * at.value(U).exp()).dirichlet(
                Boundary::All,
                U,
                |_| 0.0,
            ),
            line().equation(|at| at.dxx(U) + PI * PI * at.value(U) - 1.0).dirichlet(
                Boundary::All,
                U,
                |_| 0.0,
            ),
            Problem::on(Domain::time(0.0, 2.0))
                .equation(|at| at.dt(U) - at.value(U).powi(2))
                .initial(U, |_| 1.0),
        ] {
            let report = report(problem, tolerance);
            assert!(
                report.verdict() == Verdict::NotSolved && report.advice().is_some(),
                "{report}"
            );
        }
    }
}

#[test]
fn one_of_many_solutions_is_called_that() {
    for (d, tolerance) in [(1, 1e-10), (2, 1e-3), (2, 1e-9), (3, 1e-3)] {
        let poisson = || {
            Problem::on(Domain::unit_cube(d)).equation(|at| at.laplacian(U) - (PI * at.x()).cos())
        };
        for problem in [poisson(), poisson().neumann(Boundary::All, U, |_| 0.0)] {
            let report = report(problem, tolerance);
            assert!(
                report.verdict() == Verdict::NotUnique
                    && !report.is_solved()
                    && report.to_string().contains("not unique"),
                "{d}: {report}"
            );
        }
        assert_solves(
            poisson().neumann(Boundary::All, U, |_| 0.0).value_at(vec![0.5; d], U, 0.0),
            tolerance,
            |p| -(PI * p[0]).cos() / PI / PI,
        );
    }
}

#[test]
fn zero_is_flagged_only_on_an_eigenvalue() {
    let string = |k: f64| {
        report(
            Problem::on(Domain::unit_cube(1))
                .equation(move |at| at.dxx(U) + k * k * at.value(U))
                .dirichlet(Boundary::All, U, |_| 0.0),
            1e-6,
        )
    };
    for mode in [1.0, 30.0] {
        assert!(
            string(mode * PI)
                .advice()
                .is_some_and(|advice| advice.contains("is zero") && advice.contains("not unique"))
        );
    }
    assert_eq!(string(3.0).verdict(), Verdict::Solved);
}

#[test]
fn a_problem_out_of_reach_ends_as_not_solved() {
    let report = Solver::new()
        .tolerance(1e-3)
        .effort(0.05)
        .solve(catalogue::case("helmholtz-2d-sine", None).unwrap().problem())
        .unwrap()
        .report()
        .clone();
    assert!(report.verdict() == Verdict::NotSolved && report.error_estimate() > 0.03, "{report}");
}

#[test]
fn a_seed_fixes_every_bit() {
    let case = catalogue::case("bump-2d", None).unwrap();
    let json = |seed, threads| {
        Solver::new()
            .tolerance(1e-6)
            .seed(seed)
            .threads(threads)
            .solve(case.problem())
            .unwrap()
            .to_json()
    };
    assert!(json(5, 1) == json(5, 1) && json(5, 2) == json(5, 2) && json(5, 1) != json(6, 1));
}
