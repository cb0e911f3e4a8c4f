//! Files that are whole at every moment, whenever the process is killed.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// What a file is called until it is whole.
pub fn name(path: &Path) -> PathBuf {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".partial");
    draft.into()
}

/// Lets `write` fill a draft, which takes the place of `path` once it is on the disk. A failure
/// leaves `path` as it was, and no draft.
pub fn publish<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let draft = name(path);
    let rename = || File::open(&draft)?.sync_all().and_then(|()| fs::rename(&draft, path));
    write(&draft)
        .and_then(|written| rename().map(|()| written).map_err(|cause| Error::writing(path, cause)))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}

/// Puts these bytes in the place of a file's.
pub fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    publish(path, |draft| fs::write(draft, contents).map_err(|cause| Error::writing(path, cause)))
}
