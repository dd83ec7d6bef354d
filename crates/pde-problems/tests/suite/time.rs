//! Tables, statements about time, and the problems that solvers make of them.

use approx::assert_relative_eq;
use pde_problems::prelude::*;
use pde_problems::{Error, Interpolation, Kind, Table};

#[test]
fn tables_reproduce_what_their_degree_can() {
    let (xs, ys) = (vec![0.0, 0.1, 0.5, 0.6, 2.0], vec![-1.0, 0.3, 1.0]);
    let table = |f: fn(f64, f64) -> f64, how| {
        let values: Vec<f64> = xs.iter().flat_map(|&x| ys.iter().map(move |&y| f(x, y))).collect();
        Table::grid([xs.clone(), ys.clone()], values, how).unwrap()
    };
    let (bilinear, quadratic) =
        (|x, y| 1.0 + 2.0 * x - y + x * y, |x, y| x * x * y * y - x + y * y);
    for point in Domain::cuboid([0.0, -1.0], [2.0, 1.0]).sample(200, 0).unwrap().iter() {
        assert_relative_eq!(
            table(bilinear, Interpolation::Linear).at(point),
            bilinear(point[0], point[1]),
            epsilon = 1e-13
        );
        assert_relative_eq!(
            table(quadratic, Interpolation::Smooth).at(point),
            quadratic(point[0], point[1]),
            epsilon = 1e-13
        );
    }
    let steps = Table::series([1.0, 2.0, 4.0], [5.0, 6.0, 7.0], Interpolation::Steps).unwrap();
    assert_eq!([0.0, 1.9, 2.0, 9.0].map(|t| steps.at(&[3.0, t])), [5.0, 5.0, 6.0, 7.0]);
    assert!(table(bilinear, Interpolation::Steps).at(&[0.5]).is_nan());
}

#[test]
fn malformed_tables_are_refused() {
    let bad: [(&[f64], &[f64]); 5] = [
        (&[], &[]),
        (&[0.0, 0.0], &[1.0, 2.0]),
        (&[1.0, 0.0], &[1.0, 2.0]),
        (&[0.0, 1.0], &[1.0]),
        (&[0.0], &[f64::NAN]),
    ];
    for (times, values) in bad {
        assert!(matches!(
            Table::series(times, values, Interpolation::Linear),
            Err(Error::InvalidTable { .. })
        ));
    }
}

fn rod() -> pde_problems::ProblemBuilder {
    Problem::on(Domain::unit_cube(1).during(1.0, 3.0))
}

#[test]
fn breaks_come_from_lookups_and_from_names() {
    let series = Table::series([0.0, 1.5, 2.5, 3.0], [0.0; 4], Interpolation::Steps).unwrap();
    let grid = Table::grid([[0.0, 0.25]], [1.0, 2.0], Interpolation::Steps).unwrap();
    let problem = rod()
        .equation(move |at| at.dt(U) - at.lookup(&series))
        .table(&grid)
        .switch_times([2.0, 9.0]);
    let problem = problem.build().unwrap();
    assert_eq!((problem.breaks(0), problem.breaks(1)), (&[0.25][..], &[1.5, 2.0, 2.5][..]));
    assert_eq!(problem.reversed().unwrap().breaks(1), [-2.5, -2.0, -1.5]);
}

#[test]
fn views_give_the_stated_residual() {
    let equation = |at: &At<'_>| at.t() * at.dt(U) + at.unknown("k") * at.x() * at.value(U);
    let problem = rod().unknown("k", 0.0).equation(equation).terminal(U, |p| p[1]).build().unwrap();
    let (given, mut slopes) = (problem.given(&[5.0]).unwrap(), [0.0; 2]);
    let section = given.section().unwrap();
    let points = section.constraints()[0].sample(1, 0).unwrap();
    let found =
        section.constraints()[0].evaluate_at(2.0, &points, 0, &[3.0, 7.0], &mut slopes).unwrap();
    assert_relative_eq!(found, 6.0 + 35.0 * points.point(0)[0]);
    let reversed = given.reversed().unwrap();
    let [equation, start] = reversed.constraints() else { panic!("two constraints") };
    let points = equation.sample(1, 0).unwrap();
    assert_relative_eq!(
        equation.evaluate(&points, 0, &[3.0, 0.0], &mut slopes).unwrap(),
        3.0 * points.point(0)[1]
    );
    assert_eq!(start.kind(), Kind::Initial);
    assert_eq!(start.evaluate(&start.sample(1, 0).unwrap(), 0, &[0.0], &mut []), Ok(-3.0));
}

#[test]
fn mistakes_about_time_are_named() {
    let heat = |at: &At<'_>| at.dt(U) - at.dxx(U);
    let steady = || Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U));
    let mistakes = [
        (rod().equation(heat).and_stop(), "follows no event"),
        (rod().equation(heat).event("hot", |at| at.value(U)), "event_at"),
        (rod().equation(heat).event_at("hot", [2.0], |at| at.value(U)), "outside"),
        (rod().equation(heat).switch_times([f64::NAN]), "switch times"),
        (steady().terminal(U, |_| 0.0), "no time"),
        (steady().dirichlet(Boundary::Left.when(|_| true), U, |_| 0.0), "`when` needs"),
    ];
    for (builder, cause) in mistakes {
        assert!(builder.build().unwrap_err().to_string().contains(cause), "{cause}");
    }
}

#[test]
fn a_given_problem_keeps_an_unknown_field_at_its_start() {
    let problem = Problem::on(Domain::unit_cube(1))
        .fields(["u", "a"])
        .unknown_field(V, 3.0)
        .equation(|at| at.laplacian(U) + at.value(V))
        .fixed(Boundary::All, U, 0.0)
        .fixed(Boundary::All, V, 1.0)
        .observations(U, [([0.5], 1.0)]);
    let smoothed = problem.build().unwrap().smoothed("roughness").unwrap();
    assert_eq!(smoothed.constraints().last().unwrap().kind(), Kind::Penalty);
    let given = smoothed.given(&[]).unwrap();
    let kinds: Vec<Kind> = given.constraints().iter().map(|own| own.kind()).collect();
    assert_eq!(kinds, [Kind::Equation, Kind::Boundary, Kind::Equation]);
    let held = &given.constraints()[2];
    assert_eq!(held.evaluate(&held.sample(1, 0).unwrap(), 0, &[5.0], &mut []), Ok(2.0));
    assert!(given.unknown_fields().is_empty());
}
