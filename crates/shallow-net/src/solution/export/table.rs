//! Values on a grid, along a line or at given points, as CSV or NumPy's `.npy`.

use super::probes;
use crate::Error;
use crate::solution::Solution;
use crate::solution::quantity::{Extent, Quantity};
use crate::solution::write::{format_of, write};
use npyz::WriterBuilder;
use pde_problems::Problem;
use std::path::Path;

/// The most numbers in a table: 1 GiB of them.
const MOST_NUMBERS: usize = 1 << 27;
/// A point this far outside, as a share of the domain's size, is on the boundary but for round-off.
const SLACK: f64 = 1e-9;

/// A table with a row for each point: its coordinates with time last, the fields, and any
/// [further quantities](Self::with). Needs the feature `csv`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Sheet<'a> {
    extent: Extent<'a>,
    places: Places,
    extra: Vec<Quantity>,
}

#[derive(Clone, Debug)]
enum Places {
    Grid(Vec<usize>),
    Line([Vec<f64>; 2], usize),
    Given(Vec<Vec<f64>>),
}

impl Solution {
    /// A table on a grid over the bounding box, with this many points along each axis and the last
    /// running fastest. Points outside the domain have no row.
    ///
    /// ```
    /// # use shallow_net::prelude::*;
    /// let rod = Problem::on(Domain::interval(0.0, 1.0))
    ///     .equation(|at| at.dxx(U) + 8.0)
    ///     .fixed(Boundary::All, U, 0.0)
    ///     .build()?;
    /// let solution = Solver::new().solve(&rod)?;
    /// let table = solution.on_grid(&rod, [3]).with(Quantity::new("slope", |at| at.dx(U)));
    /// assert!(table.to_csv()?.starts_with("x,u,slope\n"));
    /// assert!((table.rows()?[1][1] - 1.0).abs() < 1e-9);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn on_grid<'a>(&'a self, problem: &'a Problem, counts: impl Into<Vec<usize>>) -> Sheet<'a> {
        Sheet::new(self, problem, Places::Grid(counts.into()))
    }

    /// A table at `count` even points from `start` to `end`. Points outside the domain have no row.
    pub fn along_line<'a>(
        &'a self,
        problem: &'a Problem,
        start: impl Into<Vec<f64>>,
        end: impl Into<Vec<f64>>,
        count: usize,
    ) -> Sheet<'a> {
        Sheet::new(self, problem, Places::Line([start.into(), end.into()], count))
    }

    /// A table at these points. One outside the domain is an error.
    pub fn at_points<'a>(
        &'a self,
        problem: &'a Problem,
        points: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Sheet<'a> {
        Sheet::new(
            self,
            problem,
            Places::Given(points.into_iter().map(|own| own.as_ref().to_vec()).collect()),
        )
    }
}

impl<'a> Sheet<'a> {
    fn new(solution: &'a Solution, problem: &'a Problem, places: Places) -> Self {
        Self { extent: Extent { solution, problem }, places, extra: Vec::new() }
    }

    /// Adds a column.
    pub fn with(mut self, quantity: impl Into<Quantity>) -> Self {
        self.extra.push(quantity.into());
        self
    }

    /// Writes a `.csv` or `.npy` file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        write(
            path,
            &if format_of(path, &["csv", "npy"])? == 0 {
                self.to_csv()?.into_bytes()
            } else {
                self.to_npy()?
            },
        )
    }

    /// The numbers, row by row.
    pub fn rows(&self) -> Result<Vec<Vec<f64>>, Error> {
        let (names, numbers) = self.evaluate()?;
        Ok(numbers.chunks(names.len()).map(<[f64]>::to_vec).collect())
    }

    /// A header, and then every number to 17 digits.
    pub fn to_csv(&self) -> Result<String, Error> {
        let (names, numbers) = self.evaluate()?;
        // A spreadsheet would run a name that begins like a formula.
        let inert = |name: &String| {
            let runs = name.trim_start().starts_with(['=', '+', '-', '@'])
                || name.starts_with(['\t', '\r']);
            if runs { format!("'{name}") } else { name.clone() }
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(names.iter().map(inert)).map_err(unwritable)?;
        for row in numbers.chunks(names.len()) {
            writer
                .write_record(row.iter().map(|value| format!("{value:.16e}")))
                .map_err(unwritable)?;
        }
        String::from_utf8(writer.into_inner().map_err(unwritable)?).map_err(unwritable)
    }

    /// A matrix of `float64` in NumPy's format, with the same rows and columns.
    pub fn to_npy(&self) -> Result<Vec<u8>, Error> {
        let ((names, numbers), mut bytes) = (self.evaluate()?, Vec::new());
        let shape = [numbers.len() / names.len(), names.len()].map(|count| count as u64);
        let options = npyz::WriteOptions::new().default_dtype().shape(&shape);
        let mut writer = options.writer(&mut bytes).begin_nd().map_err(unwritable)?;
        writer.extend(numbers).and_then(|()| writer.finish()).map_err(unwritable)?;
        Ok(bytes)
    }

    /// The columns' names, and the rows one after another.
    fn evaluate(&self) -> Result<(Vec<String>, Vec<f64>), Error> {
        let (probes, mut names) = (probes(self.extent, &self.extra)?, self.extent.axis_names());
        let (d, points) = (names.len(), self.points(names.len() + probes.len())?);
        let columns =
            probes.iter().map(|probe| probe.finite_at(&points)).collect::<Result<Vec<_>, _>>()?;
        names.extend(probes.into_iter().map(|probe| probe.name));
        let rows = points.chunks(d).enumerate();
        Ok((
            names,
            rows.flat_map(|(k, point)| {
                point.iter().copied().chain(columns.iter().map(move |own| own[k]))
            })
            .collect(),
        ))
    }

    fn points(&self, columns: usize) -> Result<Vec<f64>, Error> {
        let (lower, upper) = self.extent.solution.bounds();
        let (d, mut kept) = (lower.len(), Vec::new());
        let (count, lengths) = match &self.places {
            Places::Grid(counts) => (
                counts.iter().fold(1, |all: usize, &own| all.saturating_mul(own)),
                vec![counts.len()],
            ),
            Places::Line(ends, count) => (*count, ends.iter().map(Vec::len).collect()),
            Places::Given(points) => (points.len(), points.iter().map(Vec::len).collect()),
        };
        if let Some(found) = lengths.into_iter().find(|&length| length != d) {
            return Err(Error::query(format!(
                "the solution has {d} coordinates, not {found}; time is the last"
            )));
        } else if count.saturating_mul(columns) > MOST_NUMBERS {
            return Err(Error::query(format!(
                "{count} rows exceed the limit of 2²⁷ numbers; ask for fewer"
            )));
        }
        // One point along an axis lies in its middle.
        let between = |(start, end): (f64, f64), index: usize, count: usize| {
            let share = if count == 1 { 0.5 } else { index as f64 / (count - 1) as f64 };
            if start == end { start } else { (1.0 - share) * start + share * end }
        };
        for index in 0..count {
            let point: Vec<f64> = match &self.places {
                Places::Grid(counts) => {
                    let along =
                        |k: usize| index / counts[k + 1..].iter().product::<usize>() % counts[k];
                    (0..d).map(|k| between((lower[k], upper[k]), along(k), counts[k])).collect()
                }
                Places::Line([start, end], _) => {
                    (0..d).map(|k| between((start[k], end[k]), index, count)).collect()
                }
                Places::Given(points) => points[index].clone(),
            };
            if self.touches(&point) {
                kept.extend(point);
            } else if matches!(self.places, Places::Given(_)) {
                return Err(Error::query(format!(
                    "the point {point:?} is outside the domain; leave it out"
                )));
            }
        }
        if kept.is_empty() && !matches!(self.places, Places::Given(_)) {
            return Err(Error::query(
                "none of the table's points lies in the domain; choose more or others",
            ));
        }
        Ok(kept)
    }

    /// Whether a point lies in the domain or on its boundary.
    fn touches(&self, point: &[f64]) -> bool {
        let (lower, upper) = self.extent.solution.bounds();
        let nudged = |code: usize| {
            let step =
                |k: usize| if k < 3 { (code / 3usize.pow(k as u32) % 3) as f64 - 1.0 } else { 0.0 };
            let moved =
                (0..point.len()).map(|k| point[k] + SLACK * step(k) * (upper[k] - lower[k]));
            self.extent.contains(&moved.collect::<Vec<_>>())
        };
        self.extent.contains(point) || (0..3usize.pow(point.len().min(3) as u32)).any(nudged)
    }
}

/// Writing to memory does not fail, but its types say that it may.
fn unwritable(error: impl std::fmt::Display) -> Error {
    Error::query(format!("the table cannot be encoded: {error}"))
}
