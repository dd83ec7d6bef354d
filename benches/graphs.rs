//! A bundle adjustment and a pose graph beside Ceres, each run in a process of its own on one thread.
//! Ceres's side is `peers/ceres.cpp`, which needs g++ and Debian's `libceres-dev`.

use lm_core::{Graph, Loss, Solver, Term};
use std::ops::ControlFlow;
use std::process::Command;
use std::time::Instant;
use support::cli::{Fallible, median, peak_megabytes};
use support::scenes::{self, Scene};

const REPEATS: usize = 3;
/// Our first damping: the default, and one for a good start. Ceres gets its first radius likewise.
const DAMPINGS: [&str; 2] = ["1e-3", "1e-12"];
const SEED: u64 = 7;

/// Builds and solves a scene until its cost is the `target`, and prints the seconds, the megabytes,
/// the cost and the steps.
fn solve<T: Term<M, N> + Copy + 'static, const M: usize, const N: usize>(
    scene: &Scene<T>,
    [target, damping]: [f64; 2],
) -> Fallible<()> {
    let (started, mut graph) = (Instant::now(), Graph::new());
    let poses: Vec<_> = scene
        .poses
        .iter()
        .map(|own| graph.rotation(std::array::from_fn(|k| own[k]), &own[4..]))
        .collect();
    let points: Vec<_> = scene.points.iter().map(|point| graph.block(point)).collect();
    graph.fix(poses[0], points.is_empty())?;
    for &(from, to, term) in &scene.measurements {
        graph.add(
            term,
            &[poses[from], if points.is_empty() { poses[to] } else { points[to] }],
            Loss::Squared,
        )?;
    }
    let watch = |step: &lm_core::Iteration<'_>| {
        if step.cost <= target { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let report = graph.solve_observed(&Solver::new().initial_damping(damping), watch)?;
    println!(
        "{} {} {} {}",
        started.elapsed().as_secs_f64(),
        peak_megabytes().unwrap_or(f64::NAN),
        report.cost(),
        report.work().iterations()
    );
    Ok(())
}

/// Three counts, and then all the numbers.
fn text<T>(scene: &Scene<T>, numbers: impl Fn(&T) -> &[f64]) -> String {
    let line = |values: &[f64]| {
        values.iter().map(|value| format!("{value:e} ")).collect::<String>() + "\n"
    };
    let counts =
        format!("{} {} {}\n", scene.poses.len(), scene.points.len(), scene.measurements.len());
    let blocks =
        scene.poses.iter().map(|own| line(own)).chain(scene.points.iter().map(|own| line(own)));
    let measurements = scene
        .measurements
        .iter()
        .map(|(from, to, own)| format!("{from} {to} {}", line(numbers(own))));
    [counts].into_iter().chain(blocks).chain(measurements).collect()
}

fn numbers(command: &mut Command) -> Fallible<Vec<f64>> {
    let output = command.env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").output()?;
    if !output.status.success() {
        return Err(
            format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into()
        );
    }
    Ok(String::from_utf8(output.stdout)?
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<_, _>>()?)
}

fn main() -> Fallible<()> {
    let (bundle, spiral) = (|| scenes::bundle(50, 20_000, SEED), || scenes::spiral(100, SEED));
    if let [name, target, damping] = &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        let goal = [target.parse()?, damping.parse()?];
        return if name == "bundle" { solve(&bundle(), goal) } else { solve(&spiral(), goal) };
    }
    let folder = tempfile::tempdir()?;
    let (peer, file) = (folder.path().join("ceres"), folder.path().join("scene"));
    let flags =
        "-O3 -DNDEBUG -std=c++17 -I/usr/include/eigen3 benches/peers/ceres.cpp -lceres -lglog -o";
    numbers(Command::new("g++").args(flags.split(' ')).arg(&peer))?;
    println!("| Problem | Solver | Seconds | MB | Cost | Steps |\n|---|---|---|---|---|---|");
    for (name, scene, solvers) in [
        (
            "bundle",
            text(&bundle(), |own| &own.0),
            ["dense_schur 1e4", "sparse_schur 1e4", "sparse_schur 1e8", "iterative_schur 1e4"]
                .as_slice(),
        ),
        (
            "spiral",
            text(&spiral(), |own| &own.0),
            &[
                "sparse_normal_cholesky 1e4",
                "sparse_normal_cholesky 1e8",
                "sparse_normal_cholesky 1e12",
            ],
        ),
    ] {
        std::fs::write(&file, scene)?;
        let mut runs = vec![Vec::new(); solvers.len() + DAMPINGS.len()];
        for _ in 0..REPEATS {
            for (runs, solver) in runs.iter_mut().zip(solvers) {
                runs.push(numbers(Command::new(&peer).arg(&file).args(solver.split(' ')))?);
            }
            // Ceres stops when a step gains less than this share.
            let target = runs[0][0][2] * (1.0 + 1e-6);
            for (runs, damping) in runs[solvers.len()..].iter_mut().zip(DAMPINGS) {
                runs.push(numbers(Command::new(std::env::current_exe()?).args([
                    name,
                    &target.to_string(),
                    damping,
                ]))?);
            }
        }
        let names = solvers
            .iter()
            .map(|own| format!("Ceres, {own}"))
            .chain(DAMPINGS.map(|own| format!("lm-core, {own}")));
        for (runs, solver) in runs.iter().zip(names) {
            let [seconds, memory, cost, steps] =
                [0, 1, 2, 3].map(|k| median(runs.iter().map(|run| run[k])));
            println!("| {name} | {solver} | {seconds:.3} | {memory:.0} | {cost:.3} | {steps} |");
        }
    }
    Ok(())
}
