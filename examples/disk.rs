//! A nonlinear problem on a disk: −Δu + u³ = 1, with u = 0 on the circle.

use shallow_net::prelude::*;

fn main() -> Result<(), shallow_net::Error> {
    let problem = Problem::on(Domain::ball([0.0, 0.0], 1.0))
        .equation(|at| -at.laplacian(U) + at.value(U).powi(3) - 1.0)
        .dirichlet(Boundary::All, U, |_| 0.0)
        .build()?;
    let solution = Solver::new().tolerance(1e-10).solve(&problem)?;
    println!("{}\nu(0.3, 0.1) = {}", solution.report(), solution.value(U, [0.3, 0.1])?);
    Ok(())
}
