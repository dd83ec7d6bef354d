//! A solution as tables and meshes for other programs. `docs/results.md` has their formats.

#[cfg(feature = "vtk")]
mod mesh;
#[cfg(feature = "csv")]
mod table;
#[cfg(feature = "vtk")]
mod vtk;

#[cfg(feature = "csv")]
pub use table::Sheet;
#[cfg(feature = "vtk")]
pub use vtk::Vtk;

use super::quantity::{Extent, Probe, Quantity};
use crate::Error;
use pde_problems::Field;

/// The fields, and then the `extra` quantities.
fn probes<'a>(extent: Extent<'a>, extra: &[Quantity]) -> Result<Vec<Probe<'a>>, Error> {
    let fields = (0..extent.solution.fields.len()).map(|field| Field::new(field).into());
    fields
        .chain(extra.iter().cloned())
        .map(|own| Probe::new(extent.solution, extent.problem, &own))
        .collect()
}
