//! The cases of Calandra, Gratton, Riccietti and Vasseur, and their published results.

use super::series::{Series, TERMS};
use super::{Draft, Entry, Variant, Varied, poisson};
use crate::ProblemBuilder;
use crate::prelude::*;
use std::f64::consts::TAU;
use std::sync::OnceLock;

pub(super) const CASES: &[Entry] = &[
    ("poisson-1d", "−u″ = g, u = cos νz", 1e-12, Some(20.0), |nu| {
        let u = move |p: &[f64]| (nu * p[0]).cos();
        poisson(Domain::unit_cube(1), u, move |p| nu * nu * u(p))
    }),
    ("poisson-2d", "−Δu = g, u = cos ν(z₁ + z₂)", 1e-12, Some(5.0), |nu| {
        let u = move |p: &[f64]| (nu * (p[0] + p[1])).cos();
        poisson(Domain::unit_cube(2), u, move |p| 2.0 * nu * nu * u(p))
    }),
    ("helmholtz-1d", "−u″ − ν²u = 0, u = sin νz + cos νz", 1e-12, Some(5.0), |nu| {
        let u = move |p: &[f64]| (nu * p[0]).sin() + (nu * p[0]).cos();
        let problem = Problem::on(Domain::unit_cube(1))
            .equation(move |at| -at.dxx(U) - nu * nu * at.value(U));
        Draft::scalar(problem.dirichlet(Boundary::All, U, u), u)
    }),
    ("sine-1d", "u″ + sin u = g, u = 0.1 cos νz", 1e-12, Some(20.0), |nu| {
        let u = move |p: &[f64]| 0.1 * (nu * p[0]).cos();
        let source = move |p: &[f64]| u(p).sin() - nu * nu * u(p);
        let problem = Problem::on(Domain::unit_cube(1))
            .equation(move |at| at.dxx(U) + at.value(U).sin() - source(at.point()));
        Draft::scalar(problem.dirichlet(Boundary::All, U, u), u)
    }),
    ("liouville-2d", "Δu + eᵘ = g, u = log(ν/(z₁ + z₂ + 10))", 1e-12, Some(1.0), |nu| {
        let u = move |p: &[f64]| (nu / (p[0] + p[1] + 10.0)).ln();
        let source = move |sum: f64| 2.0 / (sum * sum) + nu / sum;
        let problem = Problem::on(Domain::unit_cube(2)).equation(move |at| {
            at.laplacian(U) + at.value(U).exp() - source(at.x() + at.y() + 10.0)
        });
        Draft::scalar(problem.dirichlet(Boundary::All, U, u), u)
    }),
];

pub(super) const LAYERS: &[Varied] = &[
    (
        "helmholtz-2d-constant",
        "−Δu − (2πν/c)²u = 1 on the central square, c = 40",
        1e-8,
        Some(1.0),
        |nu, v| layered(nu, v, &[40.0]),
    ),
    (
        "helmholtz-2d-two-layers",
        "the same, c = 20, 40 on the halves of z₁",
        1e-8,
        Some(2.0),
        |nu, v| layered(nu, v, &[20.0, 40.0]),
    ),
    (
        "helmholtz-2d-four-layers",
        "the same, c = 20 to 80 on the quarters of z₁",
        1e-8,
        Some(2.0),
        |nu, v| layered(nu, v, &[20.0, 40.0, 60.0, 80.0]),
    ),
    (
        "helmholtz-2d-sine",
        "the same, c = 0.1 sin(z₁ + z₂): out of reach, with no reference",
        1e-3,
        Some(2.0),
        |nu, v| {
            Draft::unreferenced(helmholtz(v, move |z| {
                (TAU * nu / (0.1 * (z[0] + z[1]).sin())).powi(2)
            }))
        },
    ),
];

fn helmholtz(
    v: Variant,
    squared_wavenumber: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static,
) -> ProblemBuilder {
    let [low, high] = v.moved([0.25, 0.75]);
    let source = v.scaled(2, move |z| f64::from(z[..2].iter().all(|&z| low < z && z < high)));
    Problem::on(v.cube(2))
        .equation(move |at| {
            let coefficient = squared_wavenumber(v.inward(at.point())) / v.length.powi(2);
            -at.laplacian(U) - coefficient * at.value(U) - source(at.point())
        })
        .dirichlet(Boundary::All, U, |_| 0.0)
}

/// Layers of equal width along z₁, with these speeds.
fn layered(nu: f64, v: Variant, speeds: &'static [f64]) -> Draft {
    /// Far below the series' last frequency.
    const LARGEST_WAVENUMBER: f64 = 1e3;
    let edges = move || (1..speeds.len()).map(move |k| k as f64 / speeds.len() as f64 + v.shift);
    let squared =
        move |x: f64| (TAU * nu / speeds[edges().filter(|&edge| edge <= x).count()]).powi(2);
    let (problem, series) = (helmholtz(v, move |z| squared(z[0])), OnceLock::new());
    if TAU * nu / speeds[0] > LARGEST_WAVENUMBER {
        return Draft::unreferenced(problem);
    }
    Draft::scalar(problem, move |point| {
        let new = || {
            Series::new(&edges().collect::<Vec<_>>(), squared, v.moved([0.25, 0.75]).into(), TERMS)
        };
        v.size * series.get_or_init(new).at(&v.inward(point))
    })
}

/// One of the paper's experiments: its setting, and what the paper reports for LM and MLM.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Experiment {
    /// The case's name.
    pub case: &'static str,
    /// Its parameter. The training grid has 2ν + 1 points along each axis.
    pub nu: f64,
    /// The number of neurons.
    pub width: usize,
    /// The norm of the gradient at which training stops.
    pub gradient_tolerance: f64,
    /// The iteration limit, where the paper gives one.
    pub iteration_limit: Option<usize>,
    /// The published mean iterations of LM and of MLM.
    pub iterations: [usize; 2],
    /// The published order of the RMSE, which is the same for both.
    pub rmse: f64,
    /// The published least, mean and greatest saving in matrix-vector flops.
    pub saving: [f64; 3],
}

/// The paper's eleven experiments, those with closed-form solutions first.
pub fn experiments() -> Vec<Experiment> {
    let rows = [
        ("poisson-1d", 20.0, 512, [869, 507], 1e-4, [1.1, 2.6, 4.3]),
        ("poisson-1d", 25.0, 1024, [1439, 1325], 1e-3, [1.2, 1.7, 2.8]),
        ("poisson-2d", 5.0, 1024, [633, 643], 1e-3, [1.1, 1.5, 2.1]),
        ("poisson-2d", 6.0, 2048, [1213, 1016], 1e-3, [1.2, 1.9, 2.4]),
        ("helmholtz-1d", 5.0, 1024, [1159, 1250], 1e-3, [1.2, 1.9, 3.1]),
        ("sine-1d", 20.0, 512, [950, 1444], 1e-5, [0.8, 2.9, 5.3]),
        ("liouville-2d", 1.0, 512, [270, 320], 1e-3, [1.2, 1.7, 1.8]),
        ("helmholtz-2d-constant", 1.0, 512, [200, 200], 1e-3, [1.7, 1.8, 1.9]),
        ("helmholtz-2d-two-layers", 2.0, 512, [200, 200], 1e-2, [1.7, 1.8, 1.9]),
        ("helmholtz-2d-four-layers", 2.0, 512, [200, 200], 1e-2, [1.7, 1.8, 1.8]),
        ("helmholtz-2d-sine", 2.0, 512, [200, 200], 5e-3, [1.7, 1.8, 1.9]),
    ];
    let experiment =
        |(case, nu, width, iterations, rmse, saving): (&'static str, _, _, _, _, _)| {
            let gradient_tolerance = if case.ends_with("1d") { 1e-4 } else { 1e-3 };
            let iteration_limit = case.starts_with("helmholtz-2d").then_some(200);
            Experiment {
                case,
                nu,
                width,
                gradient_tolerance,
                iteration_limit,
                iterations,
                rmse,
                saving,
            }
        };
    rows.map(experiment).to_vec()
}
