//! Predator and prey: a system of ordinary differential equations, with fields of your own naming.

use shallow_net::prelude::*;

const HARES: Field = Field::new(0);
const LYNXES: Field = Field::new(1);

fn main() -> Result<(), shallow_net::Error> {
    let problem = Problem::on(Domain::time(0.0, 30.0))
        .fields(["hares", "lynxes"])
        .equation(|at| at.dt(HARES) - at.value(HARES) * (0.55 - 0.028 * at.value(LYNXES)))
        .equation(|at| at.dt(LYNXES) - at.value(LYNXES) * (0.024 * at.value(HARES) - 0.8))
        .initial(HARES, |_| 30.0)
        .initial(LYNXES, |_| 4.0)
        .build()?;
    let solution = Solver::new().tolerance(1e-10).solve(&problem)?;
    println!("{}", solution.report());
    for year in [10.0, 20.0, 30.0] {
        let (hares, lynxes) = (solution.value(HARES, [year])?, solution.value(LYNXES, [year])?);
        println!("year {year}: {hares:.8} hares, {lynxes:.8} lynxes");
    }
    Ok(())
}
