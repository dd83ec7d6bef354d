//! A solution's true error against a case's reference.

use crate::cli::Fallible;
use pde_problems::catalogue::Case;
use pde_problems::{Field, Points};
use shallow_net::Solution;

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

/// Uniform points that no solver has trained on.
pub fn test_points(case: &Case) -> Fallible<Points> {
    Ok(case.problem().domain().sample(POINTS, SEED)?)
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

/// The error at the [`test_points`]; `None` for a case without a reference.
pub fn measure(case: &Case, solution: &Solution) -> Fallible<Option<Accuracy>> {
    let (points, mut worst) = (test_points(case)?, Accuracy::default());
    for field in (0..solution.fields().len()).map(Field::new) {
        let Some(exact) = reference(case, field, &points) else { return Ok(None) };
        let Accuracy { relative_error, rmse } =
            compare(&solution.values(field, points.iter())?, &exact);
        worst = Accuracy {
            relative_error: worst.relative_error.max(relative_error),
            rmse: worst.rmse.max(rmse),
        };
    }
    for (found, exact) in solution.report().unknowns().iter().zip(case.unknowns()) {
        worst.relative_error = worst.relative_error.max((found.value / exact - 1.0).abs());
    }
    Ok(Some(worst))
}
