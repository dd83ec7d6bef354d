//! The waves that equations of Helmholtz's type have by themselves, whatever their data.

use crate::assemble::System;
use crate::tuning::RESOLVED;
use pde_problems::{Derivative, Input, Kind};

/// Whether a leaf's equations have waves of their own that are too short for it.
pub(super) fn oscillates(system: &System<'_, '_>, leaf: usize) -> bool {
    phase(system, leaf) > RESOLVED * system.locals[leaf].leaf.layer.degree as f64
}

/// The phase across half a leaf of the waves that an equation of Helmholtz's type has by itself.
pub(super) fn phase(system: &System<'_, '_>, leaf: usize) -> f64 {
    let (local, mut phase) = (&system.locals[leaf], 0.0_f64);
    let frame = &local.leaf.network.frame;
    for rows in local.rows.iter().filter(|rows| rows.block.kind() == Kind::Equation) {
        let slope = |wanted: Input| {
            let index = rows.block.inputs().iter().position(|input| *input == wanted);
            index.map_or(0.0, |index| rows.slopes.col(index).sum())
        };
        for &input in rows.block.inputs() {
            let Input::Field(field, Derivative::VALUE) = input else { continue };
            for (axis, radius) in frame.radius.iter().enumerate() {
                let along = |axes: &[usize]| slope(Input::Field(field, Derivative::along(axes)));
                let laplacian = if axis < frame.space {
                    slope(Input::Field(field, Derivative::LAPLACIAN))
                } else {
                    0.0
                };
                let second = laplacian + along(&[axis, axis]);
                // With a first derivative along another axis, such as time, those waves only grow.
                if second != 0.0
                    && (0..frame.radius.len()).all(|other| other == axis || along(&[other]) == 0.0)
                {
                    phase = phase.max(
                        (slope(input) / second - (0.5 * along(&[axis]) / second).powi(2)).sqrt()
                            * radius,
                    );
                }
            }
        }
    }
    phase
}
