//! Shrinks solved networks by each of the three ways to pick neurons, and prints what is left.

use clap::Parser;
use pde_problems::catalogue;
use shallow_net::{Selection, Solver};
use std::process::ExitCode;
use support::accuracy;
use support::cli::{self, Fallible, median};

const CASES: [&str; 7] = ["poisson-1d", "multiscale-1d", "boundary-layer", "poisson-2d", "liouville-2d", "heat-1d", "bump-2d"];
const SELECTIONS: [Selection; 3] = [Selection::PivotedQr, Selection::Random, Selection::Coarsening];

/// Solves cases to their targets, and shrinks each solution to a looser tolerance.
#[derive(Parser)]
struct Arguments {
    /// The tolerance to shrink to
    #[arg(long, default_value_t = 1e-6)]
    tol: f64,
    /// The number of seeds
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    cli::print("| Case | Neurons | Pivoted QR | Random | Coarsening | Worst true error |\n|---|---|---|---|---|---|")?;
    let mut kept_tolerance = true;
    for name in CASES {
        let (case, mut widths, mut worst) = (catalogue::case(name, None)?, [const { Vec::new() }; 4], 0.0_f64);
        for seed in 0..arguments.seeds {
            let solution = Solver::new().tolerance(case.target()).seed(seed).solve(case.problem())?;
            let error = |solution: &shallow_net::Solution| Fallible::Ok(accuracy::measure(&case, solution)?.ok_or("no reference")?.relative_error);
            widths[0].push(solution.width() as f64);
            for (selection, widths) in SELECTIONS.into_iter().zip(&mut widths[1..]) {
                let shrunk = solution.shrink_by(case.problem(), arguments.tol, selection, seed)?;
                worst = worst.max(error(&shrunk)?);
                widths.push(shrunk.width() as f64);
            }
        }
        let [all, pivoted, random, coarsened] = widths.map(median);
        cli::print(format!("| `{name}` | {all} | {pivoted} | {random} | {coarsened} | {worst:.0e} |"))?;
        kept_tolerance &= worst <= arguments.tol;
    }
    Ok(kept_tolerance)
}
