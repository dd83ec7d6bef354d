//! A rod that is warmed at one end and insulated at the other: time, and data that depend on it.

use shallow_net::prelude::*;

fn main() -> Result<(), shallow_net::Error> {
    let problem = Problem::on(Domain::interval(0.0, 1.0).during(0.0, 2.0))
        .equation(|at| at.dt(U) - 0.3 * at.dxx(U))
        .initial(U, |_| 0.0)
        .dirichlet(Boundary::Left, U, |p| p[1].sin().powi(4)) // p is [x, t]
        .neumann(Boundary::Right, U, |_| 0.0)
        .build()?;
    let solution = Solver::new().tolerance(1e-7).solve(&problem)?;
    println!("{}", solution.report());
    for t in [0.5, 1.0, 1.5, 2.0] {
        println!("t = {t:.1}: the far end is at {:.7}", solution.value(U, [1.0, t])?);
    }
    Ok(())
}
