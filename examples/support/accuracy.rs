//! A solution's true error against a case's reference.

use crate::cli::{self, Fallible};
use pde_problems::catalogue::{Case, Quantity};
use pde_problems::{Field, Points};
use shallow_net::{Progress, Solution, Solver};
use std::ops::ControlFlow;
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
pub fn quantity(case: &Case, quantity: &Quantity, solution: &Solution) -> Fallible<f64> {
    let terms = quantity.terms(case.problem())?;
    Ok(terms
        .iter()
        .map(|term| solution.integrate(case.problem(), term, None))
        .sum::<Result<f64, _>>()?)
}

/// The solution of a case; or all its modes, if it is an eigenproblem.
pub fn solve(
    case: &Case,
    solver: &Solver,
    observer: impl FnMut(&Progress) -> ControlFlow<()>,
) -> Fallible<Vec<Solution>> {
    Ok(match case.modes() {
        Some(modes) => solver.modes(case.problem(), modes.eigenvalues.len(), modes.shift)?,
        None => vec![solver.solve_observed(case.problem(), observer)?],
    })
}

/// The one of those with the largest error estimate.
pub fn worst(solutions: &[Solution]) -> Fallible<&Solution> {
    let estimate = |solution: &Solution| solution.report().error_estimate();
    Ok(solutions
        .iter()
        .max_by(|a, b| estimate(a).total_cmp(&estimate(b)))
        .ok_or("there is no solution")?)
}

/// The eigenvalue of each mode.
pub fn eigenvalues(modes: &[Solution]) -> Vec<f64> {
    modes.iter().flat_map(|mode| mode.report().unknowns()).map(|own| own.value).collect()
}

/// The error against a CSV file with a header, and then a point's coordinates and fields in each
/// row. They are for the case as stated, not for its variant.
pub fn measure_against(case: &Case, solution: &Solution, path: &Path) -> Fallible<Accuracy> {
    if solution.report().ended_at().is_some() {
        return Ok(Accuracy::MISSING);
    }
    let (dimension, fields) = (case.problem().domain().dimension(), solution.fields().len());
    let rows: Vec<Vec<f64>> = csv::Reader::from_reader(cli::read(path)?.as_bytes())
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

/// The error of the case's eigenvalues, or of its quantities over their slack, or else that at the [`test_points`]; `None` for a case
/// without a reference.
pub fn measure(case: &Case, solutions: &[Solution]) -> Fallible<Option<Accuracy>> {
    if let Some(modes) = case.modes() {
        let pairs = eigenvalues(solutions).into_iter().zip(&modes.eigenvalues);
        return Ok(pairs
            .map(|(found, exact)| compare(&[found], &[*exact]))
            .reduce(Accuracy::or_worse));
    }
    let solution = worst(solutions)?;
    if solution.report().ended_at().is_some() {
        return Ok(Some(Accuracy::MISSING));
    }
    let known = case.quantities().iter().filter_map(|own| Some((own, own.reference()?)));
    let errors = known.map(|(own, exact)| {
        let error = compare(&[quantity(case, own, solution)?], &[exact]);
        Ok(Accuracy { relative_error: error.relative_error / own.slack(), ..error })
    });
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
