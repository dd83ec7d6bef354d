//! Fitting data without an equation: width, frequency and ridge are chosen by cross-validation.

use crate::adapt::Run;
use crate::assemble::{Block, Linear, Source, norm, ratio, spans};
use crate::meter::Meter;
use crate::network::{Frame, nyquist};
use crate::solution::{Findings, Reason};
use crate::tuning::RIDGE;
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

/// `started` says whether the caller gave a solution to start from.
pub(super) fn regress(run: &mut Run<'_>, started: bool) -> Result<Findings, Error> {
    let (options, problem, domain) = (run.options, run.problem, run.problem.domain());
    if !problem.unknowns().is_empty()
        || options.slabs.is_some()
        || options.points.is_some()
        || options.train_hidden.is_some()
        || started
    {
        return Err(Error::option(
            "options",
            "a fit without an equation takes no unknowns, slabs, points, start or training of hidden weights",
        ));
    }
    let frame = Frame::of_box(domain.lower(), domain.upper(), domain.space_dimension());
    let zero = |activation, width| {
        Network::zero(activation, frame.clone(), width, problem.fields().len(), 0)
    };
    let block = |constraint| {
        Ok(Block::new(
            Source::Stated(constraint),
            pde_problems::Constraint::sample(constraint, 256, options.seed)?,
        ))
    };
    let blocks = problem.constraints().iter().map(block).collect::<Result<_, Error>>()?;
    let blank = zero(Activation::Sine, 0);
    let mut system = Linear::new(blocks)?;
    // The mean is taken out first, so that the ridge does not pull it to zero.
    let mut mean = blank.clone();
    system.solve(&mut mean, &[], RIDGE, &run.meter)?;
    let size = norm(&system.targets);
    system.targets = system.residual(&mean, &run.meter).iter().map(|residual| -residual).collect();
    for index in (0..system.blocks.len())
        .filter(|&index| problem.constraints()[index].kind() != Kind::Observation)
    {
        system.reweigh(index, &vec![STRICT * options.condition_weight; system.blocks[index].len()]);
    }
    let mut observed: Vec<usize> = spans(&system.blocks)
        .filter(|(block, _)| block.kind() == Kind::Observation)
        .flat_map(|(_, span)| span)
        .collect();
    observed.shuffle(&mut ChaCha8Rng::seed_from_u64(options.seed));

    let (d, activation) = (domain.dimension(), options.activation.unwrap_or(Activation::Sine));
    let (mut best, mut width, mut idle) =
        ((f64::INFINITY, blank, RIDGES[RIDGES.len() - 1]), options.width.unwrap_or(16), 0);
    loop {
        let before = best.0;
        let frequencies = match options.frequency(d) {
            Some(given) => vec![given],
            None => FILLS.map(|fill| vec![fill * nyquist(width, d); d]).to_vec(),
        };
        for frequency in frequencies {
            let network = zero(activation, width).placed(&frequency, options.seed)?;
            for (misfit, ridge) in
                cross_validate(&run.meter, &system, &observed, &network)?.into_iter().zip(RIDGES)
            {
                // A wider or rougher model has to earn its place.
                if misfit < 0.98 * best.0 {
                    best = (misfit, network.clone(), ridge);
                }
            }
        }
        run.announce(&best.1.clone().into(), ratio(best.0, size));
        idle = if best.0 < 0.9 * before || best.0 > 0.5 * norm(&system.targets) {
            0
        } else {
            idle + 1
        };
        width *= 2;
        let room = width * problem.fields().len() <= MOST_COLUMNS
            && width <= 2 * observed.len()
            && run.meter.work.get() < options.effort * 3e10;
        if !room
            || idle == 2
            || best.0 <= options.tolerance * size
            || options.width.is_some()
            || run.stopped
        {
            break;
        }
    }
    let (misfit, mut network, ridge) = best;
    system.solve(&mut network, &[], ridge, &run.meter)?;
    for field in 0..network.fields {
        let bias = network.bias_index(field);
        network.parameters[bias] += mean.parameters[field];
    }
    Ok(Findings {
        fitted: true,
        ..Findings::new(network.into(), ratio(misfit, size), Reason::Budget)
    })
}

/// The norm of the misfit on held-out observations, for each ridge.
fn cross_validate(
    meter: &Meter,
    system: &Linear<'_>,
    observed: &[usize],
    network: &Network,
) -> Result<[f64; RIDGES.len()], Error> {
    let (mut squares, mut tested) = ([0.0; RIDGES.len()], 0);
    for fold in 0..if observed.len() > MANY { 1 } else { FOLDS } {
        let held_out: Vec<usize> = observed.iter().copied().skip(fold).step_by(FOLDS).collect();
        let (mut kept, mut training, mut network) =
            (vec![1.0; system.targets.len()], system.clone(), network.clone());
        held_out.iter().for_each(|&row| kept[row] = 0.0);
        spans(&system.blocks)
            .enumerate()
            .for_each(|(index, (_, span))| training.reweigh(index, &kept[span]));
        let mut qr = training.solve(&mut network, &[], 0.0, meter)?;
        for (squares, ridge) in squares.iter_mut().zip(RIDGES) {
            // The ridges rise tenfold at least, so the earlier ones hardly add to it.
            meter.add_ridge(&mut qr, ridge)?;
            network.set_linear(&qr.solve(), &[]);
            let residual = system.residual(&network, meter);
            *squares += held_out.iter().map(|&row| residual[row].powi(2)).sum::<f64>();
        }
        tested += held_out.len();
    }
    Ok(squares.map(|squares| (squares * observed.len() as f64 / tested as f64).sqrt()))
}
