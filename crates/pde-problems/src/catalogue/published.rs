//! Benchmarks from the literature on neural solvers.

use super::{Draft, Entry, poisson};
use crate::prelude::*;
use std::f64::consts::{PI, TAU};

pub(super) const CASES: &[Entry] = &[
    ("sines-2d", "−Δu = g, u = sin πx sin πy", 1e-12, None, |_| {
        let u = |p: &[f64]| (PI * p[0]).sin() * (PI * p[1]).sin();
        poisson(Domain::unit_cube(2), u, move |p| 2.0 * PI * PI * u(p))
    }),
    ("heat-1d", "u_t = u_xx/4, u = exp(−π²t/4) sin πx", 1e-12, None, |_| {
        heat(1, |p| (-PI * PI * p[1] / 4.0).exp() * (PI * p[0]).sin())
    }),
    ("poisson-5d", "−Δu = g, u = Σ cos πxᵢ", 1e-10, None, |_| {
        let u = |p: &[f64]| p.iter().map(|x| (PI * x).cos()).sum::<f64>();
        poisson(Domain::unit_cube(5), u, move |p| PI * PI * u(p))
    }),
    ("heat-4d", "u_t = Δu/4, u = exp(−t) Σ sin 2xᵢ", 1e-5, None, |_| {
        heat(4, |p| (-p[4]).exp() * p[..4].iter().map(|x| (2.0 * x).sin()).sum::<f64>())
    }),
    ("laplace-10d", "Δu = 0, u = x₁x₂ + x₃x₄ + … + x₉x₁₀", 1e-6, None, |_| {
        poisson(Domain::unit_cube(10), |p| p.chunks(2).map(|pair| pair[0] * pair[1]).sum(), |_| 0.0)
    }),
    ("convection", "u_t + νu_x = 0, periodic, u = sin(x − νt)", 1e-9, Some(40.0), |nu| {
        let problem = Problem::on(Domain::interval(0.0, TAU).during(0.0, 1.0))
            .equation(move |at| at.dt(U) + nu * at.dx(U))
            .periodic(U, 0)
            .initial(U, |p| p[0].sin());
        Draft::scalar(problem, move |p| (p[0] - nu * p[1]).sin())
    }),
    ("wave-1d", "u_tt = 4u_xx, with the first and fifth modes", 1e-8, None, |_| {
        let u = |p: &[f64]| {
            (PI * p[0]).sin() * (2.0 * PI * p[1]).cos()
                + 0.5 * (5.0 * PI * p[0]).sin() * (10.0 * PI * p[1]).cos()
        };
        let problem = Problem::on(Domain::unit_cube(1).during(0.0, 1.0))
            .equation(|at| at.dtt(U) - 4.0 * at.dxx(U))
            .dirichlet(Boundary::All, U, |_| 0.0)
            .initial(U, u)
            .initial_rate(U, |_| 0.0);
        Draft::scalar(problem, u)
    }),
    ("burgers", "u_t + uu_x = νu_xx, from −sin πx", 1e-10, Some(0.01 / PI), |nu| {
        let problem = Problem::on(Domain::interval(-1.0, 1.0).during(0.0, 1.0))
            .equation(move |at| at.dt(U) + at.value(U) * at.dx(U) - nu * at.dxx(U))
            .dirichlet(Boundary::All, U, |_| 0.0)
            .initial(U, |p| -(PI * p[0]).sin());
        Draft::scalar(problem, move |p| cole_hopf(nu, p[0], p[1]))
    }),
];

fn heat(space: usize, u: fn(&[f64]) -> f64) -> Draft {
    let problem = Problem::on(Domain::unit_cube(space).during(0.0, 1.0))
        .equation(|at| at.dt(U) - 0.25 * at.laplacian(U));
    Draft::scalar(problem.dirichlet(Boundary::All, U, u).initial(U, u), u)
}

/// The Cole-Hopf integrals by the trapezoidal rule, which converges geometrically on them.
fn cole_hopf(viscosity: f64, x: f64, t: f64) -> f64 {
    // The weight's peaks are at least 0.35 wide, and beyond this reach it is below e⁻⁴⁰ of them.
    let step = 0.1 / (1.0 + 4.0 * viscosity.sqrt()).min(50.0);
    let reach = ((1.0 / (PI * viscosity) + 40.0).sqrt() / step) as i32;
    let terms = (-reach..=reach).map(|k| {
        let s = step * f64::from(k);
        let (sin, cos) = (PI * (x - (4.0 * viscosity * t).sqrt() * s)).sin_cos();
        (-sin, -cos / (TAU * viscosity) - s * s)
    });
    let largest = terms.clone().map(|term| term.1).fold(f64::NEG_INFINITY, f64::max);
    let (above, below) = terms
        .map(|(value, log)| (value, (log - largest).exp()))
        .fold((0.0, 0.0), |sums, (value, weight)| (sums.0 + value * weight, sums.1 + weight));
    above / below
}
