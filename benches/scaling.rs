//! What criterion does not measure: peak memory, growth with size, threads, and the share of time
//! in factorisations. Each job runs in a process of its own, and peak memory needs Linux.

use amg_coarsen::{Coarsening, Matrix};
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};
use pde_problems::catalogue;
use serde_json::{Value, json};
use shallow_net::{Solution, Solver};
use std::ops::ControlFlow;
use std::time::Instant;
use support::cli::{self, Fallible};
use support::{accuracy, chain, matrices};

/// Runs `work` a few times, and returns its last result with its least time.
fn timed<T>(repeats: usize, mut work: impl FnMut() -> Fallible<T>) -> Fallible<(T, f64)> {
    let mut least = f64::INFINITY;
    for repeat in 1.. {
        let started = Instant::now();
        let result = work()?;
        least = least.min(started.elapsed().as_secs_f64());
        if repeat >= repeats {
            return Ok((result, least));
        }
    }
    unreachable!("the loop returns")
}

/// The solution, or the first of the modes.
fn solve(case: &catalogue::Case, solver: &Solver) -> Fallible<Solution> {
    Ok(accuracy::solve(case, solver, |_| ControlFlow::Continue(()))?.swap_remove(0))
}

/// The gain from two threads. Two solves at once, on a thread each, show the most that the machine gives.
fn threads(case: &catalogue::Case, tolerance: f64) -> Fallible<Value> {
    /// The seconds to spend, and the least and the most rounds.
    const EFFORT: (f64, usize, usize) = (45.0, 3, 25);
    let time = |threads: usize| {
        let solver = Solver::new().tolerance(tolerance).threads(threads);
        timed(1, || solve(case, &solver)).map(|own| own.1).map_err(|error| error.to_string())
    };
    let (mut times, started) = ([const { Vec::new() }; 3], Instant::now());
    let is_early = || started.elapsed().as_secs_f64() < EFFORT.0;
    // They take turns, and so meet the same load on the machine.
    for _ in (0..EFFORT.2).take_while(|&round| round < EFFORT.1 || is_early()) {
        times[0].push(time(1)?);
        times[1].push(time(2)?);
        let both = lm_core::map_jobs(2, [1, 1], time).into_iter().map(|own| own.map(f64::recip));
        times[2].push(both.sum::<Result<f64, _>>()?.recip());
    }
    times.iter_mut().for_each(|own| own.sort_by(f64::total_cmp));
    let ([one, two, apart], middle) = (&times, times[0].len() / 2);
    Ok(json!({
        "seconds": one[0],
        "rounds": one.len(),
        "gain": one[0] / two[0],
        "median gain": one[middle] / two[middle],
        "gain apart": one[0] / apart[0],
        "median gain apart": one[middle] / apart[middle],
    }))
}

fn job(words: &[&str]) -> Fallible<Value> {
    Ok(match *words {
        ["multigrid", side, dimension] => {
            let input = matrices::poisson(side.parse()?, dimension.parse()?);
            let b = matrices::right_hand_side(&Matrix::new(&input)?);
            let solve = || Ok(Coarsening::new().build(Matrix::new(&input)?)?.solve(&b, 1e-8)?.1);
            // Later runs of a small matrix reuse the heap, while a large one maps new pages each time.
            let first = timed(1, solve)?.1;
            let (matrix, copy) = timed(3, || Ok(Matrix::new(&input)?))?;
            let stages = timed(5, || Ok(Coarsening::new().coarsen(&matrix)?))?.1;
            drop(matrix);
            let (iterations, seconds) = timed(3, solve)?;
            json!({ "copy": copy, "stages": stages, "seconds": seconds, "first run": first, "iterations": iterations })
        }
        ["chain", form] => {
            let mut problem =
                if form == "sparse" { chain::sparse(100_000) } else { chain::matrix_free(100_000) };
            let (report, seconds) =
                timed(1, || Ok(lm_core::Solver::new().solve(&mut problem, &vec![-1.0; 100_000])?))?;
            json!({ "seconds": seconds, "converged": report.converged(), "cost": report.cost() })
        }
        ["points", points] => {
            let (case, solver) = (
                catalogue::case("bump-2d", None)?,
                Solver::new().tolerance(1e-4).width(500).points(points.parse()?).frequency([25.0]),
            );
            let (solution, seconds) = timed(1, || Ok(solver.solve(case.problem())?))?;
            json!({ "seconds": seconds, "solved": solution.report().is_solved(), "factorisations": solution.report().iterations() })
        }
        ["threads", name, ref tolerance @ ..] => {
            let case = catalogue::case(name, None)?;
            threads(&case, tolerance.first().map_or(Ok(case.target()), |own| own.parse())?)?
        }
        ["case", name, repeats] => {
            let case = catalogue::case(name, None)?;
            let solver = Solver::new().tolerance(case.target());
            let (solution, seconds) = timed(repeats.parse()?, || solve(&case, &solver))?;
            let (flops, factoring) = solution.report().factorization_work();
            json!({ "seconds": seconds, "share in factorisations": factoring / solution.report().seconds(), "GFlop/s": flops / factoring / 1e9 })
        }
        ["growth", name, nu] => {
            let case = catalogue::case(name, Some(nu.parse()?))?;
            let solution = Solver::new().tolerance(case.target()).solve(case.problem())?;
            let (report, leaves) = (solution.report(), solution.networks().len());
            let held = solution.bytes() as f64 / 1e6;
            json!({ "seconds": report.seconds(), "solved": report.is_solved(), "leaves": leaves, "solution MB": held })
        }
        ["product"] => {
            let (a, mut out) = (
                Mat::from_fn(2000, 2000, |i, j| ((i + 2 * j) as f64).sin()),
                Mat::zeros(2000, 2000),
            );
            let product = || {
                matmul(out.as_mut(), Accum::Replace, &a, &a, 1.0, Par::Seq);
                Ok(())
            };
            json!({ "GFlop/s": 16.0 / timed(4, product)?.1 })
        }
        _ => return Err(format!("there is no job {words:?}").into()),
    })
}

fn jobs() -> Vec<String> {
    let fixed = [
        "product",
        "chain sparse",
        "chain matrix-free",
        "multigrid 316 2",
        "multigrid 1000 2",
        "multigrid 46 3",
        "multigrid 100 3",
        "points 100000",
        "points 1000000",
        "growth perforated 0.04",
        "growth perforated-361 0.04",
        "growth short-waves 150",
        "growth short-waves 400",
        "growth moving-spot 200",
        "growth moving-spot-10 200",
    ];
    let small = ["poisson-1d", "poisson-2d"].map(|name| (name, 100));
    let large = [
        "wave-1d",
        "kovasznay",
        "helmholtz-2d-constant",
        "gaussian-5d",
        "heat-4d",
        "burgers",
        "peaks",
        "front",
        "lid",
        "short-waves",
        "perforated-361",
        "thermal-bridge",
        "cylinder",
        "ks",
        "drum",
        "moving-spot",
    ]
    .map(|name| (name, 1));
    let cases =
        small.into_iter().chain(large).map(|(name, repeats)| format!("case {name} {repeats}"));
    // Each case of the catalogue that takes about a second or more, and the longest at loose tolerances.
    let threads = [
        "helmholtz-2d-constant",
        "helmholtz-2d-two-layers",
        "helmholtz-2d-four-layers",
        "heat-4d",
        "gaussian-5d",
        "front",
        "short-waves",
        "perforated-361",
        "ns2d-c",
        "thermal-bridge",
        "cylinder",
        "poisson-inv",
        "drum",
        "peak-3d 3e-2",
        "poisson3d-cg 3e-2",
        "ks",
        "heat2d-ms",
        "heat2d-cg 3e-2",
        "moving-spot 1e-4",
        "gs 3e-2",
    ]
    .map(|case| format!("threads {case}"));
    fixed.map(String::from).into_iter().chain(cases).chain(threads).collect()
}

/// With `--job WORDS…`, prints that job's JSON. Otherwise runs the jobs that contain every other
/// argument. A case's job reads: name, repeats. One of threads may have a tolerance.
fn main() -> Fallible<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> =
        arguments.iter().map(String::as_str).filter(|word| !word.starts_with("--")).collect();
    if arguments.iter().any(|argument| argument == "--job") {
        let mut result = job(&words)?;
        result["peak MB"] = json!(support::cli::peak_megabytes());
        return cli::print(result);
    }
    // `cargo test` runs benchmarks without this flag.
    let wanted = |job: &String| {
        arguments.iter().any(|argument| argument == "--bench")
            && words.iter().all(|word| job.contains(word))
    };
    for job in jobs().into_iter().filter(wanted) {
        let output = std::process::Command::new(std::env::current_exe()?)
            .arg("--job")
            .args(job.split(' '))
            .stderr(std::process::Stdio::inherit())
            .output()?;
        let result: serde_json::Map<String, Value> = serde_json::from_slice(&output.stdout)?;
        let show = |(key, value): (&String, &Value)| {
            value
                .as_f64()
                .filter(|_| value.is_f64())
                .map_or(format!("{key} {value}"), |number| format!("{key} {number:.4}"))
        };
        cli::print(format!("{job:34} {}", result.iter().map(show).collect::<Vec<_>>().join(", ")))?;
    }
    Ok(())
}
