//! Problems of PINNacle (Z. Hao and others, NeurIPS 2024). They have no closed form.

use super::local::cavity_flow;
use super::{Draft, Variant, Varied};
use crate::prelude::*;
use std::f64::consts::PI;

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
