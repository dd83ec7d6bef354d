//! Every reference, put into its own constraints.

use pde_problems::catalogue::{self, Case, Variant};
use pde_problems::{Constraint, Derivative, Field, Input, Kind};

/// Sixth-order central differences, one axis after another.
fn differentiate(f: &dyn Fn(&[f64]) -> f64, axes: &[usize], point: &[f64], h: f64) -> f64 {
    let Some((&axis, rest)) = axes.split_first() else { return f(point) };
    let at = |steps: f64| {
        let mut point = point.to_vec();
        point[axis] += steps * h;
        differentiate(f, rest, &point, h)
    };
    (45.0 * (at(1.0) - at(-1.0)) - 9.0 * (at(2.0) - at(-2.0)) + (at(3.0) - at(-3.0))) / (60.0 * h)
}

fn derivative(case: &Case, field: Field, derivative: Derivative, point: &[f64], h: f64) -> f64 {
    let space = case.problem().domain().space_dimension();
    let term = |choice: usize| {
        let pairs =
            (0..derivative.laplacians() as u32).flat_map(|k| [choice / space.pow(k) % space; 2]);
        differentiate(
            &|p| case.reference(field, p).unwrap_or(f64::NAN),
            &derivative.axes().iter().copied().chain(pairs).collect::<Vec<_>>(),
            point,
            h,
        )
    };
    (0..space.pow(derivative.laplacians() as u32)).map(term).sum()
}

/// The worst residual over the size of its terms, each point at the step that suits it best.
fn misfit(case: &Case, constraint: &Constraint, factor: f64) -> f64 {
    let points = constraint.sample(96, 1).unwrap();
    let at = |index: usize, h: f64| {
        let value = |input: &Input| match *input {
            Input::Field(field, order) => {
                let there = if constraint.kind() == Kind::Periodic {
                    derivative(case, field, order, points.partner(index), h)
                } else {
                    0.0
                };
                factor * (derivative(case, field, order, points.point(index), h) - there)
            }
            Input::Unknown(unknown) => case.unknowns()[unknown],
            _ => unreachable!(),
        };
        let values: Vec<f64> = constraint.inputs().iter().map(value).collect();
        let mut slopes = values.clone();
        let residual =
            constraint.evaluate(&points, index, &values, &mut slopes).unwrap_or(f64::INFINITY);
        residual.abs()
            / (1.0
                + values
                    .iter()
                    .zip(slopes)
                    .map(|(value, slope)| (value * slope).abs())
                    .sum::<f64>())
    };
    (0..points.len())
        .map(|index| {
            [3e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5]
                .map(|h| at(index, h))
                .into_iter()
                .fold(f64::INFINITY, f64::min)
        })
        .fold(0.0, f64::max)
}

#[test]
fn each_reference_meets_its_own_equations_and_conditions() {
    // Differences of a sum of 361 logarithms are too noisy, and `perforated` has the same code.
    // A grid's derivatives are too rough as well: `allen-cahn` has a test of its own.
    for name in catalogue::names().filter(|name| !["perforated-361", "allen-cahn"].contains(name)) {
        let usual = catalogue::case(name, None).unwrap();
        if usual.reference(Field::new(0), usual.problem().domain().lower()).is_none() {
            continue;
        }
        let moved =
            catalogue::variant(name, None, Variant::new().shift(0.013).lengths(2.0).fields(3.0));
        let other = catalogue::case(name, usual.nu().map(|nu| 1.3 * nu)).unwrap();
        for case in [other, usual].into_iter().chain(moved) {
            // Noisy readings are not met.
            let readings =
                |own: &&Constraint| name == "poisson-inv" && own.kind() == Kind::Observation;
            for constraint in case.problem().constraints().iter().filter(|own| !readings(own)) {
                assert!(
                    misfit(&case, constraint, 1.0) < 1e-7,
                    "{name}: {}: {:e}",
                    constraint.name(),
                    misfit(&case, constraint, 1.0)
                );
            }
            // A multiple of Green's function is wrong only at the source, which no sample meets.
            assert!(
                case.problem().sources().count() > 0
                    || case
                        .problem()
                        .constraints()
                        .iter()
                        .any(|constraint| misfit(&case, constraint, 1.001) > 1e-5),
                "{name} accepts a wrong solution"
            );
        }
    }
}

#[test]
fn unknown_cases_and_parameters_are_refused() {
    assert!(catalogue::case("poison", None).unwrap_err().to_string().contains("poisson-1d"));
    for (name, nu) in [("beam", 2.0), ("poisson-1d", f64::NAN), ("liouville-2d", -1.0)] {
        assert!(matches!(
            catalogue::case(name, Some(nu)),
            Err(pde_problems::Error::InvalidParameter { .. })
        ));
    }
    assert!(catalogue::variant("beam", None, Variant::new().shift(0.01)).is_err());
    assert!(catalogue::variant("peaks", None, Variant::new().lengths(f64::NAN)).is_err());
    assert!(
        catalogue::experiments().iter().all(|experiment| catalogue::case(
            experiment.case,
            Some(experiment.nu)
        )
        .is_ok())
    );
}
