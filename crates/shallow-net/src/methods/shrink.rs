//! Dropping neurons from a solution while it keeps a tolerance.

use super::paper::{Coupling, split};
use crate::assemble::{Block, Linear, norm, ratio, rms};
use crate::error::{check_count, check_positive};
use crate::meter::Meter;
use crate::network::degree_of;
use crate::options::MAX_COLUMNS;
use crate::solution::{Solution, check_shape};
use crate::tuning::RIDGE;
use crate::{Activation, Error, Network};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::qr::col_pivoting::factor as pivoted;
use faer::{Accum, Mat, Par};
use pde_problems::{Cell, Field, Kind, Points, Problem};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// What the loss of accuracy is multiplied by, as it is itself measured on a sample.
const CAUTION: f64 = 2.0;
/// The points on which a function is measured, beside those that its neurons call for.
const EVEN_POINTS: usize = 2000;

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
    /// What each field's error is measured against.
    sizes: &'a [f64],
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
        let slack = tolerance - self.report.error_estimate();
        if slack <= 0.0 {
            return Err(Error::option(
                "tolerance",
                format!(
                    "the error estimate is already {:.1e}; allow more than that",
                    self.report.error_estimate()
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
        self.narrowed(problem, self.report.tolerance(), seed, |imitation| {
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
        check_shape(problem, &self.networks()[0], "problem")?;
        if (problem.domain().lower(), problem.domain().upper()) != self.bounds()
            || self.networks().iter().any(|network| network.width > MAX_COLUMNS)
        {
            return Err(Error::option(
                "problem",
                "give the problem that was solved, with at most 5,000 neurons in a network",
            ));
        }
        let (mut shrunk, mut loss) = (self.clone(), 0.0_f64);
        let even = problem.domain().sample(EVEN_POINTS, seed)?;
        let size = |field| Ok(rms(&self.values(Field::new(field), even.iter())?));
        let sizes = (0..self.fields().len()).map(size).collect::<Result<Vec<f64>, Error>>()?;
        let cells = if self.networks().len() > 1 && problem.domain().dimension() <= 3 {
            problem.cells()?
        } else {
            Vec::new()
        };
        let mut regions = vec![0; self.networks().len()];
        self.function
            .boxes([self.bounds().0.to_vec(), self.bounds().1.to_vec()])
            .into_iter()
            .for_each(|tile| regions[tile.1] = tile.0);
        for (leaf, network) in self.networks().iter().enumerate() {
            let [fit, fresh] = [0, 1]
                .map(|draw| self.leaf_points(problem, cells.get(regions[leaf]), leaf, seed, draw));
            // Each term in time is imitated as a field of its own, and their errors add up in squares.
            let (terms, fields) = (network.unfolded(), network.fields);
            let sizes = sizes.repeat(terms.fields / fields);
            let (narrow, error) = narrow(&Imitation::new(&terms, fit?, fresh?, &sizes)?)?;
            let error = error
                * (1..=terms.fields / fields)
                    .map(|k| ((2 * k - 1) as f64).recip())
                    .sum::<f64>()
                    .sqrt();
            (shrunk.function.networks[leaf], loss) = (narrow.folded(fields), loss.max(error));
        }
        shrunk.report.add_loss(CAUTION * loss, tolerance);
        shrunk.measure(problem, seed)?;
        Ok(shrunk)
    }

    /// The first or second `draw` of points in a leaf: Gauss points within the cell `root`, or even
    /// ones in a slab of time, with two on each steep neuron's ridge, where a layer may be.
    fn leaf_points(
        &self,
        problem: &Problem,
        root: Option<&Cell>,
        leaf: usize,
        seed: u64,
        draw: usize,
    ) -> Result<Points, Error> {
        let (network, (lower, upper)) = (
            &self.networks()[leaf],
            root.map_or(self.bounds(), |root| (root.lower(), root.upper())),
        );
        let (frame, last, seed) = (&network.frame, lower.len() - 1, seed.wrapping_add(draw as u64));
        let corner = |side: f64| -> Vec<f64> {
            (0..=last)
                .map(|k| (frame.centre[k] + side * frame.radius[k]).clamp(lower[k], upper[k]))
                .collect()
        };
        let count = 2 * degree_of(network.width, last + 1) + 4 + draw;
        if let Some(root) = root.filter(|_| count <= 256) {
            let cell = root.within(&corner(-1.0), &corner(1.0))?;
            let whole =
                (0..last).all(|k| cell.upper()[k] - cell.lower()[k] > 0.99 * (upper[k] - lower[k]));
            if network.activation == Activation::Sine || !whole {
                return Ok(cell.interior(count)?.into_parts().0);
            }
        }
        let mut points = problem.domain().sample(4 * network.width + EVEN_POINTS, seed)?;
        let Some(equation) =
            problem.constraints().iter().find(|constraint| constraint.kind() == Kind::Equation)
        else {
            return Ok(points);
        };
        let span = if self.networks().len() > 1 {
            corner(-1.0)[last]..=corner(1.0)[last]
        } else {
            lower[last]..=upper[last]
        };
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for index in 0..points.len() {
            let mut point = points.point(index).to_vec();
            point[last] = span.start()
                + (point[last] - lower[last]) / (upper[last] - lower[last])
                    * (span.end() - span.start());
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
                if span.contains(&point[last]) {
                    equation.relocate(&mut points, index, &point);
                }
            }
        }
        Ok(points)
    }
}

impl<'a> Imitation<'a> {
    fn new(
        network: &'a Network,
        fit: Points,
        fresh: Points,
        sizes: &'a [f64],
    ) -> Result<Self, Error> {
        let meter = Meter::new(1);
        let rows = |points: &Points| {
            let blocks = network
                .field_inputs()
                .into_iter()
                .map(|input| Block::imitating(network, input, points.clone()))
                .collect();
            Linear::new(blocks)
        };
        Ok(Self {
            network,
            coordinates: fit.iter().flatten().copied().collect(),
            fit: rows(&fit)?,
            fresh: rows(&fresh)?,
            sizes,
            meter,
        })
    }

    /// The refitted network of these neurons, and its worst field's relative distance from the whole.
    fn refit(&self, neurons: &[usize]) -> Result<(Network, f64), Error> {
        let mut narrow = self.network.select(neurons);
        self.fit.solve(&mut narrow, &[], RIDGE, &self.meter)?;
        let (gaps, count) = (self.fresh.residual(&narrow, &self.meter), self.fresh.blocks[0].len());
        let errors =
            gaps.chunks(count.max(1)).zip(self.sizes).map(|(gap, &size)| ratio(norm(gap), size));
        Ok((narrow, errors.fold(0.0, f64::max)))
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
        let basis = self.network.select(neurons).basis(&self.coordinates);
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
