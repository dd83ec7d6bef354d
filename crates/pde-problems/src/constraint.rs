//! An equation or condition, as a solver sees it.

use crate::geometry::Predicate;
use crate::region::Region;
use crate::residual::{Notes, Signature};
use crate::{At, Cell, Domain, Dual, Error, Input, Points, Quadrature};
use std::sync::Arc;

pub(crate) type Residual = Arc<dyn Fn(&At<'_>) -> Dual + Send + Sync>;

/// The points at which a residual is run to find what it reads.
pub(crate) const PROBES: usize = 256;

/// The value of an input at one of them: of both signs and many sizes, to reach a residual's branches.
pub(crate) fn probe_value(probe: usize, input: usize) -> f64 {
    ((7 * probe + 3 * input + probe * input) as f64).sin() * 10f64.powi(probe as i32 % 13 - 6)
}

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
    /// Its integral is its [total](Constraint::total).
    Integral,
    /// It is the same on both sides of an interface.
    Interface,
    /// It is not to hold: it is to be evaluated on a solution.
    Expression,
    /// Its mean square over the domain is to be small, beside that of the observations.
    Penalty,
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
    pub(crate) placed: bool,
    pub(crate) stops: bool,
    pub(crate) total: f64,
}

impl Constraint {
    /// Runs the residual at many points, and records what it reads.
    pub(crate) fn new(
        (name, kind, region): (String, Kind, Region),
        residual: Residual,
        (domain, signature): (&Arc<Domain>, &Arc<Signature>),
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let (domain, signature, inputs) = (Arc::clone(domain), Arc::clone(signature), Vec::new());
        let mut own = Self {
            name,
            kind,
            region,
            residual,
            inputs,
            domain,
            signature,
            when: None,
            timed: notes.timed,
            placed: false,
            stops: false,
            total: 0.0,
        };
        let points = own.sample(PROBES, 0)?;
        if points.is_empty() {
            return Err(
                own.invalid("its part of the boundary is too small to sample; use `value_at`")
            );
        }
        for probe in 0..PROBES {
            let (index, values): (_, Vec<f64>) = (
                probe % points.len(),
                (0..own.inputs.len()).map(|k| probe_value(probe, k)).collect(),
            );
            // Every region is probed, however small.
            let region = Some(probe % own.signature.names.len().max(1));
            let at = At::new(
                &own.signature,
                (points.point(index), points.normal(index), region),
                &own.inputs,
                &values,
                0,
            );
            let findings = at.noting(notes, |at| _ = (own.residual)(at));
            if let Some(reason) = findings.misuse {
                return Err(own.invalid(&reason));
            }
            own.timed |= findings.timed;
            own.placed |= findings.placed;
            own.inputs.extend(findings.new_inputs);
        }
        if own.inputs.is_empty() && !matches!(kind, Kind::Event | Kind::Expression) {
            return Err(own.invalid(
                "it reads no field and no unknown; write it in terms of `at.value` and the like",
            ));
        }
        Ok(own)
    }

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

    /// False if it was never seen to read a coordinate in space or a normal, in a problem without regions,
    /// point sources or a flux that does.
    pub fn may_read_place(&self) -> bool {
        let Signature { regions, sources, laws, .. } = &*self.signature;
        self.placed || regions.len() + sources.len() > 0 || laws.iter().any(|law| law.varies)
    }

    /// What an integral has to be.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Whether it holds where the region of the first index meets that of the second, which is no
    /// earlier. The two are the same at a jump within a region.
    pub fn joins(&self, regions: [usize; 2]) -> bool {
        match &self.region {
            &Region::Between([a, b]) => [a.min(b), a.max(b)] == regions,
            Region::Interfaces(others) => !others.contains(&regions),
            _ => false,
        }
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
