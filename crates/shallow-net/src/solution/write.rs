//! The one way in which a file is written.

use crate::Error;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The most symbolic links in a row that are followed, as on Linux.
const MOST_LINKS: usize = 40;

/// Replaces a file whole or not at all. A symbolic link stays, and its target is made or replaced.
pub(super) fn write(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    let write = || {
        let target = target(path)?;
        let old = target.metadata().ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty());
        // Made as an ordinary file, so that it has the usual permissions.
        let mut file = tempfile::Builder::new()
            .make_in(folder.unwrap_or(Path::new(".")), |path| std::fs::File::create_new(path))?;
        file.write_all(bytes)?;
        old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
        file.as_file().sync_all()?;
        file.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|source| Error::Io { path: path.into(), source })
}

fn target(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_owned();
    for _ in 0..MOST_LINKS {
        let Ok(next) = target.read_link() else { return Ok(target) };
        target = target.parent().unwrap_or(Path::new("")).join(next);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// The index among `known` of a path's extension, in any case.
#[cfg(any(feature = "csv", feature = "vtk", feature = "pictures"))]
pub(super) fn format_of(path: &Path, known: &[&str]) -> Result<usize, Error> {
    let own = path.extension().unwrap_or_default();
    known.iter().position(|known| own.eq_ignore_ascii_case(known)).ok_or_else(|| {
        Error::option(
            "file name",
            format!("{} has to end in .{}", path.display(), known.join(" or .")),
        )
    })
}
