//! Writes a file under another name until it is whole.

use std::fs;
use std::path::Path;

use crate::{Error, Result};

/// Lets `write` fill a draft, which then takes the place of `path`. A failure leaves `path` as it
/// was, and no draft.
pub fn publish(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".partial");
    let draft = Path::new(&draft);
    let rename = |()| fs::rename(draft, path).map_err(|cause| Error::writing(path, cause));
    write(draft).and_then(rename).inspect_err(|_| drop(fs::remove_file(draft)))
}
