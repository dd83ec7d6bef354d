//! Problems that tempt a false convergence or a wrong standard error, with default options.

use approx::assert_relative_eq;
use lm_core::{Loss, Outcome, Problem, Report, Solver};

fn noise(i: f64) -> f64 {
    (i * i).sin()
}

/// The residuals `model(p, t)` at each t.
fn along<'a>(
    count: usize,
    times: impl IntoIterator<Item = f64>,
    model: impl Fn(&[f64], f64) -> f64 + 'a,
) -> Problem<'a> {
    let times: Vec<f64> = times.into_iter().collect();
    Problem::new(count, times.len(), move |p, out| {
        out.iter_mut().zip(&times).for_each(|(out, &t)| *out = model(p, t))
    })
}

fn whole(count: i32) -> impl Iterator<Item = f64> {
    (0..count).map(f64::from)
}

#[track_caller]
fn assert_reaches(
    solver: &Solver,
    mut problem: Problem<'_>,
    start: &[f64],
    minimum: &[f64],
    slack: f64,
) {
    let report = solver.solve(&mut problem, start).unwrap();
    let near = report.x().iter().zip(minimum).all(|(found, exact)| (found - exact).abs() <= slack);
    assert!(report.converged() && near, "{report} at {:?} from {start:?}", report.x());
}

#[test]
fn an_amplitude_that_collapses_is_no_minimum() {
    for (last, start) in [(50.0, [1.0, 1.0]), (30.0, [2.0, 1.5]), (100.0, [1.0, 0.4])] {
        let problem = along(2, [last - 1.0, last], |p, t| p[0] * (p[1] * t).exp() - 1.0);
        assert_reaches(&Solver::new(), problem, &start, &[1.0, 0.0], 1e-7);
    }
}

#[test]
fn a_peak_is_narrower_than_the_usual_difference_step() {
    for centre in [1e4, 1e6, 1e7, -3e9] {
        let bell = |p: &[f64], t: f64| p[0] * (-0.5 * ((t - p[1]) / p[2]).powi(2)).exp();
        let problem = || {
            along(3, whole(11).map(|t| centre + t - 5.0), move |p, t| {
                bell(p, t) - bell(&[2.0, centre, 1.0], t)
            })
        };
        for solver in [Solver::new(), Solver::new().scales([1.0; 3])] {
            assert_reaches(
                &solver,
                problem(),
                &[1.0, centre + 0.5, 1.0],
                &[2.0, centre, 1.0],
                1e-6,
            );
        }
    }
}

#[test]
fn a_start_without_slopes_is_left_or_named() {
    let solver = Solver::new();
    assert_reaches(&solver, along(1, [0.0], |p, _| p[0] * p[0] - 4.0), &[0.0], &[2.0], 1e-9);
    let rise = |p: &[f64], t: f64| p[0] * (1.0 - (-p[1] * t).exp());
    assert_reaches(
        &solver,
        along(2, whole(9), |p, t| rise(p, t) - rise(&[3.0, 0.5], t)),
        &[0.0; 2],
        &[3.0, 0.5],
        1e-7,
    );
    let hinge =
        || along(2, whole(10), |p, t| p[0] * (t - p[1]).max(0.0) - 2.0 * (t - 4.5).max(0.0));
    assert_reaches(&solver, hinge(), &[1.0, 12.0], &[2.0, 4.5], 1e-7);
    let held =
        Solver::new().bounds([0.0, 10.0], [9.0, 99.0]).solve(&mut hinge(), &[1.0, 12.0]).unwrap();
    assert!(matches!(held.outcome(), Outcome::Flat { .. }), "{held}");
    // These are minima.
    assert_reaches(&solver, along(1, [0.0], |p, _| p[0] * p[0] + 4.0), &[0.0], &[0.0], 0.0);
    assert_reaches(&solver, along(2, whole(3), |p, t| p[0] - t), &[5.0, 7.0], &[1.0, 7.0], 1e-7);
}

#[test]
fn a_constant_residual_changes_nothing() {
    for constant in [1e4, 1e8, 1e20, 1e100] {
        let problem = Problem::new(2, 3, |x, out| {
            out.copy_from_slice(&[10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], constant])
        });
        assert_reaches(&Solver::new(), problem, &[-1.2, 1.0], &[1.0, 1.0], 1e-8);
        let decay = along(2, whole(6), |p, t| {
            if t == 0.0 { constant } else { p[0] * (-p[1] * t).exp() - 2.0 * 0.5f64.powf(t) }
        });
        assert_reaches(&Solver::new(), decay, &[1.0, 1.0], &[2.0, 2f64.ln()], 1e-7);
    }
}

fn line(
    solver: &Solver,
    count: i32,
    start: [f64; 2],
    y: impl Fn(f64) -> f64,
) -> (Report, Vec<f64>) {
    let mut problem = along(2, whole(count), |p, t| p[0] + p[1] * t - y(t));
    let report = solver.solve(&mut problem, &start).unwrap();
    assert!(report.converged(), "{report}");
    let errors = solver.covariance(&mut problem, report.x()).unwrap().standard_errors();
    (report, errors)
}

#[test]
fn errors_heed_fixed_unknowns_known_sigmas_gaps_and_outliers() {
    let y = |t: f64| 1.0 + 2.0 * t + 0.1 * noise(t);
    let (report, errors) = line(&Solver::new().bounds([1.0, -9.0], [1.0, 9.0]), 5, [1.0; 2], y);
    assert_relative_eq!(
        [report.x()[1], errors[0], errors[1]][..],
        [1.998042, 0.0, 0.0112622],
        epsilon = 5e-7
    );
    for scatter in [0.1, 0.0] {
        let errors = line(&Solver::new().sigmas([0.5; 5]), 5, [0.0; 2], |t| {
            1.0 + 2.0 * t + scatter * noise(t)
        })
        .1;
        assert_relative_eq!(errors[..], [0.387298, 0.158114], epsilon = 5e-7);
    }
    let gap = line(&Solver::new().weights([1.0, 1.0, 0.0, 1.0, 1.0]), 5, [0.0; 2], |t| {
        if t == 2.0 { f64::NAN } else { y(t) }
    });
    assert_relative_eq!(gap.0.x(), &[1.044245, 1.989948][..], epsilon = 5e-7);
    assert!(gap.1.iter().all(|error| error.is_finite()));
    let wild = |t: f64| {
        1.0 + 0.5 * t + 0.1 * noise(t) + 100.0 * (f64::from(t == 5.0) - f64::from(t == 14.0))
    };
    let (report, errors) = line(&Solver::new().loss(Loss::Huber(0.15)), 20, [0.0; 2], wild);
    assert_relative_eq!(report.x(), &[1.016560, 0.495843][..], epsilon = 1e-6);
    assert_relative_eq!(errors[..], [0.0399, 0.00359], max_relative = 0.01);
}

#[test]
fn single_precision_is_noticed() {
    for (offset, start) in
        [(1000.0, [1.0, 1.0]), (1000.0, [5.0, 0.2]), (10.0, [1.0, 1.0]), (0.0, [1.0, 1.0])]
    {
        let model = move |p: &[f64], t: f64| {
            f64::from(offset + p[0] as f32 * (-p[1] as f32 * t as f32).exp())
        };
        let exact = move |t: f64| f64::from(offset) + 2.0 * (-0.7 * t).exp();
        let problem = || along(2, whole(10).map(|t| 0.5 * t), move |p, t| model(p, t) - exact(t));
        assert_reaches(&Solver::new(), problem(), &start, &[2.0, 0.7], 1e-3);
        let report = Solver::new().difference_step(1e-2).solve(&mut problem(), &start).unwrap();
        assert_relative_eq!(report.x(), &[2.0, 0.7][..], epsilon = 1e-3);
    }
}

fn penalty_2(n: usize) -> Problem<'static> {
    Problem::new(n, 2 * n, move |x, out| {
        let (root, e) = (1e-5f64.sqrt(), |x: f64| (0.1 * x).exp());
        out[0] = x[0] - 0.2;
        for i in 1..n {
            out[i] = root * (e(x[i]) + e(x[i - 1]) - e(i as f64 + 1.0) - e(i as f64));
            out[n + i - 1] = root * (e(x[i]) - e(-1.0));
        }
        out[2 * n - 1] =
            x.iter().enumerate().map(|(j, x)| (n - j) as f64 * x * x).sum::<f64>() - 1.0;
    })
}

#[test]
fn scales_forget_a_far_start() {
    let helix = Problem::new(3, 3, |x, out| {
        let angle =
            (x[1] / x[0]).atan() / std::f64::consts::TAU + if x[0] < 0.0 { 0.5 } else { 0.0 };
        out.copy_from_slice(&[10.0 * (x[2] - 10.0 * angle), 10.0 * (x[0].hypot(x[1]) - 1.0), x[2]]);
    });
    for (mut problem, start, least) in [
        (helix, vec![-100.0, 0.0, 0.0], 0.0),
        (penalty_2(10), vec![0.5; 10], 2.936_605_37e-4),
        (penalty_2(4), vec![5.0; 4], 9.376_293_01e-6),
    ] {
        let report = Solver::new().solve(&mut problem, &start).unwrap();
        let close = (2.0 * report.cost() - least).abs() <= 1e-8 * least + 1e-20;
        assert!(report.converged() && close && report.work().iterations() <= 200, "{report}");
    }
}

#[test]
fn a_slope_may_be_infinite_on_a_bound() {
    let root = along(1, [0.0], |p, _| p[0].sqrt() - 2.0)
        .with_jacobian(|x, mut out| out[(0, 0)] = 0.5 / x[0].sqrt());
    assert_reaches(&Solver::new().bounds([0.0], [f64::INFINITY]), root, &[0.0], &[4.0], 1e-9);
}
