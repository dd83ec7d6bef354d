//! Benchmark cases: problems with their reference solutions and the accuracy to reach.
//!
//! A solver should be handed [`Case::problem`] alone.

mod applied;
mod finite_differences;
mod paper;
mod published;

pub use paper::{Experiment, experiments};

use crate::{Error, Field, Problem, ProblemBuilder};
use std::sync::Arc;

type Reference = Arc<dyn Fn(usize, &[f64]) -> f64 + Send + Sync>;

/// A case before it is checked.
struct Draft {
    problem: ProblemBuilder,
    reference: Option<Reference>,
    unknowns: Vec<f64>,
}

impl Draft {
    fn scalar(problem: ProblemBuilder, u: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::system(problem, move |_, point| u(point))
    }

    fn system(
        problem: ProblemBuilder,
        u: impl Fn(usize, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { problem, reference: Some(Arc::new(u)), unknowns: Vec::new() }
    }
}

/// Name, summary, target, default parameter, and statement.
type Entry = (&'static str, &'static str, f64, Option<f64>, fn(f64) -> Draft);

fn entries() -> impl Iterator<Item = &'static Entry> {
    paper::CASES.iter().chain(published::CASES).chain(applied::CASES)
}

/// The name of every case.
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().map(|entry| entry.0)
}

/// The case of this name, with its parameter ν if given.
pub fn case(name: &str, nu: Option<f64>) -> Result<Case, Error> {
    let unknown =
        || Error::UnknownCase { name: name.into(), known: names().collect::<Vec<_>>().join(", ") };
    let &(name, summary, target, default, state) =
        entries().find(|entry| entry.0 == name).ok_or_else(unknown)?;
    let refuse = |value, reason| Err(Error::InvalidParameter { case: name, value, reason });
    match nu {
        Some(value) if default.is_none() => return refuse(value, "it has no parameter"),
        Some(value) if !(1e-9..=1e9).contains(&value) => {
            return refuse(value, "choose it between 1e-9 and 1e9");
        }
        _ => {}
    }
    let nu = nu.or(default);
    let Draft { problem, reference, unknowns } = state(nu.unwrap_or_default());
    Ok(Case { name, summary, target, nu, problem: problem.build()?, reference, unknowns })
}

/// A problem with its reference solution.
#[derive(Clone)]
pub struct Case {
    name: &'static str,
    summary: &'static str,
    target: f64,
    nu: Option<f64>,
    problem: Problem,
    reference: Option<Reference>,
    unknowns: Vec<f64>,
}

impl Case {
    /// The name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on the problem, which shows where ν enters.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The relative L2 error to reach.
    pub fn target(&self) -> f64 {
        self.target
    }

    /// The parameter, if the case has one.
    pub fn nu(&self) -> Option<f64> {
        self.nu
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The reference value of a field; `None` if the case has no reference, or no such field or
    /// point. A finite-difference reference is computed at the first call.
    pub fn reference(&self, field: Field, point: &[f64]) -> Option<f64> {
        let fits = field.index() < self.problem.fields().len()
            && point.len() == self.problem.domain().dimension();
        self.reference
            .as_ref()
            .filter(|_| fits)
            .map(|reference| reference(field.index(), point))
            .filter(|value| value.is_finite())
    }

    /// The true values of the unknown scalars.
    pub fn unknowns(&self) -> &[f64] {
        &self.unknowns
    }
}

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Case")
            .field("name", &self.name)
            .field("nu", &self.nu)
            .finish_non_exhaustive()
    }
}

/// −Δu = source, with the Dirichlet data of `u`.
fn poisson(
    domain: crate::Domain,
    u: impl Fn(&[f64]) -> f64 + Copy + Send + Sync + 'static,
    source: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
) -> Draft {
    use crate::{Boundary, U};
    let problem = Problem::on(domain)
        .equation(move |at| -at.laplacian(U) - source(at.point()))
        .dirichlet(Boundary::All, U, u);
    Draft::scalar(problem, u)
}
