//! Problems of Moré, Garbow and Hillstrom (ACM TOMS 7, 1981), with their published minima of ‖r‖².

use crate::forms::{Function, PAIRS};
use lm_core::Solver;
use lm_core::faer::c64;

type Residual = fn(&[c64]) -> Vec<c64>;

fn each(count: usize, term: impl Fn(f64) -> c64) -> Vec<c64> {
    (1..=count).map(|i| term(i as f64)).collect()
}

fn helical_valley(x: &[c64]) -> Vec<c64> {
    let slope = x[1] / x[0];
    let angle =
        c64::new(slope.re.atan(), slope.im / (1.0 + slope.re * slope.re)) / std::f64::consts::TAU;
    let turn = if x[0].re < 0.0 { angle + 0.5 } else { angle };
    vec![10.0 * (x[2] - 10.0 * turn), 10.0 * ((x[0] * x[0] + x[1] * x[1]).powf(0.5) - 1.0), x[2]]
}

fn watson(x: &[c64]) -> Vec<c64> {
    let mut r = each(29, |i| {
        let t = i / 29.0;
        let slope: c64 = (1..x.len()).map(|j| j as f64 * x[j] * t.powi(j as i32 - 1)).sum();
        let value: c64 = (0..x.len()).map(|j| x[j] * t.powi(j as i32)).sum();
        slope - value * value - 1.0
    });
    r.extend([x[0], x[1] - x[0] * x[0] - 1.0]);
    r
}

fn problems() -> Vec<(&'static str, Residual, Vec<f64>, f64)> {
    vec![
        ("Rosenbrock", |x| vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]], vec![-1.2, 1.0], 0.0),
        (
            "Freudenstein-Roth",
            |x| {
                vec![
                    x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1],
                    x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1],
                ]
            },
            vec![0.5, -2.0],
            48.9842,
        ),
        (
            "Powell badly scaled",
            |x| vec![1e4 * x[0] * x[1] - 1.0, (-x[0]).exp() + (-x[1]).exp() - 1.0001],
            vec![0.0, 1.0],
            0.0,
        ),
        (
            "Brown badly scaled",
            |x| vec![x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2.0],
            vec![1.0, 1.0],
            0.0,
        ),
        (
            "Beale",
            |x| {
                each(3, |i| [1.5, 2.25, 2.625][i as usize - 1] - x[0] * (1.0 - x[1].powi(i as i32)))
            },
            vec![1.0, 1.0],
            0.0,
        ),
        (
            "Jennrich-Sampson",
            |x| each(10, |i| 2.0 + 2.0 * i - (i * x[0]).exp() - (i * x[1]).exp()),
            vec![0.3, 0.4],
            124.362,
        ),
        ("helical valley", helical_valley, vec![-1.0, 0.0, 0.0], 0.0),
        (
            "Box 3D",
            |x| {
                each(10, |i| {
                    (-0.1 * i * x[0]).exp()
                        - (-0.1 * i * x[1]).exp()
                        - x[2] * ((-0.1 * i).exp() - (-i).exp())
                })
            },
            vec![0.0, 10.0, 20.0],
            0.0,
        ),
        (
            "Powell singular",
            |x| {
                vec![
                    x[0] + 10.0 * x[1],
                    5f64.sqrt() * (x[2] - x[3]),
                    (x[1] - 2.0 * x[2]).powi(2),
                    10f64.sqrt() * (x[0] - x[3]).powi(2),
                ]
            },
            vec![3.0, -1.0, 0.0, 1.0],
            0.0,
        ),
        (
            "Wood",
            |x| {
                let (a, b) = (90f64.sqrt(), 10f64.sqrt());
                vec![
                    10.0 * (x[1] - x[0] * x[0]),
                    1.0 - x[0],
                    a * (x[3] - x[2] * x[2]),
                    1.0 - x[2],
                    b * (x[1] + x[3] - 2.0),
                    (x[1] - x[3]) / b,
                ]
            },
            vec![-3.0, -1.0, -3.0, -1.0],
            0.0,
        ),
        (
            "Brown-Dennis",
            |x| {
                each(20, |i| {
                    (x[0] + i / 5.0 * x[1] - (i / 5.0).exp()).powi(2)
                        + (x[2] + x[3] * (i / 5.0).sin() - (i / 5.0).cos()).powi(2)
                })
            },
            vec![25.0, 5.0, -5.0, -1.0],
            85822.2,
        ),
        ("Watson", watson, vec![0.0; 6], 2.28767e-3),
        (
            "penalty I",
            |x| {
                x.iter()
                    .map(|x| 1e-5f64.sqrt() * (x - 1.0))
                    .chain([x.iter().map(|x| x * x).sum::<c64>() - 0.25])
                    .collect()
            },
            vec![1.0, 2.0, 3.0, 4.0],
            2.24997e-5,
        ),
        (
            "linear, rank 1",
            |x| each(10, |i| i * (x[0] + 2.0 * x[1] + 3.0 * x[2]) - 1.0),
            vec![1.0; 3],
            90.0 / 42.0,
        ),
    ]
}

#[test]
fn every_problem_reaches_its_minimum_under_every_linear_solver() {
    let mut failures = Vec::new();
    for (name, function, start, minimum) in problems() {
        for (form, linear) in PAIRS {
            let mut problem = Function { form, unknowns: start.len(), function };
            let report = Solver::new().linear_solver(linear).solve(&mut problem, &start).unwrap();
            if !report.converged() || (2.0 * report.cost() - minimum).abs() > 1e-5 * minimum + 1e-18
            {
                failures.push(format!("{name}, {form:?}, {linear:?}: {report}"));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
