//! Repeats the paper's eleven experiments with five methods.

mod runs;
mod tables;

use clap::Parser;
use pde_problems::catalogue::experiments;
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};

/// Repeats the paper's experiments at its widths, points and constants, from one start for all methods.
#[derive(Parser)]
struct Arguments {
    /// Run only this case's experiments
    #[arg(long, value_name = "CASE")]
    only: Option<String>,
    /// The number of seeds [default: 10]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1000))]
    seeds: Option<u64>,
    /// The first seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    first_seed: u64,
    /// One seed, and only the experiments with 512 neurons: under a minute
    #[arg(long)]
    quick: bool,
    /// Draw the first run's residuals against their flops into this SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print a row for each run as JSON
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let mut chosen = experiments();
    chosen.retain(|experiment| !arguments.quick || experiment.width == 512);
    let mut names: Vec<&str> = chosen.iter().map(|experiment| experiment.case).collect();
    names.dedup();
    if let Some(only) = &arguments.only {
        chosen.retain(|experiment| experiment.case == only);
        if chosen.is_empty() {
            return Err(format!(
                "there is no experiment on `{only}` here; choose one of {}",
                names.join(", ")
            )
            .into());
        }
    }
    let (seeds, bar) =
        (arguments.seeds.unwrap_or(if arguments.quick { 1 } else { 10 }), cli::progress());
    let (mut results, mut plot) = (Vec::new(), arguments.plot.as_ref());
    for (index, experiment) in chosen.iter().enumerate() {
        let (bench, mut rows) = (runs::Bench::new(experiment)?, Vec::new());
        for offset in 0..seeds {
            let place = format!(
                "{} ({} of {}), seed {} of {seeds}",
                experiment.case,
                index + 1,
                chosen.len(),
                offset + 1
            );
            let contest = bench.contest(arguments.first_seed.wrapping_add(offset), |method| {
                bar.set_message(format!("{place}: {method}"))
            })?;
            if let Some(path) = plot.take() {
                cli::write(path, tables::convergence(experiment, &contest))?;
            }
            rows.push(contest);
        }
        results.push((*experiment, rows));
    }
    drop(bar);
    if arguments.json {
        cli::print_json(
            &results.iter().flat_map(|result| result.1.iter().flatten()).collect::<Vec<_>>(),
        )?;
    } else {
        tables::print(&results)?;
    }
    Ok(true)
}
