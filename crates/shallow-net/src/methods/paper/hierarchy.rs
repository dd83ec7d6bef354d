//! The levels of a multilevel method, and what their evaluations cost.

use super::{Coupling, Method, PaperSolver, coarsen, split};
use crate::assemble::{Block, row_count};
use crate::methods::residuals::Residuals;
use crate::{Error, Network};
use lm_core::{Level, Work};

/// The flops counted for one activation with its derivatives.
const ACTIVATION_FLOPS: usize = 40;

impl PaperSolver {
    /// Coarsens each level's network at its start. Nested iteration also silences the F neurons.
    pub(super) fn hierarchy<'p>(
        &self,
        blocks: &'p [Block<'p>],
        start: &mut Network,
    ) -> Result<Hierarchy<'p>, Error> {
        let mut hierarchy = Hierarchy { levels: Vec::new(), widths: vec![start.width], flops: 0.0 };
        let nested = self.method == Method::MlmNested;
        let count = if matches!(self.method, Method::Lm | Method::LmDirect) {
            1
        } else {
            self.levels.unwrap_or(2)
        };
        let coupling = self.coupling.unwrap_or(if nested {
            Coupling::NegativeThenPositive
        } else {
            Coupling::Magnitude
        });
        let (mut fine, mut survivors) = (start.clone(), (0..start.width).collect::<Vec<_>>());
        for _ in 1..count {
            let (matrix, flops) = coarsen::coupling_matrix(blocks, &fine)?;
            let mut jacobian = Work::default();
            jacobian.jacobian_evaluations = 1;
            hierarchy.flops += flops
                + 6.0 * matrix.entry_count() as f64
                + evaluation_flops(blocks, fine.dimension(), fine.width, &jacobian);
            let (strength, splitting) = split(&matrix, coupling, coarsen::THETA)?;
            let kept: Vec<usize> = splitting.coarse_points().collect();
            if kept.is_empty() || kept.len() == fine.width {
                break;
            }
            let mut coarse = fine.select(&kept);
            let (weights, sigma) = match self.method {
                Method::MlmNested => {
                    (kept.iter().enumerate().map(|(j, &i)| (i, j, 1.0)).collect(), 1.0)
                }
                Method::MlmGalerkin => {
                    let (weights, flops) =
                        coarsen::orthonormal(&coarsen::direct(&matrix, &strength, &splitting)?);
                    hierarchy.flops += flops;
                    (weights, 1.0)
                }
                _ => {
                    let (prolongation, sigma) = self
                        .scaling
                        .unwrap_or_default()
                        .apply(&coarsen::direct(&matrix, &strength, &splitting)?);
                    (prolongation.entries().collect(), sigma)
                }
            };
            coarsen::restrict(&fine, &mut coarse, &weights, sigma);
            let transfer = coarsen::transfer(&fine, &coarse, &weights, sigma)?;
            hierarchy.levels.push(match self.method {
                Method::MlmGalerkin => Level::galerkin(transfer),
                _ => Level::new(Residuals::of_all(blocks, &coarse), transfer),
            });
            hierarchy.widths.push(coarse.width);
            (fine, survivors) = (coarse, kept.iter().map(|&k| survivors[k]).collect());
        }
        let stride = start.stride();
        for neuron in
            (0..start.width).filter(|neuron| nested && survivors.binary_search(neuron).is_err())
        {
            (0..start.fields).for_each(|field| start.parameters[field * stride + neuron] = 0.0);
        }
        Ok(hierarchy)
    }
}

pub(super) struct Hierarchy<'p> {
    pub levels: Vec<Level<'p>>,
    pub widths: Vec<usize>,
    /// Those of the set-up.
    pub flops: f64,
}

/// The flops of the residuals and Jacobians in `work`, for a network of this width.
pub(super) fn evaluation_flops(
    blocks: &[Block<'_>],
    dimension: usize,
    width: usize,
    work: &Work,
) -> f64 {
    let terms: usize = blocks.iter().map(|block| block.len() * block.inputs().len()).sum();
    let residual = row_count(blocks) * (2 * dimension + ACTIVATION_FLOPS) + 2 * terms;
    // A Jacobian evaluates the inputs, and then fills a column for each of a neuron's parameters.
    let jacobian = 2 * residual + 3 * terms * (dimension + 2);
    width as f64
        * (residual as f64 * work.residual_evaluations as f64
            + jacobian as f64 * work.jacobian_evaluations as f64)
}
