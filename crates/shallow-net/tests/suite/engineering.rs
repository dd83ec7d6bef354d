//! Materials, fluxes, curved shapes, integrals, modes and unknown fields.

use crate::{assert_solves, assert_trustworthy, assert_values, case_error};
use approx::assert_relative_eq;
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use shallow_net::{Outline, ProblemBuilder};
use std::f64::consts::{PI, TAU};

/// Brick up to x = 0.2 and wool beyond, between 20° and −5°.
fn wall(domain: Domain) -> ProblemBuilder {
    let (mut upper, lower) = (domain.upper().to_vec(), domain.lower().to_vec());
    upper[0] = 0.2;
    Problem::on(domain)
        .region("brick", Domain::cuboid(lower, upper))
        .remaining_region("wool")
        .flux(U, |at| at.by_region([("brick", 0.7), ("wool", 0.04)]) * at.gradient(U))
        .balance(U, |_| 0.0)
        .fixed(Boundary::Left, U, 20.0)
        .fixed(Boundary::Right, U, -5.0)
}

fn through_wall(x: f64, contact: f64) -> f64 {
    let resistance =
        |x: f64| if x < 0.2 { x / 0.7 } else { 0.2 / 0.7 + contact + (x - 0.2) / 0.04 };
    20.0 - 25.0 * resistance(x) / resistance(0.3)
}

#[test]
fn a_wall_of_two_materials_in_one_to_three_dimensions() {
    assert_solves(wall(Domain::interval(0.0, 0.3)), 1e-11, |p| through_wall(p[0], 0.0));
    for order in [["brick", "wool"], ["wool", "brick"]] {
        assert_solves(wall(Domain::interval(0.0, 0.3)).contact(order, U, 0.5), 1e-10, |p| {
            through_wall(p[0], 0.5)
        });
    }
    for d in [2, 3] {
        let sides = Boundary::All.except(Boundary::Left.or(Boundary::Right));
        let slab = wall(Domain::cuboid(vec![0.0; d], vec![0.3; d])).normal_flux(sides, U, |_| 0.0);
        assert_solves(slab, 1e-6, |p| through_wall(p[0], 0.0));
    }
}

#[test]
fn a_conductivity_may_jump_vary_or_follow_the_solution() {
    let rod = |domain, k: fn(&At<'_>) -> Dual| {
        Problem::on(domain).flux(U, move |at| k(at) * at.gradient(U)).balance(U, |_| 0.0)
    };
    let (jump, exact) = (
        |at: &At<'_>| Dual::from(if at.x() < 0.2 { 0.7 } else { 0.04 }),
        |p: &[f64]| through_wall(p[0], 0.0),
    );
    let ends = Boundary::Left.or(Boundary::Right);
    assert_solves(
        rod(Domain::interval(0.0, 0.3), jump).dirichlet(ends.clone(), U, exact),
        1e-10,
        exact,
    );
    let plate = rod(Domain::cuboid([0.0; 2], [0.3; 2]), jump).dirichlet(ends.clone(), U, exact);
    assert_solves(plate.normal_flux(Boundary::All.except(ends), U, |_| 0.0), 1e-8, exact);
    let decay = |p: &[f64]| (-3.0 * p[0]).exp();
    assert_solves(
        rod(Domain::unit_cube(2), |at| (3.0 * at.x()).exp().into()).dirichlet(
            Boundary::All,
            U,
            decay,
        ),
        1e-9,
        decay,
    );
    // Kirchhoff's transform u + u²/2 is harmonic.
    let root = |p: &[f64]| (3.0 + 2.0 * p[0] * p[1]).sqrt() - 1.0;
    assert_solves(
        rod(Domain::unit_cube(2), |at| 1.0 + at.value(U)).dirichlet(Boundary::All, U, root),
        1e-9,
        root,
    );
}

#[test]
fn a_curved_jump_without_a_region_is_not_called_solved() {
    let k = |at: &At<'_>| if at.x().hypot(at.y()) < 0.4 { 10.0 } else { 1.0 };
    let plate = Problem::on(Domain::cuboid([-1.0; 2], [1.0; 2]))
        .flux(U, move |at| k(at) * at.gradient(U))
        .balance(U, |_| 0.0);
    let solution = Solver::new()
        .effort(2e-3)
        .solve(&plate.dirichlet(Boundary::All, U, |p| p[0]).build().unwrap())
        .unwrap();
    assert!(!solution.report().is_solved());
}

#[test]
fn inclusions_at_any_contrast_survive_their_file() {
    for contrast in [1e-6, 30.0, 1e6] {
        let case = catalogue::case("inclusion", Some(contrast)).unwrap();
        let solution = Solver::new().tolerance(1e-7).solve(case.problem()).unwrap();
        let loaded = Solution::from_json(&solution.to_json()).unwrap();
        assert_trustworthy(&loaded, case_error(&case, &loaded));
        let area = loaded.integral(case.problem(), Over::region("disk"), |_| 1.0.into()).unwrap();
        assert_relative_eq!(area, 0.16 * PI, max_relative = 1e-10);
    }
    let u = |p: &[f64]| {
        let cubed = (0.25 / p.iter().map(|x| x * x).sum::<f64>()).powf(1.5).min(1.0);
        p[0] * (1.0 - 4.0 / 7.0 * cubed)
    };
    let ball = Problem::on(Domain::cuboid([-1.0; 3], [1.0; 3]))
        .region("ball", Domain::ball([0.0; 3], 0.5))
        .remaining_region("rest")
        .flux(U, |at| at.by_region([("ball", 5.0), ("rest", 1.0)]) * at.gradient(U));
    assert_solves(ball.balance(U, |_| 0.0).dirichlet(Boundary::All, U, u), 1e-2, u);
}

#[test]
fn two_rods_cool_together() {
    // With k = 4 and a quarter of the capacity beyond 0, both parts decay alike and their fluxes agree.
    let u = |p: &[f64]| {
        (-p[1]).exp()
            * if p[0] < 0.0 {
                p[0].sin() + p[0].cos()
            } else {
                (p[0] / 4.0).sin() + (p[0] / 4.0).cos()
            }
    };
    let rods = Problem::on(Domain::interval(-20.0, 20.0).during(0.0, 3.0))
        .region("left", Domain::interval(-20.0, 0.0))
        .region("right", Domain::interval(0.0, 20.0))
        .flux(U, |at| at.by_region([("left", 1.0), ("right", 4.0)]) * at.gradient(U))
        .balance(U, |at| -at.by_region([("left", 1.0), ("right", 0.25)]) * at.dt(U));
    let rods = rods.dirichlet(Boundary::All, U, u).initial(U, u);
    let (solution, problem) = (assert_solves(rods.clone(), 1e-10, u), rods.build().unwrap());
    let heat = solution.integral_at(&problem, 1.0, Over::region("left"), |at| at.value(U)).unwrap();
    assert_relative_eq!(heat, (20f64.sin() + 20f64.cos() - 1.0) / 1f64.exp(), max_relative = 1e-8);
}

#[test]
fn curved_shapes_carry_conditions() {
    let u = |p: &[f64]| p[0].exp() * p[1].sin();
    let slope =
        |at: &At<'_>| at.x().exp() * (at.y().sin() * at.normal(0) + at.y().cos() * at.normal(1));
    let outline = Outline::new([0.0; 2])
        .line([2.0, 0.0])
        .arc([2.5, 0.5], [2.0, 1.0])
        .named("free")
        .cubic([1.5, 1.5], [0.5, 0.4], [0.0, 1.0])
        .named("free");
    let blob = Domain::level_set([-2.0; 2], [2.0; 2], |p| {
        p[0].powi(4) + p[1] * p[1] + 0.5 * p[0] * p[1] - 1.0
    });
    let hole = Domain::ellipsoid([0.0; 2], [0.5, 0.2]).rotated([0.0; 2], 0.7).named("free");
    for shape in [Domain::outline(outline.close()).rotated([1.0, 0.0], 0.4), blob.difference(hole)]
    {
        let plate = Problem::on(shape).equation(|at| at.laplacian(U)).dirichlet(
            Boundary::All.except("free".into()),
            U,
            u,
        );
        assert_solves(
            plate.condition("free", move |at| at.normal_derivative(U) - slope(at)),
            1e-8,
            u,
        );
    }
    let rod = Problem::on(Domain::cylinder([0.0; 3], [0.3, 0.4, 1.0], 0.4))
        .equation(|at| at.laplacian(U));
    assert_solves(rod.dirichlet(Boundary::All, U, u), 1e-4, u);
}

#[test]
fn integrals_fix_a_level_and_a_total_flux() {
    let u = |p: &[f64]| (3.0 * TAU * p[0]).cos() * (PI * p[1]).cos();
    let plate = Problem::on(Domain::unit_cube(2))
        .equation(move |at| at.laplacian(U) + 37.0 * PI * PI * u(at.point()));
    assert_solves(
        plate.neumann(Boundary::All, U, |_| 0.0).integral(Over::Domain, |at| at.value(U), 2.0),
        1e-9,
        |p| u(p) + 2.0,
    );
    let ring = Domain::ball([0.0; 2], 1.0)
        .named("earth")
        .difference(Domain::ball([0.0; 2], 0.3).named("electrode"));
    let floating = Problem::on(ring)
        .unknown("V", 0.0)
        .equation(|at| at.laplacian(U))
        .fixed("earth", U, 0.0)
        .condition("electrode", |at| at.value(U) - at.unknown("V"))
        .integral("electrode", |at| at.normal_derivative(U), TAU);
    let solution = assert_solves(floating, 1e-7, |p| -p[0].hypot(p[1]).ln());
    assert_relative_eq!(solution.unknown("V").unwrap().value, -0.3f64.ln(), max_relative = 1e-7);
}

fn eigenvalues(problem: ProblemBuilder, count: usize, shift: f64) -> Vec<f64> {
    let modes = Solver::new().modes(&problem.build().unwrap(), count, shift).unwrap();
    assert!(modes.iter().all(|mode| mode.report().is_solved()), "{}", modes[count - 1].report());
    modes.iter().map(|mode| mode.unknown("λ").unwrap().value).collect()
}

#[test]
fn modes_are_counted_about_any_shift() {
    let drum = |domain| {
        Problem::on(domain)
            .unknown("λ", 0.0)
            .equation(|at| at.laplacian(U) + PI * PI * at.unknown("λ") * at.value(U))
    };
    let square = || drum(Domain::unit_cube(2));
    let steklov =
        Problem::on(Domain::ball([0.0; 2], 1.0)).unknown("λ", 0.0).equation(|at| at.laplacian(U));
    let twins = drum(Domain::unit_cube(1))
        .equation(|at| at.laplacian(V) + PI * PI * at.unknown("λ") * at.value(V))
        .fixed(Boundary::All, U, 0.0)
        .fixed(Boundary::All, V, 0.0);
    let cases: [(_, f64, &[f64]); 6] = [
        (twins, 0.0, &[1.0, 1.0, 4.0, 4.0]),
        (square().fixed(Boundary::All, U, 0.0), 0.0, &[2.0, 5.0, 5.0, 8.0, 10.0, 10.0]),
        (square().fixed(Boundary::All, U, 0.0), 50.0, &[50.0, 50.0, 50.0, 52.0, 52.0]),
        (square().neumann(Boundary::All, U, |_| 0.0), 0.0, &[0.0, 1.0, 1.0, 2.0]),
        (drum(Domain::unit_cube(1)).fixed(Boundary::All, U, 0.0), 1e4, &[9801.0, 1e4, 10201.0]),
        (
            steklov.condition(Boundary::All, |at| {
                at.normal_derivative(U) - at.unknown("λ") * at.value(U)
            }),
            -1.0,
            &[0.0, 1.0, 1.0],
        ),
    ];
    for (problem, shift, exact) in cases {
        let found = eigenvalues(problem, exact.len(), shift);
        assert!(
            found.iter().zip(exact).all(|(a, b)| (a - b).abs() < 1e-8 * b.max(1.0)),
            "{found:?}"
        );
    }
    let loaded = square().fixed(Boundary::All, U, 1.0).build().unwrap();
    assert!(
        Solver::new().modes(&loaded, 2, 0.0).unwrap_err().to_string().contains("no source or data")
    );
}

#[test]
fn an_unknown_stays_within_its_bounds() {
    // The line a + bt nearest to 1 + 2t at t = 0, 1, 2, with b ≤ 1.5.
    let line = Problem::on(Domain::time(0.0, 2.0))
        .unknown("a", 0.0)
        .unknown("b", 0.0)
        .bounds("b", -1.0, 1.5)
        .equation(|at| at.dt(U) - at.unknown("b"))
        .initial_condition(|at| at.value(U) - at.unknown("a"))
        .observations(U, [([0.0], 1.0), ([1.0], 3.0), ([2.0], 5.0)]);
    assert_eq!(
        assert_values(line, 1e-8, &[([0.0], 1.5), ([2.0], 4.5)]).unknown("b").unwrap().value,
        1.5
    );
}

#[test]
fn mistakes_are_named_before_the_solve() {
    let plate = || Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U));
    let part = |start: f64, end: f64| Domain::cuboid([start, 0.0], [end, 1.0]);
    let drawn = |outline| Problem::on(Domain::outline(outline)).equation(|at| at.laplacian(U));
    let many = (0..100_000).fold(Boundary::Left, |all, _| all.or(Boundary::Right));
    let mistakes = [
        (plate().region("a", part(0.0, 0.5)).region("b", part(0.499_999, 1.0)), "overlap"),
        (plate().region("a", part(0.0, 0.5)).region("b", part(0.500_001, 1.0)), "gap"),
        (plate().region("a", part(2.0, 3.0)).remaining_region("b"), "region `a`"),
        (
            plate()
                .region("a", part(0.0, 0.5))
                .remaining_region("b")
                .equation(|at| at.by_region([("a", 1.0)]) * at.value(V)),
            "no value for the region `b`",
        ),
        (plate().contact(["a", "b"], U, 1.0), "no regions"),
        (plate().normal_flux(Boundary::All, U, |_| 0.0), "state that with `flux`"),
        (plate().equation(|at| at.value(V) + at.delta([2.0, 0.0])), "outside the domain"),
        (
            plate()
                .unknown("k", 0.0)
                .bounds("k", 1.0, 2.0)
                .equation(|at| at.value(V) - at.unknown("k")),
            "start it between",
        ),
        (drawn(Outline::new([0.0; 2]).line([1.0, 0.0]).line([1.0; 2])), "open"),
        (
            drawn(Outline::new([0.0; 2]).cubic([3.0, 2.0], [-2.0, 2.0], [1.0, 0.0]).close()),
            "crosses itself",
        ),
        (plate().fixed(many, U, 0.0), "more than 1000"),
    ];
    for (builder, cause) in mistakes {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn numbers_with_slopes_have_the_usual_functions() {
    let terms = |u: Dual| {
        u.erf()
            + u.hypot(2.0)
            + u.atan2(3.0)
            + Dual::from(1.0).atan2(u)
            + u.clamp(0.0, 9.0) * u.signum()
            + f64::from(0.0 < u)
    };
    let problem =
        Problem::on(Domain::unit_cube(1)).equation(move |at| terms(at.value(U))).build().unwrap();
    let (equation, mut slope) = (&problem.constraints()[0], [0.0]);
    let mut at =
        |u: f64| equation.evaluate(&equation.sample(1, 0).unwrap(), 0, &[u], &mut slope).unwrap();
    let (difference, value) = ((at(0.500_001) - at(0.499_999)) / 2e-6, at(0.5));
    assert_relative_eq!(
        value,
        0.520_499_877_813 + 4.25f64.sqrt() + (0.5f64 / 3.0).atan() + 2f64.atan() + 1.5,
        max_relative = 1e-12
    );
    assert_relative_eq!(slope[0], difference, max_relative = 1e-8);
}

#[test]
fn a_thousand_disks_are_one_domain() {
    let disk = |k: u32| Domain::ball([f64::from(k % 40), f64::from(k / 40)], 0.6);
    let problem = Problem::on((1..1000).map(disk).fold(disk(0), Domain::union))
        .equation(|at| at.laplacian(U))
        .fixed(Boundary::All, U, 0.0);
    assert_eq!(problem.build().unwrap().domain().upper(), [39.6, 24.6]);
}

/// Its heavy rows leave round-off in the others. Leaves that fit that are refined for nothing.
#[test]
fn a_contrast_of_thousands_takes_no_needless_leaves() {
    let case = catalogue::case("thermal-bridge", None).unwrap();
    let solution = Solver::new().tolerance(1e-5).seed(1).threads(2).solve(case.problem()).unwrap();
    assert!(solution.report().is_solved(), "{}", solution.report());
    assert!(solution.networks().len() < 350, "{}", solution.networks().len());
}
