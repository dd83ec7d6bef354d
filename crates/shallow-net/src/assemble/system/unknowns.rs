//! How strongly the rows feel each unknown scalar.

use super::System;
use crate::assemble::{Gauge, Local, Rows, norm, ratio};
use crate::tuning::NEGLIGIBLE;
use pde_problems::Input;
use std::sync::Arc;

/// What an unknown scalar's error is measured against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Measure {
    /// Its value, or the one that has a negligible `effect` if that is larger. So it may be zero.
    pub size: f64,
    /// The relative change in the fields that a change by `size` makes.
    pub effect: f64,
    /// Its distance from where the slopes were taken, relative to `size`.
    pub moved: f64,
}

/// Each unknown that some rows of a leaf read beside a field, with those rows and its typical slope there.
fn slopes<'l, 'p>(local: &'l Local<'p>) -> impl Iterator<Item = (usize, &'l Rows<'p>, f64)> {
    let reads_field =
        |rows: &&Rows<'_>| rows.block.inputs().iter().any(|own| matches!(own, Input::Field(..)));
    local.rows.iter().filter(reads_field).flat_map(|rows| {
        rows.block.inputs().iter().enumerate().filter_map(move |(index, input)| match *input {
            Input::Unknown(unknown) => Some((unknown, rows, rows.typical_slopes()[index])),
            _ => None,
        })
    })
}

/// The root mean square over the leaves of each unknown's column.
pub(super) fn column_norms(locals: &[Arc<Local<'_>>]) -> Vec<f64> {
    let mut norms = vec![0.0_f64; locals[0].gauge.units.unknowns.len()];
    for local in locals {
        for (unknown, rows, slope) in slopes(local) {
            let unit = local.gauge.units.unknowns[unknown];
            let own = slope * norm(&rows.rule.roots) * rows.inverse * unit;
            norms[unknown] = norms[unknown].hypot(own / (locals.len() as f64).sqrt());
        }
    }
    norms
}

impl System<'_, '_> {
    /// The measures of unknowns with these values, beside fields of this `scale` in their units.
    /// An unknown acts through the smoothest mode of the root's box. Its own unit is no guide, since
    /// that grows as leaves are cut and widened.
    pub fn measures(&self, values: &[f64], scale: f64) -> Vec<Measure> {
        let mut responses: Vec<f64> = vec![0.0; values.len()];
        for local in self.locals.iter().filter(|_| !values.is_empty()) {
            let gauge = Gauge::new(&self.setting.site.frame, 0, local.gauge.units.clone());
            for (unknown, rows, slope) in slopes(local) {
                responses[unknown] += rows.rule.share * rows.inverse_response(&gauge) * slope;
            }
        }
        let measure = |(k, value): (usize, &f64)| {
            // The value that would change the fields by their own size.
            let whole = scale / responses[k].max(self.setting.units.unknowns[k].recip());
            let size = value.abs().max(NEGLIGIBLE * whole);
            let moved = ratio((value - self.origin[k]).abs(), size);
            Measure { size, effect: ratio(size, whole).max(NEGLIGIBLE), moved }
        };
        values.iter().enumerate().map(measure).collect()
    }
}
