//! The rows below a header.

use super::header::{Header, cells, reader, tidy};

pub(super) fn parse<const N: usize>(text: &str, names: [&str; N]) -> Result<Vec<[f64; N]>, String> {
    let lines: Vec<&str> = text.lines().collect();
    let header = Header::find(&lines, names)?;
    let tidy = |line: &&str| match line.split_once(" #") {
        _ if is_remark(line, &header) => String::new(),
        // A quote in a remark after a row opens nothing.
        Some((row, remark))
            if remark.contains('"') && !row.contains('"') && is_row(row, &header) =>
        {
            tidy(row, header.delimiter)
        }
        _ => tidy(line, header.delimiter),
    };
    let body = lines[header.line + 1..].iter().map(tidy).collect::<Vec<_>>().join("\n");
    let (mut rows, mut marks, mut counted, mut line) =
        (Vec::new(), [None, None], 0, header.line + 2);
    for record in reader(&body, header.delimiter).into_records() {
        let record = record.map_err(|error| error.to_string())?;
        // The reader's own line count starts before any empty lines that it skipped.
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = start + body[start..].bytes().take_while(|&byte| byte == b'\n').count();
        (line, counted) = (line + body[counted..start].matches('\n').count(), start);
        if record.iter().all(str::is_empty) {
            continue;
        }
        // A remark after a row begins in its last cell or after it, and may hold delimiters itself.
        let remark = (header.width - 1..record.len()).find(|&column| record[column].contains('#'));
        let extra = (header.width..remark.map_or(record.len(), |column| column + 1))
            .map(|k| before_remark(&record[k]));
        if record.iter().flat_map(|cell| cell.lines().skip(1)).any(|own| is_row(own, &header)) {
            return Err(format!(
                "line {line} opens a quote that runs over the rows below it; close it"
            ));
        } else if extra.into_iter().any(|cell| !cell.is_empty()) {
            return Err(format!(
                "line {line} has more cells than the header; with decimal commas, quote the numbers or separate them by semicolons"
            ));
        }
        // Loggers put the units in a row of their own, which has no number in any cell.
        let is_word = |cell: &str| {
            !cell.starts_with('#')
                && !cell.starts_with(|own: char| own.is_ascii_digit())
                && number(cell).is_none()
        };
        if line == header.line + 2 && record.iter().all(is_word) {
            continue;
        }
        let mut row = [0.0; N];
        for ((value, column), name) in row.iter_mut().zip(header.columns).zip(names) {
            let whole = record.get(column).unwrap_or_default();
            let cell = if remark == Some(column) { before_remark(whole) } else { whole };
            *value = number(cell).ok_or_else(|| {
                let shown: String = whole.chars().take(40).collect();
                format!("line {line}: `{shown}` in column {name} is not a finite number; correct it or remove the row")
            })?;
            for (seen, mark) in marks.iter_mut().zip(['.', ',']) {
                *seen = seen.or(cell.contains(mark).then_some(line));
            }
        }
        rows.push(row);
    }
    match marks {
        [Some(point), Some(comma)] => Err(format!(
            "line {point} has a point in a number and line {comma} a comma; use one decimal mark, and no thousands separator"
        )),
        _ if rows.is_empty() => Err("there are no rows below the header".into()),
        _ => Ok(rows),
    }
}

/// A spreadsheet's `#N/A` is none, and nor is a label such as `#3` in a first column that is not read.
fn is_remark<const N: usize>(line: &str, header: &Header<N>) -> bool {
    line.trim_start().strip_prefix('#').is_some_and(|rest| {
        let is_error = rest.split(char::from(header.delimiter)).next().is_some_and(|own| {
            own.starts_with("N/A") || (own.ends_with(['!', '?']) && !own.contains(' '))
        });
        let is_label =
            !rest.starts_with(' ') && !header.columns.contains(&0) && is_row(line, header);
        !is_error && !is_label
    })
}

fn before_remark(cell: &str) -> &str {
    cell.split('#').next().unwrap_or_default().trim()
}

/// Whether a line by itself would be read as a row.
fn is_row<const N: usize>(line: &str, header: &Header<N>) -> bool {
    let cells = cells(&line.replace('"', ""), header.delimiter);
    header
        .columns
        .iter()
        .all(|&column| cells.get(column).is_some_and(|cell| number(before_remark(cell)).is_some()))
}

/// A finite number, with a decimal comma, Fortran's `D` exponent or a typographic minus if it has one.
fn number(word: &str) -> Option<f64> {
    let plain = || word.replace(',', ".").replace(['d', 'D'], "e").replace('\u{2212}', "-").parse();
    word.parse().or_else(|_| plain()).ok().filter(|value: &f64| value.is_finite())
}
