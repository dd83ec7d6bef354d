//! Cases from engineering: materials, sources, curves, integrals and modes.

use super::{Draft, Entry, Modes, Quantity};
use crate::prelude::*;
use std::f64::consts::TAU;

pub(super) const CASES: &[Entry] = &[
    (
        "inclusion",
        "∇·(k∇u) = 0 with k = ν in a disk and 1 around it",
        1e-9,
        Some(1000.0),
        |nu| {
            let u = move |p: &[f64]| match 0.16 / (p[0] * p[0] + p[1] * p[1]) {
                1.0.. => 2.0 * p[0] / (1.0 + nu),
                ratio => p[0] * (1.0 + ratio * (1.0 - nu) / (1.0 + nu)),
            };
            let problem = Problem::on(Domain::cuboid([-1.0; 2], [1.0; 2]))
                .region("disk", Domain::ball([0.0; 2], 0.4))
                .remaining_region("plate")
                .flux(U, move |at| at.by_region([("disk", nu), ("plate", 1.0)]) * at.gradient(U))
                .balance(U, |_| 0.0)
                .dirichlet(Boundary::All, U, u);
            Draft::scalar(problem, u)
        },
    ),
    ("point-source", "−Δu = δ at (ν, 0) in the unit disk", 1e-7, Some(0.37), |nu| {
        let problem = Problem::on(Domain::ball([0.0; 2], 1.0))
            .equation(move |at| at.laplacian(U) + at.delta([nu, 0.0]))
            .fixed(Boundary::All, U, 0.0);
        Draft::scalar(problem, move |p| {
            (nu * (p[0] - nu.recip()).hypot(p[1]) / (p[0] - nu).hypot(p[1])).ln() / TAU
        })
    }),
    ("thermal-bridge", "ISO 10211, case 2: a roof of four materials", 1e-5, None, |_| bridge()),
    ("nafems-le1", "an elliptic membrane under tension", 1e-5, None, |_| membrane()),
    ("cylinder", "Schäfer and Turek's steady flow around a cylinder", 1e-5, None, |_| channel()),
    ("l-drum", "the first nine modes of an L-shaped drum", 1e-7, None, |_| {
        let drum =
            Domain::cuboid([-1.0; 2], [1.0; 2]).difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
        let problem = Problem::on(drum)
            .unknown("λ", 0.0)
            .equation(|at| at.laplacian(U) + at.unknown("λ") * at.value(U));
        let eigenvalues = vec![
            9.639_723_844,
            15.197_251_926_5,
            19.739_208_802_2,
            29.521_481_114_2,
            31.912_635_958_9,
            41.474_509_9,
            44.948_487_8,
            49.348_022,
            49.348_022,
        ];
        Draft {
            modes: Some(Modes { shift: 0.0, eigenvalues }),
            ..Draft::unreferenced(problem.fixed(Boundary::All, U, 0.0))
        }
    }),
];

fn bridge() -> Draft {
    let mm = |lower: [f64; 2], upper: [f64; 2]| {
        Domain::cuboid(lower.map(|x| x / 1e3), upper.map(|x| x / 1e3))
    };
    let metal = mm([0.0, 0.0], [500.0, 1.5])
        .union(mm([0.0, 0.0], [1.5, 36.5]))
        .union(mm([0.0, 35.0], [15.0, 36.5]));
    let conductivities =
        [("concrete", 1.15), ("wood", 0.12), ("aluminium", 230.0), ("foam", 0.029)];
    let inflow = |at: &At<'_>| (20.0 - at.value(U)) / 0.11;
    let problem = Problem::on(mm([0.0, 0.0], [500.0, 47.5]))
        .fields(["T"])
        .region("concrete", mm([0.0, 41.5], [500.0, 47.5]))
        .region("wood", mm([0.0, 36.5], [15.0, 41.5]))
        .region("aluminium", metal)
        .remaining_region("foam")
        .flux(U, move |at| at.by_region(conductivities) * at.gradient(U))
        .balance(U, |_| 0.0)
        .normal_flux(Boundary::Top, U, |at| -at.value(U) / 0.06)
        .normal_flux(Boundary::Bottom, U, inflow)
        .normal_flux(Boundary::Left.or(Boundary::Right), U, |_| 0.0);
    let corners = [
        ("t_a", [0.0, 0.0475], 7.064_168),
        ("t_h", [0.0, 0.0], 16.767_171),
        ("t_i", [0.5, 0.0], 18.333_665),
    ];
    let temperatures =
        corners.map(|(name, point, value)| Quantity::value(name, U, &point, Some(value)));
    let problem = corners.iter().fold(problem.goal(Boundary::Bottom, inflow), |own, corner| {
        own.goal(Over::Point(corner.1.into()), |at| at.value(U))
    });
    let flow = Quantity::new("flow", Some(9.491_448)).plus(Boundary::Bottom, inflow);
    Draft { quantities: [&[flow], &temperatures[..]].concat(), ..Draft::unreferenced(problem) }
}

fn membrane() -> Draft {
    let ring = Domain::ellipsoid([0.0; 2], [3.25, 2.75])
        .named("outer")
        .difference(Domain::ellipsoid([0.0; 2], [2.0, 1.0]).named("inner"));
    let problem = Problem::on(ring.intersection(Domain::cuboid([0.0; 2], [4.0; 2])))
        .stress([U, V], |at| at.strain([U, V]).plane_stress(210e9, 0.3))
        .equilibrium([U, V], |_| [0.0, 0.0])
        .traction("outer", [U, V], |at| 10e6 * at.normal_vector())
        .traction("inner", [U, V], |_| [0.0, 0.0])
        .fixed(Boundary::Left, U, 0.0)
        .normal_flux(Boundary::Left, V, |_| 0.0)
        .fixed(Boundary::Bottom, V, 0.0)
        .normal_flux(Boundary::Bottom, U, |_| 0.0)
        .goal(Over::Point(vec![2.0, 0.0]), |at| at.flux(V)[1]);
    let stress = Quantity::new("stress", Some(92.6582))
        .plus(Over::Point(vec![2.0, 0.0]), |at| at.flux(V)[1] / 1e6);
    Draft { quantities: vec![stress], ..Draft::unreferenced(problem) }
}

fn channel() -> Draft {
    let channel = Domain::cuboid([0.0; 2], [2.2, 0.41])
        .difference(Domain::ball([0.2; 2], 0.05).named("cylinder"));
    let walls = Boundary::All.except(Boundary::Right);
    let problem = Problem::on(channel)
        .fields(["u", "v", "p"])
        .stress([U, V], |at| 1e-3 * at.gradients([U, V]) - at.value(W) * Tensor::identity())
        .equilibrium([U, V], |at| -(at.gradients([U, V]) * at.vector([U, V])))
        .equation(|at| at.divergence([U, V]))
        .dirichlet(Boundary::Left, U, |p| 1.2 * p[1] * (0.41 - p[1]) / 0.1681)
        .fixed(walls.clone().except(Boundary::Left), U, 0.0)
        .fixed(walls, V, 0.0)
        .traction(Boundary::Right, [U, V], |_| [0.0, 0.0]);
    let force = |name, field: Field, value| {
        Quantity::new(name, Some(value)).plus("cylinder", move |at| -500.0 * at.normal_flux(field))
    };
    let drop = Quantity::value("pressure_drop", W, &[0.15, 0.2], Some(0.117_520_166_97))
        .plus(Over::Point(vec![0.25, 0.2]), |at| -at.value(W));
    let lift = Quantity { slack: 100.0, ..force("lift", V, 0.010_618_948_146) };
    Draft {
        quantities: vec![force("drag", U, 5.579_535_233_84), lift, drop],
        ..Draft::unreferenced(problem)
    }
}
