//! Checking a statement, and making a problem of it.

use super::{Place, ProblemBuilder, Statement};
use crate::geometry::Predicate;
use crate::problem::order;
use crate::region::{Part, Region};
use crate::residual::Signature;
use crate::{At, Boundary, Constraint, Domain, Error, Input, Kind, Points, Problem, Table};
use std::sync::Arc;

impl ProblemBuilder {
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
            ..Signature::default()
        });
        let (mut stated, mut tables) = (Vec::new(), self.tables.clone());
        for statement in &self.statements {
            let name = statement.field.map_or_else(
                || statement.name.clone(),
                |field| statement.name.replacen("{}", &self.field_name(field.index()), 1),
            );
            let places = locate(&domain, &statement.place)
                .map_err(|reason| Error::InvalidConstraint { constraint: name.clone(), reason })?;
            for (kind, region, when) in places {
                let mut constraint = Constraint {
                    name: name.clone(),
                    residual: Arc::clone(&statement.residual),
                    domain: Arc::clone(&domain),
                    signature: Arc::clone(&signature),
                    stops: matches!(statement.place, Place::Event(_, true)),
                    timed: when.is_some(),
                    inputs: Vec::new(),
                    kind,
                    region,
                    when,
                };
                constraint.discover_inputs(&mut tables)?;
                stated.push((statement, constraint));
            }
        }
        let mut constraints = with_periodic_derivatives(stated)?;
        let fields = self.check_use(&constraints)?;
        let events = constraints.extract_if(.., |own| own.kind == Kind::Event).collect();
        let (breaks, Self { unknowns, guesses, .. }) = (self.breaks(&tables)?, self);
        Ok(Problem { domain, fields, unknowns, guesses, constraints, events, breaks })
    }

    /// For each axis, the places within the domain's box that the tables and switches name.
    fn breaks(&self, tables: &[Table]) -> Result<Vec<Vec<f64>>, Error> {
        let (dimension, domain) = (self.domain.dimension(), &self.domain);
        let mut breaks = vec![Vec::new(); dimension];
        breaks[dimension - 1].extend(&self.switches);
        for table in tables {
            let first = table.first_axis(dimension).ok_or_else(|| Error::InvalidTable {
                reason: format!("it has more axes than the domain's {dimension}; drop some"),
            })?;
            breaks[first..].iter_mut().zip(table.axes()).for_each(|(all, own)| all.extend(own));
        }
        for (axis, places) in breaks.iter_mut().enumerate() {
            places.retain(|&place| domain.lower()[axis] < place && place < domain.upper()[axis]);
            places.sort_by(f64::total_cmp);
            places.dedup();
        }
        Ok(breaks)
    }

    fn field_name(&self, index: usize) -> String {
        let usual =
            || ["u", "v", "w"].get(index).map_or_else(|| format!("u{index}"), |&name| name.into());
        self.fields.get(index).cloned().unwrap_or_else(usual)
    }

    fn check_declarations(&self) -> Result<(), Error> {
        if let Some(mistake) = &self.mistake {
            return Err(invalid(mistake.clone()));
        }
        let timeless = !self.domain.has_time() && self.domain.dimension() > 1;
        if self.switches.iter().any(|time| timeless || time.is_nan()) {
            return Err(invalid("switch times must be numbers, in a domain with time".into()));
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

    /// Checks that what is declared is read, and the reverse. Returns the fields' names.
    fn check_use(&self, constraints: &[Constraint]) -> Result<Vec<String>, Error> {
        let inputs = || {
            constraints.iter().flat_map(|constraint| {
                constraint.inputs.iter().map(move |input| (constraint, input))
            })
        };
        if let Some(index) = (0..self.unknowns.len()).find(|&index| {
            inputs().all(|(by, input)| by.kind == Kind::Event || *input != Input::Unknown(index))
        }) {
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

fn invalid(reason: String) -> Error {
    Error::InvalidProblem { reason }
}

/// The constraints, with each periodic one followed by those for its field's derivatives.
fn with_periodic_derivatives(
    stated: Vec<(&Statement, Constraint)>,
) -> Result<Vec<Constraint>, Error> {
    let (statements, mut constraints): (Vec<_>, Vec<_>) = stated.into_iter().unzip();
    for (index, statement) in statements.iter().enumerate().rev() {
        let Place::Periodic(field, axis) = statement.place else { continue };
        for count in (1..order(&constraints, field, axis)).rev() {
            let residual = Arc::new(move |at: &At<'_>| at.derivative(field, &[axis; 4][..count]));
            let name = format!("{}, derivative {count}", constraints[index].name);
            let mut constraint =
                Constraint { name, residual, inputs: Vec::new(), ..constraints[index].clone() };
            constraint.discover_inputs(&mut Vec::new())?;
            constraints.insert(index + 1, constraint);
        }
    }
    Ok(constraints)
}

/// Where a statement holds, and when, if not always. Only a part that changes has several.
fn locate(
    domain: &Domain,
    place: &Place,
) -> Result<Vec<(Kind, Region, Option<Predicate>)>, String> {
    let is_line = |point: &[f64]| domain.has_time() && point.len() == domain.space_dimension();
    let line = |point: &[f64]| {
        fixed(domain, &[([point, &domain.lower()[point.len()..]].concat(), 0.0)])?;
        Ok::<_, String>(Region::Line(point.to_vec()))
    };
    let (kind, region) = match place {
        Place::Interior => (Kind::Equation, Region::Interior),
        Place::Boundary(part) => {
            let state = |(part, when)| {
                Ok((Kind::Boundary, Region::Boundary(Part::new(domain, part, None)?), when))
            };
            // A part may be empty in some of its states.
            let (states, empty): (Vec<_>, Vec<_>) =
                part.states(domain)?.into_iter().map(state).partition(Result::is_ok);
            return if states.is_empty() { empty } else { states }.into_iter().collect();
        }
        Place::Periodic(_, axis) => (
            Kind::Periodic,
            Region::Boundary(Part::new(domain, Boundary::Lower(*axis), Some(*axis))?),
        ),
        Place::Initial | Place::Terminal if !domain.has_time() => {
            return Err("the domain has no time; use `Domain::time` or `Domain::during`".into());
        }
        Place::Initial => (Kind::Initial, Region::Initial),
        Place::Terminal => (Kind::Terminal, Region::Terminal),
        Place::Event(point, _) if point.is_empty() && domain.dimension() == 1 => {
            (Kind::Event, Region::Interior)
        }
        Place::Event(point, _) if is_line(point) => (Kind::Event, line(point)?),
        Place::Event(..) => {
            return Err("an event needs a domain with time; in space, give `event_at` a point without its time".into());
        }
        Place::Point(point) if is_line(point) && !point.is_empty() => (Kind::Point, line(point)?),
        Place::Point(point) => (Kind::Point, fixed(domain, &[(point.clone(), 0.0)])?),
        Place::Observed(data) => (Kind::Observation, fixed(domain, data)?),
    };
    Ok(vec![(kind, region, None)])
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
