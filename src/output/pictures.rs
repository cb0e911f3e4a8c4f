//! The pictures that a finished shot gets, drawn from its other files.

use std::path::{Path, PathBuf};

use tracing::warn;

use super::{Destination, OutputKind, plot};

/// They have no observer: [`draw`] runs once the shot counts as finished.
pub(super) const OUTPUT: OutputKind =
    OutputKind { files, check: |_, _| Ok(0), open: |_, _| Ok(None) };

pub(super) fn files(directory: &Path) -> Vec<PathBuf> {
    plot::pictures(directory).into_iter().filter(|path| plot::has_drawn(path)).collect()
}

/// A user's file that has the name of a picture.
pub(super) fn foreign(directory: &Path) -> Option<PathBuf> {
    plot::pictures(directory).into_iter().find(|path| !plot::has_drawn(path))
}

pub(super) fn draw(Destination { case, directory, .. }: &Destination) {
    if case.output.pictures
        && let Err(error) = plot::draw(directory)
    {
        warn!("the results are whole, but not their pictures: {error}");
    }
}
