//! Benchmark cases: problems with their reference solutions and the accuracy to reach.
//!
//! A solver should be handed [`Case::problem`] alone.

mod allen_cahn;
mod applied;
mod engineering;
mod local;
mod paper;
mod pinnacle;
mod published;
mod quantity;
mod series;
mod time;
mod variant;

pub use paper::{Experiment, experiments};
pub use quantity::{Modes, Quantity};
pub use variant::Variant;

use crate::{Error, Field, Problem, ProblemBuilder};
use std::sync::Arc;

type Reference = Arc<dyn Fn(usize, &[f64]) -> f64 + Send + Sync>;

/// A case before it is checked.
struct Draft {
    problem: ProblemBuilder,
    reference: Option<Reference>,
    unknowns: Vec<f64>,
    quantities: Vec<Quantity>,
    modes: Option<Modes>,
    /// If the parameter calls for another target than the entry's.
    target: Option<f64>,
}

impl Draft {
    fn unreferenced(problem: ProblemBuilder) -> Self {
        Self {
            problem,
            reference: None,
            unknowns: Vec::new(),
            quantities: Vec::new(),
            modes: None,
            target: None,
        }
    }

    fn scalar(problem: ProblemBuilder, u: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self::system(problem, move |_, point| u(point))
    }

    fn system(
        problem: ProblemBuilder,
        u: impl Fn(usize, &[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        Self { reference: Some(Arc::new(u)), ..Self::unreferenced(problem) }
    }
}

/// Name, summary, target, default parameter, and statement.
type Listing<S> = (&'static str, &'static str, f64, Option<f64>, S);
type Entry = Listing<fn(f64) -> Draft>;
type Varied = Listing<fn(f64, Variant) -> Draft>;

#[derive(Clone, Copy)]
enum Statement {
    Fixed(fn(f64) -> Draft),
    Varied(fn(f64, Variant) -> Draft),
}

fn entries() -> impl Iterator<Item = Listing<Statement>> {
    let fixed =
        |cases: &'static [Entry]| cases.iter().map(|e| (e.0, e.1, e.2, e.3, Statement::Fixed(e.4)));
    let varied = |cases: &'static [Varied]| {
        cases.iter().map(|e| (e.0, e.1, e.2, e.3, Statement::Varied(e.4)))
    };
    let older = fixed(paper::CASES).chain(varied(paper::LAYERS)).chain(fixed(published::CASES));
    older
        .chain(fixed(applied::CASES))
        .chain(varied(local::CASES))
        .chain(varied(pinnacle::CASES))
        .chain(fixed(time::CASES))
        .chain(fixed(pinnacle::EVOLVING))
        .chain(fixed(engineering::CASES))
        .chain(fixed(pinnacle::INVERSE))
}

/// The name of every case.
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().map(|entry| entry.0)
}

/// The case of this name, with its parameter ν if given.
pub fn case(name: &str, nu: Option<f64>) -> Result<Case, Error> {
    variant(name, nu, Variant::new())
}

/// The same, changed by `variant`. The cases with local features take one, as do those of PINNacle
/// and the paper's `helmholtz-2d` cases.
pub fn variant(name: &str, nu: Option<f64>, variant: Variant) -> Result<Case, Error> {
    let unknown =
        || Error::UnknownCase { name: name.into(), known: names().collect::<Vec<_>>().join(", ") };
    let (name, summary, target, default, state) =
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
    let draft = match state {
        Statement::Fixed(state) if variant == Variant::new() => state(nu.unwrap_or_default()),
        Statement::Varied(state) if variant.is_valid() => state(nu.unwrap_or_default(), variant),
        _ => {
            let reason =
                format!("case `{name}` does not take {variant:?}; see `catalogue::variant`");
            return Err(Error::InvalidProblem { reason });
        }
    };
    let target = draft.target.unwrap_or(target);
    let Draft { problem, reference, unknowns, quantities, modes, .. } = draft;
    Ok(Case {
        name,
        summary,
        target,
        nu,
        variant,
        problem: problem.build()?,
        reference,
        unknowns,
        quantities,
        modes,
    })
}

/// A problem with its reference solution.
#[derive(Clone)]
pub struct Case {
    name: &'static str,
    summary: &'static str,
    target: f64,
    nu: Option<f64>,
    variant: Variant,
    problem: Problem,
    reference: Option<Reference>,
    unknowns: Vec<f64>,
    quantities: Vec<Quantity>,
    modes: Option<Modes>,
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
    /// point. A series is set up at the first call.
    pub fn reference(&self, field: Field, point: &[f64]) -> Option<f64> {
        let fits = field.index() < self.problem.fields().len()
            && point.len() == self.problem.domain().dimension();
        self.reference
            .as_ref()
            .filter(|_| fits)
            .map(|reference| reference(field.index(), point))
            .filter(|value| value.is_finite())
    }

    /// The numbers that the case names. The target is then for their relative errors.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// If the case is an eigenproblem, in its one unknown: the eigenvalues to find.
    pub fn modes(&self) -> Option<&Modes> {
        self.modes.as_ref()
    }

    /// A point and a field's value there, moved from the case as stated to this [`Variant`] of it.
    /// It serves references from elsewhere.
    pub fn vary(&self, point: &[f64], value: f64) -> (Vec<f64>, f64) {
        (self.variant.outward(point), self.variant.size * value)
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
    u: impl Fn(&[f64]) -> f64 + Clone + Send + Sync + 'static,
    source: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
) -> Draft {
    use crate::{Boundary, U};
    let problem = Problem::on(domain)
        .equation(move |at| -at.laplacian(U) - source(at.point()))
        .dirichlet(Boundary::All, U, u.clone());
    Draft::scalar(problem, u)
}
