//! Rules where two cells meet: on the interface between their regions, or on a side that they share.

use super::{Cell, Quadrature};
use crate::Error;

impl Cell {
    /// A rule for each smooth piece of the interface between this cell's region and another's, within
    /// both boxes; or, in one region, for the side of this box on which the other begins.
    ///
    /// Each rule comes twice, as this cell and the other see it. All normals point out of this cell.
    pub fn interface(&self, other: &Self, count: usize) -> Result<Vec<[Quadrature; 2]>, Error> {
        let (space, axes) = (self.shared.space, 0..self.lower.len().min(other.lower.len()));
        let lower: Vec<f64> = axes.clone().map(|k| self.lower[k].max(other.lower[k])).collect();
        let upper: Vec<f64> = axes.clone().map(|k| self.upper[k].min(other.upper[k])).collect();
        // Boxes that were cut apart agree on a wall only to round-off.
        let step = |k: usize| {
            if k < space { super::sweep::MARGIN * self.shared.round_off[k] } else { 0.0 }
        };
        let flat: Vec<usize> = axes.clone().filter(|&k| upper[k] - lower[k] <= step(k)).collect();
        if flat.len() > 1 || flat.iter().any(|&k| k >= space || lower[k] - upper[k] > step(k)) {
            return Ok(Vec::new());
        } else if self.shared.region == other.shared.region {
            let Some(&axis) = flat.first().filter(|&&axis| self.upper[axis] == other.lower[axis])
            else {
                return Ok(Vec::new());
            };
            let rule = self.within(&lower, &upper)?.interior(count)?;
            let side = |sign: f64| {
                let mut own = rule.clone();
                own.points
                    .coordinates
                    .chunks_mut(lower.len())
                    .for_each(|point| point[axis] += sign * 2.0 * step(axis));
                own.points.normals = (0..space)
                    .map(|k| f64::from(k == axis))
                    .collect::<Vec<_>>()
                    .repeat(rule.weights.len());
                own
            };
            return Ok((!rule.weights.is_empty())
                .then(|| [-1.0, 1.0].map(side))
                .into_iter()
                .collect());
        }
        // A wall on a side of the common box belongs to a box that reaches a little into its region.
        let [lower, upper] = [(lower, -2.0), (upper, 2.0)].map(|(corner, sign)| {
            axes.clone()
                .map(|k| (corner[k] + sign * step(k)).clamp(self.lower[k], self.upper[k]))
                .collect::<Vec<_>>()
        });
        let beyond = |_: &_, point: &[f64], normal: &[f64]| {
            let length: f64 = (0..space).map(|k| normal[k].abs() * 0.5 * step(k)).sum();
            let own: Vec<f64> = (0..space).map(|k| point[k] + length * normal[k]).collect();
            let held = |k: usize| {
                normal[k].abs() < 1.0 || (other.lower[k]..other.upper[k]).contains(&own[k])
            };
            (0..space).all(held) && other.shape.contains(super::padded(&own))
        };
        let both = |own: Quadrature| {
            let mut seen = own.clone();
            seen.points.region = other.shared.region;
            [own, seen]
        };
        // What the wider box has added is too small to hold a rule.
        let sized = |rule: &Quadrature| {
            let spread = |k: usize| {
                rule.points
                    .iter()
                    .any(|point| (point[k] - rule.points.point(0)[k]).abs() > 64.0 * step(k))
            };
            (0..space).filter(|&k| spread(k)).count() + 1 >= space
        };
        Ok(self
            .within(&lower, &upper)?
            .walls(count, &beyond)?
            .into_iter()
            .filter(sized)
            .map(both)
            .collect())
    }
}
