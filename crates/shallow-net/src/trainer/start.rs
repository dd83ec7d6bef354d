//! What is settled before the first level: whether the problem is linear, and where to start if not.

use super::focus::Focus;
use super::neurons::{Placement, nyquist};
use super::scales;
use super::stage::Stage;
use crate::collocation::{Block, Linear, Source, Units};
use crate::{Activation, Error, Network};
use pde_problems::{Derivative, Field, Input, Kind};

/// The ridge that keeps a starting function smooth.
const GENTLE_RIDGE: f64 = 1e-3;

/// Whether every residual has the same slopes about two unrelated functions.
pub(super) fn is_linear(stage: &Stage<'_>) -> Result<bool, Error> {
    let (blocks, meter) = (stage.sample(64, &Focus::default())?, &stage.context.meter);
    let slopes = |size: f64| {
        let mut network = stage.blank(Activation::Sine, 3);
        let linear = network.linear_count();
        network.parameters.iter_mut().enumerate().for_each(|(k, value)| {
            *value = (size + k as f64).sin() * if k < linear { size } else { 2.0 }
        });
        Linear::new(blocks.clone(), &network, meter).map(|system| system.slopes).ok()
    };
    let first = slopes(0.0);
    Ok(first.is_some() && [1e-3, -1.7, 1e7, -1e7].into_iter().all(|size| slopes(size) == first))
}

/// The function about which a nonlinear problem is first linearised: its guesses if it has any,
/// and otherwise a smooth function that roughly meets its conditions.
pub(super) fn starting_function(stage: &Stage<'_>) -> Result<Network, Error> {
    let (context, focus, d) = (stage.context, Focus::default(), stage.dimension());
    let width = if d == 1 { 48 } else { 160 };
    let mut blocks = stage.sample(3 * width, &focus)?;
    let points = blocks
        .iter()
        .find(|block| block.kind() == Kind::Equation)
        .map(|block| block.points.clone())
        .unwrap_or_default();
    let mut guesses = Vec::new();
    for field in (0..context.problem.fields().len()).map(Field::new) {
        let Some(values) = points
            .iter()
            .map(|point| context.problem.guess(field, point))
            .collect::<Option<Vec<f64>>>()
        else {
            continue;
        };
        if let Some(p) = values.iter().position(|value| !value.is_finite()) {
            let name = &context.problem.fields()[field.index()];
            return Err(Error::option(
                "guess",
                format!(
                    "that of `{name}` is {} at {:?}; make it finite",
                    values[p],
                    points.point(p)
                ),
            ));
        }
        guesses.push(Block::new(
            Source::Values([Input::Field(field, Derivative::VALUE)], values),
            points.clone(),
        ));
    }
    let guessed = !guesses.is_empty();
    blocks = if guessed {
        guesses
    } else {
        blocks.into_iter().filter(|block| block.kind() != Kind::Equation).collect()
    };
    let blank = stage.blank(Activation::Sine, 0);
    let frequency = vec![if guessed { 0.5 * nyquist(width, d) } else { 1.0 }; d];
    let mut network = Placement {
        stage,
        activation: Activation::Sine,
        width,
        focus: &focus,
        seed: context.seed(),
    }
    .network(&frequency)?;
    let mut system = Linear::new(blocks, &blank, &context.meter)?;
    // Unknown scalars stay at their start, and constants cost nothing against the ridge.
    let units = Units { unknowns: vec![0.0; blank.unknowns], ..Units::ones(&blank) };
    scales::weigh(stage, &mut system, &Units::ones(&blank), &frequency, &focus, 1.0);
    let mut constant = blank.clone();
    system.solve(&mut constant, &units, 1e-9, &context.meter)?;
    system.targets =
        system.residual(&constant, &context.meter).iter().map(|residual| -residual).collect();
    system.solve(
        &mut network,
        &units,
        if guessed { 1e-6 } else { GENTLE_RIDGE },
        &context.meter,
    )?;
    for field in 0..network.fields {
        let bias = network.bias_index(field);
        network.parameters[bias] += constant.parameters[field];
    }
    Ok(network)
}
