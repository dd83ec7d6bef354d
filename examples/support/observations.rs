//! Measurements from a CSV file, as people and spreadsheets save them.

use crate::cli::Fallible;
use crate::text;
use std::path::Path;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// Reads the columns of these names, whatever their case and order. Lines above the header, empty
/// rows, `# ` comments and other columns are passed over. Anything else that is no number is an error.
pub fn read<const N: usize>(path: &Path, names: [&str; N]) -> Fallible<Vec<[f64; N]>> {
    parse(&text::read(path)?, names).map_err(|error| format!("{}: {error}", path.display()).into())
}

/// As [`read`], from text.
pub fn parse<const N: usize>(text: &str, names: [&str; N]) -> Fallible<Vec<[f64; N]>> {
    let lines: Vec<&str> = text.lines().collect();
    let header = lines.iter().enumerate().find_map(|(index, line)| {
        let names_all = |&delimiter: &u8| {
            let cells = reader(line, delimiter).into_records().next()?.ok()?;
            names
                .iter()
                .all(|name| cells.iter().any(|cell| is_named(cell, name)))
                .then_some((index, delimiter, cells))
        };
        DELIMITERS.iter().find_map(names_all)
    });
    let (above, delimiter, header) = header.ok_or(format!("no line is a header with the columns {}; add one, with commas, semicolons or tabs between the names", names.join(", ")))?;
    if let Some(name) =
        names.iter().find(|name| header.iter().filter(|cell| is_named(cell, name)).count() > 1)
    {
        return Err(
            format!("line {}: two columns are named `{name}`; rename one", above + 1).into()
        );
    }
    let columns =
        names.map(|name| header.iter().position(|cell| is_named(cell, name)).unwrap_or_default());
    let (body, mut rows, mut marks) = (lines[above + 1..].join("\n"), Vec::new(), [None, None]);
    let (mut counted, mut line) = (0, above + 2);
    for record in reader(&body, delimiter).into_records() {
        let record = record?;
        // The reader's own line count starts before any empty lines that it skipped.
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = start + body[start..].bytes().take_while(|&byte| byte == b'\n').count();
        (line, counted) = (line + body[counted..start].matches('\n').count(), start);
        // With the space, so that a spreadsheet's `#N/A` is not taken for a comment.
        if record.iter().all(str::is_empty) || record[0].starts_with("# ") {
            continue;
        }
        if record.iter().skip(header.len()).any(|cell| !cell.is_empty()) {
            return Err(format!("line {line} has more cells than the header; with decimal commas, quote the numbers or separate them by semicolons").into());
        }
        let mut row = [0.0; N];
        for ((value, column), name) in row.iter_mut().zip(columns).zip(names) {
            let cell = record.get(column).unwrap_or_default();
            *value = text::number(&cell.replace(',', ".")).ok_or(format!("line {line}: `{cell}` in column {name} is not a finite number; correct it or remove the row"))?;
            for (seen, mark) in marks.iter_mut().zip(['.', ',']) {
                *seen = seen.or(cell.contains(mark).then_some(line));
            }
        }
        rows.push(row);
    }
    match marks {
        [Some(point), Some(comma)] => Err(format!("line {point} has a point in a number and line {comma} a comma; use one decimal mark, and no thousands separator").into()),
        _ if rows.is_empty() => Err("there are no rows below the header".into()),
        _ => Ok(rows),
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes())
}

fn is_named(cell: &str, name: &str) -> bool {
    cell.trim_start_matches('#').trim().trim_matches('"').eq_ignore_ascii_case(name)
}
