//! A run that replaces a finished shot works in a folder inside that shot's, until it is whole.
//!
//! Each step of the exchange can be repeated, so the next run completes one that a kill cut short.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::summary::SUMMARY;
use super::traces::TRACES;
use super::{pictures, results};
use crate::{Error, Result};

/// The new results have the first name until the old ones are gone, and then the second.
const PARTIAL: &str = "run.partial";
const WHOLE: &str = "run.whole";

/// Where the replacement of the results in a folder is made.
pub fn of(directory: &Path) -> PathBuf {
    directory.join(PARTIAL)
}

/// Removes the replacement, if there is one.
pub fn discard(directory: &Path) -> Result<()> {
    let partial = of(directory);
    results::require_no_links(&partial)?;
    results::remove(&partial)?;
    let _ = fs::remove_dir(&partial);
    Ok(())
}

/// Starts the replacement from the finished shot's last state and frames. No writer changes a file
/// that an earlier run made, so hard links serve as copies.
pub fn copy_state(directory: &Path) -> Result<()> {
    let made_anew = pictures::files(directory);
    let is_needed = |path: &PathBuf| {
        let is_result = [TRACES, SUMMARY].iter().any(|name| path.ends_with(name));
        !(path.is_dir() || is_result || made_anew.contains(path))
    };
    // The manifest comes last, so that a copy which is cut short is not resumed.
    results::paths(directory).into_iter().rev().filter(is_needed).try_for_each(|from| {
        let to = of(directory).join(from.strip_prefix(directory).expect("results are inside"));
        fs::create_dir_all(to.parent().expect("it is in a folder"))
            .and_then(|()| fs::hard_link(&from, &to).or_else(|_| fs::copy(&from, &to).map(drop)))
            .map_err(|cause| Error::writing(&to, cause))
    })
}

/// Puts a whole replacement in the place of the old results.
pub fn install(directory: &Path) -> Result<()> {
    results::require_no_links(directory)?;
    results::remove(directory)?;
    fs::rename(of(directory), directory.join(WHOLE)).map_err(|e| Error::writing(directory, e))?;
    complete(directory)
}

/// Whether a kill has cut [`install`] short after the old results were gone.
pub fn is_half_installed(directory: &Path) -> bool {
    directory.join(WHOLE).is_dir()
}

pub fn complete(directory: &Path) -> Result<()> {
    move_entries(&directory.join(WHOLE), directory).map_err(|e| Error::writing(directory, e))
}

fn move_entries(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(from)?.collect::<io::Result<Vec<_>>>()? {
        let (from, to) = (entry.path(), to.join(entry.file_name()));
        if from.is_dir() && to.is_dir() {
            move_entries(&from, &to)?;
            continue;
        }
        match fs::rename(&from, &to) {
            // A linked folder may lie on another disk.
            Err(cause) if cause.kind() == io::ErrorKind::CrossesDevices => {
                if from.is_dir() {
                    fs::create_dir(&to).and_then(|()| move_entries(&from, &to))?;
                } else {
                    fs::copy(&from, &to).and_then(|_| fs::remove_file(&from))?;
                }
            }
            moved => moved?,
        }
    }
    fs::remove_dir(from)
}
