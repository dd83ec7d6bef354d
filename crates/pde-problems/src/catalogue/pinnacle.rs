//! Problems of PINNacle (Z. Hao and others, NeurIPS 2024). Only `heat2d-ms` and `poisson-inv` have closed forms.

use super::local::cavity_flow;
use super::{Draft, Entry, Variant, Varied};
use crate::prelude::*;
use std::f64::consts::{PI, TAU};

pub(super) const CASES: &[Varied] = &[
    ("poisson2d-cg", "−Δu + 64u = g around four disks", 1e-7, None, |_, v| plane(v)),
    ("ns2d-c", "a cavity with a parabolic lid, at Reynolds number 100", 1e-6, None, |_, v| {
        Draft::unreferenced(cavity_flow(100.0, v, |x| 4.0 * x * (1.0 - x), [0.0, 0.0]))
    }),
    (
        "poisson3d-cg",
        "−Δu + k²u = g around four balls, with a jump in k",
        1e-3,
        None,
        |_, v| solid(v),
    ),
];

pub(super) const EVOLVING: &[Entry] = &[
    ("heat2d-ms", "u_t = u_xx/(500π)² + u_yy/π², from sin 20πx sin πy", 1e-8, None, |_| {
        let u = |p: &[f64]| (20.0 * PI * p[0]).sin() * (PI * p[1]).sin() * (-1.0016 * p[2]).exp();
        let problem = Problem::on(Domain::unit_cube(2).during(0.0, 5.0))
            .equation(|at| at.dt(U) - at.dxx(U) / (500.0 * PI).powi(2) - at.dyy(U) / (PI * PI))
            .dirichlet(Boundary::All, U, |_| 0.0)
            .initial(U, u);
        Draft::scalar(problem, u)
    }),
    ("heat2d-cg", "a cold plate that 17 disks heat", 1e-4, None, |_| exchanger()),
    ("ks", "the chaos of Kuramoto and Sivashinsky's equation", 1e-4, None, |_| {
        let problem = Problem::on(Domain::interval(0.0, TAU).during(0.0, 1.0))
            .equation(|at| {
                let terms = at.value(U) * at.dx(U) / 16.0
                    + at.dxx(U) / 256.0
                    + at.derivative(U, &[0; 4]) / 65536.0;
                at.dt(U) + 100.0 * terms
            })
            .periodic(U, 0)
            .initial(U, |p| p[0].cos() * (1.0 + p[0].sin()));
        Draft::unreferenced(problem)
    }),
    ("gs", "Gray and Scott's pattern, from two spots", 1e-3, None, |_| {
        let spot =
            |p: &[f64], x: f64, y: f64| (-80.0 * ((p[0] - x).powi(2) + (p[1] - y).powi(2))).exp();
        let reaction = |at: &At<'_>| at.value(U) * at.value(V).powi(2);
        let problem = Problem::on(Domain::cuboid([-1.0; 2], [1.0; 2]).during(0.0, 200.0))
            .equation(move |at| {
                at.dt(U) - 1e-5 * at.laplacian(U) - 0.04 * (1.0 - at.value(U)) + reaction(at)
            })
            .equation(move |at| {
                at.dt(V) - 5e-6 * at.laplacian(V) + 0.1 * at.value(V) - reaction(at)
            })
            .initial(U, move |p| 1.0 - spot(p, -0.05, -0.02))
            .initial(V, move |p| spot(p, 0.05, 0.02));
        Draft::unreferenced(problem.periodic(U, 0).periodic(U, 1).periodic(V, 0).periodic(V, 1))
    }),
];

pub(super) const INVERSE: &[Entry] = &[(
    "poisson-inv",
    "a and u in −∇·(a∇u) = f, from 2,500 readings of u with noise 0.1",
    5e-2,
    None,
    |_| {
        use rand::{RngExt, SeedableRng};
        let a =
            |p: &[f64]| (1.0 + p.iter().map(|x| x * x + (x - 1.0).powi(2)).sum::<f64>()).recip();
        let u = |p: &[f64]| (PI * p[0]).sin() * (PI * p[1]).sin();
        let source = move |p: &[f64]| {
            let slope = |k: usize| (2.0 * p[k] - 1.0) * (PI * p[k]).cos() * (PI * p[1 - k]).sin();
            TAU * a(p) * (PI * u(p) + a(p) * (slope(0) + slope(1)))
        };
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        // By Box and Muller's transform.
        let mut noise = || {
            0.1 * (-2.0 * (1.0 - rng.random::<f64>()).ln()).sqrt()
                * (TAU * rng.random::<f64>()).cos()
        };
        let grid = (0..2500).map(|k| [k / 50, k % 50].map(|k| f64::from(k) / 49.0));
        let problem = Problem::on(Domain::unit_cube(2))
            .fields(["u", "a"])
            .unknown_field(V, 0.4)
            .flux(U, |at| at.value(V) * at.gradient(U))
            .balance(U, move |at| source(at.point()))
            .dirichlet(Boundary::All, V, a)
            .observations(U, grid.map(|point| (point, u(&point) + noise())));
        Draft::system(problem, move |field, p| if field == 0 { u(p) } else { a(p) })
    },
)];

fn exchanger() -> Draft {
    let rows = |x: f64, ys: &'static [f64]| ys.iter().map(move |&y| [x, y]);
    let (even, odd) = (&[-6.0, 0.0, 6.0], &[-9.0, -3.0, 3.0, 9.0]);
    let large = rows(-4.0, odd).chain(rows(0.0, even)).chain(rows(4.0, odd));
    let small = rows(-3.2, even).chain(rows(3.2, even));
    let plate = large
        .map(|centre| Domain::ball(centre, 1.0).named("large"))
        .chain(small.map(|centre| Domain::ball(centre, 0.4).named("small")))
        .fold(Domain::cuboid([-8.0, -12.0], [8.0, 12.0]).named("rim"), Domain::difference);
    let problem = Problem::on(plate.during(0.0, 3.0))
        .equation(|at| at.dt(U) - at.laplacian(U))
        .robin("large", U, 1.0, 1.0, |_| 5.0)
        .robin("small", U, 1.0, 1.0, |_| 1.0)
        .robin("rim", U, 1.0, 1.0, |_| 0.1)
        .initial(U, |_| 0.0);
    Draft::unreferenced(problem)
}

fn plane(v: Variant) -> Draft {
    let disks = [([0.5, 0.5], 0.2), ([0.4, -0.4], 0.4), ([-0.2, -0.7], 0.1), ([-0.6, 0.5], 0.3)];
    let plate = disks
        .map(|(centre, radius)| v.ball(&centre, radius).named("disks"))
        .into_iter()
        .fold(v.cuboid(&[-1.0; 2], &[1.0; 2]).named("square"), Domain::difference);
    let source = v.scaled(2, |[x, y, _]| {
        10.0 * (17.0 + x * x + y * y) * (PI * x).sin() * (4.0 * PI * y).sin()
    });
    let problem = Problem::on(plate)
        .equation(move |at| {
            64.0 / v.length.powi(2) * at.value(U) - at.laplacian(U) - source(at.point())
        })
        .dirichlet("square", U, move |_| 0.2 * v.size)
        .dirichlet("disks", U, move |_| v.size);
    Draft::unreferenced(problem)
}

fn solid(v: Variant) -> Draft {
    let balls = [
        ([0.4, 0.3, 0.6], 0.2),
        ([0.6, 0.7, 0.6], 0.2),
        ([0.2, 0.8, 0.7], 0.1),
        ([0.6, 0.2, 0.3], 0.1),
    ];
    let block =
        balls.iter().map(|ball| v.ball(&ball.0, ball.1)).fold(v.cube(3), Domain::difference);
    let source = v.scaled(2, |[x, y, z]| {
        let ([a, b, c], squares) =
            ([x, 10.0 * y, 5.0 * z].map(|t| (PI * t).sin()), x * x + y * y + z * z);
        20.0 * (a + b + c).exp() * (squares - 1.0) / (squares + 1.0) + 100.0 * a * b * c
    });
    let problem = Problem::on(block)
        .equation(move |at| {
            let wavenumber = if v.inward(at.point())[2] < 0.5 { 8.0 } else { 10.0 } / v.length;
            wavenumber * wavenumber * at.value(U) - at.laplacian(U) - source(at.point())
        })
        .neumann(Boundary::All, U, |_| 0.0);
    Draft::unreferenced(problem)
}
