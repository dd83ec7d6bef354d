//! The README's problem: heat in a steel bracket with a corner and two pipes. An argument names a
//! file for its picture.

use shallow_net::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let outline = [[0.0, 0.0], [0.3, 0.0], [0.3, 0.1], [0.12, 0.1], [0.12, 0.18], [0.0, 0.18]];
    let pipes = Domain::ball([0.07, 0.06], 0.025).union(Domain::ball([0.2, 0.05], 0.02));
    let problem = Problem::on(Domain::polygon(outline).difference(pipes.named("pipes")))
        .equation(|at| 45.0 * at.laplacian(U) + 4e5) // 45 W/mK, heated by 400 kW/m³
        .fixed(Boundary::Top, U, 90.0)
        .robin("pipes", U, 3000.0, 45.0, |_| 3000.0 * 15.0) // water at 15 °C
        .neumann(Boundary::All.except(Boundary::Top.or("pipes".into())), U, |_| 0.0)
        .build()?;
    let solution = Solver::new().tolerance(1e-6).solve(&problem)?;
    println!("{}\n{:.2} °C in the corner", solution.report(), solution.value(U, [0.12, 0.1])?);
    if let Some(file) = std::env::args().nth(1) {
        solution.plot(&problem, U).title("Temperature, °C").save(file)?;
    }
    Ok(())
}
