//! Low-discrepancy points for a root without children, where Gauss rules would be too many.

use crate::Error;
use crate::network::Frame;
use crate::tuning::EDGE_PULL;
use pde_problems::{Constraint, Kind, Points};
use std::f64::consts::FRAC_PI_2;

/// About `count` points of a constraint, moved into the `span` of the last coordinate. With
/// `frame`, they are drawn towards its sides.
pub(crate) fn scatter(
    constraint: &Constraint,
    count: usize,
    seed: u64,
    [whole, span]: [(f64, f64); 2],
    frame: Option<&Frame>,
) -> Result<Points, Error> {
    let mut points = constraint.sample(count, seed)?;
    let (mut to, pull) = (points.point(0).to_vec(), EDGE_PULL * FRAC_PI_2);
    for index in (0..points.len()).filter(|_| constraint.dimension() > 0) {
        to.copy_from_slice(points.point(index));
        let last = to.len() - 1;
        let timed = !matches!(constraint.kind(), Kind::Initial | Kind::Terminal);
        if timed && span != whole {
            to[last] = span.0 + (to[last] - whole.0) / (whole.1 - whole.0) * (span.1 - span.0);
            constraint.relocate(&mut points, index, &to);
        }
        let Some(frame) = frame else { continue };
        let normal = points.normal(index);
        for axis in (0..to.len()).filter(|&k| {
            normal.get(k).map_or(k < last || (timed && span.0 < span.1), |n| *n == 0.0)
        }) {
            let inner = (pull * frame.normalize(axis, to[axis])).sin() / pull.sin();
            to[axis] = frame.centre[axis] + frame.radius[axis] * inner;
        }
        constraint.relocate(&mut points, index, &to);
    }
    Ok(points)
}
