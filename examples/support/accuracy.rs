//! A solution's true error against a case's reference.

use crate::cli::Fallible;
use crate::text;
use pde_problems::catalogue::{Case, Quantity};
use pde_problems::{Field, Points};
use shallow_net::Solution;
use std::path::Path;

/// Enough points to sample a layer a thousandth of the domain thick.
const POINTS: usize = 10_000;
/// No solver seed leads to this one.
const SEED: u64 = 0x7e57;

/// The error of the worst field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accuracy {
    /// The L2 error over the reference's norm, or the relative error of an unknown if that is larger.
    pub relative_error: f64,
    /// The root mean square error.
    pub rmse: f64,
}

/// Uniform points that no solver has trained on, up to the time at which a solution ends.
pub fn test_points(case: &Case, solution: &Solution) -> Fallible<Points> {
    let all = case.problem().domain().sample(POINTS, SEED)?;
    let held = |&k: &usize| all.point(k).last() <= solution.bounds().1.last();
    Ok(all.select(&(0..all.len()).filter(held).collect::<Vec<_>>()))
}

/// The reference values of a field; `None` for a case without them.
pub fn reference(case: &Case, field: Field, points: &Points) -> Option<Vec<f64>> {
    points.iter().map(|point| case.reference(field, point)).collect()
}

/// The error of `found` against `exact`.
pub fn compare(found: &[f64], exact: &[f64]) -> Accuracy {
    let squares: f64 = found.iter().zip(exact).map(|(a, b)| (a - b).powi(2)).sum();
    Accuracy {
        relative_error: (squares / exact.iter().map(|b| b * b).sum::<f64>()).sqrt(),
        rmse: (squares / exact.len() as f64).sqrt(),
    }
}

impl Accuracy {
    /// That of a solution which ends before the case does.
    const MISSING: Self = Self { relative_error: f64::INFINITY, rmse: f64::INFINITY };

    fn or_worse(self, other: Self) -> Self {
        Self {
            relative_error: self.relative_error.max(other.relative_error),
            rmse: self.rmse.max(other.rmse),
        }
    }
}

/// The value that a solution gives one of a case's quantities.
pub fn quantity(quantity: &Quantity, solution: &Solution) -> Fallible<f64> {
    Ok(quantity.measure(|field, derivative, point| {
        solution.evaluate(field, derivative, [point]).map(|values| values[0])
    })?)
}

/// The error against a CSV file with a header, and then a point's coordinates and fields in each
/// row. They are for the case as stated, not for its variant.
pub fn measure_against(case: &Case, solution: &Solution, path: &Path) -> Fallible<Accuracy> {
    if solution.report().ended_at().is_some() {
        return Ok(Accuracy::MISSING);
    }
    let (dimension, fields) = (case.problem().domain().dimension(), solution.fields().len());
    let rows: Vec<Vec<f64>> = csv::Reader::from_reader(text::read(path)?.as_bytes())
        .deserialize()
        .collect::<Result<_, _>>()?;
    if rows.is_empty() || rows[0].len() != dimension + fields {
        return Err(format!(
            "{} needs {dimension} coordinates and {fields} fields a row",
            path.display()
        )
        .into());
    }
    (0..fields).try_fold(Accuracy::default(), |worst, field| {
        let (points, exact): (Vec<_>, Vec<_>) =
            rows.iter().map(|row| case.vary(&row[..dimension], row[dimension + field])).unzip();
        Ok(worst.or_worse(compare(&solution.values(Field::new(field), points)?, &exact)))
    })
}

/// The error of the case's quantities, or else that at the [`test_points`]; `None` for a case
/// without a reference.
pub fn measure(case: &Case, solution: &Solution) -> Fallible<Option<Accuracy>> {
    if solution.report().ended_at().is_some() {
        return Ok(Some(Accuracy::MISSING));
    }
    let known = case.quantities().iter().filter_map(|own| Some((own, own.reference()?)));
    let errors = known.map(|(own, exact)| Ok(compare(&[quantity(own, solution)?], &[exact])));
    if let Some(worst) =
        errors.collect::<Fallible<Vec<_>>>()?.into_iter().reduce(Accuracy::or_worse)
    {
        return Ok(Some(worst));
    }
    let (points, mut worst) = (test_points(case, solution)?, Accuracy::default());
    for field in (0..solution.fields().len()).map(Field::new) {
        let Some(exact) = reference(case, field, &points) else { return Ok(None) };
        worst = worst.or_worse(compare(&solution.values(field, points.iter())?, &exact));
    }
    for (found, exact) in solution.report().unknowns().iter().zip(case.unknowns()) {
        worst.relative_error = worst.relative_error.max((found.value / exact - 1.0).abs());
    }
    Ok(Some(worst))
}
