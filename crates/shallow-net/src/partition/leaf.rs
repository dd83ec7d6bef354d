//! One box of the tree, with its hidden layer and its points.

use super::probes::{Bases, Probes};
use super::rule::Patch;
use crate::network::Network;
use crate::tuning::LOW_SHARE;
use faer::Mat;
use pde_problems::Cell;
use std::sync::Arc;

/// The longest Gauss rule that a cell gives.
pub(super) const MOST_NODES: usize = 255;

/// A hidden layer on [−1, 1]ᵈ, which any number of leaves may share.
#[derive(Debug)]
pub(crate) struct Layer {
    pub network: Network,
    /// Of the polynomials that it stands for.
    pub degree: usize,
    /// The highest frequency along any axis.
    pub frequency: f64,
    /// Whether its hidden weights are unknowns too.
    pub trained: bool,
    pub bases: Bases,
}

impl Layer {
    /// The degree of the moments that keep a leaf conservative. Those that are met nearly exactly
    /// must leave least squares most of the network to choose.
    pub fn low_degree(&self) -> usize {
        match self.network.dimension() {
            // A line has no faces to lock, and the moments must reach an oscillator's own frequency.
            1 => ((self.degree as f64 * 2.0 * LOW_SHARE) as usize).clamp(2, MOST_NODES / 4),
            _ => ((self.degree as f64 * LOW_SHARE) as usize).clamp(2, 6),
        }
    }

    /// The degrees that a leaf's faces and walls need beyond its own, to hold so many multipoles.
    /// Each one adds two modes a side in the plane, and more in space.
    pub fn beyond(&self, units: usize) -> usize {
        let d = self.network.dimension();
        units / (4 * d * if d > 2 { self.degree } else { 1 })
    }
}

/// A leaf of the tree. It never changes: refining makes new ones.
#[derive(Debug)]
pub(crate) struct Leaf {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub cell: Option<Cell>,
    pub layer: Arc<Layer>,
    /// That layer on this box, with zero output weights.
    pub network: Network,
    /// Its first singular units are those of corners, and enter only in these blends: a column for
    /// each, with the units' weights in the first field, then in the second and so on.
    pub blends: Mat<f64>,
    pub patches: Vec<Patch>,
    pub probes: Probes,
    /// Boxes around the walls on its upper sides, whose points it must be given.
    pub claims: Vec<[Vec<f64>; 2]>,
    /// Whether it was made by widening a leaf with the same box.
    pub widened: bool,
    pub key: u128,
}

impl Leaf {
    pub fn region(&self) -> usize {
        self.cell.as_ref().and_then(Cell::region).unwrap_or(0)
    }

    /// The degree of the polynomials on its faces.
    pub fn trace_degree(&self) -> usize {
        self.layer.degree + self.beyond()
    }

    /// The degrees that its sides need beyond its own, to hold its units. No condition ties down a
    /// material's blends, and each takes as many modes as two multipoles do.
    pub fn beyond(&self) -> usize {
        let free = if self.cell.as_ref().and_then(Cell::region).is_some() {
            self.blends.ncols()
        } else {
            0
        };
        self.layer.beyond(self.multipoles() + 2 * free)
    }

    pub fn corner_units(&self) -> usize {
        self.blends.nrows() / self.network.fields
    }

    /// The points that those belong to, each once for each of its wedges.
    pub fn singular_points(&self) -> impl Iterator<Item = &[f64]> {
        let units = self.network.singularities[..self.corner_units()]
            .chunk_by(|a, b| a.origin() == b.origin());
        units.map(|own| own[0].origin())
    }

    pub fn multipoles(&self) -> usize {
        self.network.singularities.len() - self.corner_units()
    }

    /// Whether an output weight is that of a corner's unit.
    pub fn is_blended(&self, index: usize) -> bool {
        let unit = (index % self.network.stride()).checked_sub(self.network.width);
        unit.is_some_and(|unit| unit < self.corner_units())
    }

    /// Whether part of its box is outside the domain.
    pub fn is_cut(&self) -> bool {
        self.patches[0].train.is_partial()
    }

    /// Whether it cannot follow its walls: they cut it into more pieces than its layer has degrees,
    /// or one of them turns within a speck of it.
    pub fn is_crowded(&self) -> bool {
        let (d, degree) = (self.lower.len(), self.layer.degree as f64);
        let is_speck = |patch: &Patch| {
            let (points, radius) = (&patch.train.points, &self.network.frame.radius);
            let near = |p: &[f64]| {
                (0..p.len()).all(|k| (p[k] - points.point(0)[k]).abs() < radius[k] / 4.0)
            };
            let opposed = |k: usize| {
                let (first, own) = (points.normal(0), points.normal(k));
                !own.is_empty() && first.iter().zip(own).map(|(a, b)| a * b).sum::<f64>() < 0.5
            };
            let space = self.network.frame.space;
            points.iter().all(|p| near(&p[..space])) && (0..points.len()).any(opposed)
        };
        let pieces = self.patches[0].train.points.len() as f64 / (2.0 * degree.powi(d as i32));
        self.cell.is_some() && d > 1 && (pieces > degree || self.patches.iter().any(is_speck))
    }

    /// Whether a point's coordinates, which may be the leading ones only, lie in its box.
    pub fn holds(&self, point: &[f64]) -> bool {
        point.iter().enumerate().all(|(k, x)| (self.lower[k]..=self.upper[k]).contains(x))
    }

    /// The share of the root's box that its part of the domain has.
    pub fn share(&self) -> f64 {
        self.patches[0].check.share
    }
}
