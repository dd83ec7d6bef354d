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
        let (mut newton, mut own) = (Newton::new(section, &stated), Vec::new());
        for p in 0..points.len() {
            own.clear();
            own.extend(values.row(p).iter());
            let solved = newton.settle((points, p), &mut own).unwrap_or(false);
            let pairs = values.row_mut(p).iter_mut().zip(&own);
            pairs.for_each(|(to, own)| *to = if solved { *own } else { f64::NAN });
        }
        values
    })
}

/// Newton's method on the initial conditions, at one point after another.
struct Newton<'a> {
    section: &'a Problem,
    stated: &'a [usize],
    /// A condition's inputs and slopes, and the linearisation of all.
    values: Vec<f64>,
    slopes: Vec<f64>,
    matrix: Mat<f64>,
    right: Mat<f64>,
    /// The last matrix that was factored. Most conditions have the same at every point.
    factored: (Mat<f64>, Lu<f64>),
}

impl<'a> Newton<'a> {
    fn new(section: &'a Problem, stated: &'a [usize]) -> Self {
        let (count, identity) = (stated.len(), Mat::identity(stated.len(), stated.len()));
        Self {
            section,
            stated,
            values: Vec::new(),
            slopes: Vec::new(),
            matrix: Mat::zeros(count, count),
            right: Mat::zeros(count, 1),
            factored: (identity.clone(), Lu::new(identity)),
        }
    }

    /// Whether the `fields` at a point have come to meet the conditions. Linear ones take one step.
    fn settle(&mut self, at: (&Points, usize), fields: &mut [f64]) -> Result<bool, Error> {
        for _ in 0..f64::MANTISSA_DIGITS {
            if self.linearize(at, fields)? {
                return Ok(true);
            } else if self.matrix != self.factored.0 {
                self.factored = (self.matrix.clone(), Lu::new(self.matrix.clone()));
            }
            self.factored.1.solve_in_place(self.right.as_mut());
            let steps = self.stated.iter().zip(self.right.col_as_slice(0));
            steps.for_each(|(&field, step)| fields[field] -= step);
        }
        Ok(false)
    }

    /// Writes the matrix and the right side, and returns whether that is round-off.
    fn linearize(&mut self, (points, p): (&Points, usize), fields: &[f64]) -> Result<bool, Error> {
        let Self { section, stated, values, slopes, matrix, right, .. } = self;
        let index =
            |input: &Input| if let Input::Field(field, _) = input { field.index() } else { 0 };
        let mut met = true;
        matrix.as_mut().fill(0.0);
        for (row, condition) in initial(section).enumerate() {
            values.clear();
            values.extend(condition.inputs().iter().map(|input| fields[index(input)]));
            slopes.clone_from(values);
            right[(row, 0)] = condition.evaluate(points, p, values, slopes)?;
            let terms: f64 = slopes.iter().zip(&*values).map(|(a, b)| (a * b).abs()).sum();
            met &= f64::abs(right[(row, 0)]) <= 16.0 * f64::EPSILON * terms;
            for (input, &slope) in condition.inputs().iter().zip(&*slopes) {
                matrix[(row, stated.partition_point(|&field| field < index(input)))] = slope;
            }
        }
        Ok(met)
    }
}
