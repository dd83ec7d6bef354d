//! Weights, losses and covariance against closed forms.

use crate::forms::{Form, Function, PAIRS};
use approx::assert_relative_eq;
use lm_core::faer::c64;
use lm_core::{Loss, Solver};

const DATA: [f64; 7] = [0.9, 1.3, 0.7, 1.1, 1.6, 0.2, 40.0];

fn offsets(x: &[c64]) -> Vec<c64> {
    DATA.iter().map(|y| x[0] - y).collect()
}

#[test]
fn weights_give_the_weighted_mean_and_its_variance() {
    let weights = [1.0, 2.0, 0.5, 3.0, 1.0, 1.0, 0.0];
    let total: f64 = weights.iter().map(|w| w * w).sum();
    let mean = DATA.iter().zip(weights).map(|(y, w)| w * w * y).sum::<f64>() / total;
    let spread = DATA.iter().zip(weights).map(|(y, w)| (w * (y - mean)).powi(2)).sum::<f64>() / 5.0;
    for (form, linear) in PAIRS {
        for solver in [Solver::new(), Solver::new().scale_columns(false).initial_damping(1e3)] {
            let (solver, mut problem) = (
                solver.weights(weights).linear_solver(linear),
                Function { form, unknowns: 1, function: offsets },
            );
            let report = solver.solve(&mut problem, &[5.0]).unwrap();
            assert_relative_eq!(report.x()[0], mean, max_relative = 1e-9);
            assert_relative_eq!(
                solver.covariance(&mut problem, report.x()).unwrap().matrix()[(0, 0)],
                spread / total,
                max_relative = 1e-8
            );
        }
    }
}

#[test]
fn robust_fits_minimise_their_stated_loss() {
    let c = 0.5_f64;
    let losses: [(Loss, &dyn Fn(f64) -> f64); 3] = [
        (Loss::Huber(c), &|r| if r.abs() <= c { r * r } else { 2.0 * c * r.abs() - c * c }),
        (Loss::Cauchy(c), &|r| c * c * (1.0 + r * r / c / c).ln()),
        (Loss::SoftL1(c), &|r| 2.0 * c * c * ((1.0 + r * r / c / c).sqrt() - 1.0)),
    ];
    for (loss, rho) in losses {
        let cost = |x: f64| 0.5 * DATA.iter().map(|y| rho(x - y)).sum::<f64>();
        for (form, linear) in PAIRS {
            let report = Solver::new()
                .loss(loss)
                .linear_solver(linear)
                .solve(&mut Function { form, unknowns: 1, function: offsets }, &[3.0])
                .unwrap();
            let x = report.x()[0];
            assert!(
                report.converged()
                    && (x - 1.1).abs() < 0.2
                    && cost(x) < cost(x - 1e-5).min(cost(x + 1e-5)),
                "{loss:?} {form:?}: {report}"
            );
            assert_relative_eq!(report.cost(), cost(x), max_relative = 1e-13);
        }
    }
}

#[test]
fn rank_deficiency_is_reported_for_the_unknowns_that_it_touches() {
    for form in [Form::Dense, Form::Differenced, Form::Sparse] {
        let function = |x: &[c64]| {
            DATA.iter().zip(0..).map(|(y, t)| x[0] * x[1] + x[2] * f64::from(t) - y).collect()
        };
        let mut problem = Function { form, unknowns: 3, function };
        let report = Solver::new().solve(&mut problem, &[-1.0, 2.0, 1.0]).unwrap();
        let covariance = Solver::new().covariance(&mut problem, report.x()).unwrap();
        let errors = covariance.standard_errors();
        assert!(
            covariance.is_rank_deficient()
                && covariance.rank() == 2
                && errors[0].is_infinite()
                && errors[1].is_infinite()
        );
        // The slope of a straight line through t = 0..6, whose Σ(t − 3)² is 28.
        assert_relative_eq!(
            errors[2],
            (2.0 * report.cost() / 5.0 / 28.0).sqrt(),
            max_relative = 1e-7
        );
    }
}
