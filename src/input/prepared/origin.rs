//! The model files that a mesh was prepared from, so that a change to one is noticed.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::input::files::with_companions;
use crate::{Error, Result};

/// One file of the medium, as it was when the mesh was prepared.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ModelFile {
    stamp: Stamp,
    crc32: u32,
}

/// While this stays the same, the file need not be read again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Stamp {
    bytes: u64,
    inode: u64,
    /// The last change to the inode, in seconds and nanoseconds. No copy can preserve it.
    changed: [i64; 2],
}

impl Stamp {
    fn of(path: &Path) -> io::Result<Self> {
        let file = path.metadata()?;
        Ok(Self {
            bytes: file.len(),
            inode: file.ino(),
            changed: [file.ctime(), file.ctime_nsec()],
        })
    }
}

impl ModelFile {
    /// A file that the medium names, then any that holds its samples.
    pub fn read_all(named: &Path) -> Result<Vec<Self>> {
        let read = |path: &Path| Ok(Self { stamp: Stamp::of(path)?, crc32: checksum(path)? });
        let files = with_companions(named.to_owned());
        files.map(|path| read(&path).map_err(|e: io::Error| Error::reading(&path, e))).collect()
    }

    /// The first of a named file and its companions that holds other bytes than it did.
    pub fn first_changed(named: &Path, stored: &[Self]) -> Result<Option<PathBuf>> {
        for (path, old) in with_companions(named.to_owned()).zip(stored) {
            if !old.equals(&path).map_err(|cause| Error::reading(&path, cause))? {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }

    fn equals(&self, path: &Path) -> io::Result<bool> {
        let stamp = Stamp::of(path)?;
        Ok(stamp == self.stamp
            || (stamp.bytes == self.stamp.bytes && checksum(path)? == self.crc32))
    }
}

fn checksum(path: &Path) -> io::Result<u32> {
    let mut reader = BufReader::with_capacity(1 << 20, File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    while let bytes @ [_, ..] = reader.fill_buf()? {
        hasher.update(bytes);
        let count = bytes.len();
        reader.consume(count);
    }
    Ok(hasher.finalize())
}
