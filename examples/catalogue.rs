//! Runs the default solver over the catalogue, and holds it to the targets and to its own verdicts.

use clap::Parser;
use pde_problems::catalogue::{self, Case};
use shallow_net::Solver;
use std::process::ExitCode;
use support::accuracy;
use support::cli::{self, Fallible, median};

/// Below this, the true error is round-off, and the estimate is not held to it.
const ROUND_OFF: f64 = 1e-12;

/// Prints each case's error, estimate and time over several seeds.
///
/// A case passes if its median error meets the tolerance and no seed is 10 times worse, if "solved"
/// never comes with 10 times the tolerance, and if the estimate is within 30 times the true error.
#[derive(Parser)]
struct Arguments {
    /// The cases to run [default: all]
    cases: Vec<String>,
    /// The number of seeds
    #[arg(long, default_value_t = 10, value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: u64,
    /// The first seed
    #[arg(long, default_value_t = 0)]
    first_seed: u64,
    /// The tolerance [default: each case's target]
    #[arg(long)]
    tol: Option<f64>,
    /// The cases' parameter
    #[arg(long)]
    nu: Option<f64>,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let names: Vec<&str> = if arguments.cases.is_empty() {
        catalogue::names().collect()
    } else {
        arguments.cases.iter().map(String::as_str).collect()
    };
    let cases = names
        .iter()
        .map(|name| catalogue::case(name, arguments.nu))
        .collect::<Result<Vec<_>, _>>()?;
    cli::print(
        "| Case | Tolerance | Median error | Worst error | Estimate / error | Solved | Neurons | Median s | Worst s |\n|---|---|---|---|---|---|---|---|---|",
    )?;
    cases.iter().try_fold(true, |passed, case| Ok(survey(case, arguments)? && passed))
}

fn survey(case: &Case, arguments: &Arguments) -> Fallible<bool> {
    let tolerance = arguments.tol.unwrap_or(case.target());
    let (mut errors, mut ratios, mut seconds, mut widths, mut solved, mut honest) =
        (vec![], vec![], vec![], vec![], 0, true);
    for offset in 0..arguments.seeds {
        let solution = Solver::new()
            .tolerance(tolerance)
            .seed(arguments.first_seed.wrapping_add(offset))
            .solve(case.problem())?;
        let (report, error) = (
            solution.report(),
            accuracy::measure(case, &solution)?.map(|accuracy| accuracy.relative_error),
        );
        honest &= !report.is_solved() || error.is_some_and(|error| error <= 10.0 * tolerance);
        if let Some(error) = error {
            let ratio = report.error_estimate() / error;
            honest &= error <= ROUND_OFF || (1.0 / 30.0..=30.0).contains(&ratio);
            errors.push(error);
            ratios.push(ratio);
        }
        solved += usize::from(report.is_solved());
        seconds.push(report.seconds());
        widths.push(solution.width() as f64);
    }
    let most = |values: &[f64]| values.iter().copied().fold(f64::NAN, f64::max);
    // A tolerance below the target need not be reached, only judged honestly.
    let goal = tolerance.max(case.target());
    let passed = honest
        && (errors.is_empty() || (median(errors.clone()) <= goal && most(&errors) <= 10.0 * goal));
    let accuracy = match ratios.iter().copied().reduce(f64::min) {
        Some(least) => format!(
            "{:.0e} | {:.0e} | {least:.1} to {:.1}",
            median(errors.clone()),
            most(&errors),
            most(&ratios)
        ),
        None => "no reference | | ".into(),
    };
    let (name, mark) = (case.name(), if passed { "" } else { " FAILED" });
    let (width, typical, slowest) = (median(widths), median(seconds.clone()), most(&seconds));
    cli::print(format!(
        "| `{name}`{mark} | {tolerance:.0e} | {accuracy} | {solved}/{} | {width:.0} | {typical:.3} | {slowest:.3} |",
        arguments.seeds
    ))?;
    Ok(passed)
}
