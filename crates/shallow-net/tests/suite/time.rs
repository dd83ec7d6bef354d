//! Marching through time, by slabs and by steps.

use crate::{assert_solves, assert_trustworthy, assert_values, case_error, error};
use approx::assert_relative_eq;
use shallow_net::pde_problems::catalogue;
use shallow_net::prelude::*;
use shallow_net::{ProblemBuilder, Reason};
use std::f64::consts::{PI, TAU};
use std::ops::ControlFlow;

#[test]
fn stiff_equations_reach_their_published_ends() {
    for name in ["robertson", "van-der-pol"] {
        let case = catalogue::case(name, None).unwrap();
        let solution = Solver::new().tolerance(case.target()).solve(case.problem()).unwrap();
        assert!(solution.report().is_solved(), "{}", solution.report());
        for quantity in case.quantities() {
            let found = solution
                .integrate(case.problem(), &quantity.terms(case.problem()).unwrap()[0], None)
                .unwrap();
            assert_relative_eq!(found, quantity.reference().unwrap(), max_relative = case.target());
        }
    }
}

#[test]
fn a_flash_of_heat_on_a_thin_plate() {
    let plate = Problem::on(Domain::interval(0.0, 0.002).during(0.0, 0.4))
        .equation(|at| at.dt(U) - 1e-5 * at.dxx(U))
        .initial(U, |_| 0.0)
        .neumann(Boundary::Left, U, |p| 2e8 * p[1] * (-1000.0 * p[1]).exp())
        .neumann(Boundary::Right, U, |_| 0.0);
    assert_values(plate, 1e-8, &[([0.002, 0.05], 0.405_389_334_5), ([0.0, 0.02], 2.666_581_004)]);
}

#[test]
fn days_and_a_year_in_the_ground() {
    let wave = |p: &[f64], period: f64| {
        let depth = p[0] * (PI / (0.05 * period)).sqrt();
        (-depth).exp() * (TAU * p[1] / period - depth).sin()
    };
    let u = move |p: &[f64]| 10.0 + 12.0 * wave(p, 365.0) + 5.0 * wave(p, 1.0);
    let ground = Problem::on(Domain::interval(0.0, 10.0).during(0.0, 365.0))
        .equation(|at| at.dt(U) - 0.05 * at.dxx(U));
    assert_solves(ground.dirichlet(Boundary::All, U, u).initial(U, u), 1e-3, u);
}

#[test]
fn a_well_in_a_wide_aquifer() {
    let well = Problem::on(Domain::interval(0.1, 1000.0).during(0.0, 1.0))
        .equation(|at| 1e-3 * at.dt(U) - 100.0 * (at.dxx(U) + at.dx(U) / at.x()))
        .initial(U, |_| 0.0)
        .neumann(Boundary::Left, U, |_| 25.0 / PI)
        .dirichlet(Boundary::Right, U, |_| 0.0);
    assert_values(well, 1e-8, &[([0.1, 1.0], 6.735_090_112), ([100.0, 1.0], 1.247_953_123)]);
}

#[test]
fn leaves_follow_a_spot_and_the_steps_are_one_solution() {
    let case = catalogue::case("moving-spot", Some(100.0)).unwrap();
    let solution = Solver::new().tolerance(1e-3).solve(case.problem()).unwrap();
    assert_trustworthy(&solution, case_error(&case, &solution));
    let leaves: Vec<_> = solution
        .report()
        .history()
        .iter()
        .filter(|step| step.pass == 1)
        .map(|step| step.leaves)
        .collect();
    assert!(leaves.len() > 4 && leaves.iter().all(|&count| count <= 3 * leaves[0]), "{leaves:?}");
    let (loaded, point) = (Solution::from_json(&solution.to_json()).unwrap(), [0.5, 0.7, 0.27]);
    for (axes, lower) in [(&[2][..], &[][..]), (&[0, 2], &[0]), (&[2, 2], &[2])] {
        let at = |t: f64| solution.derivative(U, lower, &[0.5, 0.7, t]).unwrap();
        let found = loaded.derivative(U, axes, &point).unwrap();
        assert_eq!(found, solution.derivative(U, axes, &point).unwrap());
        assert_relative_eq!(found, (at(0.270_01) - at(0.269_99)) / 2e-5, max_relative = 1e-5);
    }
}

#[test]
fn steps_can_be_shrunk_and_started_from() {
    let case = catalogue::case("burgers", Some(0.02)).unwrap();
    let solution = Solver::new().tolerance(1e-8).solve(case.problem()).unwrap();
    let shrunk = solution.shrink(case.problem(), 1e-4).unwrap();
    assert!(
        shrunk.width() < solution.width() * 3 / 4,
        "{} of {}",
        shrunk.width(),
        solution.width()
    );
    assert!(case_error(&case, &shrunk) < 1e-4);
    let again = Solver::new().tolerance(1e-6).start_from(&solution).solve(case.problem()).unwrap();
    assert_trustworthy(&again, case_error(&case, &again));
}

#[test]
fn a_march_that_ends_early_says_when() {
    let case = catalogue::case("burgers", None).unwrap();
    let stop = |time: Option<f64>| {
        if time > Some(0.5) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let solution =
        Solver::new().solve_observed(case.problem(), |progress| stop(progress.time)).unwrap();
    let (report, end) = (solution.report(), solution.report().ended_at().unwrap());
    assert!(report.reason() == Some(Reason::Stopped) && (0.5..0.9).contains(&end), "{report}");
    assert!(
        (solution.value(U, [0.3, end]).unwrap() - case.reference(U, &[0.3, end]).unwrap()).abs()
            < 1e-7
    );
    assert!(solution.value(U, [0.3, 0.95]).is_err());

    let blow_up = Problem::on(Domain::time(0.0, 2.0)).equation(|at| at.dt(U) - at.value(U).powi(2));
    let solution = Solver::new().solve(&blow_up.initial(U, |_| 1.0).build().unwrap()).unwrap();
    assert!(
        !solution.report().is_solved()
            && (solution.report().ended_at().unwrap() - 1.0).abs() < 1e-3
    );
    assert_relative_eq!(solution.value(U, [0.9]).unwrap(), 10.0, max_relative = 1e-7);
}

#[test]
fn passes_side_by_side_give_what_one_thread_does_and_stop_where_it_does() {
    let case = catalogue::case("allen-cahn", None).unwrap();
    // Never, in the first pass, and in the rough one.
    for stopped in [9, 1, 2] {
        let [one, two] = [1, 2].map(|threads| {
            let (solver, mut seen) = (Solver::new().tolerance(1e-6).threads(threads), Vec::new());
            let solution = solver.solve_observed(case.problem(), |progress| {
                let stops = progress.pass == stopped && progress.reached > 0.3;
                seen.extend((!stops).then_some((progress.pass, progress.time)));
                if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            (solution.unwrap(), seen)
        });
        assert!(one.1 == two.1 && one.1.iter().any(|seen| seen.0 == stopped.min(2)));
        assert_eq!(one.0.networks(), two.0.networks());
        let (value, exact) = (one.0.value(U, [0.3, 0.25]), case.reference(U, &[0.3, 0.25]));
        assert_relative_eq!(value.unwrap(), exact.unwrap(), epsilon = 1e-5);
        let [one, two] = [one.0.report(), two.0.report()];
        let reason = (stopped < 9).then_some(Reason::Stopped);
        assert_eq!([one.reason(), two.reason()], [reason; 2]);
        assert_eq!(one.error_estimate(), two.error_estimate());
    }
}

#[test]
fn chaos_is_solved_only_while_its_errors_allow() {
    let lorenz = |end: f64, tolerance: f64| {
        let problem = Problem::on(Domain::time(0.0, end))
            .equation(|at| at.dt(U) - 10.0 * (at.value(V) - at.value(U)))
            .equation(|at| at.dt(V) - at.value(U) * (28.0 - at.value(W)) + at.value(V))
            .equation(|at| at.dt(W) - at.value(U) * at.value(V) + 8.0 / 3.0 * at.value(W));
        let problem = [U, V, W]
            .into_iter()
            .fold(problem, |own, field| own.initial(field, |_| 1.0))
            .build()
            .unwrap();
        (Solver::new().tolerance(tolerance).solve(&problem).unwrap(), problem)
    };
    // The classical Runge-Kutta method, with steps so short that round-off limits it.
    let rate = |[x, y, z]: [f64; 3]| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z];
    let ahead = |u: [f64; 3], k: [f64; 3], h: f64| [0, 1, 2].map(|i| u[i] + h * k[i]);
    let step = |u: [f64; 3], h: f64| {
        let (a, sixth) = (rate(u), h / 6.0);
        let b = rate(ahead(u, a, h / 2.0));
        let c = rate(ahead(u, b, h / 2.0));
        [0, 1, 2].map(|i| u[i] + sixth * (a[i] + 2.0 * b[i] + 2.0 * c[i] + rate(ahead(u, c, h))[i]))
    };
    let path: Vec<_> =
        std::iter::successors(Some([1.0; 3]), |&u| Some(step(u, 5e-5))).take(500_001).collect();
    let (solution, problem) = lorenz(25.0, 1e-4);
    let exact =
        |p: &[f64]| step(path[(p[0] / 5e-5) as usize], p[0] - 5e-5 * (p[0] / 5e-5).floor())[0];
    assert!(
        solution.report().is_solved() && error(&problem, &solution, U, exact) < 1e-4,
        "{}",
        solution.report()
    );
    assert_eq!(lorenz(70.0, 1e-3).0.report().reason(), Some(Reason::Growth));
}

#[test]
fn jumps_and_kinks_in_the_initial_state() {
    let rod = || {
        Problem::on(Domain::unit_cube(1).during(0.0, 0.1))
            .equation(|at| at.dt(U) - at.dxx(U))
            .dirichlet(Boundary::All, U, |_| 0.0)
    };
    let series = |coefficient: fn(f64) -> f64| {
        move |p: &[f64]| {
            (1..3000)
                .map(|k| f64::from(k) * PI)
                .map(|n| coefficient(n) * (n * p[0]).sin() * (-n * n * p[1]).exp())
                .sum()
        }
    };
    let block = rod().initial(U, |p| f64::from((0.3..0.55).contains(&p[0])));
    assert_solves(block, 1e-6, series(|n| 2.0 * ((0.3 * n).cos() - (0.55 * n).cos()) / n));
    let tent = rod().initial(U, |p| (p[0] / 0.3).min((1.0 - p[0]) / 0.7));
    assert_solves(tent, 1e-8, series(|n| 2.0 * (0.3 * n).sin() / (0.21 * n * n)));
}

#[test]
fn an_option_is_priced_back_from_its_payoff() {
    let call = Problem::on(Domain::interval(0.0, 400.0).during(0.0, 1.0))
        .equation(|at| {
            at.dt(U) + 0.02 * at.x().powi(2) * at.dxx(U) + 0.05 * (at.x() * at.dx(U) - at.value(U))
        })
        .terminal(U, |p| (p[0] - 100.0).max(0.0))
        .dirichlet(Boundary::Left, U, |_| 0.0)
        .dirichlet(Boundary::Right, U, |p| 400.0 - 100.0 * (-0.05 * (1.0 - p[1])).exp());
    // Black and Scholes's price, and its rate of decay.
    let solution = assert_values(call, 1e-8, &[([100.0, 0.0], 10.450_583_572_186)]);
    assert_relative_eq!(
        solution.derivative(U, &[1], &[100.0, 0.0]).unwrap(),
        -6.414_027_546,
        max_relative = 1e-4
    );
    let decay = Problem::on(Domain::time(1.0, 30.0)).equation(|at| at.dt(U) + at.value(U) - at.t());
    let solution = assert_solves(
        decay.terminal(U, |_| 30.0).event("two", |at| at.value(U) - 31.0),
        1e-9,
        |p| p[0] - 1.0 + (30.0 - p[0]).exp(),
    );
    assert!(!solution.report().events()[0].rising);
}

#[test]
fn a_wall_is_held_and_then_insulated() {
    // cos πx/2 has no slope at the left wall, so both conditions suit it; the second adds a flux.
    let held = Boundary::Left.when(|p| p[1] < 0.4);
    let u = |p: &[f64]| (PI * p[0] / 2.0).cos() * (-PI * PI * p[1] / 4.0).exp();
    let rod = Problem::on(Domain::unit_cube(1).during(0.0, 1.0))
        .equation(|at| at.dt(U) - at.dxx(U))
        .initial(U, u)
        .dirichlet(held.clone().or(Boundary::Right), U, move |p| {
            u(p) + f64::from(p[0] < 0.5 && p[1] > 0.4)
        })
        .neumann(Boundary::Left.except(held), U, |p| f64::from(p[1] < 0.4));
    assert_solves(rod, 1e-8, u);
}

type Exact = fn(&[f64]) -> f64;

/// Taylor and Green's vortices, whose pressure has no rate and no initial value.
fn vortices() -> (ProblemBuilder, [Exact; 3]) {
    let fields: [Exact; 3] = [
        |p| p[0].sin() * p[1].cos() * (-0.2 * p[2]).exp(),
        |p| -p[0].cos() * p[1].sin() * (-0.2 * p[2]).exp(),
        |p| 0.25 * ((2.0 * p[0]).cos() + (2.0 * p[1]).cos() - 2.0) * (-0.4 * p[2]).exp(),
    ];
    let momentum = |own: Field, axis: usize| {
        move |at: &At<'_>| {
            at.dt(own)
                + at.value(U) * at.dx(own)
                + at.value(V) * at.dy(own)
                + at.derivative(W, &[axis])
                - 0.1 * at.laplacian(own)
        }
    };
    let flow = Problem::on(Domain::cuboid([0.0; 2], [3.0; 2]).during(0.0, 4.0))
        .equation(momentum(U, 0))
        .equation(momentum(V, 1))
        .equation(|at| at.dx(U) + at.dy(V));
    let held = |flow: ProblemBuilder, k: usize| {
        flow.dirichlet(Boundary::All, Field::new(k), fields[k]).initial(Field::new(k), fields[k])
    };
    (held(held(flow, 0), 1), fields)
}

#[test]
fn constraints_without_a_rate() {
    let (flow, fields) = vortices();
    let problem = flow.value_at([0.0, 0.0], W, 0.0).build().unwrap();
    let solution = Solver::new().tolerance(1e-6).solve(&problem).unwrap();
    let worst =
        (0..3).map(|k| error(&problem, &solution, Field::new(k), fields[k])).fold(0.0, f64::max);
    assert_trustworthy(&solution, worst);
    let reactions = Problem::on(Domain::time(0.0, 40.0))
        .equation(|at| at.dt(U) + 0.04 * at.value(U) - 1e4 * at.value(V) * at.value(W))
        .equation(|at| {
            at.dt(V) - 0.04 * at.value(U)
                + 1e4 * at.value(V) * at.value(W)
                + 3e7 * at.value(V).powi(2)
        })
        .equation(|at| at.value(U) + at.value(V) + at.value(W) - 1.0);
    // At first, w is a small difference, whose round-off no shorter slab can cure.
    let reactions = reactions.initial(U, |_| 1.0).initial(V, |_| 0.0).build().unwrap();
    for seed in 0..6 {
        let solution = Solver::new().tolerance(1e-8).seed(seed).solve(&reactions).unwrap();
        assert!(solution.report().is_solved(), "{}", solution.report());
        assert!((solution.value(U, [40.0]).unwrap() - 0.715_827_068_7).abs() < 2e-8);
    }
}

#[test]
fn a_free_pressure_is_not_unique() {
    let solution = Solver::new().tolerance(1e-5).solve(&vortices().0.build().unwrap()).unwrap();
    assert_eq!(solution.report().reason(), Some(Reason::NotUnique), "{}", solution.report());
}

#[test]
fn a_tiny_capacity_holds_the_level_between_two_fluxes() {
    let front = |x: f64, t: f64| (40.0 * (x - 0.3 - 0.4 * t)).tanh();
    let exact = move |p: &[f64]| front(p[0], p[1]) + (PI * p[0]).cos();
    // Coarse leaves let the level drift far, and a factor that was made for another step holds it back.
    for (least, fading, tolerance) in
        [(1e-3, 0.0, 1e-2), (6e-4, 0.0, 1e-3), (1e-6, 0.0, 1e-5), (1e-5, 1e3, 1e-2)]
    {
        let problem = Problem::on(Domain::interval(0.0, 1.0).during(0.0, 1.0))
            .equation(move |at| {
                let (x, v) = (at.x(), front(at.x(), at.t()));
                let (d, capacity) = (1.0 - v * v, least * (1.0 + fading * (-30.0 * at.t()).exp()));
                let source = capacity * -16.0 * d + 3200.0 * v * d + PI * PI * (PI * x).cos();
                capacity * at.dt(U) - at.dxx(U) - source
            })
            .condition(Boundary::All, move |at| {
                at.dx(U) - 40.0 * (1.0 - front(at.x(), at.t()).powi(2))
            })
            .initial(U, exact)
            .build()
            .unwrap();
        let solution = Solver::new().tolerance(tolerance).solve(&problem).unwrap();
        let (report, error) = (solution.report(), error(&problem, &solution, U, exact));
        assert!(report.is_solved() && error < 2.0 * tolerance, "{least}: {error:e}\n{report}");
    }
}
