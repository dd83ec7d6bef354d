//! Unknown fields, from noisy readings of functions that are known in closed form.

use crate::error;
use rand::{RngExt, SeedableRng};
use shallow_net::ProblemBuilder;
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use std::f64::consts::PI;

type Exact<'a> = &'a dyn Fn(&[f64]) -> f64;

/// Fits `count` readings of `u` with even noise up to `noise`. The fit has to be closer to `u` than
/// they are, and within `bound` of the field `a`.
#[track_caller]
fn assert_finds(
    domain: Domain,
    state: impl Fn(ProblemBuilder) -> ProblemBuilder,
    (count, noise): (usize, f64),
    [u, a]: [Exact<'_>; 2],
    bound: f64,
) -> Solution {
    let (points, mut rng) =
        (domain.sample(count, 1).unwrap(), rand_chacha::ChaCha8Rng::seed_from_u64(2));
    let readings = points.iter().map(|p| (p.to_vec(), u(p) + rng.random_range(-noise..noise)));
    let problem = Problem::on(domain).fields(["u", "a"]).observations(U, readings);
    let problem = state(problem).build().unwrap();
    let solution = Solver::new().solve(&problem).unwrap();
    let errors = [error(&problem, &solution, U, u), error(&problem, &solution, V, a)];
    let report = solution.report();
    assert_eq!(report.verdict(), Verdict::Fitted);
    assert!(2.0 * errors[0] < report.error_estimate() && errors[1] < bound, "{errors:?} {report}");
    solution
}

#[test]
fn a_diffusivity_is_the_same_on_any_number_of_threads() {
    let case = catalogue::case("poisson-inv", None).unwrap();
    let solution = Solver::new().solve(case.problem()).unwrap();
    assert_eq!(solution.report().verdict(), Verdict::Fitted);
    assert!(error(case.problem(), &solution, V, |p| case.reference(V, p).unwrap()) < 5e-2);
    // Digits that the noise leaves no room for cost nothing, and threads take the same folds.
    let mut shown = 0;
    let count = |_: &shallow_net::Progress| {
        shown += 1;
        std::ops::ControlFlow::Continue(())
    };
    let loose =
        Solver::new().tolerance(0.05).threads(2).solve_observed(case.problem(), count).unwrap();
    let tight = Solver::new().threads(2).solve(case.problem()).unwrap();
    assert!(loose.networks()[0].parameters() == tight.networks()[0].parameters());
    assert!(error(case.problem(), &loose, V, |p| solution.value(V, p).unwrap()) < 1e-8);
    assert!(shown == loose.report().history().len() && shown == solution.report().history().len());
}

#[test]
fn a_rate_that_has_no_effect_on_zero() {
    let (u, a) = (|p: &[f64]| (PI * p[0]).sin(), |p: &[f64]| 20.0 + 8.0 * (5.0 * p[0]).cos());
    let state = |own: ProblemBuilder| {
        own.unknown_field(V, 10.0).equation(move |at| {
            let p = at.point();
            at.value(V) * at.value(U) - at.laplacian(U) - (PI * PI + a(p)) * u(p)
        })
    };
    // With conditions it starts from the forward solution, and without them from the readings.
    let held = |own| state(own).fixed(Boundary::All, U, 0.0);
    assert_finds(Domain::unit_cube(1), held, (200, 1e-3), [&u, &a], 0.05);
    assert_finds(Domain::unit_cube(1), state, (200, 1e-3), [&u, &a], 0.1);
}

#[test]
fn a_source_that_the_first_weights_hide() {
    let u = |p: &[f64]| (PI * p[0]).sin() + 0.05 * (5.0 * PI * p[0]).sin();
    let a = |p: &[f64]| PI * PI * ((PI * p[0]).sin() + 1.25 * (5.0 * PI * p[0]).sin());
    assert_finds(Domain::unit_cube(1), sourced(u), (200, 1e-3), [&u, &a], 0.05);
}

/// −Δu = a, with the values of `u` on the boundary.
fn sourced(
    u: impl Fn(&[f64]) -> f64 + Copy + Send + Sync + 'static,
) -> impl Fn(ProblemBuilder) -> ProblemBuilder {
    move |own| {
        let own = own.unknown_field(V, 0.0).equation(|at| at.laplacian(U) + at.value(V));
        own.dirichlet(Boundary::All, U, u)
    }
}

#[test]
fn a_source_is_smooth_across_the_leaves_of_a_corner() {
    let domain = Domain::cuboid([-1.0, -1.0], [1.0, 1.0])
        .difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
    let u = |p: &[f64]| {
        let angle = p[1].atan2(p[0]);
        let angle = if angle < -0.25 * PI { angle + 2.0 * PI } else { angle };
        p[0].hypot(p[1]).powf(2.0 / 3.0) * (angle / 1.5).sin() + (2.0 * p[0] + p[1]).cos()
    };
    let a = |p: &[f64]| 5.0 * (2.0 * p[0] + p[1]).cos();
    let solution = assert_finds(domain, sourced(u), (400, 0.02), [&u, &a], 0.2);
    assert!(solution.networks().len() > 3);
}

#[test]
fn a_field_beside_an_unknown_and_in_time() {
    let u = |p: &[f64]| (PI * p[0]).sin() * (1.0 + p[1]);
    let a = |p: &[f64]| (PI * p[0]).sin() * (1.0 + PI * PI * (1.0 + p[1]));
    let state = |own: ProblemBuilder| {
        own.unknown_field(V, 0.0)
            .unknown("height", 0.5)
            .equation(|at| at.dt(U) - at.laplacian(U) - at.value(V))
            .fixed(Boundary::All, U, 0.0)
            .initial_condition(|at| at.value(U) - at.unknown("height") * (PI * at.x()).sin())
    };
    let solution =
        assert_finds(Domain::unit_cube(1).during(0.0, 1.0), state, (400, 0.01), [&u, &a], 0.1);
    assert!((solution.unknown("height").unwrap().value - 1.0).abs() < 0.01);
}

#[test]
fn a_source_in_two_materials() {
    // The flux is π cos πx in both.
    let u =
        |p: &[f64]| if p[0] < 0.5 { (PI * p[0]).sin() } else { 0.75 + 0.25 * (PI * p[0]).sin() };
    let a = |p: &[f64]| PI * PI * (PI * p[0]).sin();
    let state = |own: ProblemBuilder| {
        own.unknown_field(V, 0.0)
            .region("metal", Domain::cuboid([0.5], [1.0]))
            .remaining_region("wood")
            .flux(U, |at| at.by_region([("wood", 1.0), ("metal", 4.0)]) * at.gradient(U))
            .balance(U, |at| at.value(V))
            .dirichlet(Boundary::All, U, u)
    };
    assert_finds(Domain::unit_cube(1), state, (200, 1e-3), [&u, &a], 0.05);
}

#[test]
fn an_offset_hides_nothing() {
    let (u, a) = (
        |p: &[f64]| 300.0 + (2.0 * PI * p[0]).sin(),
        |p: &[f64]| 4.0 * PI * PI * (2.0 * PI * p[0]).sin(),
    );
    let solution = assert_finds(Domain::unit_cube(1), sourced(u), (200, 1e-2), [&u, &a], 0.1);
    // The noise has a root mean square of 0.0058, and the readings a range of 2.45.
    assert!((solution.report().error_estimate() / 2.36e-3 - 1.0).abs() < 0.2);
}

#[test]
fn readings_that_a_parabola_must_match_prove_nothing() {
    let problem = Problem::on(Domain::unit_cube(1)).fields(["u", "a"]);
    let readings = [([0.2], 0.6), ([0.5], 1.0), ([0.7], 0.8)];
    let problem = sourced(|_| 0.0)(problem).observations(U, readings).build().unwrap();
    assert_eq!(Solver::new().solve(&problem).unwrap().report().verdict(), Verdict::NotUnique);
}
