//! Point sources and loads, against Green's functions.

use crate::{assert_solves, assert_values};
use approx::assert_relative_eq;
use shallow_net::ProblemBuilder;
use shallow_net::prelude::*;
use std::f64::consts::{PI, TAU};

fn distance(p: &[f64], q: &[f64]) -> f64 {
    p.iter().zip(q).map(|(a, b)| a - b).fold(0.0, f64::hypot)
}

/// Green's function of the unit disk, by the image of the source.
fn in_disk(p: &[f64], a: [f64; 2]) -> f64 {
    let image = (1.0 - p[0] * a[0] - p[1] * a[1]).hypot(p[0] * a[1] - p[1] * a[0]);
    (image / distance(p, &a)).ln() / TAU
}

fn disk() -> ProblemBuilder {
    Problem::on(Domain::ball([0.0; 2], 1.0)).fixed(Boundary::All, U, 0.0)
}

/// An equation on the unit square or cube, with the values of `exact` on its sides.
fn solves_in_box(
    (axes, tolerance): (usize, f64),
    equation: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    exact: impl Fn(&[f64]) -> f64 + Copy + Send + Sync + 'static,
) -> Solution {
    let problem = Problem::on(Domain::unit_cube(axes)).equation(equation);
    assert_solves(problem.dirichlet(Boundary::All, U, exact), tolerance, exact)
}

/// Macdonald's function, by the trapezoidal rule for ∫ exp(−x cosh t) dt.
fn k0(x: f64) -> f64 {
    (0..400).map(|k| (-x * (0.05 + 0.1 * f64::from(k)).cosh()).exp() * 0.1).sum()
}

#[test]
fn sources_anywhere_in_a_disk() {
    for a in [[0.0, 0.0], [0.37, 0.0], [-0.55, 0.6], [0.0, 0.995]] {
        let one = disk().equation(move |at| at.dxx(U) + at.dyy(U) + at.delta(a));
        assert_solves(one, 1e-10, |p| in_disk(p, a));
    }
    let well = |k: u8| {
        let (radius, angle) = (0.1 + 0.02 * f64::from(k), 2.4 * f64::from(k));
        ([radius * angle.cos(), radius * angle.sin()], f64::from(k % 3) - 0.8)
    };
    let field = disk().equation(move |at| {
        at.laplacian(U) + (0..30).map(well).map(|(a, rate)| rate * at.delta(a)).sum::<f64>()
    });
    assert_solves(field, 1e-8, |p| (0..30).map(well).map(|(a, rate)| rate * in_disk(p, a)).sum());
}

#[test]
fn sources_in_equations_with_further_terms() {
    for a in [[0.5, 0.5], [0.31, 0.77]] {
        let waves = move |p: &[f64]| -libm::y0(12.0 * distance(p, &a)) / 4.0;
        let helmholtz = move |at: &At<'_>| at.laplacian(U) + 144.0 * at.value(U) + at.delta(a);
        solves_in_box((2, 1e-8), helmholtz, waves);
        // Here the solution is far smaller than the logarithm that is subtracted.
        let screened = move |at: &At<'_>| at.laplacian(U) - 1e4 * at.value(U) + at.delta(a);
        solves_in_box((2, 1e-6), screened, move |p| k0(100.0 * distance(p, &a)) / TAU);
        let plume =
            move |p: &[f64]| (10.0 * (p[0] - a[0])).exp() * k0(10.0 * distance(p, &a)) / TAU;
        solves_in_box((2, 1e-8), move |at| 20.0 * at.dx(U) - at.laplacian(U) - at.delta(a), plume);
        // With k = s² for a harmonic s, s·u is harmonic too.
        let s = |p: &[f64]| 1.0 + p[0] + p[0] * p[1];
        let exact = move |p: &[f64]| -distance(p, &a).ln() / (TAU * s(p) * s(&a));
        let graded = Problem::on(Domain::unit_cube(2))
            .flux(U, move |at| s(at.point()).powi(2) * at.gradient(U))
            .balance(U, move |at| at.delta(a));
        assert_solves(graded.dirichlet(Boundary::All, U, exact), 1e-8, exact);
    }
}

#[test]
fn a_source_in_a_sheared_plane_or_in_one_of_two_materials() {
    let sheared =
        |at: &At<'_>| 2.0 * (at.dxx(U) - at.dxy(U)) + 5.0 * at.dyy(U) + at.delta([0.4, 0.5]);
    solves_in_box((2, 1e-10), sheared, |p| {
        let (x, y) = (p[0] - 0.4, p[1] - 0.5);
        -(5.0 * x * x + 2.0 * x * y + 2.0 * y * y).ln() / (6.0 * TAU)
    });
    // The last lies on the interface, where neither material's own field would do.
    for (k, x, tolerance) in [(1e3, 0.3, 1e-8), (1e-3, 0.45, 1e-8), (4.0, 0.5, 1e-3)] {
        let exact = move |p: &[f64]| {
            let [own, image] = [x, 1.0 - x].map(|x| -distance(p, &[x, 0.6]).ln() / TAU);
            if p[0] < 0.5 { own + image * (1.0 - k) / (1.0 + k) } else { 2.0 * own / (1.0 + k) }
        };
        let halves = Problem::on(Domain::unit_cube(2))
            .region("left", Domain::cuboid([0.0; 2], [0.5, 1.0]))
            .remaining_region("right")
            .flux(U, move |at| at.by_region([("left", 1.0), ("right", k)]) * at.gradient(U))
            .balance(U, move |at| at.delta([x, 0.6]));
        assert_solves(halves.dirichlet(Boundary::All, U, exact), tolerance, exact);
    }
}

#[test]
fn sources_in_space() {
    for a in [[0.5; 3], [0.4, 0.55, 0.62]] {
        let pole = move |p: &[f64]| 1.0 / (2.0 * TAU * distance(p, &a));
        let poisson = move |at: &At<'_>| at.dxx(U) + at.dyy(U) + at.dzz(U) + at.delta(a);
        solves_in_box((3, 1e-6), poisson, move |p| pole(p) + p[0] * p[1].exp() * p[2].cos());
        let screened = move |at: &At<'_>| at.laplacian(U) - 4.0 * at.value(U) + at.delta(a);
        solves_in_box((3, 1e-3), screened, move |p| pole(p) * (-2.0 * distance(p, &a)).exp());
    }
}

#[test]
fn wells_between_insulated_walls_have_their_level_from_a_point_or_an_integral() {
    // Away from the line of its wells, the field has a quickly converging series.
    let (a, b) = ([0.3, 0.4], [0.8, 0.4]);
    let exact = |[x, y]: [f64; 2]| {
        let term = |n: f64| {
            let along = ((n * a[0]).cos() - (n * b[0]).cos()) * (n * x).cos();
            2.0 * along * (n * a[1]).cosh() * (n * (1.0 - y)).cosh() / (n * n.sinh())
        };
        ([x, y], (1..30).map(|k| term(PI * f64::from(k))).sum::<f64>())
    };
    let wells = Problem::on(Domain::unit_cube(2))
        .equation(move |at| at.laplacian(U) + at.delta(a) - at.delta(b))
        .neumann(Boundary::All, U, |_| 0.0);
    let (pin, probe) = (exact([0.9, 0.8]), exact([0.1, 0.9]));
    assert_values(wells.clone().value_at(pin.0, U, pin.1), 1e-9, &[probe]);
    assert_values(wells.integral(Over::Domain, |at| at.value(U), 0.0), 1e-3, &[probe]);
}

#[test]
fn a_source_is_integrated_and_is_its_solutions_peak() {
    // By Green's identity, the integral is the solution of −Δw = 1 at the source.
    for a in [vec![0.0, 0.0], vec![0.3, -0.4], vec![0.0, 0.0, 0.2]] {
        let (d, place) = (a.len(), a.clone());
        let ball = Problem::on(Domain::ball(vec![0.0; d], 1.0)).fixed(Boundary::All, U, 0.0);
        let ball = ball.equation(move |at| at.laplacian(U) + at.delta(&place)).build().unwrap();
        let solution = Solver::new().tolerance(1e-7).solve(&ball).unwrap();
        let exact = (1.0 - distance(&a, &[0.0; 3]).powi(2)) / (2 * d) as f64;
        let found = solution.integral(&ball, Over::Domain, |at| at.value(U)).unwrap();
        assert_relative_eq!(found, exact, max_relative = 1e-6);
        let beside: Vec<f64> = a.iter().map(|x| x + 1e-4).collect();
        let [peak, beside] = [&a, &beside].map(|point| solution.value(U, point).unwrap());
        assert!(peak.is_finite() && peak > beside, "{peak} and {beside}");
    }
}

#[test]
fn loads_on_beams_and_plates_and_sources_on_walls() {
    let beam = Problem::on(Domain::unit_cube(1))
        .equation(|at| at.derivative(U, &[0; 4]) - at.delta([0.3]));
    let beam = beam.fixed(Boundary::All, U, 0.0).condition(Boundary::All, |at| at.dxx(U));
    assert_values(beam, 1e-8, &[([0.3], 0.09 * 0.49 / 3.0)]);
    // Navier's series for a simply supported square plate with a load at its centre.
    let plate = Problem::on(Domain::unit_cube(2)).equation(|at| {
        let mixed = at.derivative(U, &[0, 0, 1, 1]);
        at.derivative(U, &[0; 4]) + 2.0 * mixed + at.derivative(U, &[1; 4]) - at.delta([0.5; 2])
    });
    let plate = plate.fixed(Boundary::All, U, 0.0).condition(Boundary::All, |at| at.laplacian(U));
    let odd = || (1..4000).step_by(2).map(f64::from);
    let sum: f64 = odd().flat_map(|m| odd().map(move |n| (m * m + n * n).powi(-2))).sum();
    assert_values(plate, 1e-4, &[([0.5; 2], 4.0 * sum / PI.powi(4))]);
    // On an insulated wall, all of the source goes one way. A second one lies inside.
    let half = Domain::ball([0.0; 2], 1.0)
        .named("rim")
        .intersection(Domain::cuboid([-2.0, 0.0], [2.0; 2]));
    let half = Problem::on(half)
        .equation(|at| at.laplacian(U) + at.delta([0.0; 2]) + at.delta([0.3, 0.5]))
        .fixed("rim", U, 0.0);
    assert_solves(half.neumann(Boundary::Bottom, U, |_| 0.0), 1e-4, |p| {
        2.0 * in_disk(p, [0.0; 2]) + in_disk(p, [0.3, 0.5]) + in_disk(p, [0.3, -0.5])
    });
}
