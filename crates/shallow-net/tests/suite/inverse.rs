//! Unknown scalars and observations.

use crate::{assert_solves, error};
use approx::assert_relative_eq;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use shallow_net::Verdict;
use shallow_net::prelude::*;
use std::f64::consts::PI;

fn noisy(u: impl Fn(f64) -> f64, count: u32, noise: f64) -> Vec<([f64; 1], f64)> {
    let mut rng = ChaCha8Rng::seed_from_u64(8);
    (1..=count)
        .map(|k| f64::from(k) / f64::from(count))
        .map(|x| ([x], u(x) + noise * rng.sample::<f64, _>(StandardNormal)))
        .collect()
}

#[test]
fn an_unknown_inside_a_boundary_condition() {
    let cooled = Problem::on(Domain::unit_cube(1))
        .unknown("h", 1.0)
        .equation(|at| at.dxx(U))
        .dirichlet(Boundary::Left, U, |_| 1.0)
        .condition(Boundary::Right, |at| at.dx(U) + at.unknown("h") * at.value(U))
        .observations(U, [0.3, 0.6].map(|x| ([x], 1.0 - 0.75 * x)));
    assert_relative_eq!(
        assert_solves(cooled, 1e-11, |p| 1.0 - 0.75 * p[0]).unknown("h").unwrap().value,
        3.0,
        max_relative = 1e-10
    );
}

#[test]
fn an_eigenvalue_is_an_unknown_like_any_other() {
    let string = Problem::on(Domain::unit_cube(1))
        .unknown("λ", 8.0)
        .equation(|at| at.dxx(U) + at.unknown("λ") * at.value(U));
    let solution = assert_solves(
        string.dirichlet(Boundary::All, U, |_| 0.0).value_at([0.5], U, 1.0),
        1e-11,
        |p| (PI * p[0]).sin(),
    );
    assert_relative_eq!(solution.unknown("λ").unwrap().value, PI * PI, max_relative = 1e-11);
}

/// The equation's solutions are a exp(−k t), so the fit and its errors are those of that curve.
#[test]
fn noisy_observations_give_the_least_squares_fit_and_its_standard_errors() {
    let data = noisy(|t| 2.0 * (-1.5 * t).exp(), 40, 0.02);
    let problem = Problem::on(Domain::time(0.0, 1.0))
        .unknown("a", 1.0)
        .unknown("k", 0.5)
        .equation(|at| at.dt(U) + at.unknown("k") * at.value(U))
        .initial_condition(|at| at.value(U) - at.unknown("a"))
        .observations(U, data.clone());
    let mut curve = lm_core::Problem::new(2, 40, |p, out| {
        out.iter_mut().zip(&data).for_each(|(out, ([t], y))| *out = p[0] * (-p[1] * t).exp() - y)
    });
    let fit = lm_core::Solver::new().solve(&mut curve, &[1.0, 1.0]).unwrap();
    let errors = lm_core::Solver::new().covariance(&mut curve, fit.x()).unwrap().standard_errors();
    let solution = assert_solves(problem, 1e-9, |p| fit.x()[0] * (-fit.x()[1] * p[0]).exp());
    for (k, found) in solution.report().unknowns().iter().enumerate() {
        assert_relative_eq!(found.value, fit.x()[k], max_relative = 1e-8);
        assert_relative_eq!(found.standard_error, errors[k], max_relative = 1e-3);
    }
}

#[test]
fn unknowns_that_the_data_cannot_tell_apart_are_not_unique() {
    let problem = Problem::on(Domain::time(0.0, 1.0))
        .unknown("a", 1.0)
        .unknown("b", 0.3)
        .equation(|at| at.dt(U) + (at.unknown("a") + at.unknown("b")) * at.value(U));
    let solution = Solver::new()
        .solve(
            &problem
                .initial(U, |_| 1.0)
                .observations(U, noisy(|t| (-2.0 * t).exp(), 10, 0.0))
                .build()
                .unwrap(),
        )
        .unwrap();
    assert!(
        solution.report().verdict() == Verdict::NotUnique
            && solution.unknown("a").unwrap().standard_error.is_infinite(),
        "{}",
        solution.report()
    );
}

#[test]
fn regression_smooths_noise_and_reproduces_clean_data() {
    let u = |x: f64| 100.0 + (9.0 * x).sin();
    for (noise, allowed) in [(0.1, 0.04), (0.0, 1e-6)] {
        let problem = Problem::on(Domain::unit_cube(1))
            .observations(U, noisy(u, 300, noise))
            .build()
            .unwrap();
        let solution = Solver::new().solve(&problem).unwrap();
        assert!(
            solution.report().verdict() == Verdict::Fitted
                && 100.0 * error(&problem, &solution, U, |p| u(p[0])) < allowed,
            "{}",
            solution.report()
        );
        assert_relative_eq!(
            solution.report().residuals()[0].rms,
            noise,
            max_relative = 0.15,
            epsilon = 1e-6
        );
    }
}
