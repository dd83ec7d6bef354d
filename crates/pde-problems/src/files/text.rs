//! A file's bytes, and their text whatever its encoding and line ends are.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read;
use std::path::Path;

/// The largest file that is read (1 GiB).
const MAX_BYTES: u64 = 1 << 30;

pub(super) fn read(path: &Path) -> Result<Vec<u8>, String> {
    const TOO_LARGE: &str = "it is larger than the limit of 1 GiB; thin out its rows";
    let describe = |error: std::io::Error| format!("it cannot be read: {error}");
    let (file, mut bytes) = (std::fs::File::open(path).map_err(describe)?, Vec::new());
    if file.metadata().map_err(describe)?.len() > MAX_BYTES
        || file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(describe)? as u64 > MAX_BYTES
    {
        return Err(TOO_LARGE.into());
    }
    Ok(bytes)
}

/// Decodes by the byte-order mark, else by the zero bytes of UTF-16, else as UTF-8. Anything else
/// is read as Windows-1252, which gets the digits of every legacy code page right.
pub(super) fn decode(bytes: &[u8]) -> String {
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
