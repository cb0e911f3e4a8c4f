//! Files that are whole at every moment, whenever the process is killed.

use std::fs::{
    File, {self},
};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// What a file is called until it is whole.
pub fn name(path: &Path) -> PathBuf {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    partial.into()
}

/// Lets `write` fill a partial, which takes the place of `path` once it is on the disk. A failure
/// leaves `path` as it was, and no partial.
pub fn publish<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let partial = name(path);
    let rename = || File::open(&partial)?.sync_all().and_then(|()| fs::rename(&partial, path));
    write(&partial)
        .and_then(|written| rename().map(|()| written).map_err(|cause| Error::writing(path, cause)))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// Puts these bytes in the place of a file's.
pub fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    publish(path, |partial| {
        fs::write(partial, contents).map_err(|cause| Error::writing(path, cause))
    })
}
