//! What a table, a mesh or a picture shows.

use super::{Solution, check_shape};
use crate::Error;
use pde_problems::{At, Constraint, Dual, Field, Over, Points, Problem};
use std::fmt;
use std::sync::Arc;

type Expression = Arc<dyn Fn(&At<'_>) -> Dual + Send + Sync>;

/// A number at each point of a solution: a field, which converts into this, or an expression.
#[derive(Clone)]
pub struct Quantity(Source);

#[derive(Clone)]
enum Source {
    Field(Field),
    Expression(String, Expression),
    Residual(String),
}

impl Quantity {
    /// An expression such as a stress or a speed, written as a residual is, under this name.
    pub fn new(
        name: impl Into<String>,
        expression: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        Self(Source::Expression(name.into(), Arc::new(expression)))
    }

    /// The residual of the equation of this name.
    pub fn residual(equation: impl Into<String>) -> Self {
        Self(Source::Residual(equation.into()))
    }
}

impl From<Field> for Quantity {
    fn from(field: Field) -> Self {
        Self(Source::Field(field))
    }
}

impl fmt::Debug for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Source::Field(field) => field.fmt(f),
            Source::Expression(name, _) | Source::Residual(name) => name.fmt(f),
        }
    }
}

/// A quantity of one solution.
pub(super) struct Probe<'a> {
    pub name: String,
    solution: &'a Solution,
    expression: Constraint,
}

impl<'a> Probe<'a> {
    pub fn new(
        solution: &'a Solution,
        problem: &Problem,
        quantity: &Quantity,
    ) -> Result<Self, Error> {
        check_shape(problem, &solution.networks()[0], "problem")?;
        let (name, expression) = match quantity.0.clone() {
            Source::Field(field) => {
                let expression = problem.expression(Over::Domain, move |at| at.value(field))?;
                (solution.fields[field.index()].clone(), expression)
            }
            Source::Expression(name, own) => {
                (name, problem.expression(Over::Domain, move |at| own(at))?)
            }
            Source::Residual(name) => {
                let equations = || {
                    problem
                        .constraints()
                        .iter()
                        .filter(|own| own.kind() == pde_problems::Kind::Equation)
                };
                let equation = equations().find(|own| own.name() == name).ok_or_else(|| {
                    let names: Vec<_> = equations().map(Constraint::name).collect();
                    Error::query(format!("there is no equation `{name}`; choose from {names:?}"))
                })?;
                (format!("residual of {name}"), equation.clone())
            }
        };
        Ok(Self { name, solution, expression })
    }

    /// At points within the solution's box, given one after another. NaN where it is not finite.
    pub fn at(&self, coordinates: &[f64]) -> Vec<f64> {
        /// Few enough points for their derivatives to take little memory.
        const BATCH: usize = 1 << 16;
        let d = self.solution.lower.len();
        let of_batch = |batch: &[f64]| {
            self.solution
                .values_or_nan(&self.expression, Points::from_coordinates(d, batch.to_vec()))
        };
        coordinates.chunks(BATCH * d).flat_map(of_batch).collect()
    }

    /// The same, where every value has to be finite.
    pub fn finite_at(&self, coordinates: &[f64]) -> Result<Vec<f64>, Error> {
        let (values, d) = (self.at(coordinates), self.solution.lower.len());
        match values.iter().position(|value| !value.is_finite()) {
            Some(index) => Err(Error::query(format!(
                "`{}` is not finite at {:?}; guard its expression there",
                self.name,
                &coordinates[index * d..][..d]
            ))),
            None => Ok(values),
        }
    }
}

/// The part of a problem's domain that its solution covers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent<'a> {
    pub solution: &'a Solution,
    pub problem: &'a Problem,
}

impl Extent<'_> {
    pub fn contains(&self, point: &[f64]) -> bool {
        let (lower, upper) = self.solution.bounds();
        (0..lower.len()).all(|k| (lower[k]..=upper[k]).contains(&point[k]))
            && self.problem.domain().contains(point)
    }
}

/// The last point that `holds` on the way from `inner`, which does, to `outer`, which does not.
pub(super) fn last_inside(
    inner: &[f64],
    outer: &[f64],
    holds: impl Fn(&[f64]) -> bool,
) -> Vec<f64> {
    /// The gap that is left is 10⁻¹² of the way.
    const HALVINGS: usize = 40;
    let (mut inner, mut outer, mut middle) = (inner.to_vec(), outer.to_vec(), inner.to_vec());
    for _ in 0..HALVINGS {
        (0..middle.len()).for_each(|k| middle[k] = f64::midpoint(inner[k], outer[k]));
        (if holds(&middle) { &mut inner } else { &mut outer }).copy_from_slice(&middle);
    }
    inner
}

#[cfg(any(feature = "csv", feature = "pictures"))]
impl Extent<'_> {
    /// x, y and z, or x1 to xn beyond three, and then t.
    pub fn axis_names(&self) -> Vec<String> {
        let (domain, space) = (self.problem.domain(), self.problem.domain().space_dimension());
        let name = |axis: usize| {
            if space <= 3 { ["x", "y", "z"][axis].into() } else { format!("x{}", axis + 1) }
        };
        (0..space).map(name).chain(domain.has_time().then(|| "t".into())).collect()
    }
}

#[cfg(any(feature = "vtk", feature = "pictures"))]
impl Extent<'_> {
    /// Even times from the first to the last; or the middles of even slices, where there is no time.
    pub fn along_last_axis(&self, count: usize) -> Vec<f64> {
        let ((lower, upper), last) = (self.solution.bounds(), self.solution.lower.len() - 1);
        let share = |index: usize| match self.problem.domain().has_time() {
            true if count == 1 => 1.0,
            true => index as f64 / (count - 1) as f64,
            false => (index as f64 + 0.5) / count as f64,
        };
        let place = |share: f64| {
            ((1.0 - share) * lower[last] + share * upper[last]).clamp(lower[last], upper[last])
        };
        (0..count).map(share).map(place).collect()
    }
}
