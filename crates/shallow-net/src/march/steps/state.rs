//! The fields at the start of the first step, from the initial conditions point by point.

use crate::assemble::Sampler;
use crate::dense::Lu;
use faer::Mat;
use pde_problems::{Constraint, Derivative, Error, Field, Input, Kind, Points, Problem};
use std::sync::Arc;

fn initial(problem: &Problem) -> impl Iterator<Item = &Constraint> {
    problem.constraints().iter().filter(|constraint| constraint.kind() == Kind::Initial)
}

/// The fields whose values the initial conditions read, if they read nothing else and are as many.
fn stated(problem: &Problem) -> Option<Vec<usize>> {
    let field = |input: &Input| match input {
        Input::Field(field, Derivative::VALUE) => Some(field.index()),
        _ => None,
    };
    let mut fields: Vec<usize> =
        initial(problem).flat_map(Constraint::inputs).map(field).collect::<Option<_>>()?;
    fields.sort_unstable();
    fields.dedup();
    (fields.len() == initial(problem).count()).then_some(fields)
}

/// Whether a problem reads time only through plain first derivatives, of fields with initial values.
pub(crate) fn is_first_order(problem: &Problem) -> bool {
    let (time, Some(stated)) = (problem.domain().space_dimension(), stated(problem)) else {
        return false;
    };
    problem.constraints().iter().all(|constraint| {
        constraint.inputs().iter().all(|input| match input {
            Input::Field(field, derivative) if derivative.axes().contains(&time) => {
                derivative.order() == 1 && stated.contains(&field.index())
            }
            _ => true,
        })
    })
}

/// The initial state of a section. A field without one is at its guess, or zero. It is NaN where
/// the conditions have no solution.
pub(super) fn initial_state(section: &Problem) -> Sampler<'_> {
    let stated = stated(section).unwrap_or_default();
    Arc::new(move |points: &Points| {
        let guess = |p: usize, field: usize| section.guess(Field::new(field), points.point(p));
        let mut values = Mat::from_fn(points.len(), section.fields().len(), |p, field| {
            guess(p, field).unwrap_or(0.0)
        });
        for p in 0..points.len() {
            let mut own: Vec<f64> = values.row(p).iter().copied().collect();
            let solved = settle(section, &stated, (points, p), &mut own).unwrap_or(false);
            values
                .row_mut(p)
                .iter_mut()
                .zip(own)
                .for_each(|(to, own)| *to = if solved { own } else { f64::NAN });
        }
        values
    })
}

/// Newton's method on the initial conditions at one point. Linear ones take one step.
fn settle(
    section: &Problem,
    stated: &[usize],
    (points, p): (&Points, usize),
    fields: &mut [f64],
) -> Result<bool, Error> {
    let count = stated.len();
    for _ in 0..f64::MANTISSA_DIGITS {
        let (mut matrix, mut right, mut met) =
            (Mat::<f64>::zeros(count, count), Mat::zeros(count, 1), true);
        for (row, condition) in initial(section).enumerate() {
            let index =
                |input: &Input| if let Input::Field(field, _) = input { field.index() } else { 0 };
            let values: Vec<f64> =
                condition.inputs().iter().map(|input| fields[index(input)]).collect();
            let mut slopes = values.clone();
            right[(row, 0)] = condition.evaluate(points, p, &values, &mut slopes)?;
            let terms: f64 = slopes.iter().zip(&values).map(|(a, b)| (a * b).abs()).sum();
            met &= f64::abs(right[(row, 0)]) <= 16.0 * f64::EPSILON * terms;
            for (input, slope) in condition.inputs().iter().zip(slopes) {
                matrix[(row, stated.partition_point(|&field| field < index(input)))] = slope;
            }
        }
        if met {
            return Ok(true);
        }
        Lu::new(matrix).solve_in_place(right.as_mut());
        stated.iter().zip(right.col_as_slice(0)).for_each(|(&field, step)| fields[field] -= step);
    }
    Ok(false)
}
