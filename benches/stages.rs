//! Each stage of a level by itself, at the sizes of a plane problem with leaves of degree 14.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

mod settings;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use faer::{Mat, MatMut, Par};
use lm_core::{BlockTree, LeastSquares, Subtree, TreeQr};
use pde_problems::catalogue;
use shallow_net::prelude::*;
use shallow_net::{Activation, Network, Residuals};

/// A leaf's Gauss points along an axis, its neurons, and the unknowns on each of its faces.
const NODES: usize = 16;
const WIDTH: usize = 112;
const MODES: usize = 25;
/// The leaves along each side of the square.
const SIDE: usize = 16;

fn quadrature(criterion: &mut Criterion) {
    let case = catalogue::case("perforated", None).unwrap();
    let root = case.problem().domain().cell().unwrap();
    for (name, end) in [("whole", 0.04), ("cut by a hole", 0.08), ("around a hole", 1.0 / 6.0)] {
        criterion.bench_function(&format!("quadrature/{name}"), |b| {
            b.iter(|| {
                let cell = root.within(&[0.0; 2], &[end; 2]).unwrap();
                (cell.interior(NODES).unwrap(), cell.boundary(NODES).unwrap())
            })
        });
    }
}

/// The user's residual with its slopes, and the rows by the solver's kernel. These also have the
/// hidden weights' columns, which a leaf's do not.
fn assembly(criterion: &mut Criterion) {
    let poisson = Problem::on(Domain::unit_cube(2)).equation(|at| at.laplacian(U) + at.x());
    let problem = poisson.build().unwrap();
    let network = Network::random(&problem, Activation::Sine, WIDTH, 0).unwrap();
    let mut rows = Residuals::new(&problem, &network, NODES * NODES, 0).unwrap();
    let mut x = network.parameters().to_vec();
    let mut jacobian = Mat::zeros(rows.residual_count(), x.len());
    criterion.bench_function("assembly/one leaf", |b| {
        b.iter(|| {
            x[0] = -x[0];
            rows.jacobian(&x, jacobian.as_mut()).unwrap()
        })
    });
}

/// Adds the leaves of a rectangle of the square, which have one key if they are `alike`.
fn leaves(
    tree: &mut BlockTree,
    [x, y]: [usize; 2],
    [wide, high]: [usize; 2],
    alike: bool,
) -> Subtree {
    if wide * high > 1 {
        let (half, next) = if wide < high {
            ([wide, high / 2], [x, y + high / 2])
        } else {
            ([wide / 2, high], [x + wide / 2, y])
        };
        let [first, second] = [[x, y], next].map(|corner| leaves(tree, corner, half, alike));
        return tree.join(first, second);
    }
    // The square is periodic, so that every leaf has four faces.
    let place = |x: usize, y: usize| (WIDTH + 2 * MODES) * (x % SIDE + SIDE * (y % SIDE));
    let faces = [place(x + 1, y) + WIDTH, place(x, y + 1) + WIDTH + MODES];
    let columns = (place(x, y)..place(x, y) + WIDTH + 2 * MODES)
        .chain(faces.into_iter().flat_map(|own| own..own + MODES));
    let blocks = vec![(NODES * NODES, WIDTH), (4 * MODES, WIDTH + 4 * MODES)];
    tree.leaf(columns.collect(), blocks, alike.then_some(0))
}

fn factors(criterion: &mut Criterion) {
    let entries = Mat::from_fn(NODES * NODES, WIDTH + 4 * MODES, |i, j| {
        ((i * i + 7 * j * (i + j)) as f64).sin()
    });
    let factor = |mut qr: TreeQr| {
        let fill =
            |own: &mut MatMut<'_, f64>| own.copy_from(entries.get(..own.nrows(), ..own.ncols()));
        qr.factor(Par::Seq, |_, blocks| blocks.iter_mut().for_each(fill)).unwrap();
        qr
    };
    let analyzed = |side: usize, alike: bool| {
        let (mut tree, mut qr) = (BlockTree::new(SIDE * SIDE * (WIDTH + 2 * MODES)), TreeQr::new());
        leaves(&mut tree, [0; 2], [side; 2], alike);
        let rows = tree.nrows();
        qr.analyze(tree, 1e-14).unwrap();
        (qr, rows)
    };
    for (name, side, alike) in [
        ("leaf factors/one leaf", 1, false),
        ("merges/256 like leaves", SIDE, true),
        ("merges/256 unlike leaves, with their factors", SIDE, false),
    ] {
        criterion.bench_function(name, |b| {
            b.iter_batched(|| analyzed(side, alike).0, factor, BatchSize::PerIteration)
        });
    }
    let (qr, rows) = analyzed(SIDE, false);
    let (qr, right) = (factor(qr), vec![1.0; rows]);
    criterion
        .bench_function("substitution/256 unlike leaves", |b| b.iter(|| qr.solve(&right).unwrap()));
}

fn evaluation(criterion: &mut Criterion) {
    let case = catalogue::case("front", Some(550.0)).unwrap();
    let solution = Solver::new().tolerance(case.target()).solve(case.problem()).unwrap();
    let points = case.problem().domain().sample(1_000_000, 0).unwrap();
    let name = format!("evaluation/{} leaves at a million points", solution.networks().len());
    criterion.bench_function(&name, |b| b.iter(|| solution.values(U, points.iter()).unwrap()));
}

criterion_group! { name = benches; config = settings::criterion(); targets = quadrature, assembly, factors, evaluation }
criterion_main!(benches);
