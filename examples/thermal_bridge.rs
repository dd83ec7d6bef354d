//! ISO 10211, case 2: heat flows through a roof of four materials.

use shallow_net::prelude::*;

fn main() -> Result<(), Error> {
    let mm = |a: [f64; 2], b: [f64; 2]| Domain::cuboid(a.map(|x| x / 1e3), b.map(|x| x / 1e3));
    let sheet = mm([0.0, 0.0], [500.0, 1.5]).union(mm([0.0, 0.0], [1.5, 36.5]));
    let k = [("concrete", 1.15), ("wood", 0.12), ("aluminium", 230.0), ("foam", 0.029)];
    let inflow = |at: &At<'_>| (20.0 - at.value(U)) / 0.11;
    let roof = Problem::on(mm([0.0, 0.0], [500.0, 47.5]))
        .region("concrete", mm([0.0, 41.5], [500.0, 47.5]))
        .region("wood", mm([0.0, 36.5], [15.0, 41.5]))
        .region("aluminium", sheet.union(mm([0.0, 35.0], [15.0, 36.5])))
        .remaining_region("foam")
        .flux(U, move |at| at.by_region(k) * at.gradient(U))
        .balance(U, |_| 0.0)
        .normal_flux(Boundary::Top, U, |at| -at.value(U) / 0.06)
        .normal_flux(Boundary::Bottom, U, inflow)
        .normal_flux(Boundary::Left.or(Boundary::Right), U, |_| 0.0)
        .goal(Over::Point(vec![0.0, 0.0475]), |at| at.value(U))
        .build()?;
    let solution = Solver::new().tolerance(1e-5).solve(&roof)?;
    println!("{}", solution.report());
    let flow = solution.integral(&roof, Boundary::Bottom, inflow)?;
    println!("flow {flow:.5} W/m; converged 9.49145, the standard's 9.5");
    for (point, exact) in [([0.0, 0.0475], 7.06417), ([0.0; 2], 16.76717), ([0.5, 0.0], 18.33367)] {
        let found = solution.value(U, point)?;
        println!("T{point:?} = {found:.5}; converged {exact}, the standard's {exact:.1}");
    }
    Ok(())
}
