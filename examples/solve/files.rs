//! What `--out` writes.

use pde_problems::catalogue::Case;
use pde_problems::{Field, Kind};
use shallow_net::Solution;
use std::path::Path;
use support::cli::{self, Fallible};
use support::{accuracy, export, plot};

pub fn write(folder: &Path, case: &Case, solution: &Solution) -> Fallible<()> {
    let (domain, name) = (case.problem().domain(), case.name());
    solution.save(folder.join("model.json"))?;
    cli::write(
        &folder.join("solution.csv"),
        export::csv(domain, solution, &accuracy::test_points(case, solution)?)?,
    )?;
    if let Some(vtk) = export::vtk(domain, solution)? {
        cli::write(&folder.join("solution.vtk"), vtk)?;
    }
    for (index, label) in solution.fields().iter().enumerate() {
        let (field, suffix) =
            (Field::new(index), if index == 0 { String::new() } else { format!("-{label}") });
        let picture = plot::field(&format!("{name}: {label}"), domain, |points| {
            Ok(solution.values(field, points)?)
        })?;
        cli::write(&folder.join(format!("solution{suffix}.svg")), picture)?;
        if case.reference(field, domain.lower()).is_none() {
            cli::write(
                &folder.join("residual.svg"),
                plot::field(&format!("{name}: residual"), domain, |points| {
                    residuals(case, solution, points)
                })?,
            )?;
            continue;
        }
        let picture = plot::field(&format!("{name}: error in {label}"), domain, |points| {
            let error = |(value, point): (f64, &Vec<f64>)| {
                value - case.reference(field, point).unwrap_or(f64::NAN)
            };
            Ok(solution.values(field, points)?.into_iter().zip(points).map(error).collect())
        })?;
        cli::write(&folder.join(format!("error{suffix}.svg")), picture)?;
    }
    let (report, history) = (solution.report(), solution.report().history());
    let estimate = (
        "error estimate".into(),
        history.iter().map(|level| (level.seconds, level.error_estimate)).collect(),
    );
    let tolerance = (
        "tolerance".into(),
        vec![(0.0, report.tolerance()), (report.seconds(), report.tolerance())],
    );
    cli::write(
        &folder.join("convergence.svg"),
        plot::lines(
            &format!("{name}: convergence"),
            ("seconds", false),
            ("relative error", true),
            &[estimate, tolerance],
        )?,
    )
}

/// The first equation's residual at points of the domain.
fn residuals(case: &Case, solution: &Solution, at: &[Vec<f64>]) -> Fallible<Vec<f64>> {
    let equation = case
        .problem()
        .constraints()
        .iter()
        .find(|constraint| constraint.kind() == Kind::Equation)
        .ok_or("the case has no equation")?;
    let mut points = equation.sample(at.len(), 0)?;
    for (index, point) in at.iter().enumerate() {
        equation.relocate(&mut points, index, point);
    }
    Ok(solution.residuals(case.problem(), equation, &points)?)
}
