//! Numbers from CSV files, as people, spreadsheets and NumPy save them.

mod header;
mod rows;
mod text;

use crate::Error;
use std::path::Path;

/// The columns of these names from a CSV file of up to 1 GiB, row by row. Needs the feature `csv`.
///
/// Names match in any case and order, and without a unit in brackets. Commas, semicolons, tabs, bars
/// or spaces part the cells. Lines above the header, empty rows, comments after `#` and other
/// columns are passed over. A comma in a number is a decimal comma. Anything else that is no number
/// is an error with its line.
pub fn read_csv<const N: usize>(
    path: impl AsRef<Path>,
    names: [&str; N],
) -> Result<Vec<[f64; N]>, Error> {
    let rows =
        text::read(path.as_ref()).and_then(|bytes| rows::parse(&text::decode(&bytes), names));
    rows.map_err(|reason| Error::InvalidFile { file: path.as_ref().display().to_string(), reason })
}

/// As [`read_csv`], from a file's text or bytes.
///
/// ```
/// use pde_problems::{Interpolation, Table, parse_csv};
///
/// let rows = parse_csv("Time (s);note;power\n0;on;1,5\n2;dimmed;0,5\n", ["time", "power"])?;
/// let [times, values] = [0, 1].map(|column| rows.iter().map(|row| row[column]).collect::<Vec<_>>());
/// let table = Table::series(times, values, Interpolation::Linear)?;
/// assert_eq!(table.at(&[1.0]), 1.0);
/// # Ok::<(), pde_problems::Error>(())
/// ```
pub fn parse_csv<const N: usize>(
    contents: impl AsRef<[u8]>,
    names: [&str; N],
) -> Result<Vec<[f64; N]>, Error> {
    let rows = rows::parse(&text::decode(contents.as_ref()), names);
    rows.map_err(|reason| Error::InvalidFile { file: "the table".into(), reason })
}
