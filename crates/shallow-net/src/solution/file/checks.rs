//! The errors of a damaged file, and the words that stand for values in it.

use crate::Error;

pub(super) fn invalid(reason: impl Into<String>) -> Error {
    Error::InvalidModel { reason: reason.into() }
}

pub(super) fn require(holds: bool, what: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(invalid(format!("{what}; restore the file or solve again"))) }
}

pub(super) fn name_of<T: PartialEq>(table: &[(&str, T)], value: T) -> String {
    table.iter().find(|entry| entry.1 == value).map(|entry| entry.0.to_owned()).unwrap_or_default()
}

pub(super) fn named<T: Copy>(table: &[(&str, T)], name: &str) -> Result<T, Error> {
    let known = || table.iter().map(|entry| entry.0).collect::<Vec<_>>();
    table
        .iter()
        .find(|entry| entry.0 == name)
        .map(|entry| entry.1)
        .ok_or_else(|| invalid(format!("`{name}` is not one of {:?}", known())))
}
