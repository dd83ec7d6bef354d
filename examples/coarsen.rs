//! Builds the multigrid hierarchy of a Matrix Market file.

use amg_coarsen::{Coarsening, Interpolation, Matrix, Measure};
use clap::{Parser, ValueEnum};
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};

/// Prints the classical algebraic multigrid hierarchy of a square matrix.
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
struct Arguments {
    /// The matrix, in Matrix Market format
    #[arg(value_name = "A.mtx")]
    matrix: PathBuf,
    /// Which entries can be strong: all by magnitude, or negative ones
    #[arg(long, value_enum, default_value = "abs")]
    strength: Strength,
    /// The strength threshold, from 0 to 1
    #[arg(long, value_name = "X", default_value_t = 0.25)]
    theta: f64,
    /// The rule for the weights
    #[arg(long, value_enum, default_value = "classical")]
    interpolation: Weights,
    /// Write the first level's split.txt and P.mtx into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the hierarchy as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Strength {
    Abs,
    Negative,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Weights {
    Direct,
    Classical,
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    let coarsening = Coarsening::new()
        .strength(
            if arguments.strength == Strength::Abs {
                Measure::Magnitude
            } else {
                Measure::Negative
            },
            arguments.theta,
        )
        .interpolation(if arguments.interpolation == Weights::Direct {
            Interpolation::Direct
        } else {
            Interpolation::Classical
        });
    let hierarchy = coarsening.build(Matrix::read(&arguments.matrix)?)?;
    if let Some(folder) = &arguments.out {
        let (splitting, interpolation) = coarsening.coarsen(hierarchy.finest())?;
        cli::create_folder(folder)?;
        cli::write(
            &folder.join("split.txt"),
            splitting
                .is_coarse()
                .iter()
                .map(|&coarse| if coarse { "1\n" } else { "0\n" })
                .collect::<String>(),
        )?;
        interpolation.write(folder.join("P.mtx"))?;
    }
    if arguments.json {
        let levels: Vec<_> = hierarchy.matrices().map(|matrix| serde_json::json!({ "points": matrix.nrows(), "entries": matrix.entry_count() })).collect();
        cli::print_json(
            &serde_json::json!({ "levels": levels, "operator_complexity": hierarchy.operator_complexity(), "grid_complexity": hierarchy.grid_complexity() }),
        )?;
    } else {
        cli::print(hierarchy)?;
    }
    Ok(true)
}
