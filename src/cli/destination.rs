//! The one file that `mesh` and `model` each write.

use std::fs;
use std::path::Path;

use crate::format::atomic_file;
use crate::{Error, Result};

/// The ending that names its format, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn require_vacant(path: &Path, force: bool) -> Result<()> {
    if path.exists() && !force {
        return Err(Error::input(format!("{} exists", path.display()))
            .cure("give another name, or --force to replace it"));
    }
    Ok(())
}

/// Makes its folder, and lets `write` fill a `.partial` file that takes its name once it is whole.
pub fn publish(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let unwritable = |cause| Error::writing(path, cause);
    fs::create_dir_all(path.parent().unwrap_or(Path::new(""))).map_err(unwritable)?;
    atomic_file::publish(path, |partial| {
        // The contents can take minutes to make: find out first whether they can be written.
        fs::File::create(partial).map_err(unwritable)?;
        write(partial)
    })
}
