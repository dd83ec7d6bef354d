//! Overrides, warm starts, observers, queries and shrinking.

use crate::{assert_trustworthy, case_error};
use shallow_net::pde_problems::catalogue::{self, Case};
use shallow_net::prelude::*;
use shallow_net::{Activation, Error, Selection, Verdict};
use std::ops::ControlFlow;

fn solved(name: &str, solver: &Solver) -> (Case, Solution) {
    let case = catalogue::case(name, None).unwrap();
    let solution = solver.solve(case.problem()).unwrap();
    assert_trustworthy(&solution, case_error(&case, &solution));
    (case, solution)
}

#[test]
fn each_override_takes_effect() {
    let solver = || Solver::new().tolerance(1e-7);
    for activation in [
        Activation::Sigmoid,
        Activation::Tanh,
        Activation::Logistic,
        Activation::Softplus,
        Activation::Sine,
    ] {
        assert_eq!(
            solved("poisson-1d", &solver().activation(activation)).1.networks()[0].activation(),
            activation
        );
    }
    assert_eq!(solved("sine-1d", &solver().width(71)).1.width(), 71);
    assert_eq!(solved("heat-1d", &solver().slabs(3)).1.networks().len(), 3);
    assert!(solved("sines-2d", &solver().train_hidden(true)).1.width() <= 16);
    let fixed = solved("poisson-1d", &solver().frequency([13.0]).width(40)).1;
    assert!((12.0..=13.0).contains(
        &fixed.networks()[0].parameters()[41..81].iter().fold(0.0, |a: f64, &b| a.max(b))
    ));
    let plain = solved("oscillator", &solver()).1;
    for solver in [
        solver().points(3000),
        solver().condition_weight(9.0),
        solver().weight("equation 2", 5.0),
        solver().field_scale(U, 1.0).field_scale(V, 30.0),
    ] {
        assert_ne!(solved("oscillator", &solver).1.networks(), plain.networks());
    }
}

#[test]
fn a_network_that_is_too_narrow_or_starved_of_points_is_not_called_solved() {
    let case = catalogue::case("poisson-2d", None).unwrap();
    for solver in [
        Solver::new().width(1),
        Solver::new().width(30),
        Solver::new().points(1).effort(0.01),
        Solver::new().points(20).effort(0.01),
    ] {
        let solution = solver.solve(case.problem()).unwrap();
        assert!(
            !solution.report().is_solved()
                && 30.0 * solution.report().error_estimate() > case_error(&case, &solution),
            "{}",
            solution.report()
        );
    }
}

#[test]
fn bad_options_are_named() {
    let (case, other) =
        (catalogue::case("poisson-2d", None).unwrap(), solved("beam", &Solver::new()).1);
    let new = Solver::new;
    for (solver, word) in [
        (new().width(0), "width"),
        (new().width(usize::MAX), "width"),
        (new().points(usize::MAX), "points"),
        (new().tolerance(f64::NAN), "tolerance"),
        (new().threads(0), "threads"),
        (new().slabs(4), "slabs"),
        (new().frequency([1.0, 2.0, 3.0]), "frequency"),
        (new().weight("nothing", 2.0), "equation 1"),
        (new().field_scale(V, 2.0), "field"),
        (new().start_from(&other), "start"),
    ] {
        let error = solver.solve(case.problem()).unwrap_err();
        assert!(
            matches!(error, Error::InvalidOption { .. }) && error.to_string().contains(word),
            "{error}"
        );
    }
    let queries = [
        other.value(V, [0.5]),
        other.value(U, [0.5, 0.5]),
        other.value(U, [f64::NAN]),
        other.value(U, [1.5]),
        other.derivative(U, &[1], &[0.5]),
        other.derivative(U, &[0; 5], &[0.5]),
    ];
    assert!(
        queries.iter().all(|query| matches!(query, Err(Error::InvalidQuery { .. })))
            && other.unknown("k").is_err()
    );
}

#[test]
fn a_nearby_solution_shortens_the_search() {
    for (name, nu) in [
        ("kovasznay", 0.048),
        ("bump-2d", 38.0),
        ("boundary-layer", 1.1e-3),
        ("multiscale-1d", 48.0),
    ] {
        let solver = Solver::new().tolerance(1e-6);
        let (case, near) = (catalogue::case(name, Some(nu)).unwrap(), solved(name, &solver).1);
        let (cold, warm) = (
            solver.solve(case.problem()).unwrap(),
            solver.start_from(&near).solve(case.problem()).unwrap(),
        );
        assert_trustworthy(&warm, case_error(&case, &warm));
        assert!(warm.report().history().len() < cold.report().history().len(), "{name}");
    }
}

#[test]
fn an_observer_can_stop_the_search() {
    let solution = Solver::new()
        .solve_observed(catalogue::case("wave-1d", None).unwrap().problem(), |_| {
            ControlFlow::Break(())
        })
        .unwrap();
    let report = solution.report();
    assert!(
        report.verdict() == Verdict::NotSolved
            && report.history().len() == 1
            && report.advice().unwrap().contains("observer")
    );
}

#[test]
fn shrinking_keeps_its_tolerance() {
    for (name, solver) in [
        ("poisson-2d", Solver::new()),
        ("boundary-layer", Solver::new()),
        ("oscillator", Solver::new().slabs(2)),
        ("l-shape", Solver::new()),
    ] {
        let (case, solution) = solved(name, &solver.tolerance(1e-10));
        for selection in [Selection::PivotedQr, Selection::Random, Selection::Coarsening] {
            let shrunk = solution.shrink_by(case.problem(), 1e-4, selection, 1).unwrap();
            assert!(
                case_error(&case, &shrunk) <= 1e-4 && shrunk.report().error_estimate() <= 1e-4,
                "{name} {selection:?}"
            );
            assert!(
                selection != Selection::PivotedQr || 4 * shrunk.width() <= 3 * solution.width(),
                "{name}"
            );
        }
        let starved = solution.shrink_to(case.problem(), 2, Selection::Coarsening, 1).unwrap();
        assert!(
            starved.networks()[0].width() <= 2
                && (name == "l-shape" || !starved.report().is_solved())
        );
        assert!(solution.shrink(case.problem(), 1e-17).is_err());
    }
}
