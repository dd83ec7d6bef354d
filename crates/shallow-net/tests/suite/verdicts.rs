//! Problems that tempt a false "solved", or a wrong diagnosis.

use crate::{assert_solves, assert_values, error};
use approx::assert_relative_eq;
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use shallow_net::{ProblemBuilder, Reason};
use std::f64::consts::PI;

fn line(lower: f64, upper: f64) -> ProblemBuilder {
    Problem::on(Domain::interval(lower, upper))
}

#[test]
fn an_offset_hides_no_error() {
    for (offset, tolerance) in [(365.0, 1e-3), (365.0, 1e-2), (1e6, 1e-2), (365.0, 1e-10)] {
        let wall = line(0.0, 0.05)
            .fields(["T", "q"])
            .equation(|at| if at.x() < 0.02 { 50.0 } else { 15.0 } * at.dx(U) + at.value(V))
            .equation(|at| at.dx(V))
            .fixed(Boundary::Left, V, 2000.0)
            .fixed(Boundary::Right, U, offset);
        let solution = assert_values::<1>(wall, tolerance, &[]);
        for (x, rise) in [(0.0, 4.8), (0.02, 4.0)] {
            let found = solution.value(U, [x]).unwrap() - offset;
            assert!((found - rise).abs() < 15.0 * tolerance, "{found} for {rise} above {offset}");
        }
    }
    // In time, where the first slabs or steps see none of the range.
    let warming = Problem::on(Domain::time(0.0, 9.0))
        .equation(|at| at.dt(U) + at.value(U) - if at.t() < 4.0 { 1e5 } else { 1e5 + 1.0 })
        .initial(U, |_| 1e5);
    let solution = assert_values::<1>(warming, 1e-3, &[]);
    assert!((solution.value(U, [6.0]).unwrap() - 1e5 + (-2f64).exp_m1()).abs() < 3e-3);
}

#[test]
fn a_constant_has_no_range_and_is_solved() {
    for tolerance in [1e-3, 1e-12] {
        let square = Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U));
        assert_solves(square.fixed(Boundary::All, U, 293.0), tolerance, |_| 293.0);
        let rod = Problem::on(Domain::unit_cube(1).during(0.0, 5.0))
            .equation(|at| at.dt(U) - at.dxx(U))
            .initial(U, |_| 7.0);
        assert_solves(rod.neumann(Boundary::All, U, |_| 0.0), tolerance, |_| 7.0);
    }
}

#[test]
fn a_jump_in_the_leading_coefficient_is_pointed_out() {
    let k = |at: &At<'_>| if at.x() < 0.2 { 0.7 } else { 0.04 };
    let ends =
        |wall: ProblemBuilder| wall.fixed(Boundary::Left, U, 20.0).fixed(Boundary::Right, U, -5.0);
    let regions =
        || line(0.0, 0.3).region("brick", Domain::interval(0.0, 0.2)).remaining_region("wool");
    let by_region = |at: &At<'_>| at.by_region([("brick", 0.7), ("wool", 0.04)]);
    let plane =
        Problem::on(Domain::cuboid([0.0; 2], [0.3; 2])).equation(move |at| k(at) * at.laplacian(U));
    for wall in [
        line(0.0, 0.3).equation(move |at| k(at) * at.dxx(U)),
        regions().equation(move |at| by_region(at) * at.dxx(U)),
        plane.neumann(Boundary::Top.or(Boundary::Bottom), U, |_| 0.0),
    ] {
        let solution = assert_values::<1>(ends(wall), 1e-8, &[]);
        let text = Solution::from_json(&solution.to_json()).unwrap().report().to_string();
        assert!(text.contains("jumps near (0.2000") && text.contains("divergence form"), "{text}");
    }
    for wall in [
        line(0.0, 0.3).flux(U, move |at| k(at) * at.gradient(U)),
        regions().flux(U, move |at| by_region(at) * at.gradient(U)),
    ] {
        let solution =
            assert_values(ends(wall.balance(U, |_| 0.0)), 1e-8, &[([0.2], 17.435_897_44)]);
        assert!(solution.report().warnings().is_empty());
    }
    let smooth = line(0.0, 0.3).equation(|at| (2.0 + (300.0 * at.x()).sin()) * at.dxx(U));
    assert!(assert_values::<1>(ends(smooth), 1e-8, &[]).report().warnings().is_empty());
}

#[test]
fn obstacles_with_a_load_in_the_plane_and_from_above() {
    // A load of 8 presses the string onto the floor at −½, from 1/√8 within each end on.
    let sag = |p: &[f64]| 4.0 * (p[0].abs() - 1.0 + 8f64.sqrt().recip()).max(0.0).powi(2) - 0.5;
    let floor = line(-1.0, 1.0).equation(|at| (8.0 - at.dxx(U)).min(at.value(U) + 0.5));
    assert_solves(floor.fixed(Boundary::All, U, 0.0), 1e-6, sag);
    let ceiling = line(-1.0, 1.0).equation(|at| (-8.0 - at.dxx(U)).max(1e3 * (at.value(U) - 0.5)));
    assert_solves(ceiling.fixed(Boundary::All, U, 0.0), 1e-6, |p| -sag(p));
    let sheet = Problem::on(Domain::cuboid([-1.0, 0.0], [1.0, 1.0]))
        .equation(|at| (8.0 - at.laplacian(U)).min(at.value(U) + 0.5));
    assert_solves(sheet.dirichlet(Boundary::All, U, sag), 1e-2, sag);
}

#[test]
fn an_obstacle_is_touched() {
    let string = line(-1.0, 1.0)
        .equation(|at| (-at.dxx(U)).min(at.value(U) - 0.5 + 2.0 * at.x() * at.x()))
        .fixed(Boundary::All, U, 0.0);
    assert_values(string, 1e-8, &[([0.0], 0.5), ([-0.5], 0.267_949_192_4)]);
}

#[test]
fn a_stiff_beam_is_right_or_not_solved_at_loose_tolerances() {
    let case = catalogue::case("cantilever", None).unwrap();
    let close = Solver::new().tolerance(1e-4).solve(case.problem()).unwrap();
    for tolerance in [0.3, 5e-2, 1e-2] {
        let solution =
            Solver::new().tolerance(tolerance).effort(5.0).solve(case.problem()).unwrap();
        let gap = error(case.problem(), &solution, V, |p| close.value(V, p).unwrap());
        assert!(
            solution.report().is_solved() && gap < 3.0 * tolerance,
            "{gap}\n{}",
            solution.report()
        );
    }
}

#[test]
fn tiles_are_right_or_not_solved_at_loose_tolerances() {
    let tile = |at: &At<'_>| ((3.0 * at.x()).floor() + (3.0 * at.y()).floor()) % 2.0 == 0.0;
    let floor = Problem::on(Domain::unit_cube(2))
        .equation(
            move |at| if tile(at) { 100.0 * at.laplacian(U) + 1.0 } else { at.laplacian(U) - 0.7 },
        )
        .fixed(Boundary::All, U, 0.0)
        .build()
        .unwrap();
    let close = Solver::new().tolerance(1e-5).solve(&floor).unwrap();
    for tolerance in [0.2, 5e-2, 1e-2, 1e-3] {
        let solution = Solver::new().tolerance(tolerance).solve(&floor).unwrap();
        let gap = error(&floor, &solution, U, |p| close.value(U, p).unwrap());
        assert!(
            solution.report().is_solved() && gap < 3.0 * tolerance,
            "{gap}\n{}",
            solution.report()
        );
    }
}

#[test]
fn a_narrow_network_does_not_hide_a_mode() {
    for (halves, width) in [(30.0, 24), (7.0, 4), (100.0, 60)] {
        let string = line(0.0, 1.0)
            .equation(move |at| at.dxx(U) + (halves * PI).powi(2) * at.value(U))
            .fixed(Boundary::All, U, 0.0);
        let solution = Solver::new().width(width).solve(&string.build().unwrap()).unwrap();
        assert!(!solution.report().is_solved(), "{}", solution.report());
    }
}

#[test]
fn short_steps_far_up_an_exponential_are_no_solution() {
    for (guess, tolerance) in [(30.0, 0.1), (300.0, 1e-2)] {
        let problem = line(0.0, 1.0)
            .equation(|at| at.dxx(U) - at.value(U).sinh() + 1f64.sinh())
            .neumann(Boundary::All, U, |_| 0.0)
            .guess(U, move |_| guess);
        let solution = Solver::new().tolerance(tolerance).solve(&problem.build().unwrap()).unwrap();
        let found = solution.value(U, [0.5]).unwrap();
        assert!(!solution.report().is_solved() || (found - 1.0).abs() < tolerance, "{found}");
    }
}

#[test]
fn far_starts_reach_the_solution() {
    let layer = line(0.0, 30.0)
        .equation(|at| at.dxx(U) - at.value(U).sinh())
        .neumann(Boundary::Left, U, |_| 20.0)
        .fixed(Boundary::Right, U, 0.0);
    assert_values(layer, 1e-8, &[([0.0], 5.996_445_901), ([1.0], 1.384_463_074)]);
    let blasius = line(0.0, 10.0)
        .equation(|at| at.derivative(U, &[0; 3]) + at.value(U) * at.dxx(U))
        .fixed(Boundary::Left, U, 0.0)
        .neumann(Boundary::Left, U, |_| 0.0)
        .neumann(Boundary::Right, U, |_| 2.0);
    assert_values(blasius, 1e-8, &[([1.0], 0.650_024_369_9), ([10.0], 18.279_212_34)]);
}

fn samples(count: u32, f: impl Fn(f64) -> f64) -> Problem {
    let at = |k: u32| (f64::from(k).sin() * 43_758.545_3).rem_euclid(1.0);
    line(0.0, 1.0).observations(U, (0..count).map(|k| ([at(k)], f(at(k))))).build().unwrap()
}

#[test]
fn more_samples_make_no_worse_fit() {
    let f = |x: f64| (200.0 * x).sin() + x;
    let [few, many] = [2_000, 1_000_000].map(|count| {
        let problem = samples(count, f);
        error(&problem, &Solver::new().solve(&problem).unwrap(), U, |p| f(p[0]))
    });
    assert!(many <= few.max(1e-12) && few < 1e-8, "{many} from many, and {few} from few");
}

#[test]
fn a_fit_that_explains_nothing_is_not_solved() {
    for offset in [0.0, 100.0] {
        let solution = Solver::new().solve(&samples(200, |x| offset + (5000.0 * x).sin())).unwrap();
        assert_eq!(solution.report().reason(), Some(Reason::Unexplained));
    }
}

#[test]
fn weights_act_in_a_fit() {
    let at = |k: u32| [f64::from(k) / 39.0];
    let readings = line(0.0, 1.0)
        .observations(U, (0..40).map(|k| (at(k), at(k)[0])))
        .named("good")
        .observations(U, (0..40).map(|k| (at(k), at(k)[0] + 0.1)))
        .named("biased")
        .build()
        .unwrap();
    let middle = |solver: Solver| solver.solve(&readings).unwrap().value(U, [0.5]).unwrap();
    assert_relative_eq!(middle(Solver::new()), 0.55, epsilon = 1e-3);
    // Weights multiply residuals, so the means count 9 to 1.
    assert_relative_eq!(middle(Solver::new().weight("good", 3.0)), 0.51, epsilon = 1e-3);
}

#[test]
fn a_small_field_is_fitted_beside_a_large_noisy_one() {
    let at = |k: u32| f64::from(k) / 299.0;
    let wave = |x: f64| 1e-4 * (40.0 * x).sin();
    let both = line(0.0, 1.0)
        .fields(["large", "small"])
        .observations(U, (0..300).map(|k| ([at(k)], at(k) + 0.05 * f64::from(k * k).sin())))
        .observations(V, (0..300).map(|k| ([at(k)], wave(at(k)))))
        .build()
        .unwrap();
    let miss = |solver: Solver| error(&both, &solver.solve(&both).unwrap(), V, |p| wave(p[0]));
    assert!(miss(Solver::new()) < 0.05);
    // With these scales, the small field's misfit does not count.
    assert!(miss(Solver::new().field_scale(U, 1.0).field_scale(V, 1.0)) > 0.5);
}

#[test]
fn a_marched_solution_picks_a_branch() {
    let bratu = |builder: ProblemBuilder| builder.equation(|at| at.dxx(U) + at.value(U).exp());
    let shot =
        bratu(line(0.0, 1.0)).fixed(Boundary::Left, U, 0.0).neumann(Boundary::Left, U, |_| -10.8);
    let shot = Solver::new().slabs(4).solve(&shot.build().unwrap()).unwrap();
    let problem = bratu(line(0.0, 1.0)).fixed(Boundary::All, U, 0.0).build().unwrap();
    let upper = Solver::new().start_from(&shot).solve(&problem).unwrap();
    assert!(upper.report().is_solved() && shot.networks().len() >= 4);
    assert_relative_eq!(upper.value(U, [0.5]).unwrap(), 4.0915, epsilon = 1e-4);
}

/// Holds a failure to its reason, and its advice to working.
#[track_caller]
fn assert_remedy(
    reason: Reason,
    [(solver, stated), (advised, mended)]: [(Solver, ProblemBuilder); 2],
) -> Solution {
    let failed = solver.solve(&stated.build().unwrap()).unwrap();
    let report = failed.report();
    assert_eq!(report.reason(), Some(reason), "{report}");
    assert_eq!(report.culprit().is_some(), reason != Reason::NotUnique, "{report}");
    assert_eq!(
        Solution::from_json(&failed.to_json()).unwrap().report().culprit(),
        report.culprit()
    );
    let solved = advised.solve(&mended.build().unwrap()).unwrap();
    assert!(
        solved.report().is_solved() && solved.report().culprit().is_none(),
        "{}",
        solved.report()
    );
    failed
}

#[test]
fn each_reason_has_a_place_and_a_remedy_that_works() {
    let new = Solver::new;
    let peak = || {
        let source = |at: &At<'_>| (-1e3 * ((at.x() - 0.7).powi(2) + (at.y() - 0.2).powi(2))).exp();
        Problem::on(Domain::unit_cube(2))
            .equation(move |at| at.laplacian(U) + source(at))
            .named("heat")
            .fixed(Boundary::All, U, 0.0)
    };
    let rough = || new().tolerance(1e-6);
    let failed = assert_remedy(Reason::Budget, [(rough().effort(1e-4), peak()), (rough(), peak())]);
    let culprit = failed.report().culprit().unwrap();
    assert!(
        culprit.constraint == "heat"
            && (culprit.point[0] - 0.7).hypot(culprit.point[1] - 0.2) < 0.15,
        "{culprit:?}"
    );
    assert_remedy(Reason::Memory, [(rough().memory(1 << 20), peak()), (rough(), peak())]);
    assert_remedy(Reason::Restricted, [(rough().width(60), peak()), (rough(), peak())]);
    let rod = || line(0.0, 1.0).equation(|at| at.dxx(U) - at.x().exp());
    let held = || rod().fixed(Boundary::All, U, 0.0);
    let failed =
        assert_remedy(Reason::RoundOff, [(new().tolerance(1e-18), held()), (new(), held())]);
    let estimate = new().tolerance(10.0 * failed.report().error_estimate());
    assert!(estimate.solve(&held().build().unwrap()).unwrap().report().is_solved());
    let overdone = held().neumann(Boundary::Left, U, |_| 3.0);
    assert_remedy(Reason::Contradiction, [(new(), overdone), (new(), held())]);
    let loose = || rod().fixed(Boundary::Left, U, 0.0);
    assert_remedy(Reason::NotUnique, [(new(), loose()), (new(), loose().value_at([0.5], U, 1.0))]);
    let bratu = |load: f64| {
        line(0.0, 1.0).equation(move |at| at.dxx(U) + load * at.value(U).exp()).fixed(
            Boundary::All,
            U,
            0.0,
        )
    };
    assert_remedy(Reason::Diverged, [(new(), bratu(5.0)), (new(), bratu(3.5))]);
    let readings = |count: u32| {
        let at = |k: u32| (f64::from(k).sin() * 43_758.545_3).rem_euclid(1.0);
        line(0.0, 1.0).observations(U, (0..count).map(|k| ([at(k)], (150.0 * at(k)).sin())))
    };
    assert_remedy(Reason::Unexplained, [(new(), readings(15)), (new(), readings(400))]);
}
