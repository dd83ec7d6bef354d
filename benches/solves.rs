//! A whole solve of every case, with all its searching, to the case's target on one thread.
#![allow(missing_docs, reason = "criterion's macros define undocumented functions")]

mod settings;

use criterion::{Criterion, SamplingMode, criterion_group, criterion_main};
use pde_problems::catalogue;
use shallow_net::Solver;

fn solves(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("solve");
    group.sampling_mode(SamplingMode::Flat);
    // Ten samples of these take minutes. The `catalogue` example and the `scaling` benchmark time them.
    let long = [
        "helmholtz-2d-sine",
        "perforated-361",
        "peak-3d",
        "poisson3d-cg",
        "moving-spot",
        "moving-spot-10",
        "drum",
        "heat2d-cg",
        "gs",
        "cylinder",
    ];
    for case in catalogue::names()
        .filter(|name| !long.contains(name))
        .map(|name| catalogue::case(name, None).unwrap())
    {
        let mut seeds = 0..;
        group.bench_function(case.name(), |b| {
            b.iter(|| {
                Solver::new()
                    .tolerance(case.target())
                    .seed(seeds.next().unwrap())
                    .solve(case.problem())
            })
        });
    }
}

criterion_group! { name = benches; config = settings::criterion(); targets = solves }
criterion_main!(benches);
