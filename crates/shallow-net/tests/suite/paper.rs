//! The paper's methods.

use crate::case_error;
use shallow_net::pde_problems::catalogue;
use shallow_net::{Coupling, Derivative, Error, Method, PaperSolver, Scaling, U};
use std::ops::ControlFlow::{Break, Continue};

const METHODS: [Method; 5] =
    [Method::Lm, Method::LmDirect, Method::Mlm, Method::MlmGalerkin, Method::MlmNested];

#[test]
fn every_method_reaches_the_papers_accuracy_and_knows_its_error() {
    let case = catalogue::case("helmholtz-1d", None).unwrap();
    for method in METHODS {
        let solution = PaperSolver::new(method)
            .width(256)
            .grid(11)
            .solve(case.problem(), 1e-3, |_| Continue(()))
            .unwrap();
        assert!(solution.report().is_solved(), "{method:?}: {}", solution.report());
        approx::assert_relative_eq!(
            solution.report().error_estimate(),
            case_error(&case, &solution),
            max_relative = 0.2
        );
    }
}

#[test]
fn the_loss_is_the_papers() {
    let case = catalogue::case("poisson-1d", Some(2.0)).unwrap();
    let training = PaperSolver::new(Method::Lm)
        .width(7)
        .grid(5)
        .max_iterations(0)
        .train(case.problem(), |_| Continue(()))
        .unwrap();
    let at = |derivative, z: f64| training.network.evaluate(U, derivative, [[z]]).unwrap()[0];
    let interior: f64 = [0.0, 0.25, 0.5, 0.75, 1.0_f64]
        .map(|z| (at(Derivative::LAPLACIAN, z) + 4.0 * (2.0 * z).cos()).powi(2))
        .iter()
        .sum();
    let boundary: f64 =
        [0.0, 1.0_f64].map(|z| (at(Derivative::VALUE, z) - (2.0 * z).cos()).powi(2)).iter().sum();
    approx::assert_relative_eq!(
        training.report.cost(),
        (interior + 0.1 * 5.0 * boundary) / (2.0 * 5.0),
        max_relative = 1e-13
    );
}

#[test]
fn every_multilevel_form_runs_on_three_levels() {
    let case = catalogue::case("poisson-2d", Some(2.0)).unwrap();
    let solver = |method| {
        PaperSolver::new(method)
            .width(400)
            .grid(5)
            .levels(3)
            .coupling(Coupling::NegativeThenPositive)
            .max_iterations(300)
    };
    for solver in [
        solver(Method::Mlm),
        solver(Method::Mlm).scaling(Scaling::InfinityNorm),
        solver(Method::MlmGalerkin),
        solver(Method::MlmNested),
    ] {
        let training = solver.train(case.problem(), |_| Continue(())).unwrap();
        assert!(
            training.widths.len() == 3
                && training.widths.is_sorted_by(|a, b| a > b)
                && training.report.cost() < 1e-3,
            "{solver:?}: {}",
            training.report
        );
        assert!(
            training
                .steps
                .is_sorted_by(|a, b| a.flops < b.flops && a.residual >= b.residual * (1.0 - 1e-9)),
            "{solver:?}"
        );
    }
}

#[test]
fn nested_iteration_prolongs_without_changing_the_function() {
    let case = catalogue::case("poisson-1d", None).unwrap();
    let mut steps = 0..30;
    let training = PaperSolver::new(Method::MlmNested)
        .levels(3)
        .train(case.problem(), |_| steps.next().map_or(Break(()), |_| Continue(())))
        .unwrap();
    assert_eq!(training.report.levels()[0].iterations(), 0);
    approx::assert_relative_eq!(
        (2.0 * training.report.cost()).sqrt(),
        training.steps[30].residual,
        max_relative = 1e-10
    );
}

#[test]
fn options_that_do_not_apply_are_errors() {
    let (case, new) = (catalogue::case("poisson-1d", None).unwrap(), PaperSolver::new);
    for solver in [
        new(Method::Lm).levels(2),
        new(Method::LmDirect).coupling(Coupling::Magnitude),
        new(Method::MlmNested).scaling(Scaling::LargestEntry),
        new(Method::Mlm).width(0),
        new(Method::Lm).grid(1),
        new(Method::Lm).grid(usize::MAX),
    ] {
        assert!(
            matches!(
                solver.train(case.problem(), |_| Continue(())),
                Err(Error::InvalidOption { .. })
            ),
            "{solver:?}"
        );
    }
}
