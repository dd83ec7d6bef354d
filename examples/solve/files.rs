//! What `--out` writes.

use pde_problems::catalogue::Case;
use pde_problems::{Field, Kind};
use shallow_net::{Chart, Quantity, Solution};
use std::path::Path;
use support::accuracy;
use support::cli::Fallible;

/// The times of a series for ParaView.
const TIMES: usize = 11;

pub fn write(folder: &Path, case: &Case, solution: &Solution) -> Fallible<()> {
    let (problem, domain, name) = (case.problem(), case.problem().domain(), case.name());
    solution.save(folder.join("model.json"))?;
    let points = accuracy::test_points(case, solution)?;
    solution.at_points(problem, points.iter()).save(folder.join("solution.csv"))?;
    if (2..=3).contains(&domain.dimension()) {
        solution.vtk(problem).save(folder.join("solution.vtk"))?;
    }
    if domain.has_time() && (2..=3).contains(&domain.space_dimension()) {
        solution.vtk(problem).save_series(folder.join("time.vtk"), TIMES)?;
    }
    let plot = |quantity: Quantity| solution.plot(problem, quantity).title(name);
    let signed = |quantity: Quantity| {
        if domain.dimension() > 1 { plot(quantity).diverging(true) } else { plot(quantity) }
    };
    for (index, label) in solution.fields().iter().enumerate() {
        let (field, suffix) =
            (Field::new(index), if index == 0 { String::new() } else { format!("-{label}") });
        plot(field.into()).save(folder.join(format!("solution{suffix}.svg")))?;
        if case.reference(field, domain.lower()).is_some() {
            let case = case.clone();
            let error = Quantity::new(format!("error in {label}"), move |at| {
                at.value(field) - case.reference(field, at.point()).unwrap_or(f64::NAN)
            });
            signed(error).save(folder.join(format!("error{suffix}.svg")))?;
        } else if let Some(equation) =
            problem.constraints().iter().find(|own| index == 0 && own.kind() == Kind::Equation)
        {
            signed(Quantity::residual(equation.name())).save(folder.join("residual.svg"))?;
        }
    }
    let report = solution.report();
    let chart = Chart::new(format!("{name}: convergence"), "seconds", "relative error")
        .log_y()
        .line(
            "error estimate",
            report.history().iter().map(|level| (level.seconds, level.error_estimate)),
        )
        .line("tolerance", [0.0, report.seconds()].map(|seconds| (seconds, report.tolerance())));
    Ok(chart.save(folder.join("convergence.svg"))?)
}
