//! Finding the line that names the columns, and what parts their cells.

/// A run of spaces, which is tried last, is one delimiter.
const DELIMITERS: [u8; 5] = *b",;\t| ";

pub(super) struct Header<const N: usize> {
    /// The index of its line, and the number of its cells.
    pub line: usize,
    pub width: usize,
    /// That of the rows.
    pub delimiter: u8,
    pub columns: [usize; N],
}

impl<const N: usize> Header<N> {
    pub fn find(lines: &[&str], names: [&str; N]) -> Result<Self, String> {
        let keys = names.map(|name| name.trim().to_lowercase());
        let first_words = keys.each_ref().map(|key| words(key).next().unwrap_or_default());
        // Most lines are told from a header without being parsed.
        let may_be = |line: &str| {
            let line = line.to_lowercase();
            first_words
                .iter()
                .all(|first| first.is_empty() || words(&line).any(|word| word == *first))
        };
        let mut found: Option<Result<Self, String>> = None;
        for (index, line) in lines.iter().enumerate() {
            let is_remark = line.trim_start().starts_with('#');
            let header = may_be(line).then(|| Self::at(lines, index, &keys)).flatten();
            // A title or a remark may hold the names too. The header is the last such line before numbers.
            match header {
                Some(header) => found = Some(header),
                None if found.is_some()
                    && !is_remark
                    && words(line).any(|word| word.parse::<f64>().is_ok()) =>
                {
                    break;
                }
                None => {}
            }
        }
        found.ok_or(format!(
            "no line is a header with the columns {}; add one, with commas, semicolons or tabs between the names",
            names.join(", ")
        ))?
    }

    fn at(lines: &[&str], line: usize, keys: &[String; N]) -> Option<Result<Self, String>> {
        let is_row = |own: &&&str| !own.trim().is_empty() && !own.trim_start().starts_with('#');
        let (text, row) =
            (lines[line].trim_start_matches([' ', '#']), lines[line + 1..].iter().find(is_row));
        DELIMITERS.into_iter().find_map(|own| {
            let header = cells(&if own == b' ' { without_units(text) } else { text.into() }, own);
            let matches = keys.each_ref().map(|key| matching(&header, key));
            (matches.iter().all(|found| !found.is_empty())).then_some(())?;
            // NumPy parts its rows by spaces, whatever parts the names that it was given, and the other way round.
            let parts = |delimiter: u8| row.map_or(0, |row| cells(row, delimiter).len());
            let other = DELIMITERS
                .into_iter()
                .find(|&other| parts(own) == 1 && parts(other) == header.len());
            if own == b' ' && other.is_none() && row.is_some() && parts(own) < header.len() {
                return None;
            } else if let Some(twice) = matches.iter().position(|found| found.len() > 1) {
                return Some(Err(format!(
                    "line {}: two columns are named `{}`; rename one",
                    line + 1,
                    keys[twice]
                )));
            }
            let columns = matches.map(|found| found[0]);
            Some(Ok(Self { line, width: header.len(), delimiter: other.unwrap_or(own), columns }))
        })
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())
}

/// The columns with just this name, or else those that have it before a unit.
fn matching(header: &[String], key: &str) -> Vec<usize> {
    let with = |name: &dyn Fn(&str) -> String| -> Vec<usize> {
        (0..header.len())
            .filter(|&k| name(&header[k]).trim().trim_matches(['"', '\'']).to_lowercase() == key)
            .collect()
    };
    let bare = |cell: &str| without_units(cell).split(" / ").next().unwrap_or_default().into();
    Some(with(&str::to_owned)).filter(|found| !found.is_empty()).unwrap_or_else(|| with(&bare))
}

/// The text without what stands in brackets.
fn without_units(text: &str) -> String {
    let mut depth = 0;
    let outside = |&letter: &char| {
        let before = depth;
        depth = (depth + i32::from(matches!(letter, '(' | '['))
            - i32::from(matches!(letter, ')' | ']')))
        .max(0);
        before + depth == 0
    };
    text.chars().filter(outside).collect()
}

/// A line without the blanks that would hide a quote from the reader, or that would make empty cells.
pub(super) fn tidy(line: &str, delimiter: u8) -> String {
    if delimiter == b' ' {
        return line.split_whitespace().collect::<Vec<_>>().join(" ");
    } else if !line.contains('"') {
        return line.into();
    }
    let cells: Vec<&str> = line.split(char::from(delimiter)).map(str::trim).collect();
    cells.join(&char::from(delimiter).to_string())
}

pub(super) fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes())
}

/// The cells of one line.
pub(super) fn cells(line: &str, delimiter: u8) -> Vec<String> {
    let record =
        reader(&tidy(line, delimiter), delimiter).into_records().next().and_then(Result::ok);
    record.iter().flatten().map(str::to_owned).collect()
}
