//! Residuals, their derivatives, and the mistakes that `build` catches.

use approx::assert_relative_eq;
use pde_problems::prelude::*;
use pde_problems::{Error, ProblemBuilder};

/// Holds the slopes of a residual against central differences.
fn check_slopes(dimension: usize, residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static) {
    let problem = Problem::on(Domain::unit_cube(dimension)).equation(residual).build().unwrap();
    let equation = &problem.constraints()[0];
    let (points, count) = (equation.sample(1, 0).unwrap(), equation.inputs().len());
    let (values, mut slopes): (Vec<f64>, _) =
        ((0..count).map(|k| 0.3 + 0.02 * k as f64).collect(), vec![0.0; count]);
    equation.evaluate(&points, 0, &values, &mut slopes).unwrap();
    for (k, slope) in slopes.into_iter().enumerate() {
        let at = |step: f64| {
            let mut values = values.clone();
            values[k] += step;
            equation.evaluate(&points, 0, &values, &mut []).unwrap()
        };
        assert_relative_eq!(
            slope,
            (at(1e-6) - at(-1e-6)) / 2e-6,
            max_relative = 1e-7,
            epsilon = 1e-8
        );
    }
}

#[test]
fn every_function_and_operator_has_the_right_derivative() {
    use Dual as D;
    let named = [
        D::abs,
        D::sqrt,
        D::cbrt,
        D::recip,
        D::exp,
        D::exp_m1,
        D::ln,
        D::ln_1p,
        D::log10,
        D::sin,
        D::cos,
        D::tan,
        D::asin,
        D::acos,
        D::atan,
        D::sinh,
        D::cosh,
        D::tanh,
        D::asinh,
    ];
    for function in named {
        check_slopes(1, move |at| function(at.value(U) * at.dx(U)));
    }
    check_slopes(1, |at| {
        (1.0 - at.value(U)) / at.dx(U) * 3.0 + 2.0 / at.dxx(U) - (-at.dx(U)).abs().powi(-3)
            + at.value(U).powi(0)
    });
    check_slopes(1, |at| {
        at.value(U).powf(at.dx(U))
            + at.dx(U).powf(2.5)
            + at.value(U).max(at.dx(U))
            + at.value(U).min(0.5)
    });
    check_slopes(20, |at| {
        (0..20)
            .map(|axis| at.derivative(U, &[axis, 19 - axis, axis]).powi(axis as i32 % 3 + 1))
            .sum()
    });
}

#[test]
fn reads_are_found_in_branches_and_merged_when_equal() {
    let problem = Problem::on(Domain::unit_cube(2))
        .equation(|at| {
            if at.x() > 0.9 {
                at.dxy(U) + at.derivative(U, &[1, 0])
            } else if at.value(U) > 2.0 {
                at.value(V)
            } else {
                at.laplacian(U)
            }
        })
        .build()
        .unwrap();
    assert_eq!(
        (problem.constraints()[0].inputs().len(), problem.fields(), problem.order(U, 1)),
        (4, &["u".to_owned(), "v".to_owned()][..], 2)
    );
}

#[test]
fn mistakes_are_named_before_any_training() {
    let square = || Problem::on(Domain::unit_cube(2).named("edge")).equation(|at| at.laplacian(U));
    let mistakes: [(ProblemBuilder, &[&str]); 16] = [
        (
            square().dirichlet("egde", U, |_| 0.0),
            &["Dirichlet condition for u", "egde", "\"edge\""],
        ),
        (
            square().neumann(Boundary::matching(|p| p[0] > 2.0), U, |_| 0.0).named("outflow"),
            &["outflow", "empty"],
        ),
        (square().dirichlet(Boundary::Lower(2), U, |_| 0.0), &["axis 2"]),
        (square().initial(U, |_| 0.0), &["initial value of u", "no time"]),
        (square().equation(|at| at.dt(U)), &["equation 2", "time"]),
        (square().equation(|at| at.value(U) * at.z()), &["equation 2", "axis 2"]),
        (square().equation(|at| at.derivative(U, &[0; 5])), &["order 5"]),
        (square().equation(|at| at.normal_derivative(U)), &["normal"]),
        (square().equation(|at| at.unknown("k")), &["`k`", "declare"]),
        (square().equation(|at| at.x().into()), &["reads no field"]),
        (square().unknown("k", 1.0), &["nothing reads", "`k`"]),
        (square().dirichlet(Boundary::All, V, |_| 0.0), &["no equation reads", "`v`"]),
        (square().value_at([2.0, 0.0], U, 0.0), &["outside"]),
        (square().observations(U, [([0.5], 1.0)]), &["observations of u", "2 coordinates"]),
        (square().observations(U, [([0.5, 1.0], f64::NAN)]), &["NaN"]),
        (
            Problem::on(Domain::ball([0.0, 0.0], 1.0)).equation(|at| at.dx(U)).periodic(U, 0),
            &["periodicity", "flat sides"],
        ),
    ];
    for (builder, words) in mistakes {
        let message = builder.build().unwrap_err().to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn a_residual_that_is_not_finite_names_its_constraint_and_point() {
    let problem = Problem::on(Domain::interval(-2.0, -1.0))
        .equation(|at| at.dxx(U) - at.x().sqrt())
        .named("balance")
        .build()
        .unwrap();
    let points = problem.constraints()[0].sample(1, 0).unwrap();
    let error = problem.constraints()[0].evaluate(&points, 0, &[0.0], &mut []).unwrap_err();
    assert!(
        matches!(error, Error::NonFinite { constraint, point, .. } if constraint == "balance" && point == points.point(0))
    );
}

#[test]
fn a_derivative_sorts_its_axes_however_it_is_built() {
    for (count, code) in (0..=4).flat_map(|count| (0..256).map(move |code| (count, code))) {
        let mut axes: Vec<usize> = (0..count).map(|k| code >> (2 * k) & 3).collect();
        let along = pde_problems::Derivative::along(&axes);
        assert_eq!(
            along,
            axes.iter().fold(Default::default(), |own, &k| pde_problems::Derivative::then(own, k))
        );
        axes.sort_unstable();
        assert_eq!((along.axes(), along.order()), (&axes[..], count));
    }
}

#[test]
fn only_plain_sources_clear_of_the_boundary_can_be_taken_out() {
    let problem = Problem::on(Domain::unit_cube(2)).equation(|at| {
        let plain = (2.0 + at.x()) * at.delta([0.25, 0.5]) - at.delta([0.75, 0.5]);
        at.laplacian(U) + 7.0 + plain + at.delta([0.5, 0.0]) + at.value(U) * at.delta([0.5, 0.5])
    });
    let (problem, mut shown) = (problem.fixed(Boundary::All, U, 0.0).build().unwrap(), Vec::new());
    let rest = problem.without_sources(|point, strengths| {
        shown.push((point[0], (1e9 * strengths[0]).round() / 1e9));
        point[0] < 0.5
    });
    assert_eq!(shown, [(0.25, 2.25), (0.75, -1.0)]);
    let rest = rest.with_sources_within(1e-3).unwrap();
    assert_eq!((problem.sources().count(), rest.sources().count()), (4, 3));
    let point = pde_problems::Points::from_coordinates(2, vec![0.25, 0.5]);
    assert_eq!(rest.constraints()[0].evaluate(&point, 0, &[0.0; 2], &mut []).unwrap(), 7.0);
}

#[test]
fn an_equation_knows_whether_it_may_read_the_place() {
    let reads = |builder: ProblemBuilder| {
        let problem = builder.dirichlet(Boundary::All, U, |p| p[0]).build().unwrap();
        problem.constraints()[0].may_read_place()
    };
    let square = || Problem::on(Domain::unit_cube(2));
    assert!(!reads(square().equation(|at| at.laplacian(U) + 1.0)));
    assert!(reads(square().equation(|at| at.laplacian(U) + f64::from(at.y() > 0.9999))));
    assert!(reads(square().equation(|at| at.laplacian(U) + at.delta([0.5, 0.5]))));
    let flux = |conductivity: fn(&At<'_>) -> f64| {
        let stated = square().flux(U, move |at| conductivity(at) * at.gradient(U));
        stated.balance(U, |_| 1.0)
    };
    assert!(!reads(flux(|_| 2.0)) && reads(flux(|at| 2.0 + at.x())));
}

#[test]
fn a_run_of_points_has_the_residual_and_slopes_of_each() {
    // More inputs than one pass differentiates for, on a part that leaves some points out.
    let residual = |at: &At<'_>| {
        let squares: Dual = (0..11).map(|k| k as f64 * at.value(Field::new(k)).powi(2)).sum();
        squares * at.normal(0) + at.y() * at.t()
    };
    let problem = Problem::on(Domain::ball([0.0, 0.0], 1.0).during(0.0, 1.0))
        .equation(|at| (0..11).map(|k| at.dt(Field::new(k))).sum())
        .condition(Boundary::All.when(|p| p[1] < p[2]), residual)
        .build()
        .unwrap();
    let wall = &problem.constraints()[1];
    let points = wall.sample(40, 0).unwrap();
    let values: Vec<f64> = (0..11 * 30).map(|k| (k as f64).sin()).collect();
    let (mut out, mut slopes, mut held) = ([f64::NAN; 30], [f64::NAN; 11 * 30], 0);
    wall.evaluate_many(Some(0.25), &points, 7, &values, &mut out, &mut slopes).unwrap();
    for (p, (values, slopes)) in values.chunks(11).zip(slopes.chunks(11)).enumerate() {
        let [x, y, _] = *points.point(7 + p) else { panic!("three coordinates") };
        let holds = f64::from(y < 0.25);
        let squares: f64 = values.iter().enumerate().map(|(k, u)| k as f64 * u * u).sum();
        assert_relative_eq!(out[p], holds * (squares * x + 0.25 * y), epsilon = 1e-9);
        for k in 0..11 {
            assert_relative_eq!(slopes[k], holds * 2.0 * k as f64 * values[k] * x, epsilon = 1e-9);
        }
        held += usize::from(y < 0.25);
    }
    assert!((1..30).contains(&held));
    for first in [points.len() - 29, usize::MAX] {
        assert!(wall.evaluate_many(None, &points, first, &values, &mut out, &mut []).is_err());
    }
    assert!(wall.evaluate_many(None, &points, 0, &values[1..], &mut out, &mut []).is_err());
    assert_eq!(wall.evaluate_many(None, &points, points.len(), &[], &mut [], &mut []), Ok(()));
}
