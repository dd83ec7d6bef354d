//! Switches in time and in the solution, events, tables, and fits over a long span.

use crate::{assert_solves, assert_values};
use approx::assert_relative_eq;
use shallow_net::prelude::*;
use shallow_net::{Interpolation, ProblemBuilder, Table};
use std::f64::consts::PI;

fn ode(
    end: f64,
    start: f64,
    residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
) -> ProblemBuilder {
    Problem::on(Domain::time(0.0, end)).equation(residual).initial(U, move |_| start)
}

#[test]
fn a_rate_that_switches_with_the_solution() {
    let values = [([1.25], 1.5), ([2.0], 3.0)];
    assert_values(
        ode(2.0, 0.0, |at| at.dt(U) - if at.value(U) < 1.0 { 1.0 } else { 2.0 }),
        1e-8,
        &values,
    );
    assert_values(
        ode(2.0, 0.0, |at| at.dt(U) - if at.value(U).value() < 1.0 { 1.0 } else { 2.0 }),
        1e-11,
        &values,
    );
    // u = t up to 1, and then e^(t − 1).
    assert_values(
        ode(3.0, 0.0, |at| at.dt(U) - at.value(U).max(1.0)),
        1e-9,
        &[([0.9], 0.9), ([3.0], 2f64.exp())],
    );
    // A window that a large or small trial value would miss.
    let window =
        |at: &At<'_>| at.dt(U) - if (5.0..5.5).contains(&at.value(U).value()) { 0.1 } else { 1.0 };
    assert_values(ode(20.0, 0.0, window), 1e-8, &[([7.0], 5.2), ([20.0], 15.5)]);
}

#[test]
fn ice_melts() {
    let capacity = |u: Dual| {
        if u < 0.0 {
            2100.0
        } else if u <= 1.0 {
            334_000.0
        } else {
            4200.0
        }
    };
    let ice = ode(1000.0, -10.0, move |at| capacity(at.value(U)) * at.dt(U) - 500.0);
    assert_values(ice, 1e-8, &[([600.0], 0.835_329_341_3), ([1000.0], 35.523_809_52)]);
}

#[test]
fn a_spring_that_is_stiffer_one_way_and_dry_friction() {
    let spring = ode(20.0, 0.0, |at| at.dtt(U) + at.value(U) + 3.0 * at.value(U).min(0.0));
    assert_solves(spring.initial_rate(U, |_| 1.0), 1e-8, |p| {
        let t = p[0] % (1.5 * PI);
        if t < PI { t.sin() } else { -0.5 * (2.0 * (t - PI)).sin() }
    });
    // Each half swing is about a centre that the friction shifts, and loses 0.2.
    let friction = |at: &At<'_>| at.dtt(U) + at.value(U) + if at.dt(U) > 0.0 { 0.1 } else { -0.1 };
    assert_solves(ode(10.0, 2.0, friction).initial_rate(U, |_| 0.0), 1e-8, |p| {
        let swings = (p[0] / PI).floor();
        (1.9 - 0.2 * swings) * p[0].cos() + 0.1 * (PI * swings).cos()
    });
}

#[test]
fn pulses_are_found_or_named() {
    let pulse = |start: f64, length: f64| {
        ode(2.0, 1.0, move |at| {
            at.dt(U) + at.value(U)
                - if (start..start + length).contains(&at.t()) { 1.0 / length } else { 0.0 }
        })
    };
    assert_values(pulse(1.3, 0.005), 1e-8, &[([1.35], 1.212_851_727), ([2.0], 0.633_164_122)]);
    let end = |start: f64, length: f64| {
        [([2.0], (-2f64).exp() + (start - 2.0).exp() * length.exp_m1() / length)]
    };
    for start in [0.0, 0.001, 0.25, 0.7771, 1.0009, 1.99] {
        assert_values(pulse(start, 0.002), 1e-9, &end(start, 0.002));
    }
    assert_values(pulse(0.9, 1e-6).switch_times([0.9, 0.9 + 1e-6]), 1e-8, &end(0.9, 1e-6));
    let bell = ode(2.0, 0.0, |at| at.dt(U) - (-((at.t() - 0.613) / 5e-4).powi(2)).exp());
    assert_values(bell, 1e-8, &[([2.0], 5e-4 * PI.sqrt())]);
}

#[test]
fn a_pulse_of_heat_at_a_wall_or_in_part_of_a_rod() {
    let on = |t: f64| if (3.217..3.227).contains(&t) { 100.0 } else { 0.0 };
    let rod = || Problem::on(Domain::unit_cube(1).during(0.0, 10.0)).initial(U, |_| 1.0);
    let wall =
        rod().equation(|at| at.dt(U) - at.dxx(U)).neumann(Boundary::Left, U, move |p| on(p[1]));
    assert_values(
        wall.neumann(Boundary::Right, U, |_| 0.0),
        1e-6,
        &[([0.3, 3.2], 1.0), ([0.3, 10.0], 2.0)],
    );
    let part = move |at: &At<'_>| {
        at.dt(U) - at.dxx(U) - on(at.t()) * f64::from((0.3..0.5).contains(&at.x()))
    };
    assert_values(
        rod().equation(part).neumann(Boundary::All, U, |_| 0.0),
        1e-6,
        &[([0.9, 10.0], 1.2)],
    );
}

#[test]
fn events_are_listed_and_can_end_the_solution() {
    let swing = ode(10.0, 0.0, |at| at.dtt(U) + at.value(U)).initial_rate(U, |_| 1.0);
    let solution = assert_solves(swing.event("zero", |at| at.value(U)), 1e-10, |p| p[0].sin());
    assert_eq!(solution.report().events().len(), 3);
    for (k, event) in (1..).zip(solution.report().events()) {
        assert!((event.time - f64::from(k) * PI).abs() < 1e-9 && event.rising == (k == 2));
    }
    // Past the event the equation has no solution: the tank is empty at t = 2.
    let tank =
        ode(100.0, 1.0, |at| at.dt(U) + at.value(U).sqrt()).event("low", |at| at.value(U) - 0.04);
    let solution = assert_values(tank.and_stop(), 1e-9, &[([1.0], 0.25)]);
    let solution = Solution::from_json(&solution.to_json()).unwrap();
    assert_relative_eq!(solution.report().ended_at().unwrap(), 1.6, max_relative = 1e-8);
    assert!(solution.value(U, [1.7]).is_err() && solution.report().events()[0].name == "low");

    let rod = Problem::on(Domain::interval(0.0, PI).during(0.0, 5.0))
        .equation(|at| at.dt(U) - at.dxx(U))
        .dirichlet(Boundary::All, U, |_| 0.0)
        .initial(U, |p| p[0].sin())
        .event_at("cool", [PI / 2.0], |at| at.value(U) - 0.5);
    let solution =
        assert_values(rod.and_stop(), 1e-8, &[([1.0, 0.5], 1f64.sin() * (-0.5f64).exp())]);
    assert_relative_eq!(solution.bounds().1[1], 2f64.ln(), max_relative = 1e-7);
}

#[test]
fn tables_bring_their_breaks() {
    // The second step is far too short to be found by sampling.
    let (times, values) = ([0.0, 1.0, 1.000_001, 2.5], [1.0, 1e6, -1.0, 3.0]);
    for (interpolation, integral) in
        [(Interpolation::Steps, 2.000_001), (Interpolation::Linear, 500_003.999_998_5)]
    {
        let table = Table::series(times, values, interpolation).unwrap();
        assert_values(
            ode(3.0, 0.0, move |at| at.dt(U) - at.lookup(&table)),
            1e-8,
            &[([3.0], integral)],
        );
    }
    let load = Table::grid([[0.0, 0.3, 0.7]], [0.0, 1.0, 0.0], Interpolation::Steps).unwrap();
    let string = Problem::on(Domain::unit_cube(1)).equation(move |at| at.dxx(U) + at.lookup(&load));
    assert_values(string.dirichlet(Boundary::All, U, |_| 0.0), 1e-10, &[([0.5], 0.08)]);
}

#[test]
fn a_fit_over_fast_growth_keeps_its_initial_condition() {
    let readings = (1..=20)
        .map(f64::from)
        .map(|i| ([i / 2.0], (0.75 * i).exp() * (1.0 + 0.02 * (7.0 * i).sin())));
    for start in [0.0, 1.0, 2.5] {
        let growth =
            ode(10.0, 1.0, |at| at.dt(U) - at.unknown("k") * at.value(U)).unknown("k", start);
        let solution =
            assert_values(growth.observations(U, readings.clone()), 1e-8, &[([0.0], 1.0)]);
        assert_relative_eq!(
            solution.unknown("k").unwrap().value,
            1.501_858_056,
            max_relative = 1e-9
        );
        assert_relative_eq!(
            solution.unknown("k").unwrap().standard_error,
            7.9066e-5,
            max_relative = 1e-4
        );
    }
}

#[test]
fn a_frequency_is_fitted_over_thirty_periods() {
    let swing =
        ode(100.0, 1.0, |at| at.dtt(U) + at.unknown("k") * at.value(U)).initial_rate(U, |_| 0.0);
    let readings = (1..=400).map(|i| f64::from(i) / 4.0).map(|t| ([t], (2.0 * t).cos()));
    let solution = assert_solves(swing.unknown("k", 2.5).observations(U, readings), 1e-8, |p| {
        (2.0 * p[0]).cos()
    });
    assert_relative_eq!(solution.unknown("k").unwrap().value, 4.0, max_relative = 1e-9);
}

#[test]
fn a_long_slab_follows_a_very_short_one() {
    let u = |p: &[f64]| (p[0] - p[1]).sin();
    for gap in [4e-4, 1e-5, 3e-7] {
        let string = Problem::on(Domain::unit_cube(1).during(0.0, 0.66))
            .equation(|at| at.dtt(U) - at.dxx(U))
            .dirichlet(Boundary::All, U, u)
            .initial(U, u)
            .initial_rate(U, |p| -p[0].cos());
        assert_solves(string.switch_times([0.336, 0.336 + gap]), 1e-6, u);
    }
}

#[test]
fn a_smooth_pulse_of_any_width_is_not_stepped_over() {
    for (width, centre) in [(0.004, 0.83), (0.01, 0.7), (0.02, 0.56), (0.02, 0.78), (0.04, 0.66)] {
        let source = move |t: f64| (-((t - centre) / width).powi(2)).exp() / (width * PI.sqrt());
        // The named time calls for a march.
        let rod = Problem::on(Domain::unit_cube(1).during(0.0, 1.0))
            .equation(move |at| at.dt(U) - at.dxx(U) - source(at.t()))
            .neumann(Boundary::All, U, |_| 0.0)
            .initial(U, |_| 1.0)
            .switch_times([0.3]);
        assert_values(rod, 3e-3, &[([0.4, 1.0], 2.0)]);
    }
}

#[test]
fn a_jump_in_time_is_found_in_any_units() {
    for (length, span) in [(1e6, 1e-4), (1e-5, 1.0), (1.0, 1e6)] {
        let string = Problem::on(Domain::interval(0.0, length).during(0.0, span))
            .equation(move |at| {
                span * span * at.dtt(U)
                    - length * length * at.dxx(U) * 4.0
                    - f64::from(at.t() > 0.8471 * span)
            })
            .neumann(Boundary::All, U, |_| 0.0)
            .initial(U, |_| 0.0)
            .initial_rate(U, move |_| 1.0 / span);
        let end = [([0.3 * length, span], 1.0 + 0.5 * 0.1529 * 0.1529)];
        let solution = assert_values(string, 1e-10, &end);
        let mut ends = solution.report().history().iter().filter_map(|own| own.time);
        assert!(ends.any(|time| (time / span - 0.8471).abs() < 1e-12), "{length}, {span}");
    }
}
