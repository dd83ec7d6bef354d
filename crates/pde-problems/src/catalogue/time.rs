//! Cases in time: fronts, two space dimensions and stiffness.

use super::allen_cahn::Grid;
use super::{Draft, Entry, Quantity};
use crate::prelude::*;
use std::f64::consts::{PI, TAU};
use std::sync::OnceLock;

pub(super) const CASES: &[Entry] = &[
    (
        "allen-cahn",
        "u_t = 10⁻⁴u_xx + 5u − 5u³, periodic, from x² cos πx",
        1e-6,
        None,
        |_| {
            let problem = Problem::on(Domain::interval(-1.0, 1.0).during(0.0, 1.0))
                .equation(|at| {
                    at.dt(U) - 1e-4 * at.dxx(U) - 5.0 * (at.value(U) - at.value(U).powi(3))
                })
                .periodic(U, 0)
                .initial(U, |p| p[0] * p[0] * (PI * p[0]).cos());
            let grid = OnceLock::new();
            Draft::scalar(problem, move |p| grid.get_or_init(|| Grid::new(1)).value(p[0], p[1]))
        },
    ),
    (
        "moving-spot",
        "u_t = Δu/100 + g, u = exp(−νr²) about a circling centre",
        1e-6,
        Some(200.0),
        |nu| spot(nu, 1.0),
    ),
    ("moving-spot-10", "the same for ten turns", 1e-6, Some(200.0), |nu| spot(nu, 10.0)),
    ("drum", "u_tt = Δu on a disk for a time ν, in its third round mode", 1e-6, Some(5.0), |nu| {
        /// The third zero of J₀.
        const K: f64 = 8.653_727_912_911_012;
        let u = |p: &[f64]| libm::j0(K * p[0].hypot(p[1])) * (K * p[2]).cos();
        let problem = Problem::on(Domain::ball([0.0, 0.0], 1.0).during(0.0, nu))
            .equation(|at| at.dtt(U) - at.laplacian(U))
            .dirichlet(Boundary::All, U, |_| 0.0)
            .initial(U, u)
            .initial_rate(U, |_| 0.0);
        Draft::scalar(problem, u)
    }),
    ("robertson", "three stiff reactions, for t to 40", 1e-8, None, |_| {
        let slow = |at: &At<'_>| 0.04 * at.value(U) - 1e4 * at.value(V) * at.value(W);
        let fast = |at: &At<'_>| 3e7 * at.value(V).powi(2);
        let problem = Problem::on(Domain::time(0.0, 40.0))
            .fields(["a", "b", "c"])
            .equation(move |at| at.dt(U) + slow(at))
            .equation(move |at| at.dt(V) - slow(at) + fast(at))
            .equation(move |at| at.dt(W) - fast(at))
            .initial(U, |_| 1.0)
            .initial(V, |_| 0.0)
            .initial(W, |_| 0.0);
        let ends =
            [("a", U, 0.715_827_068_7), ("b", V, 9.185_534_765e-6), ("c", W, 0.284_163_745_7)];
        Draft {
            quantities: ends.map(|end| at_end(end, 40.0)).into(),
            ..Draft::unreferenced(problem)
        }
    }),
    ("van-der-pol", "u″ = 1000(1 − u²)u′ − u, for t to 2000", 1e-6, None, |_| {
        let problem = Problem::on(Domain::time(0.0, 2000.0))
            .equation(|at| {
                at.dtt(U) - 1000.0 * (1.0 - at.value(U).powi(2)) * at.dt(U) + at.value(U)
            })
            .initial(U, |_| 2.0)
            .initial_rate(U, |_| 0.0);
        Draft {
            quantities: vec![at_end(("u", U, 1.706_167_732), 2000.0)],
            ..Draft::unreferenced(problem)
        }
    }),
];

fn at_end((name, field, value): (&'static str, Field, f64), time: f64) -> Quantity {
    Quantity::value(name, field, &[time], Some(value))
}

fn spot(nu: f64, turns: f64) -> Draft {
    // The solution, and u_t − Δu/100 over it.
    let parts = move |p: &[f64]| {
        let (sin, cos) = (TAU * p[2]).sin_cos();
        let (x, y) = (p[0] - 0.5 - 0.25 * cos, p[1] - 0.5 - 0.25 * sin);
        let exponent = nu * (x * x + y * y);
        ((-exponent).exp(), nu * (PI * (y * cos - x * sin) + 0.04 * (1.0 - exponent)))
    };
    let u = move |p: &[f64]| parts(p).0;
    let problem = Problem::on(Domain::unit_cube(2).during(0.0, turns))
        .equation(move |at| {
            let (u, factor) = parts(at.point());
            at.dt(U) - 0.01 * at.laplacian(U) - factor * u
        })
        .dirichlet(Boundary::All, U, u)
        .initial(U, u);
    Draft::scalar(problem, u)
}
