//! Matrix Market files.
//!
//! The crates that read them each lack some of the array and pattern forms, upper case, or line
//! numbers in their errors.

use crate::{Error, Matrix};
use faer::sparse::{SparseRowMat, Triplet};
use flate2::{Compression, read::MultiGzDecoder, write::GzEncoder};
use std::io::{self, Read, Write};
use std::path::Path;

/// The most bytes of a file, and of what it unpacks to (1 GiB).
const MAX_BYTES: u64 = 1 << 30;
/// The most rows or columns that a size line may announce.
const MAX_SIZE: usize = 50_000_000;

#[derive(Clone, Copy)]
struct Header {
    array: bool,
    pattern: bool,
    /// What the mirror image of an entry is multiplied by, if it has one.
    mirror: Option<f64>,
}

impl Matrix {
    /// Reads a Matrix Market file of up to 1 GiB and 50 million rows, which may be gzipped: real,
    /// integer or pattern, in coordinate or array form, with any symmetry. Repeated entries are added.
    /// Needs the feature `matrix-market`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let read = || {
            let file = std::fs::File::open(path)?;
            check_length(file.metadata()?.len())?;
            limited(file)
        };
        let matrix =
            read().map_err(|error| error.to_string()).and_then(|bytes| parse(&decode(&bytes)?));
        matrix.map_err(|reason| Error::File { file: path.display().to_string(), reason })
    }

    /// As [`read`](Self::read), from a file's text or bytes.
    ///
    /// ```
    /// use amg_coarsen::Matrix;
    ///
    /// let matrix = Matrix::from_matrix_market("%%MatrixMarket matrix array real symmetric\n2 2\n2 -1 2")?;
    /// assert_eq!(Matrix::from_matrix_market(matrix.to_matrix_market())?, matrix);
    /// # Ok::<(), amg_coarsen::Error>(())
    /// ```
    pub fn from_matrix_market(contents: impl AsRef<[u8]>) -> Result<Self, Error> {
        let matrix = decode(contents.as_ref()).and_then(|text| parse(&text));
        matrix.map_err(|reason| Error::File { file: "the matrix".into(), reason })
    }

    /// The text of a Matrix Market file in coordinate form, with every digit.
    pub fn to_matrix_market(&self) -> String {
        let sizes = format!("{} {} {}", self.nrows(), self.ncols(), self.entry_count());
        let entries = self
            .entries()
            .map(|(row, column, value)| format!("{} {} {value:e}\n", row + 1, column + 1));
        [format!("%%MatrixMarket matrix coordinate real general\n{sizes}\n")]
            .into_iter()
            .chain(entries)
            .collect()
    }

    /// Writes that text to a file, gzipped if its name ends in `.gz`.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let (path, text) = (path.as_ref(), self.to_matrix_market());
        let packed = || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(text.as_bytes())?;
            std::fs::write(path, encoder.finish()?)
        };
        let zipped = path.extension().is_some_and(|own| own.eq_ignore_ascii_case("gz"));
        (if zipped { packed() } else { std::fs::write(path, &text) }).map_err(|error| Error::File {
            file: path.display().to_string(),
            reason: error.to_string(),
        })
    }
}

fn check_length(bytes: u64) -> io::Result<()> {
    if bytes > MAX_BYTES {
        Err(io::Error::other("it is larger than the limit of 1 GiB; build the matrix in memory"))
    } else {
        Ok(())
    }
}

fn limited(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    check_length(source.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64)?;
    Ok(bytes)
}

/// Only remarks can hold anything but ASCII, so a code page does not matter.
fn decode(bytes: &[u8]) -> Result<String, String> {
    let unpacked = bytes.starts_with(&[0x1f, 0x8b]).then(|| limited(MultiGzDecoder::new(bytes)));
    let unpacked =
        unpacked.transpose().map_err(|error| format!("it cannot be unpacked: {error}"))?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    let wide = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xff, 0xfe, ..] | [_, 0, ..] => wide(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => wide(u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    // U+001A is the end-of-file mark of DOS editors.
    Ok(text
        .trim_start_matches('\u{feff}')
        .trim_end_matches('\u{1a}')
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

fn parse(text: &str) -> Result<Matrix, String> {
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
                ));
            }
            let place = header.array.then(|| places.next()).flatten();
            let (row, column, value) = parse_entry(words, header, place, [rows, columns])
                .map_err(|reason| at(number, reason))?;
            entries.push(Triplet::new(row, column, value));
            if let Some(mirror) = header.mirror.filter(|_| row != column) {
                if mirrored.contains(&(row, column)) {
                    return Err(at(number, "a symmetric file gives this entry on both sides of the diagonal; mark it `general`".into()));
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
        ));
    }
    let sparse = SparseRowMat::<usize, f64>::try_new_from_triplets(rows, columns, &entries);
    Matrix::new(sparse.map_err(|error| error.to_string())?).map_err(|error| error.to_string())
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
        ("coordinate" | "array", "real" | "double" | "integer" | "unsigned-integer")
        | ("coordinate", "pattern") => {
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
    let stored = match header.mirror {
        None => rows.saturating_mul(columns),
        Some(mirror) => {
            rows.saturating_mul(if mirror > 0.0 { rows + 1 } else { rows.saturating_sub(1) }) / 2
        }
    };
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
        index.map(|index: usize| index - 1).ok_or_else(|| {
            format!("`{word}` is not a {} from 1 to {}", ["row", "column"][axis], shape[axis])
        })
    };
    let value = |word: &str| {
        // Fortran writes its exponents with a D.
        let parsed = word
            .parse()
            .or_else(|_| word.replace(['d', 'D'], "e").replace('\u{2212}', "-").parse());
        (parsed.ok().filter(|value: &f64| value.is_finite()))
            .ok_or_else(|| format!("`{word}` is not a finite number with a decimal point"))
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
