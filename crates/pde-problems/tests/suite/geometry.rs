//! Domains, boundary parts and normals, against closed forms.

use approx::assert_relative_eq;
use pde_problems::prelude::*;
use pde_problems::{Error, Points};
use proptest::prelude::*;
use std::f64::consts::PI;

fn boundary(domain: Domain, part: impl Into<Boundary>) -> Points {
    let problem =
        Problem::on(domain).equation(|at| at.value(U)).dirichlet(part, U, |_| 0.0).build().unwrap();
    problem.constraints()[1].sample(400, 7).unwrap()
}

fn mean(points: &Points, f: impl Fn(&[f64]) -> f64) -> f64 {
    points.iter().map(f).sum::<f64>() / points.len() as f64
}

fn plate() -> Domain {
    Domain::unit_cube(2).difference(Domain::ball([0.5, 0.5], 0.25).named("hole"))
}

#[test]
fn samples_are_uniform_and_far_more_even_than_random_ones() {
    // Random points would miss each of these by about 5e-3.
    for d in [1, 2, 3, 4, 12] {
        let points = Domain::ball(vec![0.0; d], 1.0).sample(4000, 1).unwrap();
        assert_relative_eq!(
            mean(&points, |p| p.iter().map(|x| x * x).sum()),
            d as f64 / (d + 2) as f64,
            epsilon = 6e-4
        );
    }
    let (a, b) = (Domain::cuboid([0.0, 0.0], [2.0, 1.0]), Domain::cuboid([1.0, 0.0], [3.0, 2.0]));
    let triangle = Domain::polygon([[0.0, 0.0], [0.0, 1.0], [3.0, 0.0]]).during(2.0, 3.0);
    for (domain, centre) in [
        (a.clone().union(b.clone()), 1.7),
        (a.clone().intersection(b.clone()), 1.5),
        (a.difference(b), 0.5),
        (triangle, 1.0),
    ] {
        let points = domain.sample(4000, 2).unwrap();
        assert!(points.iter().all(|point| domain.contains(point)));
        assert_relative_eq!(mean(&points, |p| p[0]), centre, epsilon = 2e-3);
    }
    assert_eq!(plate().sample(9, 1), plate().sample(9, 1));
    assert_ne!(plate().sample(9, 1), plate().sample(9, 2));
}

#[test]
fn normals_belong_to_their_own_face_at_corners_slants_and_holes() {
    let hole = boundary(plate(), "hole");
    for (i, p) in hole.iter().enumerate() {
        assert!((0..2).all(|k| (hole.normal(i)[k] - (0.5 - p[k]) / 0.25).abs() < 1e-14));
    }
    for vertices in [[[0.0, 0.0], [4.0, 0.0], [0.0, 3.0]], [[0.0, 3.0], [4.0, 0.0], [0.0, 0.0]]] {
        let edge = boundary(Domain::polygon(vertices), Boundary::All);
        for (i, p) in edge.iter().enumerate() {
            assert_eq!(
                edge.normal(i),
                if p[0] == 0.0 {
                    [-1.0, 0.0]
                } else if p[1] == 0.0 {
                    [0.0, -1.0]
                } else {
                    [0.6, 0.8]
                }
            );
        }
    }
    let problem = Problem::on(Domain::unit_cube(2))
        .equation(|at| at.value(U))
        .neumann(Boundary::Top, U, |_| 0.0)
        .build()
        .unwrap();
    let top = problem.constraints()[1].grid(3).unwrap();
    assert!(
        top.iter().eq([[0.0, 1.0], [0.5, 1.0], [1.0, 1.0]])
            && (0..3).all(|i| top.normal(i) == [0.0, 1.0])
    );
}

#[test]
fn parts_are_picked_by_side_name_and_predicate() {
    let named = plate().with_part("inlet", |p| p[0] < 1e-9 && p[1] < 0.01);
    assert!(boundary(named, "inlet").iter().all(|p| p[0] == 0.0 && p[1] < 0.01));
    assert!(
        boundary(plate(), Boundary::All.except("hole".into()))
            .iter()
            .all(|p| p.iter().any(|&x| x == 0.0 || x == 1.0))
    );
    let half_disk =
        Domain::ball([0.0, 0.0], 1.0).difference(Domain::cuboid([-2.0, -2.0], [2.0, 0.0]));
    assert!(boundary(half_disk, Boundary::Bottom).iter().all(|p| p[1] == 0.0));
    let joined = Domain::interval(0.0, 1.0).union(Domain::interval(1.0, 2.0));
    assert!(boundary(joined, Boundary::All).iter().eq([[0.0], [2.0]]));
}

#[test]
fn periodic_pairs_lie_on_the_final_shape() {
    let notched = Domain::unit_cube(2)
        .difference(Domain::cuboid([0.8, 0.6], [1.0, 1.0]))
        .difference(Domain::ball([0.0, 0.0], 0.2));
    let problem =
        Problem::on(notched).equation(|at| at.laplacian(U)).periodic(U, 0).build().unwrap();
    assert_eq!(problem.constraints().len(), 3, "the value and the first derivative");
    let pairs = problem.constraints()[2].sample(200, 1).unwrap();
    assert!(pairs.iter().enumerate().all(|(i, p)| p[0] == 0.0
        && (0.2..=0.6).contains(&p[1])
        && pairs.partner(i) == [1.0, p[1]]));
    assert_relative_eq!(mean(&pairs, |p| p[1]), 0.4, epsilon = 5e-3);
}

#[test]
fn corners_and_holes_are_found_however_the_shape_is_made() {
    let cut = Domain::cuboid([-1.0, -1.0], [1.0, 1.0])
        .difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
    let joined =
        Domain::cuboid([-1.0, -1.0], [0.0, 1.0]).union(Domain::cuboid([-1.0, 0.0], [1.0, 1.0]));
    for corners in [cut.corners(), joined.corners()] {
        assert_relative_eq!(
            corners.iter().map(|corner| PI - corner.angle).sum::<f64>(),
            2.0 * PI,
            epsilon = 1e-9
        );
        let inner: Vec<_> = corners.iter().filter(|corner| corner.angle > 4.0).collect();
        assert!(
            corners.len() == 6
                && inner.len() == 1
                && inner[0].point == [0.0, 0.0]
                && inner[0].bisector[0] < -0.7
                && inner[0].bisector[1] > 0.7
        );
    }
    assert_eq!(plate().round_holes(), [([0.5, 0.5], 0.25)]);
    assert!(Domain::ball([0.0, 0.0], 1.0).round_holes().is_empty());
    let shell = Domain::ball([0.0; 3], 1.0).difference(Domain::ball([0.1, 0.0, 0.2], 0.3));
    assert_eq!(shell.spherical_holes(), [([0.1, 0.0, 0.2], 0.3)]);
    assert!(plate().spherical_holes().is_empty());
}

#[test]
fn malformed_domains_are_errors() {
    let square = || Domain::unit_cube(2);
    for domain in [
        Domain::interval(1.0, 0.0),
        Domain::cuboid([0.0], [1.0, 1.0]),
        Domain::ball([0.0, f64::NAN], 1.0),
        Domain::ball([0.0], 0.0),
        Domain::unit_cube(0),
        Domain::unit_cube(usize::MAX),
        Domain::polygon([[0.0, 0.0], [1.0, 1.0], [1.0, 0.0], [0.0, 2.0]]),
        Domain::polygon([[0.0, 0.0], [1.0, 1.0], [2.0, 2.0]]),
        Domain::polygon([]),
        Domain::time(0.0, f64::INFINITY),
        square().difference(square()),
        square().union(Domain::unit_cube(3)),
        square().intersection(Domain::ball([5.0, 5.0], 1.0)),
        square().during(0.0, 1.0).during(0.0, 1.0),
    ] {
        assert!(matches!(
            Problem::on(domain).equation(|at| at.value(U)).build(),
            Err(Error::InvalidDomain { .. })
        ));
    }
    assert!(matches!(square().sample(usize::MAX, 0), Err(Error::TooManyPoints { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(5), failure_persistence: None, ..Default::default() })]

    #[test]
    fn normals_point_out_of_any_combination(centre in proptest::collection::vec(0.0..1.0, 1..5), radius in 0.2..0.45, how in 0..3, size in -6..6) {
        let (d, unit) = (centre.len(), 10f64.powi(size));
        let (cube, ball) = (Domain::cuboid(vec![0.0; d], vec![unit; d]), Domain::ball(centre.iter().map(|c| c * unit).collect::<Vec<_>>(), radius * unit));
        let domain = [Domain::union, Domain::intersection, Domain::difference][how as usize](cube, ball);
        let points = boundary(domain.clone(), Boundary::All);
        for (i, point) in points.iter().enumerate() {
            let step = |by: f64| domain.contains(&point.iter().zip(points.normal(i)).map(|(x, n)| x + by * unit * n).collect::<Vec<_>>());
            prop_assert!(step(-1e-8) && !step(1e-8) && (points.normal(i).iter().map(|n| n * n).sum::<f64>() - 1.0).abs() < 1e-14);
        }
    }
}
