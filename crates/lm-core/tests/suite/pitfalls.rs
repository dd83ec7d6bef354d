//! Small inputs on which least-squares solvers are known to go wrong.

use crate::forms::{Form, Function, PAIRS};
use approx::assert_relative_eq;
use lm_core::faer::c64;
use lm_core::{Error, Level, LinearSolver, Loss, Outcome, Problem, Solver, check_jacobian};
use std::ops::ControlFlow;

fn solves_in_every_form(
    solver: &Solver,
    function: impl Fn(&[c64]) -> Vec<c64> + Copy,
    start: f64,
    expected: f64,
) {
    for (form, linear) in PAIRS {
        let report = solver
            .clone()
            .linear_solver(linear)
            .solve(&mut Function { form, unknowns: 1, function }, &[start])
            .unwrap();
        assert!(report.converged(), "{form:?} {linear:?} from {start}: {report}");
        assert_relative_eq!(report.x()[0], expected, max_relative = 1e-10, epsilon = 0.0);
    }
}

#[test]
fn tiny_starts_and_tiny_residuals_are_no_excuse_to_stop() {
    for start in [1e-12, 1e-9, 0.0, 1e-200, 1e12] {
        solves_in_every_form(&Solver::new(), |x| vec![x[0] - 3.0], start, 3.0);
    }
    for scale in [1e-6, 1e-100, 1e100] {
        solves_in_every_form(&Solver::new(), |x| vec![scale * (x[0] - 3.0)], 1.0, 3.0);
    }
    solves_in_every_form(&Solver::new(), |x| vec![x[0] - 3e20], 1.0, 3e20);
}

#[test]
fn a_step_out_of_the_domain_is_rejected() {
    let report =
        Solver::new().solve(&mut Problem::new(1, 1, |x, r| r[0] = x[0].ln()), &[10.0]).unwrap();
    assert!(report.converged());
    assert_relative_eq!(report.x()[0], 1.0, max_relative = 1e-12);
}

#[test]
fn a_point_without_a_jacobian_is_left_again() {
    let mut problem =
        Problem::new(1, 1, |x, r| r[0] = x[0].powi(3) - 1.0).with_jacobian(|x, mut j| {
            j[(0, 0)] = if (2.0..2.2).contains(&x[0]) { f64::NAN } else { 3.0 * x[0] * x[0] }
        });
    let report = Solver::new().geodesic_acceleration(false).solve(&mut problem, &[3.0]).unwrap();
    assert_relative_eq!(report.x()[0], 1.0, max_relative = 1e-12);
}

#[test]
fn fewer_residuals_than_unknowns() {
    for (form, linear) in PAIRS {
        let mut problem =
            Function { form, unknowns: 2, function: |x: &[c64]| vec![x[0] + x[1] - 1.0] };
        let report = Solver::new().linear_solver(linear).solve(&mut problem, &[0.0, 0.0]).unwrap();
        assert!(
            report.converged() && report.residual()[0].abs() < 1e-15,
            "{form:?} {linear:?}: {report}"
        );
    }
}

#[test]
fn a_wrong_jacobian_stalls_and_the_check_names_its_entry() {
    for start in [0.0, 1.0, 2.999] {
        let mut problem =
            Problem::new(1, 1, |x, r| r[0] = x[0] - 3.0).with_jacobian(|_, mut j| j[(0, 0)] = -1.0);
        let report = Solver::new().solve(&mut problem, &[start]).unwrap();
        assert!(matches!(report.outcome(), Outcome::Stalled { .. }), "{report}");
        let check = check_jacobian(&mut problem, &[start]).unwrap();
        assert!(
            !check.passed() && (check.row, check.column, check.supplied) == (0, 0, -1.0),
            "{check}"
        );
    }
}

#[test]
fn the_check_passes_right_jacobians_and_sees_a_wrong_transpose() {
    for form in [Form::Dense, Form::RowBlocks, Form::Sparse, Form::MatrixFree] {
        let mut problem = Function {
            form,
            unknowns: 2,
            function: |x: &[c64]| vec![x[0].sin() * x[1], x[1].exp(), x[0]],
        };
        assert!(check_jacobian(&mut problem, &[0.3, 0.0]).unwrap().passed());
    }
    let mut problem = Problem::new(2, 1, |x, r| r[0] = x[0] + 2.0 * x[1])
        .with_products(|_, v, out| out[0] = v[0] + 2.0 * v[1], |_, v, out| out.fill(v[0]));
    let check = check_jacobian(&mut problem, &[1.0, 1.0]).unwrap();
    assert!(!check.passed() && check.column == 1);
}

#[test]
fn bad_starts_are_errors_that_name_the_cause() {
    let solver = Solver::new();
    let mut problem = Problem::new(2, 2, |x, r| r.copy_from_slice(&[x[0], x[1].ln()]))
        .with_jacobian(|x, mut j| j[(1, 0)] = 1.0 / x[0]);
    assert!(matches!(
        solver.solve(&mut problem, &[1.0, -1.0]),
        Err(Error::NonFiniteResidual { index: 1, .. })
    ));
    assert!(matches!(
        solver.solve(&mut problem, &[1.0, 0.0]),
        Err(Error::NonFiniteResidual { index: 1, .. })
    ));
    assert!(matches!(
        solver.solve(&mut problem, &[0.0, 1.0]),
        Err(Error::NonFiniteJacobian { row: 1, column: 0, .. })
    ));
    assert!(matches!(
        solver.solve(&mut problem, &[f64::NAN, 1.0]),
        Err(Error::NonFiniteStart { index: 0, .. })
    ));
    assert!(matches!(
        solver.solve(&mut problem, &[1.0]),
        Err(Error::WrongLength { expected: 2, found: 1, .. })
    ));
    let bounded = solver.clone().bounds([0.0, 0.0], [1.0, 1.0]);
    assert!(matches!(
        bounded.solve(&mut problem, &[1.0, 2.0]),
        Err(Error::StartOutOfBounds { index: 1, .. })
    ));
    assert!(matches!(
        solver.solve(&mut Problem::new(0, 1, |_, _| {}), &[]),
        Err(Error::Empty { .. })
    ));
    assert!(matches!(
        solver.solve(&mut Problem::new(1, usize::MAX, |_, _| {}), &[0.0]),
        Err(Error::TooLarge { .. })
    ));
    let mut huge = Problem::new(100_000, 100_000, |_, _| {});
    assert!(matches!(solver.solve(&mut huge, &vec![0.0; 100_000]), Err(Error::TooLarge { .. })));
}

#[test]
fn options_that_cannot_apply_are_errors() {
    let mut problem =
        Function { form: Form::MatrixFree, unknowns: 1, function: |x: &[c64]| vec![x[0] - 1.0] };
    let solver = Solver::new;
    for solver in [
        solver().linear_solver(LinearSolver::Qr),
        solver().step_tolerance(f64::NAN),
        solver().loss(Loss::Huber(0.0)),
        solver().weights([-1.0]),
        solver().bounds([1.0], [0.0]),
    ] {
        assert!(
            matches!(solver.solve(&mut problem, &[0.0]), Err(Error::InvalidOption { .. })),
            "{solver:?}"
        );
    }
    let mut levels = [Level::galerkin(crate::multilevel::interpolation(1))];
    let result =
        solver().solve_multilevel(&mut problem, &mut levels, &[0.0], |_| ControlFlow::Continue(()));
    assert!(matches!(result, Err(Error::WrongLength { expected: 1, found: 3, .. })));
}

#[test]
fn a_differenced_parameter_that_ends_at_zero_keeps_its_covariance() {
    let times: Vec<f64> = (0..20).map(|i| -1.0 + 2.0 * f64::from(i) / 19.0).collect();
    let mut problem = Problem::new(2, 20, |p, r| {
        r.iter_mut()
            .zip(&times)
            .for_each(|(r, t)| *r = p[0] + p[1] * t * t - 1.0 - 0.01 * t.powi(3))
    });
    let report = Solver::new().solve(&mut problem, &[0.5, 0.5]).unwrap();
    assert!(
        report.converged() && (report.x()[0] - 1.0).abs() < 1e-9 && report.x()[1].abs() < 1e-9,
        "{report}"
    );
    let (s2, s4): (f64, f64) =
        (times.iter().map(|t| t * t).sum(), times.iter().map(|t| t.powi(4)).sum());
    let expected = 2.0 * report.cost() / 18.0 * 20.0 / (20.0 * s4 - s2 * s2);
    assert_relative_eq!(
        Solver::new().covariance(&mut problem, report.x()).unwrap().matrix()[(1, 1)],
        expected,
        max_relative = 1e-6
    );
}

#[test]
fn minima_beside_and_on_bounds() {
    solves_in_every_form(
        &Solver::new().bounds([0.0], [f64::INFINITY]),
        |x| vec![x[0] - 1e-12],
        1.1e-12,
        1e-12,
    );
    for start in [-0.5, 5.0, 1.0] {
        solves_in_every_form(
            &Solver::new().bounds([-0.5], [5.0]),
            |x| (0..10).map(|i| -(x[0] + 1.0) * f64::from(i)).collect(),
            start,
            -0.5,
        );
    }
}

#[test]
fn a_linear_problem_has_gain_ratio_one() {
    let function =
        |x: &[c64]| vec![1e3 * x[0] + x[1] - 1.0, x[0] - 1e-2 * x[1] + 2.0, 3.0 * x[1] - 5.0];
    for (form, linear) in PAIRS {
        for solver in [
            Solver::new(),
            Solver::new().scale_columns(false),
            Solver::new().initial_damping(100.0),
            Solver::paper(),
        ] {
            let mut ratios = Vec::new();
            let observer = |step: &lm_core::Iteration<'_>| {
                ratios.push(step.gain_ratio);
                ControlFlow::Break(())
            };
            let report = solver
                .linear_solver(linear)
                .solve_observed(
                    &mut Function { form, unknowns: 2, function },
                    &[4.0, 7.0],
                    observer,
                )
                .unwrap();
            assert_eq!((report.outcome(), ratios.len()), (Outcome::Stopped, 1));
            assert_relative_eq!(ratios[0], 1.0, max_relative = 1e-8);
        }
    }
}

#[test]
fn a_failed_factorisation_raises_the_damping_and_moves_nothing() {
    let mut problem =
        Function { form: Form::Dense, unknowns: 2, function: |x: &[c64]| vec![x[0] + x[1] - 1.0] };
    let solver = Solver::new()
        .linear_solver(LinearSolver::Cholesky)
        .min_damping(1e-30)
        .initial_damping(1e-30);
    let mut steps = Vec::new();
    let report = solver
        .solve_observed(&mut problem, &[0.0, 0.0], |step| {
            steps.push((step.gain_ratio, step.damping, step.x.to_vec()));
            ControlFlow::Continue(())
        })
        .unwrap();
    assert!(steps[0].0.is_nan() && steps[0].1 > 1e-30 && steps[0].2 == [0.0, 0.0]);
    assert!(report.converged() && report.cost() < 1e-30, "{report}");
}

#[test]
fn the_reported_cost_belongs_to_the_returned_point() {
    let rosenbrock = |x: &[f64]| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]];
    for limit in 0..12 {
        let mut problem = Problem::new(2, 2, |x, r| r.copy_from_slice(&rosenbrock(x)));
        let report = Solver::new().max_iterations(limit).solve(&mut problem, &[-1.2, 1.0]).unwrap();
        let [a, b] = rosenbrock(report.x());
        assert_eq!((report.cost(), report.residual()), (0.5 * (a * a + b * b), &[a, b][..]));
        assert!(
            report.converged()
                || matches!(report.outcome(), Outcome::OutOfBudget { iterations, .. } if iterations == limit)
        );
    }
}

#[test]
fn the_dense_iteration_does_not_allocate() {
    for (n, linear) in [
        (3, LinearSolver::Qr),
        (40, LinearSolver::Qr),
        (40, LinearSolver::Cholesky),
        (40, LinearSolver::DualCholesky),
    ] {
        let allocations = |iterations| {
            let mut problem = Problem::new(n, 2 * n, |x, r| {
                (0..n).for_each(|i| {
                    r[2 * i..][..2]
                        .copy_from_slice(&[100.0 * (x[(i + 1) % n] - x[i] * x[i]), 1.0 - x[i]])
                });
            });
            let solver = Solver::new()
                .linear_solver(linear)
                .bounds(vec![-9.0; n], vec![0.9; n])
                .loss(Loss::SoftL1(1.0));
            let (solver, start) = (solver.max_iterations(iterations), vec![-5.0; n]);
            let run = || {
                assert_eq!(
                    solver.solve(&mut problem, &start).unwrap().work().iterations(),
                    iterations
                )
            };
            allocation_counter::measure(run).count_total
        };
        allocations(5); // faer sets up its thread's packing buffer once.
        assert_eq!(allocations(1), allocations(5), "{n} {linear:?}");
    }
}

#[test]
fn a_block_of_one_row_or_none_may_have_any_stride() {
    use lm_core::faer::{Mat, Par, mat};
    let mut qr = lm_core::StreamingQr::new(1, 0.0).unwrap();
    qr.fold(Mat::<f64>::zeros(2, 0).transpose_mut(), Par::Seq).unwrap();
    qr.fold(mat![[2.0], [6.0]].transpose_mut(), Par::Seq).unwrap();
    assert_eq!(qr.solve(), [3.0]);
}
