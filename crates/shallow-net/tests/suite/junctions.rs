//! Materials that meet in points, and round inclusions, against closed forms.

use crate::assert_solves;
use approx::assert_relative_eq;
use shallow_net::ProblemBuilder;
use shallow_net::prelude::*;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

/// Conduction with the conductivity `k` in a `part` of a domain, and 1 in the rest.
fn two_materials(domain: Domain, part: Domain, k: f64) -> ProblemBuilder {
    Problem::on(domain)
        .region("part", part)
        .remaining_region("rest")
        .flux(U, move |at| at.by_region([("part", k), ("rest", 1.0)]) * at.gradient(U))
        .balance(U, |_| 0.0)
}

fn square() -> Domain {
    Domain::cuboid([-1.0; 2], [1.0; 2])
}

#[test]
fn kelloggs_chessboard() {
    for exponent in [0.1, 0.53] {
        // Each square has one mode, which is odd about the diagonal of a poor conductor's.
        let k = (exponent * FRAC_PI_4).tan().powi(-2);
        let exact = move |p: &[f64]| {
            let angle = p[1].atan2(p[0]).rem_euclid(TAU);
            let (sign, angle) = if angle < PI { (1.0, angle) } else { (-1.0, angle - PI) };
            let mode = match angle < FRAC_PI_2 {
                true => (exponent * (angle - FRAC_PI_4)).cos() / (exponent * FRAC_PI_4).cos(),
                false => {
                    (exponent * (3.0 * FRAC_PI_4 - angle)).sin() / (exponent * FRAC_PI_4).sin()
                }
            };
            sign * mode * p[0].hypot(p[1]).powf(exponent)
        };
        let black = Domain::cuboid([-1.0; 2], [0.0; 2]).union(Domain::cuboid([0.0; 2], [1.0; 2]));
        let board = two_materials(square(), black, k).dirichlet(Boundary::All, U, exact);
        assert!(assert_solves(board, 1e-9, exact).networks().len() < 30);
    }
}

#[test]
fn an_array_of_squares_has_obnosovs_conductivity() {
    for k in [1e-3, 7.0, 1e3] {
        let inflow = |at: &At<'_>| at.normal_flux(U);
        let cell = two_materials(Domain::unit_cube(2), Domain::cuboid([0.0; 2], [0.5; 2]), k)
            .fixed(Boundary::Left, U, 0.0)
            .fixed(Boundary::Right, U, 1.0)
            .normal_flux(Boundary::Top.or(Boundary::Bottom), U, |_| 0.0)
            .goal(Boundary::Right, inflow)
            .build()
            .unwrap();
        let solution = Solver::new().tolerance(1e-7).solve(&cell).unwrap();
        assert!(solution.report().is_solved(), "{}", solution.report());
        let found = solution.integral(&cell, Boundary::Right, inflow).unwrap();
        assert_relative_eq!(found, ((1.0 + 3.0 * k) / (3.0 + k)).sqrt(), max_relative = 1e-7);
    }
}

#[test]
fn a_slanted_interface_meets_a_held_or_an_insulated_wall() {
    let (exponent, slant) = (0.8, FRAC_PI_4);
    for phase in [0.0, FRAC_PI_2] {
        let mode = move |angle: f64| (exponent * angle + phase).sin_cos();
        let [(a, da), (b, db)] = [slant, PI - slant].map(mode);
        let exact = move |p: &[f64]| {
            let angle = p[1].abs().atan2(p[0]);
            let own = if angle < slant { mode(angle).0 / a } else { mode(PI - angle).0 / b };
            own * p[0].hypot(p[1]).powf(exponent)
        };
        let (half, wedge) = (
            Domain::cuboid([-1.0, 0.0], [1.3, 1.0]),
            Domain::polygon([[-1.0, -1.0], [2.0, -1.0], [2.0, 2.0]]),
        );
        let half = two_materials(half, wedge, -(db / b) / (da / a)).dirichlet(
            Boundary::All.except(Boundary::Bottom),
            U,
            exact,
        );
        let half = match phase {
            0.0 => half.fixed(Boundary::Bottom, U, 0.0),
            _ => half.normal_flux(Boundary::Bottom, U, |_| 0.0),
        };
        assert_solves(half, 1e-10, exact);
    }
}

#[test]
fn round_inclusions_in_a_field_that_is_not_uniform() {
    // Milne-Thomson's circle theorem, for the field Re exp z.
    let (k, radius) = (30.0, 0.5);
    let field = |x: f64, y: f64| x.exp() * y.cos() - 1.0;
    let exact = move |p: &[f64]| match radius * radius / (p[0] * p[0] + p[1] * p[1]) {
        1.0.. => 2.0 * field(p[0], p[1]) / (1.0 + k),
        ratio => field(p[0], p[1]) + field(ratio * p[0], ratio * p[1]) * (1.0 - k) / (1.0 + k),
    };
    let plate = two_materials(square(), Domain::ball([0.0; 2], radius), k);
    assert_solves(plate.dirichlet(Boundary::All, U, exact), 1e-10, exact);
}
