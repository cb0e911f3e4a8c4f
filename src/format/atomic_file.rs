//! Files that are whole at every moment, whenever the process is killed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// Lets `write` fill a `.partial` file, which takes the place of `path` once it is on the disk. A
/// failure leaves `path` as it was, and no such file.
pub fn publish<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    let partial = PathBuf::from(partial);
    let rename = || File::open(&partial)?.sync_all().and_then(|()| fs::rename(&partial, path));
    write(&partial)
        .and_then(|written| rename().map(|()| written).map_err(|cause| Error::writing(path, cause)))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Replaces a file's contents by these bytes.
pub fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    publish(path, |partial| {
        fs::write(partial, contents).map_err(|cause| Error::writing(path, cause))
    })
}
