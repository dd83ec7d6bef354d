//! Fitting data without an equation: width, frequency and ridge are chosen by cross-validation.

use crate::adapt::{Run, zero};
use crate::assemble::{Block, Linear, Source, norm, ratio, spans};
use crate::meter::Meter;
use crate::network::nyquist;
use crate::solution::{Findings, Reason};
use crate::tuning::{RECOGNISABLE, RIDGE};
use crate::{Activation, Error, Network};
use pde_problems::{Constraint, Input, Kind, Problem};
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

const FOLDS: usize = 5;
/// With more observations than this, one fold is a reliable test.
const MANY: usize = 2000;
const MOST_COLUMNS: usize = 1024;
/// The most observations that the network is chosen on. It is then fitted to all.
const SEARCHED: usize = 4 * MOST_COLUMNS;
const CONDITION_POINTS: usize = 256;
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
    let data = Data::new(run, usize::MAX)?;
    let fewer = (data.observed.len() > SEARCHED).then(|| Data::new(run, SEARCHED)).transpose()?;
    let search = fewer.as_ref().unwrap_or(&data);
    let (size, variation) = (search.size, search.variation);
    let (d, activation) = (domain.dimension(), options.activation.unwrap_or(Activation::Sine));
    let (mut best, mut width, mut idle) = (
        (f64::INFINITY, data.mean.clone(), RIDGES[RIDGES.len() - 1]),
        options.width.unwrap_or(16),
        0,
    );
    loop {
        let before = best.0;
        let frequencies = match options.frequency(d) {
            Some(given) => vec![given],
            None => FILLS.map(|fill| vec![fill * nyquist(width, d); d]).to_vec(),
        };
        for frequency in frequencies {
            let network = blank(problem, activation, width).placed(&frequency, options.seed)?;
            for (misfit, ridge) in
                search.cross_validate(&run.meter, &network)?.into_iter().zip(RIDGES)
            {
                // A wider or rougher model has to earn its place.
                if misfit < 0.98 * best.0 {
                    best = (misfit, network.clone(), ridge);
                }
            }
        }
        run.announce(&best.1.clone().into(), ratio(best.0, size));
        idle = if best.0 < 0.9 * before || best.0 > 0.5 * variation { 0 } else { idle + 1 };
        width *= 2;
        let room = width * problem.fields().len() <= MOST_COLUMNS
            && width <= 2 * search.observed.len()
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
    let units = data.units(&network);
    data.system.solve(&mut network, &units, ridge, &run.meter)?;
    for field in 0..network.fields {
        let bias = network.bias_index(field);
        network.parameters[bias] += data.mean.parameters[field];
    }
    // A constant has nothing to explain.
    let explained = misfit <= (1.0 - RECOGNISABLE).sqrt() * variation
        || variation <= f64::EPSILON.sqrt() * size;
    let error = ratio(misfit, if explained { size } else { variation });
    Ok(Findings {
        fitted: explained,
        complete: explained,
        ..Findings::new(network.into(), error, Reason::Unexplained)
    })
}

fn blank(problem: &Problem, activation: Activation, width: usize) -> Network {
    Network { activation, ..zero(problem, width) }
}

/// The weighted rows of a fit, with each field's mean taken out so that the ridge leaves it alone.
struct Data<'p> {
    system: Linear<'p>,
    mean: Network,
    /// The rows of the observations, shuffled.
    observed: Vec<usize>,
    /// What each field's observations are divided by.
    scales: Vec<f64>,
    /// The norm of the observations, and that about their means.
    size: f64,
    variation: f64,
}

impl<'p> Data<'p> {
    /// With at most about `most` of the observations.
    fn new(run: &Run<'p>, most: usize) -> Result<Self, Error> {
        let (options, constraints) = (run.options, run.problem.constraints());
        let mut random = ChaCha8Rng::seed_from_u64(options.seed);
        let sets = constraints.iter().filter(|own| own.kind() == Kind::Observation).count().max(1);
        let block = |constraint: &'p Constraint| {
            let points = constraint.sample(CONDITION_POINTS, options.seed)?;
            let mut chosen: Vec<usize> = (0..points.len()).collect();
            if constraint.kind() == Kind::Observation && points.len() > most / sets {
                chosen = chosen.partial_shuffle(&mut random, most / sets).0.to_vec();
            }
            Ok(Block::new(Source::Stated(constraint), points.select(&chosen)))
        };
        let mut system = Linear::new(constraints.iter().map(block).collect::<Result<_, Error>>()?)?;
        let (mut mean, whole) = (blank(run.problem, Activation::Sine, 0), system.targets.clone());
        system.solve(&mut mean, &[], RIDGE, &run.meter)?;
        system.targets =
            system.residual(&mean, &run.meter).iter().map(|residual| -residual).collect();
        let sets: Vec<_> = spans(&system.blocks)
            .map(|(block, span)| (field_of(block), block.kind(), span))
            .collect();
        let readings = || sets.iter().filter(|set| set.1 == Kind::Observation);
        let scale = |field: usize| {
            let given = options.field_scales.iter().find(|own| own.0.index() == field);
            let own = readings().filter(|set| set.0 == field).map(|set| set.2.clone());
            let [spread, size] = [&system.targets, &whole]
                .map(|of| own.clone().map(|span| norm(&of[span])).fold(0.0, f64::hypot));
            // The round-off of a constant is not to count as a variation.
            let spread = Some(spread.max(f64::EPSILON.sqrt() * size)).filter(|own| own.is_normal());
            given.map(|own| own.1).or(spread).unwrap_or(1.0)
        };
        let scales: Vec<f64> = (0..mean.fields).map(scale).collect();
        let (mut size, mut variation) = (0.0_f64, 0.0_f64);
        for (index, (field, kind, span)) in sets.iter().enumerate() {
            let observed = *kind == Kind::Observation;
            let factor = options.gain(&constraints[index]) / scales[*field]
                * if observed { 1.0 } else { STRICT };
            system.reweigh(index, &vec![factor; span.len()]);
            if observed {
                size = size.hypot(factor * norm(&whole[span.clone()]));
                variation = variation.hypot(norm(&system.targets[span.clone()]));
            }
        }
        let mut observed: Vec<usize> = readings().flat_map(|set| set.2.clone()).collect();
        observed.shuffle(&mut random);
        Ok(Self { system, mean, observed, scales, size, variation })
    }

    /// The unit of each output weight.
    fn units(&self, network: &Network) -> Vec<f64> {
        self.scales.iter().flat_map(|&scale| vec![scale; network.stride()]).collect()
    }

    /// The norm of the misfit on held-out observations, for each ridge.
    fn cross_validate(
        &self,
        meter: &Meter,
        network: &Network,
    ) -> Result<[f64; RIDGES.len()], Error> {
        let (system, observed, units) = (&self.system, &self.observed, self.units(network));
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
                network.set_linear(&qr.solve(), &units);
                let residual = system.residual(&network, meter);
                *squares += held_out.iter().map(|&row| residual[row].powi(2)).sum::<f64>();
            }
            tested += held_out.len();
        }
        Ok(squares.map(|squares| (squares * observed.len() as f64 / tested as f64).sqrt()))
    }
}

/// The first field that a block reads.
fn field_of(block: &Block<'_>) -> usize {
    let field =
        |input: &Input| if let Input::Field(field, _) = input { Some(field.index()) } else { None };
    block.inputs().iter().find_map(field).unwrap_or(0)
}
