//! How one level is coarsened, and the choice of that for a matrix.

use crate::aggregation::{Nodes, aggregate};
use crate::{Error, Interpolation, Matrix, Measure, Splitting, Strength, truncate};
use std::collections::HashSet;

/// The options of classical coarsening.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Classical {
    pub measure: Measure,
    pub theta: f64,
    pub second_pass: bool,
    pub interpolation: Interpolation,
    pub truncation: f64,
}

impl Default for Classical {
    fn default() -> Self {
        let (measure, interpolation) = Default::default();
        Self { measure, theta: 0.25, second_pass: false, interpolation, truncation: 0.0 }
    }
}

impl Classical {
    /// The splitting, unless one is `known`, and the interpolation.
    pub fn coarsen(
        &self,
        matrix: &Matrix,
        diagonal: &[f64],
        known: Option<&Splitting>,
    ) -> Result<(Splitting, Matrix), Error> {
        let strength =
            Strength::with_diagonal(matrix, |row| diagonal[row], self.measure, self.theta)?;
        let mut splitting = known.cloned().unwrap_or_else(|| Splitting::ruge_stuben(&strength));
        if self.second_pass && known.is_none() {
            splitting.second_pass(&strength)?;
        }
        let interpolation =
            self.interpolation.with_diagonal(matrix, diagonal, &strength, &splitting)?;
        Ok((
            splitting,
            if self.truncation == 0.0 {
                interpolation
            } else {
                truncate(&interpolation, self.truncation)?
            },
        ))
    }
}

/// A method, with what it knows of the present level.
pub(crate) enum Method {
    /// For a system, with the kind of each unknown. Each is then interpolated from its own kind alone.
    Classical(Classical, Option<Vec<u32>>),
    Aggregation(Nodes),
}

/// The part of a level's coarsening that new values on the same pattern keep.
#[derive(Clone, Debug)]
pub(crate) enum Choice {
    Splitting(Splitting),
    Groups(Vec<u32>),
}

impl Method {
    /// Coarsens a level, and moves on to the next.
    pub fn coarsen(
        &mut self,
        matrix: &Matrix,
        diagonal: &[f64],
        known: Option<&Choice>,
    ) -> Result<(Choice, Matrix), Error> {
        match self {
            Self::Classical(options, kinds) => {
                let known = if let Some(Choice::Splitting(own)) = known { Some(own) } else { None };
                let alike =
                    kinds.as_ref().map(|kinds| matrix.filtered(|i, j| kinds[i] == kinds[j]));
                let (splitting, interpolation) =
                    options.coarsen(alike.as_ref().unwrap_or(matrix), diagonal, known)?;
                *kinds = kinds
                    .as_ref()
                    .map(|kinds| splitting.coarse_points().map(|point| kinds[point]).collect());
                Ok((Choice::Splitting(splitting), interpolation))
            }
            Self::Aggregation(nodes) => {
                let strength = nodes.strength(matrix)?;
                let groups = if let Some(Choice::Groups(own)) = known {
                    own.clone()
                } else {
                    aggregate(&strength)
                };
                let (interpolation, coarse) = nodes.interpolate(matrix, &strength, &groups)?;
                *nodes = coarse;
                Ok((Choice::Groups(groups), interpolation))
            }
        }
    }
}

/// Whether the strong couplings spread as in three dimensions or more, where classical coarse levels
/// fill in. From three steps to six, a neighbourhood grows under 4 times in the plane and 6 times in space.
pub(crate) fn is_spatial(matrix: &Matrix) -> bool {
    const SAMPLES: usize = 15;
    const GROWTH: f64 = 4.9;
    /// A neighbourhood that is larger than this after three steps is followed no further.
    const CROWDED: usize = 1000;
    let spatial = |sample: &usize| {
        // The golden ratio keeps the samples off any one side of a grid.
        let start = ((*sample as f64 * 0.618_033_988_749_895 + 0.3).fract() * matrix.nrows() as f64)
            as usize;
        let (mut seen, mut front, mut sizes) = (HashSet::from([start]), vec![start], Vec::new());
        while sizes.len() < 6 && (sizes.len() > 3 || seen.len() <= CROWDED) {
            let strong = |&i: &usize| {
                let others = matrix.row(i).filter(move |entry| entry.0 != i);
                let least =
                    0.25 * others.clone().fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
                others.filter(move |entry| entry.1.abs() >= least).map(|entry| entry.0)
            };
            front = front.iter().flat_map(strong).filter(|&j| seen.insert(j)).collect();
            sizes.push(seen.len() as f64);
        }
        sizes.len() < 6 || sizes[5] > GROWTH * sizes[2]
    };
    matrix.nrows() > 0 && 2 * (0..SAMPLES).filter(spatial).count() > SAMPLES
}
