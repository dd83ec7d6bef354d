//! Cases with local features: peaks, fronts, holes, corners and short waves.

use super::{Draft, Quantity, Variant, Varied, poisson};
use crate::ProblemBuilder;
use crate::prelude::*;
use std::f64::consts::{FRAC_PI_4, TAU};

pub(super) const CASES: &[Varied] = &[
    (
        "peaks",
        "−Δu = g, u = three Gaussians exp(−a r²) with a = ν, 4ν, 10ν",
        1e-9,
        Some(1000.0),
        |nu, v| {
            let peaks = [([0.21, 0.33], 1.0), ([0.72, 0.77], 4.0), ([0.58, 0.19], 10.0)];
            gaussians(v, peaks.map(|(centre, factor)| (centre, factor * nu)))
        },
    ),
    ("front", "−Δu = g, u = atan ν(r − 0.7)", 1e-8, Some(100.0), |nu, v| {
        let radius = move |z| distance(z, v.moved([-0.05, -0.05]));
        let source = move |r: f64| {
            let steepness = nu / (1.0 + (nu * (r - 0.7)).powi(2));
            steepness * (2.0 * nu * (r - 0.7) * steepness - 1.0 / r)
        };
        let u = v.scaled(0, move |z| (nu * (radius(z) - 0.7)).atan());
        poisson(v.cube(2), u, v.scaled(2, move |z| source(radius(z))))
    }),
    ("perforated", "Δu = 0 around 36 holes of radius ν", 1e-8, Some(0.04), |nu, v| {
        perforated(6, nu, v)
    }),
    ("perforated-361", "Δu = 0 around 361 holes of radius 6ν/19", 1e-8, Some(0.04), |nu, v| {
        perforated(19, nu * 6.0 / 19.0, v)
    }),
    ("notch", "u_xx + 4u_yy = 0 at a re-entrant corner at (ν, 0.37)", 1e-7, Some(0.43), notch),
    ("short-waves", "Δu + ν²u = 0, u = J₀(νr)", 1e-9, Some(150.0), |nu, v| {
        let u = v.scaled(0, move |z| libm::j0(nu * distance(z, v.moved([0.3, 0.4]))));
        let problem = Problem::on(v.cube(2))
            .equation(move |at| at.laplacian(U) + (nu / v.length).powi(2) * at.value(U))
            .dirichlet(Boundary::All, U, u.clone());
        Draft::scalar(problem, u)
    }),
    ("cantilever", "plane strain of a clamped beam under its own weight", 1e-5, None, |_, v| {
        cantilever(v)
    }),
    ("lid", "the driven cavity at Reynolds number ν", 1e-5, Some(100.0), lid),
    ("cavity-3d", "Δu = 0 around a ball of radius ν, u = 1/r", 1e-4, Some(0.2), |nu, v| {
        let centre = v.moved([0.4, 0.45, 0.55]);
        let u = v.scaled(0, move |z| distance(z, centre).recip());
        poisson(v.cube(3).difference(v.ball(&centre, nu)), u, |_| 0.0)
    }),
    ("peak-3d", "−Δu = g, u = exp(−νr²)", 1e-4, Some(200.0), |nu, v| {
        gaussians(v, [([0.37, 0.58, 0.44], nu)])
    }),
];

fn distance<const D: usize>(point: [f64; 3], centre: [f64; D]) -> f64 {
    point.iter().zip(centre).map(|(x, c)| (x - c).powi(2)).sum::<f64>().sqrt()
}

/// Each peak is a centre and a sharpness.
fn gaussians<const D: usize, const N: usize>(v: Variant, peaks: [([f64; D], f64); N]) -> Draft {
    let exponents = move |z| peaks.map(|(centre, a)| (a, a * distance(z, v.moved(centre)).powi(2)));
    let source =
        |(a, exponent): (f64, f64)| a * (2.0 * D as f64 - 4.0 * exponent) * (-exponent).exp();
    poisson(
        v.cube(D),
        v.scaled(0, move |z| exponents(z).iter().map(|peak| (-peak.1).exp()).sum()),
        v.scaled(2, move |z| exponents(z).map(source).iter().sum()),
    )
}

/// `side` rows of `side` holes. Each holds a source, whose sign alternates from row to row.
fn perforated(side: u32, radius: f64, v: Variant) -> Draft {
    let place = move |k: u32| (f64::from(k) + 0.5 + 6.0 * v.shift) / f64::from(side);
    let holes =
        move || (0..side * side).map(move |k| ([place(k / side), place(k % side)], k % side % 2));
    let u = move |z| {
        holes().map(|(centre, odd)| (1.0 - 2.0 * f64::from(odd)) * distance(z, centre).ln()).sum()
    };
    let plate = holes().map(|hole| v.ball(&hole.0, radius)).fold(v.cube(2), Domain::difference);
    poisson(plate, v.scaled(0, u), |_| 0.0)
}

fn notch(nu: f64, v: Variant) -> Draft {
    let [a, b] = v.moved([nu, 0.37]);
    let u = v.scaled(0, move |[x, y, _]| {
        // The angle's jump lies in the middle of the missing corner.
        let angle = ((0.5 * (y - b)).atan2(x - a) + FRAC_PI_4).rem_euclid(TAU) - FRAC_PI_4;
        (x - a).hypot(0.5 * (y - b)).powf(2.0 / 3.0) * (2.0 / 3.0 * angle).sin()
    });
    let problem = Problem::on(v.cube(2).difference(v.cuboid(&[a, 0.0], &[1.0, b])))
        .equation(|at| at.dxx(U) + 4.0 * at.dyy(U))
        .dirichlet(Boundary::All, U, u.clone());
    Draft::scalar(problem, u)
}

fn cantilever(v: Variant) -> Draft {
    const YOUNG: f64 = 78.2e9;
    const POISSON: f64 = 0.3;
    const SHEAR: f64 = YOUNG / (2.0 * (1.0 + POISSON));
    const LAME: f64 = 2.0 * SHEAR * POISSON / (1.0 - 2.0 * POISSON);
    let weight = 26_500.0 * v.size / v.length.powi(2);
    let traction = |at: &At<'_>, i: usize| {
        let strain =
            |j: usize| at.derivative(Field::new(i), &[j]) + at.derivative(Field::new(j), &[i]);
        LAME * (at.dx(U) + at.dy(V)) * at.normal(i)
            + SHEAR * (strain(0) * at.normal(0) + strain(1) * at.normal(1))
    };
    let free = Boundary::All.except(Boundary::Left);
    let problem = Problem::on(v.cuboid(&[0.0, 0.0], &[1.0, 0.25]))
        .equation(|at| SHEAR * at.laplacian(U) + (LAME + SHEAR) * (at.dxx(U) + at.dxy(V)))
        .equation(move |at| {
            SHEAR * at.laplacian(V) + (LAME + SHEAR) * (at.dxy(U) + at.dyy(V)) - weight
        })
        .dirichlet(Boundary::Left, U, |_| 0.0)
        .dirichlet(Boundary::Left, V, |_| 0.0)
        .condition(free.clone(), move |at| traction(at, 0))
        .named("no traction along x")
        .condition(free, move |at| traction(at, 1))
        .named("no traction along y");
    let reference = Some(-7.84417e-6 * v.size);
    let tip = Quantity::value("tip", V, &v.outward(&[1.0, 0.125]), reference);
    Draft { quantities: vec![tip], ..Draft::unreferenced(problem) }
}

fn lid(reynolds: f64, v: Variant) -> Draft {
    let speed = |name, y: f64, at: f64, value: f64| {
        Quantity::value(name, U, &v.outward(&[0.5, y]), (reynolds == at).then_some(value * v.size))
    };
    Draft {
        quantities: vec![
            speed("u_centre", 0.4581, 100.0, -0.214_042_4),
            speed("u_low", 0.1717, 1000.0, -0.388_569_8),
        ],
        // The published figure for the fast flow has a digit less.
        target: (reynolds > 500.0).then_some(1e-4),
        ..Draft::unreferenced(cavity_flow(reynolds, v, |_| 1.0, [0.5, 0.5]))
    }
}

/// Steady flow in the square under a lid that moves at `profile(x)`, with zero pressure at `gauge`.
pub(super) fn cavity_flow(
    reynolds: f64,
    v: Variant,
    profile: fn(f64) -> f64,
    gauge: [f64; 2],
) -> ProblemBuilder {
    let viscosity = v.size * v.length / reynolds;
    // The pressure is divided by the lid's speed, so that it scales like the other fields.
    let momentum = move |at: &At<'_>, field: Field| {
        at.value(U) * at.dx(field) + at.value(V) * at.dy(field) - viscosity * at.laplacian(field)
            + v.size * at.derivative(W, &[field.index()])
    };
    Problem::on(v.cube(2))
        .fields(["u", "v", "p"])
        .equation(move |at| momentum(at, U))
        .equation(move |at| momentum(at, V))
        .equation(|at| at.dx(U) + at.dy(V))
        .dirichlet(Boundary::Top, U, v.scaled(0, move |z| profile(z[0])))
        .dirichlet(Boundary::All.except(Boundary::Top), U, |_| 0.0)
        .dirichlet(Boundary::All, V, |_| 0.0)
        .value_at(v.outward(&gauge), W, 0.0)
}
