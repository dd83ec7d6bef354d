//! Cases of the kinds that users bring: other conditions, layers, shapes, systems and inverse problems.

use super::{Draft, Entry, poisson};
use crate::prelude::*;
use std::f64::consts::{PI, TAU};

pub(super) const CASES: &[Entry] = &[
    ("robin-1d", "u″ = 2, u(−1) = 0, u′(1) = u(1)", 1e-12, None, |_| {
        let problem = Problem::on(Domain::interval(-1.0, 1.0))
            .equation(|at| at.dxx(U) - 2.0)
            .dirichlet(Boundary::Left, U, |_| 0.0)
            .robin(Boundary::Right, U, -1.0, 1.0, |_| 0.0);
        Draft::scalar(problem, |p| (p[0] + 1.0).powi(2))
    }),
    ("beam", "u⁗ = −1, clamped at 0 and free at 1", 1e-11, None, |_| {
        let problem = Problem::on(Domain::unit_cube(1))
            .equation(|at| at.bilaplacian(U) + 1.0)
            .dirichlet(Boundary::Left, U, |_| 0.0)
            .neumann(Boundary::Left, U, |_| 0.0)
            .condition(Boundary::Right, |at| at.dxx(U))
            .named("no moment at the tip")
            .condition(Boundary::Right, |at| at.derivative(U, &[0, 0, 0]))
            .named("no shear at the tip");
        Draft::scalar(problem, |p| -p[0].powi(4) / 24.0 + p[0].powi(3) / 6.0 - p[0].powi(2) / 4.0)
    }),
    ("oscillator", "a′ = b, b′ = −a up to t = 10", 1e-12, None, |_| {
        let problem = Problem::on(Domain::time(0.0, 10.0))
            .fields(["a", "b"])
            .equation(|at| at.dt(U) - at.value(V))
            .equation(|at| at.dt(V) + at.value(U))
            .initial(U, |_| 0.0)
            .initial(V, |_| 1.0);
        Draft::system(problem, |field, p| [p[0].sin(), p[0].cos()][field])
    }),
    ("multiscale-1d", "−u″ = g, u = sin 2πx + 0.1 sin νπx", 1e-10, Some(50.0), |nu| {
        let modes = move |p: &[f64], power: i32| {
            TAU.powi(power) * (TAU * p[0]).sin()
                + 0.1 * (nu * PI).powi(power) * (nu * PI * p[0]).sin()
        };
        poisson(Domain::unit_cube(1), move |p| modes(p, 0), move |p| modes(p, 2))
    }),
    ("boundary-layer", "−νu″ + u′ = 1, zero ends", 1e-10, Some(1e-3), |nu| {
        let problem = Problem::on(Domain::unit_cube(1))
            .equation(move |at| -nu * at.dxx(U) + at.dx(U) - 1.0)
            .dirichlet(Boundary::All, U, |_| 0.0);
        Draft::scalar(problem, move |p| {
            p[0] - ((p[0] - 1.0) / nu).exp() * (-p[0] / nu).exp_m1() / (-1.0 / nu).exp_m1()
        })
    }),
    ("bump-2d", "−Δu = g, u = exp(−ν‖z − (0.4, 0.4)‖²)", 1e-8, Some(40.0), |nu| {
        gaussian(2, nu, 0.4)
    }),
    ("gaussian-5d", "−Δu = g, u = exp(−ν‖z‖²)", 1e-5, Some(0.5), |nu| {
        gaussian(5, nu, 0.0)
    }),
    (
        "helmholtz-hole",
        "−Δu − ν²u = g on a square with a Neumann hole, u = sin νx sin νy",
        1e-10,
        Some(TAU),
        helmholtz_hole,
    ),
    ("l-shape", "Δu = 0 at a re-entrant corner, u = r^(2/3) sin(2θ/3)", 1e-10, None, |_| {
        let domain = Domain::cuboid([-1.0, -1.0], [1.0, 1.0])
            .difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
        // The angle's jump lies in the middle of the missing quarter.
        let angle = |p: &[f64]| (p[1].atan2(p[0]) + PI / 4.0).rem_euclid(TAU) - PI / 4.0;
        poisson(
            domain,
            move |p| p[0].hypot(p[1]).powf(2.0 / 3.0) * (2.0 / 3.0 * angle(p)).sin(),
            |_| 0.0,
        )
    }),
    ("kovasznay", "steady Navier-Stokes with viscosity ν", 1e-8, Some(0.05), kovasznay),
    (
        "inverse-diffusion",
        "u_t − Cu_xx = g, with C unknown and ten observations",
        1e-9,
        None,
        |_| {
            let u = |p: &[f64]| (-p[1]).exp() * (PI * p[0]).sin();
            let sensors = (0..10).map(|k| [-1.0 + 2.0 * f64::from(k) / 9.0, 1.0]);
            let problem = Problem::on(Domain::interval(-1.0, 1.0).during(0.0, 1.0))
                .unknown("C", 2.0)
                .equation(move |at| {
                    at.dt(U) - at.unknown("C") * at.dxx(U) - (PI * PI - 1.0) * u(at.point())
                })
                .dirichlet(Boundary::All, U, |_| 0.0)
                .initial(U, u)
                .observations(U, sensors.map(|point| (point, u(&point))));
            Draft { unknowns: vec![1.0], ..Draft::scalar(problem, u) }
        },
    ),
];

fn gaussian(dimension: usize, sharpness: f64, centre: f64) -> Draft {
    let exponent = move |p: &[f64]| sharpness * p.iter().map(|x| (x - centre).powi(2)).sum::<f64>();
    let source = move |p: &[f64]| {
        sharpness * (2.0 * dimension as f64 - 4.0 * exponent(p)) * (-exponent(p)).exp()
    };
    poisson(Domain::unit_cube(dimension), move |p| (-exponent(p)).exp(), source)
}

fn helmholtz_hole(k: f64) -> Draft {
    const RADIUS: f64 = 0.25;
    let u = move |p: &[f64]| (k * p[0]).sin() * (k * p[1]).sin();
    // On the hole, the outward normal points to its centre.
    let flux = move |p: &[f64]| {
        -k / RADIUS
            * (p[0] * (k * p[0]).cos() * (k * p[1]).sin()
                + p[1] * (k * p[0]).sin() * (k * p[1]).cos())
    };
    let plate = Domain::cuboid([-0.5, -0.5], [0.5, 0.5]).named("edge");
    let problem = Problem::on(plate.difference(Domain::ball([0.0, 0.0], RADIUS).named("hole")))
        .equation(move |at| -at.laplacian(U) - k * k * at.value(U) - k * k * u(at.point()))
        .dirichlet("edge", U, u)
        .neumann("hole", U, flux);
    Draft::scalar(problem, u)
}

fn kovasznay(viscosity: f64) -> Draft {
    const P: Field = Field::new(2);
    let rate = -TAU * TAU / (0.5 / viscosity + (0.5 / viscosity).hypot(TAU));
    let flow = move |field: usize, p: &[f64]| {
        let (decay, (sin, cos)) = ((rate * p[0]).exp(), (TAU * p[1]).sin_cos());
        [1.0 - decay * cos, rate / TAU * decay * sin, 0.5 * (1.0 - decay * decay)][field]
    };
    let momentum = move |at: &At<'_>, field| {
        at.value(U) * at.dx(field) + at.value(V) * at.dy(field) - viscosity * at.laplacian(field)
    };
    let problem = Problem::on(Domain::cuboid([-0.5, -0.5], [1.0, 1.5]))
        .fields(["u", "v", "p"])
        .equation(move |at| momentum(at, U) + at.dx(P))
        .equation(move |at| momentum(at, V) + at.dy(P))
        .equation(|at| at.dx(U) + at.dy(V))
        .dirichlet(Boundary::All, U, move |p| flow(0, p))
        .dirichlet(Boundary::All, V, move |p| flow(1, p))
        .dirichlet(Boundary::Right, P, move |p| flow(2, p));
    Draft::system(problem, flow)
}
