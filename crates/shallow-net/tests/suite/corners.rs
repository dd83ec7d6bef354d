//! Corners at which a solution is singular, in equations and in systems.

use crate::{assert_solves, assert_trustworthy, error};
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::f64::consts::PI;

/// The sum over the odd n of a Fourier series on the unit square.
fn odd_sum(term: impl Fn(f64) -> f64) -> f64 {
    (0..20_000).map(|k| term(PI * f64::from(2 * k + 1))).sum()
}

#[test]
fn a_twisted_square_bar_needs_few_leaves_for_ten_digits() {
    let exact = |p: &[f64]| {
        let ends = |k: f64| ((-k * p[1]).exp() + (k * (p[1] - 1.0)).exp()) / (1.0 + (-k).exp());
        0.5 * p[0] * (1.0 - p[0]) - odd_sum(|k| 4.0 / k.powi(3) * (k * p[0]).sin() * ends(k))
    };
    let bar = Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U) + 1.0);
    assert!(assert_solves(bar.fixed(Boundary::All, U, 0.0), 1e-10, exact).networks().len() <= 16);
}

#[test]
fn waves_around_a_reentrant_corner_need_few_leaves() {
    // Bessel's series, without its constant factor.
    let bessel = |order: f64, x: f64| {
        let next = |term: &mut f64, n: f64| {
            Some(std::mem::replace(term, -*term * x * x / (4.0 * n * (n + order))))
        };
        (1..40).map(f64::from).scan(x.powf(order), next).sum::<f64>()
    };
    let exact = move |p: &[f64]| {
        let r = p[0].hypot(p[1]);
        let angle = (p[1].atan2(p[0]) + 0.25 * PI).rem_euclid(2.0 * PI) - 0.25 * PI;
        let orders = [2.0 / 3.0, 4.0 / 3.0, 10.0 / 3.0].into_iter();
        orders.map(|order| bessel(order, 2.0 * r) * (order * angle).sin()).sum::<f64>()
    };
    let l = Domain::cuboid([-1.0; 2], [1.0; 2]).difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
    let waves = Problem::on(l).equation(|at| at.laplacian(U) + 4.0 * at.value(U));
    assert!(
        assert_solves(waves.dirichlet(Boundary::All, U, exact), 1e-7, exact).networks().len() <= 12
    );
}

#[test]
fn one_hot_side_of_a_plate_is_no_contradiction() {
    // The half strip's closed form, less the series that cools the far side.
    let exact = |p: &[f64]| {
        let (x, depth) = (p[0], 1.0 - p[1]);
        let image = |k: f64| {
            ((k * (depth - 2.0)).exp() - (-k * (depth + 2.0)).exp()) / (1.0 - (-2.0 * k).exp())
        };
        let series =
            (0..10).map(|n| PI * f64::from(2 * n + 1)).map(|k| 4.0 / k * (k * x).sin() * image(k));
        2.0 / PI * ((PI * x).sin() / (PI * depth).sinh()).atan() - series.sum::<f64>()
    };
    let plate = Problem::on(Domain::unit_cube(2))
        .equation(|at| at.laplacian(U))
        .fixed(Boundary::Top, U, 1.0)
        .fixed(Boundary::All.except(Boundary::Top), U, 0.0);
    assert!(assert_solves(plate, 1e-9, exact).networks().len() <= 40);
}

#[test]
fn a_scraper_gives_taylors_flow_with_its_unbounded_pressure() {
    // The floor slides at speed 1. The stream function is r f(θ), and the radial speed f′.
    let velocity = |p: &[f64], axis: usize| {
        let (angle, quarter) = (p[1].atan2(p[0]), 0.25 * PI * PI);
        let (sin, cos) = angle.sin_cos();
        let f = (quarter * sin - 0.5 * PI * angle * sin - angle * cos) / (quarter - 1.0);
        let radial =
            (quarter * cos - 0.5 * PI * (sin + angle * cos) - cos + angle * sin) / (quarter - 1.0);
        [radial * cos + f * sin, radial * sin - f * cos][axis]
    };
    let flow = Problem::on(Domain::unit_cube(2))
        .equation(|at| at.laplacian(U) - at.dx(W))
        .equation(|at| at.laplacian(V) - at.dy(W))
        .equation(|at| at.dx(U) + at.dy(V))
        .dirichlet(Boundary::All, U, move |p| velocity(p, 0))
        .dirichlet(Boundary::All, V, move |p| velocity(p, 1))
        .value_at([1.0, 1.0], W, 0.0);
    let flow = flow.build().unwrap();
    let solution = Solver::new().tolerance(1e-6).solve(&flow).unwrap();
    assert_trustworthy(&solution, error(&flow, &solution, V, |p| velocity(p, 1)));
    let [near, far] = [1e-9, 1e-6].map(|r| solution.value(W, [r, 2.0 * r]).unwrap());
    assert!((near / far / 1e3 - 1.0).abs() < 1e-5, "{near} {far}");
}

#[test]
fn a_clamped_edge_bears_the_weight_of_its_beam_although_its_stress_is_unbounded() {
    let case = catalogue::variant("cantilever", None, catalogue::Variant::new()).unwrap();
    let solution = Solver::new().tolerance(1e-6).solve(case.problem()).unwrap();
    let shear = |at: &At<'_>| 78.2e9 / 2.6 * (at.dy(U) + at.dx(V));
    let force = solution.integral(case.problem(), Boundary::Left, shear).unwrap();
    assert!((force / (-26_500.0 / 4.0) - 1.0).abs() < 1e-5, "{force}");
    assert!(solution.networks().len() <= 16);
    #[cfg(feature = "files")]
    {
        let file = tempfile::NamedTempFile::new().unwrap();
        solution.save(file.path()).unwrap();
        assert_eq!(Solution::load(file.path()).unwrap().networks(), solution.networks());
    }
}

#[test]
fn the_flux_through_the_walls_of_an_l_is_its_source() {
    let outline = [[-1.0, -1.0], [0.0, -1.0], [0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [-1.0, 1.0]];
    let room = Problem::on(Domain::polygon(outline)).equation(|at| at.laplacian(U) + 1.0);
    let room = room.fixed(Boundary::All, U, 0.0).build().unwrap();
    let solution = Solver::new().tolerance(1e-7).solve(&room).unwrap();
    let flux = solution.integral(&room, Boundary::All, |at| at.normal_derivative(U)).unwrap();
    let energy = |at: &At<'_>| at.dx(U) * at.dx(U) + at.dy(U) * at.dy(U) - at.value(U);
    assert!((flux + 3.0).abs() < 1e-5, "{flux}");
    assert!(solution.integral(&room, Over::Domain, energy).unwrap().abs() < 1e-7);
}

#[test]
fn the_two_sides_of_a_crack_or_a_slot_are_kept_apart() {
    let tip = [0.37, 0.43];
    let cut = |[low, high]: [f64; 2]| {
        Domain::polygon([
            [0.0, 0.0],
            [1.0, 0.0],
            [1.0, low],
            tip,
            [1.0, high],
            [1.0, 1.0],
            [0.0, 1.0],
        ])
    };
    let slot = Domain::unit_cube(2).difference(Domain::cuboid([0.36, 0.425], [2.0, 0.435]));
    for (domain, end, tolerance) in
        [(cut([0.4299, 0.4301]), 0.43, 1e-8), (cut([0.699, 0.701]), 0.7, 1e-7), (slot, 0.43, 1e-6)]
    {
        // The real part of √z eᶻ, with its branch cut in the slit.
        let turn = f64::atan2(end - tip[1], 1.0 - tip[0]);
        let exact = move |p: &[f64]| {
            let (x, y) = (p[0] - tip[0], p[1] - tip[1]);
            let angle = (y.atan2(x) - turn).rem_euclid(2.0 * PI);
            x.hypot(y).sqrt() * x.exp() * (0.5 * angle + y).cos()
        };
        let sheet = Problem::on(domain).equation(|at| at.laplacian(U));
        let solution = assert_solves(sheet.dirichlet(Boundary::All, U, exact), tolerance, exact);
        assert!(solution.networks().len() < 120, "{}", solution.networks().len());
    }
}
