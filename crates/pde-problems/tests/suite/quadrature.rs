//! Quadrature against closed forms, and against the divergence theorem on any shape.

use approx::assert_relative_eq;
use pde_problems::prelude::*;
use pde_problems::{Cell, Error, Quadrature};
use proptest::prelude::*;
use std::f64::consts::{PI, TAU};

fn total(rules: &[Quadrature]) -> f64 {
    rules.iter().map(|rule| rule.integrate(|_| 1.0)).sum()
}

/// The cells of a grid with `cuts` boxes along each axis.
fn grid(domain: &Domain, cuts: usize) -> Vec<Cell> {
    let (root, d) = (domain.cell().unwrap(), domain.dimension());
    let cell = |index: usize| {
        let corner = |step: usize| -> Vec<f64> {
            let share = |k: usize| (index / cuts.pow(k as u32) % cuts + step) as f64 / cuts as f64;
            let at = |k: usize| (1.0 - share(k)) * domain.lower()[k] + share(k) * domain.upper()[k];
            (0..d).map(at).collect()
        };
        root.within(&corner(0), &corner(1)).unwrap()
    };
    (0..cuts.pow(d as u32)).map(cell).collect()
}

/// The volume and the boundary's area, summed over a grid.
fn measures(domain: &Domain, cuts: usize, count: usize) -> (f64, f64) {
    grid(domain, cuts).iter().fold((0.0, 0.0), |(volume, area), cell| {
        (
            volume + total(&[cell.interior(count).unwrap()]),
            area + total(&cell.boundary(count).unwrap()),
        )
    })
}

#[test]
fn rules_around_a_point_and_towards_an_end_follow_a_singularity() {
    let root = Domain::unit_cube(2).cell().unwrap();
    let kink = |p: &[f64]| (p[0] - 0.3).abs() * (p[1] - 0.6).abs();
    let around = root.interior_around(8, &[&[0.3, 0.6], &[4.0, 0.1]]).unwrap();
    assert_relative_eq!(around.integrate(kink), 0.29 * 0.26, max_relative = 1e-13);
    let triangle = Domain::polygon([[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]]).cell().unwrap();
    let mut walls = triangle.boundary(24).unwrap();
    walls.iter_mut().for_each(|wall| wall.crowd_towards(&[&[4.0, 0.0], &[0.0, 3.0]]));
    assert_relative_eq!(total(&walls), 12.0, max_relative = 1e-12);
    let beside = walls.iter().filter(|wall| wall.points().normal(0)[0] > -0.5);
    let found: f64 =
        beside.map(|own| own.integrate(|p| (p[0] - 4.0).hypot(p[1]).cbrt().recip())).sum();
    assert_relative_eq!(found, 1.5 * (16f64.cbrt() + 25f64.cbrt()), max_relative = 1e-6);
    let arcs = Domain::ball([0.0; 2], 1.0).cell().unwrap().boundary(8).unwrap();
    let mut same = arcs.clone();
    same[0].crowd_towards(&[&[1.0, 0.0]]);
    assert_eq!(same, arcs);
}

#[test]
fn squares_that_touch_have_a_wedge_each_but_no_corner_there() {
    let pair = Domain::cuboid([-1.0; 2], [0.0; 2]).union(Domain::unit_cube(2));
    assert_eq!((pair.corners().len(), pair.wedges().len()), (6, 8));
    assert!(pair.wedges().iter().all(|own| (own.angle - PI / 2.0).abs() < 1e-12));
    // Nor has a tip that stands on a straight side.
    let tip = Domain::polygon([[0.5, 1.0], [0.8, 2.0], [0.2, 2.0]]).union(Domain::unit_cube(2));
    assert_eq!((tip.corners().len(), tip.wedges().len()), (6, 7));
}

#[test]
fn volumes_and_areas_match_closed_forms_however_the_box_is_cut() {
    let square = || Domain::unit_cube(2);
    let lens = |d: usize| {
        let centre = |x: f64| [0.6 * x, 0.8 * x, 0.0][..d].to_vec();
        Domain::ball(centre(0.0), 1.0).intersection(Domain::ball(centre(1.0), 1.0))
    };
    let cases = [
        (Domain::interval(0.0, 1.0).difference(Domain::ball([0.5], 0.25)), 0.5, 4.0),
        (Domain::ball([3.0, -1.0], 2.0), 4.0 * PI, 4.0 * PI),
        (lens(2), TAU / 3.0 - 0.75_f64.sqrt(), 2.0 * TAU / 3.0),
        (lens(3), 5.0 * PI / 12.0, TAU),
        (Domain::polygon([[0.0, 0.0], [0.0, 3.0], [4.0, 0.0]]), 6.0, 12.0),
        (square().difference(Domain::cuboid([0.5, 0.0], [1.0, 0.5])), 0.75, 4.0),
        (square().union(Domain::cuboid([0.5, 0.0], [2.0, 1.0])), 2.0, 6.0),
        (square().union(Domain::cuboid([1.0, 0.0], [2.0, 1.0])), 2.0, 6.0),
        (square().difference(Domain::ball([0.0, 0.0], 0.5)), 1.0 - PI / 16.0, 3.0 + PI / 4.0),
        (Domain::ball([0.0, 0.0], 1.0).during(1.0, 3.0), TAU, 2.0 * TAU),
        (Domain::time(1.0, 3.0), 2.0, 0.0),
        (
            Domain::unit_cube(3).difference(Domain::ball([0.4, 0.45, 0.55], 0.2)),
            1.0 - 0.032 * PI / 3.0,
            6.0 + 0.16 * PI,
        ),
    ];
    for (domain, volume, area) in cases {
        for cuts in 1..=4 {
            let found = measures(&domain, cuts, 14);
            let slack = if domain.space_dimension() == 3 { 1e-7 } else { 1e-11 };
            assert!(
                (found.0 - volume).abs() < slack * volume && (found.1 - area).abs() <= slack * area,
                "{domain:?} in {cuts}: {found:?}"
            );
        }
    }
}

#[test]
fn slivers_small_holes_and_crowds_are_not_missed() {
    let square = || Domain::unit_cube(2);
    let pierced = measures(&square().difference(Domain::ball([0.37, 0.61], 1e-5)), 1, 10);
    assert_relative_eq!(1.0 - pierced.0, PI * 1e-10, max_relative = 1e-4);
    assert_relative_eq!(pierced.1 - 4.0, TAU * 1e-5, max_relative = 1e-9);
    let sliver = square().difference(Domain::cuboid([1e-9, -1.0], [2.0, 2.0]));
    assert_relative_eq!(measures(&sliver, 3, 4).0, 1e-9, max_relative = 1e-6);
    let hole = |k: u32| Domain::ball([k % 30, k / 30].map(|i| (f64::from(i) + 0.4) / 30.0), 0.01);
    let sieve = measures(&(0..900).map(hole).fold(square(), Domain::difference), 1, 16);
    assert_relative_eq!(sieve.0, 1.0 - 0.09 * PI, max_relative = 1e-7);
    assert_relative_eq!(sieve.1, 4.0 + 9.0 * TAU, max_relative = 1e-12);
    let corners: Vec<_> =
        (0..2000).map(|k| <[f64; 2]>::from((f64::from(k) * TAU / 2e3).sin_cos())).collect();
    let polygon = measures(&Domain::polygon(corners), 2, 3);
    assert_relative_eq!(polygon.0, 1e3 * (TAU / 2e3).sin(), max_relative = 1e-12);
    assert_relative_eq!(polygon.1, 4e3 * (PI / 2e3).sin(), max_relative = 1e-12);
}

#[test]
fn constraints_and_sections_get_their_own_sets() {
    let notched = Domain::unit_cube(2).difference(Domain::cuboid([0.5, 0.0], [1.0, 0.4]));
    let problem = Problem::on(notched.during(0.0, 2.0))
        .equation(|at| at.dt(U) - at.dx(U))
        .dirichlet(Boundary::matching(|p| p[1] > 0.99 && p[0] < 0.3), U, |_| 0.0)
        .periodic(U, 0)
        .initial(U, |_| 0.0)
        .value_at([0.1, 0.1, 1.0], U, 0.0)
        .build()
        .unwrap();
    let root = problem.domain().cell().unwrap();
    for (constraint, size) in problem.constraints().iter().zip([1.6, 0.62, 1.2, 0.8, 0.0]) {
        let rules = constraint.quadrature(&root, 8).unwrap();
        assert_relative_eq!(total(&rules), size, epsilon = 1e-12);
    }
    let seam = &problem.constraints()[2].quadrature(&root, 3).unwrap()[0];
    assert_eq!(seam.points().partner(1), [&[1.0], &seam.points().point(1)[1..]].concat());
    let section = root.within(&[0.5, 0.0, 0.0], &[0.5, 1.0, 1.0]).unwrap();
    assert_relative_eq!(total(&[section.interior(3).unwrap()]), 0.6, epsilon = 1e-14);

    let refused = |result: Result<Cell, Error>| matches!(result, Err(Error::InvalidCell { .. }));
    assert!(refused(root.within(&[0.0; 3], &[3.0; 3])) && refused(root.within(&[0.0], &[1.0])));
    assert!(
        refused(root.within(&[f64::NAN; 3], &[1.0; 3])) && refused(Domain::unit_cube(4).cell())
    );
    assert!(root.interior(0).is_err() && root.interior(usize::MAX).is_err());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: proptest::test_runner::RngSeed::Fixed(7), failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_divergence_theorem_holds_on_any_combination(d in 1..4_usize, shapes in proptest::collection::vec((proptest::collection::vec(0.0..1.0, 3), 0.1..0.4_f64, 0..3, any::<bool>()), 1..4), cuts in 1..4_usize, size in -6..6) {
        let unit = 10f64.powi(size);
        let mut domain = Domain::cuboid(vec![0.0; d], vec![unit; d]);
        for (centre, radius, kind, cut) in shapes {
            let moved = |by: f64| centre[..d].iter().map(|c| (c + by) * unit).collect::<Vec<f64>>();
            let shape = match kind {
                0 => Domain::cuboid(moved(-radius), moved(radius)),
                1 if d == 2 => Domain::polygon([[-1.0, -0.7], [1.0, 0.1], [0.2, 1.0]].map(|v| [0, 1].map(|k| (centre[k] + radius * v[k]) * unit))),
                _ => Domain::ball(moved(0.0), radius * unit),
            };
            domain = if cut { domain.difference(shape) } else { domain.union(shape) };
        }
        let f = |p: &[f64]| (p.iter().zip([1.0, -2.0, 0.5]).map(|(x, k)| k * x / unit).sum::<f64>()).exp();
        let (mut inside, mut through) = (0.0, 0.0);
        for cell in grid(&domain, cuts) {
            let interior = cell.interior(12).unwrap();
            prop_assert!(interior.points().iter().all(|point| domain.contains(point)));
            inside += interior.integrate(f) / unit;
            for wall in cell.boundary(12).unwrap() {
                let points = wall.points();
                through += (0..points.len()).map(|k| wall.weights()[k] * points.normal(k)[0] * f(points.point(k))).sum::<f64>();
            }
        }
        prop_assert!((inside - through).abs() <= [1e-13, 1e-8, 1e-6][d - 1] * inside, "{inside} {through}");
    }
}

/// The volume, and the volume again as the integral of x·n/d over the boundary, over a grid of cells.
fn volumes(domain: &Domain, parts: usize, count: usize) -> [f64; 2] {
    let (root, d, mut sums) = (domain.cell().unwrap(), domain.dimension(), [0.0; 2]);
    for index in 0..parts.pow(d as u32) {
        let corner = |more: usize| -> Vec<f64> {
            let share =
                |k: usize| (index / parts.pow(k as u32) % parts + more) as f64 / parts as f64;
            (0..d)
                .map(|k| (1.0 - share(k)) * root.lower()[k] + share(k) * root.upper()[k])
                .collect()
        };
        let cell = root.within(&corner(0), &corner(1)).unwrap();
        sums[0] += cell.interior(count).unwrap().integrate(|_| 1.0);
        for wall in cell.boundary(count).unwrap() {
            let outward = |p: usize| {
                (0..d).map(|k| wall.points().point(p)[k] * wall.points().normal(p)[k]).sum::<f64>()
            };
            sums[1] += wall
                .weights()
                .iter()
                .enumerate()
                .map(|(p, weight)| weight * outward(p))
                .sum::<f64>()
                / d as f64;
        }
    }
    sums
}

#[test]
fn curved_turned_and_extruded_shapes_have_their_volumes() {
    use pde_problems::Outline;
    let ellipse = || Domain::ellipsoid([0.2, 0.1], [2.0, 0.7]);
    let stadium = Outline::new([0.0, 0.0])
        .line([2.0, 0.0])
        .arc([3.0, 1.0], [2.0, 2.0])
        .line([0.0, 2.0])
        .arc([-1.0, 1.0], [0.0, 0.0]);
    // y = 3x(1 − x)² + 6x²(1 − x) over the unit interval.
    let hump =
        Outline::new([0.0, 0.0]).cubic([1.0 / 3.0, 1.0], [2.0 / 3.0, 2.0], [1.0, 0.0]).close();
    let flower = |p: &[f64]| p[0].hypot(p[1]) - 1.0 - 0.2 * (5.0 * p[1].atan2(p[0])).cos();
    let torus = |p: &[f64]| (p[0].hypot(p[1]) - 1.0).powi(2) + p[2] * p[2] - 0.16;
    let shapes = [
        (ellipse().rotated([1.0, 1.0], 0.6), 1.4 * PI, 1e-10),
        (
            Domain::unit_cube(2).difference(Domain::ellipsoid([0.3, 0.4], [2e-3, 1e-3])),
            1.0 - 2e-6 * PI,
            1e-12,
        ),
        (ellipse().intersection(Domain::cuboid([0.2, 0.1], [3.0, 3.0])), 0.35 * PI, 1e-7),
        (Domain::outline(stadium).rotated([0.0; 2], 0.3).translated([5.0, -1.0]), 4.0 + PI, 1e-10),
        (Domain::outline(hump.clone()), 0.75, 1e-10),
        (Domain::level_set([-1.5; 2], [1.4; 2], flower), 1.02 * PI, 1e-7),
        (Domain::level_set([-1.0], [2.0], |p| p[0] * p[0] - 0.25), 1.0, 1e-14),
        (
            Domain::ellipsoid([0.0; 3], [1.0, 2.0, 0.5]).rotated_about(
                [0.0; 3],
                [1.0, 2.0, 3.0],
                0.7,
            ),
            4.0 / 3.0 * PI,
            1e-6,
        ),
        (Domain::cylinder([0.0; 3], [1.0, 2.0, 2.0], 0.5), 0.75 * PI, 1e-6),
        (
            Domain::unit_cube(3).difference(Domain::cylinder(
                [-1.0, 0.4, 0.5],
                [2.0, 0.4, 0.5],
                0.2,
            )),
            1.0 - 0.04 * PI,
            1e-9,
        ),
        (Domain::unit_cube(3).rotated_about([0.0; 3], [1.0, 1.0, 0.3], 1.0), 1.0, 1e-3),
        (Domain::outline(hump).extruded(1.0, 3.0), 1.5, 1e-9),
        (Domain::level_set([-1.5, -1.5, -0.5], [1.5, 1.5, 0.5], torus), 0.32 * PI * PI, 1e-6),
    ];
    for (index, (shape, exact, tolerance)) in shapes.into_iter().enumerate() {
        let count = if shape.dimension() < 3 { 24 } else { 12 };
        // The rules serve leaves, which are a part of a shape each.
        let errors = volumes(&shape, 3, count).map(|volume| (volume / exact - 1.0).abs());
        assert!(errors.iter().all(|error| *error < tolerance), "{index}: {errors:?}");
        let (copy, points) = (
            Domain::decode(shape.dimension(), &shape.encode()).unwrap(),
            Domain::cuboid(shape.lower(), shape.upper()).sample(300, 1).unwrap(),
        );
        assert!(
            points.iter().all(|point| copy.contains(point) == shape.contains(point)),
            "{index}"
        );
    }
}
