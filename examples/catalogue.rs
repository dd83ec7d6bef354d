//! Runs the default solver over the catalogue, and holds it to the targets and to its own verdicts.

use clap::Parser;
use pde_problems::catalogue::{self, Case, Variant};
use shallow_net::{Solution, Solver};
use std::path::PathBuf;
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
#[command(allow_negative_numbers = true)]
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
    /// Multiply each case's parameter, if it has one, by this
    #[arg(long, default_value_t = 1.0, conflicts_with = "nu")]
    nu_factor: f64,
    /// Multiply all lengths by this; for the cases with local features
    #[arg(long, default_value_t = 1.0)]
    lengths: f64,
    /// Multiply all fields by this; likewise
    #[arg(long, default_value_t = 1.0)]
    fields: f64,
    /// Move the shapes and features by this; likewise
    #[arg(long, default_value_t = 0.0)]
    shift: f64,
    /// A folder whose CASE.csv is the reference of a case that has none of its own
    #[arg(long, value_name = "DIR")]
    references: Option<PathBuf>,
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
    let variant =
        Variant::new().lengths(arguments.lengths).fields(arguments.fields).shift(arguments.shift);
    let cases = names
        .iter()
        .map(|name| {
            let usual = catalogue::case(name, None)?.nu().map(|nu| nu * arguments.nu_factor);
            catalogue::variant(name, arguments.nu.or(usual), variant)
        })
        .collect::<Result<Vec<_>, _>>()?;
    cli::print(
        "| Case | Tolerance | Median error | Worst error | Estimate / error | Solved | Leaves | Neurons | Median s | Worst s |\n|---|---|---|---|---|---|---|---|---|---|",
    )?;
    cases.iter().try_fold(true, |passed, case| Ok(survey(case, arguments)? && passed))
}

fn true_error(case: &Case, solutions: &[Solution], arguments: &Arguments) -> Fallible<Option<f64>> {
    let file =
        arguments.references.as_ref().map(|folder| folder.join(format!("{}.csv", case.name())));
    let accuracy = match (accuracy::measure(case, solutions)?, file.filter(|file| file.exists())) {
        (None, Some(file)) => Some(accuracy::measure_against(case, &solutions[0], &file)?),
        (own, _) => own,
    };
    Ok(accuracy.map(|accuracy| accuracy.relative_error))
}

fn survey(case: &Case, arguments: &Arguments) -> Fallible<bool> {
    let tolerance = arguments.tol.unwrap_or(case.target());
    let (mut errors, mut ratios, mut seconds, mut widths, mut solved, mut honest) =
        (vec![], vec![], vec![], vec![], 0, true);
    for offset in 0..arguments.seeds {
        let solver =
            Solver::new().tolerance(tolerance).seed(arguments.first_seed.wrapping_add(offset));
        let solutions = accuracy::solve(case, &solver, |_| std::ops::ControlFlow::Continue(()))?;
        let solution = accuracy::worst(&solutions)?;
        let (report, error) = (solution.report(), true_error(case, &solutions, arguments)?);
        honest &= !report.is_solved() || error.is_none_or(|error| error <= 10.0 * tolerance);
        if let Some(error) = error {
            let ratio = report.error_estimate() / error;
            // The estimate is for the fields as a whole, and a quantity is one number of them.
            honest &= error <= ROUND_OFF
                || !case.quantities().is_empty()
                || case.modes().is_some()
                || (1.0 / 30.0..=30.0).contains(&ratio);
            errors.push(error);
            ratios.push(ratio);
        }
        solved += usize::from(report.is_solved());
        seconds.push(report.seconds());
        widths.push([solution.networks().len(), solution.width()]);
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
    let [leaves, width] = [0, 1].map(|k| median(widths.iter().map(|sizes| sizes[k] as f64)));
    let (typical, slowest) = (median(seconds.clone()), most(&seconds));
    cli::print(format!(
        "| `{name}`{mark} | {tolerance:.0e} | {accuracy} | {solved}/{} | {leaves:.0} | {width:.0} | {typical:.3} | {slowest:.3} |",
        arguments.seeds
    ))?;
    Ok(passed)
}
