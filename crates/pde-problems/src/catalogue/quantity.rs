//! The numbers by which a case without a closed form is judged.

use crate::constraint::Residual;
use crate::{At, Constraint, Dual, Error, Field, Over, Problem};
use std::sync::Arc;

/// A number that a case names: a sum of values at points and of integrals.
#[derive(Clone)]
pub struct Quantity {
    pub(super) name: &'static str,
    pub(super) terms: Vec<(Over, Residual)>,
    pub(super) reference: Option<f64>,
    pub(super) slack: f64,
}

/// The eigenvalues that a case asks for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Modes {
    /// They are those nearest to this.
    pub shift: f64,
    /// Their published values, rising.
    pub eigenvalues: Vec<f64>,
}

impl Quantity {
    pub(super) fn new(name: &'static str, reference: Option<f64>) -> Self {
        Self { name, terms: Vec::new(), reference, slack: 1.0 }
    }

    pub(super) fn value(
        name: &'static str,
        field: Field,
        point: &[f64],
        reference: Option<f64>,
    ) -> Self {
        Self::new(name, reference).plus(Over::Point(point.to_vec()), move |at| at.value(field))
    }

    pub(super) fn plus(
        mut self,
        over: impl Into<Over>,
        term: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.terms.push((over.into(), Arc::new(term)));
        self
    }

    /// The name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The published or converged value, if there is one for the case's parameter.
    pub fn reference(&self) -> Option<f64> {
        self.reference
    }

    /// The multiple of the case's target that its relative error may be.
    pub fn slack(&self) -> f64 {
        self.slack
    }

    /// The [expressions](Problem::expression) of the case's problem whose integrals add up to it.
    pub fn terms(&self, problem: &Problem) -> Result<Vec<Constraint>, Error> {
        self.terms
            .iter()
            .cloned()
            .map(|(over, term)| problem.expression(over, move |at| term(at)))
            .collect()
    }
}

impl std::fmt::Debug for Quantity {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Quantity({})", self.name)
    }
}
