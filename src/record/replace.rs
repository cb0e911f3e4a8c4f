//! Files that are whole at every moment, whenever the process is killed.

use std::fs::{self, File};
use std::path::Path;

use crate::{Error, Result};

/// Lets `write` make a file at the path that it is given, and then moves that file to `path`.
pub fn replace_with(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let draft = path.with_extension("partial");
    let publish = || File::open(&draft)?.sync_all().and_then(|()| fs::rename(&draft, path));
    let result = write(&draft).and_then(|()| publish().map_err(|e| Error::writing(path, e)));
    if result.is_err() {
        let _ = fs::remove_file(&draft);
    }
    result
}

/// Puts these bytes in the place of a file's.
pub fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    replace_with(path, |draft| fs::write(draft, contents).map_err(|e| Error::writing(path, e)))
}
