//! Obstacles that give way: Yosida's regularisation of an equation such as min(−Δu, u − ψ) = 0.

use super::{Derivative, Input, Signature};
use crate::Error;

/// Newton's method needs one step for each branch that it passes.
const MOST_STEPS: usize = 20;

/// The `sharp` equation with u − εΔu in the place of each field's value, solved for its leading
/// second derivative. For an obstacle that is the penalty form, −Δu + min(0, u − ψ)/ε, whose branch
/// does not depend on the error in Δu.
pub(crate) fn soften(
    (inputs, signature): (&[Input], &Signature),
    values: &[f64],
    slopes: &mut [f64],
    sharp: impl Fn(&[f64], &mut [f64]) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let value_of = |second: usize| {
        let Input::Field(field, derivative) = inputs[second] else { return None };
        let pure = derivative == Derivative::LAPLACIAN
            || (0..signature.space).any(|axis| derivative == Derivative::along(&[axis, axis]));
        let value =
            inputs.iter().position(|input| *input == Input::Field(field, Derivative::VALUE));
        Some((value.filter(|_| pure)?, second))
    };
    let pairs: Vec<(usize, usize)> = (0..inputs.len()).filter_map(value_of).collect();
    let (mut own, mut change) = (vec![0.0; values.len()], 0.0);
    let residual = |leading: usize, change: f64, own: &mut [f64]| {
        let mut shifted = values.to_vec();
        shifted[leading] -= change;
        pairs
            .iter()
            .for_each(|&(value, second)| shifted[value] -= signature.give * shifted[second]);
        let residual = sharp(&shifted, own)?;
        pairs.iter().for_each(|&(value, second)| own[second] -= signature.give * own[value]);
        Ok::<_, Error>(residual)
    };
    let mut left = if pairs.is_empty() { 0.0 } else { residual(0, 0.0, &mut own)? };
    let seconds = pairs.iter().map(|pair| pair.1).filter(|&second| own[second].is_normal());
    let Some(leading) = seconds.max_by(|&a, &b| own[a].abs().total_cmp(&own[b].abs())) else {
        return sharp(values, slopes);
    };
    for _ in 0..MOST_STEPS {
        let (slope, step) = (own[leading], left / own[leading]);
        change += step;
        left = residual(leading, change, &mut own)?;
        if own[leading] == slope || step.abs() <= f64::EPSILON * change.abs() {
            break;
        }
    }
    slopes.iter_mut().zip(&own).for_each(|(slope, by)| *slope = by / own[leading]);
    Ok(change)
}
