//! Reading one of NIST's files.

use crate::models::{self, Model};
use std::path::Path;
use support::cli::{self, Fallible};

pub struct Dataset {
    pub name: String,
    pub model: Model,
    /// For each parameter: start 1, start 2, the certified value and its standard deviation.
    pub parameters: Vec<[f64; 4]>,
    /// For each observation: the response, then the predictors.
    pub rows: Vec<Vec<f64>>,
}

pub fn read(path: &Path) -> Fallible<Dataset> {
    parse(&cli::read(path)?).map_err(|error| format!("{}: {error}", path.display()).into())
}

fn parse(text: &str) -> Fallible<Dataset> {
    let field = |label: &str| {
        let rest = text.lines().find_map(|line| line.trim().strip_prefix(label));
        rest.and_then(|rest| rest.split_whitespace().next())
            .ok_or(format!("no line starts with `{label}`"))
    };
    let name = field("Dataset Name:")?;
    let (model, count, predictors) =
        models::find(name).ok_or(format!("`{name}` is not one of NIST's 27 data sets"))?;
    let (mut parameters, mut rows, mut in_data) = (Vec::new(), Vec::new(), false);
    for (line, number) in text.lines().zip(1..) {
        let numbers = |words: &[&str], count: usize| {
            let values: Option<Vec<f64>> = words
                .iter()
                .map(|word| word.parse().ok().filter(|own: &f64| own.is_finite()))
                .collect();
            values
                .filter(|values| values.len() == count)
                .ok_or(format!("line {number} should hold {count} numbers"))
        };
        match line.split_whitespace().collect::<Vec<_>>().as_slice() {
            [] => {}
            words if in_data => {
                let mut row = numbers(words, predictors + 1)?;
                row[0] = models::response(name, row[0]);
                rows.push(row);
            }
            ["Data:", "y", ..] => in_data = true,
            [label, "=", values @ ..] if *label == format!("b{}", parameters.len() + 1) => {
                parameters.push(numbers(values, 4)?.as_slice().try_into()?);
            }
            _ => {}
        }
    }
    let stated = field("Number of Observations:")?;
    if parameters.len() != count || stated.parse() != Ok(rows.len()) {
        let found = format!("{} parameters and {} observations", parameters.len(), rows.len());
        return Err(format!(
            "found {found}, but expected {count} and {stated}; the file is incomplete"
        )
        .into());
    }
    Ok(Dataset { name: name.to_owned(), model, parameters, rows })
}
