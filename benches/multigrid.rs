//! Our side of `peers/multigrid.py`: set-up and solve to 10⁻⁸, for the system in a folder. It prints the
//! least seconds of three runs, the iterations and the operator complexity.

use amg_coarsen::{Coarsening, Matrix};
use faer::MatRef;
use faer::sparse::{SparseRowMatRef, SymbolicSparseRowMatRef};
use std::path::Path;
use std::time::Instant;
use support::cli::Fallible;

fn read<T, const N: usize>(path: &Path, convert: fn([u8; N]) -> T) -> Fallible<Vec<T>> {
    Ok(std::fs::read(path)?.as_chunks().0.iter().copied().map(convert).collect())
}

fn main() -> Fallible<()> {
    let Some(folder) = std::env::args().skip(1).find(|own| own != "--bench") else {
        println!("run benches/peers/run multigrid");
        return Ok(());
    };
    let path = |name: &str| Path::new(&folder).join(name);
    let (starts, columns) =
        (read(&path("starts"), u32::from_le_bytes)?, read(&path("columns"), u32::from_le_bytes)?);
    let numbers = |name: &str| read(&path(name), f64::from_le_bytes);
    let (values, b, nodes) = (numbers("values")?, numbers("b")?, numbers("nodes")?);
    let pattern = SymbolicSparseRowMatRef::new_checked(b.len(), b.len(), &starts, None, &columns);
    let options = match nodes.len() / 2 {
        0 => Coarsening::new(),
        count => Coarsening::new().rigid_body(MatRef::from_row_major_slice(&nodes, count, 2)),
    };
    let mut best = (f64::INFINITY, 0, 0.0);
    for _ in 0..3 {
        let started = Instant::now();
        let hierarchy = options.build(Matrix::new(SparseRowMatRef::new(pattern, &values))?)?;
        let iterations = hierarchy.solve(&b, 1e-8)?.1;
        best = (
            best.0.min(started.elapsed().as_secs_f64()),
            iterations,
            hierarchy.operator_complexity(),
        );
    }
    println!("{} {} {}", best.0, best.1, best.2);
    Ok(())
}
