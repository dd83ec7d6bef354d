//! The first nine modes of an L-shaped drum. The last two share an eigenvalue.

use shallow_net::prelude::*;

const PUBLISHED: [f64; 9] = [
    9.6397238, 15.1972519, 19.7392088, 29.5214811, 31.912636, 41.4745099, 44.9484878, 49.348022,
    49.348022,
];

fn main() -> Result<(), Error> {
    let shape =
        Domain::cuboid([-1.0; 2], [1.0; 2]).difference(Domain::cuboid([0.0, -1.0], [1.0, 0.0]));
    let drum = Problem::on(shape)
        .unknown("λ", 0.0)
        .equation(|at| at.laplacian(U) + at.unknown("λ") * at.value(U))
        .fixed(Boundary::All, U, 0.0)
        .build()?;
    for (mode, published) in
        Solver::new().tolerance(1e-7).modes(&drum, 9, 0.0)?.iter().zip(PUBLISHED)
    {
        let (found, verdict) = (mode.unknown("λ")?, mode.report().verdict());
        println!(
            "{:10.7} ± {:.0e}, {verdict}; published {published}",
            found.value, found.standard_error
        );
    }
    Ok(())
}
