//! Checking a statement, and making a problem of it.

use super::{Place, ProblemBuilder, Statement, invalid};
use crate::geometry::Predicate;
use crate::problem::order;
use crate::region::{Part, Region};
use crate::residual::{Notes, Signature};
use crate::sources::Source;
use crate::{At, Boundary, Constraint, Domain, Error, Input, Kind, Problem, Table};
use std::sync::Arc;

impl ProblemBuilder {
    /// Checks the domain, finds what each residual reads, and that each has points to hold on.
    pub fn build(mut self) -> Result<Problem, Error> {
        self.domain.sample(1, 0)?;
        self.domain.tighten();
        self.check_declarations()?;
        let domain = Arc::new(self.domain.clone());
        let unknowns = self.unknowns.iter().map(|unknown| unknown.0.clone()).collect();
        let mut signature = Signature {
            space: domain.space_dimension(),
            time: domain.has_time(),
            lengths: domain.lower().iter().zip(domain.upper()).map(|(a, b)| b - a).collect(),
            regions: self.tiles()?,
            names: self.regions.iter().map(|region| region.0.clone()).collect(),
            unknowns,
            ..Signature::default()
        };
        let mut notes = Notes { tables: self.tables.clone(), ..Notes::default() };
        self.laws(&mut signature, &mut notes)?;
        let (mut signature, mut stated) = (Arc::new(signature), Vec::new());
        for statement in &self.statements {
            let name = self.name_of(statement);
            let places = locate(&domain, &signature.names, &statement.place)
                .map_err(|reason| Error::InvalidConstraint { constraint: name.clone(), reason })?;
            for (kind, region, when) in places {
                let (residual, known) = (Arc::clone(&statement.residual), notes.sources.len());
                let own = Constraint::new(
                    (name.clone(), kind, region),
                    residual,
                    (&domain, &signature),
                    &mut notes,
                )?;
                if kind != Kind::Equation && notes.sources.len() > known {
                    return Err(own.invalid(
                        "it has a point source; put that into the equation, also on the boundary",
                    ));
                }
                let total =
                    if let Place::Integral(_, total) = statement.place { total } else { 0.0 };
                let (stops, timed) =
                    (matches!(statement.place, Place::Event(_, true)), own.timed || when.is_some());
                stated.push((statement, Constraint { when, stops, timed, total, ..own }));
            }
        }
        let mut constraints = with_periodic_derivatives(stated)?;
        let fields = self.check_use(&constraints)?;
        let events = constraints.extract_if(.., |own| own.kind == Kind::Event).collect();
        let goals = constraints.extract_if(.., |own| own.kind == Kind::Expression).collect();
        let across = |name, residual| {
            Constraint::new(
                (name, Kind::Interface, Region::Interfaces(Vec::new())),
                residual,
                (&domain, &signature),
                &mut notes,
            )
        };
        let interfaces = self.interfaces((&constraints, &signature), across)?;
        let source = |point| Source::new(&domain, point, 1e-6);
        Arc::make_mut(&mut signature).sources =
            notes.sources.into_iter().map(source).collect::<Result<_, _>>()?;
        let (breaks, bounds) = (self.breaks(&notes.tables)?, self.limits()?);
        let Self { unknowns, guesses, unknown_fields, .. } = self;
        let mut problem = Problem {
            domain,
            fields,
            unknowns,
            bounds,
            unknown_fields,
            guesses,
            constraints,
            events,
            goals,
            interfaces,
            breaks,
        };
        problem.constraints.iter_mut().for_each(|own| own.signature = Arc::clone(&signature));
        Ok(problem)
    }

    pub(super) fn name_of(&self, statement: &Statement) -> String {
        let name =
            |field: crate::Field| statement.name.replacen("{}", &self.field_name(field.index()), 1);
        statement.field.map_or_else(|| statement.name.clone(), name)
    }

    /// The bounds of each unknown.
    fn limits(&self) -> Result<Vec<(f64, f64)>, Error> {
        let mut limits = vec![(f64::NEG_INFINITY, f64::INFINITY); self.unknowns.len()];
        for (name, lower, upper) in &self.bounds {
            let holds = |own: &(String, f64)| own.0 == *name && (*lower..=*upper).contains(&own.1);
            let index = self.unknowns.iter().position(holds).ok_or_else(|| {
                invalid(format!("`{name}` has the bounds {lower} and {upper}; declare it with `unknown`, and start it between them"))
            })?;
            limits[index] = (*lower, *upper);
        }
        Ok(limits)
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

    pub(super) fn field_name(&self, index: usize) -> String {
        let usual =
            || ["u", "v", "w"].get(index).map_or_else(|| format!("u{index}"), |&name| name.into());
        self.fields.get(index).cloned().unwrap_or_else(usual)
    }

    fn check_declarations(&self) -> Result<(), Error> {
        if let Some(mistake) = &self.mistake {
            return Err(invalid(mistake.clone()));
        }
        if !self.unknown_fields.is_empty()
            && !self.statements.iter().any(|own| matches!(own.place, Place::Observed(_)))
        {
            return Err(invalid("an unknown field needs observations; add some".into()));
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
        let names: Vec<&String> = self
            .fields
            .iter()
            .chain(self.unknowns.iter().map(|unknown| &unknown.0))
            .chain(self.regions.iter().map(|region| &region.0))
            .collect();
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
            inputs().all(|(by, input)| {
                matches!(by.kind, Kind::Event | Kind::Expression) || *input != Input::Unknown(index)
            })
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
            let Constraint { region, domain, signature, .. } = &constraints[index];
            let constraint = Constraint::new(
                (name, Kind::Periodic, region.clone()),
                residual,
                (domain, signature),
                &mut Notes::default(),
            )?;
            constraints.insert(index + 1, constraint);
        }
    }
    Ok(constraints)
}

/// Where a statement holds, and when, if not always. Only a part that changes has several.
fn locate(
    domain: &Domain,
    regions: &[String],
    place: &Place,
) -> Result<Vec<(Kind, Region, Option<Predicate>)>, String> {
    let is_line = |point: &[f64]| domain.has_time() && point.len() == domain.space_dimension();
    let line = |point: &[f64]| {
        Region::fixed(domain, &[([point, &domain.lower()[point.len()..]].concat(), 0.0)])?;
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
        Place::Across(..) => return Ok(Vec::new()),
        Place::Integral(over, total)
            if domain.has_time()
                || domain.dimension() > 3
                || !total.is_finite()
                || matches!(over, crate::Over::Point(_)) =>
        {
            return Err("it needs a finite total, and a set of a domain without time and of at most three axes; else use `value_at`".into());
        }
        Place::Goal(_) if domain.has_time() || domain.dimension() > 3 => {
            return Err("it needs a domain without time and of at most three axes; tighten the tolerance instead".into());
        }
        Place::Goal(over) => (Kind::Expression, over.locate(domain, regions)?),
        Place::Integral(over, _) => (Kind::Integral, over.locate(domain, regions)?),
        Place::Terminal => (Kind::Terminal, Region::Terminal),
        Place::Event(point, _) if point.is_empty() && domain.dimension() == 1 => {
            (Kind::Event, Region::Interior)
        }
        Place::Event(point, _) if is_line(point) => (Kind::Event, line(point)?),
        Place::Event(..) => {
            return Err("an event needs a domain with time; in space, give `event_at` a point without its time".into());
        }
        Place::Point(point) if is_line(point) && !point.is_empty() => (Kind::Point, line(point)?),
        Place::Point(point) => (Kind::Point, Region::fixed(domain, &[(point.clone(), 0.0)])?),
        Place::Observed(data) => (Kind::Observation, Region::fixed(domain, data)?),
    };
    Ok(vec![(kind, region, None)])
}
