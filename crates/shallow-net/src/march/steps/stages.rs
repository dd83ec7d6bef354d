//! The coupled stages of one step, solved with the factor of a single stage.
//!
//! With M the equations' slopes in the rates and L their other slopes, the stages' matrix is
//! D ⊗ M + I ⊗ L, and the factor is that of σM + L. Preconditioned by it, the matrix becomes
//! I + (D/σ − I) ⊗ R, where R = σ(σM + L)⁻¹M has its eigenvalues between 0, for stiff modes, and 1.
//! Each iteration solves that exactly for one value of R, which removes the modes near that value:
//! Richardson's iteration, with matrices for its step lengths.

use crate::assemble::{Rows, Sampler, System, add_products, ratio};
use crate::dense::{Lu, add_product, dot, product};
use crate::estimate::RANGE;
use crate::factor::{Factor, over_all, sample};
use crate::meter::Meter;
use crate::network::Network;
use crate::partition::Piecewise;
use crate::threads::lock;
use crate::tuning::PROGRESS;
use crate::{Error, threads};
use faer::{Mat, MatRef};
use pde_problems::{Input, Points};
use std::sync::Mutex;

/// One step on one tree.
pub(super) struct Stages<'a, 'p> {
    pub system: &'a System<'a, 'p>,
    pub times: &'a [f64],
    /// Radau's rates for this step's length, and the rate that the factor was made for.
    pub rates: MatRef<'a, f64>,
    pub rate: f64,
    /// The least size that each field is measured against.
    pub sizes: &'a [f64],
    /// Each field's mean over earlier steps, if there are any.
    pub centres: &'a [f64],
}

pub(super) struct Solved {
    /// With a group of fields for each stage.
    pub networks: Vec<Network>,
    /// The size of the next correction.
    pub unsettled: f64,
    /// The iterate before, and the last stage solved alone with that one's lags. Its residual is
    /// what the leaves leave, with no part from the iteration.
    pub before: Vec<Network>,
    pub last: Vec<Network>,
}

/// For each leaf and patch, a matrix with a row for each point.
type Patches = Vec<Vec<Mat<f64>>>;

/// The part of the iteration that needs no factor.
pub(super) struct Begun {
    /// The fields at the step's start, where rates are read.
    starts: Patches,
    /// The right sides of the first correction.
    targets: Patches,
}

/// One leaf's part of the iteration, with a column for each stage. Its matrices are only overwritten,
/// since threads that free each other's memory would lose much of their gain on a line.
struct Iterate {
    x: Mat<f64>,
    /// x less what each stage's own Newton step makes of it, and that at the probes.
    residual: Mat<f64>,
    sampled: Mat<f64>,
    /// The products of its stages with each other, and then with those of the residual before.
    products: Mat<f64>,
}

impl Iterate {
    fn new(sampled: Mat<f64>, x: Mat<f64>) -> Self {
        Self { residual: x.clone(), products: Mat::zeros(x.ncols(), 2 * x.ncols()), x, sampled }
    }

    /// Takes the stages' steps.
    fn compare(&mut self, alone: &Mat<f64>, sample: impl Fn(&Mat<f64>) -> Mat<f64>) {
        faer::zip!(&mut self.residual, &self.x, alone)
            .for_each(|faer::unzip!(own, x, alone)| *own = x - alone);
        let sampled = sample(&self.residual);
        self.products.as_mut().fill(0.0);
        let (own, mixed) = self.products.as_mut().split_at_col_mut(sampled.ncols());
        add_product(own, sampled.transpose(), sampled.as_ref(), 1.0);
        add_product(mixed, sampled.transpose(), self.sampled.as_ref(), 1.0);
        self.sampled.copy_from(sampled);
    }

    /// Takes the residual's stages off x, as a matrix mixes them.
    fn correct(&mut self, mixing: &Mat<f64>) {
        add_product(self.x.as_mut(), self.residual.as_ref(), mixing.transpose(), -1.0);
    }
}

/// The sum of the products of like entries.
fn inner(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> f64 {
    a.col_iter().zip(b.col_iter()).map(|(a, b)| dot(a, b)).sum()
}

impl Stages<'_, '_> {
    /// Takes up a `guess` with a group of fields for each stage. It may lie on another tree, so its
    /// correction is made on the rows.
    pub fn begin(&self, start: &Sampler<'_>, guess: &Piecewise) -> Result<Begun, Error> {
        let (system, mixing) = (self.system, self.lengths(1.0));
        let lagging =
            |rows: &Rows<'_>| rows.block.stage.as_ref().is_some_and(|own| own.lags.ncols() > 0);
        let of =
            |rows: &Rows<'_>| if lagging(rows) { start(&rows.block.points) } else { Mat::new() };
        let found = system.map(|leaf| {
            let starts: Vec<_> = system.locals[leaf].rows.iter().map(of).collect();
            let read = |inputs: &[Input], points: &Points| guess.values_on(inputs, points);
            self.targets(leaf, &starts, Some(&mixing), read).map(|targets| (starts, targets))
        });
        let (starts, targets) = found.into_iter().collect::<Result<_, _>>()?;
        Ok(Begun { starts, targets })
    }

    /// Iterates until the corrections are below `enough` or have stopped falling.
    pub fn solve(
        &self,
        Begun { starts, targets }: &Begun,
        factor: &Factor,
        enough: f64,
        meter: &Meter,
    ) -> Result<Solved, Error> {
        let (system, stages, excess) = (self.system, self.times.len(), self.excess());
        let (points, pairs) = system.pass();
        let count = || meter.add_pass((points * stages / 2, pairs));
        let units = vec![system.partition.share().sqrt(); self.sizes.len()];
        let first = |leaf: usize, x: Mat<f64>| Iterate::new(sample(system, leaf, &x, &units), x);
        count();
        let iterates =
            factor.solve_many(system, stages, |leaf| Ok(&targets[leaf]), first, meter)?;
        let sizes = self.measures(&iterates);
        let iterates: Vec<_> = iterates.into_iter().map(Mutex::new).collect();
        // The correction that each leaf has yet to make. What it should leave of the residual's stages, and its square.
        let (mut history, mut value, mut due) = (Vec::new(), 1.0, None);
        let (mut leaving, mut expected) = (Mat::zeros(stages, stages), 0.0);
        loop {
            let corrected = |leaf: usize| {
                let mut own = lock(&iterates[leaf]);
                due.iter().for_each(|due| own.correct(due));
                let network = system.stacked(leaf, own.x.as_ref());
                drop(own);
                let read = |inputs: &[Input], points: &Points| {
                    network.values(inputs, points.coordinates())
                };
                self.targets(leaf, &starts[leaf], None, read)
            };
            let compare = |leaf: usize, alone: Mat<f64>| {
                lock(&iterates[leaf]).compare(&alone, |own| sample(system, leaf, own, &sizes));
            };
            count();
            factor.solve_many(system, stages, corrected, compare, meter)?;
            let mut products = Mat::<f64>::zeros(stages, 2 * stages);
            iterates.iter().for_each(|own| products += &lock(own).products);
            let (products, mixed) = products.split_at_col(stages);
            // The residual is (value − R) times what was expected: Rayleigh's quotient for R.
            value = (value - ratio(inner(leaving.as_ref(), mixed), expected)).clamp(0.0, 1.0);
            let due = &*due.insert(self.lengths(value));
            leaving = product(&excess, due);
            let square =
                |own: &Mat<f64>| inner(product(own, products).as_ref(), own.as_ref()).abs();
            let length = (square(due) / stages as f64).sqrt();
            expected = square(&leaving);
            let rate = history.last().map_or(1.0, |last| ratio(length, *last).clamp(PROGRESS, 1.0));
            // The values of R that come next remove what this one could not.
            let stalled =
                matches!(history[..], [.., before, _, _] if length > PROGRESS * PROGRESS * before);
            if length * rate <= enough
                || stalled
                || length > history.first().map_or(f64::MAX, |first: &f64| first.max(1.0))
                || length.is_nan()
            {
                let networks = threads::map(iterates.into_iter().enumerate(), |(leaf, own)| {
                    let mut own = lock(&own);
                    let before = system.stacked(leaf, own.x.as_ref());
                    let alone = own.x.col(stages - 1) - own.residual.col(stages - 1);
                    let last = system.stacked(leaf, alone.as_mat());
                    own.correct(due);
                    (system.stacked(leaf, own.x.as_ref()), before, last)
                });
                let (networks, before, last) =
                    networks.into_iter().collect::<(Vec<_>, Vec<_>, Vec<_>)>();
                return Ok(Solved { networks, before, last, unsettled: length * rate });
            }
            history.push(length);
        }
    }

    /// D/σ − I.
    fn excess(&self) -> Mat<f64> {
        let stages = self.times.len();
        Mat::from_fn(stages, stages, |j, k| self.rates[(j, k)] / self.rate - f64::from(j == k))
    }

    /// The step lengths that are exact for one value of R.
    fn lengths(&self, value: f64) -> Mat<f64> {
        let mut matrix = self.excess();
        matrix *= value;
        matrix.diagonal_mut().column_vector_mut().iter_mut().for_each(|own| *own += 1.0);
        Lu::new(matrix).inverse()
    }

    /// What each field's samples are divided by, so that their norm is the relative size.
    fn measures(&self, first: &[Iterate]) -> Vec<f64> {
        let (fields, root) = (self.sizes.len(), self.system.partition.share().sqrt());
        let of_leaf = |Iterate { sampled, .. }: &Iterate| {
            let rows = sampled.nrows() / fields;
            (0..fields).map(|field| sampled.subrows(field * rows, rows).norm_l2()).collect()
        };
        let norms: Vec<_> = first.iter().map(of_leaf).collect();
        let measure = |(field, own): (usize, f64)| {
            let own = own / (self.times.len() as f64).sqrt();
            // An offset does not count.
            let change =
                self.centres.get(field).map_or(own, |centre| RANGE * (own - centre.abs()).abs());
            root * self.sizes[field].max(own.min(change))
        };
        over_all(&norms).into_iter().enumerate().map(measure).collect()
    }

    /// For each patch of a leaf, the right side of each stage's own Newton step from a function whose
    /// inputs `read` gives. The stages' residuals are first mixed by a matrix.
    fn targets(
        &self,
        leaf: usize,
        starts: &[Mat<f64>],
        mixing: Option<&Mat<f64>>,
        read: impl Fn(&[Input], &Points) -> Mat<f64>,
    ) -> Result<Vec<Mat<f64>>, pde_problems::Error> {
        let (fields, times, rates) = (self.sizes.len(), self.times, self.rates);
        let stages = times.len();
        let of_patch = |(rows, start): (&Rows<'_>, &Mat<f64>)| {
            let (mut block, count) = (rows.block.clone(), rows.block.inputs().len());
            let values = read(&block.grouped(fields, stages), &block.points);
            let mut targets = Mat::zeros(block.len(), stages);
            for (j, &time) in times.iter().enumerate() {
                if let Some(stage) = &mut block.stage {
                    stage.follow(j, rates.row(j), &values, start);
                    stage.time = time;
                }
                let own = values.subcols(j * count, count);
                block.residuals(0, own, targets.col_as_slice_mut(j), None)?;
            }
            let mixed = mixing.map(|mixing| product(&targets, mixing.transpose()));
            let mut targets = mixed.unwrap_or(targets);
            targets *= -1.0;
            for j in 0..stages {
                add_products(
                    targets.col_as_slice_mut(j),
                    &rows.slopes,
                    values.subcols(j * count, count),
                );
            }
            Ok(targets)
        };
        self.system.locals[leaf].rows.iter().zip(starts).map(of_patch).collect()
    }
}
