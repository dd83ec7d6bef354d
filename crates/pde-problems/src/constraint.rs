//! An equation or condition, as a solver sees it.

use crate::geometry::Predicate;
use crate::region::Region;
use crate::residual::{LANES, Signature};
use crate::{At, Cell, Domain, Dual, Error, Input, Points, Quadrature, Table};
use std::cell::RefCell;
use std::sync::Arc;

pub(crate) type Residual = Arc<dyn Fn(&At<'_>) -> Dual + Send + Sync>;

/// The points at which a residual is run to find what it reads.
const PROBES: usize = 256;

/// The role of a constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// It holds throughout the domain.
    Equation,
    /// It holds on a part of the boundary.
    Boundary,
    /// Its inputs are the differences between each point and its [partner](Points::partner).
    Periodic,
    /// It holds at the first time.
    Initial,
    /// It holds at one point, perhaps at all times.
    Point,
    /// Data, to be fitted as well as the other constraints allow.
    Observation,
    /// It holds at the last time.
    Terminal,
    /// It is not to hold: its zeros are asked for.
    Event,
}

/// A residual that should vanish on some set of points.
#[derive(Clone)]
pub struct Constraint {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) region: Region,
    pub(crate) residual: Residual,
    pub(crate) inputs: Vec<Input>,
    pub(crate) domain: Arc<Domain>,
    pub(crate) signature: Arc<Signature>,
    /// Where and when it is in force, if not always.
    pub(crate) when: Option<Predicate>,
    pub(crate) timed: bool,
    pub(crate) stops: bool,
}

impl Constraint {
    /// The name used in reports and errors.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The role.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// What the residual reads at each point.
    pub fn inputs(&self) -> &[Input] {
        &self.inputs
    }

    /// False if the residual was never seen to read the time, or a whole point.
    pub fn may_read_time(&self) -> bool {
        self.timed
    }

    /// Whether it is an event that ends the solution.
    pub fn stops(&self) -> bool {
        self.stops
    }

    /// The dimension of the set on which it holds, time included: zero for finitely many points.
    pub fn dimension(&self) -> usize {
        self.region.dimension(&self.domain)
    }

    /// About `count` low-discrepancy points of that set, or all of them if they are finitely many.
    /// On the boundary, every face gets at least one.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Points, Error> {
        self.region.sample(&self.domain, count, seed)
    }

    /// A rule for each smooth piece of that set within a cell of the problem's domain, with `count`
    /// as for [`Cell::interior`]. Point conditions and observations have none.
    pub fn quadrature(&self, cell: &Cell, count: usize) -> Result<Vec<Quadrature>, Error> {
        self.region.quadrature(&self.domain, cell, count)
    }

    /// The points of that set on a uniform grid over a box, with `per_axis` nodes from end to end.
    pub fn grid(&self, per_axis: usize) -> Result<Points, Error> {
        if per_axis < 2 || !self.domain.is_box() {
            return Err(
                self.invalid("a grid needs a box and two nodes along each axis; use `sample`")
            );
        }
        self.region.grid(&self.domain, per_axis)
    }

    /// Moves one of this constraint's points if `to` lies in its set, and on the same flat face for
    /// a boundary point that moves in space. Returns whether it did.
    pub fn relocate(&self, points: &mut Points, index: usize, to: &[f64]) -> bool {
        self.region.relocate(&self.domain, points, index, to)
    }

    /// The residual at one of `points`, given the `values` of its [`inputs`](Self::inputs). Its
    /// derivative with respect to each is written to `slopes`, unless that is empty. All are zero
    /// while a part that changes with time leaves the point out.
    pub fn evaluate(
        &self,
        points: &Points,
        index: usize,
        values: &[f64],
        slopes: &mut [f64],
    ) -> Result<f64, Error> {
        let last = points.point(index).last().copied().unwrap_or_default();
        self.evaluate_at(self.signature.start.unwrap_or(last), points, index, values, slopes)
    }

    /// The same at another time, or other last coordinate. The points of a
    /// [section](crate::Problem::section) get it appended.
    pub fn evaluate_at(
        &self,
        time: f64,
        points: &Points,
        index: usize,
        values: &[f64],
        slopes: &mut [f64],
    ) -> Result<f64, Error> {
        let count = self.inputs.len();
        if values.len() != count
            || !(slopes.is_empty() || slopes.len() == count)
            || points.point(index).len() != self.domain.dimension()
        {
            return Err(self.invalid(
                "give one of its own points, and a value and a slope for each of its inputs",
            ));
        }
        let (last, mut short, mut long) =
            (self.signature.space + usize::from(self.signature.time) - 1, [0.0; 4], Vec::new());
        let point = short.get_mut(..=last).unwrap_or_else(|| {
            long.resize(last + 1, 0.0);
            &mut long
        });
        point.iter_mut().zip(points.point(index)).for_each(|(to, from)| *to = *from);
        point[last] = if self.signature.reversed { -time } else { time };
        if self.when.as_ref().is_some_and(|holds| !holds(point)) {
            slopes.fill(0.0);
            return Ok(0.0);
        }
        let mut value = 0.0;
        for first in (0..slopes.len().max(1)).step_by(LANES) {
            let at = self.at(point, points.normal(index), values, first);
            let (result, findings) = ((self.residual)(&at), at.findings.borrow());
            if findings.misuse.is_some() || !findings.new_inputs.is_empty() {
                let hidden =
                    "it reads a field or unknown in a rare branch only; read it before the branch";
                return Err(self.invalid(findings.misuse.as_deref().unwrap_or(hidden)));
            }
            slopes[first..].iter_mut().zip(result.slopes).for_each(|(slope, found)| *slope = found);
            value = result.value - points.targets.get(index).unwrap_or(&0.0);
        }
        let mut numbers = [("residual", value)]
            .into_iter()
            .chain(slopes.iter().map(|&slope| ("derivative", slope)));
        match numbers.find(|(_, number)| !number.is_finite()) {
            None => Ok(value),
            Some((what, value)) => Err(Error::NonFinite {
                constraint: self.name.clone(),
                what,
                value,
                point: point.to_vec(),
            }),
        }
    }

    fn at<'a>(
        &'a self,
        point: &'a [f64],
        normal: &'a [f64],
        values: &'a [f64],
        first_lane: usize,
    ) -> At<'a> {
        let (signature, inputs) = (&*self.signature, &self.inputs[..]);
        At {
            signature,
            point,
            normal,
            inputs,
            values,
            first_lane,
            findings: RefCell::default(),
            timed: false.into(),
        }
    }

    /// Runs the residual at many points, with inputs of both signs and many sizes to reach its
    /// branches, and records what it reads, its `tables` too.
    pub(crate) fn discover_inputs(&mut self, tables: &mut Vec<Table>) -> Result<(), Error> {
        let points = self.sample(PROBES, 0)?;
        if points.is_empty() {
            return Err(
                self.invalid("its part of the boundary is too small to sample; use `value_at`")
            );
        }
        for probe in 0..PROBES {
            let value = |k: usize| {
                ((7 * probe + 3 * k + probe * k) as f64).sin() * 10f64.powi(probe as i32 % 13 - 6)
            };
            let values: Vec<f64> = (0..self.inputs.len()).map(value).collect();
            let index = probe % points.len();
            let at = self.at(points.point(index), points.normal(index), &values, 0);
            at.findings.borrow_mut().tables = Some(std::mem::take(tables));
            (self.residual)(&at);
            let (timed, findings) = (at.timed.get(), at.findings.into_inner());
            (self.timed, *tables) = (self.timed || timed, findings.tables.unwrap_or_default());
            if let Some(reason) = findings.misuse {
                return Err(self.invalid(&reason));
            }
            self.inputs.extend(findings.new_inputs);
        }
        if self.inputs.is_empty() && self.kind != Kind::Event {
            return Err(self.invalid(
                "it reads no field and no unknown; write it in terms of `at.value` and the like",
            ));
        }
        Ok(())
    }

    pub(crate) fn invalid(&self, reason: &str) -> Error {
        Error::InvalidConstraint { constraint: self.name.clone(), reason: reason.into() }
    }
}

impl std::fmt::Debug for Constraint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Constraint")
            .field("name", &self.name)
            .field("inputs", &self.inputs)
            .finish_non_exhaustive()
    }
}
