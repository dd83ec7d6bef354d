//! Fitting data without an equation: width, frequency and ridge are chosen by cross-validation.

use super::focus::Focus;
use super::neurons::{Placement, nyquist};
use super::stage::Stage;
use super::{Context, RIDGE, estimate};
use crate::collocation::{Block, Linear, Source, Units, norm, spans};
use crate::solution::{Findings, Shortfall};
use crate::{Activation, Error, Network};
use pde_problems::Kind;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

const FOLDS: usize = 5;
/// With more observations than this, one fold is a reliable test.
const MANY: usize = 2000;
const MOST_COLUMNS: usize = 1024;
const RIDGES: [f64; 9] = [RIDGE, 1e-12, 1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1];
/// Shares of the Nyquist frequency.
const FILLS: [f64; 4] = [0.03, 0.15, 0.35, 0.7];
/// The weight of conditions against the data.
const STRICT: f64 = 1e3;

pub(super) fn solve(context: &Context<'_>) -> Result<Findings, Error> {
    let (options, problem, meter) = (context.options, context.problem, &context.meter);
    if !problem.unknowns().is_empty()
        || options.slabs.is_some()
        || options.points.is_some()
        || options.train_hidden.is_some()
        || options.start.is_some()
    {
        return Err(Error::option(
            "options",
            "a fit without an equation takes no unknowns, slabs, points, start or training of hidden weights",
        ));
    }
    let (stage, focus) = (Stage::whole(context)?, Focus::default());
    let block = |constraint| {
        Ok(Block::new(
            Source::Stated(constraint),
            pde_problems::Constraint::sample(constraint, 256, context.seed())?,
        ))
    };
    let blocks = problem.constraints().iter().map(block).collect::<Result<_, Error>>()?;
    let blank = stage.blank(Activation::Sine, 0);
    let mut system = Linear::new(blocks, &blank, meter)?;
    // The mean is taken out first, so that the ridge does not pull it to zero.
    let (mut mean, units) = (blank.clone(), Units::ones(&blank));
    system.solve(&mut mean, &units, RIDGE, meter)?;
    let size = norm(&system.targets);
    system.targets = system.residual(&mean, meter).iter().map(|residual| -residual).collect();
    for index in (0..system.blocks.len())
        .filter(|&index| problem.constraints()[index].kind() != Kind::Observation)
    {
        system.reweigh(index, &vec![STRICT * options.condition_weight; system.blocks[index].len()]);
    }
    let mut observed: Vec<usize> = spans(&system.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .flat_map(|(_, span)| span)
        .collect();
    observed.shuffle(&mut ChaCha8Rng::seed_from_u64(context.seed()));

    let (d, activation) = (stage.dimension(), options.activation.unwrap_or(Activation::Sine));
    let (mut best, mut width, mut idle) =
        ((f64::INFINITY, blank, RIDGES[RIDGES.len() - 1]), options.width.unwrap_or(16), 0);
    loop {
        let (before, placement) = (
            best.0,
            Placement { stage: &stage, activation, width, focus: &focus, seed: context.seed() },
        );
        let frequencies = match &options.frequency {
            Some(given) => vec![given.iter().cycle().take(d).copied().collect()],
            None => FILLS.map(|fill| vec![fill * nyquist(width, d); d]).to_vec(),
        };
        for frequency in frequencies {
            let network = placement.network(&frequency)?;
            for (misfit, ridge) in
                cross_validate(context, &system, &observed, &network)?.into_iter().zip(RIDGES)
            {
                // A wider or rougher model has to earn its place.
                if misfit < 0.98 * best.0 {
                    best = (misfit, network.clone(), ridge);
                }
            }
        }
        context.announce(best.1.width, estimate::ratio(best.0, size), 0.0);
        idle = if best.0 < 0.9 * before || best.0 > 0.5 * norm(&system.targets) {
            0
        } else {
            idle + 1
        };
        width *= 2;
        let room = width * problem.fields().len() <= MOST_COLUMNS
            && width <= 2 * observed.len()
            && context.work() < options.effort * 3e10;
        if !room
            || idle == 2
            || best.0 <= options.tolerance * size
            || options.width.is_some()
            || context.stopped.get()
        {
            break;
        }
    }
    let (misfit, mut network, ridge) = best;
    system.solve(&mut network, &units, ridge, meter)?;
    for field in 0..network.fields {
        let bias = network.bias_index(field);
        network.parameters[bias] += mean.parameters[field];
    }
    let error = estimate::ratio(misfit, size);
    Ok(Findings {
        networks: vec![network],
        error,
        unique: true,
        amplification: None,
        zero: false,
        fitted: true,
        shortfall: Shortfall::Budget,
        standard_errors: Vec::new(),
    })
}

/// The norm of the misfit on held-out observations, for each ridge.
fn cross_validate(
    context: &Context<'_>,
    system: &Linear<'_>,
    observed: &[usize],
    network: &Network,
) -> Result<[f64; RIDGES.len()], Error> {
    let (meter, units, n) = (&context.meter, Units::ones(network), network.linear_count());
    let (mut squares, mut tested) = ([0.0; RIDGES.len()], 0);
    for fold in 0..if observed.len() > MANY { 1 } else { FOLDS } {
        let held_out: Vec<usize> = observed.iter().copied().skip(fold).step_by(FOLDS).collect();
        let (mut kept, mut training, mut network) =
            (vec![1.0; system.targets.len()], system.clone(), network.clone());
        held_out.iter().for_each(|&row| kept[row] = 0.0);
        spans(&system.blocks)
            .enumerate()
            .for_each(|(index, (_, span))| training.reweigh(index, &kept[span]));
        let mut qr = training.solve(&mut network, &units, 0.0, meter)?;
        for (squares, ridge) in squares.iter_mut().zip(RIDGES) {
            // The ridges rise tenfold at least, so the earlier ones hardly add to it.
            meter.add_ridge(&mut qr, ridge)?;
            system.assign(&mut network, &qr.solve(), &vec![1.0; n]);
            let residual = system.residual(&network, meter);
            *squares += held_out.iter().map(|&row| residual[row].powi(2)).sum::<f64>();
        }
        tested += held_out.len();
    }
    Ok(squares.map(|squares| (squares * observed.len() as f64 / tested as f64).sqrt()))
}
