//! Products with the matrix of a linear system, for one hidden layer.

use super::scratch::Loan;
use super::{Linear, Meter, Units, spans, threads};
use crate::network::CHUNK;
use crate::{Activation, Network};
use faer::Mat;

/// The most entries of a matrix that is kept: 32 MB.
const MOST_ENTRIES: usize = 4_000_000;

/// The map from changes of the linear parameters, each in its unit, to changes of the rows.
pub(crate) struct Operator<'a> {
    system: &'a Linear<'a>,
    network: &'a Network,
    units: Vec<f64>,
    meter: &'a Meter,
    /// Without it, each product evaluates the neurons anew.
    kept: Option<Loan<'a>>,
}

impl<'a> Operator<'a> {
    /// Keeps the matrix if it is small and saves time. It does not for sines, which come two at a
    /// time, or for several fields, which share each neuron: their entries are as fast to make as to read.
    pub fn new(
        system: &'a Linear<'a>,
        network: &'a Network,
        units: &Units,
        meter: &'a Meter,
    ) -> Self {
        let (rows, units) = (system.targets.len(), units.of_columns(network));
        let dear = network.activation != Activation::Sine && network.fields == 1;
        let kept = (dear && rows * units.len() <= MOST_ENTRIES).then(|| {
            let mut loan = meter.scratch.lend(rows, units.len());
            system.fill(network, &units, 0, loan.matrix_mut(), meter.threads);
            meter.add_kernel(rows, network.effort());
            loan
        });
        Self { system, network, units, meter, kept }
    }

    /// The function that these linear parameters stand for.
    pub fn function(&self, output: &[f64]) -> Network {
        let mut network = self.network.clone();
        for ((to, value), unit) in network.parameters.iter_mut().zip(output).zip(&self.units) {
            *to = value * unit;
        }
        network
    }

    pub fn apply(&self, output: &[f64]) -> Vec<f64> {
        if let Some(kept) = &self.kept {
            return self.meter.multiply(kept.matrix(), output);
        }
        let values = self.system.values(&self.function(output), self.meter);
        self.system.left_sides(&values, &vec![0.0; self.network.unknowns])
    }

    pub fn apply_transpose(&self, right: &[f64]) -> Vec<f64> {
        if let Some(kept) = &self.kept {
            return self.meter.multiply(kept.matrix().transpose(), right);
        }
        let Self { system, network, ref units, meter, .. } = *self;
        let mut jobs: Vec<_> = spans(&system.blocks)
            .zip(&system.slopes)
            .flat_map(|((block, span), slopes)| {
                let right = &right[span];
                // Few enough pieces that their sums take little memory.
                let height = right.len().div_ceil(32).next_multiple_of(CHUNK).max(CHUNK);
                right.chunks(height).zip((0..).step_by(height)).map(move |(right, first)| {
                    (
                        block,
                        first,
                        slopes.subrows(first, right.len()),
                        right,
                        vec![0.0; units.len()],
                    )
                })
            })
            .collect();
        let threads = threads::useful(meter.threads, right.len(), network);
        threads::for_each(threads, jobs.iter_mut(), |(block, first, slopes, right, sum)| {
            let weighted =
                Mat::from_fn(right.len(), slopes.ncols(), |p, input| slopes[(p, input)] * right[p]);
            block.add_row_sum(network, *first, weighted.as_ref(), units, sum);
        });
        meter.add_kernel(right.len(), network.effort());
        (0..units.len()).map(|column| jobs.iter().map(|(.., sum)| sum[column]).sum()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Block, Source};
    use super::*;
    use crate::network::{Harmonic, Singularity};
    use crate::prelude::*;
    use faer::{Col, ColRef};

    #[test]
    fn products_match_the_matrix_whether_it_is_kept_or_not() {
        for (activation, last, threads) in
            [(Activation::Tanh, U, 1), (Activation::Tanh, V, 2), (Activation::Sine, U, 2)]
        {
            let problem = Problem::on(Domain::unit_cube(2))
                .unknown("k", 0.7)
                .equation(move |at| at.dxx(last) * at.unknown("k") + at.value(U).powi(2))
                .periodic(last, 0)
                .observations(U, [([0.25, 0.5], 1.0)])
                .build()
                .unwrap();
            let pole = Harmonic {
                origin: [2.0, 0.5],
                unit: [1.0, 0.0],
                bend: 0.0,
                power: -1.0,
                logarithm: false,
                imaginary: false,
            };
            let network = Network::random(&problem, activation, 300, 1)
                .unwrap()
                .with_singularities(&[Singularity::Harmonic(pole)]);
            let blocks = problem.constraints().iter().map(|constraint| {
                Block::new(Source::Stated(constraint), constraint.sample(1001, 2).unwrap())
            });
            let meter = Meter::new(threads);
            let system = Linear::new(blocks.collect(), &network, &meter).unwrap();
            let units =
                Units { fields: [3.0, 0.5][..network.fields].to_vec(), unknowns: vec![0.1] };
            let operator = Operator::new(&system, &network, &units, &meter);
            assert_eq!(operator.kept.is_some(), (activation, last) == (Activation::Tanh, U));

            let mut matrix = Mat::zeros(system.targets.len(), network.linear_count());
            system.fill(&network, &[], 0, matrix.as_mut(), 1);
            let matrix = matrix * ColRef::from_slice(&operator.units).as_diagonal();
            let wave = |count: usize| (0..count).map(|k| (k as f64).sin()).collect::<Vec<_>>();
            let (x, y) = (wave(matrix.ncols()), wave(matrix.nrows()));
            let agree = |found: Vec<f64>, wanted: Col<f64>| {
                (ColRef::from_slice(&found) - &wanted).norm_l2() < 1e-12 * wanted.norm_l2()
            };
            assert!(agree(operator.apply(&x), &matrix * ColRef::from_slice(&x)));
            assert!(agree(
                operator.apply_transpose(&y),
                matrix.transpose() * ColRef::from_slice(&y)
            ));
        }
    }
}
