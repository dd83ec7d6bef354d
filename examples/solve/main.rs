//! Solves a case of the catalogue.

mod files;

use clap::{Parser, ValueEnum};
use pde_problems::catalogue::{self, Case};
use shallow_net::{Method, Solution, Solver};
use std::collections::BTreeMap;
use std::ops::ControlFlow::Continue;
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};
use support::{accuracy, paper};

/// Solves a case of the catalogue, and holds the result against its reference solution.
///
/// Exit status: 0 if solved, 1 if the tolerance was not met (files are still written), 2 for bad input.
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
struct Arguments {
    /// The case
    #[arg(default_value = "poisson-2d")]
    case: String,
    /// List the cases
    #[arg(long, conflicts_with_all = ["case", "nu", "method", "tol", "width", "seed", "threads", "out"])]
    list: bool,
    /// The case's parameter
    #[arg(long, value_name = "X")]
    nu: Option<f64>,
    /// The default solver, or the paper's one-level or multilevel method at the paper's settings
    #[arg(long, value_enum, default_value = "auto")]
    method: Choice,
    /// The relative error to reach [default: the case's target]
    #[arg(long, value_name = "X")]
    tol: Option<f64>,
    /// The number of neurons [default: the solver's choice, or the paper's]
    #[arg(long, value_name = "R")]
    width: Option<usize>,
    /// The seed of all randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The most threads to use
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Write solution.csv, model.json, plots and, in 2D and 3D, solution.vtk into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print one JSON value
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum, serde::Serialize)]
#[serde(rename_all = "lowercase")]
enum Choice {
    Auto,
    Lm,
    Mlm,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    cli::exit(if arguments.list { list(arguments.json) } else { run(&arguments) })
}

fn list(json: bool) -> Fallible<bool> {
    let cases = catalogue::names()
        .map(|name| catalogue::case(name, None))
        .collect::<Result<Vec<_>, _>>()?;
    if json {
        let row = |case: &Case| serde_json::json!({ "case": case.name(), "summary": case.summary(), "nu": case.nu(), "target": case.target() });
        cli::print_json(&cases.iter().map(row).collect::<Vec<_>>())?;
    }
    for case in cases.iter().filter(|_| !json) {
        let nu = case.nu().map(|nu| format!(" (ν = {})", nu as f32)).unwrap_or_default();
        cli::print(format!("{:25} {:5.0e}  {}{nu}", case.name(), case.target(), case.summary()))?;
    }
    Ok(true)
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let case = catalogue::case(&arguments.case, arguments.nu)?;
    arguments.out.as_deref().map(cli::create_folder).transpose()?;
    let solutions = solve(&case, arguments)?;
    let solution = accuracy::worst(&solutions)?;
    let (report, accuracy) = (solution.report(), accuracy::measure(&case, &solutions)?);
    if let Some(folder) = &arguments.out {
        files::write(folder, &case, &solutions[0])?;
    }
    let quantities = case
        .quantities()
        .iter()
        .filter(|_| report.ended_at().is_none())
        .map(|own| Ok((own.name(), accuracy::quantity(&case, own, solution)?.into())));
    let mut quantities = quantities.collect::<Fallible<BTreeMap<_, serde_json::Value>>>()?;
    quantities
        .extend(case.modes().map(|_| ("eigenvalues", accuracy::eigenvalues(&solutions).into())));
    if arguments.json {
        cli::print_json(&serde_json::json!({
            "case": case.name(),
            "method": arguments.method,
            "solved": report.is_solved(),
            "error_estimate": report.error_estimate(),
            "relative_error": accuracy.map(|accuracy| accuracy.relative_error),
            "rmse": accuracy.map(|accuracy| accuracy.rmse),
            "seconds": report.seconds(),
            "width": solution.width(),
            "iterations": report.iterations(),
            "leaves": solution.networks().len(),
            "quantities": quantities,
            "reason": report.reason().map(|reason| reason.to_string()),
        }))?;
    } else {
        let leaves = Some(solution.networks().len())
            .filter(|&leaves| leaves > 1)
            .map(|leaves| format!(" on {leaves} leaves"))
            .unwrap_or_default();
        cli::print(format!(
            "{}: {}\n{report}\n{} neurons{leaves}, {} iterations",
            case.name(),
            case.summary(),
            solution.width(),
            report.iterations()
        ))?;
        quantities.iter().try_for_each(|(name, value)| cli::print(format!("{name} = {value}")))?;
        if let Some(accuracy) = accuracy {
            cli::print(format!(
                "against the reference: relative error {:.1e}, RMSE {:.1e}",
                accuracy.relative_error, accuracy.rmse
            ))?;
        }
    }
    Ok(report.is_solved())
}

fn solve(case: &Case, arguments: &Arguments) -> Fallible<Vec<Solution>> {
    let (tolerance, bar) = (arguments.tol.unwrap_or(case.target()), cli::progress());
    let method = match arguments.method {
        Choice::Lm => Method::Lm,
        Choice::Mlm => Method::Mlm,
        Choice::Auto => {
            let solver =
                Solver::new().tolerance(tolerance).seed(arguments.seed).threads(arguments.threads);
            return accuracy::solve(
                case,
                &arguments.width.into_iter().fold(solver, Solver::width),
                |progress| {
                    cli::show(&bar, progress);
                    Continue(())
                },
            );
        }
    };
    let solver = paper::solver(case, method).seed(arguments.seed).threads(arguments.threads);
    Ok(vec![arguments.width.into_iter().fold(solver, shallow_net::PaperSolver::width).solve(
        case.problem(),
        tolerance,
        |step| {
            bar.set_message(format!("residual {:.1e}", step.residual));
            Continue(())
        },
    )?])
}
