//! The activation and Jacobian kernels, beside their plain scalar version.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

#[path = "../crates/shallow-net/tests/suite/scalar.rs"]
mod scalar;

mod settings;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use faer::Mat;
use lm_core::LeastSquares;
use shallow_net::prelude::*;
use shallow_net::{Activation, Network, Residuals};

const POINTS: usize = 1000;
const WIDTH: usize = 512;

fn poisson() -> Problem {
    Problem::on(Domain::unit_cube(2)).equation(|at| -at.laplacian(U) - at.x()).build().unwrap()
}

fn activations(criterion: &mut Criterion) {
    let (problem, mut group) = (poisson(), criterion.benchmark_group("activation"));
    let points = problem.domain().sample(POINTS, 0).unwrap();
    group.throughput(Throughput::Elements((POINTS * WIDTH) as u64));
    for activation in [
        Activation::Sigmoid,
        Activation::Tanh,
        Activation::Logistic,
        Activation::Softplus,
        Activation::Sine,
    ] {
        let network = Network::random(&problem, activation, WIDTH, 0).unwrap();
        group.bench_function(format!("{activation:?}"), |b| {
            b.iter(|| network.evaluate(U, Derivative::VALUE, points.iter()).unwrap())
        });
    }
}

fn jacobians(criterion: &mut Criterion) {
    let (problem, mut group) = (poisson(), criterion.benchmark_group("residual and Jacobian"));
    for activation in [Activation::Tanh, Activation::Sine] {
        let network = Network::random(&problem, activation, WIDTH, 0).unwrap();
        let (x, mut residuals, mut rows) = (
            network.parameters(),
            Residuals::new(&problem, &network, POINTS, 0).unwrap(),
            vec![0.0; POINTS],
        );
        let (mut jacobian, mut transposed) =
            (Mat::zeros(POINTS, x.len()), Mat::zeros(x.len(), POINTS));
        group.bench_function(format!("{activation:?}/vector"), |b| {
            let mut x = x.to_vec();
            b.iter(|| {
                // A new point each time, as in training, so that nothing is left from the last.
                x[0] = -x[0];
                residuals.residual(&x, &mut rows).unwrap();
                jacobian.fill(0.0);
                residuals.jacobian(&x, jacobian.as_mut()).unwrap();
            });
        });
        let plain = scalar::Scalar::new(&problem, &network, POINTS, 0);
        group.bench_function(format!("{activation:?}/scalar"), |b| {
            b.iter(|| plain.evaluate(&mut rows, transposed.as_mut()))
        });
    }
}

criterion_group! { name = benches; config = settings::criterion(); targets = activations, jacobians }
criterion_main!(benches);
