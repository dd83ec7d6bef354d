//! Fits a decay to measurements with `lm-core` alone, and prints the parameters with their errors.

use lm_core::{Problem, Solver};

fn main() -> Result<(), lm_core::Error> {
    let times = [0.0, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0];
    let counts = [5.52, 4.01, 2.93, 2.28, 1.71, 1.14, 0.78, 0.59];

    let mut problem = Problem::new(3, times.len(), |p, residuals| {
        for (i, residual) in residuals.iter_mut().enumerate() {
            *residual = p[0] * (-p[1] * times[i]).exp() + p[2] - counts[i];
        }
    });
    let solver = Solver::new();
    let report = solver.solve(&mut problem, &[1.0, 1.0, 0.0])?;
    let errors = solver.covariance(&mut problem, report.x())?.standard_errors();

    println!("{report}");
    for (i, name) in ["amplitude", "rate", "background"].iter().enumerate() {
        println!("{name:>10} = {:.4} ± {:.4}", report.x()[i], errors[i]);
    }
    Ok(())
}
