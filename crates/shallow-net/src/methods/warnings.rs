//! Signs that a problem, however well solved, is not the one that was meant.

use crate::Error;
use crate::adapt::edges::{Edge, sample, sharpest, zoom};
use crate::solution::{Solution, place};
use pde_problems::{Constraint, Derivative, Input, Kind, Points, Problem};

/// The lines along each axis that are searched, and the samples on each.
const SEARCH: (usize, usize) = (4, 48);

/// One for each equation whose coefficient of a second derivative jumps. Without a flux, the slope is
/// continuous there, where a heat flow or a stress would be.
pub(crate) fn warnings(problem: &Problem, solution: &Solution) -> Result<Vec<String>, Error> {
    let (space, mut found) = (problem.domain().space_dimension(), Vec::new());
    let has_flux = |point: &[f64]| {
        (0..problem.regions().len().max(1))
            .filter_map(|own| problem.flux_slopes(own, point))
            .any(|own| !own.is_empty())
    };
    for equation in
        problem.constraints().iter().filter(|own| own.kind() == Kind::Equation && space <= 3)
    {
        let points = equation.sample(if space == 1 { 1 } else { SEARCH.0 }, 0)?;
        let lines = (0..points.len()).filter(|&k| !has_flux(points.point(k)));
        let mut lines = lines.flat_map(|k| (0..space).map(move |axis| (k, axis)));
        let jump = lines.find_map(|(k, axis)| jump(equation, solution, points.select(&[k]), axis));
        found.extend(jump.map(|point| {
            format!(
                "the leading coefficient of \"{}\" jumps near {}, and the slope stays continuous there. If the flux should, state the divergence form with `flux` and `balance`.",
                equation.name(),
                place(&point)
            )
        }));
    }
    Ok(found)
}

/// Where such a coefficient jumps on the line along `axis` through the one point of `points`.
fn jump(
    equation: &Constraint,
    solution: &Solution,
    mut points: Points,
    axis: usize,
) -> Option<Vec<f64>> {
    let seconds = [Derivative::LAPLACIAN, Derivative::along(&[axis, axis])];
    let is_second = |input: &Input| matches!(input, Input::Field(_, own) if seconds.contains(own));
    equation.inputs().iter().any(is_second).then_some(())?;
    let (mut point, (lower, upper)) = (points.point(0).to_vec(), solution.bounds());
    let values = solution.function().values_on(equation.inputs(), &points);
    let (values, mut slopes): (Vec<f64>, _) =
        (values.row(0).iter().copied().collect(), vec![0.0; values.ncols()]);
    let mut data = |x: f64| {
        point[axis] = x;
        equation.relocate(&mut points, 0, &point).then_some(())?;
        equation.evaluate(&points, 0, &values, &mut slopes).ok()?;
        let leading = equation.inputs().iter().zip(&slopes).filter(|own| is_second(own.0));
        // At an obstacle, they vanish.
        Some(vec![leading.map(|own| own.1.abs()).sum::<f64>()]).filter(|own| own[0] > 0.0)
    };
    let samples = sample(&mut data, [lower[axis], upper[axis]], SEARCH.1);
    let (at, _) = zoom(&mut data, sharpest(&samples)?, Edge::Jump)?;
    point[axis] = at;
    Some(point)
}
