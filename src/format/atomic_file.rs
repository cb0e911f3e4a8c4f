//! Files that are whole at every moment, whenever the process is killed.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

const ENDING: &str = ".partial";

/// Lets `write` fill a `.partial` file of its own, which takes the place of `path` once it is on
/// the disk. A failure leaves `path` as it was, and no such file.
pub fn publish<T>(path: &Path, write: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    let partial = create_partial(path).map_err(|cause| Error::writing(path, cause))?;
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

/// Creates `NAME.NUMBER.partial` with a number that no other writer has, on any node.
fn create_partial(path: &Path) -> io::Result<PathBuf> {
    let mut number = u64::from(std::process::id());
    loop {
        let mut partial = path.as_os_str().to_owned();
        partial.push(format!(".{number}{ENDING}"));
        match File::create_new(&partial) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            created => return created.map(|_| partial.into()),
        }
    }
}

/// The `.partial` files in a folder, each with the name of the file that it was to become. A writer
/// that is killed leaves one behind.
pub fn partials(folder: &Path) -> impl Iterator<Item = (PathBuf, String)> + use<> {
    let entries = fs::read_dir(folder.join(".")).into_iter().flatten().flatten();
    entries.filter_map(|entry| {
        let mut name = entry.file_name().into_string().ok()?;
        let whole = name.len();
        while let Some((before, number)) =
            name.strip_suffix(ENDING).and_then(|rest| rest.rsplit_once('.'))
            && number.parse::<u64>().is_ok()
        {
            name.truncate(before.len());
        }
        (name.len() < whole).then(|| (entry.path(), name))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_writers_of_one_file_do_not_share_their_partial_files() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("mesh.msh");
        let slower = |partial: &Path| {
            fs::write(partial, "slower").unwrap();
            assert_eq!(partials(folder.path()).next().unwrap().1, "mesh.msh");
            replace(&path, "the faster one")
        };
        publish(&path, slower).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "slower");
        assert_eq!(partials(folder.path()).count(), 0);
    }
}
