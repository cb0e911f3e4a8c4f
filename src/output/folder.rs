//! A shot's output folder: one run at a time, and no result replaced unless the user says so.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use tracing::warn;

use super::traces::TRACES;
use super::{OUTPUTS, checkpoint};
use crate::{Case, Error, Result};

const LOCK: &str = ".lock";

/// What to do with results that are in the folder already.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Existing {
    Refuse,
    Resume,
    Remove,
}

/// The lock on a folder. The system releases it when the process ends in any way.
pub struct Claim {
    _lock: File,
}

/// Refuses a folder that [`claim`] would refuse. Creates nothing.
pub fn inspect(directory: &Path, existing: Existing) -> Result<()> {
    if let Ok(file) = File::options().write(true).open(directory.join(LOCK))
        && let Err(TryLockError::WouldBlock) = file.try_lock()
    {
        return Err(in_use(directory));
    }
    check_results(directory, existing)
}

/// Creates and locks the folder, and clears it if the user asked for that.
pub fn claim(directory: &Path, existing: Existing) -> Result<Claim> {
    let unwritable = |cause| unwritable(directory, cause);
    let lock = fs::create_dir_all(directory).and_then(|()| File::create(directory.join(LOCK)));
    let lock = lock.map_err(unwritable)?;
    match lock.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Err(in_use(directory)),
        Err(TryLockError::Error(cause)) => {
            warn!("cannot lock {} ({cause}): aim no other run at it", directory.display());
        }
    }
    check_results(directory, existing)?;
    if existing == Existing::Remove {
        for path in results(directory) {
            if path.is_dir() {
                // A folder stays if the user has put something into it.
                let _ = fs::remove_dir(&path);
            } else {
                fs::remove_file(&path).map_err(unwritable)?;
            }
        }
    }
    Ok(Claim { _lock: lock })
}

/// Creates the folder, and refuses one that cannot be written into.
pub fn require_writable(directory: &Path) -> Result<()> {
    let open = |()| File::options().create(true).append(true).open(directory.join(LOCK));
    fs::create_dir_all(directory).and_then(open).map(drop).map_err(|e| unwritable(directory, e))
}

fn unwritable(directory: &Path, cause: std::io::Error) -> Error {
    Error::input(format!("cannot write into {}: {cause}", directory.display()))
        .cure("name a folder that you may write into with --output")
}

fn in_use(directory: &Path) -> Error {
    Error::input(format!("another run is writing into {}", directory.display()))
        .cure("wait for it to end, or name another folder with --output")
}

fn check_results(directory: &Path, existing: Existing) -> Result<()> {
    match results(directory)
        .iter()
        .filter(|path| !path.is_dir())
        .min_by_key(|path| !path.ends_with(TRACES))
    {
        Some(found) if existing == Existing::Refuse => Err(Error::input(format!(
            "{} already holds results",
            directory.display()
        ))
        .at(found.display())
        .cure("--resume continues them, --force replaces them, and --output names another folder")),
        _ => Ok(()),
    }
}

/// What a run made in this folder, each folder after its files. The checkpoint comes first, so
/// that a removal which is cut short leaves nothing to resume.
fn results(directory: &Path) -> Vec<PathBuf> {
    let mut paths = checkpoint::files(directory);
    paths.extend(OUTPUTS.iter().rev().flat_map(|output| (output.files)(directory)));
    paths.retain(|path| path.exists());
    paths
}

/// The folder of the shot with this number, or of a case without `[shots]`.
pub fn of_shot(case: &Case, number: Option<usize>) -> PathBuf {
    let directory = &case.output.directory;
    number.map_or(directory.clone(), |number| directory.join(format!("shot-{number:04}")))
}
