//! The same case in other units, and with its features elsewhere.

use crate::Domain;

/// A change to a case that should make no difference to a solver.
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Variant {
    pub(super) length: f64,
    pub(super) size: f64,
    pub(super) shift: f64,
}

impl Default for Variant {
    fn default() -> Self {
        Self::new()
    }
}

impl Variant {
    /// The case as it is stated.
    pub fn new() -> Self {
        Self { length: 1.0, size: 1.0, shift: 0.0 }
    }

    /// Multiplies every length, by 10⁻⁹ to 10⁹.
    pub fn lengths(self, factor: f64) -> Self {
        Self { length: factor, ..self }
    }

    /// Multiplies every field, by 10⁻⁹ to 10⁹.
    pub fn fields(self, factor: f64) -> Self {
        Self { size: factor, ..self }
    }

    /// Moves the origin, and moves the peaks, fronts, holes and corners within the box, by up to
    /// 0.04 of the case's unit along every axis. A case whose reference would then not hold, as it
    /// has no closed form, moves as a whole.
    pub fn shift(self, distance: f64) -> Self {
        Self { shift: distance, ..self }
    }

    pub(super) fn is_valid(self) -> bool {
        [self.length, self.size].iter().all(|factor| (1e-9..=1e9).contains(factor))
            && self.shift.abs() <= 0.04
    }

    /// The case's own coordinates of a point, with zeros for the axes that it lacks.
    pub(super) fn inward(self, point: &[f64]) -> [f64; 3] {
        [0, 1, 2].map(|k| point.get(k).map_or(0.0, |x| x / self.length - self.shift))
    }

    pub(super) fn outward(self, point: &[f64]) -> Vec<f64> {
        point.iter().map(|x| (x + self.shift) * self.length).collect()
    }

    /// Where a feature lies, in the case's own coordinates.
    pub(super) fn moved<const N: usize>(self, point: [f64; N]) -> [f64; N] {
        point.map(|x| x + self.shift)
    }

    pub(super) fn cuboid(self, lower: &[f64], upper: &[f64]) -> Domain {
        Domain::cuboid(self.outward(lower), self.outward(upper))
    }

    pub(super) fn cube(self, dimension: usize) -> Domain {
        self.cuboid(&vec![0.0; dimension], &vec![1.0; dimension])
    }

    pub(super) fn ball(self, centre: &[f64], radius: f64) -> Domain {
        Domain::ball(self.outward(centre), radius * self.length)
    }

    /// A field, or its derivative of this order, from the function in the case's own units.
    pub(super) fn scaled(
        self,
        order: i32,
        f: impl Fn([f64; 3]) -> f64 + Clone + Send + Sync + 'static,
    ) -> impl Fn(&[f64]) -> f64 + Clone + Send + Sync + 'static {
        move |point| self.size / self.length.powi(order) * f(self.inward(point))
    }
}
