//! Steady heat flow around an insulated hole: named boundary parts, mixed conditions, a derivative.

use shallow_net::prelude::*;

fn main() -> Result<(), shallow_net::Error> {
    let hole = Domain::ball([0.8, 0.5], 0.2).named("hole");
    let problem = Problem::on(Domain::cuboid([0.0, 0.0], [2.0, 1.0]).difference(hole))
        .equation(|at| at.laplacian(U))
        .dirichlet(Boundary::Left, U, |_| 100.0)
        .robin(Boundary::Right, U, 5.0, 1.0, |_| 5.0 * 20.0) // cooled by air at 20°
        .neumann(Boundary::Top.or(Boundary::Bottom), U, |_| 0.0)
        .neumann("hole", U, |_| 0.0)
        .build()?;
    let solution = Solver::new().solve(&problem)?;
    println!("{}", solution.report());
    println!("above the hole, u = {:.6}", solution.value(U, [0.8, 0.7])?);
    println!("and ∂u/∂x = {:.6}", solution.derivative(U, &[0], &[0.8, 0.7])?);
    Ok(())
}
