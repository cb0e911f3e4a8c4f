//! The one file that `mesh`, `model` and `export` each write.

use std::fs::{self, File, TryLockError};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::format::atomic_file;
use crate::{Error, Result};

/// The ending that names its format, in lower case.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn require_vacant(path: &Path, force: bool) -> Result<()> {
    if path.is_dir() {
        return Err(Error::input(format!("{} is a folder", path.display())).cure("name a file"));
    }
    if path.exists() && !force {
        return Err(Error::input(format!("{} exists", path.display()))
            .cure("give another name, or --force to replace it"));
    }
    Ok(())
}

/// Makes its folder, and lets `write` fill a `.partial` file that takes its name once it is whole.
/// A second command that is aimed at the file meanwhile is refused.
pub fn publish(path: &Path, force: bool, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let (folder, name) = (path.parent().unwrap_or(Path::new("")), path.file_name());
    let name = name.unwrap_or_default().to_string_lossy();
    fs::create_dir_all(folder).map_err(|cause| Error::writing(path, cause))?;
    let _lock = Lock::take(folder.join(format!(".{name}.lock")), path)?;
    require_vacant(path, force)?;
    let abandoned = atomic_file::partials(folder).filter(|(_, of)| *of == name);
    abandoned.for_each(|(partial, _)| drop(fs::remove_file(partial)));
    atomic_file::publish(path, write)
}

/// A locked file, which is removed when the work is done.
struct Lock {
    path: PathBuf,
    _file: File,
}

impl Lock {
    fn take(path: PathBuf, guarded: &Path) -> Result<Self> {
        let file = File::create(&path).map_err(|cause| Error::writing(guarded, cause))?;
        let is_held = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
        // Its last holder may have removed the file since it was opened here.
        let [opened, named] = [file.metadata(), path.metadata()].map(|of| Some(of.ok()?.ino()));
        if is_held || opened != named {
            return Err(Error::input(format!("another command is writing {}", guarded.display()))
                .cure("wait for it to end, or give another name"));
        }
        Ok(Self { path, _file: file })
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
