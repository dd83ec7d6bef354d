//! Draws the manual's gallery: each kind of picture, from a case of the catalogue.

use clap::Parser;
use pde_problems::catalogue;
use shallow_net::prelude::*;
use std::path::PathBuf;
use std::process::ExitCode;
use support::cli::{self, Fallible};

/// Writes eight pictures.
#[derive(Parser)]
struct Arguments {
    /// The folder to write into
    #[arg(long, value_name = "DIR", default_value = "out/gallery")]
    out: PathBuf,
    /// The kind of file
    #[arg(long, default_value = "svg", value_parser = ["svg", "png"])]
    format: String,
}

fn solve(name: &str, tolerance: f64) -> Fallible<(Problem, Solution)> {
    let problem = catalogue::case(name, None)?.problem().clone();
    let solution = Solver::new().tolerance(tolerance).solve(&problem)?;
    Ok((problem, solution))
}

fn run(arguments: &Arguments) -> Fallible<bool> {
    cli::create_folder(&arguments.out)?;
    let file = |name: &str| arguments.out.join(name).with_extension(&arguments.format);

    let (plate, heat) = solve("perforated", 1e-5)?;
    heat.plot(&plate, U).title("A plate with 36 holes").save(file("field"))?;

    let (scatterer, wave) = solve("helmholtz-hole", 1e-6)?;
    let [across, up] = [0, 1].map(|axis| Quantity::new("slope", move |at| at.gradient(U)[axis]));
    wave.plot(&scatterer, U)
        .arrows(across, up)
        .title("A wave and its gradient")
        .save(file("arrows"))?;

    let (bridge, warmth) = solve("thermal-bridge", 1e-3)?;
    warmth.plot(&bridge, U).title("A thermal bridge of four materials").save(file("regions"))?;

    let (cavity, flow) = solve("lid", 1e-3)?;
    let speed = Quantity::new("speed", |at| at.vector([U, V]).norm());
    flow.plot(&cavity, speed)
        .streamlines(U, V)
        .title("A driven cavity")
        .save(file("streamlines"))?;

    let (square, front) = solve("front", 1e-5)?;
    front.plot_leaves(&square).title("The leaves along a front").save(file("leaves"))?;

    let (cube, potential) = solve("cavity-3d", 1e-2)?;
    potential.plot(&cube, U).frames(3).title("A cube with a cavity").save(file("slices"))?;

    let (sheet, spot) = solve("moving-spot", 1e-2)?;
    spot.plot(&sheet, U).frames(6).title("A moving source of heat").save(file("frames"))?;

    let (line, shock) = solve("burgers", 1e-5)?;
    shock.plot(&line, U).frames(5).title("Burgers' equation").save(file("curves"))?;
    Ok(true)
}

fn main() -> ExitCode {
    cli::exit(run(&Arguments::parse()))
}
