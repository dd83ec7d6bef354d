//! Schäfer and Turek's benchmark 2D-1: steady flow around a cylinder in a channel.

use shallow_net::prelude::*;

const P: Field = W;

fn main() -> Result<(), Error> {
    let cylinder = Domain::ball([0.2, 0.2], 0.05).named("cylinder");
    let walls = Boundary::All.except(Boundary::Right);
    let flow = Problem::on(Domain::cuboid([0.0, 0.0], [2.2, 0.41]).difference(cylinder))
        .fields(["u", "v", "p"])
        .stress([U, V], |at| 1e-3 * at.gradients([U, V]) - at.value(P) * Tensor::identity())
        .equilibrium([U, V], |at| -(at.gradients([U, V]) * at.vector([U, V])))
        .equation(|at| at.divergence([U, V]))
        .dirichlet(Boundary::Left, U, |p| 1.2 * p[1] * (0.41 - p[1]) / 0.1681)
        .fixed(walls.clone().except(Boundary::Left), U, 0.0)
        .fixed(walls, V, 0.0)
        .traction(Boundary::Right, [U, V], |_| [0.0, 0.0])
        .build()?;
    let solution = Solver::new().tolerance(1e-5).solve(&flow)?;
    println!("{}", solution.report());
    let force = |field| solution.integral(&flow, "cylinder", move |at| -at.normal_flux(field));
    println!("drag {:.6}; published 5.579535", 500.0 * force(U)?);
    println!("lift {:.6}; published 0.010619", 500.0 * force(V)?);
    let drop = solution.value(P, [0.15, 0.2])? - solution.value(P, [0.25, 0.2])?;
    println!("pressure drop {drop:.6}; published 0.117520");
    Ok(())
}
