//! Finds a rod's diffusivity from noisy temperatures, with its standard error.

use clap::Parser;
use shallow_net::prelude::*;
use std::f64::consts::PI;
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};

/// Simulated with k = 0.3, and normal noise of 1% of each value.
const SAMPLE: &str = include_str!("data/temperatures.csv");

/// Fits k in u_t = k u_xx on 0 ≤ x ≤ 1, with u = sin πx at t = 0 and zero ends.
#[derive(Parser)]
struct Arguments {
    /// A CSV file with the columns x, t and u [default: a sample with k = 0.3 and 1% noise]
    file: Option<PathBuf>,
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let rows = match &arguments.file {
        Some(path) => shallow_net::read_csv(path, ["x", "t", "u"])?,
        None => shallow_net::parse_csv(SAMPLE, ["x", "t", "u"])?,
    };
    let end = rows.iter().map(|row| row[1]).fold(0.0, f64::max);
    let problem = Problem::on(Domain::interval(0.0, 1.0).during(0.0, end))
        .unknown("k", 1.0 / end)
        .equation(|at| at.dt(U) - at.unknown("k") * at.dxx(U))
        .initial(U, |p| (PI * p[0]).sin())
        .dirichlet(Boundary::All, U, |_| 0.0)
        .observations(U, rows.iter().map(|&[x, t, u]| ([x, t], u)))
        .build()?;
    let solution = Solver::new().solve(&problem)?;
    let (k, report) = (solution.unknown("k")?, solution.report());
    cli::print(format!(
        "{}: k = {:.6} ± {:.6} from {} observations",
        report.verdict(),
        k.value,
        k.standard_error,
        rows.len()
    ))?;
    report.advice().map(cli::print).transpose()?;
    Ok(report.is_solved())
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}
