//! Checking regions and fluxes, and finding what is continuous where they meet.

use super::{Place, ProblemBuilder, invalid};
use crate::constraint::{PROBES, Residual, probe_value};
use crate::problem::order;
use crate::region::{Part, Region};
use crate::residual::{Law, MOST_INPUTS, Notes, Signature};
use crate::{At, Boundary, Constraint, Domain, Error, Field, Input, Kind};
use std::sync::Arc;

/// The most regions of a problem. Each is held against all others.
const MAX_REGIONS: usize = 256;

impl ProblemBuilder {
    /// Each region as a set in space.
    pub(super) fn tiles(&self) -> Result<Vec<Domain>, Error> {
        let (whole, shapes) =
            (self.domain.space(), || self.regions.iter().filter_map(|own| own.1.as_ref()));
        if self.regions.is_empty() {
            return Ok(Vec::new());
        } else if self.regions.len() > MAX_REGIONS || !(1..=3).contains(&whole.dimension()) {
            return Err(invalid(format!(
                "regions need one to three axes in space, and are at most {MAX_REGIONS}; join some with `union`"
            )));
        }
        let tile = |(name, shape): &(String, Option<Domain>)| {
            let tile = match shape {
                Some(shape) => whole.clone().intersection(shape.clone()),
                None => shapes().cloned().fold(whole.clone(), Domain::difference),
            };
            let mut tile = tile
                .sample(1, 0)
                .map(|_| tile)
                .map_err(|error| invalid(format!("the region `{name}`: {error}")))?;
            tile.tighten();
            Ok(tile)
        };
        let tiles = self.regions.iter().map(tile).collect::<Result<Vec<_>, Error>>()?;
        // A sliver of a gap or of an overlap lies along some region's boundary.
        let mut points: Vec<Vec<f64>> =
            whole.sample(PROBES, 0)?.iter().map(<[f64]>::to_vec).collect();
        for tile in &tiles {
            let Ok(part) = Part::new(tile, Boundary::All, None) else { continue };
            let walls = Region::Boundary(part).sample(tile, PROBES, 0)?;
            for (k, side) in (0..walls.len()).flat_map(|k| [(k, -4.0), (k, 4.0)]) {
                let (normal, step) = (walls.normal(k), side * whole.tolerance(walls.normal(k)));
                points.push(walls.point(k).iter().zip(normal).map(|(x, n)| x + step * n).collect());
            }
        }
        for point in points.iter().filter(|point| whole.contains(point)) {
            let holders = tiles.iter().zip(&self.regions).filter(|own| own.0.contains(point));
            match holders.map(|own| &own.1.0).collect::<Vec<_>>()[..] {
                [_] => {}
                [] => {
                    return Err(invalid(format!(
                        "the regions leave a gap at {point:?}; close it, or add a `remaining_region`"
                    )));
                }
                [a, b, ..] => {
                    return Err(invalid(format!(
                        "the regions `{a}` and `{b}` overlap at {point:?}; cut one from the other with `difference`"
                    )));
                }
            }
        }
        Ok(tiles)
    }

    /// Runs each flux at many points, and records what it reads and how.
    pub(super) fn laws(&self, signature: &mut Signature, notes: &mut Notes) -> Result<(), Error> {
        let points = self.domain.sample(PROBES, 0)?;
        for (field, flux) in &self.fluxes {
            let refuse = |reason: String| Error::InvalidConstraint {
                constraint: format!("the flux of {}", self.field_name(field.index())),
                reason,
            };
            let mut law = Law {
                field: *field,
                flux: Arc::clone(flux),
                inputs: Vec::new(),
                reads: Default::default(),
                varies: false,
                nonlinear: false,
            };
            let place = |probe: usize| {
                (points.point(probe), &[][..], Some(probe % self.regions.len().max(1)))
            };
            let values = |probe: usize, count: usize| {
                (0..count).map(|k| probe_value(probe, k)).collect::<Vec<_>>()
            };
            for probe in 0..PROBES {
                let values = values(probe, law.inputs.len());
                let at = At::new(signature, place(probe), &law.inputs, &values, 0);
                let findings = at.noting(notes, |at| _ = flux(at));
                findings.misuse.map_or(Ok(()), |reason| Err(refuse(reason)))?;
                (law.varies, notes.timed) =
                    (law.varies || findings.placed, notes.timed || findings.timed);
                law.inputs.extend(findings.new_inputs);
            }
            if law.inputs.len() > MOST_INPUTS
                || signature.laws.iter().any(|other| other.field == *field)
            {
                return Err(refuse(format!(
                    "state it once, with at most {MOST_INPUTS} fields, derivatives and unknowns"
                )));
            }
            for probe in 0..PROBES {
                let at = At::new(signature, place(probe), &[], &[], 0);
                let [own, other] = [probe, probe + 1]
                    .map(|k| law.rows(&at, points.point(probe), &values(k, law.inputs.len())));
                for (axis, k) in (0..3).flat_map(|axis| (0..MOST_INPUTS).map(move |k| (axis, k))) {
                    law.reads[axis][k] |= own[axis][k] != 0.0 && !own[axis][k].is_nan();
                    law.nonlinear |= own[axis][k] != other[axis][k];
                }
            }
            signature.laws.push(law);
        }
        Ok(())
    }

    /// What is continuous across interfaces: what was `stated`, and else what integrating the
    /// `equations` by parts leaves there. `like` makes a constraint.
    pub(super) fn interfaces(
        &self,
        (equations, signature): (&[Constraint], &Signature),
        mut like: impl FnMut(String, Residual) -> Result<Constraint, Error>,
    ) -> Result<Vec<Constraint>, Error> {
        let (mut all, mut replaced) = (Vec::new(), Vec::new());
        if self.regions.is_empty() && !signature.laws.iter().any(|law| law.varies) {
            let stray = self.statements.iter().any(|own| matches!(own.place, Place::Across(..)));
            return if stray {
                Err(invalid("it has an interface but no regions; state them with `region`".into()))
            } else {
                Ok(all)
            };
        }
        for statement in &self.statements {
            let Place::Across(names, field, order) = &statement.place else { continue };
            let [Some(a), Some(b)] =
                names.each_ref().map(|name| signature.names.iter().position(|known| known == name))
            else {
                return Err(invalid(format!(
                    "an interface lies between {names:?}, but the regions are {:?}",
                    signature.names
                )));
            };
            if a == b || replaced.contains(&(*field, *order, [a.min(b), a.max(b)])) {
                return Err(invalid(format!(
                    "state the interface between {names:?} once, and between two regions"
                )));
            }
            all.push(Constraint {
                region: Region::Between([a, b]),
                ..like(self.name_of(statement), Arc::clone(&statement.residual))?
            });
            replaced.push((*field, *order, [a.min(b), a.max(b)]));
        }
        let fields =
            equations.iter().flat_map(Constraint::inputs).filter_map(|input| match input {
                Input::Field(field, _) => Some(field.index() + 1),
                _ => None,
            });
        for field in (0..fields.max().unwrap_or(0)).map(Field::new) {
            let (law, name) = (
                signature.laws.iter().any(|law| law.field == field),
                self.field_name(field.index()),
            );
            let differentiated = |law: &Law| {
                law.inputs.iter().any(|input| matches!(input, Input::Field(read, how) if *read == field && how.order() > 0))
            };
            let in_flux = |law: &Law| {
                law.inputs
                    .iter()
                    .any(|input| matches!(input, Input::Field(read, _) if *read == field))
            };
            let highest =
                (0..signature.space).map(|axis| order(equations, field, axis)).max().unwrap_or(0);
            // What a flux holds undifferentiated, as a stress does its pressure, jumps with it.
            let jumps = highest == 1
                && signature.laws.iter().any(in_flux)
                && !signature.laws.iter().any(differentiated);
            for count in (0..highest).filter(|_| !jumps || law) {
                let (what, residual): (_, Residual) = if law && count + 1 == highest {
                    ("the flux of ".into(), Arc::new(move |at: &At<'_>| at.normal_flux(field)))
                } else {
                    (
                        if count == 0 { String::new() } else { format!("derivative {count} of ") },
                        Arc::new(move |at: &At<'_>| along_normal(at, field, &[], count)),
                    )
                };
                let stated =
                    replaced.iter().filter(|own| (own.0, own.1) == (field, count)).map(|own| own.2);
                all.push(Constraint {
                    region: Region::Interfaces(stated.collect()),
                    ..like(format!("continuity of {what}{name}"), residual)?
                });
            }
        }
        debug_assert!(all.iter().all(|own| own.kind == Kind::Interface));
        Ok(all)
    }
}

/// A field's derivative along `axes`, and then `count` times along the normal.
fn along_normal(at: &At<'_>, field: Field, axes: &[usize], count: usize) -> crate::Dual {
    match count.checked_sub(1) {
        None => at.derivative(field, axes),
        Some(count) => (0..at.signature.space)
            .map(|k| at.normal(k) * along_normal(at, field, &[axes, &[k]].concat(), count))
            .sum(),
    }
}
