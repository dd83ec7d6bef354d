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

/// Fits k to readings with a fifth of noise, and holds it to the least-squares fit of a closed form.
/// `model` gives the solution and its slope in k.
fn assert_fits<const D: usize>(
    problem: impl Fn() -> shallow_net::ProblemBuilder,
    point: impl Fn(f64) -> [f64; D],
    model: impl Fn(f64, [f64; D]) -> (f64, f64),
) {
    for truth in [0.3, 1.0] {
        let read = |i: f64| (point(i), model(truth, point(i)).0 * (1.0 + 0.2 * (7.0 * i).sin()));
        let readings: Vec<_> = (1..=20).map(f64::from).map(read).collect();
        let best = (0..100).fold(truth, |k, _| {
            let terms = readings.iter().map(|&(at, reading)| (model(k, at), reading));
            let gradient: f64 = terms.clone().map(|((u, slope), y)| slope * (u - y)).sum();
            k - gradient / terms.map(|((_, slope), _)| slope * slope).sum::<f64>()
        });
        for start in [1.0, 2.5] {
            let problem = problem().unknown("k", start).observations(U, readings.clone());
            let solution = crate::assert_values::<D>(problem, 1e-8, &[]);
            let found = solution.unknown("k").unwrap().value;
            assert_relative_eq!(found.abs(), best, max_relative = 3e-8);
        }
    }
}

#[test]
fn a_large_misfit_does_not_end_a_fit_early() {
    let rod = || {
        Problem::on(Domain::interval(0.0, 3.0))
            .equation(|at| at.dxx(U) - at.unknown("k") * at.unknown("k") * at.value(U))
            .dirichlet(Boundary::All, U, |p| p[0] / 3.0)
    };
    let profile = |k: f64, [x]: [f64; 1]| {
        let u = (k * x).sinh() / (3.0 * k).sinh();
        (u, (x * (k * x).cosh() - 3.0 * u * (3.0 * k).cosh()) / (3.0 * k).sinh())
    };
    assert_fits(rod, |i| [i / 7.0], profile);
    let plate = || {
        Problem::on(Domain::cuboid([0.0; 2], [PI; 2]))
            .equation(|at| {
                let loss = at.unknown("k") * at.unknown("k") * at.value(U);
                at.laplacian(U) - loss + at.x().sin() * at.y().sin()
            })
            .dirichlet(Boundary::All, U, |_| 0.0)
    };
    let bump = |k: f64, [x, y]: [f64; 2]| {
        let u = x.sin() * y.sin() / (2.0 + k * k);
        (u, -2.0 * k * u / (2.0 + k * k))
    };
    assert_fits(plate, |i| [PI * (0.618 * i).fract(), i / 7.0], bump);
}

#[test]
fn shooting_takes_the_steps_that_the_cost_cannot_show() {
    let growth = || {
        Problem::on(Domain::time(0.0, 10.0))
            .equation(|at| at.dt(U) - at.unknown("k") * at.value(U))
            .initial(U, |_| 1.0)
    };
    assert_fits(growth, |i| [i / 2.0], |k, [t]| ((k * t).exp(), t * (k * t).exp()));
}

#[test]
fn an_unknown_with_little_effect_is_held_to_its_own_size() {
    for (truth, start, tolerance) in [(0.3, 1.0, 1e-8), (0.2, 2.5, 1e-4), (0.2, 2.5, 1e-10)] {
        let read = |x: f64| ([x], (truth * x).sinh() / (3.0 * truth).sinh());
        let rod = Problem::on(Domain::interval(0.0, 3.0))
            .unknown("k", start)
            .equation(|at| at.dxx(U) - at.unknown("k") * at.unknown("k") * at.value(U))
            .dirichlet(Boundary::All, U, |p| p[0] / 3.0)
            .observations(U, (1..=20).map(|i| read(f64::from(i) / 7.0)));
        let found = crate::assert_values::<1>(rod, tolerance, &[]).unknown("k").unwrap().value;
        assert_relative_eq!(found.abs(), truth, max_relative = 3.0 * tolerance);
    }
}

#[test]
fn a_steep_source_does_not_lead_a_fit_astray() {
    for (slope, truth, start) in [(20.0, 0.5, 2.5), (100.0, 3.0, 0.2), (300.0, 0.5, 2.5)] {
        let u = move |x: f64| f64::tanh(slope * (x - 0.3));
        let source = move |u: f64| 2.0 * slope * slope * u * (1.0 - u * u) + truth * u;
        let places = (1..=8).map(|i| (0.618 * f64::from(i)).fract());
        let front = Problem::on(Domain::unit_cube(1))
            .unknown("k", start)
            .equation(move |at| at.dxx(U) - at.unknown("k") * at.value(U) + source(u(at.x())))
            .dirichlet(Boundary::All, U, move |p| u(p[0]))
            .observations(U, places.map(|x| ([x], u(x))));
        let found = crate::assert_values::<1>(front, 1e-7, &[]).unknown("k").unwrap().value;
        assert_relative_eq!(found, truth, max_relative = 3e-7);
    }
}

#[test]
fn a_logarithm_is_fitted_beside_a_narrow_peak() {
    let bump = |x: f64, y: f64| (-500.0 * ((x - 0.4).powi(2) + (y - 0.55).powi(2))).exp();
    let u = move |x: f64, y: f64| bump(x, y) + (2.0 * x + y).sin();
    let source = move |x: f64, y: f64| {
        let curvature = 1e6 * ((x - 0.4).powi(2) + (y - 0.55).powi(2)) - 2e3;
        curvature * bump(x, y) - 5.0 * (2.0 * x + y).sin() - 0.5_f64.exp() * u(x, y)
    };
    let places = (1..=12).map(f64::from).map(|i| [0.618 * i, 0.05 + 0.7548 * i].map(f64::fract));
    let plate = Problem::on(Domain::unit_cube(2))
        .unknown("k", 0.2)
        .equation(move |at| {
            at.laplacian(U) - at.unknown("k").exp() * at.value(U) - source(at.x(), at.y())
        })
        .dirichlet(Boundary::All, U, move |p| u(p[0], p[1]))
        .observations(U, places.map(|p| (p, u(p[0], p[1]))));
    let found = crate::assert_values::<2>(plate, 1e-3, &[]).unknown("k").unwrap().value;
    assert_relative_eq!(found, 0.5, max_relative = 3e-3);
}
