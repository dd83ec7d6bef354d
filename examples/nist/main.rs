//! Fits NIST's reference data sets for nonlinear regression, and counts the certified digits.

mod dataset;
mod models;

use clap::Parser;
use dataset::Dataset;
use faer::c64;
use lm_core::{Problem, Solver};
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};

/// NIST certifies this many digits.
const CERTIFIED_DIGITS: f64 = 11.0;
/// Small enough that a complex step has no truncation error.
const IMAGINARY_STEP: f64 = 1e-100;

/// Fits NIST's nonlinear regression data sets from both starts, with exact Jacobians.
#[derive(Parser)]
struct Arguments {
    /// The folder of NIST's .dat files
    dir: PathBuf,
    /// Iterate to round-off, and ask for 6 digits instead of 4
    #[arg(long)]
    tight: bool,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Row {
    name: String,
    start: usize,
    parameters: Vec<f64>,
    digits: f64,
    converged: bool,
    evaluations: usize,
    standard_deviations: Vec<f64>,
    deviation_digits: f64,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let folder = arguments.dir.display();
    let entries = std::fs::read_dir(&arguments.dir)
        .map_err(|error| format!("cannot read {folder}: {error}"))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Fallible<Vec<_>>>()?;
    paths.retain(|path| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dat"))
    });
    paths.sort();
    if paths.is_empty() {
        return Err(
            format!("{folder} holds no .dat file; give the folder of NIST's data sets").into()
        );
    }
    let (solver, wanted) = if arguments.tight {
        (Solver::new().step_tolerance(1e-11).decrease_tolerance(0.0), 6.0)
    } else {
        (Solver::new(), 4.0)
    };
    let mut rows = Vec::new();
    for path in paths {
        let dataset = dataset::read(&path)?;
        rows.extend([fit(&dataset, 1, &solver)?, fit(&dataset, 2, &solver)?]);
    }
    let reached = rows.iter().filter(|row| row.digits >= wanted).count();
    if arguments.json {
        cli::print_json(&rows)?;
    } else {
        cli::print("name      start  digits  deviation digits  evaluations  converged")?;
        for Row { name, start, digits, deviation_digits, evaluations, converged, .. } in &rows {
            cli::print(format!(
                "{name:9} {start:5} {digits:7.1} {deviation_digits:17.1} {evaluations:12}  {converged}"
            ))?;
        }
        let mean = rows.iter().map(|row| row.digits).sum::<f64>() / rows.len() as f64;
        let evaluations: usize = rows.iter().map(|row| row.evaluations).sum();
        cli::print(format!(
            "{reached} of {} have {wanted} digits; mean {mean:.2}; {evaluations} evaluations",
            rows.len()
        ))?;
    }
    Ok(reached == rows.len())
}

fn fit(dataset: &Dataset, start: usize, solver: &Solver) -> Fallible<Row> {
    let Dataset { model, rows, parameters, .. } = dataset;
    let complex = |b: &[f64]| b.iter().map(c64::from).collect::<Vec<_>>();
    let mut problem = Problem::new(parameters.len(), rows.len(), |b, out| {
        let b = complex(b);
        out.iter_mut().zip(rows).for_each(|(out, row)| *out = model(&b, &row[1..]).re - row[0]);
    })
    .with_jacobian(|b, mut out| {
        for j in 0..b.len() {
            let mut b = complex(b);
            b[j].im = IMAGINARY_STEP;
            rows.iter()
                .enumerate()
                .for_each(|(i, row)| out[(i, j)] = model(&b, &row[1..]).im / IMAGINARY_STEP);
        }
    });
    let column =
        |index: usize| parameters.iter().map(|parameter| parameter[index]).collect::<Vec<_>>();
    let report = solver.solve(&mut problem, &column(start - 1))?;
    let standard_deviations = solver.covariance(&mut problem, report.x())?.standard_errors();
    Ok(Row {
        name: dataset.name.clone(),
        start,
        parameters: report.x().to_vec(),
        digits: digits(report.x(), &column(2)),
        converged: report.converged(),
        evaluations: report.work().residual_evaluations,
        deviation_digits: digits(&standard_deviations, &column(3)),
        standard_deviations,
    })
}

/// The correct digits of the worst entry.
fn digits(found: &[f64], certified: &[f64]) -> f64 {
    let each = found
        .iter()
        .zip(certified)
        .map(|(found, certified)| -((found - certified) / certified).abs().log10());
    each.map(|digits| digits.max(0.0)).fold(CERTIFIED_DIGITS, f64::min)
}
