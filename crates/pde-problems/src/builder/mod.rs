//! Stating a problem.

mod check;
mod interfaces;
mod materials;
mod time;

use crate::constraint::Residual;
use crate::problem::Data;
use crate::residual::Flux;
use crate::{At, Boundary, Domain, Dual, Error, Field, Over, Problem, Table};
use std::sync::Arc;

impl Problem {
    /// Starts to state a problem on `domain`.
    pub fn on(domain: Domain) -> ProblemBuilder {
        ProblemBuilder::new(domain)
    }
}

#[derive(Clone)]
enum Place {
    Interior,
    Boundary(Boundary),
    Periodic(Field, usize),
    Initial,
    Terminal,
    Integral(Over, f64),
    Goal(Over),
    /// Between two regions, in place of a field's normal derivative of this order.
    Across([String; 2], Field, usize),
    /// At a point in space, and whether the solve ends there.
    Event(Vec<f64>, bool),
    Point(Vec<f64>),
    Observed(Vec<(Vec<f64>, f64)>),
}

#[derive(Clone)]
struct Statement {
    /// `{}` stands for the name of the field, which may be given later.
    name: String,
    field: Option<Field>,
    place: Place,
    residual: Residual,
}

/// A problem being stated. Mistakes are reported by [`build`](Self::build).
///
/// Closures for data take a point's coordinates, with time last. Closures for residuals take an
/// [`At`], and return what should be zero.
#[derive(Clone)]
#[must_use]
pub struct ProblemBuilder {
    domain: Domain,
    fields: Vec<String>,
    unknowns: Vec<(String, f64)>,
    guesses: Vec<(Field, Data)>,
    statements: Vec<Statement>,
    tables: Vec<Table>,
    /// Each with its shape, unless it is what the others leave.
    regions: Vec<(String, Option<Domain>)>,
    fluxes: Vec<(Field, Flux)>,
    bounds: Vec<(String, f64, f64)>,
    unknown_fields: Vec<Field>,
    switches: Vec<f64>,
    /// The first call that came in the wrong place.
    mistake: Option<String>,
}

impl ProblemBuilder {
    pub(crate) fn new(domain: Domain) -> Self {
        Self {
            domain,
            fields: Vec::new(),
            unknowns: Vec::new(),
            guesses: Vec::new(),
            statements: Vec::new(),
            tables: Vec::new(),
            regions: Vec::new(),
            fluxes: Vec::new(),
            bounds: Vec::new(),
            unknown_fields: Vec::new(),
            switches: Vec::new(),
            mistake: None,
        }
    }

    /// Names the fields, in order. Without this they are u, v, w, u3 and so on, as many as are read.
    pub fn fields(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { fields: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Declares an unknown scalar, which residuals read with [`At::unknown`].
    pub fn unknown(mut self, name: impl Into<String>, start: f64) -> Self {
        self.unknowns.push((name.into(), start));
        self
    }

    /// Keeps an unknown scalar between two values, either of which may be infinite.
    pub fn bounds(mut self, name: impl Into<String>, lower: f64, upper: f64) -> Self {
        self.bounds.push((name.into(), lower, upper));
        self
    }

    /// Declares a field that no equation of its own decides, such as a coefficient, with a value to
    /// start from. It is fitted to the observations, and is as smooth as they support.
    pub fn unknown_field(mut self, field: Field, start: f64) -> Self {
        self.unknown_fields.push(field);
        self.guess(field, move |_| start)
    }

    /// Where a nonlinear solve starts a field, instead of at zero. It picks among several solutions.
    pub fn guess(
        mut self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.guesses.push((field, Arc::new(value)));
        self
    }

    /// A residual that vanishes throughout the domain.
    pub fn equation(self, residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static) -> Self {
        let number = self
            .statements
            .iter()
            .filter(|statement| matches!(statement.place, Place::Interior))
            .count()
            + 1;
        self.state(format!("equation {number}"), None, Place::Interior, residual)
    }

    /// A residual that vanishes on a part of the boundary.
    pub fn condition(
        self,
        part: impl Into<Boundary>,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.on_boundary("condition", None, part.into(), residual)
    }

    /// u = value on a part of the boundary.
    pub fn dirichlet(
        self,
        part: impl Into<Boundary>,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.on_boundary("Dirichlet condition", Some(field), part.into(), move |at| {
            at.value(field) - value(at.point())
        })
    }

    /// The same for a value that is constant.
    pub fn fixed(self, part: impl Into<Boundary>, field: Field, value: f64) -> Self {
        self.on_boundary("Dirichlet condition", Some(field), part.into(), move |at| {
            at.value(field) - value
        })
    }

    /// ∂u/∂n = value on a part of the boundary, with n pointing outward.
    pub fn neumann(
        self,
        part: impl Into<Boundary>,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.on_boundary("Neumann condition", Some(field), part.into(), move |at| {
            at.normal_derivative(field) - value(at.point())
        })
    }

    /// a u + b ∂u/∂n = value on a part of the boundary, with n pointing outward.
    pub fn robin(
        self,
        part: impl Into<Boundary>,
        field: Field,
        a: f64,
        b: f64,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let residual = move |at: &At<'_>| {
            a * at.value(field) + b * at.normal_derivative(field) - value(at.point())
        };
        self.on_boundary("Robin condition", Some(field), part.into(), residual)
    }

    /// Makes a field periodic between the two sides of a space axis, wherever both are left of the
    /// shape. Its derivatives along that axis are matched too, below the order of the equations.
    pub fn periodic(self, field: Field, axis: usize) -> Self {
        self.state(
            format!("periodicity of {{}} along axis {axis}"),
            Some(field),
            Place::Periodic(field, axis),
            move |at| at.value(field),
        )
    }

    /// u = value at one point. A point without its time holds at all times.
    pub fn value_at(self, point: impl AsRef<[f64]>, field: Field, value: f64) -> Self {
        let point = point.as_ref().to_vec();
        self.state(
            format!("value of {{}} at {point:?}"),
            Some(field),
            Place::Point(point),
            move |at| at.value(field) - value,
        )
    }

    /// A residual that vanishes at one point. A point without its time holds at all times.
    pub fn condition_at(
        self,
        point: impl AsRef<[f64]>,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        let point = point.as_ref().to_vec();
        self.state(format!("condition at {point:?}"), None, Place::Point(point), residual)
    }

    /// Measurements (point, value) of a field, which may be noisy. They are fitted by least squares
    /// among the functions that meet the other constraints.
    pub fn observations(
        self,
        field: Field,
        data: impl IntoIterator<Item = (impl AsRef<[f64]>, f64)>,
    ) -> Self {
        let data =
            data.into_iter().map(|(point, value)| (point.as_ref().to_vec(), value)).collect();
        self.state("observations of {}".into(), Some(field), Place::Observed(data), move |at| {
            at.value(field)
        })
    }

    /// Tells the solver where a table has its corners. That is needed only for one that is read
    /// through [`Table::at`], and not through [`At::lookup`].
    pub fn table(mut self, table: &Table) -> Self {
        self.tables.push(table.clone());
        self
    }

    /// Gives the equation or condition just stated its name in reports and errors.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        match self.statements.last_mut() {
            Some(statement) => (statement.name, statement.field) = (name.into(), None),
            None => {
                self.mistake = Some(format!(
                    "the name `{}` follows no equation or condition; put `named` after one",
                    name.into()
                ))
            }
        }
        self
    }

    fn state(
        mut self,
        name: String,
        field: Option<Field>,
        place: Place,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.statements.push(Statement { name, field, place, residual: Arc::new(residual) });
        self
    }

    fn on_boundary(
        self,
        what: &str,
        field: Option<Field>,
        part: Boundary,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        let subject = if field.is_some() { " for {}" } else { "" };
        self.state(format!("{what}{subject} on {part}"), field, Place::Boundary(part), residual)
    }
}

impl std::fmt::Debug for ProblemBuilder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ProblemBuilder").field("domain", &self.domain).finish_non_exhaustive()
    }
}

fn invalid(reason: String) -> Error {
    Error::InvalidProblem { reason }
}
