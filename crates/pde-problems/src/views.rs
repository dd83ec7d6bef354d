//! Other problems that a solver makes of a stated one.

use crate::region::Region;
use crate::residual::{Notes, Signature};
use crate::{At, Constraint, Domain, Dual, Error, Input, Kind, Problem};
use std::sync::Arc;

impl Problem {
    /// The problem whose obstacles give way over this `length`. An equation such as
    /// min(−Δu, u − ψ) = 0 then keeps its second derivatives on both branches, and its solution
    /// changes by about `length`² Δu.
    pub fn with_soft_obstacles(&self, length: f64) -> Self {
        let domain = Arc::unwrap_or_clone(self.domain.clone());
        self.viewed(domain, |own| own.give = length * length, |_| true)
    }

    /// The problem in space that holds at each instant, for a solver that takes steps in time.
    ///
    /// Its points have no time, which [`Constraint::evaluate_at`] supplies. Its inputs stay as they
    /// are, so those along the axis past its last are rates. Initial conditions hold throughout it,
    /// and constraints at later single times are left out.
    pub fn section(&self) -> Result<Self, Error> {
        let space = self.domain.space_dimension();
        if space == 0 || !self.domain.has_time() {
            let reason = "only a problem with space and time has a section".into();
            return Err(Error::InvalidProblem { reason });
        }
        let start = self.domain.lower()[space];
        let mut section = self.viewed(
            self.domain.space(),
            |own| own.start = Some(start),
            |own| {
                own.region = match &own.region {
                    Region::Initial => Region::Interior,
                    Region::Line(point) => Region::at(point),
                    Region::Terminal | Region::Fixed(_) => return false,
                    region => region.clone(),
                };
                true
            },
        );
        section.breaks.truncate(space);
        section.events.clear();
        for (_, guess) in &mut section.guesses {
            let timed = Arc::clone(guess);
            *guess = Arc::new(move |point| timed(&[point, &[start]].concat()));
        }
        Ok(section)
    }

    /// The problem for u(x, −t), whose initial conditions are this one's terminal ones.
    pub fn reversed(&self) -> Result<Self, Error> {
        let last = self.domain.dimension() - 1;
        if !self.domain.has_time() {
            let reason = "only a problem with time can be reversed".into();
            return Err(Error::InvalidProblem { reason });
        }
        let domain =
            self.domain.space().during(-self.domain.upper()[last], -self.domain.lower()[last]);
        let mut reversed = self.viewed(
            domain,
            |own| own.reversed ^= true,
            |own| {
                match &mut own.region {
                    Region::Initial => (own.kind, own.region) = (Kind::Terminal, Region::Terminal),
                    Region::Terminal => (own.kind, own.region) = (Kind::Initial, Region::Initial),
                    Region::Fixed(points) => points
                        .coordinates
                        .chunks_mut(last + 1)
                        .for_each(|point| point[last] *= -1.0),
                    _ => {}
                }
                true
            },
        );
        reversed.breaks[last] = self.breaks[last].iter().rev().map(|time| -time).collect();
        for (_, guess) in &mut reversed.guesses {
            let forward = Arc::clone(guess);
            *guess = Arc::new(move |point| forward(&[&point[..last], &[-point[last]]].concat()));
        }
        Ok(reversed)
    }

    /// The problem in which the unknown scalars have these values, without its observations and
    /// penalties. An equation keeps each unknown field at its start, in place of its own conditions.
    pub fn given(&self, values: &[f64]) -> Result<Self, Error> {
        if values.len() != self.unknowns.len() || values.iter().any(|value| !value.is_finite()) {
            let reason =
                format!("give a finite value for each of {} unknowns", self.unknowns.len());
            return Err(Error::InvalidProblem { reason });
        }
        let change = |own: &mut Signature| own.given.extend(values);
        let is_solved_for = |input: &Input| match input {
            Input::Field(field, _) => !self.unknown_fields.contains(field),
            Input::Unknown(_) => false,
        };
        let mut given = self.viewed(Domain::clone(&self.domain), change, |own| {
            own.inputs.retain(|input| !matches!(input, Input::Unknown(_)));
            own.kind != Kind::Observation
                && (own.kind == Kind::Event || own.inputs.iter().any(is_solved_for))
        });
        if given.constraints.is_empty() {
            return Err(Error::InvalidProblem { reason: "it has no equation; add one".into() });
        }
        for field in std::mem::take(&mut given.unknown_fields) {
            let start = self.guesses.iter().rfind(|own| own.0 == field).map(|own| own.1.clone());
            let name = format!("start of {}", self.fields[field.index()]);
            given.add((name, Kind::Equation, Region::Interior), move |at| {
                at.value(field) - start.as_ref().map_or(0.0, |start| start(at.point()))
            })?;
        }
        given.unknowns.clear();
        given.bounds.clear();
        Ok(given)
    }

    /// The problem with one more condition for each (index, value) of an unknown scalar.
    pub fn pinned(&self, values: &[(usize, f64)]) -> Result<Self, Error> {
        let mut pinned = self.clone();
        for &(index, value) in values {
            let name = self.unknowns.get(index).map(|own| own.0.clone()).unwrap_or_default();
            let label = format!("bound on {name}");
            let anywhere = Region::Fixed(self.domain.sample(1, 0)?);
            pinned.add((label, Kind::Point, anywhere), move |at| at.unknown(&name) - value)?;
            pinned.unknowns[index].1 = value;
        }
        Ok(pinned)
    }

    /// The problem with a [penalty](Kind::Penalty) named `name` on each third derivative of each
    /// unknown field. Their weight says how smooth those fields are.
    pub fn smoothed(&self, name: &str) -> Result<Self, Error> {
        let (mut smoothed, d) = (self.clone(), self.domain.dimension());
        let triples =
            (0..d).flat_map(|i| (0..=i).flat_map(move |j| (0..=j).map(move |k| [i, j, k])));
        for (axes, &field) in
            triples.flat_map(|axes| self.unknown_fields.iter().map(move |field| (axes, field)))
        {
            smoothed.add((name.into(), Kind::Penalty, Region::Interior), move |at| {
                at.derivative(field, &axes)
            })?;
        }
        Ok(smoothed)
    }

    /// The problem with those observations whose index within their set `keep` accepts.
    #[must_use]
    pub fn observing(&self, keep: impl Fn(usize) -> bool) -> Self {
        self.viewed(
            Domain::clone(&self.domain),
            |_| {},
            |own| match &mut own.region {
                Region::Fixed(points) if own.kind == Kind::Observation => {
                    points.retain(&keep);
                    !points.is_empty()
                }
                _ => true,
            },
        )
    }

    fn add(
        &mut self,
        place: (String, Kind, Region),
        residual: impl Fn(&At<'_>) -> Dual + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let own = Constraint::new(
            place,
            Arc::new(residual),
            (&self.domain, &self.constraints[0].signature),
            &mut Notes::default(),
        )?;
        self.constraints.push(own);
        Ok(())
    }

    /// This problem on another domain, with the constraints that `keep` accepts after changing them.
    pub(crate) fn viewed(
        &self,
        domain: Domain,
        change: impl Fn(&mut Signature),
        mut keep: impl FnMut(&mut Constraint) -> bool,
    ) -> Self {
        let mut view = Self { domain: Arc::new(domain), ..self.clone() };
        for list in [&mut view.constraints, &mut view.events, &mut view.interfaces] {
            list.retain_mut(|own| {
                change(Arc::make_mut(&mut own.signature));
                own.domain = Arc::clone(&view.domain);
                keep(own)
            });
        }
        view
    }
}
