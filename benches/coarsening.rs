//! `amg-coarsen`: each stage, the set-up and the solve, on Poisson matrices of a million points.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

mod settings;

use amg_coarsen::{Coarsening, Interpolation, Matrix, Measure, Splitting, Strength, galerkin};
use criterion::{Criterion, criterion_group, criterion_main};
use support::matrices;

fn stages(criterion: &mut Criterion) {
    for (side, dimension) in [(1000, 2), (100, 3)] {
        let (input, mut group) = (
            matrices::poisson(side, dimension),
            criterion.benchmark_group(format!("Poisson {side}^{dimension}")),
        );
        let matrix = Matrix::new(&input).unwrap();
        let strength = Strength::new(&matrix, Measure::Magnitude, 0.25).unwrap();
        let (splitting, p) = Coarsening::new().coarsen(&matrix).unwrap();
        let (hierarchy, b) =
            (Coarsening::new().build(matrix.clone()).unwrap(), matrices::right_hand_side(&matrix));
        group.bench_function("copy", |bench| bench.iter(|| Matrix::new(&input)));
        group.bench_function("strength", |bench| {
            bench.iter(|| Strength::new(&matrix, Measure::Magnitude, 0.25))
        });
        group.bench_function("splitting", |bench| bench.iter(|| Splitting::ruge_stuben(&strength)));
        group.bench_function("interpolation", |bench| {
            bench.iter(|| Interpolation::Classical.build(&matrix, &strength, &splitting))
        });
        group.bench_function("Galerkin product", |bench| bench.iter(|| galerkin(&matrix, &p)));
        group.bench_function("hierarchy", |bench| {
            bench.iter(|| Coarsening::new().build(matrix.clone()))
        });
        group.bench_function("CG to 1e-8", |bench| bench.iter(|| hierarchy.solve(&b, 1e-8)));
    }
}

criterion_group! { name = benches; config = settings::criterion(); targets = stages }
criterion_main!(benches);
