//! `lm-core`: one step of each linear solver, and whole fits beside the `levenberg-marquardt` crate.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

mod settings;

use criterion::{Criterion, criterion_group, criterion_main};
use faer::Mat;
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use lm_core::{LinearSolver, Problem, Solver};
use nalgebra::{Const, DefaultAllocator, Dim, Dyn, OMatrix, OVector, allocator::Allocator};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use support::chain;

/// A fit that both crates evaluate with the same code.
trait Fit {
    fn start(&self) -> Vec<f64>;
    fn rows(&self) -> usize;
    fn residual(&self, x: &[f64], out: &mut [f64]);
    fn jacobian(&self, x: &[f64], set: impl FnMut(usize, usize, f64));
}

/// a exp(−b t) + c, at 50 noisy points.
struct Decay(Vec<(f64, f64)>);

impl Fit for Decay {
    fn start(&self) -> Vec<f64> {
        vec![1.0, 1.0, 0.0]
    }

    fn rows(&self) -> usize {
        self.0.len()
    }

    fn residual(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut()
            .zip(&self.0)
            .for_each(|(out, (t, y))| *out = x[0] * (-x[1] * t).exp() + x[2] - y);
    }

    fn jacobian(&self, x: &[f64], mut set: impl FnMut(usize, usize, f64)) {
        for (i, (t, _)) in self.0.iter().enumerate() {
            let decay = (-x[1] * t).exp();
            [decay, -x[0] * t * decay, 1.0]
                .into_iter()
                .enumerate()
                .for_each(|(j, value)| set(i, j, value));
        }
    }
}

/// tanh(A x) against noisy values.
struct Saturated(Mat<f64>, Vec<f64>);

impl Saturated {
    fn new(m: usize, n: usize) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut normal = || rng.sample::<f64, _>(StandardNormal);
        let matrix = Mat::from_fn(m, n, |_, _| normal() / (n as f64).sqrt());
        let values = matrix.row_iter().map(|row| row.sum().tanh() + 0.01 * normal()).collect();
        Self(matrix, values)
    }

    fn outputs(&self, x: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.1.len()];
        (0..x.len()).for_each(|j| {
            sums.iter_mut().zip(self.0.col_as_slice(j)).for_each(|(sum, a)| *sum += a * x[j])
        });
        sums.into_iter().map(f64::tanh).collect()
    }
}

impl Fit for Saturated {
    fn start(&self) -> Vec<f64> {
        vec![0.0; self.0.ncols()]
    }

    fn rows(&self) -> usize {
        self.1.len()
    }

    fn residual(&self, x: &[f64], out: &mut [f64]) {
        out.iter_mut()
            .zip(self.outputs(x))
            .zip(&self.1)
            .for_each(|((out, value), y)| *out = value - y);
    }

    fn jacobian(&self, x: &[f64], mut set: impl FnMut(usize, usize, f64)) {
        let outputs = self.outputs(x);
        (0..x.len()).for_each(|j| {
            outputs
                .iter()
                .zip(self.0.col_as_slice(j))
                .enumerate()
                .for_each(|(i, (t, a))| set(i, j, (1.0 - t * t) * a))
        });
    }
}

fn ours(fit: &impl Fit, solver: &Solver) -> Vec<f64> {
    let start = fit.start();
    let mut problem = Problem::new(start.len(), fit.rows(), |x, out| fit.residual(x, out))
        .with_jacobian(|x, mut out| fit.jacobian(x, |i, j, value| out[(i, j)] = value));
    solver.solve(&mut problem, &start).unwrap().x().to_vec()
}

struct Peer<'a, F, N: Dim>(&'a F, OVector<f64, N>)
where
    DefaultAllocator: Allocator<N>;

macro_rules! peer {
    ($name:ident, $fit:ty, $size:ty) => {
        impl LeastSquaresProblem<f64, Dyn, $size> for Peer<'_, $fit, $size> {
            type ResidualStorage = nalgebra::Owned<f64, Dyn>;
            type JacobianStorage = nalgebra::Owned<f64, Dyn, $size>;
            type ParameterStorage = nalgebra::Owned<f64, $size>;

            fn set_params(&mut self, x: &OVector<f64, $size>) {
                self.1.copy_from(x);
            }

            fn params(&self) -> OVector<f64, $size> {
                self.1.clone_owned()
            }

            fn residuals(&self) -> Option<OVector<f64, Dyn>> {
                let mut out = OVector::<f64, Dyn>::zeros(self.0.rows());
                self.0.residual(self.1.as_slice(), out.as_mut_slice());
                Some(out)
            }

            fn jacobian(&self) -> Option<OMatrix<f64, Dyn, $size>> {
                let mut out = OMatrix::zeros_generic(Dyn(self.0.rows()), self.1.shape_generic().0);
                self.0.jacobian(self.1.as_slice(), |i, j, value| out[(i, j)] = value);
                Some(out)
            }
        }

        fn $name(fit: &$fit, tolerance: f64) -> Vec<f64> {
            let start = fit.start();
            let start = OVector::from_column_slice_generic(
                <$size>::from_usize(start.len()),
                Const::<1>,
                &start,
            );
            LevenbergMarquardt::new()
                .with_tol(tolerance)
                .minimize(Peer(fit, start))
                .0
                .1
                .as_slice()
                .to_vec()
        }
    };
}

// The small fit gets nalgebra's fixed size, which is that crate's fastest form.
peer!(small_peer, Decay, Const<3>);
peer!(large_peer, Saturated, Dyn);

/// Gives each crate the loosest tolerance with which it comes within 10⁻⁸ of the minimum.
fn contest<F: Fit>(
    criterion: &mut Criterion,
    name: &str,
    fit: &F,
    theirs: fn(&F, f64) -> Vec<f64>,
) {
    let solver = |tolerance: f64| Solver::new().step_tolerance(tolerance).decrease_tolerance(0.0);
    let minimum = ours(fit, &solver(1e-14));
    let loosest = |solve: &dyn Fn(f64) -> Vec<f64>| {
        let accurate = |&tolerance: &f64| {
            solve(tolerance).iter().zip(&minimum).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs())
        };
        (2..16).map(|digits| 10f64.powi(-digits)).find(accurate).expect("some tolerance is enough")
    };
    let (solver, tolerance) = (
        solver(loosest(&|tolerance| ours(fit, &solver(tolerance)))),
        loosest(&|tolerance| theirs(fit, tolerance)),
    );
    let mut group = criterion.benchmark_group(name);
    group.bench_function("lm-core", |b| b.iter(|| ours(fit, &solver)));
    group.bench_function("levenberg-marquardt", |b| b.iter(|| theirs(fit, tolerance)));
}

fn fits(criterion: &mut Criterion) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let data = (0..50)
        .map(|i| 0.1 * f64::from(i))
        .map(|t| (t, 5.0 * (-0.7 * t).exp() + 0.5 + 0.05 * rng.sample::<f64, _>(StandardNormal)));
    contest(criterion, "fit 50 x 3", &Decay(data.collect()), small_peer);
    contest(criterion, "fit 2000 x 200", &Saturated::new(2000, 200), large_peer);
}

fn steps(criterion: &mut Criterion) {
    let (mut group, step) =
        (criterion.benchmark_group("one step"), Solver::new().max_iterations(1));
    for (linear, m, n) in [
        (LinearSolver::Qr, 2000, 200),
        (LinearSolver::Cholesky, 2000, 200),
        (LinearSolver::Cgls, 2000, 200),
        (LinearSolver::DualCholesky, 200, 2000),
    ] {
        let (fit, solver) = (Saturated::new(m, n), step.clone().linear_solver(linear));
        group.bench_function(format!("{linear:?} {m} x {n}"), |b| b.iter(|| ours(&fit, &solver)));
    }
    const SIZE: usize = 100_000;
    for (name, mut problem) in
        [("sparse Cholesky", chain::sparse(SIZE)), ("matrix-free CGLS", chain::matrix_free(SIZE))]
    {
        group.bench_function(format!("{name} {SIZE}"), |b| {
            b.iter(|| step.solve(&mut problem, &vec![-1.0; SIZE]).unwrap())
        });
    }
}

criterion_group! { name = benches; config = settings::criterion(); targets = fits, steps }
criterion_main!(benches);
