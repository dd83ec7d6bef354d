//! Shrinks solved networks by each of the three ways to pick neurons, and prints what is left.

use clap::Parser;
use pde_problems::catalogue;
use shallow_net::{Selection, Solution, Solver};
use std::process::ExitCode;
use support::accuracy;
use support::cli::{self, Fallible, median};

const CASES: [&str; 7] = [
    "poisson-1d",
    "multiscale-1d",
    "boundary-layer",
    "poisson-2d",
    "liouville-2d",
    "heat-1d",
    "bump-2d",
];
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
    cli::print(
        "| Case | Neurons | Left by pivoted QR, random, coarsening | C neurons of one coarsening | Error with as many by pivoted QR, random, coarsening |\n|---|---|---|---|---|",
    )?;
    let mut kept_tolerance = true;
    for name in CASES {
        let (case, mut rows) = (catalogue::case(name, None)?, Vec::new());
        let (problem, error) = (case.problem(), |solution: &Solution| {
            Fallible::Ok(
                accuracy::measure(&case, std::slice::from_ref(solution))?
                    .ok_or("no reference")?
                    .relative_error,
            )
        });
        for seed in 0..arguments.seeds {
            let solution = Solver::new().tolerance(case.target()).seed(seed).solve(problem)?;
            let coarsened =
                solution.shrink_to(problem, solution.width() - 1, Selection::Coarsening, seed)?;
            let mut row = vec![solution.width() as f64, coarsened.width() as f64];
            for selection in SELECTIONS {
                let shrunk = solution.shrink_by(problem, arguments.tol, selection, seed)?;
                kept_tolerance &= error(&shrunk)? <= arguments.tol;
                row.extend([
                    shrunk.width() as f64,
                    error(&solution.shrink_to(problem, coarsened.width(), selection, seed)?)?,
                ]);
            }
            rows.push(row);
        }
        let column = |index: usize| median(rows.iter().map(|row| row[index]));
        let (left, errors) = (
            [2, 4, 6].map(|index| column(index).to_string()).join(", "),
            [3, 5, 7].map(|index| format!("{:.0e}", column(index))).join(", "),
        );
        cli::print(format!("| `{name}` | {} | {left} | {} | {errors} |", column(0), column(1)))?;
    }
    Ok(kept_tolerance)
}
