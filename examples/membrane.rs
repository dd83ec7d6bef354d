//! NAFEMS LE1: a quarter of an elliptic membrane is pulled outward, in plane stress.

use shallow_net::prelude::*;

fn main() -> Result<(), Error> {
    let ellipse = |half_axes: [f64; 2], name| Domain::ellipsoid([0.0; 2], half_axes).named(name);
    let ring = ellipse([3.25, 2.75], "outer").difference(ellipse([2.0, 1.0], "inner"));
    let (corner, stress) = (Over::Point(vec![2.0, 0.0]), |at: &At<'_>| at.flux(V)[1]);
    let membrane = Problem::on(ring.intersection(Domain::cuboid([0.0; 2], [4.0; 2])))
        .stress([U, V], |at| at.strain([U, V]).plane_stress(210e9, 0.3))
        .equilibrium([U, V], |_| [0.0, 0.0])
        .traction("outer", [U, V], |at| 10e6 * at.normal_vector())
        .traction("inner", [U, V], |_| [0.0, 0.0])
        .fixed(Boundary::Left, U, 0.0)
        .normal_flux(Boundary::Left, V, |_| 0.0)
        .fixed(Boundary::Bottom, V, 0.0)
        .normal_flux(Boundary::Bottom, U, |_| 0.0)
        .goal(corner.clone(), stress)
        .build()?;
    let solution = Solver::new().tolerance(1e-5).solve(&membrane)?;
    let found = solution.integral(&membrane, corner, stress)? / 1e6;
    println!(
        "{}\nσ_yy(2, 0) = {found:.4} MPa; converged 92.6582, NAFEMS's 92.7",
        solution.report()
    );
    Ok(())
}
