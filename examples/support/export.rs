//! A solution as a table, and as a mesh for ParaView.

use crate::cli::Fallible;
use pde_problems::{Domain, Field, Points};
use shallow_net::Solution;
use std::fmt::Write;

/// x, y and z, or x1 to xn beyond three, and then t.
pub fn axis_names(domain: &Domain) -> Vec<String> {
    let space = domain.space_dimension();
    let name = |axis: usize| {
        if space <= 3 { ["x", "y", "z"][axis].into() } else { format!("x{}", axis + 1) }
    };
    (0..space).map(name).chain(domain.has_time().then(|| "t".into())).collect()
}

/// A header, then the coordinates and the fields of each point to 17 digits.
pub fn csv(domain: &Domain, solution: &Solution, points: &Points) -> Fallible<Vec<u8>> {
    // A spreadsheet would run a name that begins like a formula.
    let inert = |name: &String| {
        if name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']) {
            format!("'{name}")
        } else {
            name.clone()
        }
    };
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(axis_names(domain).iter().chain(solution.fields()).map(inert))?;
    let fields = (0..solution.fields().len())
        .map(|field| solution.values(Field::new(field), points.iter()))
        .collect::<Result<Vec<_>, _>>()?;
    for (index, point) in points.iter().enumerate() {
        writer.write_record(
            point
                .iter()
                .chain(fields.iter().map(|values| &values[index]))
                .map(|value| format!("{value:.16e}")),
        )?;
    }
    Ok(writer.into_inner()?)
}

/// Legacy VTK for a domain of two or three coordinates, time included; `None` for any other. It has
/// the cells of a uniform grid whose corners and centre all lie in the domain.
pub fn vtk(domain: &Domain, solution: &Solution) -> Fallible<Option<String>> {
    /// The corners of a quadrilateral and then of a hexahedron, in VTK's order.
    const CORNERS: [[usize; 3]; 8] =
        [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];
    let (d, (cells, cell_type)) = match domain.dimension() {
        2 => (2, (160_usize, 9)),
        3 => (3, (32, 12)),
        _ => return Ok(None),
    };
    let locate = |steps: [f64; 3]| -> Vec<f64> {
        let along = |k: usize| {
            domain.lower()[k] + steps[k] / cells as f64 * (domain.upper()[k] - domain.lower()[k])
        };
        (0..d).map(|k| along(k).min(domain.upper()[k])).collect()
    };
    let (mut nodes, mut numbers, mut kept) =
        (Vec::new(), std::collections::HashMap::new(), Vec::new());
    for cell in 0..cells.pow(d as u32) {
        let origin = [0, 1, 2].map(|k| cell / cells.pow(k) % cells);
        let corners: Vec<[usize; 3]> = CORNERS[..1 << d]
            .iter()
            .map(|corner| [0, 1, 2].map(|k| origin[k] + corner[k]))
            .collect();
        let inside = |steps: [f64; 3]| domain.contains(&locate(steps));
        if inside(origin.map(|step| step as f64 + 0.5))
            && corners.iter().all(|corner| inside(corner.map(|step| step as f64)))
        {
            let number = |corner: [usize; 3]| {
                *numbers.entry(corner).or_insert_with(|| {
                    nodes.push(locate(corner.map(|step| step as f64)));
                    nodes.len() - 1
                })
            };
            kept.push(
                corners
                    .into_iter()
                    .map(number)
                    .map(|number| number.to_string())
                    .collect::<Vec<_>>()
                    .join(" "),
            );
        }
    }
    let mut text = format!(
        "# vtk DataFile Version 3.0\nshallow-net solution\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {} double\n",
        nodes.len()
    );
    nodes.iter().try_for_each(|node| {
        writeln!(text, "{:e} {:e} {:e}", node[0], node[1], node.get(2).unwrap_or(&0.0))
    })?;
    writeln!(text, "CELLS {} {}", kept.len(), kept.len() * (1 + (1 << d)))?;
    kept.iter().try_for_each(|corners| writeln!(text, "{} {corners}", 1 << d))?;
    write!(
        text,
        "CELL_TYPES {}\n{}POINT_DATA {}\n",
        kept.len(),
        format!("{cell_type}\n").repeat(kept.len()),
        nodes.len()
    )?;
    for (field, name) in solution.fields().iter().enumerate() {
        // A name is one word, with any other byte written as %XX, which VTK's reader decodes.
        let word: String = name
            .bytes()
            .map(|byte| {
                if byte.is_ascii_alphanumeric() || byte == b'_' {
                    char::from(byte).into()
                } else {
                    format!("%{byte:02X}")
                }
            })
            .collect();
        writeln!(
            text,
            "SCALARS {} double 1\nLOOKUP_TABLE default",
            if word.is_empty() { "_" } else { &word }
        )?;
        solution
            .values(Field::new(field), &nodes)?
            .iter()
            .try_for_each(|value| writeln!(text, "{value:e}"))?;
    }
    Ok(Some(text))
}
