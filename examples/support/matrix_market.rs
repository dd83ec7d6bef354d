//! Matrix Market files.
//!
//! The crates that read them each lack some of the array and pattern forms, upper case, or line
//! numbers in their errors.

use crate::cli::Fallible;
use crate::text;
use amg_coarsen::Matrix;
use faer::sparse::{SparseRowMat, Triplet};
use std::fmt::Write;
use std::path::Path;

/// The most rows or columns that a size line may announce.
const MAX_SIZE: usize = 50_000_000;

#[derive(Clone, Copy)]
struct Header {
    array: bool,
    pattern: bool,
    /// What the mirror image of an entry is multiplied by, if it has one.
    mirror: Option<f64>,
}

/// Reads a real, integer or pattern matrix in coordinate or array form. Repeated entries are added.
pub fn read(path: &Path) -> Fallible<Matrix> {
    parse(&text::read(path)?).map_err(|error| format!("{}: {error}", path.display()).into())
}

/// As [`read`], from text.
pub fn parse(text: &str) -> Fallible<Matrix> {
    let at = |number: usize, reason: String| format!("line {number}: {reason}");
    let mut lines = text.lines().map(str::trim).zip(1..).filter(|(line, _)| !line.is_empty());
    let (banner, number) = lines.next().ok_or(at(1, "the file is empty".into()))?;
    let header = parse_banner(banner).map_err(|reason| at(number, reason))?;
    let mut lines = lines.filter_map(|(line, number)| {
        let words: Vec<&str> =
            line.split('%').next().unwrap_or_default().split_whitespace().collect();
        (!words.is_empty()).then_some((words, number))
    });
    let (words, size_line) =
        lines.next().ok_or(at(number, "no size line follows; the file is incomplete".into()))?;
    let (rows, columns, count) =
        parse_size(&words, header).map_err(|reason| at(size_line, reason))?;
    // An array lists its columns in turn, from the diagonal down if it is mirrored.
    let top = |column: usize| header.mirror.map_or(0, |mirror| column + usize::from(mirror < 0.0));
    let mut places =
        (0..columns).flat_map(|column| (top(column)..rows).map(move |row| (row, column)));
    let (mut entries, mut found, mut last, mut mirrored) =
        (Vec::new(), 0, size_line, std::collections::HashSet::new());
    for (words, number) in lines {
        for words in words.chunks(if header.array { 1 } else { words.len() }) {
            if found == count {
                return Err(at(
                    number,
                    format!("line {size_line} announces {count} entries, but there are more"),
                )
                .into());
            }
            let place = header.array.then(|| places.next()).flatten();
            let (row, column, value) = parse_entry(words, header, place, [rows, columns])
                .map_err(|reason| at(number, reason))?;
            entries.push(Triplet::new(row, column, value));
            if let Some(mirror) = header.mirror.filter(|_| row != column) {
                if mirrored.contains(&(row, column)) {
                    return Err(at(number, "a symmetric file gives this entry on both sides of the diagonal; mark it `general`".into()).into());
                }
                mirrored.insert((column, row));
                entries.push(Triplet::new(column, row, mirror * value));
            }
            (found, last) = (found + 1, number);
        }
    }
    if found < count {
        return Err(at(
            last,
            format!(
                "the file ends after {found} of the {count} entries that line {size_line} announces"
            ),
        )
        .into());
    }
    Ok(Matrix::new(SparseRowMat::<usize, f64>::try_new_from_triplets(rows, columns, &entries)?)?)
}

fn parse_banner(line: &str) -> Result<Header, String> {
    let line = line.to_lowercase();
    let words: Vec<&str> = line.trim_start_matches('%').split_whitespace().collect();
    let ["matrixmarket", "matrix", form, field, symmetry] = words[..] else {
        return Err(
            "the file must begin like `%%MatrixMarket matrix coordinate real general`".into()
        );
    };
    let refuse =
        |word: &str, choices: &str| Err(format!("`{word}` is not supported; use {choices}"));
    let header = match (form, field) {
        ("coordinate" | "array", "real" | "double" | "integer") | ("coordinate", "pattern") => {
            Header { array: form == "array", pattern: field == "pattern", mirror: None }
        }
        ("coordinate" | "array", _) => {
            return refuse(field, "real or integer entries, or a pattern in coordinate form");
        }
        _ => return refuse(form, "coordinate or array"),
    };
    match symmetry {
        "general" => Ok(header),
        "symmetric" | "hermitian" => Ok(Header { mirror: Some(1.0), ..header }),
        "skew-symmetric" => Ok(Header { mirror: Some(-1.0), ..header }),
        _ => refuse(symmetry, "general, symmetric or skew-symmetric"),
    }
}

fn parse_size(words: &[&str], header: Header) -> Result<(usize, usize, usize), String> {
    let sizes: Option<Vec<usize>> = words.iter().map(|word| word.parse().ok()).collect();
    let (rows, columns, count) = match (header.array, sizes.as_deref()) {
        (false, Some(&[rows, columns, count])) => (rows, columns, Some(count)),
        (true, Some(&[rows, columns])) => (rows, columns, None),
        (array, _) => {
            return Err(format!(
                "expected the numbers of rows{}, but found `{}`",
                if array { " and columns" } else { ", columns and entries" },
                words.join(" ")
            ));
        }
    };
    if rows.max(columns) > MAX_SIZE {
        return Err(format!(
            "a {rows} × {columns} matrix is above the limit of {MAX_SIZE} rows and columns"
        ));
    }
    if header.mirror.is_some() && rows != columns {
        return Err(format!("a {rows} × {columns} matrix cannot be symmetric"));
    }
    let stored = header.mirror.map_or(rows * columns, |mirror| {
        if mirror > 0.0 { rows * (rows + 1) / 2 } else { rows * rows.saturating_sub(1) / 2 }
    });
    Ok((rows, columns, count.unwrap_or(stored)))
}

fn parse_entry(
    words: &[&str],
    header: Header,
    place: Option<(usize, usize)>,
    shape: [usize; 2],
) -> Result<(usize, usize, f64), String> {
    let index = |word: &str, axis: usize| {
        let index = word.parse().ok().filter(|index| (1..=shape[axis]).contains(index));
        index.map(|index: usize| index - 1).ok_or(format!(
            "`{word}` is not a {} from 1 to {}",
            ["row", "column"][axis],
            shape[axis]
        ))
    };
    let value = |word: &str| {
        text::number(word).ok_or(format!("`{word}` is not a finite number with a decimal point"))
    };
    match (place, words) {
        (Some((row, column)), [word]) => Ok((row, column, value(word)?)),
        (None, [row, column]) if header.pattern => Ok((index(row, 0)?, index(column, 1)?, 1.0)),
        (None, [row, column, word]) if !header.pattern => {
            Ok((index(row, 0)?, index(column, 1)?, value(word)?))
        }
        _ => Err(format!(
            "expected a row, a column{}, but found `{}`",
            if header.pattern { " and nothing else" } else { " and a value" },
            words.join(" ")
        )),
    }
}

/// A matrix in coordinate form, with every digit.
pub fn format(matrix: &Matrix) -> String {
    let header = format!(
        "%%MatrixMarket matrix coordinate real general\n{} {} {}\n",
        matrix.nrows(),
        matrix.ncols(),
        matrix.entry_count()
    );
    matrix.entries().fold(header, |mut text, (row, column, value)| {
        writeln!(text, "{} {} {value:e}", row + 1, column + 1).expect("a string takes any write");
        text
    })
}
