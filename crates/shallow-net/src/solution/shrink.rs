//! Dropping neurons from a solution while it keeps a tolerance.

use super::{Solution, Verdict, check_shape};
use crate::collocation::{Block, Linear, Meter, Units, rms};
use crate::error::{check_count, check_positive};
use crate::paper::{Coupling, split};
use crate::trainer::{MAX_COLUMNS, RIDGE};
use crate::{Activation, Error, Network};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::qr::col_pivoting::factor as pivoted;
use faer::{Accum, Mat, Par};
use pde_problems::{Kind, Points, Problem};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// What the loss of accuracy is multiplied by, as it is itself measured on a sample.
const CAUTION: f64 = 2.0;

/// How the neurons to keep are picked. `docs/multilevel.md` compares the three.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Selection {
    /// The first columns of a pivoted QR of the neurons' values.
    #[default]
    PivotedQr,
    /// The C neurons of repeated algebraic coarsening.
    Coarsening,
    /// At random.
    Random,
}

/// One network's values, to be imitated by fewer of its neurons.
struct Imitation<'a> {
    network: &'a Network,
    coordinates: Vec<f64>,
    fit: Linear<'a>,
    fresh: Linear<'a>,
    meter: Meter,
}

impl Solution {
    /// A solution with fewer neurons whose error estimate is still within `tolerance`.
    ///
    /// The neurons that are kept are refitted to this solution's values, so derivatives lose more
    /// digits than values do. The report's residuals show how many.
    pub fn shrink(&self, problem: &Problem, tolerance: f64) -> Result<Self, Error> {
        self.shrink_by(problem, tolerance, Selection::default(), 0)
    }

    /// As [`shrink`](Self::shrink), with the choice of neurons and the seed given.
    pub fn shrink_by(
        &self,
        problem: &Problem,
        tolerance: f64,
        selection: Selection,
        seed: u64,
    ) -> Result<Self, Error> {
        check_positive("tolerance", tolerance)?;
        let slack = tolerance - self.report.error_estimate;
        if slack <= 0.0 {
            return Err(Error::option(
                "tolerance",
                format!(
                    "the error estimate is already {:.1e}; allow more than that",
                    self.report.error_estimate
                ),
            ));
        }
        self.narrowed(problem, tolerance, seed, |imitation| {
            imitation.narrowest(selection, slack / CAUTION, seed)
        })
    }

    /// A solution with at most `width` neurons in each network, whatever that costs in accuracy.
    /// Its report says what it did cost.
    pub fn shrink_to(
        &self,
        problem: &Problem,
        width: usize,
        selection: Selection,
        seed: u64,
    ) -> Result<Self, Error> {
        check_count("width", width, MAX_COLUMNS)?;
        self.narrowed(problem, self.report.tolerance, seed, |imitation| {
            let mut neurons = imitation.order(selection, seed);
            while selection == Selection::Coarsening && neurons.len() > width {
                let Some(gentlest) = imitation.coarsenings(&neurons)?.pop() else { break };
                neurons = gentlest;
            }
            imitation.refit(&neurons[..width.min(neurons.len())])
        })
    }

    fn narrowed(
        &self,
        problem: &Problem,
        tolerance: f64,
        seed: u64,
        narrow: impl Fn(&Imitation<'_>) -> Result<(Network, f64), Error>,
    ) -> Result<Self, Error> {
        check_shape(problem, &self.networks[0], "problem")?;
        if (problem.domain().lower(), problem.domain().upper()) != self.bounds()
            || self.networks.iter().any(|network| network.width > MAX_COLUMNS)
        {
            return Err(Error::option(
                "problem",
                "give the problem that was solved, with at most 5,000 neurons in a network",
            ));
        }
        let (mut shrunk, mut loss) = (self.clone(), 0.0_f64);
        for (slab, network) in self.networks.iter().enumerate() {
            let [fit, fresh] =
                [0, 1].map(|draw| self.slab_points(problem, slab, seed.wrapping_add(draw)));
            let (narrow, error) = narrow(&Imitation::new(network, fit?, fresh?)?)?;
            (shrunk.networks[slab], loss) = (narrow, loss.max(error));
        }
        let report = &mut shrunk.report;
        (report.error_estimate, report.tolerance) =
            (report.error_estimate + CAUTION * loss, tolerance);
        if matches!(report.verdict, Verdict::Solved | Verdict::NotSolved) {
            let lost = (
                Verdict::NotSolved,
                "The neurons that are left do not meet the tolerance; keep more.".into(),
            );
            (report.verdict, report.advice) = if report.error_estimate <= tolerance {
                (Verdict::Solved, String::new())
            } else {
                lost
            };
        }
        shrunk.measure(problem, seed)?;
        Ok(shrunk)
    }

    /// Points in a slab: most uniform, and two on each steep neuron's ridge, where a layer may be.
    fn slab_points(&self, problem: &Problem, slab: usize, seed: u64) -> Result<Points, Error> {
        let (network, last) = (&self.networks[slab], self.lower.len() - 1);
        let mut points = problem.domain().sample(4 * network.width + 2000, seed)?;
        let Some(equation) =
            problem.constraints().iter().find(|constraint| constraint.kind() == Kind::Equation)
        else {
            return Ok(points);
        };
        let (ends, frame, mut rng) = (
            [&self.lower[last..], &self.breaks[..], &self.upper[last..]].concat(),
            &network.frame,
            ChaCha8Rng::seed_from_u64(seed),
        );
        for index in 0..points.len() {
            let mut point = points.point(index).to_vec();
            point[last] = ends[slab]
                + (point[last] - self.lower[last]) / (self.upper[last] - self.lower[last])
                    * (ends[slab + 1] - ends[slab]);
            equation.relocate(&mut points, index, &point);
            if network.activation != Activation::Sine && index < 2 * network.width {
                let weight = |axis: usize| network.weight(axis, index / 2);
                let z = weight(last + 1)
                    + (0..=last)
                        .map(|axis| weight(axis) * frame.normalize(axis, point[axis]))
                        .sum::<f64>();
                let step = (rng.random_range(-1.0..1.0) - z)
                    / (0..=last).map(|axis| weight(axis).powi(2)).sum::<f64>();
                point
                    .iter_mut()
                    .enumerate()
                    .for_each(|(axis, x)| *x += step * weight(axis) * frame.radius[axis]);
                if (ends[slab]..=ends[slab + 1]).contains(&point[last]) {
                    equation.relocate(&mut points, index, &point);
                }
            }
        }
        Ok(points)
    }
}

impl<'a> Imitation<'a> {
    fn new(network: &'a Network, fit: Points, fresh: Points) -> Result<Self, Error> {
        let meter = Meter::new(1);
        let rows = |points: &Points| {
            let blocks = network
                .field_inputs()
                .into_iter()
                .map(|input| Block::imitating(network, input, points.clone()))
                .collect();
            Linear::new(blocks, network, &meter)
        };
        Ok(Self {
            network,
            coordinates: fit.iter().flatten().copied().collect(),
            fit: rows(&fit)?,
            fresh: rows(&fresh)?,
            meter,
        })
    }

    /// The refitted network of these neurons, and its worst field's relative distance from the whole.
    fn refit(&self, neurons: &[usize]) -> Result<(Network, f64), Error> {
        let mut narrow = self.network.select(neurons);
        self.fit.solve(&mut narrow, &Units::ones(self.network), RIDGE, &self.meter)?;
        let (gaps, count) = (self.fresh.residual(&narrow, &self.meter), self.fresh.blocks[0].len());
        let fields = gaps.chunks(count).zip(self.fresh.targets.chunks(count));
        Ok((
            narrow,
            fields
                .map(|(gap, values)| rms(gap) / rms(values).max(f64::MIN_POSITIVE))
                .fold(0.0, f64::max),
        ))
    }

    /// All neurons, those to keep first.
    fn order(&self, selection: Selection, seed: u64) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.network.width).collect();
        match selection {
            Selection::PivotedQr if !order.is_empty() => order = self.pivots(),
            Selection::Random => order.shuffle(&mut ChaCha8Rng::seed_from_u64(seed)),
            _ => {}
        }
        order
    }

    fn narrowest(
        &self,
        selection: Selection,
        allowed: f64,
        seed: u64,
    ) -> Result<(Network, f64), Error> {
        let order = self.order(selection, seed);
        if selection == Selection::Coarsening {
            return self.coarsen(order, allowed);
        }
        let (mut best, mut too_few) = ((self.network.clone(), 0.0), 0);
        while too_few + 1 < best.0.width {
            let count = usize::midpoint(too_few, best.0.width);
            match self.refit(&order[..count])? {
                (narrow, error) if error <= allowed => best = (narrow, error),
                _ => too_few = count,
            }
        }
        Ok(best)
    }

    /// The neurons' values with their means removed, since the output bias supplies those.
    fn columns(&self, neurons: &[usize]) -> Mat<f64> {
        let chosen = self.network.select(neurons);
        let mut basis = Mat::zeros(self.coordinates.len() / chosen.dimension(), chosen.stride());
        chosen.basis(&self.coordinates, basis.as_mut());
        let means: Vec<f64> =
            basis.col_iter().map(|column| column.sum() / basis.nrows() as f64).collect();
        Mat::from_fn(basis.nrows(), neurons.len(), |p, k| basis[(p, k)] - means[k])
    }

    /// The neurons in the order of a pivoted QR of their contributions to the fields.
    fn pivots(&self) -> Vec<usize> {
        let (network, n) = (self.network, self.network.width);
        let mut columns = self.columns(&(0..n).collect::<Vec<_>>());
        for neuron in 0..n {
            let outputs = (0..network.fields)
                .map(|field| network.parameters[network.output_index(field, neuron)]);
            let size = outputs.fold(0.0, f64::hypot);
            columns.col_as_slice_mut(neuron).iter_mut().for_each(|value| *value *= size);
        }
        let (m, block) =
            (columns.nrows(), pivoted::recommended_block_size::<f64>(columns.nrows(), n));
        let (mut order, mut inverse, mut factors) =
            (vec![0_usize; n], vec![0; n], Mat::zeros(block, n));
        let mut memory = MemBuffer::new(pivoted::qr_in_place_scratch::<usize, f64>(
            m,
            n,
            block,
            Par::Seq,
            Default::default(),
        ));
        pivoted::qr_in_place(
            columns.as_mut(),
            factors.as_mut(),
            &mut order,
            &mut inverse,
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        );
        order
    }

    /// The C neurons among `neurons` for several strength thresholds, fewest first.
    fn coarsenings(&self, neurons: &[usize]) -> Result<Vec<Vec<usize>>, Error> {
        const THETAS: [f64; 5] = [0.25, 0.6, 0.9, 0.99, 1.0];
        let (columns, mut gram) = (self.columns(neurons), Mat::zeros(neurons.len(), neurons.len()));
        matmul(gram.as_mut(), Accum::Replace, columns.transpose(), &columns, 1.0, Par::Seq);
        let (matrix, mut sets) = (amg_coarsen::Matrix::new(&gram)?, Vec::<Vec<usize>>::new());
        for (coupling, theta) in [Coupling::Magnitude, Coupling::NegativeThenPositive]
            .into_iter()
            .flat_map(|coupling| THETAS.map(|theta| (coupling, theta)))
        {
            sets.push(
                split(&matrix, coupling, theta)?.1.coarse_points().map(|k| neurons[k]).collect(),
            );
        }
        sets.retain(|set| (1..neurons.len()).contains(&set.len()));
        sets.sort_by_key(Vec::len);
        Ok(sets)
    }

    /// Coarsens again and again, each time as boldly as keeps the tolerance.
    fn coarsen(&self, mut neurons: Vec<usize>, allowed: f64) -> Result<(Network, f64), Error> {
        let mut best = (self.network.clone(), 0.0);
        'levels: loop {
            for kept in self.coarsenings(&neurons)? {
                let fit = self.refit(&kept)?;
                if fit.1 <= allowed {
                    (best, neurons) = (fit, kept);
                    continue 'levels;
                }
            }
            return Ok(best);
        }
    }
}
