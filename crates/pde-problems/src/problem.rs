use crate::{Constraint, Domain, Field, Input, Kind};
use std::sync::Arc;

pub(crate) type Data = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;

/// A checked problem: a domain, fields, unknown scalars, and the constraints on them.
#[derive(Clone)]
pub struct Problem {
    pub(crate) domain: Arc<Domain>,
    pub(crate) fields: Vec<String>,
    pub(crate) unknowns: Vec<(String, f64)>,
    pub(crate) guesses: Vec<(Field, Data)>,
    pub(crate) constraints: Vec<Constraint>,
    pub(crate) events: Vec<Constraint>,
    pub(crate) breaks: Vec<Vec<f64>>,
}

impl Problem {
    /// The domain.
    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    /// The fields' names.
    pub fn fields(&self) -> &[String] {
        &self.fields
    }

    /// The name and starting value of each unknown scalar.
    pub fn unknowns(&self) -> &[(String, f64)] {
        &self.unknowns
    }

    /// The equations, conditions and observations, in the order stated.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The expressions whose zeros in time are asked for.
    pub fn events(&self) -> &[Constraint] {
        &self.events
    }

    /// The rising places along an axis at which tables have corners or the data are said to switch.
    pub fn breaks(&self, axis: usize) -> &[f64] {
        self.breaks.get(axis).map_or(&[], Vec::as_slice)
    }

    /// The stated guess of a field at a point, if it has one.
    pub fn guess(&self, field: Field, point: &[f64]) -> Option<f64> {
        self.guesses.iter().rfind(|guess| guess.0 == field).map(|guess| guess.1(point))
    }

    /// The highest order to which the equations differentiate a field along an axis.
    pub fn order(&self, field: Field, axis: usize) -> usize {
        order(&self.constraints, field, axis)
    }
}

pub(crate) fn order(constraints: &[Constraint], field: Field, axis: usize) -> usize {
    let orders = constraints
        .iter()
        .filter(|constraint| constraint.kind == Kind::Equation)
        .flat_map(|equation| {
            let in_space = usize::from(axis < equation.signature.space);
            equation.inputs.iter().map(move |input| match input {
                Input::Field(read, derivative) if *read == field => {
                    derivative.axes().iter().filter(|&&along| along == axis).count()
                        + 2 * in_space * derivative.laplacians()
                }
                _ => 0,
            })
        });
    orders.max().unwrap_or(0)
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("domain", &self.domain)
            .field("constraints", &self.constraints)
            .finish_non_exhaustive()
    }
}
