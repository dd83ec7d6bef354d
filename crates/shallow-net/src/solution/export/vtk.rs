//! Legacy VTK files, and ParaView's series of them.

use super::mesh::Mesh;
use super::probes;
use crate::Error;
use crate::error::check_count;
use crate::solution::Solution;
use crate::solution::quantity::{Extent, Quantity};
use crate::solution::write::{format_of, write};
use pde_problems::Problem;
use std::path::Path;

/// With one, two and three axes: the cells across the whole box by default, and the least across a leaf.
const CELLS: [(usize, usize); 3] = [(1000, 24), (160, 8), (32, 4)];
/// The cells that all leaves together may get for being small. A march has thousands of leaves.
const SPARE: f64 = 1e5;
/// The most cells of a mesh before it is cut, and the most files of a series.
const MOST: (usize, usize) = (1 << 24, 10_000);
/// VTK's reader has 256 bytes for a name.
const LONGEST_NAME: usize = 240;

/// A mesh for ParaView that follows the boundary and the leaves, with the fields at its nodes, and each
/// cell's leaf and that leaf's error. It has at most three axes. Needs the feature `vtk`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Vtk<'a> {
    extent: Extent<'a>,
    extra: Vec<Quantity>,
    time: Option<f64>,
    cells: Option<usize>,
}

impl Solution {
    /// The solution for ParaView. Time is one more axis, unless a time is chosen or a series saved.
    ///
    /// ```
    /// # use shallow_net::prelude::*;
    /// let disk = Problem::on(Domain::ball([0.0, 0.0], 1.0))
    ///     .equation(|at| at.laplacian(U) + 1.0)
    ///     .fixed(Boundary::All, U, 0.0)
    ///     .build()?;
    /// let solution = Solver::new().solve(&disk)?;
    /// let text = solution.vtk(&disk).with(Quantity::new("shear", |at| at.gradient(U).norm())).to_text()?;
    /// assert!(text.contains("SCALARS shear"));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn vtk<'a>(&'a self, problem: &'a Problem) -> Vtk<'a> {
        Vtk {
            extent: Extent { solution: self, problem },
            extra: Vec::new(),
            time: None,
            cells: None,
        }
    }
}

impl Vtk<'_> {
    /// Adds a quantity at the nodes.
    pub fn with(mut self, quantity: impl Into<Quantity>) -> Self {
        self.extra.push(quantity.into());
        self
    }

    /// Space alone, at this time.
    pub fn at_time(self, time: f64) -> Self {
        Self { time: Some(time), ..self }
    }

    /// The number of cells across the bounding box. Small leaves and the boundary get finer ones.
    pub fn cells(self, cells: usize) -> Self {
        Self { cells: Some(cells), ..self }
    }

    /// Writes a `.vtk` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        format_of(path.as_ref(), &["vtk"])?;
        write(path.as_ref(), self.to_text()?.as_bytes())
    }

    /// For the path `name.vtk`, writes `name-0.vtk` and so on at `count` even times from the first to
    /// the last, and `name.vtk.series`, which ParaView opens as one animation.
    pub fn save_series(&self, path: impl AsRef<Path>, count: usize) -> Result<(), Error> {
        let (path, mut files) = (path.as_ref(), Vec::new());
        format_of(path, &["vtk"])?;
        check_count("number of times", count, MOST.1)?;
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        for (index, time) in self.extent.along_last_axis(count).into_iter().enumerate() {
            let name = format!("{stem}-{index}.vtk");
            self.clone().at_time(time).save(path.with_file_name(&name))?;
            files.push(serde_json::json!({ "name": name, "time": time }));
        }
        let series = serde_json::json!({ "file-series-version": "1.0", "files": files });
        write(&path.with_file_name(format!("{stem}.vtk.series")), series.to_string().as_bytes())
    }

    /// The file's text.
    pub fn to_text(&self) -> Result<String, Error> {
        let (solution, probes) = (self.extent.solution, probes(self.extent, &self.extra)?);
        let (d, (mesh, axes)) = (solution.lower.len(), self.mesh()?);
        let (count, cells) = (mesh.points.len() / d, &mesh.cells);
        let mut text = format!(
            "# vtk DataFile Version 3.0\nshallow-net solution\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {count} double\n"
        );
        let coordinate =
            |point: &[f64], k: usize| if k < axes { format!("{:e}", point[k]) } else { "0".into() };
        text.extend(
            mesh.points
                .chunks(d)
                .map(|point| [0, 1, 2].map(|k| coordinate(point, k)).join(" ") + "\n"),
        );
        text += &format!(
            "CELLS {} {}\n",
            cells.len(),
            cells.iter().map(|cell| 1 + cell.1.len()).sum::<usize>()
        );
        for (_, nodes) in cells {
            // VTK goes round each face of a box.
            let turned = |k: usize| if nodes.len() > axes + 1 { k ^ (k >> 1 & 1) } else { k };
            text += &nodes.len().to_string();
            text.extend(
                (0..nodes.len()).map(|k| format!(" {}", nodes[turned(k)])).chain(["\n".into()]),
            );
        }
        text += &format!("CELL_TYPES {}\n", cells.len());
        // Lines, triangles and tetrahedra, and then quadrilaterals and hexahedra.
        let kind = |nodes: &[usize]| {
            [["3\n", "5\n", "10\n"], ["", "9\n", "12\n"]][usize::from(nodes.len() > axes + 1)]
                [axes - 1]
        };
        text.extend(cells.iter().map(|cell| kind(&cell.1)));
        text += &format!("CELL_DATA {}\nSCALARS leaf int 1\nLOOKUP_TABLE default\n", cells.len());
        text.extend(cells.iter().map(|cell| format!("{}\n", cell.0)));
        if let errors @ [_, ..] = solution.report.leaf_errors() {
            text += "SCALARS leaf_error double 1\nLOOKUP_TABLE default\n";
            text.extend(
                cells.iter().map(|cell| format!("{:.1e}\n", errors[cell.0].min(f32::MAX.into()))),
            );
        }
        let mut words = Vec::new();
        text += &format!("POINT_DATA {count}\n");
        for probe in &probes {
            words.push(word(&probe.name, &words));
            text += &format!("SCALARS {} double 1\nLOOKUP_TABLE default\n", words[words.len() - 1]);
            text.extend(probe.finite_at(&mesh.points)?.iter().map(|value| format!("{value:e}\n")));
        }
        Ok(text)
    }

    /// The mesh, and the number of its axes.
    fn mesh(&self) -> Result<(Mesh, usize), Error> {
        let Extent { solution, problem } = self.extent;
        let mut bounds = [solution.lower.clone(), solution.upper.clone()];
        let axes = bounds[0].len() - usize::from(self.time.is_some());
        if let Some(time) = self.time {
            solution.check_time(problem, time)?;
            bounds.iter_mut().for_each(|corner| corner[axes] = time);
        }
        let (across, least) = *CELLS.get(axes.wrapping_sub(1)).ok_or_else(|| {
            Error::query(format!(
                "VTK takes one to three axes, not {axes}; choose a time, or make a table"
            ))
        })?;
        let (across, leaves) =
            (self.cells.unwrap_or(across), solution.function.boxes(bounds.clone()));
        check_count("number of cells", across, MOST.0)?;
        let affordable =
            (SPARE / leaves.len() as f64).powf((axes as f64).recip()).max(1.0) as usize;
        let least = least.min(across).min(affordable);
        let counts = |[lower, upper]: &[Vec<f64>; 2]| -> Vec<u32> {
            let share = |k: usize| (upper[k] - lower[k]) / (bounds[1][k] - bounds[0][k]);
            (0..axes).map(|k| (share(k) * across as f64).ceil().max(least as f64) as u32).collect()
        };
        let all: f64 = leaves
            .iter()
            .map(|leaf| counts(&leaf.2).into_iter().map(f64::from).product::<f64>())
            .sum();
        if all > MOST.0 as f64 {
            return Err(Error::option(
                "number of cells",
                format!("{all} are more than the limit of 2²⁴; ask for fewer across"),
            ));
        }
        let mut mesh = Mesh::default();
        for (region, leaf, own) in
            leaves.iter().filter(|leaf| (0..axes).all(|k| leaf.2[0][k] < leaf.2[1][k]))
        {
            let set = problem.regions().get(*region);
            mesh.add(*leaf, own, &counts(own), &|point| {
                self.extent.contains(point) && set.is_none_or(|set| set.contains(point))
            });
        }
        // Readers make a block of each run of like cells.
        mesh.cells.sort_by_key(|cell| std::cmp::Reverse(cell.1.len()));
        Ok((mesh, axes))
    }
}

/// A name as one word that is not `taken`. VTK's reader decodes %XX, and passes on UTF-8 as it is.
fn word(name: &str, taken: &[String]) -> String {
    let mut word = String::new();
    for letter in name.chars() {
        let piece = match letter.is_alphanumeric() || letter == '_' {
            true => letter.to_string(),
            false => letter.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
        };
        if word.len() + piece.len() > LONGEST_NAME {
            break;
        }
        word += &piece;
    }
    if word.is_empty() || taken.contains(&word) { format!("{word}_{}", taken.len()) } else { word }
}
