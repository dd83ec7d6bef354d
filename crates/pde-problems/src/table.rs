//! Tabulated data: a series in time, or a grid in space.

use crate::Error;
use std::sync::Arc;

/// The most axes of a grid.
const MAX_AXES: usize = 4;

/// How a [`Table`] fills in between its entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// Each value holds from its own place up to the next.
    Steps,
    /// Straight lines.
    Linear,
    /// Cubics with a continuous slope, which is that of the parabola through three entries (Bessel's).
    Smooth,
}

/// Tabulated data, for a coefficient, a source or a boundary value. Past its ends it keeps their
/// values. It is cheap to clone.
///
/// A residual reads it with [`At::lookup`](crate::At::lookup), which also tells the solver where it
/// has its corners.
///
/// ```
/// use pde_problems::{Interpolation, Table};
///
/// let outside = Table::series([0.0, 6.0, 12.0], [5.0, 8.0, 20.0], Interpolation::Linear)?;
/// assert_eq!(outside.at(&[9.0]), 14.0);
/// # Ok::<(), pde_problems::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Table(Arc<Entries>);

#[derive(Debug)]
struct Entries {
    axes: Vec<Vec<f64>>,
    values: Vec<f64>,
    interpolation: Interpolation,
    /// Whether its one axis is a point's last coordinate, and not its first.
    timed: bool,
}

impl Table {
    /// A value for each of some rising times.
    pub fn series(
        times: impl Into<Vec<f64>>,
        values: impl Into<Vec<f64>>,
        interpolation: Interpolation,
    ) -> Result<Self, Error> {
        let (axes, values) = (vec![times.into()], values.into());
        Entries { axes, values, interpolation, timed: true }.checked()
    }

    /// A value for each node of a grid over the first one to four coordinates. `axes` has the
    /// rising places along each, and the last of them runs fastest through `values`.
    pub fn grid(
        axes: impl IntoIterator<Item = impl Into<Vec<f64>>>,
        values: impl Into<Vec<f64>>,
        interpolation: Interpolation,
    ) -> Result<Self, Error> {
        let (axes, values) = (axes.into_iter().map(Into::into).collect(), values.into());
        Entries { axes, values, interpolation, timed: false }.checked()
    }

    /// The value at a point, with time last; NaN if the point has too few coordinates.
    pub fn at(&self, point: &[f64]) -> f64 {
        match self.first_axis(point.len()) {
            Some(first) => self.0.blend(&point[first..], 0, 0),
            None => f64::NAN,
        }
    }

    /// The coordinate that its first axis reads, if points of this dimension have enough.
    pub(crate) fn first_axis(&self, dimension: usize) -> Option<usize> {
        let spare = dimension.checked_sub(self.0.axes.len())?;
        Some(if self.0.timed { spare } else { 0 })
    }

    pub(crate) fn axes(&self) -> &[Vec<f64>] {
        &self.0.axes
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Entries {
    fn checked(self) -> Result<Table, Error> {
        let invalid = |reason: String| Err(Error::InvalidTable { reason });
        if !(1..=MAX_AXES).contains(&self.axes.len()) {
            return invalid(format!("it has {} axes; give 1 to {MAX_AXES}", self.axes.len()));
        }
        for (axis, places) in self.axes.iter().enumerate() {
            let rises = |k: usize| {
                places[k].is_finite()
                    && (k == 0
                        || (places[k] - places[k - 1]).is_normal() && places[k] > places[k - 1])
            };
            if let Some(k) = (0..places.len()).find(|&k| !rises(k)) {
                return invalid(format!(
                    "place {k} of axis {axis} is {}; sort the places, and give each once and finite",
                    places[k]
                ));
            }
        }
        let nodes = self.axes.iter().fold(1_usize, |nodes, axis| nodes.saturating_mul(axis.len()));
        if nodes == 0 || nodes != self.values.len() {
            return invalid(format!(
                "it has {nodes} places and {} values; give a value for each, and at least one",
                self.values.len()
            ));
        }
        match self.values.iter().position(|value| !value.is_finite()) {
            Some(k) => invalid(format!("value {k} is {}; fill it in or remove it", self.values[k])),
            None => Ok(Table(Arc::new(self))),
        }
    }

    /// Interpolates along the axes from `axis` on, within the block of values with this index.
    fn blend(&self, point: &[f64], axis: usize, block: usize) -> f64 {
        let Some(places) = self.axes.get(axis) else { return self.values[block] };
        let (last, x) = (places.len() - 1, point[axis]);
        let value = |k: usize| self.blend(point, axis + 1, block * places.len() + k);
        let k = places.partition_point(|&place| place <= x).saturating_sub(1);
        if x.is_nan() {
            return x;
        } else if x <= places[0] || k == last || self.interpolation == Interpolation::Steps {
            return value(k);
        }
        let (start, length) = (value(k), places[k + 1] - places[k]);
        let (s, rise) = ((x - places[k]) / length, value(k + 1) - start);
        if self.interpolation == Interpolation::Linear || last == 1 {
            return start + s * rise;
        }
        // The second divided difference about a node. An end shares its neighbour's.
        let bend = |node: usize| {
            let j = node.clamp(1, last - 1);
            let slope = |j: usize| (value(j + 1) - value(j)) / (places[j + 1] - places[j]);
            (slope(j) - slope(j - 1)) / (places[j + 1] - places[j - 1])
        };
        start + s * rise - s * (1.0 - s) * length * length * ((1.0 - s) * bend(k) + s * bend(k + 1))
    }
}
