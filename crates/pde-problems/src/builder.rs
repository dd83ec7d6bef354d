//! Stating a problem, and checking the statement.

use crate::constraint::Residual;
use crate::problem::{Data, order};
use crate::region::{Part, Region};
use crate::residual::Signature;
use crate::{At, Boundary, Constraint, Domain, Dual, Error, Field, Input, Kind, Points, Problem};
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
    stray_name: Option<String>,
}

impl ProblemBuilder {
    pub(crate) fn new(domain: Domain) -> Self {
        Self {
            domain,
            fields: Vec::new(),
            unknowns: Vec::new(),
            guesses: Vec::new(),
            statements: Vec::new(),
            stray_name: None,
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

    /// u = value at the first time.
    pub fn initial(
        self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.state("initial value of {}".into(), Some(field), Place::Initial, move |at| {
            at.value(field) - value(at.point())
        })
    }

    /// ∂u/∂t = value at the first time.
    pub fn initial_rate(
        self,
        field: Field,
        value: impl Fn(&[f64]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.state("initial rate of {}".into(), Some(field), Place::Initial, move |at| {
            at.dt(field) - value(at.point())
        })
    }

    /// A residual that vanishes at the first time.
    pub fn initial_condition(
        self,
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Self {
        self.state("initial condition".into(), None, Place::Initial, residual)
    }

    /// u = value at one point.
    pub fn value_at(self, point: impl AsRef<[f64]>, field: Field, value: f64) -> Self {
        let point = point.as_ref().to_vec();
        self.state(
            format!("value of {{}} at {point:?}"),
            Some(field),
            Place::Point(point),
            move |at| at.value(field) - value,
        )
    }

    /// A residual that vanishes at one point.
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

    /// Gives the equation or condition just stated its name in reports and errors.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        match self.statements.last_mut() {
            Some(statement) => (statement.name, statement.field) = (name.into(), None),
            None => self.stray_name = Some(name.into()),
        }
        self
    }

    /// Checks the domain, finds what each residual reads, and that each has points to hold on.
    pub fn build(mut self) -> Result<Problem, Error> {
        self.domain.sample(1, 0)?;
        self.domain.tighten();
        self.check_declarations()?;
        let domain = Arc::new(self.domain.clone());
        let unknowns = self.unknowns.iter().map(|unknown| unknown.0.clone()).collect();
        let signature = Arc::new(Signature {
            space: domain.space_dimension(),
            time: domain.has_time(),
            unknowns,
        });
        let mut constraints = Vec::new();
        for Statement { name, field, place, residual } in &self.statements {
            let name = field.map_or_else(
                || name.clone(),
                |field| name.replacen("{}", &self.field_name(field.index()), 1),
            );
            let (kind, region) = locate(&domain, place)
                .map_err(|reason| Error::InvalidConstraint { constraint: name.clone(), reason })?;
            let (residual, domain, signature) =
                (Arc::clone(residual), Arc::clone(&domain), Arc::clone(&signature));
            let mut constraint =
                Constraint { name, kind, region, residual, inputs: Vec::new(), domain, signature };
            constraint.discover_inputs()?;
            constraints.push(constraint);
        }
        self.match_periodic_derivatives(&mut constraints)?;
        let fields = self.check_use(&constraints)?;
        Ok(Problem { domain, fields, unknowns: self.unknowns, guesses: self.guesses, constraints })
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

    fn field_name(&self, index: usize) -> String {
        let usual =
            || ["u", "v", "w"].get(index).map_or_else(|| format!("u{index}"), |&name| name.into());
        self.fields.get(index).cloned().unwrap_or_else(usual)
    }

    fn check_declarations(&self) -> Result<(), Error> {
        if let Some(name) = &self.stray_name {
            return Err(invalid(format!(
                "the name `{name}` follows no equation or condition; put `named` after one"
            )));
        }
        if !self
            .statements
            .iter()
            .any(|statement| matches!(statement.place, Place::Interior | Place::Observed(_)))
        {
            return Err(invalid("it has no equation and no observations; add one".into()));
        }
        if let Some((name, start)) = self.unknowns.iter().find(|unknown| !unknown.1.is_finite()) {
            return Err(invalid(format!(
                "the unknown `{name}` starts at {start}; give a finite start"
            )));
        }
        let names: Vec<&String> =
            self.fields.iter().chain(self.unknowns.iter().map(|unknown| &unknown.0)).collect();
        match (0..names.len()).find(|&i| names[..i].contains(&names[i])) {
            Some(i) => {
                Err(invalid(format!("the name `{}` is declared twice; rename one", names[i])))
            }
            None => Ok(()),
        }
    }

    fn match_periodic_derivatives(&self, constraints: &mut Vec<Constraint>) -> Result<(), Error> {
        for (index, statement) in self.statements.iter().enumerate().rev() {
            let Place::Periodic(field, axis) = statement.place else { continue };
            for count in (1..order(constraints, field, axis)).rev() {
                let residual =
                    Arc::new(move |at: &At<'_>| at.derivative(field, &[axis; 4][..count]));
                let name = format!("{}, derivative {count}", constraints[index].name);
                let mut constraint =
                    Constraint { name, residual, inputs: Vec::new(), ..constraints[index].clone() };
                constraint.discover_inputs()?;
                constraints.insert(index + 1, constraint);
            }
        }
        Ok(())
    }

    /// Checks that what is declared is read, and the reverse. Returns the fields' names.
    fn check_use(&self, constraints: &[Constraint]) -> Result<Vec<String>, Error> {
        let inputs = || {
            constraints.iter().flat_map(|constraint| {
                constraint.inputs.iter().map(move |input| (constraint, input))
            })
        };
        if let Some(index) = (0..self.unknowns.len())
            .find(|&index| inputs().all(|(_, input)| *input != Input::Unknown(index)))
        {
            return Err(invalid(format!(
                "nothing reads the unknown `{}`; use it or remove it",
                self.unknowns[index].0
            )));
        }
        let reads = || {
            inputs().filter_map(|(constraint, input)| {
                if let Input::Field(field, _) = input {
                    Some((constraint, field.index()))
                } else {
                    None
                }
            })
        };
        let count = if self.fields.is_empty() {
            reads().map(|read| read.1 + 1).max().unwrap_or(1)
        } else {
            self.fields.len()
        };
        if let Some((constraint, index)) = reads().find(|read| read.1 >= count) {
            return Err(constraint.invalid(&format!("it reads field {index}, counting from 0, but {count} are named; name it in `fields`")));
        }
        let governed = |index: usize| {
            reads().any(|(by, read)| {
                read == index && matches!(by.kind, Kind::Equation | Kind::Observation)
            })
        };
        let unused = (0..count).find(|&index| !governed(index));
        if let Some(index) = unused.or(self
            .guesses
            .iter()
            .map(|guess| guess.0.index())
            .find(|&index| index >= count))
        {
            return Err(invalid(format!(
                "no equation reads the field `{}`; add one, or remove the field",
                self.field_name(index)
            )));
        }
        Ok((0..count).map(|index| self.field_name(index)).collect())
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

fn locate(domain: &Domain, place: &Place) -> Result<(Kind, Region), String> {
    Ok(match place {
        Place::Interior => (Kind::Equation, Region::Interior),
        Place::Boundary(part) => {
            (Kind::Boundary, Region::Boundary(Part::new(domain, part.clone(), None)?))
        }
        Place::Periodic(_, axis) => (
            Kind::Periodic,
            Region::Boundary(Part::new(domain, Boundary::Lower(*axis), Some(*axis))?),
        ),
        Place::Initial if domain.has_time() => (Kind::Initial, Region::Initial),
        Place::Initial => {
            return Err("the domain has no time; use `Domain::time` or `Domain::during`".into());
        }
        Place::Point(point) => (Kind::Point, fixed(domain, &[(point.clone(), 0.0)])?),
        Place::Observed(data) => (Kind::Observation, fixed(domain, data)?),
    })
}

fn fixed(domain: &Domain, data: &[(Vec<f64>, f64)]) -> Result<Region, String> {
    let mut points =
        Points::with_capacity(domain.dimension(), data.len()).map_err(|error| error.to_string())?;
    for (point, value) in data {
        if point.len() != domain.dimension() {
            return Err(format!(
                "the point {point:?} needs {} coordinates, with time last",
                domain.dimension()
            ));
        }
        if !domain.touches(point) {
            return Err(format!(
                "the point {point:?} is outside the domain; remove it or enlarge the domain"
            ));
        }
        if !value.is_finite() {
            return Err(format!("the value at {point:?} is {value}; remove it"));
        }
        points.coordinates.extend(point);
        points.targets.push(*value);
    }
    if data.is_empty() {
        Err("there are none; give at least one".into())
    } else {
        Ok(Region::Fixed(points))
    }
}
