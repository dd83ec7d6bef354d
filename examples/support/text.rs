//! The one place where users' text files are read and decoded.

use crate::cli::Fallible;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// The largest file that is read (1 GiB).
const MAX_BYTES: u64 = 1 << 30;

/// Reads a file as text with `\n` line ends, whatever its encoding and line ends were.
pub fn read(path: &Path) -> Fallible<String> {
    let describe = |error: std::io::Error| format!("cannot read {}: {error}", path.display());
    let file = std::fs::File::open(path).map_err(describe)?;
    let too_large = || format!("{} is larger than the limit of 1 GiB", path.display());
    if file.metadata().map_err(describe)?.len() > MAX_BYTES {
        return Err(too_large().into());
    }
    let mut bytes = Vec::new();
    if file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(describe)? as u64 > MAX_BYTES {
        return Err(too_large().into());
    }
    Ok(decode(&bytes))
}

/// Decodes by the byte-order mark, else by the zero bytes of UTF-16, else as UTF-8. Anything else
/// is read as Windows-1252, which gets the digits of every legacy code page right.
pub fn decode(bytes: &[u8]) -> String {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, _)), _) => encoding,
        (None, [0, 1..=255, ..]) => UTF_16BE,
        (None, [1..=255, 0, ..]) => UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    let text = encoding.decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n");
    // U+001A is the end-of-file mark of DOS editors.
    text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned()
}

/// Parses a finite number, with Fortran's `D` exponent or a typographic minus if it has one.
pub fn number(word: &str) -> Option<f64> {
    let parsed =
        word.parse().or_else(|_| word.replace(['d', 'D'], "e").replace('\u{2212}', "-").parse());
    parsed.ok().filter(|value: &f64| value.is_finite())
}
