//! The paper's training set and loss: (‖D‖² + λ_p‖BC‖²)/2t on t points, with λ_p = 0.1 t.

use crate::assemble::{Block, Source};
use crate::{Error, Network};
use pde_problems::{Kind, Problem};
use std::sync::Arc;

const PENALTY: f64 = 0.1;

/// A uniform grid on a box, and as many low-discrepancy points on any other domain.
pub(super) fn blocks<'p>(
    problem: &'p Problem,
    network: &Network,
    per_axis: usize,
    seed: u64,
) -> Result<Vec<Block<'p>>, Error> {
    let domain = problem.domain();
    let count = |dimension: usize| per_axis.saturating_pow(dimension as u32);
    let mut blocks = Vec::new();
    for constraint in problem.constraints() {
        let points = match constraint.kind() {
            _ if domain.is_box() => constraint.grid(per_axis)?,
            Kind::Equation => constraint.sample(count(domain.dimension()), seed)?,
            _ => constraint.sample(
                count(constraint.dimension()).saturating_mul(2 * domain.dimension()),
                seed,
            )?,
        };
        let mut block = Block::new(Source::Stated(constraint), points);
        let (values, mut kept) = (block.values(network), Vec::new());
        for (index, point) in block.points.iter().enumerate() {
            // An equation holds inside the domain, and may be singular on its edge.
            let on_edge = (0..point.len())
                .any(|k| point[k] == domain.lower()[k] || point[k] == domain.upper()[k]);
            match block.residuals(index, values.subrows(index, 1), &mut [0.0], None) {
                Err(error) if !(on_edge && constraint.kind() == Kind::Equation && per_axis > 2) => {
                    return Err(error.into());
                }
                result => kept.push(result.is_ok()),
            }
        }
        Arc::make_mut(&mut block.points).retain(|index| kept[index]);
        let weight = if constraint.kind() == Kind::Equation {
            1.0 / count(domain.dimension()) as f64
        } else {
            PENALTY
        };
        block.weights = vec![weight.sqrt(); block.len()];
        blocks.push(block);
    }
    Ok(blocks)
}
