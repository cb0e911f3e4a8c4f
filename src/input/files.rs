//! The files that a case reads, so that no command replaces one of them.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::format::rsf;
use crate::{Error, Result};

/// Each file by its device and inode, which are the same through any link or spelling.
#[derive(Clone, Debug, Default)]
pub struct InputFiles(BTreeMap<[u64; 2], PathBuf>);

impl InputFiles {
    pub fn new(named: impl IntoIterator<Item = PathBuf>) -> Self {
        let paths = named.into_iter().flat_map(with_companions);
        Self(paths.filter_map(|path| Some((identity(&path)?, path))).collect())
    }

    /// Refuses an output that is one of them.
    pub fn protect_from(&self, output: &Path) -> Result<()> {
        let Some(input) = identity(output).and_then(|file| self.0.get(&file)) else {
            return Ok(());
        };
        Err(Error::input(format!("{} is an input, and would be replaced", input.display()))
            .at(output.display())
            .cure("name another --output, or let the case read a copy that is kept elsewhere"))
    }
}

/// A file, and any other that it names for its samples.
pub fn with_companions(path: PathBuf) -> impl Iterator<Item = PathBuf> {
    let samples = rsf::samples_file(&path);
    [path].into_iter().chain(samples)
}

fn identity(path: &Path) -> Option<[u64; 2]> {
    path.metadata().ok().filter(|file| file.is_file()).map(|file| [file.dev(), file.ino()])
}
